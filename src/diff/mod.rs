//! Compares how the bus behaves in two captures, whatever their lengths and kinds. See docs/diff.md.
//!
//! Each capture becomes a `behaviour`: a `survey` of its line, and a `habit` for each `request`. The other
//! files each look at the `pair` for one family of differences. As for the doctor, false alarms cost most.

mod answers;
mod behaviour;
mod difference;
mod habit;
mod likeness;
mod line;
mod pair;
mod request;
mod requests;
mod survey;
mod timing;
mod values;
mod writes;

pub use difference::Difference;

use crate::record::Record;
use crate::stats::Stats;
use behaviour::Behaviour;
use difference::{Rank, Side};
use pair::Pair;
use requests::Requests;

/// What is kept of one capture.
#[derive(Default)]
pub struct Study {
    stats: Stats,
    behaviour: Behaviour,
}

impl Study {
    pub fn observe(&mut self, record: &Record) {
        self.behaviour.observe(record, &self.stats.observe(record));
    }

    pub fn is_empty(&self) -> bool {
        self.stats.records == 0
    }

    /// Whether it had more different requests or values than are compared.
    pub fn is_cut_short(&self) -> bool {
        self.behaviour.is_cut_short
    }
}

/// The differences, the likeliest reason for a failure first.
pub fn compare(first: Study, second: Study) -> Vec<Difference> {
    let (pair, mut differences) = (Pair::new([first.behaviour, second.behaviour]), Vec::new());
    let mut has_symptoms = false;
    // Garbage has no requests to compare.
    let [first, second] =
        Side::BOTH.map(|side| (pair[side].requests > 0, pair[side].survey.protocol().is_some()));
    if first == second {
        answers::compare(&pair, &mut differences);
        has_symptoms = differences.iter().any(|difference| difference.rank == Rank::Symptom);
        let requests = Requests::new(&pair);
        requests.compare_failures(&mut differences);
        requests.compare_others(has_symptoms, &mut differences);
        if !requests.is_erratic {
            writes::compare(&pair, if has_symptoms { Rank::Cause } else { Rank::Write }, &mut differences);
        }
        timing::compare(&pair, &mut differences);
    }
    values::compare(&pair, &mut differences);
    let mut of_line = Vec::new();
    line::compare(&pair, has_symptoms, &mut of_line);
    differences.splice(..0, of_line);
    differences.sort_by_key(|difference| difference.rank);
    differences
}
