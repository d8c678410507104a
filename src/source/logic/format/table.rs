//! A table of levels, with a row for each edge or sample: the CSV of Saleae, Kingst, DSView and sigrok.

use std::io::BufRead;

use anyhow::{Context as _, Result};
use chrono::{DateTime, NaiveDateTime};

use super::lines::Lines;
use crate::source::Context;
use crate::source::logic::analyser::{Analyser, MOST_CHANNELS};
use crate::source::logic::channel::Timebase;
use crate::source::logic::trace::Picos;
use crate::source::options::logic::parse_rate;
use crate::stream::{Clock, Sink, Time};

/// The titles are among so many lines.
const MOST_PREAMBLE: u64 = 40;
const PICOS: f64 = 1e12;

#[derive(Clone, Copy, PartialEq)]
enum Timing {
    /// A column has the time, in this many picoseconds.
    Time(f64),
    /// A column counts samples.
    Number,
    /// Each row is a sample.
    Row,
}

struct Layout {
    separator: char,
    timing: Timing,
    /// The column of the times, unless each row is a sample.
    time_column: Option<usize>,
    names: Vec<String>,
    rate: Option<f64>,
}

/// The cells of a row. Only a time may hold the separator, as a decimal comma within quotes.
fn cells(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let quoted = line.strip_prefix('"').and_then(|rest| rest.split_once('"'));
    let (first, rest) =
        quoted.map_or((None, line), |(first, rest)| (Some(first), rest.trim_start_matches(separator)));
    let rest = rest.trim_end_matches([separator, ' ']).split(separator);
    first.into_iter().chain(rest.map(|cell| cell.trim().trim_matches('"')))
}

/// `Some(None)` where the analyser has no data.
fn level(cell: &str) -> Option<Option<bool>> {
    match cell {
        "0" | "0.0" | "0,0" => Some(Some(false)),
        "1" | "1.0" | "1,0" => Some(Some(true)),
        "X" | "x" => Some(None),
        _ => None,
    }
}

impl Layout {
    /// Reads up to the titles.
    fn find(lines: &mut Lines) -> Result<Option<Self>> {
        let (mut rate, mut listed) = (None, Vec::new());
        while lines.number < MOST_PREAMBLE
            && let Some(line) = lines.next()?
        {
            let (key, value) = line.split_once(':').unwrap_or_default();
            match key.to_ascii_lowercase().replace([' ', ';', '"'], "").as_str() {
                "samplerate" | "metasamplerate" => {
                    rate = parse_rate(value.trim_end_matches([',', ';', '"'])).ok()
                }
                key if key.starts_with("channels(") => listed = cells(value, ',').map(String::from).collect(),
                _ => {
                    if let Some(mut layout) = Self::of_titles(&line) {
                        // sigrok names its channels in a comment, and gives each the title `logic`.
                        if listed.len() == layout.names.len()
                            && layout.names.iter().all(|name| name == "logic")
                        {
                            layout.names = listed;
                        }
                        return Ok(Some(Self { rate, ..layout }));
                    }
                }
            }
        }
        Ok(None)
    }

    fn of_titles(line: &str) -> Option<Self> {
        let separator =
            ['\t', ';', ','].into_iter().find(|&separator| line.contains(separator)).unwrap_or(',');
        let mut names: Vec<String> =
            cells(line, separator).take(MOST_CHANNELS + 1).map(String::from).collect();
        let timed = names.iter().enumerate().find_map(|(column, title)| Some((column, timing_of(title)?)));
        let (timing, time_column) = match timed {
            Some((column, timing)) => (timing, Some(column)),
            None if names.iter().any(|name| name == "logic") => (Timing::Row, None),
            None => return None,
        };
        if let Some(column) = time_column {
            names.remove(column);
        }
        (!names.is_empty()).then_some(Self { separator, timing, time_column, names, rate: None })
    }

    /// The cell with the time, and whether all the others are levels. `None` if none is.
    fn row<'a>(&self, line: &'a str, levels: &mut Vec<Option<bool>>) -> Option<(&'a str, bool)> {
        let (mut time, mut count) = ("", 0);
        levels.clear();
        for (column, cell) in cells(line, self.separator).enumerate() {
            if Some(column) == self.time_column {
                time = cell;
            } else if levels.len() < self.names.len() {
                let level = level(cell);
                count += usize::from(level.is_some());
                levels.push(level.flatten());
            }
        }
        (count > 0).then_some((time, count == self.names.len()))
    }

    /// Whether the titles alone show an analyser's channels, so that other columns may be analog ones or remarks.
    fn names_channels(&self) -> bool {
        let titles = || self.names.iter().map(|name| name.to_ascii_lowercase());
        let is_channel = |title: String| {
            let word = title.trim_end_matches(|c: char| c.is_ascii_digit());
            title == "logic" || (word.len() < title.len() && matches!(word.trim(), "channel" | "ch"))
        };
        let holds_bytes =
            |title: String| ["value", "data", "byte", "hex"].iter().any(|word| title.contains(word));
        titles().any(is_channel) && !titles().any(holds_bytes)
    }
}

fn timing_of(title: &str) -> Option<Timing> {
    let title = title.to_ascii_lowercase();
    let words: Vec<_> = title.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    Some(match words[..] {
        ["sample" | "samples"] | ["sample", "number" | "index"] => Timing::Number,
        ["time" | "timestamp"] | ["time" | "timestamp", "s"] | ["seconds"] => Timing::Time(PICOS),
        ["time", "ms"] | ["milliseconds"] => Timing::Time(1e9),
        ["time", "us" | "µs"] | ["microseconds"] => Timing::Time(1e6),
        ["time", "ns"] | ["nanoseconds"] => Timing::Time(1e3),
        ["time", "ps"] | ["picoseconds"] => Timing::Time(1.0),
        _ => return None,
    })
}

fn is_blank(line: &str) -> bool {
    line.starts_with('#') || line.trim_matches([',', ';', '\t', '"', ' ']).is_empty()
}

/// Whether it has such titles, and then mostly rows of levels. A table of decoded bytes has other values.
pub fn is_table(mut start: &[u8]) -> bool {
    let mut lines = Lines::new(&mut start);
    let Ok(Some(layout)) = Layout::find(&mut lines) else { return false };
    let (mut rows, mut others) = (0, 0);
    while rows + others < 50
        && let Ok(Some(line)) = lines.next()
    {
        match layout.row(&line, &mut Vec::new()) {
            Some((_, is_all)) if is_all || layout.names_channels() => rows += 1,
            _ => others += usize::from(!is_blank(&line)),
        }
    }
    rows > 4 * others
}

/// A number in units of `unit` picoseconds, or a date; as picoseconds, and whether they count from 1970.
fn moment(cell: &str, unit: f64) -> Option<(i128, Clock)> {
    let number = cell.parse::<f64>().or_else(|_| cell.replace(',', ".").trim_end_matches([' ', 's']).parse());
    if let Ok(number) = number {
        return number
            .is_finite()
            .then(|| ((number * unit).round().clamp(-1e30, 1e30) as i128, Clock::Relative));
    }
    let without_zone =
        || NaiveDateTime::parse_from_str(cell, "%Y-%m-%dT%H:%M:%S%.f").map(|time| time.and_utc());
    let time =
        DateTime::parse_from_rfc3339(cell).map(|time| time.to_utc()).or_else(|_| without_zone()).ok()?;
    Some((i128::from(time.timestamp_nanos_opt().filter(|&nanos| nanos >= 0)?) * 1000, Clock::Wall))
}

pub fn read(input: &mut dyn BufRead, context: &Context, sink: &mut Sink) -> Result<()> {
    let mut lines = Lines::new(input);
    let layout = Layout::find(&mut lines)?.context("it has no row of titles")?;
    let sample = context.options.logic.sample_rate.or(layout.rate).map(|rate| PICOS / rate);
    let unit = match layout.timing {
        Timing::Time(unit) => unit,
        _ => sample.context("it counts samples and states no rate; give it with --sample-rate")?,
    };
    let (mut levels, mut rows, mut skipped) = (Vec::new(), 0u64, (0, 0));
    let mut next_row = |levels: &mut Vec<_>| -> Result<Option<(i128, Clock, bool)>> {
        while let Some(line) = lines.next()? {
            let time = layout.row(&line, levels).and_then(|(cell, _)| match layout.timing {
                Timing::Row => Some(((rows as f64 * unit) as i128, Clock::Relative)),
                _ => moment(cell, unit),
            });
            if let Some((time, clock)) = time {
                rows += 1;
                return Ok(Some((time, clock, lines.is_drained || rows.is_multiple_of(2048))));
            }
            if !is_blank(&line) {
                skipped = (skipped.0 + 1, if skipped.0 == 0 { lines.number } else { skipped.1 });
            }
        }
        Ok(None)
    };
    let (zero, clock, _) = next_row(&mut levels)?.context("it has no row with a time and levels")?;
    let origin = if clock == Clock::Wall { Time::from_nanos((zero / 1000) as u64) } else { Time::ZERO };
    let mut analyser =
        Analyser::new(layout.names.clone(), Timebase { clock, origin, sample }, context, sink)?;
    let (mut now, mut is_pause) = (0, false);
    loop {
        let known = levels.iter().enumerate().filter_map(|(channel, level)| Some((channel, (*level)?)));
        known.for_each(|(channel, is_high)| analyser.set(channel, now, is_high));
        if is_pause {
            analyser.reach(now)?;
        }
        let Some((time, _, pauses)) = next_row(&mut levels)? else { break };
        (now, is_pause) = ((time - zero).clamp(0, Picos::MAX.into()) as Picos, pauses);
    }
    if let (count @ 1.., first) = skipped {
        analyser.warn(format!(
            "skipped {count} rows that are not a time and levels, the first in line {first}"
        ))?;
    }
    analyser.finish(now)
}
