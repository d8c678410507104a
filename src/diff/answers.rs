//! The same request, answered differently.

use std::collections::BTreeMap;

use super::difference::{Difference, Kind, Rank, Side, is_clearly_more};
use super::habit::{Habit, Reception, Tally};
use super::pair::Pair;
use crate::record::Station;

/// A reply that has come this often without a change is steady.
pub const STEADY: u64 = 3;

/// The requests that fail on one side only.
pub fn compare(pair: &Pair, out: &mut Vec<Difference>) {
    let background = Side::BOTH.map(|side| pair[side].habits.iter().map(|habit| habit.tally).sum::<Tally>());
    let mut stations: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (first, second) in pair.common(Side::First) {
        stations.entry(first.request.station).or_default().push([first, second]);
    }
    for (station, mut twins) in stations {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for twin in twins.extract_if(.., |twin| fares_differently(*twin, background)) {
            groups.entry(twin.map(|habit| habit.tally.usual())).or_default().push(twin);
        }
        for group in groups.values() {
            let [first, second] = group[0];
            let more = match group.len() - 1 {
                0 => String::new(),
                1 => ", and so with 1 other request".into(),
                more => format!(", and so with {more} other requests"),
            };
            let texts = [
                format!("{}{}", first.wording.deed, first.fate()),
                format!("does the same{}{more}", second.fate()),
            ];
            out.push(pair.difference(
                Kind::Answer,
                Rank::Symptom,
                station,
                Side::First.contrast(&texts[0], &texts[1]),
            ));
        }
        out.extend(Side::BOTH.into_iter().find_map(|side| rates(pair, side, station, &twins)));
        out.extend(twins.iter().filter_map(|&twin| wording_of_replies(pair, twin)).take(5));
    }
}

fn fares_differently(twin: [&Habit; 2], background: [Tally; 2]) -> bool {
    let [Some(first), Some(second)] = twin.map(|habit| habit.tally.usual()) else { return false };
    // On a noisy bus, a request that is made once or twice may fail by chance.
    let is_chance = |side: usize, reception| {
        let rate = background[1 - side].of(reception) as f64 / background[1 - side].total() as f64;
        matches!(reception, Reception::Unanswered | Reception::Garbled)
            && twin[1 - side].tally.usual() != Some(Reception::Unanswered)
            && rate.powf(twin[side].tally.of(reception) as f64) > 0.0005
    };
    match first == second {
        true => first == Reception::Refused && twin[0].reason != twin[1].reason,
        false => !is_chance(0, first) && !is_chance(1, second),
    }
}

/// Requests that fail only now and then.
fn rates(pair: &Pair, side: Side, station: Option<Station>, twins: &[[&Habit; 2]]) -> Option<Difference> {
    let [own, other] =
        [side, side.other()].map(|side| twins.iter().map(|twin| twin[side as usize].tally).sum::<Tally>());
    let share = |tally: Tally, reception| (tally.of(reception), tally.total());
    // The mix of requests may differ, and one that always fails on both sides must not count.
    let is_even = |twin: &&[&Habit; 2]| twin.iter().all(|habit| habit.tally.fails());
    if twins.iter().any(|twin| is_even(&twin)) {
        return rates(
            pair,
            side,
            station,
            &twins.iter().filter(|twin| !is_even(twin)).copied().collect::<Vec<_>>(),
        );
    }
    let reception =
        Reception::ALL[1..].iter().copied().find(|&it| is_clearly_more(share(own, it), share(other, it)))?;
    let worst = twins.iter().map(|twin| twin[side as usize]).max_by_key(|habit| habit.tally.of(reception))?;
    let [(part, whole), (other_part, other_whole)] = [own, other].map(|tally| share(tally, reception));
    let (name, words, other_name) = (side.name(), worst.words_for(reception), side.other().name());
    let text =
        format!("{name} {words} {part} of {whole} times; {other_name} {other_part} of {other_whole} times");
    Some(pair.difference(Kind::Answer, Rank::Symptom, station, text))
}

/// Where a protocol names no refusals and no values, the reply's own words are all there is.
fn wording_of_replies(pair: &Pair, twin: [&Habit; 2]) -> Option<Difference> {
    let station = twin[0].request.station;
    let (kind, rank, [first, second]) = match twin.map(|habit| habit.reply_letters.seen(1)) {
        [Some(first), Some(second)] if first != second => {
            (Kind::Answer, Rank::Symptom, twin.map(|habit| &habit.reply_text))
        }
        _ => {
            let [first, second] = twin.map(|habit| habit.reply.seen(STEADY)?.as_ref());
            let (first, second) = first.zip(second).filter(|(first, second)| first != second)?;
            if pair[Side::First].values.keys().any(|value| value.station == station && !value.is_written) {
                return None;
            }
            (Kind::Setting, Rank::Value, [&first.text, &second.text])
        }
    };
    let text = Side::First
        .contrast(&format!("{} and gets {first}", twin[0].wording.deed), &format!("gets {second}"));
    Some(pair.difference(kind, rank, station, text))
}
