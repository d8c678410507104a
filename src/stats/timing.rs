//! The gaps between frames, and how finely the adapter's timestamps show them.

use std::time::Duration;

use super::{Quality, Spread, Step};
use crate::record::Record;
use crate::stream::{Delivery, Line, Time};

/// Each bin is twice as wide as the one before, and the frame gap is the edge after `SHORT_BINS`.
const BINS: usize = 14;
const SHORT_BINS: usize = 3;
/// Fewer frames that came in several reads say little about the adapter.
const FEWEST_SPLIT: u64 = 3;

/// The gaps from `from` up to `to`; the last bin has no end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GapBin {
    pub from: Duration,
    pub to: Option<Duration>,
    pub count: u64,
}

#[derive(Clone, Default)]
pub struct Timing {
    /// That of the first timed frame, with its frame gap.
    line: Option<(Line, Duration)>,
    bins: [u64; BINS],
    last_end: Option<Time>,
    /// The time from one read to the next inside a frame.
    read_intervals: Spread,
    /// For each frame in several reads, the most by which a read was early or late.
    errors: Spread,
    /// Half a bit, where a logic analyser has timed the bytes.
    probe_error: Option<Duration>,
}

impl Timing {
    /// The histogram of the idle times between frames. Empty for an untimed capture.
    pub fn gaps(&self) -> Vec<GapBin> {
        let Some((_, frame_gap)) = self.line else { return Vec::new() };
        let edge = |bin: usize| frame_gap * (1 << bin) / (1 << SHORT_BINS);
        let bin = |(bin, &count): (usize, &u64)| GapBin {
            from: if bin == 0 { Duration::ZERO } else { edge(bin) },
            to: (bin + 1 < BINS).then(|| edge(bin + 1)),
            count,
        };
        let mut bins: Vec<_> = self.bins.iter().enumerate().map(bin).collect();
        // What the timestamps cannot tell apart is one bin.
        let blur = self.error().unwrap_or_default();
        while let [first, second, _, ..] = &mut bins[..]
            && second.from < blur
        {
            (second.from, second.count) = (first.from, first.count + second.count);
            bins.remove(0);
        }
        bins
    }

    /// The settings of the line, if its speed is known.
    pub fn line(&self) -> Option<Line> {
        self.line.map(|(line, _)| line).filter(|line| line.baud.is_some())
    }

    /// The 3.5-character mark, on a serial line of known speed. It is the edge of a bin, if the timestamps are as fine.
    pub fn frame_gap(&self) -> Option<Duration> {
        self.line().map(Line::frame_gap)
    }

    /// How often the adapter hands over its bytes: the usual time between two reads of one frame.
    pub fn resolution(&self) -> Option<Duration> {
        self.read_intervals.median().filter(|_| self.read_intervals.count() >= FEWEST_SPLIT)
    }

    /// By how much a timestamp may be off. Inside a frame the true times are known, so it shows there.
    pub fn error(&self) -> Option<Duration> {
        self.probe_error
            .or_else(|| self.errors.quantile(0.98).filter(|_| self.errors.count() >= FEWEST_SPLIT))
    }

    pub(super) fn observe(&mut self, record: &Record, step: &Step) {
        let Some(times) = record.times.filter(|_| !record.is_damaged() || step.quality == Quality::Sound)
        else {
            return;
        };
        let line = record.channel.line().unwrap_or_default();
        let (_, frame_gap) = *self.line.get_or_insert_with(|| (line, line.frame_gap()));
        if let Some(last_end) = self.last_end.replace(times.end) {
            let eighths = times.start.saturating_sub(last_end).div_duration_f64(frame_gap) * 8.0;
            self.bins[((eighths as u64).max(1).ilog2() as usize).min(BINS - 1)] += 1;
        }
        if record.channel.vantage.is_probe() {
            self.probe_error = line.baud.map(|baud| Duration::from_millis(500) / baud.max(1));
        } else if step.quality == Quality::Sound
            && record.pieces.len() > 1
            && record.channel.delivery == Delivery::Chunks
        {
            self.measure_reads(record, line.character_time());
        }
    }

    fn measure_reads(&mut self, record: &Record, character: Option<Duration>) {
        let mut worst = Duration::ZERO;
        for [before, piece] in record.pieces.array_windows() {
            let Some((then, now)) = before.time.zip(piece.time) else { return };
            let interval = now.saturating_sub(then);
            self.read_intervals.add(interval);
            let on_wire = character.unwrap_or_default().saturating_mul(piece.len);
            worst = worst.max(interval.abs_diff(on_wire));
        }
        if character.is_some() {
            self.errors.add(worst);
        }
    }
}
