//! Finds the escape that keeps markers out of the data.

use std::collections::BTreeMap;

use super::budget::Budget;
use super::merit::best;
use super::sample::Sample;
use super::tally::{distinct, share, tally};
use super::trial::Trial;
use crate::shape::{Check, Escape, Marker, Over, Shape};

const SLIP: u8 = 0xDB;

/// The same rule with an escape, if that explains more, or as much and evidently is there.
pub fn improved(sample: &Sample, trial: Trial, budget: &Budget) -> Trial {
    let different = |spans| {
        Vec::from_iter(distinct(&sample.bytes, spans).into_iter().map(|(span, _)| &sample.bytes[span]))
    };
    let (good, failed) = (different(&trial.frames), different(&trial.rest));
    budget.spend(30 * (good.len() + failed.len()).min(400) * 30);
    let evident = evident(&trial.shapes, &[&good[..], &failed[..]].concat());
    let mut rivals = Vec::new();
    for shapes in variants(&trial.shapes) {
        let solved =
            solved(&shapes, &good, &failed, budget).filter(|solved| Some(solved) != evident.as_ref());
        // An escape that was solved for must mend frames, and more of them under a short checksum.
        for (escape, least) in [
            (evident.clone(), 0),
            (solved, if shapes[0].checksum.is_some_and(|check| check.kind.bits() > 8) { 1 } else { 3 }),
        ] {
            let Some(escape) = escape else { continue };
            let shapes = shapes.iter().map(|shape| Shape { escape: Some(escape.clone()), ..shape.clone() });
            rivals.extend(
                budget
                    .trial(sample, shapes.collect())
                    .filter(|rival| rival.frames.len() >= trial.frames.len() + least),
            );
        }
    }
    best(rivals).filter(|rival| rival.score >= trial.score).unwrap_or(trial)
}

/// A length and a checksum may each count the escapes or not. A length that does is left to the end marker.
fn variants(shapes: &[Shape]) -> Vec<Vec<Shape>> {
    let changed =
        |shapes: &[Shape], change: fn(Shape) -> Shape| Vec::from_iter(shapes.iter().cloned().map(change));
    let delimited =
        |shape: Shape| if shape.end.is_empty() { shape } else { Shape { length: None, size: None, ..shape } };
    let on_wire = |shape: Shape| Shape {
        checksum: shape.checksum.map(|check| Check { over: Over::Wire, ..check }),
        ..shape
    };
    let mut variants = vec![shapes.to_vec(), changed(shapes, delimited)];
    variants.dedup();
    if shapes.iter().any(|shape| shape.checksum.is_some_and(|check| check.over == Over::Data)) {
        variants.extend(variants.clone().iter().map(|shapes| changed(shapes, on_wire)));
    }
    variants
}

fn content<'a>(shapes: &[Shape], frame: &'a [u8]) -> Option<&'a [u8]> {
    shapes.iter().find_map(|shape| {
        frame
            .strip_prefix(&*shape.start)?
            .split_at_checked(frame.len().checked_sub(shape.start.len() + shape.trailer())?)?
            .0
            .strip_suffix(&*shape.end)
    })
}

/// The bytes that follow the escape.
fn codes(content: &[u8], escape: u8) -> Vec<u8> {
    let mut bytes = content.iter().copied();
    std::iter::from_fn(|| bytes.find(|&byte| byte == escape).and_then(|_| bytes.next())).collect()
}

fn escape(byte: u8, xor: u8, codes: impl IntoIterator<Item = (u8, u8)>) -> Escape {
    let codes = codes.into_iter().filter(|&(code, meaning)| code ^ xor != meaning);
    Escape {
        byte: Marker(vec![byte]),
        xor,
        codes: codes.map(|(code, meaning)| (Marker(vec![code]), Marker(vec![meaning]))).collect(),
    }
}

/// The byte that is only ever followed by itself or a marker, each changed in the same way.
fn evident(shapes: &[Shape], frames: &[&[u8]]) -> Option<Escape> {
    let contents = Vec::from_iter(frames.iter().take(400).filter_map(|frame| content(shapes, frame)));
    let markers =
        Vec::from_iter(shapes.iter().flat_map(|shape| shape.start.iter().chain(&*shape.end)).copied());
    let mut followers = vec![Vec::new(); 256];
    for content in &contents {
        // Where the next byte would count for each value, as it does not if it is itself escaped.
        let mut free_from = [0; 256];
        for (at, &[byte, next]) in content.array_windows().enumerate() {
            if at >= free_from[usize::from(byte)] {
                free_from[usize::from(byte)] = at + 2;
                followers[usize::from(byte)].push(next);
            }
        }
    }
    let candidates = (0..=u8::MAX).zip(&followers).filter_map(|(byte, followers)| {
        let counts = tally(followers.iter().copied());
        let explained = |is_code: &dyn Fn(u8) -> bool| {
            let (codes, uses) = counts
                .iter()
                .filter(|(code, _)| is_code(*code))
                .fold((0, 0), |(codes, uses), (_, count)| (codes + 1, uses + count));
            let is_doubled_marker = shapes.iter().any(|shape| {
                shape.end.len() > 1 && shape.end[0] == byte && shape.start.first() == Some(&byte)
            });
            (share(uses, followers.len()) >= 0.9
                && ((codes > 1 && uses >= 6) || ((is_doubled_marker || byte == SLIP) && uses > 1)))
                .then_some((codes, uses))
        };
        // Markers of two bytes need only their first kept out of the data.
        if shapes.iter().any(|shape| shape.start.len() > 1 && shape.end.len() > 1 && shape.end[0] != byte) {
            return None;
        }
        if byte == SLIP && markers.contains(&0xC0) {
            return Some((
                explained(&|code| matches!(code, 0xDC | 0xDD))?,
                escape(byte, 0, [(0xDC, 0xC0), (0xDD, 0xDB)]),
            ));
        }
        let xors = [0x00, 0x20, 0x40, 0x80, 0xFF]
            .into_iter()
            .chain(counts.first().map(|(code, _)| code ^ byte).filter(|_| markers.contains(&byte)));
        let fits = xors.filter_map(|xor| {
            Some((explained(&|code| code ^ xor == byte || markers.contains(&(code ^ xor)))?, xor))
        });
        fits.rev().max_by_key(|&(merit, _)| merit).map(|(merit, xor)| (merit, escape(byte, xor, [])))
    });
    candidates.max_by_key(|(merit, _)| *merit).map(|(_, escape)| escape)
}

/// The escape that mends the checksum of the frames that failed.
fn solved(shapes: &[Shape], good: &[&[u8]], failed: &[&[u8]], budget: &Budget) -> Option<Escape> {
    let bits = shapes[0].checksum.filter(|_| !budget.is_spent())?.kind.bits();
    let failed = Vec::from_iter(
        failed
            .iter()
            .copied()
            .filter(|frame| frame.len() <= 200 && content(shapes, frame).is_some())
            .take(32),
    );
    let presence = |frames: &[&[u8]]| {
        let mut shares = [0.0; 256];
        for content in frames.iter().filter_map(|frame| content(shapes, frame)) {
            tally(content.iter().copied())
                .iter()
                .for_each(|&(byte, _)| shares[usize::from(byte)] += 1.0 / frames.len() as f64);
        }
        shares
    };
    let (in_good, in_failed) = (presence(&good[..good.len().min(200)]), presence(&failed));
    let suspicion = |byte: u8| {
        in_failed[usize::from(byte)] / (0.02 + in_good[usize::from(byte)])
            * in_failed[usize::from(byte)].sqrt()
    };
    let mut suspects = Vec::from_iter((0..=u8::MAX).filter(|&byte| in_failed[usize::from(byte)] > 0.0));
    suspects.sort_by(|&a, &b| suspicion(b).total_cmp(&suspicion(a)));
    suspects.truncate(2);
    suspects
        .extend(shapes[0].end.first().filter(|first| shapes[0].end.len() > 1 && !suspects.contains(first)));
    let solutions = suspects.into_iter().filter_map(|byte| {
        let mut votes = Vec::new();
        for frame in &failed {
            let [(code, _)] = tally(codes(content(shapes, frame)?, byte))[..] else { continue };
            let mut shape = shapes.iter().find(|shape| frame.starts_with(&shape.start))?.clone();
            budget.spend(256 * (60 + frame.len()));
            for meaning in 0..=u8::MAX {
                shape.escape.get_or_insert_with(|| escape(byte, 0, [])).xor = code ^ meaning;
                let plain = shape.plain(frame);
                votes.extend((shape.is_sound(&plain, plain.bytes.len())).then_some((code, meaning)));
            }
        }
        // Eight bits can be mended by some meaning in any frame.
        let votes =
            Vec::from_iter(tally(votes).into_iter().filter(|&(_, count)| count > usize::from(bits == 8)));
        let table = BTreeMap::from_iter(votes.iter().rev().map(|&(vote, _)| vote));
        let (xor, _) = *tally(table.iter().map(|(code, meaning)| code ^ meaning)).first()?;
        Some((votes.iter().map(|(_, count)| count).sum::<usize>(), escape(byte, xor, table)))
    });
    solutions.rev().max_by_key(|(votes, _)| *votes).map(|(_, escape)| escape)
}
