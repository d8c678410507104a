//! Explains bytes that hold no good frame: as damaged frames, as frames of a plain framer, or as noise.

use bustap_dissectors::{Bits, Silences, Status};

use super::detector::Standing;
use super::judge::MOST_STRAYS;
use super::{Backlog, Cut, Detector};

const LONGEST_NOISE: usize = 256;
/// What a damaged frame needs where a frame was due, and elsewhere.
const WHERE_DUE: Bits = 6;
const ELSEWHERE: Bits = 12;
/// An input up to this size may be a few frames that someone wants explained.
const LONGEST_GUESSED: usize = 1024;

/// The first record of the bytes from the head to `end`.
pub fn next(backlog: &Backlog, detector: &Detector, end: usize) -> Cut {
    let head = backlog.head();
    let noise_end = backlog.next_silence(head, end).unwrap_or(end).min(head + LONGEST_NOISE);
    if !detector.is_locked() {
        let window = backlog.window(head..end);
        let mut cuts = (detector.fallbacks())
            .filter_map(|(index, entry)| Some(Cut::Frame(index, entry.conversation.salvage(&window)?)));
        return cuts.find(|cut| cut.len() > 0).unwrap_or(Cut::Noise(noise_end - head));
    }
    let is_stray_before_better = |evidence: Bits, at: usize| {
        (at + 1..end.min(at + 1 + MOST_STRAYS)).any(|next| {
            damaged_frame(backlog, detector, next, end).is_some_and(|(_, better)| better > evidence + 4)
        })
    };
    for at in head..noise_end {
        let needed = if at - head <= MOST_STRAYS { WHERE_DUE } else { ELSEWHERE };
        if let Some((cut, evidence)) = damaged_frame(backlog, detector, at, end)
            && evidence >= needed
            && !is_stray_before_better(evidence, at)
        {
            return if at == head { cut } else { Cut::Noise(at - head) };
        }
    }
    Cut::Noise(noise_end - head)
}

fn damaged_frame(backlog: &Backlog, detector: &Detector, at: usize, end: usize) -> Option<(Cut, Bits)> {
    let window = backlog.window(at..end);
    let in_use = detector.probed().iter().enumerate().filter(|(_, entry)| entry.standing < Standing::Unseen);
    in_use
        .filter_map(|(index, entry)| Some((index, entry.conversation.salvage(&window)?)))
        .filter(|(_, candidate)| (1..=end - at).contains(&candidate.len))
        .rev()
        .max_by_key(|(_, candidate)| candidate.evidence)
        .map(|(index, candidate)| (Cut::Frame(index, candidate), candidate.evidence))
}

/// For a short input without one good frame: adopts the protocol of which every burst is a whole
/// frame but for its checksum. So a frame that someone mistyped, miscomputed or cut short is still explained.
pub fn guess_protocol(backlog: &Backlog, detector: &mut Detector) {
    let end = backlog.end();
    if detector.is_stranger() {
        return;
    }
    if backlog.head() > 0 || end > LONGEST_GUESSED || detector.is_locked() || detector.is_falling_back {
        return;
    }
    let guess = detector.probed().iter().position(|entry| {
        let mut at = 0;
        while at < end {
            let burst = at..backlog.next_silence(at, end).unwrap_or(end);
            match entry.conversation.salvage(&backlog.window(burst.clone())) {
                Some(frame)
                    if frame.len == burst.len()
                        && matches!(
                            (frame.status, frame.evidence),
                            (Status::BadCheck, 10..) | (Status::Truncated, 18..)
                        ) => {}
                _ => return false,
            }
            at = burst.end;
        }
        true
    });
    if let Some(index) = guess {
        detector.promote(index, 0);
    }
}
