//! Rough ways to cut a sample. A guess is of use if a good part of its pieces lie near true frames.

use std::collections::HashSet;
use std::ops::{Range, RangeInclusive};

use memchr::memmem;

use super::custom::{ENDS, FILLERS, STARTS};
use super::sample::Sample;
use super::tally::{fingerprint, prevailing, tally};
use crate::checksum::{Algorithm, Checksum, Spelling};
use crate::shape::Check;

const LONGEST_PIECE: usize = 1100;

pub struct Guess {
    pub pieces: Vec<Range<usize>>,
    /// Where a checksum may begin to cover, from the start of a piece.
    pub heads: RangeInclusive<isize>,
    /// Where a checksum may end, from the end of a piece.
    pub tails: RangeInclusive<isize>,
}

impl Guess {
    /// Pieces that begin and end with their frames.
    pub fn exact(pieces: Vec<Range<usize>>) -> Self {
        Self::within(pieces, 0..=6, -4..=0)
    }

    /// Pieces that run from somewhere in the header of a frame, or just before it, to the same place in the next.
    fn shifted(pieces: Vec<Range<usize>>) -> Self {
        Self::within(pieces, -6..=6, -9..=4)
    }

    fn within(
        mut pieces: Vec<Range<usize>>,
        heads: RangeInclusive<isize>,
        tails: RangeInclusive<isize>,
    ) -> Self {
        pieces.retain(|piece| (3..=LONGEST_PIECE).contains(&piece.len()));
        Self { pieces, heads, tails }
    }
}

/// The bytes and pairs of bytes that may mark frames, the likeliest first.
pub fn markers(sample: &Sample) -> Vec<Vec<u8>> {
    let bytes = &sample.bytes;
    // A marker is in every frame, and so in every stretch that has not been seen before.
    let mut seen = HashSet::new();
    let is_new =
        |&at: &usize| seen.insert(fingerprint(&bytes[at.saturating_sub(4)..bytes.len().min(at + 6)]));
    let leads: Vec<_> = (0..bytes.len()).filter(|&at| at == 0 || bytes[at] != bytes[at - 1]).collect();
    let novel: Vec<_> = leads.iter().copied().filter(is_new).collect();
    let is_lively = |&at: &usize| bytes[at..].iter().take(2).all(|byte| !FILLERS[..2].contains(byte));
    let lively: Vec<_> = novel.iter().copied().filter(is_lively).collect();
    let commonest = |places: &[usize], len: usize, most: usize| -> Vec<Vec<u8>> {
        let chance = places.len() as f64 / 256f64.powi(len as i32);
        let grams = places.iter().filter_map(|&at| bytes.get(at..at + len));
        let counts = tally(grams.map(|gram| u16::from_le_bytes([gram[0], gram[len - 1]])));
        let notable = counts
            .into_iter()
            .take(most)
            .filter(|&(_, count)| count as f64 > chance + 5.0 * chance.sqrt() + 2.0 * len as f64);
        notable.map(|(gram, _)| gram.to_le_bytes()[..len].to_vec()).collect()
    };
    let mut markers =
        [commonest(&sample.silences, 1, 2), commonest(&novel, 2, 4), commonest(&novel, 1, 6)].concat();
    let notable = [commonest(&leads, 2, 64), commonest(&leads, 1, 64)].concat();
    markers.extend(
        notable.into_iter().filter(|marker| STARTS.contains(&&marker[..]) || ENDS.contains(&&marker[..])),
    );
    markers.extend(
        [
            commonest(&novel, 1, 16),
            commonest(&novel, 2, 10),
            commonest(&lively, 2, 6),
            commonest(&leads, 1, 8),
            commonest(&leads, 2, 4),
        ]
        .concat(),
    );
    let mut listed = HashSet::new();
    markers.retain(|marker| listed.insert(marker.clone()));
    markers
}

/// From each of the markers to the next. A run of one counts once.
pub fn split(sample: &Sample, markers: &[&[u8]]) -> Vec<Range<usize>> {
    let places = markers.iter().flat_map(|marker| memmem::find_iter(&sample.bytes, marker));
    let mut places = Vec::from_iter(places);
    places.sort_unstable();
    places.array_windows().map(|&[head, tail]| head..tail).filter(|piece| piece.len() > 2).collect()
}

pub fn bursts(sample: &Sample) -> Vec<Range<usize>> {
    let ends = sample.silences.iter().skip(1).copied().chain([sample.bytes.len()]);
    sample
        .silences
        .iter()
        .zip(ends)
        .map(|(&head, tail)| head..tail)
        .filter(|burst| !burst.is_empty())
        .collect()
}

/// The pieces without the filler at their edges, if they seem to have any.
pub fn without_filler(bytes: &[u8], pieces: &[Range<usize>]) -> Option<Vec<Range<usize>>> {
    let last = prevailing(pieces.iter().map(|piece| bytes[piece.end - 1]), 0.2)?;
    let is_filler =
        |byte: &&u8| **byte == last || (FILLERS[..2].contains(&last) && FILLERS[..2].contains(byte));
    let runs: Vec<_> =
        pieces.iter().map(|piece| bytes[piece.clone()].iter().rev().take_while(is_filler).count()).collect();
    let trimmed = pieces.iter().zip(&runs).map(|(piece, run)| piece.start..piece.end - run);
    prevailing(runs.iter(), 0.9).is_none().then(|| trimmed.filter(|piece| !piece.is_empty()).collect())
}

/// The guesses that take the marker, or a silence, to come once in each frame.
pub fn between<'a>(sample: &'a Sample, markers: &'a [Vec<u8>]) -> impl Iterator<Item = Guess> + 'a {
    let cuts = [bursts(sample)].into_iter().chain(markers.iter().map(|marker| split(sample, &[marker])));
    cuts.flat_map(|pieces| {
        let trimmed =
            without_filler(&sample.bytes, &pieces).map(|pieces| Guess::within(pieces, -2..=6, -4..=1));
        [Guess::shifted(pieces)].into_iter().chain(trimmed)
    })
}

/// The guesses that take the marker to begin some of the frames: of one size, or with a length soon after it.
pub fn after<'a>(sample: &'a Sample, marker: &[u8]) -> impl Iterator<Item = Guess> + 'a {
    let bytes = &sample.bytes;
    let heads = Vec::from_iter(memmem::find_iter(bytes, marker));
    let reaching = |len: &dyn Fn(usize) -> Option<usize>| {
        let pieces = heads.iter().filter_map(|&head| Some(head..head + len(head)?));
        Vec::from_iter(pieces.filter(|piece| piece.end <= bytes.len()))
    };
    let mut guesses = vec![Guess::within(reaching(&|_| Some(8)), 0..=4, -4..=32)];
    for at in marker.len()..=6 {
        let value = |head: usize| bytes.get(head + at).map(|&value| usize::from(value));
        // A constant says no more than the guess of one size, and a length is mostly small.
        if prevailing(heads.iter().map(|&head| value(head)), 0.9).is_none() {
            guesses.push(Guess::within(
                reaching(&|head| Some(value(head)? + 4)),
                0..=at as isize + 2,
                -4..=10,
            ));
        }
    }
    guesses.into_iter()
}

/// The guesses that there is no marker, and one byte leads to the same byte of the next frame. Such a chain
/// falls into step by itself.
pub fn chained(sample: &Sample) -> impl Iterator<Item = Guess> + '_ {
    let steps = (1..=16).map(|add| (1, add)).chain([(1, 0)]).chain((2..=10).map(|add| (2, add)));
    steps.map(|(times, add)| {
        let (mut pieces, mut at) = (Vec::new(), 0);
        while let Some(&value) = sample.bytes.get(at) {
            let next = at + usize::from(value) * times + add;
            // Long leaps are mostly false, and find the way back slowly.
            let is_plausible = value < 0x80 && next > at + 2 && next <= sample.bytes.len();
            pieces.extend(is_plausible.then_some(at..next));
            at = if is_plausible { next } else { at + 1 };
        }
        Guess::within(pieces, -6..=2, -8..=0)
    })
}

/// The guess that there is no marker, and that all frames have the size after which bytes recur most.
pub fn periodic(sample: &Sample) -> impl Iterator<Item = Guess> + '_ {
    let bytes = &sample.bytes[..sample.bytes.len().min(2048)];
    let recurrences = |size: usize| bytes.iter().zip(bytes.iter().skip(size)).filter(|(a, b)| a == b).count();
    let counts: Vec<_> = (4..=64).map(|size| (size, recurrences(size))).collect();
    let most = counts.iter().map(|&(_, count)| count).max().unwrap_or(0);
    let sizes = counts.into_iter().filter(move |&(_, count)| 2 * count > most && count > bytes.len() / 64);
    sizes.take(3).flat_map(move |(size, _)| {
        let pieces = move |first| {
            (first..bytes.len().saturating_sub(size)).step_by(size).map(|head| head..head + size).collect()
        };
        (0..size).step_by(6).map(move |first| Guess::shifted(pieces(first)))
    })
}

/// The guess that nothing but this checksum ends a frame, if it ends several in a row.
pub fn tiled(sample: &Sample, algorithm: Algorithm, spelling: Spelling) -> Option<Guess> {
    const PLACES: usize = 4;
    const REACH: usize = 160;
    let (bytes, check) = (&sample.bytes, Check::new(Checksum { algorithm, spelling }));
    let frame_at = |head: usize| {
        let ahead = &bytes[head..bytes.len().min(head + REACH)];
        let len = *check.ends(ahead, check.kind.size() + 2).first()?;
        ahead[..len].iter().any(|&byte| byte != ahead[0]).then_some(head..head + len)
    };
    let (mut pieces, least) = (Vec::<Range<usize>>::new(), if algorithm.bits() > 8 { 2 } else { 12 });
    for place in (0..PLACES).map(|place| place * bytes.len() / PLACES) {
        let from = place.max(pieces.last().map_or(0, |piece| piece.end));
        let run =
            |head| Vec::from_iter(std::iter::successors(frame_at(head), |last| frame_at(last.end)).take(200));
        pieces.extend(
            (from..bytes.len().min(from + 40)).map(run).find(|run| run.len() >= least).unwrap_or_default(),
        );
    }
    (!pieces.is_empty()).then(|| Guess::within(pieces, 0..=0, 0..=0))
}
