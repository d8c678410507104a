//! Turns the packets of a capture that bustap wrote back into the reads that they came from.

use std::sync::Arc;

use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;

use super::container::Packet;
use crate::capture::format::{self, Description, Provenance};
use crate::source::Context;
use crate::stream::{Carrier, Channel, Clock, Event, Line, LinkId, Mark, Notice, Read, Sink, Wire};

/// Finished reads wait for an earlier one that spans several records, but not more than this many.
const MOST_HELD: usize = 1024;
const MOST_CHANNELS: usize = 8192;

#[derive(Default)]
pub struct Reader {
    /// The last interface comment, and what it said.
    description: Option<(String, Description)>,
    channels: FxHashMap<(LinkId, Wire, Line), Arc<Channel>>,
    /// The reads in the making and those behind them, each with the number of bytes that it lacks.
    held: Vec<(Read<'static>, u32)>,
    damaged: u64,
}

impl Reader {
    /// Reads the packet if bustap wrote it, and says whether that is so.
    pub fn read(&mut self, packet: &Packet, context: &Context, sink: &mut Sink) -> Result<bool> {
        let comment = packet.interface.description.as_ref();
        let Some(comment) = comment.filter(|_| packet.interface.link_type == format::LINK_TYPE) else {
            return Ok(false);
        };
        if self.description.as_ref().is_none_or(|(known, _)| known != comment) {
            let version = Description::version_of(comment).unwrap_or(0);
            ensure!(
                version <= format::VERSION,
                "it has capture format {version}, from a newer bustap; upgrade to open it"
            );
            let Ok(description) = serde_json::from_str::<Description>(comment) else { return Ok(false) };
            sink(Event::SavedOptions(Box::new(description.framing.clone())))?;
            self.description = Some((comment.clone(), description));
        }
        match Provenance::decode(packet.data, packet.time) {
            Some((provenance, bytes)) => self.add(provenance, bytes, packet, context),
            None => self.damaged += 1,
        }
        if self.held.len() > MOST_HELD || self.held.iter().all(|(_, missing)| *missing == 0) {
            self.release(sink)?;
        }
        Ok(true)
    }

    fn channel(&mut self, provenance: &Provenance, context: &Context) -> Option<Arc<Channel>> {
        if self.channels.len() > MOST_CHANNELS {
            self.channels.clear();
        }
        let (_, description) = self.description.as_ref()?;
        let &Provenance { link, wire, endpoints, .. } = provenance;
        let Description { clock, delivery, vantage, .. } = *description;
        let line = context.line.or(description.line);
        let channel = self.channels.entry((link, wire, line)).or_insert_with(|| {
            Arc::new(match endpoints {
                Some(endpoints) => Channel { clock, delivery, ..Channel::network(link, wire, endpoints) },
                None => {
                    let (name, carrier) = (description.name.clone(), Carrier::Serial(line));
                    Channel { name, link, wire, carrier, clock, delivery, vantage }
                }
            })
        });
        Some(Arc::clone(channel))
    }

    fn add(&mut self, provenance: Provenance, bytes: &[u8], packet: &Packet, context: &Context) {
        let Some(channel) = self.channel(&provenance, context) else { return };
        // The first comment is the decode, which is made anew.
        let comments = packet.comments().skip(1).map(|text| (0, Mark::Comment(text.into_owned())));
        let mut marks = comments.chain(provenance.marks).peekable();
        let mut start = 0;
        for piece in provenance.pieces {
            let time = piece.time.filter(|_| channel.clock != Clock::Untimed);
            let earlier = self.held.iter().rposition(|(read, _)| Arc::ptr_eq(&read.channel, &channel));
            let index = match earlier.map(|index| (index, &mut self.held[index])) {
                Some((index, (read, missing)))
                    if read.time == time && *missing == piece.len.saturating_add(piece.rest) =>
                {
                    index
                }
                earlier => {
                    // The rest of that read went with a record that was not saved.
                    earlier.into_iter().for_each(|(_, (_, missing))| *missing = 0);
                    self.held.push((Read::new(&channel, time, Vec::new()), 0));
                    self.held.len() - 1
                }
            };
            let (read, missing) = &mut self.held[index];
            let end = start + piece.len as usize;
            while let Some((at, mark)) = marks.next_if(|(at, _)| *at < end) {
                read.marks.push((read.bytes.len() + at.saturating_sub(start), mark));
            }
            read.bytes.to_mut().extend_from_slice(&bytes[start..end]);
            *missing = if read.bytes.len() < format::LONGEST_READ { piece.rest } else { 0 };
            start = end;
        }
    }

    fn release(&mut self, sink: &mut Sink) -> Result<()> {
        // The reads of two ports were interleaved by time, which the order of records does not show.
        self.held.sort_by_key(|(read, _)| read.time);
        for (mut read, _) in self.held.drain(..) {
            let channel = Arc::clone(&read.channel);
            if let Some((_, Mark::Lost(bytes))) =
                read.marks.extract_if(.., |mark| matches!(mark, (0, Mark::Lost(_)))).last()
            {
                sink(Event::Lost(Arc::clone(&channel), bytes))?;
            }
            let is_end = read.marks.extract_if(.., |(_, mark)| *mark == Mark::End).count() > 0;
            sink(Event::Read(read))?;
            if is_end {
                sink(Event::End(channel))?;
            }
        }
        Ok(())
    }

    pub fn finish(&mut self, sink: &mut Sink) -> Result<()> {
        self.release(sink)?;
        match self.damaged {
            0 => Ok(()),
            damaged => sink(Event::Notice(Notice::warning(format!("skipped {damaged} damaged packets")))),
        }
    }
}
