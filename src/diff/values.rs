//! Values that are steady in each capture, but not the same in both.

use bustap_dissectors::Reading;

use super::answers::STEADY;
use super::difference::{Difference, Kind, Rank, Side};
use super::pair::Pair;
use super::writes::differing_contents;

const MOST_TOLD: usize = 50;

pub fn compare(pair: &Pair, out: &mut Vec<Difference>) {
    let rewritten: Vec<_> = pair
        .common(Side::First)
        .filter(|&(first, second)| differing_contents([first, second]).is_some())
        .map(|(first, _)| first.request.station)
        .collect();
    let mut changed: Vec<_> = (pair[Side::First].values.iter())
        .filter(|(name, _)| !(name.is_written && rewritten.contains(&name.station)))
        .filter_map(|(name, (record, value))| {
            let readings = [value.seen(STEADY)?, pair[Side::Second].values.get(name)?.1.seen(STEADY)?];
            (readings[0].value != readings[1].value).then_some((name, *record, readings))
        })
        .collect();
    changed.sort_by_key(|&(name, record, _)| (name.station, record, name.name.len(), &name.name));
    for (name, _, [first, second]) in changed.iter().take(MOST_TOLD) {
        let verb = if name.is_written { "is set to" } else { "is" };
        let text =
            format!("{} {verb} {} in the first and {} in the second", name.name, shown(first), shown(second));
        out.push(pair.difference(Kind::Setting, Rank::Value, name.station, text));
    }
    if changed.len() > MOST_TOLD {
        let text = format!("{} more steady values differ", changed.len() - MOST_TOLD);
        out.push(pair.difference(Kind::Setting, Rank::Value, None, text));
    }
}

/// The value with its unit and label, from a reading whose name has been taken.
fn shown(reading: &Reading) -> String {
    reading.to_string().trim_start_matches(" = ").into()
}
