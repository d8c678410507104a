//! A stretch of bytes that no protocol explains, and what they look like.

use std::ops::RangeInclusive;

use rustc_hash::FxHashSet;

use super::likeness::{Counts, Speeds};
use super::{Hearing, Mismatch, parity};
use crate::doctor::finding::Evidence;
use crate::doctor::structure::{self, is_text};
use crate::record::Record;
use crate::stats::is_pulse;
use crate::stream::{Delivery, Line};

const MOST_BYTES: usize = 8192;
/// A stretch of this length is more than a burst of noise, and is kept when good frames return.
const LONG: usize = 1024;
/// Nothing is said of fewer bytes.
const FEWEST_BYTES: usize = 12;
/// By how many bits a wrong setting must explain the bytes better than any healthy traffic does,
/// to be mentioned.
const POSSIBLE: f64 = 6.0;
/// To be reported it needs more, and the more the more bytes there are: a healthy bus with favourite
/// values gains a little on each.
const SURE: RangeInclusive<f64> = 10.0..=24.0;
const SURE_PER_BYTE: f64 = 1.0 / 20.0;
/// Where something is known to be wrong, a setting may fall short by this much before noise gets the blame.
const PLAUSIBLE: f64 = -40.0;

#[derive(Default)]
pub struct Sample {
    bytes: Vec<u8>,
    /// The offsets at which silences were seen.
    ends: Vec<usize>,
    marked: usize,
    /// The sound bytes that have come since it began.
    passed: usize,
    pub records: Evidence,
}

impl Sample {
    pub fn add(&mut self, record: &Record) {
        self.records.add(record.number);
        let room = MOST_BYTES - self.bytes.len();
        if room == 0 {
            return;
        }
        self.bytes.extend(record.frame.bytes.iter().take(room));
        self.marked += record.line_errors().filter(|(at, _)| *at < room).count();
        let shows_silences = record.times.is_some() || record.channel.delivery == Delivery::Messages;
        if shows_silences && record.pieces.last().is_some_and(|piece| piece.rest == 0) {
            self.ends.push(self.bytes.len());
        }
    }

    /// Takes note of a sound frame. Once those outweigh the sample, it was only noise among them.
    pub fn pass_over(&mut self, len: usize) {
        if self.bytes.is_empty() || self.is_long() {
            return;
        }
        self.passed += len;
        if self.passed * 2 > self.bytes.len() {
            self.bytes.clear();
            self.ends.clear();
            self.records.clear();
            (self.marked, self.passed) = (0, 0);
        }
    }

    pub fn is_long(&self) -> bool {
        self.bytes.len() >= LONG
    }

    pub fn hearing(&self, line: Line, expects_frames: bool) -> Hearing {
        let bytes = &self.bytes[..];
        let is_spike = |byte| byte >= 0xFC && is_pulse(byte);
        if bytes.len() < FEWEST_BYTES {
            return if bytes.iter().copied().all(is_pulse) { Hearing::Silence } else { Hearing::Unclear };
        }
        if is_text(bytes.iter().copied()) {
            return Hearing::Foreign;
        }
        if let Some(format) = parity::seven_bit_format(bytes)
            && is_text(bytes.iter().map(|byte| byte & 0x7F))
            // A receiver that is far too slow also sets the high bits, but yields no digits or spaces.
            && self.share(|byte| byte & 0x40 == 0) >= 0.15
        {
            return Hearing::Wrong(Mismatch::SevenBits(format));
        }
        let are_spikes = self.share(is_pulse) >= 0.85
            && self.share(is_spike) >= 0.5
            && self.share(|byte| byte == 0xFF) >= 0.1;
        let with_ones = |ones| self.share(|byte| byte.count_ones() >= ones);
        let is_flood =
            with_ones(8) >= 0.5 && with_ones(7) >= 0.7 || with_ones(8) >= 0.3 && with_ones(6) >= 0.88;
        if are_spikes || is_flood {
            return Hearing::Wrong(Mismatch::Noise);
        }
        // A wrong speed or polarity leaves no checksum and no counter.
        if self.has_checksums() || structure::has_counter(bytes) {
            return Hearing::Foreign;
        }
        if parity::has_five_bits(bytes) {
            return Hearing::Wrong(Mismatch::FiveBits);
        }
        let counts = Counts::of(bytes, &self.ends);
        if self.is_stretched() {
            return Hearing::Wrong(counts.best_mismatch(line, Speeds::HalfOrLess).0);
        }
        if parity::is_sifted(bytes) {
            return Hearing::Wrong(Mismatch::Sifted);
        }
        let is_marked = self.marked * 8 >= bytes.len();
        let sure = (SURE.start() + counts.total() * SURE_PER_BYTE).min(*SURE.end());
        match counts.best_mismatch(line, Speeds::AboveHalf) {
            _ if !is_marked && self.has_negative_words() => Hearing::Unclear,
            (mismatch, bits) if bits >= sure => Hearing::Wrong(mismatch),
            (mismatch, PLAUSIBLE..) if is_marked => Hearing::Wrong(mismatch),
            // The marks of a wrong length are too many for noise.
            (mismatch @ Mismatch::Length { .. }, _) if self.marked * 3 >= bytes.len() => {
                Hearing::Wrong(mismatch)
            }
            _ if is_marked => Hearing::Wrong(Mismatch::Noise),
            (mismatch, POSSIBLE..) if expects_frames => Hearing::Wrong(mismatch),
            (mismatch, POSSIBLE..) => Hearing::Doubtful(mismatch),
            _ => Hearing::Unclear,
        }
    }

    fn share(&self, test: impl Fn(u8) -> bool) -> f64 {
        self.bytes.iter().filter(|&&byte| test(byte)).count() as f64 / self.bytes.len() as f64
    }

    /// Small negative 16-bit values are as full of ones as garbage is: every other byte is FF.
    /// Inverted small positive values have that too, but the bytes between are nearly all odd.
    fn has_negative_words(&self) -> bool {
        let is_even_word = |bytes: &&[u8; 3]| matches!(bytes, [0xFF, low, 0xFF] if low % 2 == 0);
        self.bytes.array_windows().filter(is_even_word).count() * 12 > self.bytes.len()
    }

    /// A receiver at twice the speed or more samples each bit twice, so no bit stands alone.
    fn is_stretched(&self) -> bool {
        let has_no_lone_bit = |byte: u8| {
            // The start bit comes first. Bit 7 may be the first half of a pair.
            let levels = u16::from(byte) << 1;
            let edges = (levels ^ levels << 1 | 1) & 0x1FF;
            edges & edges >> 1 == 0
        };
        // Zeros pass, and many healthy frames are mostly zeros.
        let (stretched, zeros) = (self.share(has_no_lone_bit), self.share(|byte| byte == 0));
        zeros > 0.995 || stretched >= 0.75 && stretched - zeros >= 0.7 * (1.0 - zeros)
    }

    /// Whether most of the different bursts end in one kind of checksum, which garbage never does.
    fn has_checksums(&self) -> bool {
        const MOST_BURSTS: usize = 24;
        let mut seen = FxHashSet::default();
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        let bursts = starts.zip(&self.ends).map(|(start, &end)| &self.bytes[start..end]);
        let bursts: Vec<_> =
            bursts.filter(|burst| burst.len() > 3 && seen.insert(*burst)).take(MOST_BURSTS).collect();
        structure::have_checksums(&bursts) || structure::has_chain_of_crcs(&self.bytes)
    }
}
