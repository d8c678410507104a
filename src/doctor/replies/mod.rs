//! Requests that were followed by something other than their good reply.
//!
//! `sight` says what came back, by `likeness` and with the help of `trial`; `rules` names the cause.

mod likeness;
mod rules;
mod sight;
mod trial;
mod wording;

use std::collections::BTreeMap;

use bustap_dissectors::{Role, Severity, Turn};
use rustc_hash::FxHashMap;

use super::exchange::{Exchange, Medium, Part, Witness};
use super::finding::{Evidence, Finding, out_of, quoted, severity_of, share};
use super::kind::Kind;
use super::structure::Bursts;
use crate::record::Station;
use crate::stats::MOST_STATIONS;
use rules::Fact;
use sight::Returned;
pub use sight::Sight;
use wording::Case;

/// The share from which something is the rule, and no longer the exception.
const MOSTLY: f64 = 0.7;
/// Repairs are slow. After so many for one station, its usual sight is taken for granted.
const MOST_SEARCHES: u64 = 400;

#[derive(Clone, Default)]
struct Group {
    exchanges: Evidence,
    /// The damaged records in them.
    damage: Evidence,
    bursts: Bursts,
    example: String,
}

#[derive(Clone, Default)]
struct Tally {
    requests: u64,
    good: u64,
    groups: BTreeMap<Sight, Group>,
}

impl Tally {
    fn count(&self, is_such: impl Fn(Sight) -> bool) -> u64 {
        self.groups.iter().filter(|(sight, _)| is_such(**sight)).map(|(_, group)| group.exchanges.count).sum()
    }

    fn spoiled(&self) -> u64 {
        self.count(|sight| sight != Sight::Strays)
    }
}

#[derive(Clone, Default)]
pub struct Replies {
    stations: FxHashMap<Option<Station>, Tally>,
    /// The loose bytes of the last exchange.
    earlier: Vec<u8>,
    /// Good replies that a program logged in several reads.
    in_pieces: Evidence,
    is_logged: bool,
    logger_answers: bool,
    medium: Medium,
}

/// What is left to say once the replies have been explained.
#[derive(Default)]
pub struct Rest {
    /// The damage that only noise explains.
    pub noise: Evidence,
    /// Most of what came back has a cause, so it says nothing of the line settings.
    pub is_explained: bool,
}

impl Replies {
    /// What came back, if it was not just the reply. `is_over` says that no more of it is to come.
    pub fn examine(&mut self, exchange: &Exchange, is_over: bool) -> Option<Sight> {
        let is_loggers_reply = |part: &Part| part.witness == Witness::Sender && part.role == Role::Response;
        self.logger_answers |= exchange.parts.iter().any(is_loggers_reply);
        let earlier = std::mem::take(&mut self.earlier);
        let request = exchange.request()?;
        if self.stations.len() == MOST_STATIONS && !self.stations.contains_key(&request.station) {
            return None;
        }
        (self.is_logged, self.medium) = (request.witness != Witness::Tap, request.medium);
        let tally = self.stations.entry(request.station).or_default();
        tally.requests += 1;
        let sent = exchange.bytes_of(request);
        let reply = exchange.returned().find(|part| part.is_sound() && part.turn == Turn::Answer);
        if let Some(reply) = reply.filter(|reply| reply.station == request.station) {
            tally.good += 1;
            if reply.reads > 1 && reply.witness == Witness::Receiver {
                self.in_pieces.add(reply.number);
            }
            if exchange.parts.len() == 2 && !exchange.has_wrong_size() {
                tally.groups.values_mut().for_each(|group| group.bursts.forget(sent));
                return None;
            }
        }
        let (returned, spoiled) = (Returned::new(exchange, request), tally.spoiled());
        let mut sight = returned.sight(&earlier, spoiled < MOST_SEARCHES)?;
        if !is_over && matches!(sight, Sight::Cut | Sight::LacksLast | Sight::Garbage | Sight::Strays) {
            return None;
        }
        if spoiled >= MOST_SEARCHES && sight >= Sight::Cut && sight != Sight::Strays {
            let is_usual = |group: &Group| share(group.exchanges.count, spoiled) >= MOSTLY;
            sight = tally.groups.iter().find(|(_, group)| is_usual(group)).map_or(sight, |(usual, _)| *usual);
        }
        let group = tally.groups.entry(sight).or_default();
        let first = exchange.returned().find(|part| reply.is_none() || !part.is_sound());
        let first = first.or(exchange.returned().next())?;
        group.exchanges.add(first.number);
        let mut damage = exchange.returned().filter(|part| part.is_damage());
        let first_damage = damage.next().into_iter();
        first_damage
            .chain(damage.filter(|part| part.protocol.is_some()))
            .for_each(|part| group.damage.add(part.number));
        group.bursts.add(sent, &returned.loose);
        if group.example.is_empty() {
            let start = exchange.returned().next().map_or(request.span.end, |first| first.span.start);
            let back = &exchange.bytes[start..];
            group.example = format!("Sent {}; got {}.", quoted(sent), quoted(back));
        }
        self.earlier = returned.loose;
        Some(sight)
    }

    /// `other_damage` counts the damaged frames that did not follow a request.
    pub fn findings(&self, other_damage: u64, out: &mut Vec<Finding>) -> Rest {
        let mut stations: Vec<_> =
            self.stations.iter().filter(|(_, tally)| !tally.groups.is_empty()).collect();
        stations.sort_by_key(|(station, _)| **station);
        let total = |of: fn(&Tally) -> u64| self.stations.values().map(of).sum::<u64>();
        let totals = Totals { good: total(|tally| tally.good), spoiled: total(Tally::spoiled), other_damage };
        let (mut rest, mut explained, mut found) = (Rest::default(), 0, Vec::<Finding>::new());
        for (&station, tally) in stations {
            // The commonest sight of a cause speaks for the others.
            let mut groups: Vec<_> = tally.groups.iter().collect();
            groups.sort_by_key(|(_, group)| std::cmp::Reverse(group.exchanges.count));
            let causes: Vec<_> = groups
                .into_iter()
                .filter_map(|(&sight, group)| {
                    Some((rules::cause(sight, |fact| self.holds(fact, sight, tally, &totals))?, sight, group))
                })
                .collect();
            for (index, &(kind, sight, group)) in causes.iter().enumerate() {
                if kind == Kind::LineNoise {
                    rest.noise.merge(&group.damage);
                    continue;
                }
                explained += if (kind, sight) == (Kind::WrongReply, Sight::Garbage) {
                    0
                } else {
                    group.exchanges.count
                };
                if causes[..index].iter().any(|(earlier, ..)| *earlier == kind) {
                    continue;
                }
                let mut evidence = Evidence::default();
                causes
                    .iter()
                    .filter(|(own, ..)| *own == kind)
                    .for_each(|(.., group)| evidence.merge(&group.exchanges));
                let (requests, example) = (tally.requests, &group.example);
                let repeats =
                    sight >= Sight::OtherChecksum && kind != Kind::DuplicateAddress && group.bursts.repeat();
                let severity = match kind {
                    Kind::DuplicateAddress | Kind::TwoMasters => Severity::Error,
                    Kind::UnknownProtocol => Severity::Info,
                    Kind::Echo => severity_of(evidence.count, requests).min(Severity::Warning),
                    _ => severity_of(evidence.count, requests),
                };
                found.push(
                    Case { station, sight, evidence: &evidence, requests, example, repeats }
                        .finding(kind, severity),
                );
            }
        }
        out.extend(found);
        if self.in_pieces.count > 0 {
            let text =
                format!("{} came in several reads.", out_of(self.in_pieces.count, totals.good, "good reply"));
            out.push(Finding::new(Kind::ShortRead, Severity::Info, &self.in_pieces, text).advising_only(
                "The device does nothing wrong, but many masters take each read for a frame, and report a checksum \
                 error or a timeout. If this one does, make it wait for the whole reply.",
            ));
        }
        Rest { is_explained: explained * 2 > totals.spoiled, ..rest }
    }

    fn holds(&self, fact: Fact, sight: Sight, tally: &Tally, all: &Totals) -> bool {
        let group = &tally.groups[&sight];
        let count = group.exchanges.count;
        let is_mostly = |part, whole| share(part, whole) >= MOSTLY;
        match fact {
            // In a log, one bad exchange is the complaint.
            Fact::Habit => {
                (count >= 3 || self.is_logged)
                    && (is_mostly(count, tally.requests)
                        || is_mostly(count, all.spoiled + all.other_damage)
                        || (count >= 8 && share(count, tally.spoiled()) >= 0.9))
            }
            Fact::Repeats => group.bursts.repeat() || (sight == Sight::Extra && group.bursts.are_alike()),
            Fact::Checksum => group.bursts.have_checksums(),
            Fact::Flood => group.bursts.are_flooded(),
            Fact::Network => self.medium == Medium::Network,
            Fact::Logged => self.is_logged,
            Fact::Leftovers => tally.count(|sight| sight == Sight::Leftover) * 4 >= count,
            Fact::GoodReplies => tally.good > 0,
            Fact::LoggerAnswers => self.logger_answers,
            Fact::LineIsGood => {
                let (good, spoiled) = (all.good - tally.good, all.spoiled - tally.spoiled());
                let are_requests_good =
                    !self.is_logged && all.other_damage * 4 <= count && !group.bursts.repeat();
                if good + spoiled == 0 { are_requests_good } else { good >= 3 && spoiled * 3 <= good }
            }
            Fact::Collides => {
                let collided = tally.count(|sight| matches!(sight, Sight::BadCheck | Sight::Garbage));
                collided >= 3 && is_mostly(collided, tally.requests)
            }
        }
    }
}

/// Of all stations.
struct Totals {
    good: u64,
    spoiled: u64,
    other_damage: u64,
}
