//! From frames that have been cut to the shapes that would cut them.

use std::ops::Range;

use super::budget::Budget;
use super::custom;
use super::ending::{endings, suffix};
use super::merit::best;
use super::sample::Sample;
use super::tally::{distinct, prevailing, spread, tally};
use super::trial::Trial;
use crate::shape::{Check, Marker, Shape};

const MOST_STARTS: usize = 3;
/// The share of the frames that a shape must suit. With a checksum, all are known to be frames.
const OF_CHECKED: f64 = 0.6;
const OF_UNCHECKED: f64 = 0.5;

/// The best rule for frames that satisfy `checksum` and have `end` after it.
pub fn describe(
    sample: &Sample,
    spans: &[Range<usize>],
    checksum: Option<Check>,
    end: &Marker,
    budget: &Budget,
) -> Option<Trial> {
    // A frame that repeats is worth more than one that does not, as that may be damaged.
    let different = distinct(&sample.bytes, spans);
    let weighted = spread(&different, 120).flat_map(|(span, count)| {
        std::iter::repeat_n(&sample.bytes[span.clone()], count.isqrt().min(6) + usize::from(*count > 1))
    });
    let mut frames = Vec::from_iter(
        weighted.chain(different.iter().take(24).map(|(span, _)| &sample.bytes[span.clone()])),
    );
    let mut firsts = tally(frames.iter().map(|frame| frame[0]));
    firsts.retain(|&(_, count)| count >= if checksum.is_some() { 3 } else { frames.len() / 20 });
    // Zeros before a frame leave many a checksum as it is.
    if (2..=MOST_STARTS + 1).contains(&firsts.len()) {
        firsts.retain(|&(first, _)| first != 0);
        frames.retain(|frame| frame[0] != 0);
    }
    let shape_of = |start: Marker, frames: &[&[u8]]| {
        budget.spend(1500 * frames.len());
        let end = if checksum.is_some() { end.clone() } else { end_of(frames) };
        let shapes = endings(
            &Shape { start, end, checksum, ..Shape::default() },
            frames,
            if checksum.is_some() { OF_CHECKED } else { OF_UNCHECKED },
        );
        Vec::from_iter(shapes.into_iter().filter(|shape| shape.validate().is_ok()))
    };
    let mut trials = Vec::new();
    if (1..=MOST_STARTS).contains(&firsts.len()) {
        let options = firsts.iter().map(|&(first, _)| {
            let group = Vec::from_iter(frames.iter().copied().filter(|frame| frame[0] == first));
            let second = prevailing(group.iter().map(|frame| frame.get(1)), 0.95).flatten();
            let is_length = |second: u8| {
                group.iter().all(|frame| (0..=8).contains(&(frame.len() as isize - isize::from(second))))
            };
            let second = second
                .filter(|&&second| !is_length(second) && custom::is_second_of_start(first, second, end));
            shape_of(Marker([first].into_iter().chain(second.copied()).collect()), &group)
        });
        trials.extend(combined(
            sample,
            &Vec::from_iter(options.filter(|options| !options.is_empty())),
            budget,
        ));
    }
    if firsts.len() != 1 {
        trials.extend(combined(sample, &[shape_of(Marker::default(), &frames)], budget));
    }
    best(trials)
}

/// Without a checksum before it, a constant last byte may be data that has yet to change.
fn end_of(frames: &[&[u8]]) -> Marker {
    let end = suffix(frames, 0, 0.8);
    let has_one_size = prevailing(frames.iter().map(|frame| frame.len()), 0.8).is_some();
    let is_marker = |bytes: &&[u8]| custom::as_end(bytes) > 0.0;
    let usual = (0..end.len()).map(|skipped| &end[skipped..]).find(is_marker);
    let other = end.get(end.len().saturating_sub(1)..).filter(|last| !has_one_size && **last != [0]);
    Marker(usual.or(other).unwrap_or_default().to_vec())
}

/// One of the options for each shape, chosen in turn.
fn combined(sample: &Sample, options: &[Vec<Shape>], budget: &Budget) -> Option<Trial> {
    let firsts = options.iter().map(|options| options.first().cloned()).collect::<Option<Vec<_>>>()?;
    let mut chosen = budget.trial(sample, Some(firsts).filter(|shapes| !shapes.is_empty())?)?;
    for (index, options) in options.iter().enumerate() {
        for option in &options[1..] {
            let mut shapes = chosen.shapes.clone();
            shapes[index] = option.clone();
            chosen = best([chosen].into_iter().chain(budget.trial(sample, shapes)))?;
        }
    }
    Some(chosen)
}
