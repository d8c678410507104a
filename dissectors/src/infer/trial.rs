//! Cuts a whole sample by a rule, and scores the result.

use std::ops::Range;

use super::custom::{ACKNOWLEDGEMENTS, FILLERS};
use super::sample::Sample;
use super::tally::{distinct, share, tally};
use crate::shape::Shape;

/// A longer run of one byte is an idle or broken line, and speaks against no rule.
const LONGEST_RUN: usize = 24;

#[derive(Clone, Default)]
pub struct Trial {
    pub shapes: Vec<Shape>,
    /// The good frames, and for each the index of its shape.
    pub frames: Vec<Range<usize>>,
    pub owners: Vec<usize>,
    pub filler: Vec<u8>,
    /// What is neither a frame nor filler.
    pub rest: Vec<Range<usize>>,
    /// The share of the frames in all that is no filler.
    pub coverage: f64,
    /// The share of the frames that follow a silence.
    pub timing: f64,
    pub unexplained: usize,
    /// Set by `merit`.
    pub score: f64,
    pub work: usize,
}

impl Trial {
    pub fn new(sample: &Sample, shapes: Vec<Shape>) -> Self {
        let mut trial = Self { shapes, ..Self::default() };
        trial.cut(sample);
        trial.find_filler(&sample.bytes);
        let framed: usize = trial.frames.iter().map(Range::len).sum();
        let runs = |part: &Range<usize>| sample.bytes[part.clone()].chunk_by(|a, b| a == b).map(<[u8]>::len);
        let unexplained: usize = trial.rest.iter().flat_map(runs).filter(|&run| run <= LONGEST_RUN).sum();
        trial.coverage = share(framed, framed + unexplained);
        let timed = trial.frames.iter().filter(|frame| sample.follows_silence(frame.start)).count();
        trial.timing = share(timed, trial.frames.len());
        let is_acknowledgement =
            |part: &&Range<usize>| part.len() == 1 && ACKNOWLEDGEMENTS.contains(&sample.bytes[part.start]);
        trial.unexplained = unexplained - trial.rest.iter().filter(is_acknowledgement).count();
        trial
    }

    pub fn is_checked(&self) -> bool {
        self.shapes.first().is_some_and(|shape| shape.checksum.is_some())
    }

    pub fn different_frames(&self, sample: &Sample) -> usize {
        distinct(&sample.bytes, &self.frames).len()
    }

    /// The frames of one shape.
    pub fn frames_of<'a>(&self, owner: usize, sample: &'a Sample) -> Vec<&'a [u8]> {
        let own = self.frames.iter().zip(&self.owners).filter(|(_, own)| **own == owner);
        own.map(|(frame, _)| &sample.bytes[frame.clone()]).collect()
    }

    /// The length and shape of the frame at `at`.
    fn frame_at(&mut self, sample: &Sample, at: usize) -> Option<(usize, usize)> {
        let bytes = &sample.bytes[at..];
        for (owner, shape) in self.shapes.iter().enumerate() {
            if bytes.is_empty()
                || shape.start.first().is_some_and(|first| *first != bytes[0])
                || !bytes.starts_with(&shape.start)
            {
                continue;
            }
            let plain = shape.plain(bytes);
            let lens = shape.extents(&plain, &sample.window(at)).lens;
            self.work += 60 + if shape.gap { 5 * plain.bytes.len() } else { lens.iter().sum() };
            let len =
                lens.into_iter().find(|&len| shape.is_sound(&plain, len)).map(|len| plain.wire_len(len));
            if let Some(len) =
                len.filter(|&len| shape.checksum.is_some() || shape.next_start(&bytes[..len]).is_none())
            {
                return Some((len, owner));
            }
        }
        None
    }

    /// Whether another frame comes at `at`, or after a run of one byte, or of 00 and FF.
    fn is_followed(&mut self, sample: &Sample, at: usize) -> bool {
        let Some(&first) = sample.bytes.get(at) else { return true };
        let is_filler = |byte: &&u8| **byte == first || FILLERS[..2].contains(byte);
        let run = sample.bytes[at..].iter().take(64).take_while(is_filler).count();
        (0..=run).any(|skipped| self.frame_at(sample, at + skipped).is_some())
    }

    fn cut(&mut self, sample: &Sample) {
        const MOST_WORK: usize = 30_000_000;
        let mut at = 0;
        while at < sample.bytes.len() && self.work < MOST_WORK {
            let is_in_step = self.frames.last().is_some_and(|last| last.end == at);
            let frame = self.frame_at(sample, at).filter(|&(len, owner)| {
                let shape = &self.shapes[owner];
                let is_literal = shape.size == Some(shape.start.len() as u16);
                let needs_no_successor = match shape.checksum {
                    Some(_) => is_in_step || shape.evidence() >= 12,
                    None => is_in_step && is_literal,
                };
                let inside = &sample.bytes[at + shape.start.len()..at + len - shape.end.len()];
                let is_filler = shape.checksum.is_some() && inside.iter().all(|&byte| byte == inside[0]);
                !is_filler && (needs_no_successor || self.is_followed(sample, at + len))
            });
            self.frames.extend(frame.map(|(len, _)| at..at + len));
            self.owners.extend(frame.map(|(_, owner)| owner));
            at += frame.map_or(1, |(len, _)| len);
        }
        self.work += 4 * sample.bytes.len();
    }

    fn find_filler(&mut self, bytes: &[u8]) {
        let ends = [0].into_iter().chain(self.frames.iter().map(|frame| frame.end));
        let starts = self.frames.iter().map(|frame| frame.start).chain([bytes.len()]);
        let joints =
            Vec::from_iter(ends.zip(starts).map(|(end, start)| end..start).filter(|joint| !joint.is_empty()));
        let parts = || joints.iter().map(|joint| &bytes[joint.clone()]);
        let run_of = |part: &[u8]| part.iter().all(|&byte| byte == part[0]).then_some((part[0], part.len()));
        let runs = tally(parts().filter_map(run_of));
        let is_common = |count: usize| count >= 4 && count * 10 >= self.frames.len();
        // Any other byte that always comes alone is more likely an acknowledgement.
        let of = |byte: u8| runs.iter().filter(move |((own, _), _)| *own == byte);
        let is_filler = |&byte: &u8| {
            let several: usize = of(byte).filter(|((_, len), _)| *len > 1).map(|(_, count)| count).sum();
            is_common(of(byte).map(|(_, count)| count).sum()) && (FILLERS.contains(&byte) || several >= 3)
        };
        let mut filler = Vec::from_iter((0..=u8::MAX).filter(is_filler));
        let is_mixed =
            |part: &&[u8]| run_of(part).is_none() && part.iter().all(|byte| FILLERS[..2].contains(byte));
        if is_common(parts().filter(is_mixed).count()) {
            filler = [0x00, 0xFF]
                .into_iter()
                .chain(filler.into_iter().filter(|byte| !FILLERS[..2].contains(byte)))
                .collect();
        }
        let trimmed = joints.iter().filter_map(|joint| {
            let is_data = |at: &usize| !filler.contains(&bytes[*at]);
            Some(joint.clone().find(is_data)?..joint.clone().rfind(is_data)? + 1)
        });
        (self.rest, self.filler) = (trimmed.collect(), filler);
    }
}
