//! Where a plain frame ends.

use std::ops::Range;

use memchr::memmem;

use crate::wire::text::ParityBit;

/// A longer frame is cut here.
pub const LONGEST: usize = 4096;
const DLE: u8 = 0x10;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Framing {
    Gap,
    /// Ends with these bytes, which are not empty; or else with CR, LF or both.
    Line {
        end: Option<Vec<u8>>,
    },
    /// With `dle`, that byte escapes the next one. A frame that begins with DLE and the start
    /// bytes ends with DLE and the end bytes. Neither delimiter is empty.
    Delimited {
        start: Vec<u8>,
        end: Vec<u8>,
        dle: bool,
    },
    Fixed(usize),
}

/// A frame's content between its delimiters, and the position after its end delimiter.
pub struct Extent {
    pub content: Range<usize>,
    pub end: usize,
}

pub enum Search {
    Found(Extent),
    /// A frame begins, and its end has not come.
    Unfinished,
    Nothing,
}

/// Whether nine in ten bytes are printable or white space.
pub fn is_text(bytes: &[u8]) -> bool {
    let text = bytes.iter().filter(|byte| matches!(byte, b' '..=b'~' | b'\t' | b'\r' | b'\n')).count();
    text * 10 >= bytes.len() * 9
}

impl Framing {
    /// The frame at the start of `bytes`. For the framings without delimiters, that is all of them.
    pub fn search(&self, bytes: &[u8]) -> Search {
        let bytes = &bytes[..bytes.len().min(LONGEST)];
        let found = match self {
            Self::Gap | Self::Fixed(_) => Some(Extent { content: 0..bytes.len(), end: bytes.len() }),
            Self::Line { end: Some(end) } => {
                memmem::find(bytes, end).map(|at| Extent { content: 0..at, end: at + end.len() })
            }
            Self::Line { end: None } => any_line(bytes),
            Self::Delimited { start, end, dle } => return delimited(bytes, start, end, *dle),
        };
        found.map_or(Search::Unfinished, Search::Found)
    }

    /// The content without its escapes.
    pub fn unstuffed(&self, content: &[u8]) -> Vec<u8> {
        let mut bytes = content.iter().copied();
        let is_stuffed = matches!(self, Self::Delimited { dle: true, .. });
        std::iter::from_fn(|| {
            bytes.next().and_then(|byte| if is_stuffed && byte == DLE { bytes.next() } else { Some(byte) })
        })
        .collect()
    }
}

fn any_line(bytes: &[u8]) -> Option<Extent> {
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
    Some(Extent { content: 0..at, end: at + 1 + usize::from(is_pair) })
}

fn delimited(bytes: &[u8], start: &[u8], end: &[u8], dle: bool) -> Search {
    let is_transparent = dle && bytes.first() == Some(&DLE) && start[0] != DLE;
    let marker = usize::from(is_transparent);
    let opening = &bytes[marker..bytes.len().min(marker + start.len())];
    if !start.starts_with(opening) {
        return Search::Nothing;
    }
    let content_start = marker + start.len();
    let mut at = content_start;
    while at < bytes.len() {
        let is_escape = dle && bytes[at] == DLE;
        if is_escape == is_transparent && bytes[at + marker..].starts_with(end) {
            return Search::Found(Extent { content: content_start..at, end: at + marker + end.len() });
        }
        at += 1 + usize::from(is_escape);
    }
    Search::Unfinished
}
