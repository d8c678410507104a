//! A capture of whole USB buses: reads the serial adapters in it, and counts the other devices.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;

use super::device::Device;
use super::options::Pick;
use super::port::Port;
use super::stranger::Stranger;
use super::urb::{Address, Urb};
use crate::stream::{Event, Line, Notice, Sink, Time};

/// The events of further devices are only counted.
const MOST_DEVICES: usize = 128;
const MOST_NAMED: usize = 8;
const SET_ADDRESS: (u8, u8) = (0x00, 5);
/// Linux offers each event on two interfaces, and a capture of both has them about this close.
const DUPLICATE: Duration = Duration::from_secs(2);

struct Entry {
    device: Device,
    packets: u64,
    /// The capture's interface on which it was last seen, and when.
    seen: (usize, Time),
}

pub struct Capture {
    picks: Vec<Pick>,
    devices: BTreeMap<Address, Entry>,
    has_adapter: bool,
    /// The packets of all devices that were skipped, and the first few of these.
    skipped_packets: u64,
    skipped: Vec<String>,
    skipped_devices: usize,
    /// One of them that could be an adapter.
    doubtful: Option<Address>,
    /// The packets that are no transfer, or are too short for one.
    pub unreadable: u64,
}

impl Capture {
    pub fn new(picks: &[Pick]) -> Self {
        let (devices, has_adapter, skipped_packets, skipped, skipped_devices, doubtful) = Default::default();
        Self {
            picks: picks.to_vec(),
            unreadable: 0,
            devices,
            has_adapter,
            skipped_packets,
            skipped,
            skipped_devices,
            doubtful,
        }
    }

    pub fn add(&mut self, urb: &Urb, interface: usize, given: Line, sink: &mut Sink) -> Result<()> {
        self.advance(urb.time, sink)?;
        let address = urb.address;
        if let Some(setup) = urb.setup.filter(|setup| (setup.kind, setup.request) == SET_ADDRESS) {
            return self.close(Address { device: setup.value, ..address }, sink);
        }
        // A device has these addresses only while it is being plugged in.
        if matches!(address.device, 0 | 255) {
            return Ok(());
        }
        if !self.devices.contains_key(&address) && self.devices.len() >= MOST_DEVICES {
            self.skipped_packets += 1;
            return Ok(());
        }
        let (pick, is_wanted) = (self.pick(address), self.is_wanted(address));
        let entry = self.devices.entry(address).or_insert_with(|| {
            let name = format!("usb{address}");
            let device = match pick.and_then(|pick| pick.chip) {
                Some(chip) => Device::known(name, given, chip, None),
                None => Device::unknown(name, given),
            };
            Entry { device, packets: 0, seen: (interface, urb.time) }
        });
        if entry.seen.0 != interface && entry.seen.1.abs_diff(urb.time) < DUPLICATE {
            return Ok(());
        }
        (entry.packets, entry.seen) = (entry.packets + 1, (interface, urb.time));
        if pick.is_some() && entry.device.stranger().is_some_and(Stranger::is_nearly_full) {
            entry.device.assume_adapter(sink)?;
        }
        if is_wanted { entry.device.take(urb, sink) } else { Ok(()) }
    }

    fn pick(&self, address: Address) -> Option<Pick> {
        self.picks.iter().find(|pick| pick.address == address).copied()
    }

    fn is_wanted(&self, address: Address) -> bool {
        self.picks.is_empty() || self.pick(address).is_some()
    }

    fn ports(&mut self) -> impl Iterator<Item = &mut Port> {
        self.devices.values_mut().flat_map(|entry| entry.device.ports())
    }

    pub fn is_waiting(&mut self) -> bool {
        self.ports().any(|port| port.is_waiting())
    }

    pub fn advance(&mut self, now: Time, sink: &mut Sink) -> Result<()> {
        self.ports().try_for_each(|port| port.advance(now, sink))
    }

    /// Events may have been lost here.
    pub fn interrupt(&mut self, now: Time, sink: &mut Sink) -> Result<()> {
        self.ports().try_for_each(|port| port.interrupt(now, sink))
    }

    fn close(&mut self, address: Address, sink: &mut Sink) -> Result<()> {
        let Some(Entry { mut device, packets, .. }) = self.devices.remove(&address) else { return Ok(()) };
        if device
            .stranger()
            .is_some_and(|stranger| stranger.chip(true).is_some() || self.pick(address).is_some())
        {
            device.assume_adapter(sink)?;
        }
        if device.ports().next().is_some() {
            self.has_adapter = true;
            return device.ports().try_for_each(|port| port.close(sink));
        }
        if device.stranger().is_some_and(Stranger::may_be_adapter) {
            self.doubtful.get_or_insert(address);
        }
        (self.skipped_packets, self.skipped_devices) =
            (self.skipped_packets + packets, self.skipped_devices + 1);
        if self.skipped.len() < MOST_NAMED {
            let id =
                device.descriptors.product.map(|(vendor, product)| format!(" is {vendor:04x}:{product:04x}"));
            self.skipped.push(format!("{address}{}", id.unwrap_or_default()));
        }
        Ok(())
    }

    pub fn finish(&mut self, sink: &mut Sink) -> Result<()> {
        // Whoever opens a capture with no known adapter and one device that converses means that one.
        let is_candidate = |entry: &&mut Entry| {
            entry
                .device
                .stranger()
                .is_none_or(|stranger| stranger.converses() || stranger.chip(true).is_some())
        };
        let mut candidates = self.devices.values_mut().filter(is_candidate);
        if let (Some(only), None, false) = (candidates.next(), candidates.next(), self.has_adapter) {
            only.device.assume_adapter(sink)?;
        }
        while let Some(&address) = self.devices.keys().next() {
            self.close(address, sink)?;
        }
        if self.unreadable > 0 && !self.has_adapter {
            let text = format!(
                "the capture holds {} USB packets that are cut short or no transfer",
                self.unreadable
            );
            sink(Event::Notice(Notice::of_other_traffic(text)))?;
        }
        if self.skipped_packets == 0 {
            return Ok(());
        }
        let Self { skipped_packets: packets, skipped_devices: devices, .. } = *self;
        let plural = if devices == 1 { "" } else { "s" };
        let more = if devices > self.skipped.len() { ", ..." } else { "" };
        let mut text = format!(
            "skipped {packets} packets of {devices} other USB device{plural} ({}{more})",
            self.skipped.join(", ")
        );
        if let Some(address) = self.doubtful {
            text += &format!("; if {address} is a serial adapter, read it with --adapter {address}");
        }
        sink(Event::Notice(match self.has_adapter {
            true => Notice::info(text),
            false => Notice::warning(format!("found no serial adapter in use; {text}")),
        }))
    }
}
