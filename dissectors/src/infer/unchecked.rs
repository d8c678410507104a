//! Looks for a rule that rests on structure alone.

use std::ops::Range;

use memchr::memmem;

use super::budget::Budget;
use super::custom;
use super::describe::describe;
use super::guess;
use super::merit::{best, is_merged, sizes};
use super::numbers::has_numbers;
use super::sample::Sample;
use super::stuffing;
use super::tally::{distinct, share, spread};
use super::trial::Trial;
use crate::shape::{Marker, Shape};

/// Whatever repeats has a structure, so it takes many different frames, and few bytes left over.
const FEWEST_DIFFERENT: usize = 24;
const LEAST_COVERAGE: f64 = 0.8;
const PAIRED_MARKERS: usize = 6;

pub fn search(sample: &Sample, markers: &[Vec<u8>], budget: &Budget) -> Option<Trial> {
    let mut singles = markers.iter().map(|marker| guess::split(sample, &[marker]));
    let likely = |len| {
        Vec::from_iter(
            markers
                .iter()
                .filter(|marker| marker.len() == len && !marker.contains(&0x00) && !marker.contains(&0xFF))
                .take(PAIRED_MARKERS),
        )
    };
    let pairs = [likely(2), likely(1)].into_iter().flat_map(|likely| {
        Vec::from_iter(
            (1..likely.len())
                .flat_map(|second| (0..second).map(move |first| [first, second]))
                .map(|pair| pair.map(|index| &likely[index][..])),
        )
    });
    let pairs = pairs.filter(|[a, b]| a[0] != b[0]).map(|pair| guess::split(sample, &pair));
    // An end marker closes the piece before it. A flag opens the next one too.
    let ends = markers.iter().filter(|marker| custom::as_end(marker) > 0.0).flat_map(|marker| {
        let pieces = guess::split(sample, &[marker]);
        [0, marker.len()].map(|shift| {
            Vec::from_iter(pieces.iter().map(|piece| piece.start + shift..piece.end + marker.len()))
        })
    });
    let first = Vec::from_iter(singles.by_ref().take(12));
    let cuts = [guess::bursts(sample)].into_iter().chain(first).chain(ends).chain(pairs).chain(singles);
    let cuts =
        cuts.flat_map(|pieces| guess::without_filler(&sample.bytes, &pieces).into_iter().chain([pieces]));
    let trials =
        cuts.take_while(|_| !budget.is_spent()).filter_map(|pieces| rule_of(sample, &pieces, budget));
    best(trials.filter(|trial| is_credible(sample, trial)))
}

fn rule_of(sample: &Sample, pieces: &[Range<usize>], budget: &Budget) -> Option<Trial> {
    let covered: usize = pieces.iter().map(Range::len).filter(|&len| len <= 1100).sum();
    if distinct(&sample.bytes, spread(pieces, 1500)).len() < FEWEST_DIFFERENT / 3
        || share(covered, sample.bytes.len()) < 0.3
    {
        return None;
    }
    let trial = describe(sample, pieces, None, &Marker::default(), budget)
        .filter(|trial| trial.coverage > 0.6 && trial.shapes.len() <= 2)?;
    // Frames that hold their own marker were cut in two, and their types may be missing.
    let again =
        describe(sample, &[&trial.frames[..], &trial.rest[..]].concat(), None, &Marker::default(), budget);
    Some(stuffing::improved(sample, best([trial].into_iter().chain(again))?, budget))
}

/// A known protocol at the wrong speed also repeats itself, with a first byte and a size. So these alone are
/// not enough.
fn is_credible(sample: &Sample, trial: &Trial) -> bool {
    let different = distinct(&sample.bytes, &trial.frames);
    // Damage makes a new frame of each repeat that it hits.
    let repeated = different.iter().filter(|(_, count)| *count > 1).count();
    let evidence = repeated + (different.len() - repeated).saturating_sub(trial.frames.len() / 50);
    let is_natural = || has_numbers(sample, trial);
    let is_credible = |(owner, shape): (usize, &Shape)| {
        let frames = trial.frames_of(owner, sample);
        // The share of a marker's occurrences that are where the rule has them.
        let purity = |marker: &[u8]| {
            let uses = trial
                .shapes
                .iter()
                .flat_map(|shape| [&shape.start, &shape.end])
                .filter(|own| ***own == *marker);
            let due = if shape.start == shape.end {
                2 * frames.len()
            } else if uses.count() > 1 {
                trial.frames.len()
            } else {
                frames.len()
            };
            share(due, memmem::find_iter(&sample.bytes, marker).count())
        };
        let is_usual = custom::as_start(&shape.start) >= 1.0
            || (custom::STARTS.contains(&&shape.start[..]) && custom::as_end(&shape.end) > 0.0);
        let types = shape.length.as_ref().map_or(0, |length| length.sizes.len());
        let lens = || frames.iter().map(|frame| frame.len());
        let is_stuffed = shape.escape.is_some() && purity(&shape.start) > 0.9;
        match () {
            _ if shape.start.is_empty() && shape.is_counted() => trial.timing > 0.7 && sizes(&frames) > 3,
            _ if shape.start.is_empty() => {
                custom::as_end(&shape.end) > 0.0
                    && (shape.escape.is_some() || trial.timing > 0.7)
                    && is_natural()
            }
            _ if purity(&shape.start) < 0.5 || matches!(shape.start[..], [0x00, ..] | [0xFF]) => false,
            // One byte more or less is what a receiver out of step makes of one size.
            _ if shape.length.is_some()
                && lens().max() <= lens().min().map(|least| least + 2)
                && !is_usual =>
            {
                false
            }
            _ if shape.is_counted() && sizes(&frames) > 2 => evidence >= FEWEST_DIFFERENT / 3,
            _ if is_usual && purity(&shape.start) > 0.9 && types == 0 => evidence >= FEWEST_DIFFERENT / 2,
            _ if types == 2 && !is_usual => false,
            // What comes once in a long while marks a round of polls.
            _ if lens().sum::<usize>() > 64 * frames.len() && custom::as_start(&shape.start) < 0.8 => false,
            _ if shape.is_delimited() && !is_stuffed && (shape.start.len() > 1 || trial.timing < 0.7) => {
                false
            }
            _ => evidence >= FEWEST_DIFFERENT.max(4 * types) && trial.coverage > 0.87 && is_natural(),
        }
    };
    let framed: usize = trial.frames.iter().map(Range::len).sum();
    trial.coverage >= LEAST_COVERAGE
        && framed >= 4 * trial.frames.len()
        && trial.shapes.len() <= 2
        && !is_merged(sample, trial)
        && trial.shapes.iter().enumerate().all(is_credible)
}
