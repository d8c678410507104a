//! Puts the page together, within its size limit.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use bustap_dissectors::Severity;
use chrono::Utc;
use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior, Value, context};
use sha2::{Digest, Sha256};

use super::frames::{self, Capture, Row};
use super::plot::{Plot, Timeline};
use super::tables::{FindingView, StationView, ValueView};
use super::{Report, archive, facts};
use crate::doctor::{Finding, verdict};
use crate::printable::printable;
use crate::record::Record;
use crate::stats::brief;

/// Ticket systems commonly take 10 MB. The rest is room for the links to the rows.
const MOST_BYTES: usize = 9_700_000;
const MOST_FINDINGS: usize = 100;
const MOST_DIFFERENCES: usize = 20;
const MOST_PLOTS: usize = 18;
const MOST_VALUES: usize = 300;
/// Of any one text from the bus, a profile or a note on a frame.
const MOST_CHARACTERS: usize = 2000;

const SCRIPT: &str = include_str!("page.js");

pub struct Page {
    pub html: String,
    /// How many of the records it holds.
    pub account: String,
}

fn templates() -> Result<Environment<'static>> {
    let mut templates = Environment::new();
    templates.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    // Escaping keeps text from becoming markup; this keeps it from reordering or flooding the page.
    templates.add_filter("plain", |text: &str, most: Option<usize>| {
        let (shown, rest) = text.split_at(text.floor_char_boundary(most.unwrap_or(MOST_CHARACTERS)));
        let lines: Vec<_> = shown.lines().map(printable).collect();
        lines.join("\n") + if rest.is_empty() { "" } else { "…" }
    });
    templates.add_template("page.html", include_str!("page.html"))?;
    templates.add_template("row.html", include_str!("row.html"))?;
    Ok(templates)
}

impl Report {
    pub(super) fn page(&self, findings: &[Finding]) -> Result<Page> {
        let templates = templates()?;
        let (page, row) = (templates.get_template("page.html")?, templates.get_template("row.html")?);
        let overview = self.overview(findings);
        let render = |rows: &BTreeMap<u64, String>, capture: &Capture| -> Result<String> {
            Ok(page.render(
                context! { frames => self.frames(findings, rows, capture)?, overview => overview.clone() },
            )?)
        };
        let ranked = self.archive.ranked(findings);
        let room = MOST_BYTES
            .saturating_sub(render(&BTreeMap::new(), &Capture { pcapng: Vec::new(), records: 0 })?.len());
        // The capture may take half of the room, and base64 makes it a third larger.
        let capture = frames::capture(&ranked, room / 2 * 3 / 4, &self.framing)?;
        let cited = BTreeSet::from_iter(archive::cited(findings));
        let rows = frames::rows(&ranked, room.saturating_sub(capture.pcapng.len() * 4 / 3), |record| {
            Ok(row.render(Serde(self.row(record, cited.contains(&record.number))))?)
        })?;
        let (records, listed, saved) = (self.facts.records, rows.len(), capture.records);
        let account = match listed.min(saved) as u64 == records {
            true => format!("all {records} records"),
            false => format!("{listed} of {records} records listed and {saved} in its capture"),
        };
        Ok(Page { html: render(&rows, &capture)?, account })
    }

    pub(super) fn row(&self, record: &Record, is_cited: bool) -> Row {
        let mut row = Row::new(record, is_cited);
        if self.doctor.stats().unanswered.contains(record.number) {
            row.flag_unanswered();
        }
        row
    }

    /// All that does not depend on which frames have room.
    pub(super) fn overview(&self, findings: &[Finding]) -> Value {
        let (stats, trends, is_redacted) = (self.doctor.stats(), &self.trends, self.options.redact);
        let (latencies, values) = (trends.latencies(), trends.values());
        let changing: Vec<_> = values.iter().filter(|series| series.has_changed()).collect();
        let latency_plots = latencies.iter().filter_map(|series| Plot::new(series, trends, Some(0.0)));
        let value_plots = changing.iter().filter_map(|series| Plot::new(series, trends, None));
        let mut facts = self.facts.list(is_redacted);
        facts.extend(self.framing.protocol.clone().map(|id| ("Protocol was set to", id)));
        facts.extend(
            stats.timing.resolution().map(|time| ("Time resolution", format!("about {}", brief(time)))),
        );
        let filter =
            self.selection.filter.as_ref().map(|(_, text)| if is_redacted { "(redacted)" } else { text });
        facts.extend(filter.map(|text| ("Filter", text.into())));
        facts.extend(self.selection.changes.as_ref().map(|_| ("Filter", "only changes".into())));
        let earlier =
            self.options.compare.as_deref().map(|path| match path.file_name().filter(|_| !is_redacted) {
                Some(name) => name.to_string_lossy(),
                None => "another capture".into(),
            });
        let differences = self.differences.iter().take(MOST_DIFFERENCES).map(|it| (it.kind.name(), &it.text));
        context! {
            earlier => Serde(earlier),
            differences => Serde(Vec::from_iter(differences)),
            more_differences => self.differences.len().saturating_sub(MOST_DIFFERENCES),
            title => &self.options.title,
            notes => Serde(&self.options.notes),
            verdict => verdict(findings),
            severity => findings.iter().map(|finding| finding.severity).max().unwrap_or(Severity::Info).name(),
            records => self.facts.records,
            damaged => self.facts.damaged,
            span => (!stats.load.slots.is_empty()).then(|| brief(stats.load.span)),
            load => stats.load.mean().map(|load| format!("{:.0} %", 100.0 * load)),
            facts => Serde(facts),
            // A warning may name any file or host, in words that no pattern foresees.
            warnings => Serde(if is_redacted { &[] } else { &self.facts.warnings[..] }),
            withheld_warnings => if is_redacted { self.facts.warnings.len() } else { 0 },
            is_redacted,
            stations => Serde(Vec::from_iter(stats.stations.rows().iter().map(StationView::new))),
            stations_left_out => stats.stations.left_out,
            timeline => Serde(Timeline::new(&stats.load)),
            latency_plots => Serde(Vec::from_iter(latency_plots.take(MOST_PLOTS))),
            latency_count => latencies.len(),
            value_plots => Serde(Vec::from_iter(value_plots.take(MOST_PLOTS))),
            changing_count => changing.len(),
            values => Serde(Vec::from_iter(values.iter().take(MOST_VALUES).map(|series| ValueView::new(series)))),
            has_more_values => trends.is_partial || values.len() > MOST_VALUES,
            version => env!("CARGO_PKG_VERSION"),
            made => facts::date(Utc::now()),
            style => markup(include_str!("page.css")),
            script => markup(SCRIPT),
            script_hash => markup(BASE64_STANDARD.encode(Sha256::digest(SCRIPT.replace('\r', "")))),
        }
    }

    fn frames(&self, findings: &[Finding], rows: &BTreeMap<u64, String>, capture: &Capture) -> Result<Value> {
        let views = findings
            .iter()
            .take(MOST_FINDINGS)
            .map(|finding| FindingView::new(finding, &|number| rows.contains_key(&number)));
        let previous = [0].into_iter().chain(rows.keys().copied());
        let with_gaps = rows
            .iter()
            .zip(previous)
            .map(|((number, row), previous)| context! { gap => number - previous - 1, row => markup(row) });
        Ok(context! {
            findings => Serde(Vec::from_iter(views)),
            more_findings => findings.len().saturating_sub(MOST_FINDINGS),
            rows => Value::from_iter(with_gaps),
            last_gap => self.facts.records.saturating_sub(rows.keys().last().copied().unwrap_or(0)),
            selected => self.archive.seen,
            saved => capture.records,
            capture => markup(BASE64_STANDARD.encode(&capture.pcapng)),
            capture_kb => capture.pcapng.len().div_ceil(1000),
            capture_hash => facts::sha256(&capture.pcapng[..])?,
        })
    }
}

/// What the page's own code has made, and must not be escaped.
fn markup(text: impl Into<String>) -> Value {
    Value::from_safe_string(text.into())
}
