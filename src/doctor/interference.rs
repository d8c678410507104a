//! Noise that starts and stops with a written value, as when a drive is told to run.
//!
//! For it: the damage begins soon after one value is written, ends when another is, and does so each
//! time. Against it: damage while the other values hold, or a burst that only happens to fall between two writes.

use std::collections::BTreeMap;
use std::ops::Range;

use bustap_dissectors::{Access, Data, Role, Space, Turn};

use super::finding::{Finding, counted};
use super::kind::Cause;
use crate::record::{Record, Station};
use crate::stats::{Quality, Step};

const MOST_PLACES: usize = 256;
const MOST_CHANGES: usize = 64;
/// The capture is judged up to so many damaged records.
const MOST_DAMAGE: usize = 16_384;
/// Where the rate of the noisy spells gives this many damaged frames, finding none means something.
const TELLING: f64 = 6.0;

/// The record numbers at which a register or bit was given a new value.
struct History {
    name: String,
    changes: Vec<(u64, i64)>,
}

#[derive(Default)]
pub struct Interference {
    places: BTreeMap<(Option<Station>, Space, u16), History>,
    damage: Vec<u64>,
    end: u64,
}

/// The records during which one value held, and the damaged ones among them.
struct Spell<'a> {
    value: Option<i64>,
    records: Range<u64>,
    damage: &'a [u64],
}

impl Interference {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        if self.damage.len() == MOST_DAMAGE {
            return;
        }
        self.end = record.number + 1;
        match step.quality {
            Quality::Damaged | Quality::Unexplained => self.damage.push(record.number),
            Quality::Sound if record.frame.role == Role::Request && step.turn != Turn::Echo => {
                record.data(&mut |data| self.write(record, data));
            }
            _ => {}
        }
    }

    fn write(&mut self, record: &Record, mut data: Data) {
        // A command is one of the first words.
        data.count = data.count.min(4);
        if !matches!(data.access, Access::Write | Access::WriteSingle) || data.bytes.len() > 64 {
            return;
        }
        let mut readings = Vec::new();
        data.raw_readings(&mut readings);
        for (reading, offset) in readings.into_iter().zip(0..) {
            let key = (record.station, data.space, data.address.wrapping_add(offset));
            let Some(value) = reading.value.as_f64().map(|value| value as i64) else { continue };
            if self.places.len() == MOST_PLACES && !self.places.contains_key(&key) {
                continue;
            }
            let new = || History { name: reading.name.to_lowercase(), changes: Vec::new() };
            let changes = &mut self.places.entry(key).or_insert_with(new).changes;
            if changes.len() <= MOST_CHANGES && changes.last().is_none_or(|(_, last)| *last != value) {
                changes.push((record.number, value));
            }
        }
    }

    /// Gives a finding of noise its cause, if a written value is that.
    pub fn explain(&self, noise: Finding) -> Finding {
        let fitting = self
            .places
            .iter()
            .filter_map(|(&(station, ..), history)| Some((station, history, self.noisy_spells(history)?)));
        let Some((station, history, noisy)) = fitting.min_by_key(|(.., noisy)| length(noisy)) else {
            return noise;
        };
        let mut values: Vec<_> = noisy.iter().filter_map(|spell| spell.value).collect();
        values.sort_unstable();
        values.dedup();
        let text = format!(
            "{} It starts when {}{} is set to {}, and stops when that is changed: {}, first at record {}.",
            noise.text,
            history.name,
            station.map(|station| format!(" of station {station}")).unwrap_or_default(),
            values.iter().map(i64::to_string).collect::<Vec<_>>().join(" or "),
            counted(noisy.len() as u64, "time"),
            noisy[0].records.start
        );
        Finding { text, ..noise }.because(Cause::FollowsWrite)
    }

    fn spells(&self, history: &History) -> Vec<Spell<'_>> {
        let starts = [(1, None)]
            .into_iter()
            .chain(history.changes.iter().map(|&(number, value)| (number, Some(value))));
        let ends = history
            .changes
            .iter()
            .map(|(number, _)| *number)
            .chain((history.changes.len() <= MOST_CHANGES).then_some(self.end));
        let index = |number: u64| self.damage.partition_point(|&damaged| damaged < number);
        let spell = |((start, value), end)| Spell {
            value,
            records: start..end,
            damage: &self.damage[index(start)..index(end)],
        };
        starts.zip(ends).map(spell).collect()
    }

    fn noisy_spells(&self, history: &History) -> Option<Vec<Spell<'_>>> {
        let spells = self.spells(history);
        let mut by_value = BTreeMap::<_, (usize, u64)>::new();
        for spell in &spells {
            let (damage, records) = by_value.entry(spell.value).or_default();
            (*damage, *records) =
                (*damage + spell.damage.len(), *records + spell.records.end - spell.records.start);
        }
        let mean = rate(&spells);
        let is_noisy =
            |spell: &Spell| by_value[&spell.value].0 as f64 > mean * by_value[&spell.value].1 as f64;
        let turns = spells.array_windows().filter(|[a, b]| is_noisy(a) != is_noisy(b)).count();
        let (noisy, quiet): (Vec<_>, Vec<_>) = spells.into_iter().partition(is_noisy);
        let loud = rate(&noisy);
        let is_filled = |spell: &Spell| {
            let edges = [
                spell.damage.first().map(|first| first - spell.records.start),
                spell.damage.last().map(|last| spell.records.end - last),
            ];
            let whole = spell.records.end - spell.records.start;
            // A motor takes a moment to start, and its noise is random too.
            edges.into_iter().all(|calm| calm.unwrap_or(whole) as f64 * loud < 2.0 * TELLING)
        };
        // With a value that changes all the time, some of them always go with a burst.
        let is_command = by_value.len() <= 5;
        let fits = is_command
            && turns >= 2
            && noisy.iter().any(|spell| spell.value.is_some())
            && loud * length(&noisy) as f64 >= TELLING
            && loud * length(&quiet) as f64 >= 1.5 * TELLING
            && rate(&quiet) * 6.0 <= loud
            && noisy.iter().all(is_filled);
        fits.then_some(noisy)
    }
}

fn length(spells: &[Spell]) -> u64 {
    spells.iter().map(|spell| spell.records.end - spell.records.start).sum()
}

/// The share of the records that are damaged.
fn rate(spells: &[Spell]) -> f64 {
    spells.iter().map(|spell| spell.damage.len()).sum::<usize>() as f64 / length(spells).max(1) as f64
}
