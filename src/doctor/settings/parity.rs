//! What a parity bit leaves behind: in the UART's marks, or in bit 7.

use super::Mismatch;
use crate::doctor::finding::{Evidence, share};
use crate::record::Record;
use crate::stream::{Format, LineError, Parity};

fn is_odd(byte: u8) -> bool {
    byte.count_ones() % 2 == 1
}

/// The seven-bit format whose eighth bit nearly all of the bytes show.
pub fn seven_bit_format(bytes: &[u8]) -> Option<Format> {
    let nearly_all =
        |test: fn(u8) -> bool| bytes.iter().filter(|&&byte| test(byte)).count() * 100 >= bytes.len() * 97;
    let (parity, stop_bits) = match () {
        () if nearly_all(|byte| byte < 0x80) => return None,
        () if nearly_all(|byte| !is_odd(byte)) => (Parity::Even, 1),
        () if nearly_all(is_odd) => (Parity::Odd, 1),
        () if nearly_all(|byte| byte >= 0x80) => (Parity::None, 2),
        () => return None,
    };
    Some(Format { data_bits: 7, parity, stop_bits })
}

/// Whether no byte is above 1F, and the bytes are too many and too varied to be just small numbers.
pub fn has_five_bits(bytes: &[u8]) -> bool {
    let values = bytes.iter().try_fold(0u32, |seen, &byte| Some(seen | 1u32.checked_shl(byte.into())?));
    bytes.len() >= 24 && values.is_some_and(|seen| seen.count_ones() >= 8 && (seen >> 16).count_ones() >= 2)
}

/// Whether the bytes other than 00 all have the same parity, and are too varied for that to be chance.
pub fn is_sifted(bytes: &[u8]) -> bool {
    const FEWEST_VALUES: usize = 14;
    let mut values: Vec<_> = bytes.iter().copied().filter(|&byte| byte != 0).collect();
    values.sort_unstable();
    values.dedup();
    let odd = values.iter().filter(|&&byte| is_odd(byte)).count();
    values.len() >= FEWEST_VALUES && odd.min(values.len() - odd) * 30 <= values.len()
}

/// Which of the bytes that arrived intact the UART has marked.
#[derive(Default)]
pub struct Marks {
    /// By whether the byte has an odd number of ones.
    bytes: [u64; 2],
    marked: [u64; 2],
    has_parity_errors: bool,
    pub records: Evidence,
}

impl Marks {
    /// Marks are counted from the first one to this many bytes, which keeps a clean capture cheap.
    const MOST_BYTES: u64 = 1 << 16;
    const FEWEST_MARKED: u64 = 5;

    pub fn observe(&mut self, record: &Record) {
        let bytes = record.frame.bytes;
        let mut marked: Vec<_> = record.line_errors().collect();
        if !marked.is_empty() {
            self.records.add(record.number);
        }
        if self.records.count == 0 || self.bytes[0] + self.bytes[1] > Self::MOST_BYTES {
            return;
        }
        self.has_parity_errors |= marked.iter().any(|(_, error)| *error == LineError::Parity);
        marked.dedup_by_key(|(at, _)| *at);
        bytes.iter().for_each(|&byte| self.bytes[usize::from(is_odd(byte))] += 1);
        for &byte in marked.iter().filter_map(|(at, _)| bytes.get(*at)) {
            self.marked[usize::from(is_odd(byte))] += 1;
        }
    }

    /// Noise marks a few bytes of any kind. A wrong format marks all those of one parity, or of both.
    pub fn mismatch(&self, receiver: Option<Format>) -> Option<Mismatch> {
        // Some drivers mark all that came with a bad byte. What they leave unmarked then has one parity.
        let unmarked = |class: usize| self.bytes[class] - self.marked[class];
        let is_spared = |class: usize| {
            unmarked(class) >= Self::FEWEST_MARKED.max(20 * unmarked(1 - class))
                && share(self.marked[1 - class], self.bytes[1 - class]) > 0.98
        };
        let is_marked = |class: usize| match share(self.marked[class], self.bytes[class]) {
            _ if is_spared(class) => Some(false),
            0.8.. => Some(true),
            ..0.2 => Some(false),
            _ => None,
        };
        let marked = [is_marked(0)?, is_marked(1)?];
        if marked == [false; 2] || self.marked[0] + self.marked[1] < Self::FEWEST_MARKED {
            return None;
        }
        // A receiver that finds parity errors has a parity, whatever the user has said of it.
        let receiver = Some(receiver.unwrap_or_default())
            .filter(|format| format.parity != Parity::None || !self.has_parity_errors);
        Some(Mismatch::Marked(receiver.map(|receiver| sent_format(receiver, marked))))
    }
}

/// The sender's format, from whether even and odd bytes were marked.
fn sent_format(receiver: Format, marked: [bool; 2]) -> Format {
    let expected = match receiver.parity {
        Parity::Even => [false, true],
        Parity::Odd => [true, false],
        Parity::Space => [false, false],
        Parity::None | Parity::Mark => [true, true],
    };
    // The bit after the data, for an even and for an odd byte.
    match [expected[0] != marked[0], expected[1] != marked[1]] {
        [false, true] => Format { parity: Parity::Even, stop_bits: 1, ..receiver },
        [true, false] => Format { parity: Parity::Odd, stop_bits: 1, ..receiver },
        [true, true] => Format { parity: Parity::None, stop_bits: 2, ..receiver },
        [false, false] if receiver.data_bits == 7 => Format::default(),
        [false, false] => Format { parity: Parity::Space, stop_bits: 1, ..receiver },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// ftdi_sio marks a whole USB packet. Read as 8N1, an even byte of an 8E1 bus has a low stop bit.
    #[test]
    fn marks_on_whole_packets_still_tell_the_parity() {
        let mut random = fastrand::Rng::with_seed(1);
        for packet in 1..=7 {
            let mut marks = Marks::default();
            for _ in 0..500 {
                let bytes: Vec<_> = (0..packet).map(|_| random.u8(..)).collect();
                for &byte in &bytes {
                    marks.bytes[usize::from(is_odd(byte))] += 1;
                    marks.marked[usize::from(is_odd(byte))] += u64::from(!bytes.iter().all(|&it| is_odd(it)));
                }
            }
            assert_eq!(
                marks.mismatch(None),
                Some(Mismatch::Marked("8E1".parse().ok())),
                "{packet} bytes a packet"
            );
        }
    }
}
