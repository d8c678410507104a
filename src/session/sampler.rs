//! Gathers the bytes that no known protocol explains, with their silences.

use bustap_dissectors::infer::{self, Sample};
use bustap_dissectors::{Detection, Status, Turn};

use crate::record::Record;
use crate::stream::{Delivery, LinkId, Time, Wire};

/// In characters beyond the gap between frames: a UART holds the last bytes of a frame back for longer than that.
const UART_DELAY: u32 = 2;

#[derive(Default)]
pub struct Sampler {
    pub sample: Sample,
    /// The latest known protocol, and the bytes in good frames of any.
    known: Option<&'static str>,
    known_bytes: usize,
    /// The bytes of the sample that are whole frames of a known protocol but for their checksum.
    misfit_bytes: usize,
    /// The bytes of the sample that an inferred rule explains already.
    explained: usize,
    line_errors: usize,
    /// Of the last piece of the last record: its link, wire and time, and whether its read goes on.
    last: Option<(LinkId, Wire, Option<Time>, bool)>,
}

impl Sampler {
    /// The bytes that have gone by.
    pub fn seen(&self) -> usize {
        self.sample.bytes.len() + self.known_bytes
    }

    pub fn is_full(&self) -> bool {
        self.seen() >= Sample::MOST_BYTES
    }

    /// The protocol whose frames are too many to be chance. The rest is then its damage.
    pub fn known(&self) -> Option<&'static str> {
        self.known.filter(|_| {
            5 * self.known_bytes > self.seen() || 3 * (self.known_bytes + self.misfit_bytes) > 2 * self.seen()
        })
    }

    /// Whether the port says that its settings are wrong.
    pub fn is_garbled(&self) -> bool {
        10 * self.line_errors > self.sample.bytes.len()
    }

    pub fn is_unknown(&self) -> bool {
        self.known().is_none() && !self.is_garbled()
    }

    /// The share of the sample that the rule in use explains.
    pub fn coverage(&self) -> f64 {
        self.explained as f64 / self.sample.bytes.len().max(1) as f64
    }

    /// Counts the sample as a new rule would have.
    pub fn assume_coverage(&mut self, coverage: f64) {
        self.explained = (coverage * self.sample.bytes.len() as f64) as usize;
    }

    #[inline]
    pub fn observe(&mut self, record: &Record) {
        let len = record.frame.bytes.len();
        match record
            .protocol
            .filter(|_| record.frame.is_ok() || record.frame.turn == Turn::Padding)
            .map(|protocol| protocol.info())
        {
            _ if self.is_full() => {}
            Some(info) if info.id != infer::ID && info.detection != Detection::Fallback => {
                (self.known, self.known_bytes) = (Some(info.id), self.known_bytes + len);
            }
            info => {
                self.explained += if info.is_some_and(|info| info.id == infer::ID) { len } else { 0 };
                if let Some(id) = record
                    .protocol_id()
                    .filter(|&id| id != infer::ID && record.frame.status == Status::BadCheck)
                {
                    (self.known, self.misfit_bytes) = (Some(id), self.misfit_bytes + len);
                }
                self.add(record);
            }
        }
    }

    fn add(&mut self, record: &Record) {
        let (channel, mut at) = (record.channel, self.sample.bytes.len());
        if channel.wire != Wire::Shared && self.last.is_none_or(|(_, wire, ..)| wire != channel.wire) {
            self.sample.wires.push((at, usize::from(channel.wire == Wire::Second)));
        }
        for piece in record.pieces {
            let follows_silence = self.last.is_some_and(|(link, wire, time, goes_on)| {
                let idle = channel.line().zip(piece.time.zip(time)).is_some_and(|(line, (now, then))| {
                    let on_wire = line
                        .assumed_character_time()
                        .saturating_mul(piece.len.saturating_add(piece.rest).saturating_add(UART_DELAY));
                    now.saturating_sub(then) >= on_wire.saturating_add(line.frame_gap())
                });
                (link, wire) != (channel.link, channel.wire)
                    || (!goes_on && (idle || channel.delivery == Delivery::Messages))
            });
            self.sample.silences.extend(follows_silence.then_some(at));
            self.last = Some((channel.link, channel.wire, piece.time, piece.rest > 0));
            at += piece.len as usize;
        }
        self.sample.bytes.extend_from_slice(record.frame.bytes);
        self.line_errors += record.line_errors().count();
    }
}
