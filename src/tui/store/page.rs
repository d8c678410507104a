//! A run of records, packed to a few dozen bytes each beside their own.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bustap_dissectors::{Annotation, Frame, Protocol, Role, Status, Turn};
use rustc_hash::FxHashMap;

use super::annotations;
use super::packing::{Packed, Unpacker, nanos};
use crate::record::{Piece, Record, Station, Times};
use crate::stream::{Channel, Mark, Time};

/// A page is full at this size.
const FULL_WEIGHT: usize = 256 << 10;

/// What many records have in common.
#[derive(Clone)]
struct Kind {
    channel: Arc<Channel>,
    protocol: Option<&'static dyn Protocol>,
    traits: Traits,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Traits {
    station: Option<Station>,
    status: Status,
    role: Role,
    turn: Turn,
    /// `None` if there are no times.
    origin: Option<Time>,
    tick_ms: u16,
    is_annotated: bool,
    has_earlier: bool,
}

#[derive(Clone, Default)]
pub struct Page {
    first: u64,
    /// Times are kept as distances from this one, in nanoseconds.
    base: Option<u64>,
    offsets: Vec<u32>,
    packed: Packed,
    kinds: Vec<Kind>,
    marks: Vec<(usize, Mark)>,
    annotations: annotations::Shared,
    /// What the kinds and marks take, with all that they hold.
    side_bytes: usize,
}

/// Room for the parts of a record that must be unpacked before it can borrow them.
#[derive(Default)]
pub struct Scratch {
    pieces: Vec<Piece>,
    annotation: Option<Annotation>,
}

fn pack_time(packed: &mut Packed, previous: &mut u64, time: Time) {
    packed.signed(nanos(time).wrapping_sub(*previous) as i64);
    *previous = nanos(time);
}

fn unpack_time(packed: &mut Unpacker, previous: &mut u64) -> Time {
    *previous = previous.wrapping_add_signed(packed.signed());
    Duration::from_nanos(*previous)
}

impl Page {
    pub fn numbers(&self) -> Range<u64> {
        self.first..self.first + self.offsets.len() as u64
    }

    /// The memory that it takes.
    pub fn weight(&self) -> usize {
        size_of_val(&self.offsets[..]) + self.packed.0.len() + self.side_bytes + self.annotations.weight()
    }

    fn open(&self, number: u64) -> Option<(Unpacker<'_>, &Kind, Option<Times>, u64)> {
        let offset = *self.offsets.get(usize::try_from(number.checked_sub(self.first)?).ok()?)?;
        let mut packed = Unpacker(&self.packed.0[offset as usize..]);
        let (kind, mut clock) = (&self.kinds[packed.size()], self.base.unwrap_or(0));
        let times = kind.traits.origin.map(|origin| {
            let start = unpack_time(&mut packed, &mut clock);
            Times { start, end: unpack_time(&mut packed, &mut clock), origin, tick_ms: kind.traits.tick_ms }
        });
        Some((packed, kind, times, clock))
    }

    /// Quicker than unpacking the whole record.
    pub fn times(&self, number: u64) -> Option<Times> {
        self.open(number)?.2
    }

    pub fn record<'a>(&'a self, number: u64, scratch: &'a mut Scratch) -> Option<Record<'a>> {
        let (mut packed, Kind { channel, protocol, traits }, times, mut clock) = self.open(number)?;
        let mut frame = Frame::new(packed.bytes(), traits.status, traits.role);
        let memo = packed.bytes();
        frame.memo[..memo.len()].copy_from_slice(memo);
        frame.turn = traits.turn;
        if traits.has_earlier {
            frame.earlier = packed.bytes();
        }
        let reply_to = packed.optional().map(|distance| number.wrapping_sub(distance));
        let latency = packed.optional().map(Duration::from_nanos);
        let marks = match packed.size() {
            0 => &[][..],
            count => &self.marks[packed.size()..][..count],
        };
        scratch.pieces.clear();
        scratch.pieces.extend((0..packed.size()).map(|_| {
            let head = packed.number();
            let rest = if head & 2 == 0 { 0 } else { packed.number() as u32 };
            let time = (head & 1 != 0).then(|| unpack_time(&mut packed, &mut clock));
            Piece { len: (head >> 2) as u32, rest, time }
        }));
        scratch.annotation = traits.is_annotated.then(|| self.annotations.unpack(&mut packed));
        Some(Record {
            number,
            channel,
            protocol: *protocol,
            frame,
            station: traits.station,
            times,
            reply_to,
            latency,
            pieces: &scratch.pieces,
            marks,
            annotation: scratch.annotation.as_ref(),
        })
    }
}

/// Fills a page with records whose numbers follow one another.
#[derive(Default)]
pub struct PageWriter {
    page: Page,
    /// By the address of the channel, which the page keeps alive.
    kinds: FxHashMap<(usize, Option<&'static str>, Traits), usize>,
    annotations: annotations::Index,
}

impl PageWriter {
    pub fn page(&self) -> &Page {
        &self.page
    }

    pub fn is_full(&self) -> bool {
        self.page.weight() >= FULL_WEIGHT
    }

    fn kind_of(&mut self, record: &Record) -> usize {
        let &Record { channel, protocol, station, frame: Frame { status, role, turn, .. }, .. } = record;
        let (origin, is_annotated) = (record.times.map(|times| times.origin), record.annotation.is_some());
        let has_earlier = !record.frame.earlier.is_empty();
        let tick_ms = record.times.map_or(0, |times| times.tick_ms);
        let traits = Traits { station, status, role, turn, origin, tick_ms, is_annotated, has_earlier };
        *self
            .kinds
            .entry((Arc::as_ptr(channel).addr(), protocol.map(|protocol| protocol.info().title), traits))
            .or_insert_with(|| {
                self.page.side_bytes += size_of::<Kind>() + size_of::<Channel>() + channel.name.len();
                self.page.kinds.push(Kind { channel: Arc::clone(channel), protocol, traits });
                self.page.kinds.len() - 1
            })
    }

    pub fn push(&mut self, record: &Record) {
        let kind = self.kind_of(record);
        let Page { first, base, offsets, packed, marks, annotations, side_bytes, .. } = &mut self.page;
        if offsets.is_empty() {
            (*first, *base) = (record.number, record.times.map(|times| nanos(times.start)));
        }
        offsets.push(packed.0.len() as u32);
        packed.size(kind);
        let mut clock = base.unwrap_or(0);
        if let Some(times) = record.times {
            pack_time(packed, &mut clock, times.start);
            pack_time(packed, &mut clock, times.end);
        }
        packed.bytes(record.frame.bytes);
        let memo = &record.frame.memo;
        packed.bytes(&memo[..memo.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]);
        if !record.frame.earlier.is_empty() {
            packed.bytes(record.frame.earlier);
        }
        packed.optional(record.reply_to.map(|request| record.number.wrapping_sub(request)));
        packed.optional(record.latency.map(nanos));
        packed.size(record.marks.len());
        if !record.marks.is_empty() {
            packed.size(marks.len());
            marks.extend_from_slice(record.marks);
            *side_bytes += size_of_val(record.marks);
            for (_, mark) in record.marks {
                *side_bytes += if let Mark::Comment(text) = mark { text.len() } else { 0 };
            }
        }
        packed.size(record.pieces.len());
        for &Piece { len, rest, time } in record.pieces {
            packed.number(u64::from(len) << 2 | u64::from(rest > 0) << 1 | u64::from(time.is_some()));
            if rest > 0 {
                packed.number(rest.into());
            }
            time.into_iter().for_each(|time| pack_time(packed, &mut clock, time));
        }
        if let Some(annotation) = record.annotation {
            annotations.pack(annotation, &mut self.annotations, packed);
        }
    }
}
