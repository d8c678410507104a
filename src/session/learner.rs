//! Decides when to infer a rule from the records that go by, and whether to switch to it.

use std::thread::{self, JoinHandle};

use bustap_dissectors::infer::Rule;

use super::sampler::Sampler;
use crate::record::Record;
use crate::stream::Pace;

/// A source that can pause is first examined at this size, and again whenever the sample has grown by half.
const FIRST_ATTEMPT: usize = 160;
/// A rule that explains this share of the traffic is left alone, unless it came from a small sample.
const GOOD_ENOUGH: f64 = 0.97;
const SMALL_SAMPLE: usize = 4096;
/// The difference in coverage that makes one rule better than another.
const MARGIN: f64 = 0.03;
/// Each rule stays in memory, for the records that it has cut.
const MOST_RULES: usize = 12;
/// The bytes that are let by after a full sample. In a file, each vain attempt makes it more, to keep up the speed.
const FIRST_REST: usize = 1 << 16;
const BACK_OFF: usize = 32;

struct Attempt {
    thread: JoinHandle<Option<Rule>>,
    size: usize,
    coverage_to_beat: f64,
}

pub struct Learner {
    pace: Pace,
    sampler: Sampler,
    next_attempt: usize,
    attempt: Option<Attempt>,
    rest: usize,
    resting: usize,
    /// For each rule so far, the size of its sample.
    bases: Vec<usize>,
}

impl Learner {
    pub fn new(pace: Pace) -> Self {
        let (sampler, bases) = Default::default();
        Self {
            pace,
            sampler,
            next_attempt: FIRST_ATTEMPT,
            attempt: None,
            rest: FIRST_REST,
            resting: 0,
            bases,
        }
    }

    #[inline]
    pub fn observe(&mut self, record: &Record) {
        match self.resting {
            0 => self.sampler.observe(record),
            resting => self.resting = resting.saturating_sub(record.frame.bytes.len()),
        }
    }

    /// The rule for the start of a file, whose records are yet to go by.
    pub fn examine_head(&mut self, head: &Sampler) -> Option<Rule> {
        let rule = head.is_unknown().then(|| Rule::infer(&head.sample).ok()).flatten();
        self.bases.extend(rule.as_ref().map(|_| head.seen()));
        self.next_attempt = self.next_attempt.max(head.seen() * 3 / 2);
        if head.is_full() {
            self.start_over(head.is_unknown() && rule.is_none());
        }
        rule
    }

    /// A better rule than the one in use, once one has been found. It is sought on another thread, which only
    /// a file waits for.
    #[inline]
    pub fn poll(&mut self) -> Option<Rule> {
        let is_due =
            self.sampler.is_full() || (self.pace != Pace::Stored && self.sampler.seen() >= self.next_attempt);
        if is_due && self.attempt.is_none() {
            self.begin();
        }
        let attempt =
            self.attempt.take_if(|attempt| self.pace == Pace::Stored || attempt.thread.is_finished())?;
        let rule =
            attempt.thread.join().ok().flatten().filter(|rule| rule.coverage > attempt.coverage_to_beat);
        if let Some(rule) = &rule {
            self.bases.push(attempt.size);
            self.sampler.assume_coverage(rule.coverage);
        }
        if self.sampler.is_full() && attempt.size == self.sampler.seen() {
            self.start_over(rule.is_none());
        }
        rule
    }

    fn begin(&mut self) {
        let (size, coverage) = (self.sampler.seen(), self.sampler.coverage());
        self.next_attempt = size * 3 / 2;
        let is_outgrown = self.bases.last().is_some_and(|&basis| basis < SMALL_SAMPLE && size >= 4 * basis);
        if self.bases.len() < MOST_RULES
            && self.sampler.is_unknown()
            && (is_outgrown || coverage < GOOD_ENOUGH)
        {
            let sample = self.sampler.sample.clone();
            let thread = thread::Builder::new().spawn(move || Rule::infer(&sample).ok());
            let coverage_to_beat = coverage + if is_outgrown { -MARGIN } else { MARGIN };
            self.attempt = thread.ok().map(|thread| Attempt { thread, size, coverage_to_beat });
        }
        if self.attempt.is_none() && self.sampler.is_full() {
            self.start_over(false);
        }
    }

    fn start_over(&mut self, was_vain: bool) {
        if was_vain && self.pace != Pace::Live {
            self.rest = self.rest.saturating_mul(BACK_OFF);
        }
        (self.sampler, self.resting, self.next_attempt) = (Sampler::default(), self.rest, usize::MAX);
    }
}
