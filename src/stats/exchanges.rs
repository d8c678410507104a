//! Follows each request to its fate.

use std::collections::VecDeque;
use std::time::Duration;

use bustap_dissectors::{Detection, Role, Turn};
use rustc_hash::FxHashMap;

use super::echo::Echoes;
use super::{Quality, Timing};
use crate::record::{Record, Station};
use crate::stream::{Delivery, LinkId, Mark, Time, Wire};

/// Past this many serial links, what they were waiting for is forgotten.
const MOST_BUSES: usize = 256;
/// Past this many open requests on a network, the oldest counts as unanswered.
const MOST_OPEN: usize = 16_384;
/// On a network a request is overdue after this long, plus twice the slowest reply so far.
const NETWORK_WAIT: Duration = Duration::from_secs(1);
/// A client that logs two requests closer than this has not given up on the first.
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(250);
/// Fewer bytes than this are not what is left of a reply.
const SHORTEST_REMAINS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Answered,
    /// What came back was damaged.
    Garbled,
    /// The master moved on, or on a network the request is overdue.
    Unanswered,
    /// Reported as unanswered before; the reply came when the master had given up.
    AnsweredLate,
    /// Reported as unanswered before, but the client was still waiting.
    AnsweredSlowly,
}

/// What became of a request.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub fate: Fate,
    pub station: Option<Station>,
    /// The record number of the request.
    pub request: u64,
    /// From the end of the request to the start of the record that settled it.
    pub wait: Option<Duration>,
}

#[derive(Clone, Copy)]
struct Request {
    number: u64,
    link: LinkId,
    station: Option<Station>,
    end: Option<Time>,
    is_coarse: bool,
}

impl Request {
    fn of(record: &Record) -> Self {
        let end = record.times.map(|times| times.end);
        Self {
            number: record.number,
            link: record.channel.link,
            station: record.station,
            end,
            is_coarse: is_coarse(record),
        }
    }

    fn settle(self, fate: Fate, by: &Record) -> Outcome {
        let wait = by.times.zip(self.end).map(|(times, end)| times.start.saturating_sub(end));
        let wait = wait.filter(|_| !(self.is_coarse && is_coarse(by)));
        Outcome { fate, station: self.station, request: self.number, wait }
    }
}

/// The outcome for a reply whose request is no longer followed.
fn afterthought(fate: Fate, reply: &Record) -> Outcome {
    let request = reply.reply_to.unwrap_or(reply.number);
    Outcome { fate, station: reply.station, request, wait: reply.latency }
}

/// Whether it may come from a log that gives whole seconds, in which waits cannot be told.
fn is_coarse(record: &Record) -> bool {
    record.channel.delivery == Delivery::Messages
        && record.channel.line().is_some()
        && record.pieces.first().and_then(|piece| piece.time).is_some_and(|time| time.subsec_nanos() == 0)
}

fn is_for_networks(record: &Record) -> bool {
    record.protocol.is_some_and(|own| matches!(own.info().detection, Detection::On(_)))
}

fn follows_hole(record: &Record) -> bool {
    record.marks.iter().any(|(_, mark)| matches!(mark, Mark::Lost(_)))
}

#[derive(Default)]
pub struct Exchanges {
    buses: FxHashMap<LinkId, Bus>,
    network: Network,
}

impl Exchanges {
    /// Adds the outcomes that the record brings, and returns its true turn.
    pub fn follow(
        &mut self,
        record: &Record,
        quality: Quality,
        timing: &Timing,
        outcomes: &mut Vec<Outcome>,
    ) -> Turn {
        if record.channel.line().is_none() {
            self.network.follow(record, quality, outcomes);
            return record.frame.turn;
        }
        if self.buses.len() > MOST_BUSES {
            self.buses.clear();
        }
        self.buses.entry(record.channel.link).or_default().follow(record, quality, timing, outcomes)
    }
}

/// A serial master waits for one reply at a time.
#[derive(Default)]
struct Bus {
    awaited: Option<Request>,
    /// Bytes that may have been the reply.
    unexplained: usize,
    echoes: Echoes,
}

impl Bus {
    fn follow(
        &mut self,
        record: &Record,
        quality: Quality,
        timing: &Timing,
        outcomes: &mut Vec<Outcome>,
    ) -> Turn {
        if follows_hole(record) {
            self.awaited = None;
        }
        let turn = match quality {
            Quality::Sound if record.channel.wire == Wire::Shared && record.frame.turn != Turn::Padding => {
                self.echoes.correct(record, || timing.error())
            }
            _ => record.frame.turn,
        };
        let is_sound = quality == Quality::Sound;
        match turn {
            Turn::Echo | Turn::Padding | Turn::Sequel => {}
            _ if quality == Quality::Stray => {}
            // Only a transaction id can pair a reply with an earlier request than the last.
            Turn::Answer
                if is_sound
                    && self.awaited.zip(record.reply_to).is_some_and(|(last, own)| own < last.number)
                    && is_for_networks(record) =>
            {
                let was_awaited = record.latency.is_some_and(|latency| latency < SHORTEST_TIMEOUT);
                outcomes.push(afterthought(
                    if was_awaited { Fate::AnsweredSlowly } else { Fate::AnsweredLate },
                    record,
                ));
            }
            Turn::Answer => {
                let fate = if is_sound { Fate::Answered } else { Fate::Garbled };
                outcomes.extend(self.awaited.take().map(|request| request.settle(fate, record)));
            }
            Turn::LateAnswer if is_sound => outcomes.push(afterthought(Fate::AnsweredLate, record)),
            Turn::Unasked if is_sound => {
                // The station has spoken, though not as was asked.
                self.awaited.take_if(|request| request.station == record.station);
            }
            _ if is_sound || record.frame.role == Role::Request && record.station.is_some() => {
                let fate =
                    if self.unexplained >= SHORTEST_REMAINS { Fate::Garbled } else { Fate::Unanswered };
                outcomes.extend(self.awaited.take().map(|request| request.settle(fate, record)));
                // A device is right to ignore a damaged request.
                let is_owed = is_sound && matches!(turn, Turn::Poll | Turn::Retry);
                (self.awaited, self.unexplained) = (is_owed.then(|| Request::of(record)), 0);
            }
            _ => self.unexplained += record.frame.bytes.len(),
        }
        turn
    }
}

/// Clients may have many requests open, and servers may answer them in any order.
#[derive(Default)]
struct Network {
    /// In the order of their numbers, each with whether it is still open.
    requests: VecDeque<(Request, bool)>,
    slowest: Duration,
}

impl Network {
    fn follow(&mut self, record: &Record, quality: Quality, outcomes: &mut Vec<Outcome>) {
        if follows_hole(record) {
            let on_link = self.requests.iter_mut().filter(|(request, _)| request.link == record.channel.link);
            on_link.for_each(|(_, is_open)| *is_open = false);
        }
        match record.frame.turn {
            Turn::Poll | Turn::Retry if quality == Quality::Sound => {
                self.requests.push_back((Request::of(record), true));
            }
            Turn::Answer | Turn::LateAnswer => outcomes.extend(self.answer(record, quality)),
            _ => {}
        }
        let patience = NETWORK_WAIT.saturating_add(self.slowest.saturating_mul(2));
        while let Some(&(request, is_open)) = self.requests.front() {
            if is_open {
                let outcome = request.settle(Fate::Unanswered, record);
                if self.requests.len() <= MOST_OPEN && outcome.wait.is_none_or(|wait| wait <= patience) {
                    break;
                }
                outcomes.push(outcome);
            }
            self.requests.pop_front();
        }
    }

    fn answer(&mut self, reply: &Record, quality: Quality) -> Option<Outcome> {
        let number = reply.reply_to?;
        let Ok(index) = self.requests.binary_search_by_key(&number, |(request, _)| request.number) else {
            self.slowest = self.slowest.max(reply.latency.unwrap_or_default());
            return Some(afterthought(Fate::AnsweredSlowly, reply));
        };
        let (request, is_open) = &mut self.requests[index];
        *is_open = false;
        self.slowest = self.slowest.max(reply.latency.unwrap_or_default());
        Some(request.settle(if quality == Quality::Sound { Fate::Answered } else { Fate::Garbled }, reply))
    }
}
