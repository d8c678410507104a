//! A device that is known to be a serial adapter: finds the port that each transfer belongs to.

use anyhow::Result;

use super::chip::Chip;
use super::descriptor::{Descriptors, Endpoint};
use super::port::Port;
use super::request;
use super::urb::{Setup, Transfer, Urb, is_inward};
use crate::stream::{Line, Sink, Time};

const MOST_PORTS: usize = 16;

/// Whether a transfer is the command or the status of a disk, which a debugger may offer beside its port.
pub fn is_storage(data: &[u8]) -> bool {
    matches!((data.first_chunk(), data.len()), (Some(b"USBC"), 31) | (Some(b"USBS"), 13))
}

struct Slot {
    port: Port,
    interface: Option<u8>,
    /// The bulk endpoints, outward and inward, where no descriptor tells them.
    endpoints: [Option<u8>; 2],
    last_use: Time,
}

pub struct Adapter {
    name: String,
    chip: Chip,
    given: Line,
    /// All else on the device is left alone.
    only_interface: Option<u8>,
    slots: Vec<Slot>,
    storage_endpoints: Vec<u8>,
}

impl Adapter {
    pub fn new(name: String, chip: Chip, given: Line, only_interface: Option<u8>) -> Self {
        Self { name, chip, given, only_interface, slots: Vec::new(), storage_endpoints: Vec::new() }
    }

    pub fn ports(&mut self) -> impl Iterator<Item = &mut Port> {
        self.slots.iter_mut().map(|slot| &mut slot.port)
    }

    /// Takes a transfer. One on the control endpoint must have both its setup and its data.
    pub fn take(&mut self, urb: &Urb, descriptors: &Descriptors, sink: &mut Sink) -> Result<()> {
        if let Some(setup) = urb.setup {
            return self.control(setup, urb, sink);
        }
        let described = descriptors.endpoints.as_ref();
        let endpoint = described.and_then(|all| all.iter().find(|known| known.address == urb.endpoint));
        if is_storage(urb.data) && described.is_none() && !self.storage_endpoints.contains(&urb.endpoint) {
            self.storage_endpoints.push(urb.endpoint);
        }
        if (described.is_some() && endpoint.is_none()) || self.storage_endpoints.contains(&urb.endpoint) {
            return Ok(());
        }
        let Some(slot) = self.slot_for(urb, endpoint) else { return Ok(()) };
        slot.last_use = urb.time;
        match urb.transfer {
            Transfer::Bulk if !is_inward(urb.endpoint) => slot.port.write(urb, sink)?,
            Transfer::Bulk => slot.port.read(urb, endpoint.map(|endpoint| endpoint.packet_size), sink)?,
            _ => slot.port.notify(urb.data),
        }
        Ok(())
    }

    fn control(&mut self, setup: Setup, urb: &Urb, sink: &mut Sink) -> Result<()> {
        let Some((interface, order)) = request::order(self.chip, setup, urb.data) else { return Ok(()) };
        let Some(slot) = self.slot_of_interface(interface) else { return Ok(()) };
        slot.last_use = urb.time;
        slot.port.obey(order, urb.time, sink)
    }

    fn slot_for(&mut self, urb: &Urb, described: Option<&Endpoint>) -> Option<&mut Slot> {
        match (described, urb.transfer, self.chip) {
            (Some(endpoint), ..) => self.slot_of_interface(endpoint.interface),
            (_, Transfer::Bulk, Chip::Ftdi) => {
                self.slot_of_interface((urb.endpoint & 0xF).saturating_sub(1) / 2)
            }
            (_, Transfer::Bulk, _) => self.slot_of_endpoint(urb),
            _ => {
                self.slots.iter_mut().find(|slot| slot.interface.is_some_and(|i| urb.data.get(4) == Some(&i)))
            }
        }
    }

    fn slot_of_interface(&mut self, interface: u8) -> Option<&mut Slot> {
        if self.only_interface.is_some_and(|only| only != interface) {
            return None;
        }
        let find = |interface| self.slots.iter().position(|slot| slot.interface == interface);
        let index = find(Some(interface)).or(find(None)).or_else(|| self.add_slot())?;
        self.slots[index].interface = Some(interface);
        Some(&mut self.slots[index])
    }

    /// Without descriptors, a new endpoint joins the port that has its nearest neighbour, or else
    /// the one that was set up last.
    fn slot_of_endpoint(&mut self, urb: &Urb) -> Option<&mut Slot> {
        let (side, number) = (usize::from(is_inward(urb.endpoint)), urb.endpoint & 0xF);
        if let Some(index) = self.slots.iter().position(|slot| slot.endpoints[side] == Some(number)) {
            return Some(&mut self.slots[index]);
        }
        if !urb.is_payload() {
            return None;
        }
        let distance =
            |slot: &Slot| slot.endpoints[1 - side].map_or(2, |other| 2 * other.abs_diff(number).min(2));
        let free = self.slots.iter().enumerate().filter(|(_, slot)| slot.endpoints[side].is_none());
        let nearest = free.min_by_key(|(_, slot)| (distance(slot), std::cmp::Reverse(slot.last_use)));
        let index = nearest.map(|(index, _)| index).or_else(|| self.add_slot())?;
        self.slots[index].endpoints[side] = Some(number);
        Some(&mut self.slots[index])
    }

    fn add_slot(&mut self) -> Option<usize> {
        let index = Some(self.slots.len()).filter(|&index| index < MOST_PORTS)?;
        let name = if index == 0 { self.name.clone() } else { format!("{}/{}", self.name, index + 1) };
        let port = Port::new(name, self.chip, self.given);
        self.slots.push(Slot { port, interface: None, endpoints: [None; 2], last_use: Time::ZERO });
        Some(index)
    }
}
