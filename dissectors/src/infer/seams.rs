//! Where frames that were taken for one may be two. A request and its reply often satisfy a checksum together.

use std::collections::BTreeMap;
use std::ops::Range;

use super::guess::Guess;
use super::sample::Sample;
use super::tally::{prevailing, share, spread, tally};
use super::trial::Trial;

const SHORTEST: usize = 3;
const MOST_SEAMS: usize = 8;

/// The frames cut in two: where the checksum holds early, and at each byte that all of them have inside.
pub fn guesses(sample: &Sample, trial: &Trial) -> Vec<Guess> {
    let halves = |seam: &dyn Fn(&[u8]) -> Option<usize>| {
        let cut = |frame: &Range<usize>| match seam(&sample.bytes[frame.clone()]) {
            Some(len) => [frame.start..frame.start + len, frame.start + len..frame.end],
            None => [frame.clone(), 0..0],
        };
        Guess::exact(trial.frames.iter().flat_map(cut).collect())
    };
    let mut by_size = BTreeMap::<usize, Vec<&[u8]>>::new();
    for frame in spread(&trial.frames, 300) {
        by_size.entry(frame.len()).or_default().push(&sample.bytes[frame.clone()]);
    }
    // For each size, the first place inside at which each constant stands.
    let mut places = BTreeMap::new();
    for (&size, frames) in &by_size {
        for at in SHORTEST..size.saturating_sub(SHORTEST).min(64) {
            if let Some(byte) =
                prevailing(frames.iter().map(|frame| frame[at]), 0.9).filter(|&byte| byte != 0)
            {
                places.entry((byte, size)).or_insert(at);
            }
        }
    }
    let common =
        tally(places.keys().flat_map(|&(byte, size)| std::iter::repeat_n(byte, by_size[&size].len())));
    let common = common.into_iter().filter(|&(_, count)| share(count, trial.frames.len().min(300)) > 0.7);
    let mut common = Vec::from_iter(common.map(|(byte, _)| byte));
    common.sort_by_key(|&byte| places.range((byte, 0)..=(byte, usize::MAX)).map(|(_, at)| *at).max());
    let by_byte = common
        .into_iter()
        .take(MOST_SEAMS)
        .map(|byte| halves(&|frame| places.get(&(byte, frame.len())).copied()));
    let by_check = trial.shapes[0].checksum.filter(|check| check.to.is_none()).map(|check| {
        halves(&|frame| check.ends(frame, SHORTEST + 1).into_iter().find(|len| len + SHORTEST < frame.len()))
    });
    by_check.into_iter().chain(by_byte).collect()
}
