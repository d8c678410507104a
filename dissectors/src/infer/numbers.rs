//! Tells the bytes of a device from those that a receiver makes up when it is out of step.
//!
//! A device's bytes count, drift, or use all their bits. A receiver at the wrong speed hears some bits twice, and
//! start and stop bits as data, so that bits in the middle of a byte are stuck or tied to their neighbours.

use super::sample::Sample;
use super::tally::{share, tally};
use super::trial::Trial;

/// A byte with fewer values may be a code or flags, and says nothing.
const FEWEST_VALUES: usize = 12;
/// The same value comes again after at most so many frames of its size.
const LONGEST_CYCLE: usize = 32;

pub fn has_numbers(sample: &Sample, trial: &Trial) -> bool {
    let sizes = tally(trial.frames.iter().map(|frame| frame.len()));
    let (mut numbers, mut artefacts) = (0, 0);
    for (size, at) in sizes.iter().take(8).flat_map(|&(size, _)| (0..size.min(64)).map(move |at| (size, at)))
    {
        let own = trial.frames.iter().filter(|frame| frame.len() == size).take(600);
        let column = Vec::from_iter(own.map(|frame| sample.bytes[frame.start + at]));
        let values = Vec::from_iter(tally(column.iter().copied()).into_iter().map(|(value, _)| value));
        if values.len() < FEWEST_VALUES {
            continue;
        }
        let steps = (1..=LONGEST_CYCLE).map(|lag| steps(&column, lag));
        let small =
            |steps: &[i8]| share(steps.iter().filter(|step| (-3..=3).contains(*step)).count(), steps.len());
        if steps.clone().any(|steps| steps.len() >= 20 && small(&steps) > 0.75) {
            numbers += 1;
        } else if has_stuck_bits(&values) {
            artefacts += 1;
        } else {
            let changes = steps.map(|steps| steps.len()).min().unwrap_or(0);
            numbers += usize::from(values.len() >= 24 && share(values.len(), changes.min(256)) > 0.6);
        }
    }
    numbers > 2 * artefacts
}

fn steps(column: &[u8], lag: usize) -> Vec<i8> {
    let pairs = column.iter().zip(column.iter().skip(lag)).filter(|(before, after)| before != after);
    pairs.map(|(before, after)| after.wrapping_sub(*before).cast_signed()).collect()
}

/// A top bit of 0 is only a small number.
fn has_stuck_bits(values: &[u8]) -> bool {
    let ones = |bits: fn(u8) -> u8, bit: u8| {
        share(values.iter().filter(|&&value| bits(value) >> bit & 1 == 1).count(), values.len())
    };
    let highest = values.iter().max().map_or(0, |max| max.checked_ilog2().unwrap_or(0) as u8);
    let margin = if values.len() < 20 { 0.05 } else { 0.15 };
    let is_stuck = |share: f64| !(margin..=1.0 - margin).contains(&share);
    (0..highest)
        .any(|bit| is_stuck(ones(|value| value, bit)) || is_stuck(ones(|value| value ^ value >> 1, bit)))
        || ones(|value| value, 7) > 0.85
}
