//! Turns the characters of one channel into reads whose times are right to half a bit.

use std::sync::Arc;
use std::time::Duration;

use super::search::Reading;
use super::trace::{History, Picos, SECOND};
use super::uart::Character;
use crate::stream::{Channel, Clock, LineError, Mark, Read, Time};

/// This many idle bits end a burst. Another station needs more to begin its reply.
const PAUSE: f64 = 8.0;
const LONGEST_BURST: usize = 256;
/// A driver that lets go of the line leaves at most so many characters.
const MOST_STRAYS: usize = 2;

/// Each with the start of its last byte.
pub type Reads = Vec<(Picos, Read<'static>)>;

struct Byte {
    start: Picos,
    value: u8,
    error: Option<LineError>,
}

pub struct Receiver {
    pub reading: Reading,
    pub channel: Arc<Channel>,
    /// It has shown nothing of its own but strays, which are then left out.
    is_spare: bool,
    /// The capture's time at the trace's zero.
    origin: Time,
    /// Counted from the channel's first edge.
    next_edge: usize,
    burst: Vec<Byte>,
    has_only_pulses: bool,
    /// The time and the bits that have been measured in the burst.
    measured: (Picos, u64),
}

impl Receiver {
    pub fn new(reading: Reading, channel: Channel, origin: Time, is_spare: bool) -> Self {
        Self {
            reading,
            channel: Arc::new(channel),
            is_spare,
            origin,
            next_edge: 0,
            burst: Vec::new(),
            has_only_pulses: true,
            measured: (0, 0),
        }
    }

    /// Adds the reads that are whole by `horizon`, without the characters that are copies.
    pub fn receive(
        &mut self,
        history: &History,
        horizon: Picos,
        is_copy: impl Fn(&Character) -> bool,
        reads: &mut Reads,
    ) {
        let Reading { uart, format, .. } = self.reading;
        let character_time = uart.bit * f64::from(format.bits());
        let spacing = (character_time + PAUSE * uart.bit) as Picos;
        let mut next = self.next_edge.saturating_sub(history.forgotten);
        while let Some(character) = uart.read(history.trace(), &mut next, horizon) {
            if is_copy(&character) {
                continue;
            }
            let start = character.start();
            if self.burst.last().is_some_and(|last| start - last.start > spacing)
                || self.burst.len() >= LONGEST_BURST
            {
                self.end_burst(reads);
            }
            let ((value, error), (time, bits)) = (character.byte(format), character.span(uart.bit));
            self.burst.push(Byte { start, value, error });
            self.has_only_pulses &= character.is_pulse();
            self.measured = (self.measured.0 + time, self.measured.1 + bits);
        }
        self.next_edge = history.forgotten + next;
        if self
            .burst
            .last()
            .is_some_and(|last| horizon.saturating_sub(last.start) > spacing + character_time as Picos)
        {
            self.end_burst(reads);
        }
    }

    pub fn end_burst(&mut self, reads: &mut Reads) {
        let is_stray = std::mem::replace(&mut self.has_only_pulses, true) && self.burst.len() <= MOST_STRAYS;
        let (time, bits) = std::mem::take(&mut self.measured);
        let mut rest = &self.burst[..if self.is_spare && is_stray { 0 } else { self.burst.len() }];
        while !rest.is_empty() {
            let run;
            (run, rest) = rest.split_at(self.run_len(rest));
            let mut read = self.read_of(run);
            if rest.is_empty() && bits > 0 && read.time.is_some() {
                let baud = SECOND as f64 * bits as f64 / time as f64;
                read.marks.push((run.len() - 1, Mark::Speed(baud.round() as u32)));
            }
            reads.push((run[run.len() - 1].start, read));
        }
        self.burst.clear();
    }

    /// Later stages time the bytes of a read by the nominal speed, so a read ends before that would be wrong.
    fn run_len(&self, bytes: &[Byte]) -> usize {
        if self.channel.clock == Clock::Untimed {
            return bytes.len();
        }
        let (character, slack) = (self.character_time(), self.reading.uart.bit as Picos / 2);
        let in_step = bytes
            .iter()
            .zip(0..)
            .take_while(|(byte, i)| (byte.start - bytes[0].start).abs_diff(i * character) <= slack);
        in_step.count()
    }

    fn character_time(&self) -> Picos {
        SECOND * Picos::from(self.reading.format.bits()) / Picos::from(self.reading.baud)
    }

    fn read_of(&self, run: &[Byte]) -> Read<'static> {
        let end = run.last().map_or(0, |last| last.start) + self.character_time();
        let time =
            (self.channel.clock != Clock::Untimed).then(|| self.origin + Duration::from_nanos(end / 1000));
        let errors = run.iter().enumerate().filter_map(|(at, byte)| Some((at, Mark::Line(byte.error?))));
        let bytes: Vec<_> = run.iter().map(|byte| byte.value).collect();
        Read { marks: errors.collect(), ..Read::new(&self.channel, time, bytes) }
    }
}
