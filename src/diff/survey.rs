//! What a capture shows of the line as a whole: its settings, its protocols and its damage.

use std::collections::BTreeSet;
use std::net::IpAddr;

use bustap_dissectors::{Role, Severity, Turn};

use super::request::has_meaning;
use crate::record::Record;
use crate::stats::{Quality, Step};
use crate::stream::{Line, Vantage};

const MOST_COUNTED: usize = 32;

/// How often each of a few things was seen.
pub struct Counts<T>(Vec<(T, u64)>);

impl<T> Default for Counts<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy + PartialEq> Counts<T> {
    fn add(&mut self, item: T, count: u64) {
        match self.0.iter().position(|(known, _)| *known == item) {
            Some(at) => self.0[at].1 += count,
            None if self.0.len() < MOST_COUNTED => self.0.push((item, count)),
            None => {}
        }
    }

    pub fn main(&self) -> Option<T> {
        self.0.iter().max_by_key(|(_, count)| *count).map(|(item, _)| *item)
    }

    pub fn all(&self) -> impl Iterator<Item = T> {
        self.0.iter().map(|(item, _)| *item)
    }
}

/// A kind of fault in the records, with what was said of the first.
#[derive(Default)]
pub struct Faults {
    pub count: u64,
    pub example: Option<String>,
}

#[derive(Default)]
pub struct Survey {
    pub records: u64,
    /// By bytes.
    pub lines: Counts<(Line, Vantage)>,
    /// The titles, by sound frames.
    pub protocols: Counts<&'static str>,
    pub with_meaning: u64,
    /// The first two are enough to tell whether there are several.
    pub hosts: BTreeSet<IpAddr>,
    /// With the damaged ones.
    pub requests: u64,
    pub damaged: Faults,
    pub damaged_requests: Faults,
    pub echoes: Faults,
}

impl Survey {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        self.records += 1;
        if let Some(line) = record.channel.line() {
            self.lines.add((line, record.channel.vantage), record.frame.bytes.len() as u64);
        }
        if let Some(protocol) =
            record.protocol.filter(|_| step.quality == Quality::Sound && has_meaning(record))
        {
            self.protocols.add(protocol.info().title, 1);
            self.with_meaning += 1;
        }
        if self.hosts.len() < 2 {
            self.hosts.extend(record.station.and_then(|station| station.host));
        }
        let add = |faults: &mut Faults| {
            faults.count += 1;
            let note = || step.notes.iter().find(|note| note.severity > Severity::Info);
            faults.example = faults.example.take().or_else(|| Some(note()?.text.clone()));
        };
        let is_request = record.role() == Some(Role::Request);
        self.requests += u64::from(is_request && step.turn != Turn::Echo);
        if step.turn == Turn::Echo {
            add(&mut self.echoes);
        } else if record.is_damaged() && step.quality != Quality::Stray {
            add(&mut self.damaged);
            if is_request {
                add(&mut self.damaged_requests);
            }
        }
    }

    /// The protocol, unless its frames are so few that chance may have made them.
    pub fn protocol(&self) -> Option<&'static str> {
        self.protocols.main().filter(|_| 20 * self.with_meaning >= self.records)
    }
}
