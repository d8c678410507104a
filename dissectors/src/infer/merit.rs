//! Chooses among rules that all explain a sample to some degree.

use std::ops::Range;

use memchr::memmem;

use super::custom;
use super::sample::Sample;
use super::tally::{share, spread, tally};
use super::trial::Trial;
use crate::shape::Shape;

/// Cuts the sample, and scores the result: about 1 if all is explained.
pub fn judged(sample: &Sample, shapes: Vec<Shape>) -> Trial {
    let mut trial = Trial::new(sample, shapes);
    let (mut worth, mut points) = ((sample.bytes.len() - trial.unexplained) as f64, 0.0);
    for (owner, shape) in trial.shapes.iter().enumerate() {
        let frames = trial.frames_of(owner, sample);
        worth += worth_of_frame(shape, &frames) * frames.len() as f64;
        points += points_of(shape, &frames, &trial, sample) * share(frames.len(), trial.frames.len()) - 0.3;
    }
    // A capture that a program has made often begins and ends with a frame.
    points += 0.6 * f64::from(trial.frames.first().is_some_and(|first| first.start == 0));
    points += 0.6 * f64::from(trial.frames.last().is_some_and(|last| last.end == sample.bytes.len()));
    points += 10.0 * trial.timing - 30.0 * f64::from(is_merged(sample, &trial));
    // Without a checksum, zeros between frames may as well be their data.
    points -= 3.0 * f64::from(!trial.is_checked() && trial.filler.contains(&0));
    trial.score = worth / sample.bytes.len() as f64 + trial.coverage * points / 100.0;
    trial
}

pub fn best(trials: impl IntoIterator<Item = Trial>) -> Option<Trial> {
    trials.into_iter().reduce(|best, trial| if trial.score > best.score { trial } else { best })
}

/// The number of sizes that come more than by accident.
pub fn sizes(frames: &[&[u8]]) -> usize {
    tally(frames.iter().map(|frame| frame.len()))
        .iter()
        .filter(|(_, count)| *count > frames.len() / 200)
        .count()
}

/// In bytes explained. Two frames in a row often share a checksum too, so more frames are better. A count that
/// proves right for several sizes is evidence, and a header that nothing vouches for may be anything.
fn worth_of_frame(shape: &Shape, frames: &[&[u8]]) -> f64 {
    let count = 2.0 * f64::from(shape.is_counted() && sizes(frames) > 2);
    let vouched = if shape.start.is_empty() {
        0
    } else if shape.is_counted() {
        5
    } else {
        3
    };
    count + shape.checksum.map_or(0.2, |check| 3.0 - 4.0 * f64::from(check.from.saturating_sub(vouched)))
}

/// How usual a shape is, in hundredths of a sample explained.
fn points_of(shape: &Shape, frames: &[&[u8]], trial: &Trial, sample: &Sample) -> f64 {
    let is_filler = |byte: Option<&u8>| byte.is_some_and(|byte| trial.filler.contains(byte));
    let takes_filler =
        shape.start != shape.end && (is_filler(shape.start.first()) || is_filler(shape.end.last()));
    let is_odd_end = !shape.end.is_empty() && custom::as_end(&shape.end) == 0.0;
    let ending = match &shape.length {
        Some(length) if shape.is_counted() => 1.0 - 0.02 * f64::from(length.at),
        Some(length) => {
            -0.3 - 0.05 * length.sizes.len() as f64 - 0.3 * f64::from(length.at.saturating_sub(3))
        }
        None if shape.gap => -4.0,
        // Stuffing is there to keep an end marker out of the data. Without, it is no marker if the data has it.
        None if shape.is_delimited() && shape.escape.is_some() => 4.0,
        None if shape.is_delimited() => {
            -f64::from(is_odd_end)
                - 4.0
                    * f64::from(
                        is_odd_end && spread(frames, 200).filter(|frame| holds_end(shape, frame)).count() > 2,
                    )
        }
        None => 0.0,
    };
    // Where other frames lie between, the constant bytes after a checksum are likely their start.
    let ends_at_silence = share(
        trial.frames.iter().filter(|frame| sample.follows_silence(frame.end)).count(),
        trial.frames.len(),
    );
    let is_borrowed =
        is_odd_end && share(trial.rest.len(), trial.frames.len()) > 0.6 && ends_at_silence < 0.25;
    custom::as_markers(&shape.start, &shape.end) + ending
        - 8.0 * f64::from(takes_filler)
        - 30.0 * f64::from(is_borrowed)
}

fn holds_end(shape: &Shape, frame: &[u8]) -> bool {
    frame.get(shape.content(frame.len())).is_some_and(|content| memmem::find(content, &shape.end).is_some())
}

/// Whether the frames are really several each: they have a silence at one place, or begin or end again inside.
pub fn is_merged(sample: &Sample, trial: &Trial) -> bool {
    let offset = |&silence: &usize| {
        let frame = trial.frames.get(trial.frames.partition_point(|frame| frame.end <= silence))?;
        silence.checked_sub(frame.start).filter(|&offset| offset > 0)
    };
    let offsets = tally(sample.silences.iter().filter_map(offset));
    let count = |rank: usize| offsets.get(rank).map_or(0, |&(_, count)| count);
    let begins_again = |&(frame, &owner): &(&Range<usize>, &usize)| {
        let (frame, shape) = (&sample.bytes[frame.clone()], &trial.shapes[owner]);
        match frame.split_at_checked(2) {
            _ if shape.is_counted() || shape.escape.is_some() => false,
            _ if shape.is_delimited() => holds_end(shape, frame),
            Some((head @ [first, second], rest)) => {
                *first != 0 && *second != 0 && first != second && memmem::find(rest, head).is_some()
            }
            _ => false,
        }
    };
    let some = spread(&trial.frames, 100).zip(spread(&trial.owners, 100));
    let bytes = |frames: &mut dyn Iterator<Item = (&Range<usize>, &usize)>| {
        frames.map(|(frame, _)| frame.len()).sum()
    };
    let some = Vec::from_iter(some);
    (share(count(0), trial.frames.len()) > 0.3 && count(0) > 3 * count(2))
        || share(bytes(&mut some.iter().copied().filter(begins_again)), bytes(&mut some.iter().copied()))
            > 0.5
}
