//! Where a frame's checksum stands, and what it covers.

use std::ops::Range;

use serde::{Deserialize, Deserializer};

use super::escape::Unescaped;
use crate::wire::checksum::Checksum;

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Check {
    #[serde(rename = "type", deserialize_with = "checksum")]
    pub kind: Checksum,
    #[serde(default)]
    pub from: u16,
    pub to: Option<i16>,
    #[serde(default)]
    pub after_end: bool,
    #[serde(default)]
    pub xor: u16,
    pub mask: Option<u16>,
    #[serde(skip)]
    pub over: Over,
}

/// The form in which the covered bytes are taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Over {
    /// Without escapes.
    #[default]
    Data,
    /// With their escapes.
    Wire,
    /// Without escapes, and with only the last byte of the end marker, as ETX of DLE ETX.
    LastOfEnd,
}

fn checksum<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Checksum, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
}

pub struct Verdict {
    pub span: Range<usize>,
    /// `None` if the characters spell no number.
    pub received: Option<u32>,
    pub computed: u32,
}

impl Verdict {
    pub fn is_good(&self) -> bool {
        self.received == Some(self.computed)
    }
}

impl Check {
    /// Of the frame that is the first `len` bytes, with an end marker of size `marker`.
    pub fn verdict(&self, plain: &Unescaped, len: usize, marker: usize) -> Option<Verdict> {
        let frame = plain.bytes.get(..len)?;
        let end = len.checked_sub(if self.after_end { 0 } else { marker })?;
        let span = end.checked_sub(self.kind.size())?..end;
        let covered = self.from.into()..self.to.map_or(Some(span.start), |to| position(to, len))?;
        let data = frame.get(covered.clone()).unwrap_or_default();
        let computed = match (self.over, data.len().checked_sub(marker)) {
            (Over::Wire, _) => {
                self.kind.compute(plain.wire.get(plain.wire_span(covered)).unwrap_or_default())
            }
            (Over::LastOfEnd, Some(at)) if marker > 1 => {
                self.kind.compute(&[&data[..at], &data[data.len() - 1..]].concat())
            }
            _ => self.kind.compute(data),
        };
        let computed = (computed ^ u32::from(self.xor)) & u32::from(self.mask.unwrap_or(u16::MAX));
        Some(Verdict { received: self.kind.read(&frame[span.clone()]), span, computed })
    }
}

/// A position in `len` bytes, from their end if it is negative.
pub fn position(at: i16, len: usize) -> Option<usize> {
    if at < 0 { len.checked_add_signed(at.into()) } else { Some(at.unsigned_abs().into()) }
}
