//! Records and readings as CSV that is safe to open in a spreadsheet.

use std::borrow::Cow;
use std::fmt::Display;
use std::time::Duration;

use bustap_dissectors::text::push_hex;
use bustap_dissectors::{Reading, Value};

use super::{Listing, push_millis, push_seconds, rfc3339};
use crate::printable::printable;
use crate::record::Record;

/// A cell of text. A spreadsheet would run one that begins like a formula, so that gets an apostrophe. One that
/// splits at semicolons heeds no quotes in mid-row, so any part behind a semicolon may begin a cell too.
fn text(text: &str) -> String {
    let text = printable(text);
    let mut cell = String::with_capacity(text.len());
    for part in text.split_inclusive(';') {
        let start = part.trim_start_matches(|character: char| character.is_whitespace() || character == '"');
        cell.extend([if start.starts_with(['=', '+', '-', '@']) { "'" } else { "" }, part]);
    }
    cell
}

fn number(number: Option<impl Display>) -> String {
    number.map(|number| number.to_string()).unwrap_or_default()
}

fn duration(duration: Option<Duration>, push: fn(&mut String, Duration)) -> String {
    let mut cell = String::new();
    duration.inspect(|&duration| push(&mut cell, duration));
    cell
}

fn push_row(out: &mut String, cells: &[String]) {
    for (i, cell) in cells.iter().enumerate() {
        // Some spreadsheets split at both commas and semicolons.
        let quoted: Cow<str> = match cell.contains([',', '"', ';']) {
            true => format!("\"{}\"", cell.replace('"', "\"\"")).into(),
            false => cell.into(),
        };
        out.extend([if i == 0 { "" } else { "," }, &quoted]);
    }
    out.push('\n');
}

fn seconds(record: &Record) -> String {
    duration(record.times.map(|times| times.since_origin()), push_seconds)
}

fn joined<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    text(&items.iter().map(show).collect::<Vec<_>>().join("; "))
}

/// One row a record.
#[derive(Default)]
pub struct Records;

impl Listing for Records {
    fn header(&mut self, out: &mut String) {
        out.push_str(
            "n,time,t,channel,protocol,status,role,station,hex,summary,reply_to,latency_ms,values,notes\n",
        );
    }

    fn record(&mut self, record: &Record, out: &mut String) {
        let (mut hex, mut summary, mut readings, mut notes) = Default::default();
        // With spaces, a spreadsheet does not take 0103E5 for a number.
        push_hex(&mut hex, record.frame.bytes, " ");
        record.summary(&mut summary);
        record.readings(&mut readings);
        record.notes(&mut notes);
        let cells = [
            record.number.to_string(),
            rfc3339(record).unwrap_or_default(),
            seconds(record),
            text(&record.channel.name),
            text(record.protocol_id().unwrap_or_default()),
            record.frame.status.name().into(),
            record.role().map_or("", |role| role.name()).into(),
            text(&number(record.station)),
            hex,
            text(&summary),
            number(record.reply_to),
            duration(record.latency, push_millis),
            joined(&readings, Reading::to_string),
            joined(&notes, |note| note.text.clone()),
        ];
        push_row(out, &cells);
    }
}

/// One row a reading.
#[derive(Default)]
pub struct Values {
    readings: Vec<Reading>,
}

impl Listing for Values {
    fn header(&mut self, out: &mut String) {
        out.push_str("time,station,name,value,unit,label,role,n\n");
    }

    fn record(&mut self, record: &Record, out: &mut String) {
        self.readings.clear();
        record.readings_or_raw(&mut self.readings);
        for reading in &self.readings {
            let cells = [
                rfc3339(record).unwrap_or_else(|| seconds(record)),
                text(&number(record.station)),
                text(&reading.name),
                match &reading.value {
                    Value::Bool(flag) => u8::from(*flag).to_string(),
                    number if number.as_f64().is_some_and(f64::is_finite) => number.to_string(),
                    other => text(&other.to_string()),
                },
                text(reading.unit.as_deref().unwrap_or_default()),
                text(reading.label.as_deref().unwrap_or_default()),
                record.frame.role.name().into(),
                record.number.to_string(),
            ];
            push_row(out, &cells);
        }
    }
}
