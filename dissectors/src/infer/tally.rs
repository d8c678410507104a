//! Counting. Ties go to the smaller value, so that the same sample always gives the same rule.

use std::cmp::Reverse;
use std::ops::Range;

/// Each value with its count, the commonest first.
pub fn tally<T: Ord + Copy>(values: impl IntoIterator<Item = T>) -> Vec<(T, usize)> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable();
    let mut counts: Vec<_> = values.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect();
    counts.sort_by_key(|&(_, count)| Reverse(count));
    counts
}

/// The value that at least this share of `values` have.
pub fn prevailing<T: Ord + Copy>(values: impl IntoIterator<Item = T>, share: f64) -> Option<T> {
    let counts = tally(values);
    let total: usize = counts.iter().map(|(_, count)| count).sum();
    counts.first().filter(|(_, count)| *count as f64 >= share * total as f64).map(|&(value, _)| value)
}

pub fn share(part: usize, whole: usize) -> f64 {
    part as f64 / whole.max(1) as f64
}

/// At most `most` of the items, from all over.
pub fn spread<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> {
    let count = items.len().min(most);
    (0..count).map(move |index| &items[index * items.len() / count])
}

pub fn fingerprint(bytes: &[u8]) -> u64 {
    let mut hash = 0xCBF2_9CE4_8422_2325_u64;
    for &byte in bytes {
        hash = (hash ^ byte as u64).wrapping_mul(0x0100_0000_01B3);
    }
    hash
}

/// The first span with each content and its count, the commonest first.
pub fn distinct<'a>(
    bytes: &[u8],
    spans: impl IntoIterator<Item = &'a Range<usize>>,
) -> Vec<(Range<usize>, usize)> {
    let mut keyed: Vec<_> =
        spans.into_iter().map(|span| (fingerprint(&bytes[span.clone()]), span.start, span.end)).collect();
    keyed.sort_unstable();
    let mut firsts: Vec<_> =
        keyed.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].1..run[0].2, run.len())).collect();
    firsts.sort_unstable_by_key(|(span, count)| (Reverse(*count), span.start));
    firsts
}
