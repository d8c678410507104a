//! Findings from the notes of protocols and device profiles.

use std::collections::{BTreeMap, BTreeSet};

use bustap_dissectors::{Access, Note, Role, Severity, Turn, code};

use super::finding::{Evidence, Finding, counted, subject};
use super::kind::{Cause, Kind};
use crate::record::{Record, Station};
use crate::stats::{Quality, Step};

const CAPTURE_GAP: &str = "capture-gap";
const REACHED_DATA_EXCHANGE: &str = "dp-state";
/// A normal start-up takes a few diagnoses. One that takes this many is going round in circles.
const ENDLESS_START: u64 = 10;
const HIGH_ADDRESS: u16 = 30_000;

/// Further pairs of station and code are not followed.
const MOST_TOPICS: usize = 4096;
/// A finding quotes this many different notes, each cut to this many characters.
const MOST_QUOTES: usize = 3;
const LONGEST_QUOTE: usize = 160;

/// The kind of finding that a note leads to by itself.
fn kind_of(note: &Note, turn: Turn) -> Option<Kind> {
    Some(match note.code {
        code::DP_STARTUP => Kind::DpStartup,
        _ if note.severity == Severity::Info => return None,
        code::EXCEPTION => Kind::Exception,
        code::SWAPPED_CRC => Kind::SwappedCrc,
        code::BAD_REQUEST => Kind::BadRequest,
        code::QUIRK if note.severity == Severity::Warning => Kind::DeviceQuirk,
        // The statistics have counted those that could be paired.
        code::LATE_REPLY if turn == Turn::Unasked => Kind::LateReply,
        code::DEVICE_FAULT => Kind::DeviceFault,
        code::STUCK_TOGGLE => Kind::StuckToggle,
        code::LOST_TRANSACTION => Kind::LostTransaction,
        code::DP_DIAGNOSIS => Kind::DpDiagnosis,
        code::TOKEN_LOSS => Kind::TokenLoss,
        CAPTURE_GAP => Kind::CaptureGap,
        // These are weighed elsewhere.
        code::BAD_CHECK | code::WRONG_PARITY | code::WRONG_TRANSPORT | code::NON_VOLATILE_WRITE => {
            return None;
        }
        "line-error" | code::LATE_REPLY | "echo" => return None,
        other => Kind::Other(other),
    })
}

#[derive(Default)]
struct Topic {
    severity: Option<Severity>,
    evidence: Evidence,
    quotes: Vec<String>,
    has_more_quotes: bool,
    advice: Vec<&'static str>,
    has_replies: bool,
    /// The notes since the station last reached data exchange.
    since_running: u64,
}

impl Topic {
    fn add(&mut self, record: &Record, note: &Note) {
        self.since_running += 1;
        // The normal steps of a start-up matter only while no reason for its failure is known.
        match (self.severity, note.severity) {
            (Some(Severity::Info), Severity::Info) | (None, _) => {}
            (Some(Severity::Info), _) => (self.evidence, self.quotes) = Default::default(),
            (_, Severity::Info) => return,
            _ => {}
        }
        if self.evidence.records.last() != Some(&record.number) {
            self.evidence.add(record.number);
        }
        self.severity = self.severity.max(Some(note.severity));
        let is_new = |advice: &&str| self.advice.len() < MOST_QUOTES && !self.advice.contains(advice);
        self.advice.extend(note.advice.filter(is_new));
        self.has_replies |= record.frame.role == Role::Response;
        let end = note.text.char_indices().nth(LONGEST_QUOTE).map_or(note.text.len(), |(at, _)| at);
        let quote = note.text[..end].trim_end_matches('.');
        if !self.quotes.iter().any(|known| known == quote) {
            self.has_more_quotes = self.quotes.len() == MOST_QUOTES;
            self.quotes.extend((!self.has_more_quotes).then(|| quote.into()));
        }
    }

    fn text(&self, kind: Kind, station: Option<Station>) -> String {
        let (name, count) = (subject(station), self.evidence.count);
        let frames = counted(count, "frame");
        let quotes = self.quotes.join("; ") + if self.has_more_quotes { "; and more" } else { "" };
        let of_station = station.map(|station| format!(" of station {station}")).unwrap_or_default();
        match kind {
            Kind::Exception => format!("{name} refused {}: {quotes}.", counted(count, "request")),
            Kind::SwappedCrc if self.has_replies => {
                format!("{name} sends the two CRC bytes in the wrong order, in {frames}.")
            }
            Kind::SwappedCrc => {
                format!("The master sends the two CRC bytes in the wrong order, in {frames}.")
            }
            Kind::BadRequest => {
                format!("The master sent {} that no device need accept: {quotes}.", counted(count, "request"))
            }
            Kind::DeviceQuirk if self.has_replies => {
                format!("{name} bends the protocol, in {frames}: {quotes}.")
            }
            Kind::LateReply => format!("{name} answered an earlier request, in {frames}: {quotes}."),
            Kind::DeviceFault => format!("{name} reports a fault, in {frames}: {quotes}."),
            Kind::StuckToggle => format!("{name} leaves a command unanswered: {quotes}."),
            Kind::LostTransaction => {
                format!("Transactions{of_station} were skipped, {}: {quotes}.", counted(count, "time"))
            }
            Kind::DpStartup if self.since_running == 0 => {
                format!("{name} was out of data exchange, and has reached it since: {quotes}.")
            }
            Kind::DpStartup => {
                format!("{name} does not reach data exchange, and says so in {frames}: {quotes}.")
            }
            Kind::DpDiagnosis => format!("{name} reports a diagnosis, in {frames}: {quotes}."),
            Kind::TokenLoss => format!("The token was lost, {}: {quotes}.", counted(count, "time")),
            Kind::CaptureGap => format!("The capture has {}.", counted(count, "hole")),
            _ => format!("In {frames}{of_station}: {quotes}."),
        }
    }
}

#[derive(Default)]
pub struct Remarks {
    topics: BTreeMap<(Kind, Option<Station>), Topic>,
    /// What dissectors suspect of refused requests.
    suspicions: BTreeMap<Option<Station>, Topic>,
    /// The last request that a dissector called bad, and the stations that have served such a one.
    last_bad_request: Option<u64>,
    lenient: BTreeSet<Option<Station>>,
    /// The stations that deliver addresses as high as the numbers in manuals, and so mean them as they are.
    with_high_addresses: BTreeSet<Option<Station>>,
}

impl Remarks {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        self.weigh_request(record, step);
        if step.notes.iter().any(|note| note.code == REACHED_DATA_EXCHANGE)
            && let Some(topic) = self.topics.get_mut(&(Kind::DpStartup, record.station))
        {
            topic.since_running = 0;
        }
        for (note, kind) in step.notes.iter().filter_map(|note| Some((note, kind_of(note, step.turn)?))) {
            let is_meant = kind == Kind::DeviceQuirk;
            if step.quality != Quality::Sound && kind != Kind::CaptureGap && !is_meant {
                continue;
            }

            let key = (kind, record.station.filter(|_| kind != Kind::CaptureGap));
            if self.topics.len() < MOST_TOPICS || self.topics.contains_key(&key) {
                self.topics.entry(key).or_default().add(record, note);
            }
        }
    }

    /// Gathers what speaks for and against a request being at fault.
    fn weigh_request(&mut self, record: &Record, step: &Step) {
        let note = |code| step.notes.iter().find(|note| note.code == code);
        let has_room =
            self.suspicions.len().max(self.lenient.len()).max(self.with_high_addresses.len()) < MOST_TOPICS;
        match (record.frame.role, note(code::BAD_REQUEST)) {
            _ if step.quality != Quality::Sound || !has_room => {}
            (Role::Request, Some(_)) => self.last_bad_request = Some(record.number),
            (Role::Response, Some(why)) => {
                self.suspicions.entry(record.station).or_default().add(record, why)
            }
            (Role::Response, None) => {
                let is_served =
                    note(code::EXCEPTION).is_none() || record.station.is_some_and(|own| own.unit == Some(0));
                if is_served && record.reply_to.is_some() && record.reply_to == self.last_bad_request {
                    self.lenient.insert(record.station);
                }
                record.data(&mut |data| {
                    if data.access == Access::Read && data.address >= HIGH_ADDRESS {
                        self.with_high_addresses.insert(record.station);
                    }
                });
            }
            _ => {}
        }
    }

    pub fn findings(&self, out: &mut Vec<Finding>) {
        for (&(kind, station), topic) in &self.topics {
            let severity = match (kind, topic.severity.unwrap_or(Severity::Info)) {
                (Kind::CaptureGap, _) => Severity::Info,
                // An odd value is worth a look, but the bus works.
                (Kind::Other(_), Severity::Warning) => Severity::Info,
                (Kind::BadRequest, _) if self.lenient.contains(&station) => continue,
                (Kind::DpStartup, _) if topic.since_running >= ENDLESS_START => Severity::Error,
                (Kind::DpStartup, Severity::Info) => continue,
                (Kind::DpStartup, _) if topic.since_running == 0 => Severity::Warning,
                (_, severity) => severity,
            };
            let mut finding =
                Finding::new(kind, severity, &topic.evidence, topic.text(kind, station)).at(station);
            let mut advice = topic.advice.clone();
            if let Some(why) = self.suspicion(station).filter(|_| kind == Kind::Exception) {
                finding = finding.because(Cause::BadRequest);
                finding.text += &format!(" The request is at fault: {}.", why.quotes.join("; "));
                let others = if why.evidence.count < topic.evidence.count { advice } else { Vec::new() };
                advice = [&[Cause::BadRequest.advice()], &why.advice[..], &others].concat();
            }
            out.push(if advice.is_empty() { finding } else { finding.advising_only(&advice.join(" ")) });
        }
    }

    fn suspicion(&self, station: Option<Station>) -> Option<&Topic> {
        let is_refuted = |why: &&Topic| {
            why.severity == Some(Severity::Info) && self.with_high_addresses.contains(&station)
        };
        self.suspicions.get(&station).filter(|why| !is_refuted(why))
    }
}
