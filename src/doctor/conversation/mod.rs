//! Who asks, who answers, and when.

mod account;
mod calls;

use std::time::Duration;

use bustap_dissectors::{Role, Severity, Turn};
use rustc_hash::FxHashMap;

use super::damage::Spread as Where;
use super::exchange::{Exchange, Medium, Witness};
use super::finding::{Evidence, Finding, counted, out_of, share, warning_if};
use super::kind::Kind;
use super::replies::Sight;
use crate::record::{Record, Station};
use crate::stats::{Fate, MOST_STATIONS, Outcome, Quality, Spread, Stats, Step, brief};
use crate::stream::{Delivery, Wire};
use account::Account;
use calls::Calls;

/// No master of a protocol that separates frames by silence has a timeout as short as this.
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(10);
/// The same for any protocol, where the reply does come.
const SHORTEST_VAIN_TIMEOUT: Duration = Duration::from_millis(20);
/// A master that moves on sooner than this, and never retries, is getting its replies.
const USUAL_TIMEOUT: Duration = Duration::from_millis(250);
/// This many addresses, each tried a few times in vain, are a search.
const FEWEST_SCANNED: usize = 8;

#[derive(Clone, Default)]
pub struct Conversation {
    accounts: FxHashMap<Option<Station>, Account>,
    /// Of the replies that came in time on a serial line.
    latency: Spread,
    requests: Evidence,
    retries: u64,
    answers: u64,
    unasked: Evidence,
    /// Some of the unasked replies have an address. A device without one may report by itself.
    has_addressed_unasked: bool,
    echoes: Evidence,
    /// An echo came on the other wire, which leaves no doubt.
    is_echo_certain: bool,
    needs_gap: bool,
    bytes: u64,
    /// The number of the last record that may have hidden a frame.
    last_damage: u64,
    /// The station whose answer was the last frame.
    just_answered: Option<Station>,
    /// Replies that came right after a request, and do not fit it.
    misfits: u64,
    /// The requests are those that the logging program sent, so it hears both sides.
    is_masters_log: bool,
    is_logged: bool,
    calls: Calls,
}

impl Conversation {
    pub fn settle(&mut self, outcome: &Outcome, record: &Record, step: &Step) {
        if outcome.fate == Fate::Answered && record.channel.line().is_some() {
            outcome.wait.into_iter().for_each(|wait| self.latency.add(wait));
        }
        if let Some(account) = self.accounts.get_mut(&outcome.station) {
            account.settle(outcome, record, step);
        }
    }

    /// Settles the request of an exchange that has had no good reply, now that it is known what came instead.
    pub fn close(&mut self, exchange: &Exchange, sight: Option<Sight>, is_last: bool) {
        let Some(request) =
            exchange.request().filter(|request| matches!(request.turn, Turn::Poll | Turn::Retry))
        else {
            return;
        };
        self.misfits += u64::from(sight == Some(Sight::Misfit));
        if exchange.failure.is_none() && !is_last {
            return;
        }
        let Some(account) = self.accounts.get_mut(&request.station) else { return };
        let is_missed = match exchange.failure {
            Some(failure) => sight.map_or(failure.outcome.fate == Fate::Unanswered, Sight::is_silence),
            // A master's log is shown because of how it ends, unless it has shown replies before.
            None if request.witness == Witness::Sender
                && account.replies + account.garbled + self.unasked.count == 0 =>
            {
                if sight.map_or(exchange.parts.len() > 1 && account.missed.count == 0, |sight| {
                    !sight.is_silence()
                }) {
                    return;
                }
                true
            }
            None => return,
        };
        if !is_missed {
            account.garbled += 1;
            account.reply_bytes += (exchange.bytes.len() - request.span.end) as u64;
            return;
        }
        account.miss(request.number);
        account.with_strays += u64::from(sight == Some(Sight::Strays) && self.answers == 0);
        // A master's own requests do not cut in, and on a network several may be open.
        let may_be_two = request.witness != Witness::Sender && request.medium == Medium::Line;
        if let Some(failure) = exchange.failure.filter(|failure| failure.is_overtaken && may_be_two) {
            account.overtake(&failure.outcome);
        }
    }

    pub fn has_replies(&self) -> bool {
        self.answers + self.unasked.count > 0
    }

    pub fn observe(&mut self, record: &Record, step: &Step) {
        self.bytes += record.frame.bytes.len() as u64;
        self.calls.observe(record, step);
        match step.quality {
            _ if step.turn == Turn::Padding => {}
            Quality::Sound => self.count(record, step),
            Quality::Stray => {}
            Quality::Damaged | Quality::Unexplained => {
                (self.last_damage, self.just_answered) = (record.number, None);
            }
        }
    }

    fn count(&mut self, record: &Record, step: &Step) {
        let is_serial = record.channel.line().is_some();
        let just_answered = self.just_answered.take();
        self.is_logged = Witness::of(record) != Witness::Tap;
        self.is_masters_log |= record.frame.role == Role::Request && Witness::of(record) == Witness::Sender;
        match step.turn {
            Turn::Poll | Turn::Retry => {
                self.requests.add(record.number);
                self.retries += u64::from(step.turn == Turn::Retry);
                self.needs_gap = record.protocol.is_some_and(|protocol| protocol.info().needs_gap);
                if self.accounts.len() < MOST_STATIONS || self.accounts.contains_key(&record.station) {
                    let account = self.accounts.entry(record.station).or_default();
                    account.requests += 1;
                    if self.requests.count == 1
                        && self.answers == 0
                        && record.channel.delivery == Delivery::Chunks
                    {
                        account.opening = Some(record.number);
                    }
                }
            }
            Turn::Echo => {
                self.echoes.add(record.number);
                self.is_echo_certain |= record.channel.wire != Wire::Shared;
            }
            Turn::Answer | Turn::LateAnswer => {
                self.answers += 1;
                self.just_answered = record.station.filter(|_| is_serial);
            }
            Turn::Unasked => {
                self.unasked.add(record.number);
                self.has_addressed_unasked |= record.station.is_some_and(|station| station.unit.is_some());
                if let Some(account) = self.accounts.get_mut(&record.station) {
                    let is_second = just_answered.is_some() && just_answered == record.station;
                    account.hear_unasked(record, is_second, self.last_damage);
                }
            }
            _ if record.frame.role == Role::Response => self.just_answered = just_answered,
            _ => {}
        }
    }

    /// Whether `damaged` frames cling to the replies of one station. Long replies are hit more
    /// often by any noise, so each station is held against its share of the bytes.
    pub fn locate(&self, damaged: u64) -> Where {
        /// The logarithm of the odds against chance.
        const CONVINCING: f64 = 5.0;
        let worst = self.accounts.iter().max_by_key(|(station, account)| (account.garbled, **station));
        let Some((&station, account)) = worst else { return Where::Unknown };
        let (seen, expected) = (share(account.garbled, damaged), share(account.reply_bytes, self.bytes));
        let term = |seen: f64, expected: f64| if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 };
        let surprise = damaged as f64 * (term(seen, expected) + term(1.0 - seen, 1.0 - expected));
        let hit = self.accounts.values().filter(|account| account.garbled > 0).count();
        match damaged {
            3.. if seen >= expected.max(0.7) && surprise >= CONVINCING => {
                Where::OneStation(station, account.garbled.min(damaged))
            }
            5.. if hit > 1 && seen < 0.7 => Where::Everywhere,
            _ => Where::Unknown,
        }
    }

    pub fn findings(&self, stats: &Stats, out: &mut Vec<Finding>) {
        let mut accounts: Vec<_> =
            self.accounts.iter().map(|(&station, account)| (station, account)).collect();
        accounts.sort_by_key(|(station, _)| *station);
        let (scanned, polled): (Vec<_>, Vec<_>) =
            accounts.iter().partition(|(_, account)| account.is_barely_tried());
        let is_scan = scanned.len() >= FEWEST_SCANNED;
        if is_scan {
            let mut tries = Evidence::default();
            scanned.iter().for_each(|(_, account): &(_, &Account)| tries.merge(&account.missed));
            let text = format!("{} addresses were tried and did not answer, as in a search.", scanned.len());
            out.push(Finding::new(Kind::SilentStation, Severity::Info, &tries, text));
        }
        for (station, account) in if is_scan { &polled } else { &accounts } {
            account.findings(*station, out);
        }
        out.extend(self.calls.finding());
        out.extend(self.echo().into_iter().chain(self.one_sided(is_scan)).chain(self.two_masters(stats)));
    }

    fn echo(&self) -> Option<Finding> {
        let (echoes, requests) = (self.echoes.count, self.requests.count);
        let is_sure = self.is_echo_certain
            || echoes >= 3 && share(echoes, requests) >= 0.1
            || echoes == requests && self.answers > 0;
        let replies = if self.answers == 0 { ", and no reply came" } else { "" };
        let text = format!("The sender hears its own requests again: {}{replies}.", counted(echoes, "time"));
        (echoes > 0 && is_sure).then(|| Finding::new(Kind::Echo, Severity::Warning, &self.echoes, text))
    }

    fn one_sided(&self, is_scan: bool) -> Option<Finding> {
        if self.is_masters_log {
            return None;
        }
        // A reply that mirrors its request passes for one, so a few requests prove nothing.
        if self.unasked.count >= 2
            && self.unasked.count > 3 * self.answers
            && self.unasked.count > self.misfits
        {
            let text = format!("The capture has {} without a request.", counted(self.unasked.count, "reply"));
            let finding = Finding::new(
                Kind::OneSided,
                warning_if(self.has_addressed_unasked && !self.is_logged),
                &self.unasked,
                text,
            );
            let of_log =
                "The log leaves the requests out, so misses and misfits cannot show. Log both directions.";
            return Some(if self.is_logged { finding.advising_only(of_log) } else { finding });
        }
        let moves_on = |account: &Account| account.usual_wait().is_none_or(|wait| wait < USUAL_TIMEOUT);
        let is_content = self.answers + self.unasked.count == 0
            && self.accounts.len() > 1
            && self.requests.count >= 6
            && share(self.retries, self.requests.count) < 0.3
            && self.accounts.values().all(|account| account.garbled == 0 && moves_on(account));
        (is_content && !is_scan).then(|| {
            let text = format!(
                "The capture has {} requests to {} stations and no reply, yet the master goes on as if it had them.",
                self.requests.count,
                self.accounts.len()
            );
            Finding::new(Kind::OneSided, Severity::Warning, &self.requests, text)
        })
    }

    /// One master waits for each reply, at least as long as replies usually take.
    fn two_masters(&self, stats: &Stats) -> Option<Finding> {
        let usual = self.latency.median()?;
        let blur = stats.timing.error().or(stats.timing.resolution()).unwrap_or_default();
        let mut overlaps = Evidence::default();
        for account in self.accounts.values().filter(|account| account.overtaken.count >= 2) {
            let Some(wait) = account.usual_wait() else { continue };
            let is_hasty = wait + blur / 4 < usual.mul_f64(0.8)
                || blur <= 2 * SHORTEST_TIMEOUT && self.needs_gap && wait < SHORTEST_TIMEOUT
                || account.late.count * 2 >= account.overtaken.count && wait < SHORTEST_VAIN_TIMEOUT;
            if is_hasty {
                overlaps.merge(&account.overtaken);
            }
        }
        (overlaps.count >= 3).then(|| {
            let text = format!(
                "Another request cut in before the reply was due, after {}. Replies usually take {}.",
                out_of(overlaps.count, self.requests.count, "request"),
                brief(usual)
            );
            Finding::new(Kind::TwoMasters, Severity::Error, &overlaps, text)
        })
    }
}
