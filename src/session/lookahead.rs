//! Holds records back until it is known which requests stay unanswered, for a filter that asks.

use std::collections::VecDeque;
use std::time::Duration;

use bustap_dissectors::Turn;

use super::held::Held;
use crate::record::Record;
use crate::stats::{Fate, Stats};

const MOST_HELD: usize = 4096;
/// A late reply on a serial line comes within so many records, and one on a network within so long.
pub const LATE_RECORDS: u64 = 8;
const LATE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Lookahead {
    stats: Stats,
    /// Each with whether a reply to it may yet come.
    held: VecDeque<(Held, bool)>,
}

impl Lookahead {
    pub fn push(&mut self, record: &Record) {
        let step = self.stats.observe(record);
        self.held.push_back((Held::new(record), matches!(step.turn, Turn::Poll | Turn::Retry)));
        for outcome in step.outcomes.iter().filter(|outcome| outcome.fate != Fate::Unanswered) {
            if let Ok(index) = self.held.binary_search_by_key(&outcome.request, |(held, _)| held.number) {
                self.held[index].1 = false;
            }
        }
    }

    /// The next record that need not wait, and whether it is an unanswered request. `is_over` ends all waiting.
    pub fn pop(&mut self, is_over: bool) -> Option<(Held, bool)> {
        let ((first, is_open), (last, _)) = self.held.front().zip(self.held.back())?;
        let (first, last) = (first.record(), last.record());
        let is_unanswered = self.stats.unanswered.contains(first.number);
        let is_long_ago =
            first.times.zip(last.times).is_some_and(|(then, now)| now.start.saturating_sub(then.end) > LATE);
        let is_passed = first.channel.line().is_some() && last.number >= first.number + LATE_RECORDS;
        let is_settled = !is_open || is_passed || (is_unanswered && is_long_ago);
        (is_over || is_settled || self.held.len() > MOST_HELD)
            .then(|| self.held.pop_front())?
            .map(|(held, _)| (held, is_unanswered))
    }
}
