//! What the doctor has to say, and the words for it.

use std::fmt::Display;

use bustap_dissectors::Severity;
use bustap_dissectors::text::{escaped, push_hex};

use super::exchange::Medium;
use super::kind::{Cause, Kind};
use crate::record::Station;

/// A finding names this many of its records.
const MOST_RECORDS: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    /// A stable name, such as `wrong-baud`.
    pub code: &'static str,
    /// Why it happens, where the capture shows that too: `too-soon`, say.
    pub cause: Option<&'static str>,
    pub severity: Severity,
    pub station: Option<Station>,
    /// How often it was seen.
    pub count: u64,
    /// The numbers of the first few records that show it.
    pub records: Vec<u64>,
    /// What was seen. It may quote the bus, so pass it through `printable` for a terminal.
    pub text: String,
    /// The likely cause, what to try, and what else could explain it.
    pub advice: String,
    /// The findings that this one explains. They have no symptoms of their own.
    pub symptoms: Vec<Finding>,
    pub(super) kind: Kind,
    /// The advice is whole, and needs none of the general one.
    pub(super) is_advised: bool,
}

impl Finding {
    pub(super) fn new(kind: Kind, severity: Severity, evidence: &Evidence, text: String) -> Self {
        Self {
            code: kind.code(),
            cause: None,
            severity,
            station: None,
            count: evidence.count,
            records: evidence.records.clone(),
            text,
            advice: String::new(),
            symptoms: Vec::new(),
            kind,
            is_advised: false,
        }
    }

    pub(super) fn at(self, station: Option<Station>) -> Self {
        Self { station, ..self }
    }

    /// Puts advice for this very case before the general one.
    pub(super) fn advising(self, first: &str) -> Self {
        Self { advice: format!("{first} "), ..self }
    }

    /// Puts advice for this very case in place of the general one.
    pub(super) fn advising_only(self, advice: &str) -> Self {
        Self { advice: advice.into(), is_advised: true, ..self }
    }

    pub(super) fn because(self, cause: Cause) -> Self {
        Self { cause: Some(cause.name()), ..self }.advising_only(cause.advice())
    }

    /// Adds the general advice that fits the medium.
    pub(super) fn complete(&mut self, medium: Medium) {
        if !std::mem::replace(&mut self.is_advised, true) {
            self.advice += self.kind.advice(medium);
        }
        self.symptoms.iter_mut().for_each(|symptom| symptom.complete(medium));
    }
}

/// How often something was seen, and where first.
#[derive(Clone, Debug, Default)]
pub struct Evidence {
    pub count: u64,
    pub records: Vec<u64>,
}

impl Evidence {
    pub fn add(&mut self, record: u64) {
        self.count += 1;
        if self.records.len() < MOST_RECORDS && self.records.last() != Some(&record) {
            self.records.push(record);
        }
    }

    /// Takes back a record that has turned out to show something else.
    pub fn retract(&mut self, record: u64) {
        self.count = self.count.saturating_sub(1);
        self.records.retain(|&known| known != record);
    }

    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.records.extend(&other.records);
        self.records.sort_unstable();
        self.records.dedup();
        self.records.truncate(MOST_RECORDS);
    }

    pub fn clear(&mut self) {
        self.count = 0;
        self.records.clear();
    }
}

impl FromIterator<u64> for Evidence {
    fn from_iter<I: IntoIterator<Item = u64>>(records: I) -> Self {
        let mut evidence = Self::default();
        records.into_iter().for_each(|record| evidence.add(record));
        evidence
    }
}

/// How bad it is that `count` of a station's requests fail: a warning from 1%, and an error from half.
pub fn severity_of(count: u64, requests: u64) -> Severity {
    match share(count, requests) {
        0.5.. if count > 2 => Severity::Error,
        share => warning_if(share >= 0.01),
    }
}

/// A warning if `is_fault`, and otherwise only worth knowing.
pub fn warning_if(is_fault: bool) -> Severity {
    if is_fault { Severity::Warning } else { Severity::Info }
}

/// The subject of a sentence about a station.
pub fn subject(station: Option<Station>) -> String {
    station.map_or("The device".into(), |station| format!("Station {station}"))
}

/// `1 frame` or `2 frames`.
pub fn counted(count: u64, noun: &str) -> String {
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        (_, None) => format!("{count} {noun}s"),
    }
}

/// `1, 2 and 5`.
pub fn listed(items: &[impl Display]) -> String {
    const MOST: usize = 12;
    let mut names: Vec<_> = items.iter().take(MOST).map(ToString::to_string).collect();
    names.extend((items.len() > MOST).then(|| format!("{} more", items.len() - MOST)));
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}

/// The first bytes: in hex, or quoted if they are text.
pub fn quoted(bytes: &[u8]) -> String {
    const MOST: usize = 24;
    if bytes.len() >= 4 && bytes.iter().all(|byte| matches!(byte, b' '..=b'~' | b'\r' | b'\n')) {
        let more = if bytes.len() > 3 * MOST { "..." } else { "" };
        return format!("\"{}{more}\"", escaped(&bytes[..bytes.len().min(3 * MOST)]));
    }
    let mut text = String::new();
    push_hex(&mut text, &bytes[..bytes.len().min(MOST)], " ");
    if bytes.len() > MOST { format!("{text} and {} more", bytes.len() - MOST) } else { text }
}

pub fn share(part: u64, whole: u64) -> f64 {
    (part as f64 / whole.max(1) as f64).min(1.0)
}

/// `3 of 40 frames (7.5%)`.
pub fn out_of(part: u64, whole: u64, noun: &str) -> String {
    let percent = 100.0 * share(part, whole);
    let percent = match percent {
        ..0.1 => "under 0.1".into(),
        ..9.95 => format!("{percent:.1}"),
        _ => format!("{percent:.0}"),
    };
    format!("{part} of {} ({percent}%)", counted(whole.max(part), noun))
}
