//! How well a map, perhaps corrected, fits what one station has replied.

use std::collections::{BTreeMap, BTreeSet};

use crate::Space;
use crate::device::cell::Cell;
use crate::device::numbering::Correction;
use crate::device::point::{Point, likely_float};
use crate::device::{profile::Profile, run::Run};
use crate::wire::encoding::{Encoding, Kind, Raw};

const MOST_REGISTERS: usize = 2048;

#[derive(Default)]
pub struct Heard {
    pub words: BTreeMap<(Space, u16), u16>,
    /// The first address of each read, and the one after its last.
    edges: BTreeSet<(Space, usize)>,
}

impl Heard {
    pub fn add(&mut self, run: &Run) {
        if self.words.len() < MOST_REGISTERS {
            let space = run.data.space;
            self.edges.extend([(space, run.addresses.start), (space, run.addresses.end)]);
            let words = run
                .addresses
                .clone()
                .filter_map(|at| Some(((space, at.try_into().ok()?), run.word(at).unwrap_or(0))));
            self.words.extend(words);
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Fit {
    /// The values that were read, and the addresses that belong to none.
    pub values: usize,
    pub unnamed: usize,
    /// Weights of what speaks for and against the map.
    pub good: usize,
    pub bad: usize,
    /// The values that a read cuts through.
    pub cut: usize,
}

impl Fit {
    pub fn of(profile: &Profile, correction: Correction, heard: &Heard) -> Self {
        let (mut fit, mut named, mut starts) = (Self::default(), BTreeSet::new(), BTreeSet::new());
        for (space, point) in profile.points() {
            let Some((space, first)) = correction.place(profile.numbering, space, point.address) else {
                continue;
            };
            let (start, len) = (usize::from(first), Cell::of(space).addresses(point).len());
            let last = (start + len - 1).min(0xFFFF) as u16;
            let words: Vec<_> = heard.words.range((space, first)..=(space, last)).collect();
            named.extend(words.iter().map(|(place, _)| **place));
            if words.is_empty() || !starts.insert((space, first)) {
                continue;
            }
            // A master may well read a value in two parts.
            if point.encoding.is_wide()
                && words.len() < len
                && heard.edges.range((space, start + 1)..(space, start + len)).next().is_some()
            {
                (fit.cut, fit.bad) = (fit.cut + 1, fit.bad + 2);
            }
            if words.len() == len {
                fit.values += 1;
                let bytes: Vec<_> = words.iter().flat_map(|(_, word)| word.to_be_bytes()).collect();
                let weight =
                    weigh(point, Encoding { order: correction.order_of(point), ..point.encoding }, &bytes);
                *(if weight < 0 { &mut fit.bad } else { &mut fit.good }) += weight.unsigned_abs();
            }
        }
        Self { unnamed: heard.words.len() - named.len(), ..fit }
    }

    pub fn score(self) -> i64 {
        (self.good + self.values) as i64 - 2 * self.bad as i64 - i64::from(self.unnamed > 0)
    }
}

/// Positive if the bytes look like what the map says they are, negative if they do not.
fn weigh(point: &Point, encoding: Encoding, bytes: &[u8]) -> isize {
    let (pattern, raw) = (encoding.pattern(bytes), encoding.decode(bytes));
    let is_blank = bytes.iter().all(|&byte| byte == 0) || bytes.iter().all(|&byte| byte == 0xFF);
    let is_marker = point.invalid.iter().any(|&marker| marker as u64 == pattern);
    let sign = |is_good| if is_good { 1 } else { -1 };
    let distance = |word: u64| (word & 0xFFFF).min(!word & 0xFFFF);
    match raw {
        _ if is_blank || is_marker || encoding.bits.is_some() || !point.flags.is_empty() => 0,
        Raw::Real(number) if number.is_nan() => 0,
        Raw::Real(number) => 2 * sign(likely_float((number as f32).to_bits()).is_some()),
        Raw::Text(text) => sign(!text.is_empty() && text.bytes().all(|byte| (b' '..=b'~').contains(&byte))),
        Raw::Unreadable => -1,
        Raw::Whole(_) if point.doubt.is_some() && likely_float(pattern as u32).is_some() => 1,
        // The high word of a measurement is nearer to 0 or -1 than its low word.
        Raw::Whole(_) if encoding.len == 4 && matches!(encoding.kind, Kind::Signed | Kind::Unsigned) => {
            let (high, low) = (distance(pattern >> 16), distance(pattern));
            isize::from(64 * high < low)
                - isize::from(64 * low < high) * if high > 64 && point.unit.is_some() { 2 } else { 1 }
        }
        Raw::Whole(number) if point.labels.len() > 1 => sign(point.labels.contains_key(&(number as i64))),
        Raw::Whole(_) if point.scale_from.is_some() => 0,
        Raw::Whole(number) => match (point.unit.as_deref(), point.scaled_by(number as f64, 0)) {
            (Some("Hz"), 49.0..=51.0 | 59.0..=61.0) => 1,
            (Some("Hz"), value) => -isize::from(value > 150.0),
            (Some("%"), value) => -isize::from(value.abs() > 200.0),
            (Some("°C"), value) => -isize::from(!(-80.0..=200.0).contains(&value)),
            _ => 0,
        },
    }
}
