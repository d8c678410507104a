//! Finds where a frame of some shape ends.

use std::ops::Range;

use memchr::memmem;

use super::escape::Unescaped;
use super::outline::Shape;
use crate::Window;
use crate::wire::text::ParityBit;

/// How many end markers inside a frame are taken for data, if the checksum says so.
const MOST_FALSE_ENDS: usize = 4;

/// The lengths that a frame could have, in plain bytes.
pub struct Extents {
    /// The likeliest first.
    pub lens: Vec<usize>,
    pub is_open: bool,
}

impl Shape {
    /// How well a frame that has been cut already suits this shape; more is better.
    pub fn fit(&self, wire: &[u8]) -> impl Ord + use<> {
        let plain = self.plain(wire);
        let has_len = |&len: &usize| plain.wire_len(len) == wire.len();
        let is_whole = self.extents(&plain, &Window::new(wire)).lens.iter().any(has_len);
        (
            wire.starts_with(&self.start),
            is_whole && self.is_sound(&plain, plain.bytes.len()),
            is_whole,
            self.evidence(),
        )
    }

    /// Whether a number in it counts its bytes.
    pub fn is_counted(&self) -> bool {
        self.length.as_ref().is_some_and(|length| length.sizes.is_empty())
    }

    /// The first end marker. Without one, a frame ends with its bytes.
    pub fn first_end(&self, plain: &Unescaped) -> Option<Range<usize>> {
        let (bytes, start) = (&*plain.bytes, self.start.len());
        let at = match &self.escape {
            _ if self.line => return line_end(bytes),
            _ if self.end.is_empty() => bytes.len(),
            Some(_) => plain.marker?,
            None => start + memmem::find(bytes.get(start..)?, &self.end)?,
        };
        Some(at..at + self.end.len()).filter(|marker| marker.end <= bytes.len())
    }

    /// Where a new frame begins inside a delimited one, which was then cut short.
    pub fn next_start(&self, wire: &[u8]) -> Option<usize> {
        if !self.is_delimited() || self.start.is_empty() || self.start == self.end {
            return None;
        }
        let start = self.start.len();
        // An escaped byte begins no frame.
        let is_escape = |byte: &&u8| self.escape.as_ref().is_some_and(|escape| escape.byte[0] == **byte);
        let is_bare = |&at: &usize| wire[start..at].iter().rev().take_while(is_escape).count() % 2 == 0;
        memmem::find_iter(wire.get(start..)?, &*self.start).map(|at| start + at).find(is_bare)
    }

    /// `plain` is that of the window, and begins with the start marker.
    pub fn extents(&self, plain: &Unescaped, window: &Window) -> Extents {
        let bytes = &*plain.bytes;
        let mut lens = match (self.size, &self.length) {
            (Some(size), _) => vec![size.into()],
            (_, Some(length)) if bytes.len() < length.span().end => vec![length.span().end],
            (_, Some(length)) => length.total(bytes).into_iter().collect(),
            _ if self.gap => self.gap_lens(plain, window),
            _ if self.escape.is_some() => {
                vec![plain.marker.unwrap_or(bytes.len()) + self.end.len() + self.trailer()]
            }
            _ => self.delimited_lens(plain),
        };
        let is_open = lens.iter().any(|&len| len > bytes.len() && len <= self.max());
        lens.retain(|&len| (self.least()..=bytes.len()).contains(&len));
        Extents { lens, is_open }
    }

    fn gap_lens(&self, plain: &Unescaped, window: &Window) -> Vec<usize> {
        let held = plain.bytes.len();
        let silence = window.until_silence(plain.wire_len(held) + 1);
        let burst = silence
            .map_or(held, |silence| (1..=held).take_while(|&len| plain.wire_len(len) <= silence).count());
        // Adapters hide silences and add some, but a long checksum finds the end by itself.
        if let Some(check) = self.checksum.filter(|check| check.kind.bits() > 8) {
            let found =
                check.ends(&plain.bytes, self.least()).into_iter().find(|&len| self.is_sound(plain, len));
            return found.map_or(vec![burst, held + 1], |len| vec![len]);
        }
        if silence.is_some() { vec![burst] } else { vec![burst, held + 1] }
    }

    fn delimited_lens(&self, plain: &Unescaped) -> Vec<usize> {
        let bytes = &*plain.bytes;
        let (mut lens, mut from) = (Vec::new(), self.start.len() + self.check_size() - self.trailer());
        while lens.len() <= MOST_FALSE_ENDS {
            let Some(found) = bytes.get(from..).and_then(|rest| memmem::find(rest, &self.end)) else {
                lens.push(bytes.len() + 1);
                break;
            };
            let len = from + found + self.end.len() + self.trailer();
            lens.push(len);
            let Some(next) = bytes.get(len..) else { break };
            // Read on only if the marker may be data or part of the checksum, and no new frame follows.
            let may_be_check = next.iter().take(self.check_size()).any(|byte| *byte == self.end[0]);
            if self.is_sound(plain, len) || (next.starts_with(&self.start) && !may_be_check) {
                break;
            }
            from += found + 1;
        }
        lens
    }
}

fn line_end(bytes: &[u8]) -> Option<Range<usize>> {
    // With even parity in bit 7, CR is 8D; with odd parity, LF is 8A.
    let is_end = |at: usize| match bytes[at] {
        b'\r' | b'\n' => true,
        0x8D | 0x8A => at >= 2 && ParityBit::of(&bytes[..=at]).is_some(),
        _ => false,
    };
    let plain = memchr::memchr2(b'\r', b'\n', bytes);
    let at = memchr::memchr2_iter(0x8D, 0x8A, &bytes[..plain.unwrap_or(bytes.len())])
        .find(|&at| is_end(at))
        .or(plain)?;
    let is_pair = bytes[at] & 0x7F == b'\r'
        && bytes.get(at + 1).is_some_and(|next| next & 0x7F == b'\n' && is_end(at + 1));
    Some(at..at + 1 + usize::from(is_pair))
}
