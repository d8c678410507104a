//! What a capture shows of how a bus behaves, gathered in one pass and in bounded memory.

use std::borrow::Cow;
use std::collections::{BTreeMap, VecDeque};

use bustap_dissectors::{Note, Reading, Role, Severity, Turn, code};
use rustc_hash::FxHashMap;

use super::habit::{Habit, Reception, Steady};
use super::request::{Content, Request, has_meaning};
use super::survey::Survey;
use crate::record::{Record, Station};
use crate::stats::{Fate, MOST_STATIONS, Outcome, Quality, Spread, Step};
use crate::stream::{Channel, Delivery, LinkId, Time, Vantage, Wire};

/// Further kinds of request, and further values, are not compared.
const MOST_HABITS: usize = 4096;
const MOST_VALUES: usize = 65_536;
/// So many of the last requests can still be answered.
const MOST_RECENT: usize = 20_000;

#[derive(Default)]
pub struct Pace {
    pub latency: Spread,
    /// From a request to the same one again.
    pub period: Spread,
    /// From the last reply on the bus to a request.
    pub rest: Spread,
    /// From a request without a reply to the next.
    pub patience: Spread,
    pub longest_reply: usize,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ValueName {
    pub station: Option<Station>,
    pub is_written: bool,
    pub name: Cow<'static, str>,
}

#[derive(Default)]
pub struct Behaviour {
    pub survey: Survey,
    /// In the order of their first coming.
    pub habits: Vec<Habit>,
    pub requests: u64,
    pub paces: BTreeMap<Option<Station>, Pace>,
    /// Each with the number of its first record.
    pub values: FxHashMap<ValueName, (u64, Steady<Reading>)>,
    pub is_cut_short: bool,
    indices: FxHashMap<Request, usize>,
    /// The record number and the habit of each.
    recent: VecDeque<(u64, usize)>,
    last_reply: Option<(LinkId, Time)>,
    /// In no known protocol, what was sent last and has had no reply yet.
    unanswered: Option<(LinkId, usize)>,
    readings: Vec<Reading>,
}

impl Behaviour {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        self.survey.observe(record, step);
        step.outcomes.iter().for_each(|outcome| self.settle(outcome, record, step.notes));
        let is_framed = record.protocol.is_some() && (step.quality == Quality::Sound || !record.is_damaged());
        if !is_framed || matches!(step.turn, Turn::Scan | Turn::Echo | Turn::Padding) {
            return;
        }
        match record.frame.role {
            Role::Other if !has_meaning(record) => self.unpaired(record),
            Role::Response => self.reply(record),
            role => {
                let Some(habit) = self.request(record) else { return };
                habit.is_aside = role == Role::Other;
                habit.is_owed_reply |= matches!(step.turn, Turn::Poll | Turn::Retry);
            }
        }
        self.add_values(record);
    }

    /// Where a program's own side was recorded, the direction alone pairs the frames.
    fn unpaired(&mut self, record: &Record) {
        let link = record.channel.link;
        let awaited = self.unanswered.take_if(|(asked_on, _)| *asked_on == link).map(|(_, index)| index);
        let wire = direction(record.channel);
        if let Some(habit) = awaited.map(|index| &mut self.habits[index]) {
            habit.tally.0
                [if wire == Wire::Second { Reception::Answered } else { Reception::Unanswered } as usize] +=
                1;
            if wire == Wire::Second {
                habit.add_reply(record);
            }
        }
        if wire != Wire::Second
            && let Some(habit) = self.request(record)
        {
            (habit.is_aside, habit.is_owed_reply) = (wire == Wire::Shared, wire == Wire::First);
            self.unanswered =
                self.recent.back().filter(|_| wire == Wire::First).map(|&(_, index)| (link, index));
        }
    }

    fn request(&mut self, record: &Record) -> Option<&mut Habit> {
        let (request, place) = (Request::of(record), self.requests);
        self.requests += 1;
        let index = match self.indices.get(&request) {
            Some(&index) => index,
            None if self.habits.len() == MOST_HABITS => {
                self.is_cut_short = true;
                return None;
            }
            None => {
                self.indices.insert(request.clone(), self.habits.len());
                let wording = request.wording(record);
                self.habits.push(Habit::new(request, wording, place));
                self.habits.len() - 1
            }
        };
        if let Some(&(_, before)) = self.recent.back().filter(|(_, before)| *before != index) {
            self.habits[before].next.add(index);
        }
        if self.recent.len() == MOST_RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back((record.number, index));
        let start = record.times.map(|times| times.start);
        let since = |then: Option<Time>| start?.checked_sub(then?);
        let period = since(std::mem::replace(&mut self.habits[index].last_time, start));
        let rest = since(
            self.last_reply.take().filter(|(link, _)| *link == record.channel.link).map(|(_, end)| end),
        );
        if let Some(pace) = self.pace(record.station) {
            period.into_iter().for_each(|period| pace.period.add(period));
            rest.into_iter().for_each(|rest| pace.rest.add(rest));
        }
        let habit = &mut self.habits[index];
        let is_bare = habit.request.is_read() || !has_meaning(record);
        habit.repeat(place, || if is_bare { None } else { Content::of(record) });
        Some(habit)
    }

    fn reply(&mut self, record: &Record) {
        // A log that gives whole seconds has no latencies, and shows no rests either.
        self.last_reply =
            record.times.filter(|_| record.latency.is_some()).map(|times| (record.channel.link, times.end));
        if let Some(pace) = self.pace(record.station) {
            pace.longest_reply = pace.longest_reply.max(record.frame.bytes.len());
        }
    }

    fn pace(&mut self, station: Option<Station>) -> Option<&mut Pace> {
        (self.paces.len() < MOST_STATIONS || self.paces.contains_key(&station))
            .then(|| self.paces.entry(station).or_default())
    }

    fn settle(&mut self, outcome: &Outcome, record: &Record, notes: &[Note]) {
        if let Some((wait, pace)) = outcome.wait.zip(self.pace(outcome.station)) {
            match outcome.fate {
                Fate::Unanswered => pace.patience.add(wait),
                Fate::Garbled => {}
                _ => pace.latency.add(wait),
            }
        }
        let Ok(at) = self.recent.binary_search_by_key(&outcome.request, |(number, _)| *number) else {
            return;
        };
        let habit = &mut self.habits[self.recent[at].1];
        let reception = match outcome.fate {
            Fate::Unanswered => Reception::Unanswered,
            Fate::Garbled => Reception::Garbled,
            Fate::AnsweredLate => return,
            fate => {
                let unanswered = &mut habit.tally.0[Reception::Unanswered as usize];
                *unanswered = unanswered.saturating_sub((fate == Fate::AnsweredSlowly).into());
                let complaint = notes.iter().find_map(|note| Some((complaint(note)?, note)));
                match complaint {
                    Some((_, note)) => habit.reason = reason(&note.text).into(),
                    None => habit.add_reply(record),
                }
                complaint.map_or(Reception::Answered, |(reception, _)| reception)
            }
        };
        habit.tally.0[reception as usize] += 1;
    }

    fn add_values(&mut self, record: &Record) {
        record.readings_or_raw(&mut self.readings);
        for mut reading in self.readings.drain(..) {
            let is_written = record.frame.role == Role::Request;
            let name =
                ValueName { station: record.station, is_written, name: std::mem::take(&mut reading.name) };
            if self.values.len() < MOST_VALUES || self.values.contains_key(&name) {
                reading.span = 0..0;
                self.values.entry(name).or_insert((record.number, Steady::Unseen)).1.add(reading);
            } else {
                self.is_cut_short = true;
            }
        }
    }

    pub fn finish(&mut self) {
        // One damaged reply says nothing of its request, and may be the end of the capture.
        let tallies = self.habits.iter_mut().map(|habit| &mut habit.tally);
        tallies.filter(|tally| tally.total() == 1).for_each(|tally| tally.0[Reception::Garbled as usize] = 0);
        // The last request is still open. It counts as unanswered if no other was ever answered.
        if !self.has_replies() {
            let open = self.habits.iter_mut().filter(|habit| habit.is_owed_reply && habit.tally.total() == 0);
            open.for_each(|habit| habit.tally.0[Reception::Unanswered as usize] = 1);
        }
    }

    pub fn has_replies(&self) -> bool {
        self.habits.iter().any(|habit| {
            habit.tally.total() > habit.tally.of(Reception::Unanswered) + habit.tally.of(Reception::Garbled)
        })
    }

    /// Makes its stations those of a serial bus, so that a gateway can be compared with one.
    pub fn forget_host(&mut self) {
        let forget = |station: Option<Station>| {
            Some(Station { host: None, ..station? }).filter(|station| *station != Station::default())
        };
        self.habits.iter_mut().for_each(|habit| habit.request.station = forget(habit.request.station));
        self.paces = std::mem::take(&mut self.paces)
            .into_iter()
            .map(|(station, pace)| (forget(station), pace))
            .collect();
        let values = std::mem::take(&mut self.values).into_iter();
        self.values = values
            .map(|(name, value)| (ValueName { station: forget(name.station), ..name }, value))
            .collect();
    }
}

/// `First` for what a program or client sent, `Second` for what it received, and `Shared` if that is not known.
fn direction(channel: &Channel) -> Wire {
    match channel.endpoints().map(|ends| ends.sender) {
        Some(Some(Role::Request)) => Wire::First,
        Some(Some(Role::Response)) => Wire::Second,
        None if channel.vantage == Vantage::Usb => channel.wire,
        None if channel.delivery == Delivery::Messages && !channel.vantage.is_probe() => channel.wire,
        _ => Wire::Shared,
    }
}

/// A note may name the request before a colon.
fn reason(note: &str) -> &str {
    note.rsplit(": ").next().unwrap_or(note)
}

fn complaint(note: &Note) -> Option<Reception> {
    match note.code {
        code::EXCEPTION => Some(Reception::Refused),
        code::DEVICE_FAULT | code::DP_STARTUP | code::DP_DIAGNOSIS if note.severity > Severity::Info => {
            Some(Reception::Faulted)
        }
        _ => None,
    }
}
