//! Which records are listed. A long capture is sifted a slice at a time, between keys.

use std::collections::VecDeque;
use std::ops::Range;

use super::analysis::Analysis;
use super::store::{Scratch, Store};
use super::work::Slice;
use crate::filter::{Changes, Filter, FilterError, Vocabulary};
use crate::record::Record;
use crate::session::LATE_RECORDS;

/// What the user has asked to see.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Criteria {
    pub filter: String,
    pub hides_repeats: bool,
}

impl Criteria {
    pub fn is_everything(&self) -> bool {
        self.filter.trim().is_empty() && !self.hides_repeats
    }
}

#[derive(Default)]
pub struct Sieve {
    filter: Option<Filter>,
    changes: Option<Changes>,
}

impl Sieve {
    pub fn new(criteria: &Criteria, vocabulary: &Vocabulary) -> Result<Self, FilterError> {
        let changes = criteria.hides_repeats.then(Changes::default);
        Ok(Self { filter: Some(Filter::parse(&criteria.filter, vocabulary)?), changes })
    }

    /// It must see every record, in order.
    pub fn passes(&mut self, record: &Record, is_unanswered: bool) -> bool {
        self.changes.as_mut().is_none_or(|changes| changes.is_new(record))
            && self.filter.as_mut().is_none_or(|filter| filter.matches_knowing(record, is_unanswered))
    }
}

#[derive(Default)]
pub struct Rows {
    criteria: Criteria,
    /// `None` if every record is listed.
    sieve: Option<Sieve>,
    matches: VecDeque<u64>,
    /// The first record that has not been sifted.
    next: u64,
    /// The records that may be listed.
    within: Range<u64>,
}

impl Rows {
    pub fn criteria(&self) -> &Criteria {
        &self.criteria
    }

    pub fn set_criteria(&mut self, criteria: Criteria, vocabulary: &Vocabulary) -> Result<(), FilterError> {
        if criteria != self.criteria {
            let sieve = Some(Sieve::new(&criteria, vocabulary)?).filter(|_| !criteria.is_everything());
            *self = Self { criteria, sieve, within: self.within.clone(), ..Self::default() };
        }
        Ok(())
    }

    pub fn confine(&mut self, within: Range<u64>) {
        self.matches.drain(..self.matches.partition_point(|&number| number < within.start));
        self.next = self.next.max(within.start);
        self.within = within;
    }

    /// `is_growing` says that more records will come.
    pub fn sift(&mut self, store: &Store, analysis: &Analysis, is_growing: bool, slice: &mut Slice) {
        let Some(sieve) = &mut self.sieve else { return };
        let mut scratch = Scratch::default();
        let end = match sieve.filter.as_ref().is_some_and(Filter::looks_ahead) {
            true if is_growing || analysis.next < self.within.end => {
                analysis.next.saturating_sub(LATE_RECORDS)
            }
            _ => self.within.end,
        };
        while self.next < end.min(self.within.end) && slice.goes_on() {
            let is_unanswered = analysis.is_unanswered(self.next);
            if store
                .record(self.next, &mut scratch)
                .is_some_and(|record| sieve.passes(&record, is_unanswered))
            {
                self.matches.push_back(self.next);
            }
            self.next += 1;
        }
    }

    /// The share of the records that has been sifted, while some are left.
    pub fn progress(&self) -> Option<f64> {
        let Range { start, end } = self.within;
        (self.sieve.is_some() && self.next < end)
            .then(|| self.next.saturating_sub(start) as f64 / (end - start).max(1) as f64)
    }

    pub fn len(&self) -> usize {
        self.count_before(self.within.end)
    }

    /// How many rows come before this record: its position, if it is listed.
    pub fn count_before(&self, number: u64) -> usize {
        let number = number.min(self.within.end);
        match self.sieve {
            Some(_) => self.matches.partition_point(|&listed| listed < number),
            None => number.saturating_sub(self.within.start) as usize,
        }
    }

    pub fn number_at(&self, position: usize) -> Option<u64> {
        let number = match self.sieve {
            Some(_) => *self.matches.get(position)?,
            None => self.within.start.checked_add(position as u64)?,
        };
        self.within.contains(&number).then_some(number)
    }

    pub fn contains(&self, number: u64) -> bool {
        self.number_at(self.count_before(number)) == Some(number)
    }
}
