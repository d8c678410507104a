//! Keeps the records that the report may want: the first, the last, and those around anything notable.
//!
//! Findings are final only at the end, and a pipe cannot be read twice. So each record waits in a queue
//! until the doctor has had time to cite it, and the first faults of every kind are kept in any case.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bustap_dissectors::Note;
use rustc_hash::FxHashMap;

use crate::doctor::{Doctor, Finding};
use crate::record::{Record, Station};
use crate::session::Held;
use crate::stats::{Fate, Outcome};
use crate::stream::Mark;

/// How many records on each side of a notable one are kept.
const CONTEXT: u64 = 10;
/// How many at each end of the capture come before the unremarkable rest.
const EDGE: usize = 100;
/// Further notes must not crowd out the context of the findings.
const FIRST_NOTES: usize = 500;
const FIRST_OF_A_KIND: u8 = 8;
const MOST_KINDS: usize = 4096;
const MOST_NOTABLE: usize = 1 << 16;

const QUEUE_BYTES: usize = 4 << 20;
/// While less than this is kept, every record is; then the notable with their context; then those alone.
const KEEP_ALL_BELOW: usize = 12 << 20;
const KEEP_CONTEXT_BELOW: usize = 32 << 20;
const KEEP_NOTABLE_BELOW: usize = 48 << 20;

/// Why a record matters, the best reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reason {
    Cited,
    Annotated,
    FirstOfItsKind,
}

#[derive(Default)]
pub struct Archive {
    /// How many records it has been given.
    pub seen: u64,
    queue: VecDeque<Held>,
    queue_bytes: usize,
    kept: Vec<Held>,
    kept_bytes: usize,
    notable: BTreeMap<u64, Reason>,
    kinds: FxHashMap<(Option<Station>, &'static str), u8>,
    /// The doctor is asked again when this record leaves the queue.
    next_consultation: u64,
    notes: Vec<Note>,
}

impl Archive {
    pub fn observe(&mut self, record: &Record, doctor: &Doctor) {
        self.seen += 1;
        self.look_at(record, doctor.stats().outcomes());
        let held = Held::new(record);
        self.queue_bytes += held.weight();
        self.queue.push_back(held);
        while let Some(oldest) = self.queue.pop_front_if(|_| self.queue_bytes > QUEUE_BYTES) {
            if oldest.number >= self.next_consultation {
                self.next_consultation = oldest.number.midpoint(record.number);
                cited(&doctor.findings()).into_iter().for_each(|number| self.mark(number, Reason::Cited));
            }
            self.retire(oldest);
        }
    }

    fn look_at(&mut self, record: &Record, outcomes: &[Outcome]) {
        let (station, number) = (record.station, record.number);
        if is_annotated(record.marks) {
            self.mark(number, Reason::Annotated);
        }
        let mut notes = std::mem::take(&mut self.notes);
        record.notes(&mut notes);
        let damage = record.is_damaged().then(|| record.frame.status.name());
        notes
            .drain(..)
            .map(|note| note.code)
            .chain(damage)
            .for_each(|kind| self.count(station, kind, number));
        self.notes = notes;
        for outcome in outcomes.iter().filter(|outcome| outcome.fate == Fate::Unanswered) {
            self.count(outcome.station, "unanswered", outcome.request);
        }
    }

    fn count(&mut self, station: Option<Station>, kind: &'static str, number: u64) {
        if self.kinds.len() == MOST_KINDS {
            return;
        }
        let count = self.kinds.entry((station, kind)).or_default();
        if *count < FIRST_OF_A_KIND {
            *count += 1;
            self.mark(number, Reason::FirstOfItsKind);
        }
    }

    fn mark(&mut self, number: u64, reason: Reason) {
        if reason == Reason::Cited || self.notable.len() < MOST_NOTABLE {
            self.notable.entry(number).and_modify(|known| *known = reason.min(*known)).or_insert(reason);
        }
    }

    fn retire(&mut self, held: Held) {
        let weight = held.weight();
        self.queue_bytes -= weight;
        let is_near = |reach| {
            self.notable.range(held.number.saturating_sub(reach)..=held.number + reach).next().is_some()
        };
        let is_kept = match self.kept_bytes {
            ..KEEP_ALL_BELOW => true,
            KEEP_ALL_BELOW..KEEP_CONTEXT_BELOW => is_near(CONTEXT),
            KEEP_CONTEXT_BELOW..KEEP_NOTABLE_BELOW => is_near(0),
            _ => false,
        };
        if is_kept {
            self.kept_bytes += weight;
            self.kept.push(held);
        }
    }

    /// The records at hand, those that the report can least do without first.
    pub fn ranked(&self, findings: &[Finding]) -> Vec<&Held> {
        let all: BTreeMap<_, _> =
            self.kept.iter().chain(&self.queue).map(|held| (held.number, held)).collect();
        let with =
            |reason| self.notable.iter().filter(move |(_, own)| **own == reason).map(|(&number, _)| number);
        let around = |number: u64| number.saturating_sub(CONTEXT)..=number + CONTEXT;
        let centres: Vec<_> =
            cited(findings).into_iter().chain(with(Reason::Annotated).take(FIRST_NOTES)).collect();
        let order = (centres.iter().copied())
            .chain(centres.iter().filter_map(|number| all.get(number)?.reply_to))
            .chain(centres.iter().copied().flat_map(around))
            .chain(all.keys().take(EDGE).chain(all.keys().rev().take(EDGE)).copied())
            .chain(with(Reason::Annotated))
            .chain(with(Reason::FirstOfItsKind).flat_map(around))
            .chain(all.keys().copied());
        let mut taken = BTreeSet::new();
        order
            .filter_map(|number| all.get(&number).copied())
            .filter(|held| taken.insert(held.number))
            .collect()
    }
}

/// The records that the findings name: the first of each finding before the second of any.
pub fn cited(findings: &[Finding]) -> Vec<u64> {
    let all = findings.iter().chain(findings.iter().flat_map(|finding| &finding.symptoms));
    let mut records: Vec<_> = all.flat_map(|finding| finding.records.iter().copied().enumerate()).collect();
    records.sort_by_key(|&(rank, _)| rank);
    records.into_iter().map(|(_, number)| number).collect()
}

/// Whether the user has marked a record or written a note on it.
pub fn is_annotated(marks: &[(usize, Mark)]) -> bool {
    marks.iter().any(|(_, mark)| matches!(mark, Mark::Comment(_) | Mark::Bookmark))
}
