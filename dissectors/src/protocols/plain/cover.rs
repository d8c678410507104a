//! Where a checksum stands in a plain frame, and which bytes it covers.
//!
//! Devices differ in this and manuals are vague, so it is learned from the traffic.

use std::ops::Range;

use super::framing::{Extent, Framing, Search};
use crate::Memo;
use crate::wire::checksum::Checksum;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cover {
    /// It ends the content, and covers the rest of it.
    Content,
    /// The same, with the start delimiter.
    FromStart,
    /// The same, without the first byte.
    AfterFirst,
    /// The same, without the first byte and the separator before the checksum, as in NMEA.
    Between,
    /// It follows the end delimiter, and covers the content and that delimiter.
    ThroughEnd,
    /// It follows the end delimiter, and covers everything.
    Whole,
    /// It follows the end delimiter, and covers only the content.
    ContentAfterEnd,
    /// It follows the end delimiter, and covers the content and that delimiter without any DLE.
    UnstuffedThroughEnd,
}

/// A frame taken apart.
pub struct Parts {
    pub data: Vec<u8>,
    pub data_span: Range<usize>,
    /// Where the checksum stands, its value if it can be read, and the computed one.
    pub check: Option<(Range<usize>, Option<u32>, u32)>,
}

impl Cover {
    const ALL: [Self; 8] = {
        use Cover::*;
        [Content, AfterFirst, Between, ThroughEnd, Whole, ContentAfterEnd, UnstuffedThroughEnd, FromStart]
    };

    /// The covers that make sense for a framing, the commonest first.
    pub fn of(framing: &Framing) -> &'static [Self] {
        use Cover::*;
        match framing {
            Framing::Delimited { .. } => {
                &[ThroughEnd, Whole, ContentAfterEnd, UnstuffedThroughEnd, Content, FromStart]
            }
            Framing::Line { .. } => &[Content, AfterFirst, Between],
            Framing::Gap | Framing::Fixed(_) => &[Content, AfterFirst],
        }
    }

    pub fn code(self) -> u8 {
        Self::ALL.iter().position(|&cover| cover == self).unwrap_or(0) as u8
    }

    pub fn from_code(code: u8) -> Self {
        Self::ALL.get(usize::from(code)).copied().unwrap_or(Self::Content)
    }

    pub fn from_memo(memo: &Memo) -> Self {
        Self::from_code(memo[0])
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::Content | Self::ContentAfterEnd => "the data",
            Self::FromStart | Self::Whole => "all bytes before it",
            Self::AfterFirst => "all but the first byte",
            Self::Between => "the text between the first character and the separator",
            Self::ThroughEnd | Self::UnstuffedThroughEnd => "the data and the end delimiter",
        }
    }

    /// The bytes of checksum that follow the end delimiter.
    pub fn trailing(self, checksum: Checksum) -> usize {
        let is_inside = matches!(self, Self::Content | Self::FromStart | Self::AfterFirst | Self::Between);
        if is_inside { 0 } else { checksum.size() }
    }

    /// The span, written value and computed value of the checksum of the frame at the start of `bytes`.
    pub fn check(
        self,
        framing: &Framing,
        checksum: Checksum,
        bytes: &[u8],
        extent: &Extent,
    ) -> Option<(Range<usize>, Option<u32>, u32)> {
        let Extent { content, end } = extent;
        let at = match self.trailing(checksum) {
            0 => content.end.checked_sub(checksum.size()).filter(|&at| at > content.start)?,
            _ => *end,
        };
        let computed = match self {
            Self::Content => checksum.compute(&bytes[content.start..at]),
            Self::FromStart | Self::Whole => checksum.compute(&bytes[..at]),
            Self::AfterFirst => checksum.compute(bytes.get(1..at).filter(|covered| !covered.is_empty())?),
            Self::Between => checksum.compute(bytes.get(1..at - 1).filter(|covered| !covered.is_empty())?),
            Self::ThroughEnd => checksum.compute(&bytes[content.start..at]),
            Self::ContentAfterEnd => checksum.compute(&framing.unstuffed(&bytes[content.clone()])),
            Self::UnstuffedThroughEnd => checksum.compute(&framing.unstuffed(&bytes[content.start..at])),
        };
        let span = at..at + checksum.size();
        Some((span.clone(), checksum.read(bytes.get(span)?), computed))
    }

    pub fn holds(self, framing: &Framing, checksum: Checksum, bytes: &[u8], extent: &Extent) -> bool {
        self.check(framing, checksum, bytes, extent)
            .is_some_and(|(_, received, computed)| received == Some(computed))
    }

    pub fn split(self, framing: &Framing, checksum: Option<Checksum>, bytes: &[u8]) -> Parts {
        let Search::Found(extent) = framing.search(bytes) else {
            return Parts { data: bytes.to_vec(), data_span: 0..bytes.len(), check: None };
        };
        let check = checksum.and_then(|checksum| self.check(framing, checksum, bytes, &extent));
        let data_span = extent.content.start
            ..check.as_ref().map_or(extent.content.end, |(span, ..)| span.start.min(extent.content.end));
        Parts { data: framing.unstuffed(&bytes[data_span.clone()]), data_span, check }
    }
}
