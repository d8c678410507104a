//! Where frames of one shape begin and end, and their checksum.

use std::ops::Range;

use serde::Deserialize;

use super::check::{Check, Verdict};
use super::escape::{Escape, Unescaped};
use super::guard::Guard;
use super::length::Length;
use super::marker::Marker;
use crate::{Bits, Role};

/// The most that `max` may be.
pub const LONGEST_FRAME: usize = 4096;
const USUAL_MAX: usize = 512;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Shape {
    pub name: Option<String>,
    pub role: Option<Role>,
    pub start: Marker,
    pub end: Marker,
    pub size: Option<u16>,
    pub length: Option<Length>,
    pub gap: bool,
    /// It ends with CR, LF or both.
    #[serde(skip)]
    pub line: bool,
    pub max: Option<u16>,
    pub escape: Option<Escape>,
    pub checksum: Option<Check>,
    #[serde(rename = "bytes")]
    pub guards: Vec<Guard>,
}

impl Shape {
    pub fn validate(&self) -> Result<(), String> {
        let ways =
            [self.size.is_some(), self.length.is_some(), self.gap].into_iter().filter(|&way| way).count();
        let length = self.length.as_ref();
        let mistakes = [
            (
                ways == 0 && self.end.is_empty(),
                "say how a frame ends: with `end`, `length`, `size` or `gap = true`",
            ),
            (ways > 1, "give only one of `length`, `size` and `gap`"),
            (self.gap && !self.end.is_empty(), "give only one of `end` and `gap`"),
            (self.max() > LONGEST_FRAME, "a frame can have at most 4096 bytes"),
            (self.max() < self.least(), "the frame is too short for its markers and checksum"),
            (
                length.is_some_and(|length| !length.encoding.is_integer()),
                "the length needs a type of whole numbers",
            ),
            (length.is_some_and(|length| length.span().is_empty()), "a length of this type needs a `size`"),
            (
                length.is_some_and(|length| length.add.is_none() && length.sizes.is_empty()),
                "the length needs `add`, the number of bytes that it does not count, or `sizes`",
            ),
            (
                self.escape.as_ref().is_some_and(|escape| escape.markers().any(|marker| marker.len() != 1)),
                "the escape and each of its codes must be one byte",
            ),
            (
                !self.guards.iter().all(Guard::is_well_formed),
                "each of `bytes` needs `is`, or else `from` and `to`",
            ),
            (self.trailer() > 0 && self.end.is_empty(), "`after_end` needs an `end`"),
        ];
        mistakes.iter().find(|(is_made, _)| *is_made).map_or(Ok(()), |(_, message)| Err((*message).into()))
    }

    pub fn max(&self) -> usize {
        self.size.or(self.max).map_or(USUAL_MAX, usize::from)
    }

    pub fn check_size(&self) -> usize {
        self.checksum.as_ref().map_or(0, |check| check.kind.size())
    }

    /// The number of bytes after the end marker.
    pub fn trailer(&self) -> usize {
        if self.checksum.as_ref().is_some_and(|check| check.after_end) { self.check_size() } else { 0 }
    }

    /// A frame without a start marker needs some content.
    pub fn least(&self) -> usize {
        self.start.len().max(1) + self.end.len() + self.check_size()
    }

    /// Whether only its end marker tells how long a frame is.
    pub fn is_delimited(&self) -> bool {
        self.size.is_none() && self.length.is_none() && !self.gap
    }

    pub fn is_line(&self) -> bool {
        self.is_delimited() && self.start.is_empty()
    }

    /// What the markers and checksum of a good frame are worth.
    pub fn evidence(&self) -> Bits {
        // A marker that is searched for turns up sooner or later.
        let end = (8 * self.end.len()).saturating_sub(if self.is_delimited() { 4 } else { 0 });
        let check = self.checksum.as_ref().map_or(0, |check| check.kind.bits().into());
        // With no start marker, a length of two bytes is the one sign of a header: few of its values are possible.
        let is_wide =
            self.start.is_empty() && self.length.as_ref().is_some_and(|length| length.span().len() > 1);
        let check = check + 8 * usize::from(is_wide);
        let guarded: Bits = self.guards.iter().map(Guard::evidence).sum();
        ((8 * self.start.len() + end + check) as Bits).saturating_add(guarded).min(40)
    }

    /// Whether a frame can begin with these plain bytes.
    #[inline]
    pub fn allows_head(&self, head: &[u8]) -> bool {
        self.guards.iter().all(|guard| guard.at < 0 || guard.allows(head))
    }

    /// The position of the first of `bytes` that a whole frame does not have.
    pub fn misfit(&self, frame: &[u8]) -> Option<i16> {
        self.guards.iter().find(|guard| !guard.allows(frame)).map(|guard| guard.at)
    }

    /// What lies between the markers, without the checksum, in a whole frame.
    pub fn content(&self, len: usize) -> Range<usize> {
        self.start.len()..len.saturating_sub(self.end.len() + self.check_size())
    }

    pub fn has_end(&self, frame: &[u8]) -> bool {
        frame.len() >= self.least() && frame[..frame.len() - self.trailer()].ends_with(&self.end)
    }

    /// The checksum of the frame that is the first `len` bytes.
    pub fn verdict(&self, plain: &Unescaped, len: usize) -> Option<Verdict> {
        self.checksum.as_ref()?.verdict(plain, len, self.end.len())
    }

    pub fn is_sound(&self, plain: &Unescaped, len: usize) -> bool {
        let frame = &plain.bytes[..len];
        // A line that is held low gives zeros, and they satisfy many a checksum.
        let is_break =
            || self.start.is_empty() && self.checksum.is_some() && frame.iter().all(|&byte| byte == 0);
        self.has_end(frame)
            && !is_break()
            && (self.checksum.is_none() || self.verdict(plain, len).is_some_and(|verdict| verdict.is_good()))
    }

    pub fn plain<'a>(&self, wire: &'a [u8]) -> Unescaped<'a> {
        self.plain_with_trailer(wire, self.trailer())
    }

    pub fn plain_with_trailer<'a>(&self, wire: &'a [u8], trailer: usize) -> Unescaped<'a> {
        match &self.escape {
            Some(escape) => escape.undo(wire, self.start.len(), &self.end, trailer, self.max()),
            None => Unescaped::verbatim(&wire[..wire.len().min(self.max())]),
        }
    }
}
