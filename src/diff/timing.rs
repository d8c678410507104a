//! Differences in how soon requests and replies come.

use std::time::Duration;

use super::behaviour::Pace;
use super::difference::{Difference, Kind, Rank, Side};
use super::habit::{Reception, Tally};
use super::pair::Pair;
use crate::record::Station;
use crate::stats::{Spread, brief};
use crate::stream::Line;

/// An adapter's batching or a program's logging may add this much. A logic analyser adds nothing.
const TIMESTAMP_ERROR: Duration = Duration::from_millis(20);
/// Where replies are missed, even a small difference in rest may be the reason.
const SMALLEST_REST: Duration = Duration::from_millis(2);
const FEWEST_SAMPLES: u64 = 4;

pub fn compare(pair: &Pair, out: &mut Vec<Difference>) {
    for (&station, first) in &pair[Side::First].paces {
        let Some(second) = pair[Side::Second].paces.get(&station) else { continue };
        for (side, own, other) in [(Side::First, first, second), (Side::Second, second, first)] {
            let mut add = |rank, own: String, other: String| {
                out.push(pair.difference(Kind::Timing, rank, station, side.contrast(&own, &other)));
            };
            let (misses, error) = (misses_more(pair, side, station), error(pair, own, other));
            let rank = if misses { Rank::Cause } else { Rank::Pace };
            if let Some((fast, slow)) = apart(&other.latency, &own.latency, error) {
                add(rank, format!("gets its replies after {slow}"), format!("gets its replies after {fast}"));
            } else if let Some((patience, latency)) = own.patience.median().zip(other.latency.median())
                && misses
                && patience < latency
            {
                add(
                    rank,
                    format!("gives up after {}", brief(patience)),
                    format!("gets its replies after {}", brief(latency)),
                );
            }
            let shortest = |pace: &Pace| pace.rest.quantile(0.1).filter(|_| pace.rest.count() >= 2);
            let rests = shortest(own)
                .zip(shortest(other))
                .filter(|&(short, long)| misses && long > 2 * short + SMALLEST_REST);
            if let Some((short, long)) = rests {
                let asks = |rest| format!("asks again {} after a reply", brief(rest));
                add(rank, asks(short), asks(long));
            } else if let Some((short, long)) =
                apart(&own.period, &other.period, error).filter(|_| is_cycle_the_same(pair, station))
            {
                add(
                    Rank::Pace,
                    format!("repeats its requests every {short}"),
                    format!("repeats its requests every {long}"),
                );
            }
        }
    }
}

/// The medians, if nearly all of `short` are below nearly all of `long`, and by more than the timestamps could be off.
fn apart(short: &Spread, long: &Spread, error: Duration) -> Option<(String, String)> {
    let (low, high) = (short.median()?, long.median()?);
    let is_apart = short.count().min(long.count()) >= FEWEST_SAMPLES
        && short.quantile(0.9)? < long.quantile(0.1)?
        && high > low.mul_f64(1.5) + error;
    is_apart.then(|| (brief(low), brief(high)))
}

fn error(pair: &Pair, one: &Pace, other: &Pace) -> Duration {
    let lines = Side::BOTH.map(|side| pair[side].survey.lines.main());
    if lines.iter().all(|line| line.is_some_and(|(_, vantage)| vantage.is_probe())) {
        return Duration::from_micros(100);
    }
    // Where the speed is not known, a time includes that of the frames themselves.
    let [first, second] = lines.map(|line| line.map(|(line, _)| line).unwrap_or_default());
    let character = if first.baud == second.baud { Duration::ZERO } else { slowest([first, second]) };
    TIMESTAMP_ERROR + character * (16 + one.longest_reply.max(other.longest_reply) as u32)
}

fn slowest([first, second]: [Line; 2]) -> Duration {
    first.or(second).assumed_character_time().max(second.or(first).assumed_character_time())
}

/// Whether shared requests to the station go unanswered clearly more often on this side.
fn misses_more(pair: &Pair, side: Side, station: Option<Station>) -> bool {
    let twins = || pair.common(side).filter(|(habit, _)| habit.request.station == station);
    let [own, other]: [Tally; 2] =
        [twins().map(|twin| twin.0.tally).sum(), twins().map(|twin| twin.1.tally).sum()];
    let missed = |tally: Tally| (tally.of(Reception::Unanswered), tally.total());
    super::difference::is_clearly_more(missed(own), missed(other))
        || (own.usual() == Some(Reception::Unanswered) && other.usual() == Some(Reception::Answered))
}

/// Other requests, or timeouts, change the period as a matter of course.
fn is_cycle_the_same(pair: &Pair, station: Option<Station>) -> bool {
    Side::BOTH.into_iter().all(|side| !misses_more(pair, side, station))
        && pair.common(Side::First).any(|(habit, _)| habit.request.station == station)
}
