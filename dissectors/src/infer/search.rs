//! The whole search: a first rule, then rules for what that leaves, and whether the result can be trusted.

use std::collections::BTreeSet;
use std::ops::Range;

use super::budget::Budget;
use super::describe::describe;
use super::merit::{best, is_merged, judged};
use super::sample::Sample;
use super::tally::{distinct, prevailing, share};
use super::trial::Trial;
use super::{checked, guess, unchecked};
use crate::checksum::Spelling;
use crate::shape::{Marker, Shape};

/// The steps for each part of the search: 100 million take about 0.3 s. A small sample gets fewer, as there is
/// less to find in it, and a live one is examined again and again.
const CHECKED_STEPS: usize = 190_000_000;
const UNCHECKED_STEPS: usize = 50_000_000;
const FURTHER_STEPS: usize = 50_000_000;
const FULL_EFFORT_FROM: usize = 8192;
const MOST_SHAPES: usize = 6;

/// Why there is no rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    TooShort,
    PlainText,
    /// The same few bytes come again and again.
    Monotonous,
    Oversampled,
    /// No byte is commoner than chance.
    Random,
    Unexplained,
}

pub fn search(sample: &Sample) -> Result<Trial, Failure> {
    if sample.bytes.len() < 32 {
        return Err(Failure::TooShort);
    }
    if sample.is_oversampled() {
        return Err(Failure::Oversampled);
    }
    let is_text = sample.is_plain_text();
    if is_text && sample.share_of(u8::is_ascii_hexdigit) < 0.7 {
        return Err(Failure::PlainText);
    }
    let markers = guess::markers(sample);
    let rules = checked::search(sample, &markers, &budget(sample, CHECKED_STEPS));
    let checked = best(rules.into_iter().map(|trial| extended(sample, trial)))
        .filter(|trial| !is_merged(sample, trial));
    if is_text {
        let is_in_hex = |shape: &Shape| {
            !shape.start.is_empty()
                && shape.checksum.is_some_and(|check| check.kind.spelling != Spelling::Decimal)
        };
        return checked
            .filter(|trial| trial.coverage > 0.8 && is_in_hex(&trial.shapes[0]))
            .or_else(|| hex_lines(sample))
            .ok_or(Failure::PlainText);
    }
    let coverage = checked.as_ref().map_or(0.0, |trial| trial.coverage);
    let unchecked = (coverage < 0.85)
        .then(|| unchecked::search(sample, &markers, &budget(sample, UNCHECKED_STEPS)))
        .flatten();
    let is_wide = |trial: &Trial| trial.shapes[0].checksum.is_some_and(|check| check.kind.bits() > 8);
    // A short checksum that holds in a part of the frames only may be two counters that move together.
    let is_enough = |trial: &Trial| match &unchecked {
        Some(rival) if !is_wide(trial) => trial.coverage > 0.75 * rival.coverage,
        _ => trial.coverage > if is_wide(trial) && trial.different_frames(sample) >= 24 { 0.35 } else { 0.6 },
    };
    checked.filter(is_enough).or(unchecked).ok_or_else(|| match () {
        _ if sample.bytes.len() < 256 => Failure::TooShort,
        _ if markers.is_empty() => Failure::Random,
        _ if sample.is_monotonous() => Failure::Monotonous,
        _ => Failure::Unexplained,
    })
}

fn budget(sample: &Sample, steps: usize) -> Budget {
    Budget::new(steps / FULL_EFFORT_FROM * sample.bytes.len().clamp(FULL_EFFORT_FROM / 8, FULL_EFFORT_FROM))
}

/// Lines of hex digits after a sign are frames, even if their checksum is not found.
fn hex_lines(sample: &Sample) -> Option<Trial> {
    let lines =
        Vec::from_iter(sample.bytes.split_inclusive(|&byte| byte == b'\r').map(|line| line.trim_ascii()));
    let start = prevailing(lines.iter().map(|line| line.first()), 0.8)?
        .filter(|first| first.is_ascii_punctuation())?;
    let is_hex =
        |line: &&&[u8]| line.len() > 6 && line.len() % 2 == 1 && line[1..].iter().all(u8::is_ascii_hexdigit);
    let has_letters = sample.share_of(|byte| byte.is_ascii_alphabetic()) > 0.03;
    let end = if sample.share_of(|&byte| byte == b'\n') > 0.5 * sample.share_of(|&byte| byte == b'\r') {
        "\r\n"
    } else {
        "\r"
    };
    let shape =
        Shape { start: Marker(vec![*start]), end: Marker(end.into()), max: Some(1024), ..Shape::default() };
    let is_framed = has_letters && share(lines.iter().filter(is_hex).count(), lines.len()) > 0.8;
    is_framed.then(|| judged(sample, vec![shape])).filter(|trial| trial.different_frames(sample) >= 12)
}

/// With further shapes, for frames of another build on the same wire.
fn extended(sample: &Sample, mut trial: Trial) -> Trial {
    let budget = budget(sample, FURTHER_STEPS);
    while trial.shapes.len() < MOST_SHAPES && !trial.shapes[0].gap && trial.coverage < 0.995 {
        let rest = sample.only(&trial.rest);
        let rules = (trial.coverage < 0.93).then(|| checked::search(&rest, &guess::markers(&rest), &budget));
        let with = |more: Vec<Shape>| judged(sample, [trial.shapes.clone(), more].concat());
        // A further shape has to account for a good part of what is left.
        let rules = rules
            .into_iter()
            .flatten()
            .filter(|more| more.coverage > 0.25 && !is_damage(&rest, more, sample, &trial))
            .map(|more| with(more.shapes));
        let wider = best(rules).filter(|wider| wider.coverage > trial.coverage + 0.02);
        match wider.or_else(|| polls(&rest, sample, &trial).or_else(|| literal(sample, &trial)).map(with)) {
            Some(wider) if wider.coverage > trial.coverage => trial = wider,
            _ => break,
        }
    }
    trial
}

/// Whether the frames of a further rule are those of the first that have lost or gained a byte.
fn is_damage(rest: &Sample, more: &Trial, sample: &Sample, first: &Trial) -> bool {
    let heads = BTreeSet::from_iter(
        first.frames.iter().flat_map(|frame| sample.bytes[frame.clone()].windows(3).take(2)),
    );
    let is_like = |frame: &&Range<usize>| {
        rest.bytes[(*frame).clone()].windows(3).take(2).any(|head| heads.contains(head))
    };
    share(more.frames.iter().filter(is_like).count(), more.frames.len()) > 0.5 && first.coverage > 0.8
}

/// Frames between most of the others that are too few and alike to prove a checksum, as polls often are.
fn polls(rest: &Sample, sample: &Sample, first: &Trial) -> Option<Vec<Shape>> {
    if share(first.rest.len(), first.frames.len()) < 0.4 || rest.is_oversampled() {
        return None;
    }
    let more =
        describe(rest, &guess::bursts(rest), None, &Marker::default(), &Budget::new(FURTHER_STEPS / 8))?;
    let is_marked = |shape: &Shape| !matches!(shape.start[..], [] | [0x00 | 0xFF, ..]);
    let repeats = share(more.different_frames(rest), more.frames.len()) < 0.3;
    (more.coverage > 0.6
        && repeats
        && more.shapes.iter().all(is_marked)
        && !is_damage(rest, &more, sample, first))
    .then_some(more.shapes)
}

/// The bytes that stand between frames again and again, such as an acknowledgement or a fixed poll.
fn literal(sample: &Sample, trial: &Trial) -> Option<Vec<Shape>> {
    let (span, count) = distinct(&sample.bytes, &trial.rest).into_iter().next()?;
    let bytes = &sample.bytes[span];
    let is_stray = bytes[0] == 0x00 || bytes.iter().all(|byte| matches!(byte, 0x00 | 0xF8..));
    // A frame that is often cut short at the same place is still damaged.
    let is_stump = trial
        .frames
        .iter()
        .any(|frame| sample.bytes[frame.clone()].starts_with(&bytes[..bytes.len().min(2)]));
    let is_common =
        count >= 6 && share(count, trial.frames.len()) >= 0.03 && share(count, trial.rest.len()) >= 0.2;
    (is_common && bytes.len() <= 16 && !is_stray && !is_stump).then(|| {
        vec![Shape { start: Marker(bytes.to_vec()), size: Some(bytes.len() as u16), ..Shape::default() }]
    })
}
