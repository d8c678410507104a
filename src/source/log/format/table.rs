//! The table of a logic analyser: one byte a row, stamped at its start bit.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::columns::{Columns, Moment, Row, Spelling, byte};
use crate::source::log::bytes::proof::framed_bytes;
use crate::source::log::deliver::{Outlet, excerpt};
use crate::source::log::text::TextLine;
use crate::source::log::text::direction::{Direction, Directions};
use crate::source::log::time::{Timeline, WENT_BACK};
use crate::source::options::log::{LogOptions, RADIX_IN_DOUBT, Radix};
use crate::stream::{Channel, Delivery, Mark, Wire};

const MOST_WIRES: usize = 64;
const USUAL_BAUDS: [u32; 25] = [
    300, 600, 1200, 2400, 4800, 9600, 14_400, 19_200, 28_800, 38_400, 45_450, 57_600, 76_800, 93_750,
    115_200, 187_500, 230_400, 460_800, 500_000, 921_600, 1_000_000, 1_500_000, 3_000_000, 6_000_000,
    12_000_000,
];

pub struct Table {
    columns: Columns,
    /// The line of the titles, and of the first row.
    titles: u64,
    first_row: u64,
    spelling: Spelling,
    is_spelling_in_doubt: bool,
    /// Makes the times before a trigger positive.
    lead: f64,
    timeline: Timeline,
    /// The time from one byte to the next within a frame.
    spacing: Option<Duration>,
    has_two_wires: bool,
    wires: Vec<(String, Arc<Channel>)>,
}

impl Table {
    /// The table that these first lines begin, if their rows hold one byte each.
    pub fn recognise(lines: &[(u64, String)], options: &LogOptions) -> Option<Self> {
        const MOST_TITLE_LINES: usize = 40;
        let titled = lines
            .iter()
            .take(MOST_TITLE_LINES)
            .find_map(|(number, line)| Some((*number, Columns::from_titles(line)?)));
        let (titles, columns) = titled.or_else(|| Some((0, Columns::from_row(&lines.first()?.1)?)))?;
        let body: Vec<_> = lines.iter().filter(|(number, _)| *number > titles).collect();
        let rows: Vec<_> = body.iter().filter_map(|(_, line)| columns.row(line)).collect();
        let cells: Vec<_> = rows.iter().flat_map(|row| &row.values).map(|(_, cell)| cell.as_str()).collect();
        let given =
            options.radix.map(|radix| if radix == Radix::Hex { Spelling::Hex } else { Spelling::Decimal });
        let (spelling, is_spelling_in_doubt) = spelling_of(&cells, given.or(columns.spelling));
        if cells.iter().filter(|cell| byte(cell, spelling).is_some()).count() * 2 <= body.len() {
            return None;
        }
        let lead = match rows.first()?.moment {
            Some(Moment::Seconds(first)) if first < 0.0 => -first,
            _ => 0.0,
        };
        let stamps: Vec<_> = rows.iter().filter_map(|row| Some(row.moment?.stamp(lead))).collect();
        let mut wires = rows.iter().flat_map(|row| &row.values).map(|(wire, _)| wire);
        let first_wire = wires.next();
        Some(Self {
            titles,
            first_row: body.first()?.0,
            spelling,
            is_spelling_in_doubt,
            lead,
            timeline: Timeline::new(&stamps, options.date_order),
            spacing: spacing_of(&rows, lead),
            has_two_wires: wires.any(|wire| Some(wire) != first_wire),
            wires: Vec::new(),
            columns,
        })
    }

    pub fn has_titles(&self) -> bool {
        self.titles > 0
    }

    pub fn line(&mut self, line: TextLine, out: &mut Outlet) -> Result<()> {
        let text = line.text();
        let text = text.trim_start_matches("> ");
        if line.number == self.titles || !text.contains(char::is_alphanumeric) {
            return Ok(());
        }
        if line.number < self.first_row || line.is_filler() {
            return out.skip_unless_filler(line);
        }
        let Some(row) = self.columns.row(text) else {
            if text.starts_with(char::is_alphabetic) && text.matches(char::is_numeric).count() < 6 {
                return out.skip_unless_filler(line);
            }
            let why = format!("`{}` is not a row with a time and a byte, and is left out", excerpt(text));
            return out.lose(self.wires.first().map(|(_, channel)| channel), line.number, &why);
        };
        if self.is_spelling_in_doubt {
            out.advise(line.number, RADIX_IN_DOUBT)?;
        }
        let (start, went_back) = self.timeline.time(row.moment.map(|moment| moment.stamp(self.lead)));
        if went_back {
            out.advise(line.number, WENT_BACK)?;
        }
        if row.values.is_empty() {
            return out.skip_unless_filler(line);
        }
        for (wire, cell) in &row.values {
            let channel = self.channel(wire, out)?;
            let end = start.map(|start| start + out.line.character_time().unwrap_or_default());
            let marks = row.error.map(|error| (0, Mark::Line(error))).into_iter().collect();
            match byte(cell, self.spelling) {
                Some(byte) => out.deliver(&channel, end, &[byte], marks)?,
                None => out.lose(
                    Some(&channel),
                    line.number,
                    &format!("`{}` is not a byte, and is left out", excerpt(cell)),
                )?,
            }
        }
        Ok(())
    }

    /// The first two wires are the directions of one link, and any other is a bus of its own.
    fn channel(&mut self, name: &str, out: &mut Outlet) -> Result<Arc<Channel>> {
        if let Some((_, channel)) = self.wires.iter().find(|(known, _)| known == name) {
            return Ok(Arc::clone(channel));
        }
        anyhow::ensure!(
            self.wires.len() < MOST_WIRES,
            "the table names over {MOST_WIRES} wires; export only those of the bus"
        );
        if self.wires.is_empty() && out.line.baud.is_none() && self.columns.is_timed() {
            out.line.baud = self
                .spacing
                .and_then(|spacing| baud_of(spacing, out.line.format.map(|format| format.bits())));
            if let Some(baud) = out.line.baud {
                out.tell(&format!(
                    "estimated {baud} baud from the spacing of the bytes; --baud overrides it"
                ))?;
            }
        }
        if self.wires.len() >= 2 {
            out.tell(&format!("`{}` is a further wire, and is read as a bus of its own", excerpt(name)))?;
        }
        let mut new_link = || out.open(self.timeline.clock, Delivery::Chunks);
        let is_rx =
            Directions::default().find(name, None).is_some_and(|mark| mark.direction == Direction::Rx);
        let channel = match &self.wires[..] {
            [] if !self.has_two_wires => new_link(),
            [] => Outlet::wire(&new_link(), if is_rx { Wire::Second } else { Wire::First }, name),
            [(_, first)] => {
                let shared = Channel { name: out.context.name.into(), ..Channel::clone(first) };
                Outlet::wire(
                    &shared,
                    if first.wire == Wire::Second { Wire::First } else { Wire::Second },
                    name,
                )
            }
            _ => Outlet::wire(&new_link(), Wire::Shared, name),
        };
        self.wires.push((name.into(), Arc::clone(&channel)));
        Ok(channel)
    }
}

/// The spelling that fits the most cells, then the one that gives frames; and whether that is a guess.
fn spelling_of(cells: &[&str], given: Option<Spelling>) -> (Spelling, bool) {
    let read =
        |spelling| (spelling, cells.iter().filter_map(|cell| byte(cell, spelling)).collect::<Vec<_>>());
    let is_padded = cells.iter().any(|cell| cell.len() == 2 && cell.starts_with('0'));
    let mut readings = match given {
        Some(given) => return (given, false),
        None if is_padded => return (Spelling::Hex, false),
        None => vec![read(Spelling::Characters), read(Spelling::Hex), read(Spelling::Decimal)],
    };
    let most = readings.iter().map(|(_, bytes)| bytes.len()).max();
    readings.retain(|(_, bytes)| Some(bytes.len()) == most);
    readings.dedup_by(|a, b| a.1 == b.1);
    let scores = readings.iter().map(|(spelling, bytes)| (framed_bytes(bytes), *spelling));
    let (framed, spelling) = scores.max_by_key(|(framed, _)| *framed).unwrap_or((0, Spelling::Hex));
    (spelling, framed == 0 && readings.len() > 1)
}

/// The lower quartile of the steps between the bytes of one wire.
fn spacing_of(rows: &[Row], lead: f64) -> Option<Duration> {
    let step = |pair: &[Row]| {
        let [a, b] =
            [&pair[0], &pair[1]].map(|row| Some((row.moment?.stamp(lead).reading(), &row.values.first()?.0)));
        a.zip(b).filter(|(a, b)| a.1 == b.1).and_then(|(a, b)| b.0.checked_sub(a.0))
    };
    let mut steps: Vec<_> = rows.windows(2).filter_map(step).collect();
    steps.sort_unstable();
    steps.get(steps.len() / 4).copied().filter(|_| steps.len() >= 3)
}

/// The usual speed at which a character of `bits`, or else of 10 or 11, takes about this long.
fn baud_of(spacing: Duration, bits: Option<u32>) -> Option<u32> {
    let (least, most) = bits.map_or((10.0, 11.0), |bits| (f64::from(bits), f64::from(bits)));
    let misfit = |baud: u32| {
        let bits = spacing.as_secs_f64() * f64::from(baud);
        // A sender may pause between characters, but cannot hurry them.
        f64::max((least - bits) * 4.0, bits - most).max(0.0)
    };
    USUAL_BAUDS
        .into_iter()
        .min_by(|a, b| misfit(*a).total_cmp(&misfit(*b)))
        .filter(|baud| misfit(*baud) < 2.0)
}
