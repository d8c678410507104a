//! Whether the replies of a station contradict a map, and which option would fit them.

use super::fit::{Fit, Heard};
use crate::Space;
use crate::device::numbering::{Correction, Numbering};
use crate::device::{cell::table_name, draft::list, profile::Profile};
use crate::wire::encoding::Order;

/// Corrections are not tried on a larger map.
const MOST_POINTS: usize = 20_000;

pub enum Verdict {
    Fits,
    /// With the symptom.
    Corrected(&'static str, Correction),
    Unlikely,
    NamesNothing,
}

pub fn judge(profile: &Profile, heard: &Heard) -> Verdict {
    let own = Fit::of(profile, Correction::default(), heard);
    if own.unnamed == 0 && own.bad == 0 {
        return Verdict::Fits;
    }
    let is_small = profile.points().nth(MOST_POINTS).is_none();
    let tried = corrections(profile, heard, own).filter(|_| is_small).filter_map(|correction| {
        let fit = Fit::of(profile, correction, heard);
        let size = [correction.numbering.is_some(), correction.table.is_some(), correction.order.is_some()];
        let size = size.into_iter().map(i64::from).sum::<i64>();
        Some((size - 2 * fit.score(), symptom(own, fit, heard.words.len())?, correction))
    });
    match tried.min_by_key(|(rank, ..)| *rank) {
        Some((_, symptom, correction)) => Verdict::Corrected(symptom, correction),
        None if own.values + own.cut == 0 => Verdict::NamesNothing,
        None if own.bad >= 6 && own.bad > 2 * own.good => Verdict::Unlikely,
        None => Verdict::Fits,
    }
}

fn corrections(profile: &Profile, heard: &Heard, own: Fit) -> impl Iterator<Item = Correction> {
    let others = Numbering::ALL.into_iter().filter(|&other| other != profile.numbering);
    let is_read = |&space: &Space| {
        own.values == 0 && heard.words.range((space, 0)..=(space, u16::MAX)).next().is_some()
    };
    let tables = [Space::HoldingRegisters, Space::InputRegisters, Space::Coils, Space::DiscreteInputs];
    let tables: Vec<_> = [None].into_iter().chain(tables.into_iter().filter(is_read).map(Some)).collect();
    let orders = [None].into_iter().chain(Order::ALL.map(Some));
    [None].into_iter().chain(others.map(Some)).flat_map(move |numbering| {
        let orders = orders.clone();
        tables
            .clone()
            .into_iter()
            .flat_map(move |table| orders.clone().map(move |order| Correction { numbering, table, order }))
    })
}

/// What is wrong with the map as it is, if the other fit is clearly the better one.
fn symptom(own: Fit, other: Fit, registers: usize) -> Option<&'static str> {
    let is_sound = 4 * other.bad <= other.good;
    let is_convincing = 2 * other.unnamed <= registers || other.good >= 2 || other.values >= 4;
    if own.values + own.cut == 0 {
        return (other.values > 0 && is_sound && is_convincing).then_some("names nothing that is read");
    }
    if own.bad >= 2
        && 3 * own.bad >= own.good
        && 4 * other.bad <= own.bad
        && other.good > own.good
        && 5 * other.values >= 4 * own.values
    {
        return Some(if own.cut > 0 {
            "has values that the reads cut through"
        } else {
            "gives unlikely values"
        });
    }
    let is_no_worse = other.bad <= own.bad && other.good >= own.good && other.values > own.values;
    let covers =
        other.unnamed == 0 && (other.values >= 3 || own.cut > 0) || other.values >= 4 * own.values.max(1);
    (is_no_worse && covers).then_some("misses registers that are read")
}

/// Such as `input 0-79, holding 5`.
pub fn addresses(heard: &Heard) -> String {
    let places: Vec<_> = heard.words.keys().collect();
    let runs = places.chunk_by(|one, next| one.0 == next.0 && one.1 + 1 == next.1).map(|run| match run {
        [(space, first), .., (_, last)] => format!("{} {first}-{last}", table_name(*space)),
        _ => format!("{} {}", table_name(run[0].0), run[0].1),
    });
    list(&runs.collect::<Vec<_>>())
}
