//! Where a checksum stands in a plain frame, and which bytes it covers.
//!
//! Devices differ in this and manuals are vague, so it is learned from the traffic.

use super::framing::Cut;
use crate::shape::{Check, Over, Shape, Verdict};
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

impl Cover {
    const ALL: [Self; 8] = {
        use Cover::*;
        [Content, FromStart, AfterFirst, Between, ThroughEnd, Whole, ContentAfterEnd, UnstuffedThroughEnd]
    };

    /// The covers that make sense for a shape, the commonest first.
    pub fn of(shape: &Shape) -> &'static [Self] {
        use Cover::*;
        match shape {
            _ if shape.is_line() => &[Content, AfterFirst, Between],
            _ if shape.is_delimited() => {
                &[ThroughEnd, Whole, ContentAfterEnd, UnstuffedThroughEnd, Content, FromStart]
            }
            _ => &[Content, AfterFirst],
        }
    }

    pub fn from_code(code: u8) -> Self {
        Self::ALL.get(usize::from(code)).copied().unwrap_or(Self::Content)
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

    pub fn verdict(self, checksum: Checksum, cut: &Cut) -> Option<Verdict> {
        let (start, marker, trailing) =
            (cut.content.start as u16, cut.end - cut.content.end, self.trailing(checksum));
        let tail = (marker + checksum.size()) as i16;
        let (from, to, over) = match self {
            Self::Content | Self::ThroughEnd => (start, None, Over::Wire),
            Self::FromStart | Self::Whole => (0, None, Over::Wire),
            Self::AfterFirst => (1, None, Over::Data),
            Self::Between => (1, Some(-tail - 1), Over::Data),
            Self::ContentAfterEnd => (start, Some(-tail), Over::Data),
            Self::UnstuffedThroughEnd => (start, None, cut.through_end),
        };
        let check = Check { from, to, over, after_end: trailing > 0, ..Check::new(checksum) };
        let covers_any = |verdict: &Verdict| {
            verdict.span.start > usize::from(start.max(from)) + usize::from(self == Self::Between)
        };
        check.verdict(&cut.plain, cut.end + trailing, marker).filter(covers_any)
    }

    pub fn holds(self, checksum: Checksum, cut: &Cut) -> bool {
        self.verdict(checksum, cut).is_some_and(|verdict| verdict.is_good())
    }
}
