//! What became of the requests to one station.

use std::time::Duration;

use bustap_dissectors::{Severity, Turn};

use crate::doctor::finding::{Evidence, Finding, counted, out_of, severity_of, share, subject};
use crate::doctor::kind::Kind;
use crate::record::{Record, Station};
use crate::stats::{Fate, Outcome, Step, brief};

/// After this many requests in a row without a reply, a station has fallen silent.
const SILENT_AFTER: u64 = 5;
const MOST_WAITS: usize = 63;

#[derive(Clone, Default)]
pub struct Account {
    pub requests: u64,
    pub replies: u64,
    pub garbled: u64,
    /// Of sound and damaged replies.
    pub reply_bytes: u64,
    pub missed: Evidence,
    pub late: Evidence,
    /// Requests that a different one followed before any reply.
    pub overtaken: Evidence,
    /// Requests after which only stray bytes came.
    pub with_strays: u64,
    /// The request with which the capture begins. It may be a reply that mirrors an earlier one.
    pub opening: Option<u64>,
    /// The unanswered requests since the last reply, and the number of the last.
    streak: Evidence,
    last_missed: Option<u64>,
    second_replies: Evidence,
    unasked: u64,
    /// How long after the first few overtaken requests the next one came.
    waits: Vec<Duration>,
    slowest_late: Option<Duration>,
}

impl Account {
    pub fn miss(&mut self, request: u64) {
        self.missed.add(request);
        self.streak.add(request);
        self.last_missed = Some(request);
    }

    pub fn overtake(&mut self, outcome: &Outcome) {
        self.overtaken.add(outcome.request);
        self.waits.extend(outcome.wait.filter(|_| self.waits.len() < MOST_WAITS));
    }

    pub fn settle(&mut self, outcome: &Outcome, record: &Record, step: &Step) {
        if outcome.fate == Fate::Unanswered {
            return self.miss(outcome.request);
        }
        self.reply_bytes += record.frame.bytes.len() as u64;
        if outcome.fate == Fate::Garbled {
            self.garbled += 1;
            return;
        }
        self.hear();
        if outcome.fate != Fate::Answered {
            self.missed.retract(outcome.request);
        }
        if outcome.fate == Fate::AnsweredLate || step.turn == Turn::LateAnswer {
            self.late.add(record.number);
            self.slowest_late = self.slowest_late.max(outcome.wait);
        }
    }

    fn hear(&mut self) {
        self.replies += 1;
        self.streak.clear();
        self.last_missed = None;
    }

    /// Takes a reply that the protocol could not pair. Damage may have hidden its request.
    pub fn hear_unasked(&mut self, record: &Record, is_second: bool, last_damage: u64) {
        self.unasked += 1;
        if is_second {
            return self.second_replies.add(record.number);
        }
        if let Some(request) = self.last_missed.filter(|&request| request > last_damage) {
            self.missed.retract(request);
            self.late.add(record.number);
        }
        self.hear();
    }

    pub fn is_barely_tried(&self) -> bool {
        self.replies + self.garbled == 0 && (1..=3).contains(&self.missed.count)
    }

    /// The median time from an overtaken request to the next.
    pub fn usual_wait(&self) -> Option<Duration> {
        let mut waits = self.waits.clone();
        waits.sort_unstable();
        waits.get(waits.len() / 2).copied()
    }

    pub fn findings(&self, station: Option<Station>, out: &mut Vec<Finding>) {
        let name = subject(station);
        let findings = [self.silence(&name), self.lateness(&name), self.duplicate(&name)];
        out.extend(findings.into_iter().flatten().map(|finding| finding.at(station)));
    }

    fn silence(&self, name: &str) -> Option<Finding> {
        let (missed, streak) = (self.missed.count, self.streak.count);
        if missed == 0 || self.opening.is_some_and(|opening| self.missed.records == [opening]) {
            None
        } else if self.replies == 0 && self.garbled * 4 <= missed {
            let mut text = format!("{name} never answered: {}, no reply.", counted(self.requests, "request"));
            let severity = if self.requests > 1 { Severity::Error } else { Severity::Warning };
            let finding = |text| Finding::new(Kind::SilentStation, severity, &self.missed, text);
            if self.with_strays * 2 < missed {
                return Some(finding(text));
            }
            text += " Only stray bytes such as 00 or FF came back.";
            Some(finding(text).advising(
                "A line gives those when it rests at the wrong level: swap A and B, and check the bias.",
            ))
        } else if streak >= SILENT_AFTER && streak * 2 > missed && self.replies > 0 {
            let replies = counted(self.replies, "reply");
            let text = format!("{name} fell silent after {replies}: the last {streak} requests got none.");
            let finding = Finding::new(Kind::SilentStation, Severity::Error, &self.streak, text);
            Some(finding.advising("It lost power or its connection, or has locked up."))
        } else {
            let text = format!("{name} did not answer {}.", out_of(missed, self.requests, "request"));
            Some(Finding::new(Kind::MissedReplies, severity_of(missed, self.requests), &self.missed, text))
        }
    }

    fn lateness(&self, name: &str) -> Option<Finding> {
        (self.late.count > 0).then(|| {
            let late = out_of(self.late.count, self.requests, "request");
            let mut text = format!("{name} answered {late} after the master had moved on.");
            if let Some(slowest) = self.slowest_late {
                let wait = self.usual_wait().map(|wait| format!("; the master waits about {}", brief(wait)));
                text += &format!(" It took up to {}{}.", brief(slowest), wait.unwrap_or_default());
            }
            Finding::new(Kind::LateReply, severity_of(self.late.count, self.requests), &self.late, text)
        })
    }

    fn duplicate(&self, name: &str) -> Option<Finding> {
        let twice = self.second_replies.count;
        // A request that the tap missed makes one such pair, so the rarer they are the more it takes.
        let is_habit = matches!((twice, share(twice, self.requests)), (2.., 0.1..) | (3.., 0.02..));
        // Long runs of replies mean that requests are missing from the capture.
        let are_pairs = twice * 3 >= self.unasked;
        (are_pairs && (is_habit || twice == self.requests)).then(|| {
            let text = format!("{name} answered {} twice.", out_of(twice, self.requests, "request"));
            Finding::new(Kind::DuplicateAddress, Severity::Error, &self.second_replies, text)
        })
    }
}
