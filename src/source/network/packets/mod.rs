//! From captured packets to the bytes of each connection, in order. Files and interfaces share it.

mod census;
mod connection;
mod fragments;
mod headers;
mod queue;
mod sequence;
mod table;

use anyhow::Result;

use crate::stream::{Event, Notice, Sink, Time};
use census::{Census, Kind};
use fragments::Fragments;
use headers::{Ip, LinkLayer, Other};
use queue::{Moment, Queue};
use table::Table;

pub struct Packets {
    fragments: Fragments,
    queue: Queue,
    table: Table,
    census: Census,
}

impl Packets {
    /// Connections on other ports than these count as overheard.
    pub fn new(ports: Vec<u16>) -> Self {
        let (fragments, queue, census) = Default::default();
        Self { fragments, queue, table: Table::new(ports), census }
    }

    /// Takes a frame with its link-layer header.
    #[inline]
    pub fn add_frame(&mut self, link_type: u32, frame: &[u8], time: Time, sink: &mut Sink) -> Result<()> {
        match LinkLayer::of(link_type).map(|layer| layer.open(frame)) {
            Some(Ok((ether_type, packet))) => self.add(ether_type, packet, time, sink),
            Some(Err(other)) => self.skip(other),
            None => {
                self.census.count(Kind::LinkType(link_type as u16));
                Ok(())
            }
        }
    }

    /// Takes a packet that begins at the network layer.
    pub fn add(&mut self, ether_type: u16, packet: &[u8], time: Time, sink: &mut Sink) -> Result<()> {
        let joined;
        let ip = match Ip::parse(ether_type, packet) {
            Ok(ip @ Ip { fragment: Some(fragment), .. }) => {
                let Some(payload) = self.fragments.add(&ip, fragment, time) else { return Ok(()) };
                joined = payload;
                Ip { payload: &joined, ..ip }
            }
            Ok(ip) => ip,
            Err(other) => return self.skip(other),
        };
        let segment = match ip.segment(time) {
            Ok(segment) => segment,
            Err(other) => return self.skip(other),
        };
        if !self.table.has_expected_data {
            self.census.count(Kind::of(&segment.route));
        }
        self.queue.add(&segment, &mut self.table, sink)
    }

    fn skip(&mut self, other: Other) -> Result<()> {
        self.census.count(Kind::Named(other));
        Ok(())
    }

    /// Whether segments are held back, which `pause` may release.
    pub fn is_waiting(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Tells that no packet is at hand, and what time it is.
    pub fn pause(&mut self, now: Time, sink: &mut Sink) -> Result<()> {
        self.queue.release(Moment::Paused(now), &mut self.table, sink)
    }

    /// Passes on what is held back, and closes every connection.
    pub fn finish(&mut self, sink: &mut Sink) -> Result<()> {
        self.queue.release(Moment::Ended, &mut self.table, sink)?;
        self.table.finish(sink)?;
        match self.table.forgotten {
            0 => Ok(()),
            count => sink(Event::Notice(Notice::warning(format!(
                "too many connections were open at once; {count} were forgotten after a request, \
                 so that its reply is not paired"
            )))),
        }
    }

    /// What was skipped or, if no data was on the expected ports, all that there was.
    pub fn summary(&self) -> Option<Notice> {
        let text = if self.table.has_expected_data {
            let skipped = self.census.describe(|kind| !matches!(kind, Kind::Tcp(_) | Kind::Udp(_)))?;
            format!("skipped other traffic: {skipped}")
        } else {
            let (all, ports) = (self.census.describe(|_| true)?, super::name_ports(&self.table.ports));
            format!("the capture holds {all}, with no data on {ports}")
        };
        Some(Notice::of_other_traffic(text))
    }
}
