//! Finds what tells the length of frames that have been cut already.

use std::collections::BTreeMap;

use super::tally::{prevailing, share, tally};
use crate::shape::{Check, LONGEST_FRAME, Length, Marker, Shape};
use crate::wire::encoding::{Encoding, Kind, Order};

/// A length or a type is no further into a frame.
const FURTHEST: u16 = 14;
const MOST_TYPES: usize = 48;

/// The bytes, at most two, that this share of the frames have just before their last `back`.
pub fn suffix(frames: &[&[u8]], back: usize, share: f64) -> Marker {
    let column = |n: usize| prevailing(frames.iter().map(|frame| frame.iter().nth_back(back + n)), share)?;
    Marker(Vec::from_iter((0..2).map_while(column)).into_iter().rev().copied().collect())
}

/// The ways to complete `base` that suit at least `least` of the different frames.
pub fn endings(base: &Shape, frames: &[&[u8]], least: f64) -> Vec<Shape> {
    let longest = frames.iter().map(|frame| frame.len()).max().unwrap_or(0);
    let max = (longest > 256).then(|| (2 * longest).next_power_of_two().min(LONGEST_FRAME) as u16);
    let open = Shape { max, ..base.clone() };
    let size = prevailing(frames.iter().map(|frame| frame.len() as u16), least);
    let mut shapes = Vec::from_iter(size.map(|size| Shape { size: Some(size), ..base.clone() }));
    let is_uniform = frames.iter().all(|frame| Some(frame.len() as u16) == size);
    if is_uniform {
        // Longer frames may come, and an end marker would still tell.
        if base.escape.is_none() {
            return shapes;
        }
    } else {
        let lengths = counted(base, frames, least).into_iter().chain(by_type(base, frames, least));
        shapes.extend(lengths.map(|length| Shape { length: Some(length), ..open.clone() }));
    }
    match base.checksum {
        _ if !base.end.is_empty() => shapes.push(open),
        Some(check) => {
            let end = suffix(frames, check.kind.size(), 0.95);
            let checksum = Some(Check { after_end: true, ..check });
            shapes.extend((!end.is_empty() && end[0] != 0).then(|| Shape { end, checksum, ..open.clone() }));
            let is_told = |shape: &Shape| {
                shape.is_counted() && shape.length.as_ref().is_some_and(|length| fit(length, frames) > 0.95)
            };
            // Eight bits end a frame only at a silence.
            if shapes.is_empty() || (check.kind.bits() > 8 && !shapes.iter().any(is_told)) {
                shapes.push(Shape { gap: true, max: max.or(Some(280)), ..open });
            }
        }
        None => {}
    }
    shapes
}

fn fit(length: &Length, frames: &[&[u8]]) -> f64 {
    share(frames.iter().filter(|frame| length.total(frame) == Some(frame.len())).count(), frames.len())
}

/// The number that grows with the frame. Of those that fit alike, the simplest.
fn counted(base: &Shape, frames: &[&[u8]], least: f64) -> Option<Length> {
    let word = |order| Encoding { order, ..Encoding::new(Kind::Unsigned, 2) };
    let digits = |kind, size| (Encoding::new(kind, 0), Some(size), None);
    let binary = [(word(Order::Abcd), None), (word(Order::Dcba), None), (Encoding::byte(), None)].into_iter();
    let masked = [0x7F, 0x3F, 0x1F, 0x0F].map(|mask| (Encoding::byte(), Some(mask))).into_iter();
    let masked = masked.chain([Order::Abcd, Order::Dcba].map(|order| (word(order), Some(0x3FF))));
    let masked = masked.filter(|_| base.checksum.is_some());
    let forms = binary.chain(masked).map(|(encoding, mask)| (encoding, None, mask));
    let forms = forms.chain(
        [4, 3, 2]
            .into_iter()
            .filter(|_| frames.iter().any(|frame| frame.is_ascii()))
            .flat_map(|size| [digits(Kind::Hex, size), digits(Kind::Decimal, size)]),
    );
    let mut best: Option<(usize, Length)> = None;
    for (encoding, size, mask) in forms {
        for at in base.start.len() as u16..=FURTHEST {
            let length = Length { encoding, size, mask, ..Length::byte(at) };
            let points = Vec::from_iter(
                frames.iter().filter_map(|frame| Some((length.value(frame)?, frame.len() as i64))),
            );
            // A length has few values, and they are small.
            let is_small =
                share(points.iter().filter(|&&(value, len)| value <= len + 4).count(), frames.len()) >= least;
            for times in [1, 2, 4].into_iter().filter(|_| is_small) {
                let adds =
                    tally(points.iter().map(|&(value, len)| len - value.saturating_mul(times).min(1 << 32)));
                let Some(&(add, count)) = adds.first().filter(|(add, _)| (-4..=40).contains(add)) else {
                    continue;
                };
                let mut values = points
                    .iter()
                    .filter(|&&(value, len)| len - value.saturating_mul(times).min(1 << 32) == add);
                let varies = values.next().is_some_and(|first| values.any(|point| point != first));
                if varies
                    && share(count, frames.len()) >= least
                    && best.as_ref().is_none_or(|(most, _)| count > *most)
                {
                    let times = Some(times as u8).filter(|&times| times > 1);
                    best = Some((count, Length { times, add: Some(add as i16), ..length.clone() }));
                }
            }
        }
    }
    best.map(|(_, length)| length)
}

/// The bytes of which each value has one size: the first, and the one that fits best with few values.
fn by_type(base: &Shape, frames: &[&[u8]], least: f64) -> Vec<Length> {
    let tables =
        (base.start.len() as u16..=if base.checksum.is_some() { 8 } else { base.start.len() as u16 + 2 })
            .filter_map(|at| {
                let points = frames
                    .iter()
                    .filter_map(|frame| Some((i64::from(*frame.get(usize::from(at))?), frame.len() as u16)));
                let mut sizes = BTreeMap::new();
                // Only a long checksum vouches for a frame that was seen once.
                for ((value, size), count) in tally(points).into_iter().filter(|&(_, count)| {
                    count > 1 || base.checksum.is_some_and(|check| check.kind.bits() > 8)
                }) {
                    let known = sizes.entry(value).or_insert(size);
                    // A frame can pass a plain sum together with the stump of the next.
                    if base.checksum.is_some() && count >= 6 {
                        *known = size.min(*known);
                    }
                }
                let length = Length { sizes, ..Length::byte(at) };
                let (types, fit) = (length.sizes.len(), fit(&length, frames));
                let merit = (fit * frames.len() as f64) as isize * 2 - types as isize;
                (fit >= least && (2..=MOST_TYPES).contains(&types)).then_some((merit, length))
            });
    let tables = Vec::from_iter(tables);
    let best = tables.iter().rev().max_by_key(|(merit, _)| *merit);
    let first = tables.iter().find(|(merit, _)| best.is_some_and(|(most, _)| 10 * merit >= 8 * most));
    let mut lengths = Vec::from_iter(first.into_iter().chain(best).map(|(_, length)| length.clone()));
    lengths.dedup();
    lengths
}
