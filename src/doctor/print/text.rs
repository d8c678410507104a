//! `doctor --format text`, made to be pasted into a ticket.

use std::cmp::Reverse;
use std::time::Duration;

use crate::doctor::finding::counted;
use crate::doctor::{Finding, verdict};
use crate::printable::printable;
use crate::stats::{StationRow, Stats, brief};

const WIDTH: usize = 100;
/// Without `verbose`, this many findings of one code, symptoms of one finding and stations are listed.
const MOST_ALIKE: usize = 4;
const MOST_ROWS: usize = 32;

pub fn text(source: &str, findings: &[Finding], stats: &Stats, verbose: bool) -> String {
    let (most_alike, most_rows) = if verbose { (usize::MAX, usize::MAX) } else { (MOST_ALIKE, MOST_ROWS) };
    let mut out = String::new();
    paragraph(&mut out, "", &format!("{source}: {}", facts(stats)));
    paragraph(&mut out, "", &verdict(findings));
    for alike in findings.chunk_by(|a, b| a.code == b.code) {
        let mut advice = "";
        for finding in alike.iter().take(most_alike) {
            describe(&mut out, finding, most_alike);
            if std::mem::replace(&mut advice, &finding.advice) != finding.advice {
                paragraph(&mut out, "  Advice: ", advice);
            }
        }
        if let Some(rest @ [first, ..]) = alike.get(most_alike..) {
            out += &format!("\n{}: {} more; -v lists them.\n", first.code, rest.len());
        }
    }
    out.push('\n');
    table(&mut out, stats, most_rows);
    out
}

fn facts(stats: &Stats) -> String {
    let mut facts = vec![counted(stats.records, "record")];
    if !stats.load.span.is_zero() {
        facts[0] += &format!(" in {}", brief(stats.load.span));
    }
    facts.extend(stats.timing.line().map(|line| line.to_string()));
    facts.extend(stats.load.mean().map(|load| format!("bus load {:.0}%", load * 100.0)));
    facts.extend(stats.timing.resolution().map(|time| format!("timestamps every {}", brief(time))));
    facts.join(", ")
}

fn describe(out: &mut String, finding: &Finding, most_symptoms: usize) {
    let place = finding.station.map(|station| format!(", station {station}")).unwrap_or_default();
    let cause = finding.cause.map(|cause| format!(" ({cause})")).unwrap_or_default();
    *out += &format!("\n{}: {}{cause}{place}\n", finding.severity.name(), printable(finding.code));
    paragraph(out, "  ", &finding.text);
    if !finding.records.is_empty() {
        let numbers: Vec<_> = finding.records.iter().map(u64::to_string).collect();
        let more = if finding.count > numbers.len() as u64 { ", ..." } else { "" };
        paragraph(out, "  Records: ", &(numbers.join(", ") + more));
    }
    for symptom in finding.symptoms.iter().take(most_symptoms) {
        paragraph(out, "  Explains ", &format!("{}: {}", symptom.code, symptom.text));
    }
    if let Some(rest @ [_, ..]) = finding.symptoms.get(most_symptoms..) {
        *out += &format!("  Explains {} more; -v lists them.\n", rest.len());
    }
}

/// Appends `text` after `lead`, wrapped and made safe for a terminal.
fn paragraph(out: &mut String, lead: &str, text: &str) {
    let mut line = lead.to_owned();
    for (index, word) in printable(text).split(' ').enumerate() {
        if index > 0 && line.chars().count() + word.chars().count() >= WIDTH {
            *out += &(std::mem::replace(&mut line, " ".repeat(lead.len())) + "\n");
        } else if index > 0 {
            line.push(' ');
        }
        line += word;
    }
    *out += &(line + "\n");
}

fn table(out: &mut String, stats: &Stats, most_rows: usize) {
    const TITLES: [&str; 11] = [
        "Station",
        "Protocol",
        "Requests",
        "Replies",
        "Timeouts",
        "Exceptions",
        "Bad",
        "Latency",
        "99%",
        "Max",
        "Period",
    ];
    let mut rows = stats.stations.rows();
    if rows.is_empty() {
        return out.push_str("No stations were seen.\n");
    }
    if rows.len() > most_rows {
        *out +=
            &format!("The {most_rows} of {} stations with the most faults; -v lists them all.\n", rows.len());
        rows.sort_by_key(|row| Reverse((row.timeouts + row.exceptions + row.bad_frames, row.requests)));
        rows.truncate(most_rows);
        rows.sort_by_key(|row| row.station);
    }
    if stats.stations.left_out > 0 {
        *out += &format!(
            "The table is full: {} records of further stations are left out.\n",
            stats.stations.left_out
        );
    }
    let lines: Vec<_> = [TITLES.map(String::from)]
        .into_iter()
        .chain(rows.iter().map(|row| cells(row, stats.timing.error().unwrap_or_default())))
        .collect();
    let widths: [usize; TITLES.len()] =
        std::array::from_fn(|column| lines.iter().map(|line| line[column].len()).max().unwrap_or(0));
    for line in lines {
        let pad = |(column, (cell, width)): (usize, (&String, usize))| match column {
            0 | 1 => format!("{cell:width$}"),
            _ => format!("{cell:>width$}"),
        };
        *out += &(line.iter().zip(widths).enumerate().map(pad).collect::<Vec<_>>().join("  ") + "\n");
    }
}

/// Timestamps may be off by `blur`, so a shorter latency is only known to be short.
fn cells(row: &StationRow, blur: Duration) -> [String; 11] {
    let bounded = |time: Option<Duration>| match time {
        Some(time) if time < blur / 4 => format!("<{}", brief(time + blur)),
        _ => time.map_or("-".into(), brief),
    };
    [
        row.name(),
        printable(row.protocol).into(),
        row.requests.to_string(),
        row.replies.to_string(),
        row.timeouts.to_string(),
        row.exceptions.to_string(),
        row.bad_frames.to_string(),
        bounded(row.latency.map(|latency| latency.median)),
        bounded(row.latency.map(|latency| latency.p99)),
        bounded(row.latency.map(|latency| latency.max)),
        row.poll_period.map_or("-".into(), brief),
    ]
}
