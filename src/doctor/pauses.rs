//! A master that stops polling for a while.
//!
//! For it: the line is silent for many times as long as the master takes to ask the same thing again.
//! Against it: such silences come evenly, or fill most of the time, as with a master that polls in bursts.

use std::hash::BuildHasher;
use std::time::Duration;

use bustap_dissectors::{Access, Severity, Turn};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::finding::{Evidence, Finding, counted};
use super::kind::Kind;
use crate::record::Record;
use crate::stats::{Fate, Quality, Spread, Step, brief};
use crate::stream::Mark;

const SHORTEST_PAUSE: Duration = Duration::from_millis(500);
/// A pause is longer than so many rounds.
const ROUNDS: u32 = 4;
const FEWEST_REPEATS: u64 = 12;
const MOST_SILENCES: usize = 256;
const MOST_REQUESTS: usize = 1024;

#[derive(Clone, Copy)]
struct Silence {
    /// The request that ended it.
    record: u64,
    start: Duration,
    length: Duration,
}

#[derive(Default)]
pub struct Pauses {
    /// When each request was last made.
    asked: FxHashMap<u64, Duration>,
    rounds: Spread,
    /// The longest.
    silences: Vec<Silence>,
    last_end: Option<Duration>,
    /// The last frame is a request, so the master may be waiting for its reply.
    is_waiting: bool,
}

impl Pauses {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        let Some(times) = record.times else { return };
        let now = times.since_origin();
        let last_end = self.last_end.replace(times.end.saturating_sub(times.origin));
        let is_poll = step.quality == Quality::Sound && matches!(step.turn, Turn::Poll | Turn::Retry);
        let was_waiting = std::mem::replace(&mut self.is_waiting, is_poll || step.quality != Quality::Sound)
            || step.outcomes.iter().any(|outcome| outcome.fate == Fate::Unanswered);
        if !is_poll {
            return;
        }
        let mut asked = None;
        record.data(&mut |data| asked = Some((data.space, data.access == Access::Ask, data.address)));
        if self.asked.len() == MOST_REQUESTS {
            self.asked.clear();
        }
        if let Some(before) = self.asked.insert(FxBuildHasher.hash_one((record.station, asked)), now) {
            self.rounds.add(now.saturating_sub(before));
        }
        let follows_hole = record.marks.iter().any(|(_, mark)| matches!(mark, Mark::Lost(_)));
        let silence =
            last_end.map(|start| Silence { record: record.number, start, length: now.saturating_sub(start) });
        self.silences.extend(
            silence.filter(|silence| silence.length >= SHORTEST_PAUSE && !was_waiting && !follows_hole),
        );
        if self.silences.len() > 2 * MOST_SILENCES {
            self.silences.sort_by_key(|silence| std::cmp::Reverse(silence.length));
            self.silences.truncate(MOST_SILENCES);
        }
    }

    pub fn finding(&self) -> Option<Finding> {
        let round = self.rounds.median().filter(|_| self.rounds.count() >= FEWEST_REPEATS)?;
        let mut pauses: Vec<_> =
            self.silences.iter().filter(|silence| silence.length > round.saturating_mul(ROUNDS)).collect();
        pauses.sort_by_key(|pause| pause.length);
        if self.are_bursts(&pauses) {
            // Such a master may still skip some of them.
            let usual = pauses[pauses.len() / 2].length;
            pauses.retain(|pause| pause.length > usual.saturating_mul(ROUNDS));
        }
        let longest = **pauses.last()?;
        pauses.sort_by_key(|pause| pause.record);
        let text = format!(
            "The master stopped polling {}, for up to {} (at {:.1} s). Otherwise it asks again every {}.",
            counted(pauses.len() as u64, "time"),
            brief(longest.length),
            longest.start.as_secs_f64(),
            brief(round)
        );
        let evidence: Evidence = pauses.iter().map(|pause| pause.record).collect();
        Some(Finding::new(Kind::PollingPause, Severity::Warning, &evidence, text))
    }

    fn are_bursts(&self, pauses: &[&Silence]) -> bool {
        let silent: f64 = pauses.iter().map(|pause| pause.length.as_secs_f64()).sum();
        let share = silent / self.last_end.unwrap_or_default().as_secs_f64();
        let mut edges: Vec<_> = pauses.iter().map(|pause| pause.record).collect();
        edges.sort_unstable();
        let steps = || edges.array_windows().map(|[a, b]| b - a);
        let are_even = steps().min().zip(steps().max()).is_some_and(|(least, most)| most * 4 <= least * 5);
        let are_alike =
            pauses.first().zip(pauses.last()).is_some_and(|(a, b)| b.length <= a.length.mul_f64(1.3));
        match pauses.len() {
            ..2 => false,
            2 => are_alike && share > 0.6,
            MOST_SILENCES.. => true,
            _ => share > 0.6 || (are_even && are_alike && share > 0.25),
        }
    }
}
