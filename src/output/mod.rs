//! Records as text, JSON and CSV.

mod console;
mod csv;
mod json;
mod text;

use std::time::Duration;

use bustap_dissectors::text::Figures;

pub use console::{Console, Messages, tell};
pub use json::json_line;
pub use text::{Colour, Text};

use crate::record::Record;

/// Turns records into lines.
pub trait Listing {
    /// The lines before the first record.
    fn header(&mut self, _out: &mut String) {}

    fn record(&mut self, record: &Record, out: &mut String);
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Aligned columns
    #[default]
    Text,
    /// One object a line
    Json,
    /// One row a record
    Csv,
    /// CSV with one row a reading: time, station, name, value, unit
    Values,
}

impl Format {
    pub fn listing(self, verbose: bool) -> Box<dyn Listing> {
        match self {
            Self::Text => Box::new(Text::new(Colour::for_stdout(), verbose)),
            Self::Json => Box::<json::Json>::default(),
            Self::Csv => Box::<csv::Records>::default(),
            Self::Values => Box::<csv::Values>::default(),
        }
    }
}

/// The time plus half a microsecond, so that cutting it rounds.
fn rounded(time: Duration) -> Duration {
    time.saturating_add(Duration::from_nanos(500))
}

/// Seconds to the microsecond, with room for `width` digits before the point.
#[inline]
fn seconds(figures: &mut Figures, time: Duration, width: usize) -> &mut Figures {
    let time = rounded(time);
    figures.aligned(time.as_secs(), width).text(b".").digits(time.subsec_micros(), 6)
}

/// Milliseconds to the microsecond.
#[inline]
fn millis(figures: &mut Figures, time: Duration) -> &mut Figures {
    let time = rounded(time);
    let whole = time.as_secs().saturating_mul(1000).saturating_add(time.subsec_millis().into());
    figures.number(whole).text(b".").digits(time.subsec_micros(), 3)
}

fn push_seconds(out: &mut String, time: Duration) {
    seconds(&mut Figures::default(), time, 0).push_to(out);
}

fn push_millis(out: &mut String, time: Duration) {
    millis(&mut Figures::default(), time).push_to(out);
}

/// The RFC 3339 time of a record, where its date is known.
pub fn rfc3339(record: &Record) -> Option<String> {
    record.wall_time().map(|time| time.to_rfc3339_opts(chrono::SecondsFormat::Micros, true))
}
