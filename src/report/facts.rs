//! The facts of the capture: where it came from, when, and with which settings.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use bustap_dissectors::Severity;
use bustap_dissectors::text::push_hex;
use chrono::{DateTime, Utc};
use sha2::{Digest, Sha256};

use crate::record::Record;
use crate::stream::{Line, Notice, Pace};

/// Of sources, settings, devices and warnings each.
const MOST_LISTED: usize = 20;

pub struct Facts {
    pub records: u64,
    pub damaged: u64,
    pub warnings: Vec<String>,
    bytes: u64,
    sources: Vec<PathBuf>,
    pace: Pace,
    lines: Vec<Line>,
    protocols: BTreeSet<&'static str>,
    devices: BTreeSet<&'static str>,
    period: Option<(DateTime<Utc>, DateTime<Utc>)>,
}

impl Facts {
    pub fn new(sources: &[PathBuf], pace: Pace) -> Self {
        let (warnings, lines, protocols, devices) = Default::default();
        let sources = sources.into();
        Self {
            records: 0,
            damaged: 0,
            warnings,
            bytes: 0,
            sources,
            pace,
            lines,
            protocols,
            devices,
            period: None,
        }
    }

    pub fn observe(&mut self, record: &Record) {
        self.records += 1;
        self.damaged += u64::from(record.is_damaged());
        self.bytes += record.frame.bytes.len() as u64;
        self.protocols.extend(record.protocol.map(|protocol| protocol.info().title));
        self.devices.extend(record.annotation.map(|annotation| annotation.device));
        let is_new = |line: &Line| {
            *line != Line::default() && !self.lines.contains(line) && self.lines.len() < MOST_LISTED
        };
        self.lines.extend(record.channel.line().filter(is_new));
        if let Some(time) = record.wall_time() {
            self.period =
                Some(self.period.map_or((time, time), |(first, last)| (first.min(time), last.max(time))));
        }
    }

    pub fn notice(&mut self, notice: Notice) {
        if notice.severity > Severity::Info && self.warnings.len() < MOST_LISTED {
            self.warnings.push(notice.text);
        }
    }

    /// Each fact with its name. A redacted report names no source, and no profile, which may be a file.
    pub fn list(&self, is_redacted: bool) -> Vec<(&'static str, String)> {
        let mut facts = Vec::new();
        for source in self.sources.iter().take(MOST_LISTED) {
            let name = match source.to_string_lossy() {
                name if name == "-" => "standard input".into(),
                _ if is_redacted => if self.pace == Pace::Live { "a live source" } else { "a file" }.into(),
                name => name.into_owned(),
            };
            facts.push(("Source", name));
            facts.extend(
                source.is_file().then(|| hash_of(source).ok()).flatten().map(|hash| ("Its SHA-256", hash)),
            );
        }
        if self.sources.len() > MOST_LISTED {
            facts.push(("Source", format!("and {} more", self.sources.len() - MOST_LISTED)));
        }
        let joined =
            |names: &BTreeSet<&str>| Vec::from_iter(names.iter().copied().take(MOST_LISTED)).join(", ");
        facts.push(("Line", Vec::from_iter(self.lines.iter().map(Line::to_string)).join(", ")));
        facts.push(("Protocol", joined(&self.protocols)));
        facts.extend((!is_redacted).then(|| ("Device profile", joined(&self.devices))));
        if let Some((first, last)) = self.period {
            facts.extend([("First record", date(first)), ("Last record", date(last))]);
        }
        facts.push(("Size", format!("{} records of {} bytes", self.records, self.bytes)));
        facts.retain(|(_, text)| !text.is_empty());
        facts
    }
}

pub fn date(time: DateTime<Utc>) -> String {
    time.format("%Y-%m-%d %H:%M:%S UTC").to_string()
}

fn hash_of(path: &Path) -> io::Result<String> {
    sha256(File::open(path)?)
}

pub fn sha256(mut input: impl Read) -> io::Result<String> {
    let (mut hasher, mut buffer, mut digits) = (Sha256::new(), vec![0; 1 << 16], String::new());
    while let len @ 1.. = input.read(&mut buffer)? {
        hasher.update(&buffer[..len]);
    }
    push_hex(&mut digits, &hasher.finalize(), "");
    Ok(digits.to_lowercase())
}
