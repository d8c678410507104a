//! The serial captures of other sniffers. Their packets are reads, to be framed anew.

use std::sync::Arc;

use anyhow::Result;

use super::container::{Interface, Packet};
use crate::source::Context;
use crate::stream::{Channel, Clock, Delivery, Event, LineError, Mark, Read, Sink, Wire};

/// SEL's RTAC puts a header before the bytes: a time, an event, the control lines and two spare bytes.
const RTAC: u32 = 250;
const RTAC_HEADER: usize = 12;
const RTAC_EVENT_AT: usize = 8;
/// Beyond this many, the oldest bus is closed.
const MOST_BUSES: usize = 256;

/// The user link types, and those for the bare frames of one protocol, which detection will find.
pub fn is_serial(link_type: u32) -> bool {
    matches!(link_type, 147..=162 | 165 | 257 | RTAC)
}

struct Bus {
    /// The same interface of the next file goes on with the same bus.
    interface: (usize, u32, Option<String>),
    /// One for both directions; for an RTAC, what it sent and what it received.
    channels: Vec<Arc<Channel>>,
    /// For the next byte that is received.
    error: Option<LineError>,
}

impl Bus {
    fn new(interface: &Interface, context: &Context) -> Self {
        let name = interface.name.as_deref().filter(|name| !name.is_empty()).unwrap_or(context.name);
        // Nothing says at which of its bytes a packet was stamped, so the times support no verdict on gaps.
        let shared =
            Channel { delivery: Delivery::Messages, ..Channel::serial(name, context.line, Clock::Wall) };
        let directed = |(name, wire): (&str, Wire)| Channel { name: name.into(), wire, ..shared.clone() };
        let channels = match interface.link_type {
            RTAC => [("Tx", Wire::First), ("Rx", Wire::Second)].map(directed).into(),
            _ => vec![shared],
        };
        Self {
            interface: (interface.index, interface.link_type, interface.name.clone()),
            channels: channels.into_iter().map(Arc::new).collect(),
            error: None,
        }
    }

    fn is_on(&self, interface: &Interface) -> bool {
        let (index, link_type, name) = &self.interface;
        (*index, *link_type, name) == (interface.index, interface.link_type, &interface.name)
    }

    fn read(&mut self, packet: &Packet, sink: &mut Sink) -> Result<()> {
        let (mut channel, mut bytes, mut error) = (&self.channels[0], packet.data, None);
        if packet.interface.link_type == RTAC {
            let Some((header, data)) = bytes.split_at_checked(RTAC_HEADER) else { return Ok(()) };
            bytes = data;
            match header[RTAC_EVENT_AT] {
                5 | 10 => sink(Event::Lost(Arc::clone(&self.channels[1]), 0))?,
                7 => self.error = Some(LineError::Framing),
                8 => self.error = Some(LineError::Parity),
                9 => self.error = Some(LineError::Break),
                _ => {}
            }
            let is_sent = matches!(header[RTAC_EVENT_AT], 1 | 3);
            if !is_sent && !bytes.is_empty() {
                (channel, error) = (&self.channels[1], self.error.take());
            }
        }
        let marks = Vec::from_iter(error.map(|error| (0, Mark::Line(error))));
        sink(Event::Read(Read { marks, ..Read::new(channel, Some(packet.time), bytes) }))?;
        match packet.missing {
            0 => Ok(()),
            missing => sink(Event::Lost(Arc::clone(channel), missing as u64)),
        }
    }
}

#[derive(Default)]
pub struct Reader {
    buses: Vec<Bus>,
}

impl Reader {
    pub fn read(&mut self, packet: &Packet, context: &Context, sink: &mut Sink) -> Result<()> {
        if let Some(bus) = self.buses.iter_mut().find(|bus| bus.is_on(packet.interface)) {
            return bus.read(packet, sink);
        }
        if self.buses.len() == MOST_BUSES {
            sink(Event::Close(self.buses.remove(0).channels[0].link))?;
        }
        self.buses.push_mut(Bus::new(packet.interface, context)).read(packet, sink)
    }

    /// Reports a hole of unknown size on every bus.
    pub fn interrupt(&self, sink: &mut Sink) -> Result<()> {
        let mut channels = self.buses.iter().flat_map(|bus| &bus.channels);
        channels.try_for_each(|channel| sink(Event::Lost(Arc::clone(channel), 0)))
    }
}
