//! Signs that bytes were meant as they are, though no known protocol explains them.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::ops::Range;

use bustap_dissectors::checksum::{Checksum, Crc};
use rustc_hash::{FxBuildHasher, FxHashSet};

/// A checksum leaves out up to so many bytes at the start of a frame, and stands so far from its end.
fn margins() -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..=4).flat_map(|head| (0..=2).map(move |tail| (head, tail)))
}

/// The value of the checksum, if it is right.
fn checked(checksum: Checksum, burst: &[u8], (head, tail): (usize, usize)) -> Option<u32> {
    let end = burst.len().checked_sub(tail + checksum.size()).filter(|&end| end > head + 1)?;
    let written = checksum.read(&burst[end..end + checksum.size()])?;
    (written == checksum.compute(&burst[head..end])).then_some(written)
}

fn wide_checksums() -> impl Iterator<Item = Checksum> {
    Checksum::all().filter(|checksum| checksum.bits() == 16 && checksum.size() == 2)
}

/// Whether the bytes end in a 16-bit checksum. Other bytes do about once in a thousand times.
pub fn ends_in_crc(burst: &[u8]) -> bool {
    let is_right =
        |checksum| (0..=3).any(|head| checked(checksum, burst, (head, 0)).is_some_and(|value| value > 0xFF));
    wide_checksums().any(is_right)
}

/// Whether most of these different bursts end in one kind of checksum, which garbage never does.
pub fn have_checksums(bursts: &[&[u8]]) -> bool {
    if !bursts.is_empty() && bursts.iter().all(|burst| ends_in_crc(burst)) {
        return true;
    }
    Checksum::all().any(|checksum| {
        margins().any(|margin| {
            let values: Vec<_> = bursts.iter().filter_map(|burst| checked(checksum, burst, margin)).collect();
            // Bytes of few values fit a sum by chance, so the sums must differ.
            let different = FxHashSet::from_iter(values.iter().filter(|&&value| value != 0)).len();
            let fewest = match (checksum.bits(), values.len() == bursts.len()) {
                (16, _) => 2,
                (_, true) => 3,
                _ => 5,
            };
            values.len() * 2 >= bursts.len() && different >= fewest
        })
    })
}

/// Whether frames with a CRC-16 follow each other somewhere in a stream that shows no silences.
pub fn has_chain_of_crcs(bytes: &[u8]) -> bool {
    const FEWEST_FRAMES: usize = 4;
    const SEARCHED: usize = 1024;
    const LENGTHS: Range<usize> = 5..160;
    // Polynomial, whether it is reflected, and start value. With a frame's own CRC after it, each comes to zero.
    let kinds = [
        (0x8005, true, 0xFFFF),
        (0x8005, true, 0),
        (0x1021, false, 0),
        (0x1021, false, 0xFFFF),
        (0x1021, true, 0),
    ];
    kinds.into_iter().any(|(polynomial, is_reflected, first)| {
        let crc = Crc::new(16, polynomial, is_reflected).with(first, 0);
        let end_of_frame = |&start: &usize| {
            let frame = bytes.get(start..).filter(|frame| frame.first().is_some_and(|&first| first != 0))?;
            let (mut len, mut end) = (0, None);
            crc.scan(&frame[..frame.len().min(LENGTHS.end)], |value| {
                end = end.or((value == 0 && len >= LENGTHS.start).then_some(start + len));
                len += 1;
            });
            end
        };
        (0..bytes.len().min(SEARCHED))
            .any(|start| std::iter::successors(Some(start), end_of_frame).nth(FEWEST_FRAMES).is_some())
    })
}

/// Whether some byte counts up from frame to frame. A wrong speed or polarity does not keep that.
pub fn has_counter(bytes: &[u8]) -> bool {
    const STEPS: usize = 12;
    let counts = |start: usize, stride: usize| {
        let mut column = bytes[start..].iter().step_by(stride).zip(0..);
        start + STEPS * stride < bytes.len()
            && column.by_ref().take(STEPS + 1).all(|(&byte, step)| byte == bytes[start].wrapping_add(step))
    };
    (4..=128).any(|stride| (0..bytes.len().min(2048)).any(|start| counts(start, stride)))
}

/// Whether nearly all bytes are ASCII text or the control characters that frame it.
pub fn is_text(bytes: impl ExactSizeIterator<Item = u8> + Clone) -> bool {
    let count = |test: fn(&u8) -> bool| bytes.clone().filter(test).count() * 100 / bytes.len().max(1);
    count(|byte| matches!(byte, b' '..=b'~' | 1..=6 | b'\t' | b'\n' | b'\r' | 0x15 | 0x1B)) >= 95
        && count(|byte| byte.is_ascii_alphanumeric() || *byte == b' ') >= 40
}

/// Whether a short burst is text.
pub fn is_sentence(bytes: &[u8]) -> bool {
    bytes.len() >= 6 && is_text(bytes.iter().copied())
}

/// Whether the bytes are what a receiver makes of a line that nobody holds: FF, and FF less a bit or two.
pub fn is_flood(bytes: &[u8]) -> bool {
    let count = |test: fn(u8) -> bool| bytes.iter().filter(|&&byte| test(byte)).count() * 100;
    bytes.len() >= 10
        && count(|byte| byte == 0xFF) >= 45 * bytes.len()
        && count(|byte| byte.count_ones() >= 6) >= 65 * bytes.len()
}

/// Runs of bytes that are no good frames, and what they have in common.
#[derive(Clone, Default)]
pub struct Bursts {
    count: u64,
    repeats: u64,
    floods: u64,
    alike: u64,
    /// The hashes of the last few, each with that of what led to it.
    recent: VecDeque<(u64, u64)>,
    different: Vec<Vec<u8>>,
}

impl Bursts {
    const MOST_RECENT: usize = 8;
    const MOST_KEPT: usize = 12;
    const LONGEST_KEPT: usize = 300;
    /// Shorter ones repeat by chance.
    const SHORTEST: usize = 3;

    pub fn add(&mut self, cause: &[u8], burst: &[u8]) {
        self.count += 1;
        self.floods += u64::from(
            is_flood(burst)
                || burst.windows(16).any(|run| {
                    run.iter().all(|byte| byte.count_ones() >= 7) && run.iter().any(|&byte| byte != 0xFF)
                }),
        );
        let is_like = |known: &Vec<u8>| known.len() == burst.len() && known[..2] == burst[..2];
        self.alike += u64::from(self.different.iter().any(is_like));
        let hash = FxBuildHasher.hash_one(burst);
        if self.recent.iter().any(|&(_, known)| known == hash) {
            self.repeats += 1;
        } else if burst.len() >= Self::SHORTEST {
            self.recent.truncate(Self::MOST_RECENT - 1);
            self.recent.push_front((FxBuildHasher.hash_one(cause), hash));
            let is_new = !self.different.iter().any(|known| known == burst);
            if is_new && self.different.len() < Self::MOST_KEPT && burst.len() <= Self::LONGEST_KEPT {
                self.different.push(burst.into());
            }
        }
    }

    /// Takes note that `cause` has led to a good frame this time.
    pub fn forget(&mut self, cause: &[u8]) {
        let hash = FxBuildHasher.hash_one(cause);
        self.recent.retain(|&(known, _)| known != hash);
    }

    pub fn repeat(&self) -> bool {
        self.repeats > 0 && self.repeats * 3 >= self.count
    }

    /// Whether most have the length and the start of an earlier one, as headers do.
    pub fn are_alike(&self) -> bool {
        self.alike >= 2 && self.alike * 3 >= self.count * 2
    }

    pub fn are_flooded(&self) -> bool {
        self.floods * 2 > self.count
    }

    pub fn have_checksums(&self) -> bool {
        have_checksums(&Vec::from_iter(self.different.iter().map(Vec::as_slice)))
    }
}
