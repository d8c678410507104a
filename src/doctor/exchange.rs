//! A request, and all that was heard until the master spoke again.

use std::ops::Range;

use bustap_dissectors::{Access, Detection, Protocol, Role, Severity, Space, Status, Turn, code};

use crate::record::{Record, Station};
use crate::stats::{Outcome, Quality, Step};
use crate::stream::{Delivery, LinkId, Mark, Wire};

/// What comes after this much is no longer taken for the effect of the request.
const MOST_PARTS: usize = 64;
const MOST_BYTES: usize = 2048;

/// What carried the frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Medium {
    #[default]
    Line,
    /// The protocol is made for networks, which deliver bytes intact or not at all.
    Network,
}

/// Who saw a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Witness {
    /// A tap, which may begin or end inside a frame.
    Tap,
    /// A log that does not say who sent it.
    Log,
    /// The log of the program that sent it.
    Sender,
    /// The log of the program that received it.
    Receiver,
}

impl Witness {
    pub fn of(record: &Record) -> Self {
        match record.channel.wire {
            _ if record.channel.delivery == Delivery::Chunks || record.channel.line().is_none() => Self::Tap,
            Wire::Shared => Self::Log,
            Wire::First => Self::Sender,
            Wire::Second => Self::Receiver,
        }
    }
}

/// What the doctor keeps of a record until its exchange is over.
#[derive(Clone)]
pub struct Part {
    pub number: u64,
    /// Where its bytes lie in those of the exchange.
    pub span: Range<usize>,
    pub protocol: Option<&'static dyn Protocol>,
    pub station: Option<Station>,
    pub quality: Quality,
    pub status: Status,
    pub role: Role,
    pub turn: Turn,
    pub witness: Witness,
    pub medium: Medium,
    pub reads: usize,
    /// How many bytes of registers it asks for or delivers, where an id pairs them whatever their size.
    pub size: Option<usize>,
    /// A note or a mark already accounts for whatever is odd in it.
    pub is_accounted_for: bool,
    /// The UART found an error in it.
    pub is_marked: bool,
    pub follows_hole: bool,
}

impl Part {
    fn new(record: &Record, step: &Step, start: usize) -> Self {
        let is_for_networks =
            record.protocol.is_some_and(|own| matches!(own.info().detection, Detection::On(_)));
        let is_wire = record.channel.line().is_some() && record.channel.delivery == Delivery::Chunks;
        let has_mark = |is_such: fn(&Mark) -> bool| record.marks.iter().any(|(_, mark)| is_such(mark));
        let is_noted = step.notes.iter().any(|note| {
            note.severity == Severity::Warning && matches!(note.code, code::QUIRK | code::LATE_REPLY)
        });
        let mut size = None;
        if is_for_networks {
            record.data(&mut |data| match data.access {
                _ if !matches!(data.space, Space::HoldingRegisters | Space::InputRegisters) => {}
                Access::Ask => size = Some(2 * usize::from(data.count)),
                Access::Read => size = Some(data.bytes.len()),
                _ => {}
            });
        }
        Self {
            size,
            number: record.number,
            span: start..start + record.frame.bytes.len(),
            protocol: record.protocol,
            station: record.station,
            quality: step.quality,
            status: record.frame.status,
            role: record.frame.role,
            turn: step.turn,
            witness: Witness::of(record),
            medium: if is_for_networks && !is_wire { Medium::Network } else { Medium::Line },
            reads: record.pieces.len(),
            is_accounted_for: is_noted
                || has_mark(|mark| matches!(mark, Mark::Comment(text) if text == Mark::REDACTED)),
            is_marked: has_mark(|mark| matches!(mark, Mark::Line(_))),
            follows_hole: has_mark(|mark| matches!(mark, Mark::Lost(_))),
        }
    }

    pub fn is_sound(&self) -> bool {
        self.quality == Quality::Sound
    }

    /// Whether it is damage, as opposed to a good frame or a stray byte.
    pub fn is_damage(&self) -> bool {
        matches!(self.quality, Quality::Damaged | Quality::Unexplained) && !self.is_accounted_for
    }

    pub fn protocol_id(&self) -> Option<&'static str> {
        self.protocol.map(|protocol| protocol.info().id)
    }
}

#[derive(Clone, Default)]
pub struct Exchange {
    /// The first is the request, unless the capture began or was interrupted here.
    pub parts: Vec<Part>,
    pub bytes: Vec<u8>,
    /// What the statistics made of the request, if it got no good reply.
    pub failure: Option<Failure>,
    /// The first reply is to this very request.
    pub is_paired: bool,
    link: Option<LinkId>,
    /// The last read had more bytes.
    is_read_open: bool,
}

#[derive(Clone, Copy)]
pub struct Failure {
    pub outcome: Outcome,
    /// A different request came before any reply.
    pub is_overtaken: bool,
}

impl Exchange {
    pub fn request(&self) -> Option<&Part> {
        self.parts
            .first()
            .filter(|first| first.is_sound() && first.role == Role::Request && first.turn != Turn::Echo)
    }

    pub fn bytes_of(&self, part: &Part) -> &[u8] {
        &self.bytes[part.span.clone()]
    }

    /// What came after the request, but for its plain echo and filler.
    pub fn returned(&self) -> impl Iterator<Item = &Part> + Clone {
        let after = self.parts.iter().skip(self.request().is_some().into());
        after.filter(|part| {
            !matches!(part.turn, Turn::Echo | Turn::Padding)
                && (part.is_sound() || part.witness != Witness::Sender)
        })
    }

    /// Whether it is the request and its reply, but with another amount of data than was asked for.
    pub fn has_wrong_size(&self) -> bool {
        let [request, reply, ..] = &self.parts[..] else { return false };
        // Some meters have registers of 32 bits.
        self.is_paired
            && request.size.zip(reply.size).is_some_and(|(asked, got)| got != asked && got != 2 * asked)
    }

    /// Whether the record begins another exchange.
    pub fn ends_before(&self, record: &Record, step: &Step) -> bool {
        let is_masters = match (self.request().map(|request| request.witness), Witness::of(record)) {
            // The master's own log leaves no doubt of who spoke.
            (Some(Witness::Sender), Witness::Receiver) => false,
            (_, Witness::Sender) => step.quality == Quality::Sound || !self.is_read_open,
            _ => {
                step.quality == Quality::Sound
                    && record.frame.role != Role::Response
                    && !matches!(step.turn, Turn::Echo | Turn::Padding)
            }
        };
        is_masters
            || self.link != Some(record.channel.link)
            || self.parts.len() >= MOST_PARTS
            || self.bytes.len() >= MOST_BYTES
            || record.marks.iter().any(|(_, mark)| matches!(mark, Mark::Lost(_)))
    }

    pub fn add(&mut self, record: &Record, step: &Step) {
        self.link = Some(record.channel.link);
        self.is_read_open = record.pieces.last().is_some_and(|piece| piece.rest > 0);
        if let [request] = &self.parts[..] {
            self.is_paired = record.reply_to == Some(request.number);
        }
        self.parts.push(Part::new(record, step, self.bytes.len()));
        self.bytes.extend_from_slice(record.frame.bytes);
    }

    pub fn clear(&mut self) {
        self.parts.clear();
        self.bytes.clear();
        self.failure = None;
    }
}
