//! The bytes of a channel that are not yet in a record, with their times.
//!
//! Positions count from the channel's first byte.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use bustap_dissectors::{Role, Silences, Window};

use super::lone::Lone;
use crate::record::Piece;
use crate::stream::{Channel, Delivery, Mark, Read, Time};

/// A longer gap inside a frame is a stall, and says nothing about the adapter's usual error.
const MOST_JITTER: Duration = Duration::from_millis(60);

#[derive(Clone, Copy)]
struct Arrival {
    start: usize,
    end: usize,
    time: Option<Time>,
    /// The estimated time that its bytes took on the wire.
    duration: Duration,
    idle_before: Option<Duration>,
    follows_silence: bool,
}

impl Arrival {
    /// When the byte at `position` began, which is when the one before it ended.
    fn time_at(&self, position: usize) -> Option<Time> {
        if self.duration.is_zero() {
            return self.time;
        }
        let per_byte = self.duration.as_nanos() as u64 / (self.end - self.start) as u64;
        Some(self.time?.saturating_sub(Duration::from_nanos(per_byte * (self.end - position) as u64)))
    }
}

pub struct Backlog {
    bytes: Vec<u8>,
    /// The position of `bytes[0]`.
    base: usize,
    head: usize,
    arrivals: VecDeque<Arrival>,
    marks: VecDeque<(usize, Mark)>,
    last_time: Option<Time>,
    delivery: Delivery,
    character_time: Option<Duration>,
    assumed_character_time: Duration,
    gap: Duration,
    /// The gaps that this adapter has shown inside good frames. Shorter ones prove nothing.
    jitter: Duration,
    /// Whether the line has been silent since the last byte.
    pub is_quiet: bool,
    pub sender: Option<Role>,
    /// The next read is known not to have begun earlier.
    pub not_before: Option<Time>,
}

impl Backlog {
    pub fn new(channel: &Channel, gap: Option<Duration>) -> Self {
        let mut backlog = Self {
            bytes: Vec::new(),
            base: 0,
            head: 0,
            arrivals: VecDeque::new(),
            marks: VecDeque::new(),
            last_time: None,
            delivery: channel.delivery,
            character_time: None,
            assumed_character_time: Duration::ZERO,
            gap: Duration::ZERO,
            jitter: Duration::ZERO,
            is_quiet: false,
            sender: None,
            not_before: None,
        };
        backlog.tune(channel, gap);
        backlog
    }

    /// Takes the channel's line settings for the reads to come.
    pub fn tune(&mut self, channel: &Channel, gap: Option<Duration>) {
        let line = channel.line();
        self.character_time = line.and_then(|line| line.character_time());
        self.assumed_character_time = line.map(|line| line.assumed_character_time()).unwrap_or_default();
        self.gap = gap.or(line.map(|line| line.frame_gap())).unwrap_or_default();
    }

    pub fn head(&self) -> usize {
        self.head
    }

    pub fn end(&self) -> usize {
        self.base + self.bytes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.head == self.end()
    }

    /// The least time without a read that shows a silence: the gap, and the byte that would end it.
    pub fn pause(&self) -> Duration {
        self.gap + self.assumed_character_time
    }

    pub fn last_time(&self) -> Option<Time> {
        self.last_time
    }

    pub fn slice(&self, range: Range<usize>) -> &[u8] {
        &self.bytes[range.start - self.base..range.end - self.base]
    }

    /// What a protocol sees from `range.start` on.
    #[inline]
    pub fn window(&self, range: Range<usize>) -> Window<'_> {
        let mut window = Window::new(self.slice(range.clone())).timed(self, range.start);
        window.skipped = self.slice(self.head..range.start);
        window.sender = self.sender;
        window
    }

    /// The read, if it could be published without being stored here.
    #[inline]
    pub fn lone<'a>(&self, read: &'a Read) -> Option<Lone<'a>> {
        let idle_before = read.time?.checked_sub(self.last_time?)?;
        let is_alone = self.is_empty() && self.marks.is_empty() && read.marks.is_empty();
        (is_alone && read.channel.line().is_none()).then_some(Lone {
            bytes: &read.bytes,
            time: read.time?,
            idle_before,
        })
    }

    /// Moves past a lone read.
    #[inline]
    pub fn pass(&mut self, lone: &Lone) {
        self.bytes.clear();
        self.head += lone.bytes.len();
        (self.base, self.last_time, self.is_quiet) = (self.head, Some(lone.time), false);
    }

    pub fn push(&mut self, read: &Read) {
        if self.head - self.base >= self.bytes.len() / 2 {
            self.bytes.drain(..self.head - self.base);
            self.base = self.head;
        }
        let (start, len) = (self.end(), read.bytes.len());
        // Time never runs backwards on one channel, whatever a file says.
        let time = read.time.map(|time| time.max(self.last_time.unwrap_or_default()));
        let interval = time.zip(self.last_time).map(|(time, last)| time - last);
        let on_wire = self.assumed_character_time.saturating_mul(len.try_into().unwrap_or(u32::MAX));
        let earliest = self.last_time.max(self.not_before).unwrap_or_default();
        let room = time.unwrap_or_default().saturating_sub(earliest);
        let duration = self.character_time.map_or(Duration::ZERO, |_| on_wire.min(room));
        let idle_before = interval.map(|interval| interval.saturating_sub(on_wire));
        let follows_silence = self.delivery == Delivery::Messages
            || idle_before.is_some_and(|idle| idle >= self.gap && idle > self.jitter + self.jitter / 4);
        self.arrivals.push_back(Arrival {
            start,
            end: start + len,
            time,
            duration,
            idle_before,
            follows_silence,
        });
        self.marks
            .extend(read.marks.iter().map(|(offset, mark)| (start + (len - 1).min(*offset), mark.clone())));
        self.bytes.extend_from_slice(&read.bytes);
        self.last_time = time;
        self.is_quiet = false;
    }

    /// Marks the byte at `position`, which is not before any other marked byte.
    pub fn mark(&mut self, position: usize, mark: Mark) {
        self.marks.push_back((position, mark));
    }

    /// Notes a hole before the next byte. Holes with nothing between them are one.
    pub fn lose(&mut self, bytes: u64) {
        let end = self.end();
        match self.marks.back_mut() {
            Some((position, Mark::Lost(earlier))) if *position == end => {
                *earlier = earlier.saturating_add(bytes)
            }
            _ => self.mark(end, Mark::Lost(bytes)),
        }
    }

    fn index_of(&self, position: usize) -> usize {
        match self.arrivals.front() {
            Some(first) if position < first.end => 0,
            _ => self.arrivals.partition_point(|arrival| arrival.end <= position),
        }
    }

    fn arrival_of(&self, position: usize) -> Option<&Arrival> {
        self.arrivals.get(self.index_of(position))
    }

    pub fn follows_silence(&self, position: usize) -> bool {
        self.arrival_of(position)
            .map_or(self.is_quiet, |arrival| arrival.start == position && arrival.follows_silence)
    }

    /// The estimated start of the byte at `position`.
    pub fn start_time(&self, position: usize) -> Option<Time> {
        self.arrival_of(position)?.time_at(position)
    }

    /// The estimated end of the byte before `position`.
    pub fn end_time(&self, position: usize) -> Option<Time> {
        self.arrival_of(position - 1)?.time_at(position)
    }

    /// The start and end of the first `len` bytes.
    pub fn times(&self, len: usize) -> Option<(Time, Time)> {
        self.start_time(self.head).zip(self.end_time(self.head + len))
    }

    /// How much longer than the latest byte the one at `position` has been here.
    pub fn age(&self, position: usize) -> Duration {
        let arrived = self.arrival_of(position).and_then(|arrival| arrival.time);
        self.last_time.zip(arrived).map_or(Duration::ZERO, |(now, then)| now - then)
    }

    /// The sum of the gaps after the byte at `position`.
    pub fn idle_after(&self, position: usize) -> Duration {
        self.arrivals.iter().skip(self.index_of(position) + 1).filter_map(|arrival| arrival.idle_before).sum()
    }

    /// Learns the adapter's timing error from a good frame of `len` bytes at the head.
    pub fn learn_jitter(&mut self, len: usize) {
        let inside = self.arrivals.iter().skip(1).take_while(|arrival| arrival.start < self.head + len);
        if let Some(gap) = inside.filter_map(|arrival| arrival.idle_before).max() {
            self.jitter = gap.min(MOST_JITTER).max(self.jitter - self.jitter / 128);
        }
    }

    /// Removes `len` bytes from the head, and describes how they arrived.
    pub fn take(&mut self, len: usize, pieces: &mut Vec<Piece>, marks: &mut Vec<(usize, Mark)>) -> &[u8] {
        let (start, end) = (self.head, self.head + len);
        pieces.clear();
        while let Some(arrival) = self.arrivals.front().filter(|arrival| arrival.start < end) {
            let stop = arrival.end.min(end);
            let (len, rest) = (stop - arrival.start.max(start), arrival.end - stop);
            pieces.push(Piece { len: len as u32, rest: rest as u32, time: arrival.time });
            if rest > 0 {
                break;
            }
            self.arrivals.pop_front();
        }
        marks.clear();
        while let Some((position, mark)) = self.marks.pop_front_if(|(position, _)| *position < end) {
            marks.push((position.saturating_sub(start), mark));
        }
        self.head = end;
        self.slice(start..end)
    }
}

impl Silences for Backlog {
    fn idle_before(&self, position: usize) -> Option<Duration> {
        let arrival = self.arrival_of(position)?;
        if arrival.start == position { arrival.idle_before } else { arrival.time.map(|_| Duration::ZERO) }
    }

    fn next_silence(&self, position: usize, limit: usize) -> Option<usize> {
        let later = self.arrivals.range((self.index_of(position) + 1).min(self.arrivals.len())..);
        let silence =
            later.take_while(|arrival| arrival.start <= limit).find(|arrival| arrival.follows_silence);
        silence.map(|arrival| arrival.start).or((self.is_quiet && limit >= self.end()).then(|| self.end()))
    }

    fn is_logged(&self) -> bool {
        self.delivery == Delivery::Messages && !self.assumed_character_time.is_zero()
    }

    fn has_silences(&self) -> bool {
        self.last_time.is_some() || self.delivery == Delivery::Messages
    }
}
