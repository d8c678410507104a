//! The bytes from which a rule is worked out.

use std::ops::Range;
use std::time::Duration;

use super::tally::{fingerprint, share, tally};
use crate::wire::text::without_parity;
use crate::{Silences, Window};

#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub bytes: Vec<u8>,
    /// The positions that seem to follow a silence, in order. Adapters hide some and make up others.
    pub silences: Vec<usize>,
    /// If the two directions were heard apart: each position at which the other takes over, and which that is.
    pub wires: Vec<(usize, usize)>,
}

impl Sample {
    /// No more is looked at.
    pub const MOST_BYTES: usize = 48 << 10;

    pub(super) fn follows_silence(&self, position: usize) -> bool {
        self.silences.binary_search(&position).is_ok()
    }

    pub(super) fn wire_at(&self, position: usize) -> Option<usize> {
        let wire = self.wires[..self.wires.partition_point(|&(at, _)| at <= position)].last();
        wire.filter(|_| self.wires.len() > 1).map(|&(_, wire)| wire)
    }

    pub(super) fn window(&self, position: usize) -> Window<'_> {
        Window::new(&self.bytes[position..]).timed(self, position)
    }

    /// These parts of it, with a silence before each.
    pub(super) fn only(&self, parts: &[Range<usize>]) -> Self {
        let mut rest = Self::default();
        for part in parts {
            rest.silences.push(rest.bytes.len());
            rest.bytes.extend_from_slice(&self.bytes[part.clone()]);
        }
        rest
    }

    pub(super) fn share_of(&self, is_meant: impl Fn(&u8) -> bool) -> f64 {
        share(self.bytes.iter().filter(|byte| is_meant(byte)).count(), self.bytes.len())
    }

    /// Whether it is lines of text, with no control character that could mark a frame.
    pub(super) fn is_plain_text(&self) -> bool {
        let plain: Vec<u8> =
            self.bytes.chunks(32).flat_map(|chunk| without_parity(chunk).into_owned()).collect();
        let count = |is_meant: fn(&u8) -> bool| plain.iter().filter(|byte| is_meant(byte)).count();
        let lines = count(|&byte| byte == b'\n').max(count(|&byte| byte == b'\r'));
        let odd = count(|byte| !matches!(byte, b' '..=b'~' | b'\t' | b'\r' | b'\n'));
        let controls = count(|byte| matches!(byte, 1..=8));
        lines > plain.len() / 1024 && share(odd, plain.len()) < 0.1 && controls < lines.div_ceil(2)
    }

    /// Whether it has fewer than a few frames' worth of different stretches.
    pub(super) fn is_monotonous(&self) -> bool {
        tally(self.bytes.windows(6).map(fingerprint)).len() < 150
    }

    /// Whether a receiver at twice the speed or more may have given it. Each bit is then heard more than once,
    /// so that none differs from both of its neighbours.
    pub(super) fn is_oversampled(&self) -> bool {
        let has_lone_bit = |&byte: &u8| (byte ^ byte >> 1) & (byte ^ byte << 1) & 0x7E != 0;
        self.share_of(has_lone_bit) < 0.05 * self.share_of(|byte| !matches!(byte, 0x00 | 0xFF))
    }
}

impl Silences for Sample {
    fn idle_before(&self, _position: usize) -> Option<Duration> {
        None
    }

    fn next_silence(&self, position: usize, limit: usize) -> Option<usize> {
        let next = self.silences.get(self.silences.partition_point(|&silence| silence <= position));
        Some(next.copied().unwrap_or(self.bytes.len())).filter(|&next| next <= limit)
    }

    fn is_logged(&self) -> bool {
        false
    }

    fn has_silences(&self) -> bool {
        !self.silences.is_empty()
    }
}
