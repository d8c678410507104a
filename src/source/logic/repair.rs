//! Takes out of a trace what would mislead the search for its settings. The bytes are read from the trace as it was.

use super::trace::{Picos, percentile, sorted_pulses};

/// Pulses that are this many times shorter than all others are ringing or spikes.
const RINGING_RATIO: f64 = 5.0;
/// A run is shortened by this many pulses at a time: five zero bytes, or one of alternating bits.
const RUN_STEP: usize = 10;

/// A run of equal characters fits many speeds, and would outvote the few that tell.
pub fn without_runs(edges: &[Picos]) -> Vec<Picos> {
    let (mut kept, mut cut, mut run) = (Vec::<Picos>::new(), 0, 0);
    for &edge in edges {
        kept.push(edge - cut);
        let repeats = kept.last_chunk().is_some_and(|&[a, b, c, d, e]| {
            (c - a).abs_diff(e - c).max((b - a).abs_diff(d - c)) <= (e - c) / 16
        });
        run = if repeats { run + 1 } else { 0 };
        if run == RUN_STEP {
            let last = kept.len() - 1;
            cut += kept[last] - kept[last - RUN_STEP];
            kept.truncate(kept.len() - RUN_STEP);
            run = 0;
        }
    }
    kept
}

/// `None` if no pulses stand out as too short.
pub fn without_ringing(edges: &[Picos]) -> Option<Vec<Picos>> {
    let pulses = sorted_pulses(edges.array_windows());
    let &[longest, _] =
        pulses.array_windows().find(|[short, long]| *long > RINGING_RATIO * short.max(1.0))?;
    let mut kept: Vec<Picos> = Vec::new();
    for &edge in edges {
        if kept.pop_if(|last| (edge - *last) as f64 <= longest).is_none() {
            kept.push(edge);
        }
    }
    Some(kept)
}

/// An optocoupler or a weak pull-up delays one kind of edge. That shows in the shortest pulses of the two levels.
pub fn without_skew(edges: &[Picos]) -> Option<Vec<Picos>> {
    let shortest = |level| percentile(&sorted_pulses(edges.array_windows().skip(level).step_by(2)), 0.05);
    let (even, odd) = (shortest(0)?, shortest(1)?);
    let (late, early) = (usize::from(even < odd), (even - odd).abs() / 2.0);
    let shift = |(at, edge): (usize, &Picos)| edge + if at % 2 == late { early as Picos } else { 0 };
    let shifted: Vec<_> = edges.iter().enumerate().map(shift).collect();
    (even.max(odd) < 2.5 * even.min(odd) && shifted.is_sorted()).then_some(shifted)
}
