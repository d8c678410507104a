//! pcap and pcapng files: bustap's own, and those of other programs.

mod blocks;
mod classic;
mod container;
mod input;
mod own;
mod pcapng;
mod serial;

use std::io::BufRead;
use std::time::Duration;

use anyhow::Result;

use super::network::Packets;
use super::usb::{self, Urb};
use super::{Context, SourceOptions};
use crate::stream::{Event, Notice, Sink, Time};
pub use blocks::is_capture;
use container::Packet;

/// A pipe that delivers nothing for this long has paused.
const PAUSE: Duration = Duration::from_millis(40);

/// Waits at most so long for more input, and says whether there is any.
pub type Poll<'a> = dyn Fn(Duration) -> bool + 'a;

/// Reads several files as one capture.
pub struct Reader {
    own: own::Reader,
    serial: serial::Reader,
    usb: usb::Capture,
    network: Packets,
    last_time: Time,
}

impl Reader {
    pub fn new(options: &SourceOptions) -> Self {
        let (own, serial, last_time) = Default::default();
        let (usb, network) = (usb::Capture::new(&options.usb.adapter), Packets::new(options.network.ports()));
        Self { own, serial, usb, network, last_time }
    }

    pub fn read(
        &mut self,
        input: &mut dyn BufRead,
        poll: &Poll,
        context: &Context,
        sink: &mut Sink,
    ) -> Result<()> {
        blocks::read(input, context, &mut Visit { reader: self, poll, context, sink })
    }

    pub fn finish(&mut self, sink: &mut Sink) -> Result<()> {
        self.own.finish(sink)?;
        self.usb.finish(sink)?;
        self.network.finish(sink)?;
        self.network.summary().map_or(Ok(()), |summary| sink(Event::Notice(summary)))
    }
}

struct Visit<'a, 's> {
    reader: &'a mut Reader,
    poll: &'a Poll<'a>,
    context: &'a Context<'a>,
    sink: &'a mut Sink<'s>,
}

impl blocks::Visitor for Visit<'_, '_> {
    #[inline]
    fn packet(&mut self, packet: &Packet) -> Result<()> {
        let Self { reader, context, sink, .. } = self;
        reader.last_time = packet.time;
        match packet.interface.link_type {
            link_type if serial::is_serial(link_type) => reader.serial.read(packet, context, sink),
            link_type if usb::is_usb(link_type) => match Urb::parse(link_type, packet.data, packet.time) {
                Some(urb) => reader.usb.add(&urb, packet.interface.index, context.line, sink),
                None => {
                    reader.usb.unreadable += 1;
                    Ok(())
                }
            },
            _ if packet.interface.description.is_some() && reader.own.read(packet, context, sink)? => Ok(()),
            link_type => reader.network.add_frame(link_type, packet.data, packet.time, sink),
        }
    }

    /// TCP finds its holes by itself.
    fn damage(&mut self) -> Result<()> {
        self.reader.usb.interrupt(self.reader.last_time, self.sink)?;
        self.reader.serial.interrupt(self.sink)
    }

    fn notice(&mut self, notice: Notice) -> Result<()> {
        (self.sink)(Event::Notice(notice))
    }

    /// Lets the capture's clock run on, so that segments do not wait for a packet that never comes.
    fn await_input(&mut self) -> Result<()> {
        let mut now = self.reader.last_time;
        while (self.reader.network.is_waiting() || self.reader.usb.is_waiting()) && !(self.poll)(PAUSE) {
            now += PAUSE;
            self.reader.usb.advance(now, self.sink)?;
            self.reader.network.pause(now, self.sink)?;
        }
        Ok(())
    }
}
