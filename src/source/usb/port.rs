//! One serial port of an adapter: a link with a channel for each direction.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::chip::Chip;
use super::inbound::Inbound;
use super::request::Order;
use super::urb::{Phase, Urb};
use crate::stream::{Carrier, Channel, Clock, Event, Line, Notice, Read, Sink, Time, Vantage, Wire};

/// Drivers set one thing at a time, and their defaults first. A setting counts once it is used, or has stood this long.
const SETTLED: Duration = Duration::from_millis(250);
/// Beyond this many, writes that may not be on the wire yet are passed on all the same.
const MOST_WRITES: usize = 32;
const MOST_PASSING_SPEEDS: usize = 4;

/// A write is recorded before it is on the wire, and may yet fail.
struct Write {
    id: u64,
    bytes: Vec<u8>,
    missing: usize,
    /// When the UART will have sent it.
    end: Time,
    is_completed: bool,
}

pub struct Port {
    name: String,
    chip: Chip,
    sent: Arc<Channel>,
    received: Arc<Channel>,
    /// What the user said, which wins over `set`.
    given: Line,
    set: Line,
    /// Since when `set` has been in force without the user being told.
    untold_since: Option<Time>,
    told: Option<Line>,
    passing_speeds: Vec<u32>,
    is_uart: bool,
    writes: VecDeque<Write>,
    inbound: Inbound,
    counts: Counts,
}

/// In bytes.
#[derive(Default)]
struct Counts {
    sent: usize,
    received: usize,
    unsent: usize,
    not_uart: usize,
}

impl Port {
    pub fn new(name: String, chip: Chip, given: Line) -> Self {
        let bus = Channel { vantage: Vantage::Usb, ..Channel::serial("", given, Clock::Wall) };
        let [sent, received] = [("TX", Wire::First), ("RX", Wire::Second)]
            .map(|(pin, wire)| Arc::new(Channel { name: format!("{name} {pin}"), wire, ..bus.clone() }));
        Self {
            name,
            chip,
            sent,
            received,
            given,
            set: Line::default(),
            untold_since: None,
            told: None,
            passing_speeds: Vec::new(),
            is_uart: true,
            writes: VecDeque::new(),
            inbound: Inbound::default(),
            counts: Counts::default(),
        }
    }

    pub fn obey(&mut self, order: Order, now: Time, sink: &mut Sink) -> Result<()> {
        match order {
            Order::Uart(is_uart) => self.is_uart = is_uart,
            Order::Escape(escape) => self.inbound.escape = escape,
            Order::Set(part) if part.or(self.set) == self.set => {}
            Order::Set(part) => {
                self.release(self.writes.len(), now, sink)?;
                let left = self.set.baud.filter(|&baud| part.baud.is_some_and(|new| new != baud));
                if self.told.is_none() && self.passing_speeds.len() < MOST_PASSING_SPEEDS {
                    self.passing_speeds.extend(left.filter(|baud| !self.passing_speeds.contains(baud)));
                }
                (self.set, self.untold_since) = (part.or(self.set), Some(now));
                let carrier = Carrier::Serial(self.given.or(self.set));
                for channel in [&mut self.sent, &mut self.received] {
                    *channel = Arc::new(Channel { carrier, ..Channel::clone(channel) });
                }
            }
        }
        Ok(())
    }

    pub fn write(&mut self, urb: &Urb, sink: &mut Sink) -> Result<()> {
        if urb.phase != Phase::Submitted {
            self.complete(urb);
        } else if !self.is_uart {
            self.counts.not_uart += urb.data.len();
        } else {
            self.tell_settings(sink)?;
            let character = self.sent.line().and_then(Line::character_time).unwrap_or_default();
            let start = self.writes.back().map_or(urb.time, |last| last.end.max(urb.time));
            let end = start.saturating_add(character.saturating_mul(urb.data.len() as u32));
            let (bytes, missing) = (urb.data.to_vec(), urb.missing);
            self.writes.push_back(Write { id: urb.id, bytes, missing, end, is_completed: false });
        }
        self.release(self.writes.len().saturating_sub(MOST_WRITES), urb.time, sink)
    }

    fn complete(&mut self, urb: &Urb) {
        // An id is used again, so an earlier write with it has only lost its completion.
        let Some(write) = self.writes.iter_mut().rfind(|write| write.id == urb.id && !write.is_completed)
        else {
            return;
        };
        (write.is_completed, write.end) = (true, write.end.max(urb.time));
        if let Phase::Failed(moved) = urb.phase {
            self.counts.unsent += write.bytes.len().saturating_sub(moved);
            write.bytes.truncate(moved);
            write.missing = write.missing.min(moved - write.bytes.len());
        }
    }

    pub fn read(&mut self, urb: &Urb, packet_size: Option<usize>, sink: &mut Sink) -> Result<()> {
        match self.chip {
            Chip::Ftdi => self.inbound.ftdi(urb.data, packet_size),
            _ => self.inbound.plain(urb.data),
        }
        let (bytes, marks) =
            (std::mem::take(&mut self.inbound.bytes), std::mem::take(&mut self.inbound.marks));
        if !self.is_uart {
            self.counts.not_uart += bytes.len();
            return Ok(());
        }
        if !bytes.is_empty() {
            self.tell_settings(sink)?;
            // A moment earlier, so that the times alone show the order.
            self.release(self.writes.len(), urb.time.saturating_sub(Duration::from_micros(1)), sink)?;
            if std::mem::take(&mut self.inbound.has_overrun) {
                sink(Event::Lost(Arc::clone(&self.received), 0))?;
            }
            self.counts.received += bytes.len();
            sink(Event::Read(Read { marks, ..Read::new(&self.received, Some(urb.time), bytes) }))?;
        }
        lose(&self.received, urb.missing, sink)
    }

    pub fn notify(&mut self, data: &[u8]) {
        self.inbound.serial_state(data);
    }

    /// Passes on the oldest writes. A virtual port is faster than its nominal speed, so none ends after `now`.
    fn release(&mut self, count: usize, now: Time, sink: &mut Sink) -> Result<()> {
        for write in self.writes.drain(..count) {
            self.counts.sent += write.bytes.len();
            sink(Event::Read(Read::new(&self.sent, Some(write.end.min(now)), write.bytes)))?;
            lose(&self.sent, write.missing, sink)?;
        }
        Ok(())
    }

    /// Whether time alone will bring something to pass on.
    pub fn is_waiting(&self) -> bool {
        self.untold_since.is_some() || self.writes.iter().any(|write| write.is_completed)
    }

    pub fn advance(&mut self, now: Time, sink: &mut Sink) -> Result<()> {
        if self.untold_since.is_some_and(|since| now.saturating_sub(since) >= SETTLED) {
            self.tell_settings(sink)?;
        }
        let last = self.writes.iter().rposition(|write| write.is_completed && write.end <= now);
        self.release(last.map_or(0, |last| last + 1), now, sink)
    }

    fn tell_settings(&mut self, sink: &mut Sink) -> Result<()> {
        if self.untold_since.take().is_none() || self.told.replace(self.set) == Some(self.set) {
            return Ok(());
        }
        let passing = self.passing_speeds.drain(..).filter(|&baud| Some(baud) != self.set.baud);
        let passing: String = passing.map(|baud| format!("{baud} for a moment, then ")).collect();
        sink(Event::Notice(Notice::info(format!("{} is set to {passing}{}", self.name, self.set))))
    }

    /// Events may have been lost here.
    pub fn interrupt(&mut self, now: Time, sink: &mut Sink) -> Result<()> {
        self.release(self.writes.len(), now, sink)?;
        [&self.sent, &self.received].into_iter().try_for_each(|side| sink(Event::Lost(Arc::clone(side), 0)))
    }

    pub fn close(&mut self, sink: &mut Sink) -> Result<()> {
        self.release(self.writes.len(), Time::MAX, sink)?;
        sink(Event::Close(self.sent.link))?;
        self.tell_settings(sink)?;
        let Counts { sent, received, unsent, not_uart } = self.counts;
        let mut text = format!("{} ({}): {sent} bytes out, {received} in", self.name, self.chip.name());
        if unsent > 0 {
            text += &format!("; left out {unsent} of writes that failed");
        }
        if not_uart > 0 {
            text += &format!("; left out {not_uart} while the pins were no UART");
        }
        if self.given.or(self.set).baud.is_none() && sent + received > 0 {
            text +=
                "; its speed was not seen being set: record from before the port is opened, or give --baud";
        }
        sink(Event::Notice(Notice::info(text)))
    }
}

fn lose(channel: &Arc<Channel>, bytes: usize, sink: &mut Sink) -> Result<()> {
    if bytes == 0 { Ok(()) } else { sink(Event::Lost(Arc::clone(channel), bytes as u64)) }
}
