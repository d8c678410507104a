//! A master that does nothing but ask whether one station is there is waiting for it, not searching.

use bustap_dissectors::{Severity, Turn};

use crate::doctor::finding::{Evidence, Finding, counted, subject};
use crate::doctor::kind::Kind;
use crate::record::{Record, Station};
use crate::stats::{Quality, Step};

const FEWEST_CALLS: u64 = 3;

#[derive(Clone, Default)]
pub struct Calls {
    records: Evidence,
    station: Option<Station>,
    has_other_traffic: bool,
}

impl Calls {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        match step.turn {
            Turn::Scan if self.records.count == 0 || self.station == record.station => {
                self.station = record.station;
                self.records.add(record.number);
            }
            Turn::Echo | Turn::Padding => {}
            _ => self.has_other_traffic |= step.quality != Quality::Stray,
        }
    }

    pub fn finding(&self) -> Option<Finding> {
        (self.records.count >= FEWEST_CALLS && !self.has_other_traffic).then(|| {
            let calls = counted(self.records.count, "time");
            let text = format!(
                "{} never answered: it was asked {calls} whether it is there.",
                subject(self.station)
            );
            Finding::new(Kind::SilentStation, Severity::Error, &self.records, text).at(self.station)
        })
    }
}
