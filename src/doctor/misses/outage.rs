//! Stations that go and come back together.
//!
//! For it: two or more stations that have answered stop within one round, and return within one round
//! or never. Against it: most of their misses lie outside such spells.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use bustap_dissectors::Severity;

use super::polls::Poll;
use crate::doctor::finding::{Evidence, Finding, counted, listed, share};
use crate::doctor::kind::{Cause, Kind};
use crate::record::Station;

const FEWEST_IN_A_ROW: usize = 2;
const MOST_TOLD: usize = 3;

/// A station's misses in a row.
struct Spell<'a> {
    station: Option<Station>,
    missed: &'a [Poll],
    /// The records between which it went, and between which it came back.
    went: Range<u64>,
    came: Range<u64>,
    next: Option<&'a Poll>,
}

fn overlap(a: &Range<u64>, b: &Range<u64>) -> bool {
    a.start < b.end && b.start < a.end
}

fn spells(polls: &[Poll]) -> Vec<Spell<'_>> {
    let runs: Vec<_> = polls.chunk_by(|a, b| a.is_missed == b.is_missed).collect();
    let spell = |index: usize| {
        let missed =
            Some(runs[index]).filter(|run| run[0].is_missed == Some(true) && run.len() >= FEWEST_IN_A_ROW)?;
        // A capture may begin during an outage.
        let before = index.checked_sub(1).and_then(|before| runs[before].last());
        let next = runs.get(index + 1).map(|run| &run[0]);
        before.or(next)?;
        let went = before.map_or(0, |poll| poll.number)..missed[0].number;
        let came = missed.last()?.number..next.map_or(u64::MAX, |poll| poll.number);
        Some(Spell { station: missed[0].station, missed, went, came, next })
    };
    (0..runs.len()).filter_map(spell).collect()
}

/// The finding, and the stations whose misses it accounts for.
pub fn find(stations: &BTreeMap<Option<Station>, Vec<Poll>>) -> Option<(Finding, BTreeSet<Option<Station>>)> {
    let mut all: Vec<_> = stations.values().flat_map(|polls| spells(polls)).collect();
    all.sort_by_key(|spell| spell.went.end);
    let together = all.chunk_by(|a, b| overlap(&a.went, &b.went) && overlap(&a.came, &b.came));
    let outages: Vec<_> = together.filter(|spells| spells.len() > 1).collect();
    let mut shared = BTreeMap::<_, u64>::new();
    for spell in outages.iter().copied().flatten() {
        *shared.entry(spell.station).or_default() += spell.missed.len() as u64;
    }
    let missed =
        |station| stations[station].iter().filter(|poll| poll.is_missed == Some(true)).count() as u64;
    let gone = shared.iter().filter(|&(station, &count)| count >= 3 && share(count, missed(station)) >= 0.7);
    let gone: BTreeSet<_> = gone.map(|(station, _)| *station).collect();
    let outages: Vec<_> = outages
        .into_iter()
        .filter(|spells| spells.iter().filter(|spell| gone.contains(&spell.station)).count() > 1)
        .collect();
    let is_over = outages.last()?.iter().any(|spell| spell.next.is_some());
    let mut evidence = Evidence::default();
    outages
        .iter()
        .copied()
        .flatten()
        .for_each(|spell| evidence.merge(&spell.missed.iter().map(|poll| poll.number).collect()));
    let stayed = stations.iter().filter(|(station, polls)| {
        !gone.contains(station) && polls.iter().any(|poll| poll.is_missed == Some(false))
    });
    let others = match stayed.filter_map(|(station, _)| *station).collect::<Vec<_>>() {
        stayed if stayed.is_empty() => {
            "No station went on answering, so the break lies at the master or before the first of them."
                .into()
        }
        stayed => format!(
            "The others ({}) went on answering, so the break lies after those and before these.",
            listed(&stayed)
        ),
    };
    let mut times: Vec<_> = outages.iter().take(MOST_TOLD).map(|spells| when(spells)).collect();
    times.extend((outages.len() > MOST_TOLD).then(|| "and more".into()));
    let text = format!(
        "Stations {} stopped answering together, {}: {}. {others}",
        listed(&Vec::from_iter(gone.iter().flatten())),
        counted(outages.len() as u64, "time"),
        times.join("; ")
    );
    let kind = if is_over { Kind::MissedReplies } else { Kind::SilentStation };
    Some((Finding::new(kind, Severity::Error, &evidence, text).because(Cause::Outage), gone))
}

fn when(spells: &[Spell]) -> String {
    let moment = |poll: &Poll| {
        poll.time.map_or(format!("record {}", poll.number), |time| format!("{:.1} s", time.as_secs_f64()))
    };
    let back = spells.iter().filter_map(|spell| spell.next).min_by_key(|poll| poll.number);
    format!("from {} to {}", moment(&spells[0].missed[0]), back.map_or("the end".into(), moment))
}
