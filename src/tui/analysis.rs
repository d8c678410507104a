//! What the records up to now add up to: statistics, findings, values and rates.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::kinds::Kinds;
use super::store::{Scratch, Store};
use super::values::Values;
use super::work::Slice;
use crate::doctor::{Doctor, Finding};
use crate::record::Record;
use crate::stats::StationRow;
use crate::stream::{FramingOptions, Line};

/// How often the station table and the findings are made anew while records keep coming.
const DIGEST_EVERY: Duration = Duration::from_millis(500);
/// Current rates are means over this time, which is sampled in steps.
const RATE_WINDOW: Duration = Duration::from_secs(5);
const RATE_STEP: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Default)]
pub struct Count {
    pub records: u64,
    pub bytes: u64,
}

pub struct Analysis {
    pub doctor: Doctor,
    pub values: Values,
    pub kinds: Kinds,
    pub stations: Vec<StationRow>,
    pub findings: Vec<Finding>,
    pub count: Count,
    pub damaged: u64,
    /// The protocols of good frames, and the last line settings.
    pub protocols: Vec<&'static str>,
    pub line: Option<Line>,
    /// The end of the latest record, since the start.
    pub latest: Option<Duration>,
    /// The first record that has not been looked at.
    pub next: u64,
    /// What had been counted by each of the last few moments.
    samples: VecDeque<(Duration, Count)>,
    /// When the table and the findings were made, and from the records before which.
    digested: Option<(Instant, u64)>,
}

impl Analysis {
    pub fn new(framing: &FramingOptions) -> Self {
        Self {
            doctor: Doctor::new(framing),
            values: Values::default(),
            kinds: Kinds::default(),
            stations: Vec::new(),
            findings: Vec::new(),
            count: Count::default(),
            damaged: 0,
            protocols: Vec::new(),
            line: None,
            latest: None,
            next: 0,
            samples: VecDeque::new(),
            digested: None,
        }
    }

    pub fn catch_up(&mut self, store: &Store, within: Range<u64>, slice: &mut Slice) {
        self.next = self.next.max(within.start);
        let mut scratch = Scratch::default();
        while self.next < within.end && slice.goes_on() {
            store.record(self.next, &mut scratch).inspect(|record| self.observe(record));
            self.next += 1;
        }
    }

    /// Makes the table and the findings anew if that is due, and says whether it was.
    pub fn digest(&mut self, is_final: bool) -> bool {
        let is_due =
            |(when, next): (Instant, u64)| next != self.next && (is_final || when.elapsed() >= DIGEST_EVERY);
        if !self.digested.is_none_or(is_due) {
            return false;
        }
        self.values.guess();
        self.digested = Some((Instant::now(), self.next));
        (self.stations, self.findings) = (self.doctor.stats().stations.rows(), self.doctor.findings());
        true
    }

    fn observe(&mut self, record: &Record) {
        self.doctor.observe(record);
        self.values.observe(record);
        self.kinds.observe(record);
        if let Some(times) = record.times {
            let time = times.end.saturating_sub(times.origin);
            self.latest = self.latest.max(Some(time));
            if self.samples.back().is_none_or(|(last, _)| time.saturating_sub(*last) >= RATE_STEP) {
                self.samples.push_back((time, self.count));
                self.samples.retain(|(then, _)| time.saturating_sub(*then) <= RATE_WINDOW);
            }
        }
        self.count.records += 1;
        self.count.bytes += record.frame.bytes.len() as u64;
        self.damaged += u64::from(record.is_damaged());
        self.line = record.channel.line();
        let is_new = |id: &&str| record.frame.is_ok() && !self.protocols.contains(id);
        self.protocols.extend(record.protocol_id().filter(is_new));
    }

    pub fn is_unanswered(&self, request: u64) -> bool {
        self.doctor.stats().unanswered.contains(request)
    }

    /// What came in the moments before `now`, and in how long a time.
    pub fn recent(&self, now: Duration) -> (Count, Duration) {
        let sample = self.samples.iter().find(|(then, _)| now.saturating_sub(*then) <= RATE_WINDOW);
        let before = sample.map_or(self.count, |(_, count)| *count);
        let count =
            Count { records: self.count.records - before.records, bytes: self.count.bytes - before.bytes };
        (count, now.min(RATE_WINDOW))
    }

    /// The findings, each followed by its symptoms, and whether it is one of those.
    pub fn listed_findings(&self) -> impl Iterator<Item = (&Finding, bool)> {
        self.findings.iter().flat_map(|finding| {
            [(finding, false)].into_iter().chain(finding.symptoms.iter().map(|symptom| (symptom, true)))
        })
    }
}
