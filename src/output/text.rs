//! Records as aligned text.

use std::fmt::Write;
use std::io::IsTerminal;

use bustap_dissectors::text::{Figures, push_hex};
use bustap_dissectors::{Detail, Note, Role, Severity, Status, Tree};

use super::{Listing, push_millis, rfc3339, seconds};
use crate::printable::printable;
use crate::record::{Record, Station};
use crate::stream::Wire;

const INDENT: &str = "         ";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Colour {
    On,
    Off,
}

impl Colour {
    pub fn for_stdout() -> Self {
        let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        if std::io::stdout().is_terminal() && !is_refused && crate::os::enable_colour() {
            Self::On
        } else {
            Self::Off
        }
    }

    /// Appends what `write` writes in the style with this ANSI code.
    pub fn paint(self, out: &mut String, style: &str, write: impl FnOnce(&mut String)) {
        let is_on = self == Self::On && !style.is_empty();
        if is_on {
            out.extend(["\x1b[", style, "m"]);
        }
        write(out);
        if is_on {
            out.push_str("\x1b[0m");
        }
    }

    pub fn style_of(severity: Severity) -> &'static str {
        match severity {
            Severity::Info => "2",
            Severity::Warning => "33",
            Severity::Error => "31",
        }
    }
}

pub struct Text {
    colour: Colour,
    verbose: bool,
    /// These columns grow to the widest entry so far.
    channel_width: usize,
    station_width: usize,
    /// The last protocol and station, and their columns.
    party: ((&'static str, Option<Station>), String),
    summary: String,
    notes: Vec<Note>,
}

impl Text {
    pub fn new(colour: Colour, verbose: bool) -> Self {
        Self {
            colour,
            verbose,
            channel_width: 0,
            station_width: 3,
            party: Default::default(),
            summary: String::new(),
            notes: Vec::new(),
        }
    }

    fn columns(&mut self, record: &Record, out: &mut String) {
        let mut figures = Figures::default();
        figures.aligned(record.number, 7);
        if let Some(times) = record.times {
            seconds(figures.text(b" "), times.since_origin(), 5);
        }
        figures.push_to(out);
        if record.channel.wire != Wire::Shared && record.channel.line().is_some() {
            let name = printable(&record.channel.name);
            self.channel_width = self.channel_width.max(name.chars().count());
            let _ = write!(out, "  {name:0$}", self.channel_width);
        }
        // A reply has the protocol and station of the line before it.
        let (protocol, station) = (record.protocol_id().unwrap_or("-"), record.station);
        if (protocol, station) != self.party.0 {
            self.describe_party(protocol, station);
        }
        out.push_str(&self.party.1);
        out.push_str(match record.role() {
            Some(Role::Request) => " > ",
            Some(Role::Response) => " < ",
            _ => "   ",
        });
    }

    fn describe_party(&mut self, protocol: &'static str, station: Option<Station>) {
        let (known, text) = &mut self.party;
        *known = (protocol, station);
        self.summary.clear();
        station.inspect(|station| station.push_to(&mut self.summary));
        self.station_width = self.station_width.max(self.summary.len());
        text.clear();
        text.push_str("  ");
        text.push_str(protocol);
        pad(text, 12.max(protocol.len()) + 1 + self.station_width, protocol.len() + self.summary.len());
        text.push_str(&self.summary);
    }

    fn details(&self, record: &Record, out: &mut String) {
        let mut line = |depth: u8, text: &str| {
            out.push_str(INDENT);
            pad(out, 2 * usize::from(depth), 0);
            out.extend([&printable(text), "\n"]);
        };
        let time = rfc3339(record).map(|time| format!(" at {time}")).unwrap_or_default();
        let request = record.reply_to.map(|request| format!(", reply to {request}")).unwrap_or_default();
        line(0, &format!("On {}{time}{request}", record.channel.name));
        let mut tree = Tree::new(Detail::Full);
        record.fields(&mut tree);
        tree.fields().iter().for_each(|field| line(field.depth, &field.to_string()));
        let mut readings = Vec::new();
        record.readings(&mut readings);
        readings.iter().for_each(|reading| line(0, &reading.to_string()));
        for (row, bytes) in record.frame.bytes.chunks(16).enumerate() {
            let mut hex = String::new();
            push_hex(&mut hex, bytes, " ");
            let text: String = bytes
                .iter()
                .map(|&byte| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' })
                .collect();
            line(0, &format!("{:04X}  {hex:47}  {text}", row * 16));
        }
        out.push('\n');
    }
}

#[inline]
fn pad(out: &mut String, width: usize, used: usize) {
    let end = out.len() + width.saturating_sub(used);
    while out.len() < end {
        out.push_str("                ");
    }
    out.truncate(end);
}

impl Listing for Text {
    fn record(&mut self, record: &Record, out: &mut String) {
        self.columns(record, out);
        let colour = self.colour;
        if record.is_damaged() {
            let style = if record.frame.status == Status::Noise { "33" } else { "1;31" };
            colour.paint(out, style, |out| out.extend(["[", record.frame.status.name(), "] "]));
        }
        self.summary.clear();
        record.summary(&mut self.summary);
        self.notes.clear();
        record.notes(&mut self.notes);
        // A note that only repeats the summary lends it its colour.
        let repeated = self
            .notes
            .extract_if(.., |note| self.summary.contains(&note.text))
            .map(|note| note.severity)
            .max();
        let style = match (repeated, record.role()) {
            (Some(severity), _) if severity > Severity::Info => Colour::style_of(severity),
            (_, Some(Role::Request)) => "36",
            (_, Some(Role::Response)) => "",
            _ => "2",
        };
        colour.paint(out, style, |out| out.push_str(&printable(&self.summary)));
        if let Some(latency) = record.latency {
            colour.paint(out, "2", |out| {
                out.push_str("  (");
                if let Some(bound) = record.latency_bound() {
                    out.extend(["<", &bound.to_string()]);
                } else {
                    out.push_str(record.estimate_sign());
                    push_millis(out, latency);
                }
                out.push_str(" ms)");
            });
        }
        for note in &self.notes {
            colour.paint(out, Colour::style_of(note.severity), |out| {
                out.extend(["  [", &printable(&note.text), "]"])
            });
        }
        out.push('\n');
        if self.verbose {
            self.details(record, out);
        }
    }
}
