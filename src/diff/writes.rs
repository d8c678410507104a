//! The requests that both sides make, but with other values or in another order.

use super::answers::STEADY;
use super::difference::{Difference, Kind, Rank, Side};
use super::habit::Habit;
use super::pair::Pair;
use super::request::Content;

const MOST_TOLD: usize = 20;

pub fn compare(pair: &Pair, rank: Rank, out: &mut Vec<Difference>) {
    out.extend(
        pair.common(Side::First)
            .filter_map(|(first, second)| contents(pair, rank, [first, second]))
            .take(MOST_TOLD),
    );
    let swapped = order_of_singles(pair, rank).or_else(|| order_in_cycle(pair));
    out.extend(swapped.map(|(station, text)| pair.difference(Kind::Request, rank, station, text)));
}

/// The contents of each side, if they differ by more than the moment at which each capture was made.
pub fn differing_contents(twin: [&Habit; 2]) -> Option<[&[Content]; 2]> {
    let (first, second) = (twin[0].contents.as_deref()?, twin[1].contents.as_deref()?);
    let [short, long] = if first.len() <= second.len() { [first, second] } else { [second, first] };
    // A sequence, such as a key and then a command, has each of its steps once.
    let is_sequence =
        twin.iter().zip([first, second]).all(|(habit, contents)| habit.count == contents.len() as u64);
    let lacks_step =
        is_sequence && !long.starts_with(short) && short.iter().all(|content| long.contains(content));
    (!short.is_empty() && first != second && (long.len() == 1 || lacks_step)).then_some([first, second])
}

fn contents(pair: &Pair, rank: Rank, twin: [&Habit; 2]) -> Option<Difference> {
    let [first, second] = differing_contents(twin)?.map(|contents| {
        contents.iter().map(|content| content.text.as_str()).collect::<Vec<_>>().join(", then ")
    });
    let is_steady = twin.iter().all(|habit| habit.count >= STEADY);
    // One sample of a setpoint that is written all the time says nothing.
    if !is_steady
        && Side::BOTH.into_iter().any(|side| pair.recurs(side, twin[side as usize]))
        && rank != Rank::Cause
    {
        return None;
    }
    let deed = &twin[0].wording.deed;
    let text = match first == second {
        true => format!("each {deed}, but with other data"),
        false => Side::First.contrast(&format!("{deed} as {first}"), &format!("as {second}")),
    };
    Some(pair.difference(
        if is_steady { Kind::Setting } else { Kind::Request },
        rank,
        twin[0].request.station,
        text,
    ))
}

type Swap = (Option<crate::record::Station>, String);

/// Among requests that are made once. Those of unknown effect count only if something fails.
fn order_of_singles(pair: &Pair, rank: Rank) -> Option<Swap> {
    let is_single = |(first, second): &(&Habit, &Habit)| {
        let matters =
            first.request.is_write() || (rank == Rank::Cause && !first.request.is_read() && !first.is_aside);
        matters && !pair.recurs(Side::First, first) && !pair.recurs(Side::Second, second)
    };
    let singles: Vec<_> = pair.common(Side::First).filter(is_single).collect();
    singles.iter().enumerate().find_map(|(at, (early, its_twin))| {
        let station = early.request.station;
        let (late, _) = singles[at + 1..].iter().find(|(late, twin)| {
            late.request.station == station && twin.first_place < its_twin.first_place
        })?;
        Some((
            station,
            Side::First.contrast(
                &format!("{} and then {}", early.deed(), late.deed()),
                "does that in the other order",
            ),
        ))
    })
}

/// A cycle has no start, so only what follows a write can be compared.
fn order_in_cycle(pair: &Pair) -> Option<Swap> {
    let (first, second) = (&pair[Side::First].habits, &pair[Side::Second].habits);
    first.iter().enumerate().filter(|(_, habit)| habit.request.is_write()).find_map(|(index, habit)| {
        let (next, other_next) =
            (*habit.next.seen(2)?, *second[pair.twin(Side::First, index)?].next.seen(2)?);
        pair.twin(Side::Second, other_next)?;
        (pair.twin(Side::First, next)? != other_next).then(|| {
            let own = format!("{} and then {}", habit.wording.deed, first[next].wording.deed);
            (
                habit.request.station,
                Side::First.contrast(&own, &format!("then {}", second[other_next].wording.deed)),
            )
        })
    })
}
