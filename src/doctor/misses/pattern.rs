//! What sets a station's missed requests apart from its answered ones.
//!
//! For a cause: nearly all misses fall in one class of requests, of which most are missed. Against it:
//! chance would sort them so more than once in a thousand times. Random misses thus get no cause.

use std::collections::BTreeMap;
use std::time::Duration;

use super::polls::{Poll, Polls};
use crate::doctor::finding::{counted, share};
use crate::doctor::kind::Cause;
use crate::stats::brief;

const FEWEST_MISSES: u64 = 3;
/// The logarithm of the odds against chance.
const CONVINCING: f64 = 7.0;
/// A master that leaves less than this is hasty by any device's measure.
const SHORT_REST: Duration = Duration::from_millis(8);

/// Missed and answered requests.
#[derive(Clone, Copy, Default)]
struct Count {
    missed: u64,
    answered: u64,
}

impl Count {
    fn add(&mut self, poll: &Poll) {
        *if poll.is_missed == Some(true) { &mut self.missed } else { &mut self.answered } += 1;
    }

    fn total(self) -> u64 {
        self.missed + self.answered
    }

    /// How many requests this class gets wrong, as a forecast of which of `all` are missed.
    fn errors(self, all: Self) -> u64 {
        self.answered + all.missed - self.missed
    }

    fn stands_out(self, all: Self, needed: f64) -> bool {
        // The hypergeometric chance of so many misses in a class of this size.
        let ln_choose =
            |n: u64, k: u64| (0..k.min(n - k)).map(|i| ((n - i) as f64 / (i + 1) as f64).ln()).sum::<f64>();
        self.missed >= FEWEST_MISSES
            && share(self.missed, all.missed) >= 0.8
            && share(self.missed, self.total()) >= 0.6
            && share(all.missed - self.missed, all.total() - self.total()) <= 0.15
            && ln_choose(all.total(), self.total())
                - ln_choose(all.missed, self.missed)
                - ln_choose(all.answered, self.answered)
                >= needed
    }
}

pub struct Pattern {
    pub cause: Cause,
    pub text: String,
    errors: u64,
}

/// The class of requests whose measure is at most `up_to`.
struct Split<T> {
    class: Count,
    up_to: T,
    /// The least measure above it.
    next: Option<T>,
}

fn best_split<T: Ord + Copy>(
    polls: &[Poll],
    all: Count,
    measure: impl Fn(&Poll) -> Option<T>,
) -> Option<Split<T>> {
    let mut measured: Vec<_> = polls.iter().filter_map(|poll| Some((measure(poll)?, poll))).collect();
    measured.sort_by_key(|(measure, _)| *measure);
    let (mut class, mut seen) = (Count::default(), 0);
    let splits = measured.chunk_by(|a, b| a.0 == b.0).map(|equal| {
        equal.iter().for_each(|(_, poll)| class.add(poll));
        seen += equal.len();
        Split { class, up_to: equal[0].0, next: measured.get(seen).map(|(measure, _)| *measure) }
    });
    splits.min_by_key(|split| split.class.errors(all)).filter(|split| split.class.stands_out(all, CONVINCING))
}

/// The patterns that fit best. Of several that fit equally, the likeliest is first.
pub fn find(polls: &[Poll], known: &Polls) -> Vec<Pattern> {
    let mut all = Count::default();
    polls.iter().for_each(|poll| all.add(poll));
    let hasty = too_soon(polls, all);
    let (very_hasty, hasty) = match hasty {
        Some((pattern, rest)) if rest <= SHORT_REST => (Some(pattern), None),
        hasty => (None, hasty.map(|(pattern, _)| pattern)),
    };
    let found = [after_write(polls, all), very_hasty, one_request(polls, all, known), hasty];
    let mut found: Vec<_> = found.into_iter().flatten().collect();
    let least = found.iter().map(|pattern| pattern.errors).min().unwrap_or(0);
    found.retain(|pattern| pattern.errors <= least + all.missed / 20);
    found
}

fn told(class: Count, all: Count) -> String {
    format!(
        "{} of {} were missed, and of the other {}, {}",
        class.missed,
        class.total(),
        all.total() - class.total(),
        all.missed - class.missed
    )
}

fn too_soon(polls: &[Poll], all: Count) -> Option<(Pattern, Duration)> {
    let of_line = best_split(polls, all, |poll| poll.rest).map(|split| (split, "the frame before"));
    let of_station = best_split(polls, all, |poll| poll.own_rest).map(|split| (split, "its last reply"));
    let (split, before) =
        of_line.into_iter().chain(of_station).min_by_key(|(split, _)| split.class.errors(all))?;
    let text = format!(
        "Of the requests that came within {} of {before}, {}. It needs more rest than that; {} was enough.",
        brief(split.up_to),
        told(split.class, all),
        brief(split.next?)
    );
    Some((Pattern { cause: Cause::TooSoon, text, errors: split.class.errors(all) }, split.up_to))
}

fn after_write(polls: &[Poll], all: Count) -> Option<Pattern> {
    let by_time = best_split(polls, all, |poll| poll.since_write?.1).map(|split| {
        let enough = split.next.map(|next| format!(" After {} it answered again.", brief(next)));
        (split.class, format!("within {} of", brief(split.up_to)), enough.unwrap_or_default())
    });
    let by_count = best_split(polls, all, |poll| Some(poll.since_write?.0)).map(|split| {
        (split.class, format!("up to {} after", counted(split.up_to.into(), "request")), String::new())
    });
    let (class, when, enough) =
        by_time.into_iter().chain(by_count).min_by_key(|(class, ..)| class.errors(all))?;
    // Whatever ends with the capture also follows its last write.
    let is_answered_later = polls.iter().rposition(|poll| poll.is_missed == Some(false))
        > polls.iter().position(|poll| poll.is_missed == Some(true));
    let text = format!("Of the requests that came {when} a write to it, {}.{enough}", told(class, all));
    is_answered_later.then(|| Pattern { cause: Cause::AfterWrite, text, errors: class.errors(all) })
}

fn one_request(polls: &[Poll], all: Count, known: &Polls) -> Option<Pattern> {
    let mut by_key = BTreeMap::<u64, Count>::new();
    polls.iter().for_each(|poll| by_key.entry(poll.key).or_default().add(poll));
    by_key.retain(|_, count| count.answered == 0 && count.missed >= 2);
    let class = Count { missed: by_key.values().map(|count| count.missed).sum(), answered: 0 };
    // A station that has fallen silent answers nothing, whatever is asked.
    let first_miss = polls.iter().position(|poll| poll.is_missed == Some(true))?;
    let answers_between = polls[first_miss..].chunk_by(|a, b| a.is_missed == b.is_missed).count() >= 3;
    let (&key, _) = by_key.iter().max_by_key(|(_, count)| count.missed)?;
    let more = if by_key.len() > 1 { format!(", and {} more", by_key.len() - 1) } else { String::new() };
    let text = format!("One request is never answered, while the others are: {}{more}.", known.summary(key)?);
    // There are few requests to choose from, so this takes less to convince.
    (answers_between && by_key.len() <= 3 && class.stands_out(all, CONVINCING - 4.1)).then(|| Pattern {
        cause: Cause::OneRequest,
        text,
        errors: class.errors(all),
    })
}
