//! `doctor --format json`

use std::time::Duration;

use serde::Serialize;

use crate::doctor::{Finding, verdict};
use crate::output::json_line;
use crate::stats::{StationRow, Stats};

#[derive(Serialize)]
struct Diagnosis<'a> {
    verdict: String,
    findings: Vec<Entry<'a>>,
    stations: Vec<Row>,
}

#[derive(Serialize)]
struct Entry<'a> {
    code: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<&'a str>,
    severity: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    station: Option<String>,
    count: u64,
    records: &'a [u64],
    text: &'a str,
    advice: &'a str,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    symptoms: Vec<Entry<'a>>,
}

#[derive(Serialize)]
struct Row {
    #[serde(skip_serializing_if = "Option::is_none")]
    station: Option<String>,
    protocol: &'static str,
    requests: u64,
    replies: u64,
    timeouts: u64,
    exceptions: u64,
    bad_frames: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    latency_ms: Option<Latency>,
    #[serde(skip_serializing_if = "Option::is_none")]
    poll_period_ms: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_seen: Option<f64>,
}

#[derive(Serialize)]
struct Latency {
    median: f64,
    p99: f64,
    max: f64,
}

fn entry(finding: &Finding) -> Entry<'_> {
    Entry {
        code: finding.code,
        cause: finding.cause,
        severity: finding.severity.name(),
        station: finding.station.map(|station| station.to_string()),
        count: finding.count,
        records: &finding.records,
        text: &finding.text,
        advice: &finding.advice,
        symptoms: finding.symptoms.iter().map(entry).collect(),
    }
}

fn row(row: StationRow) -> Row {
    let millis = |time: Duration| time.as_micros() as f64 / 1e3;
    Row {
        station: row.station.map(|station| station.to_string()),
        protocol: row.protocol,
        requests: row.requests,
        replies: row.replies,
        timeouts: row.timeouts,
        exceptions: row.exceptions,
        bad_frames: row.bad_frames,
        latency_ms: (row.latency).map(|times| Latency {
            median: millis(times.median),
            p99: millis(times.p99),
            max: millis(times.max),
        }),
        poll_period_ms: row.poll_period.map(millis),
        last_seen: row.last_seen.map(|time| time.as_micros() as f64 / 1e6),
    }
}

/// One object on one line.
pub fn json(findings: &[Finding], stats: &Stats) -> String {
    let diagnosis = Diagnosis {
        verdict: verdict(findings),
        findings: findings.iter().map(entry).collect(),
        stations: stats.stations.rows().into_iter().map(row).collect(),
    };
    json_line(&diagnosis)
}
