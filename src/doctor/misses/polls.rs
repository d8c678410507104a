//! The requests of a capture, each with its circumstances and whether it was answered.

use std::hash::BuildHasher;
use std::time::Duration;

use bustap_dissectors::{Access, Role, Turn};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::record::{Record, Station};
use crate::stats::{Fate, MOST_STATIONS, Quality, Step};

/// Past this many, answered requests far from any miss are forgotten, and then the middle of the rest.
const MOST_POLLS: usize = 1 << 15;
const CONTEXT: usize = 64;
const MOST_SUMMARIES: usize = 1024;

#[derive(Clone, Copy)]
pub struct Poll {
    pub number: u64,
    pub station: Option<Station>,
    /// Equal for requests that ask the same.
    pub key: u64,
    /// Since the start of the capture.
    pub time: Option<Duration>,
    /// How long the line had been quiet, and how long the station.
    pub rest: Option<Duration>,
    pub own_rest: Option<Duration>,
    /// How many requests ago the station was last written to, and how long ago.
    pub since_write: Option<(u32, Option<Duration>)>,
    /// `None` until that is known, and if the reply was damaged.
    pub is_missed: Option<bool>,
}

#[derive(Default)]
struct History {
    last_reply: Option<Duration>,
    last_write: Option<(u32, Option<Duration>)>,
    /// The last request is a write, which counts once it has been answered.
    is_writing: bool,
}

#[derive(Default)]
pub struct Polls {
    pub all: Vec<Poll>,
    summaries: FxHashMap<u64, String>,
    stations: FxHashMap<Option<Station>, History>,
    last_end: Option<Duration>,
}

impl Polls {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        for outcome in step.outcomes {
            let recent = self.all.len().saturating_sub(1);
            let index = match self.all.last() {
                Some(last) if last.number == outcome.request => Ok(recent),
                _ => self.all.binary_search_by_key(&outcome.request, |poll| poll.number),
            };
            if let Ok(index) = index {
                self.all[index].is_missed =
                    (outcome.fate != Fate::Garbled).then_some(outcome.fate == Fate::Unanswered);
            }
        }
        if step.quality != Quality::Sound || step.turn == Turn::Echo {
            return;
        }
        let end = record.times.map(|times| times.end.saturating_sub(times.origin));
        let last_end = std::mem::replace(&mut self.last_end, end);
        if self.stations.len() == MOST_STATIONS && !self.stations.contains_key(&record.station) {
            return;
        }
        let history = self.stations.entry(record.station).or_default();
        if record.frame.role == Role::Response {
            history.last_reply = end;
            if std::mem::take(&mut history.is_writing) {
                history.last_write = Some((0, end));
            }
        } else if matches!(step.turn, Turn::Poll | Turn::Retry) {
            self.add(record, last_end);
        }
    }

    fn add(&mut self, record: &Record, last_end: Option<Duration>) {
        let mut asked = None;
        record.data(&mut |data| {
            asked = Some((data.space, data.access != Access::Ask, data.address, data.count))
        });
        let key = asked.map_or_else(
            || FxBuildHasher.hash_one(record.frame.bytes),
            |asked| FxBuildHasher.hash_one(asked),
        );
        if self.summaries.len() < MOST_SUMMARIES {
            self.summaries.entry(key).or_insert_with(|| {
                let mut summary = String::new();
                record.summary(&mut summary);
                summary.chars().take(100).collect()
            });
        }
        let time = record.times.map(|times| times.since_origin());
        let since = |then: Option<Duration>| Some(time?.saturating_sub(then?));
        let history = self.stations.entry(record.station).or_default();
        history.is_writing = asked.is_some_and(|(_, is_write, ..)| is_write);
        history.last_write = history.last_write.map(|(requests, then)| (requests.saturating_add(1), then));
        self.all.push(Poll {
            number: record.number,
            station: record.station,
            key,
            time,
            rest: since(last_end),
            own_rest: since(history.last_reply),
            since_write: history.last_write.map(|(requests, then)| (requests, since(then))),
            is_missed: None,
        });
        if self.all.len() > MOST_POLLS {
            self.thin_out();
        }
    }

    fn thin_out(&mut self) {
        let has_miss: Vec<_> = self
            .all
            .chunks(CONTEXT)
            .map(|polls| polls.iter().any(|poll| poll.is_missed == Some(true)))
            .collect();
        let mut index = 0;
        self.all.retain(|_| {
            let chunk = index / CONTEXT;
            index += 1;
            has_miss.get(chunk.saturating_sub(1)..chunk + 2).is_none_or(|near| near.contains(&true))
        });
        if self.all.len() > MOST_POLLS * 3 / 4 {
            self.all.drain(MOST_POLLS / 4..MOST_POLLS / 2);
        }
    }

    pub fn summary(&self, key: u64) -> Option<&str> {
        self.summaries.get(&key).map(String::as_str)
    }
}
