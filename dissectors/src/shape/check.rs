//! Where a frame's checksum stands, and what it covers.

use std::ops::Range;

use serde::{Deserialize, Deserializer};

use super::escape::Unescaped;
use crate::wire::checksum::Checksum;
use crate::wire::text::hex_digit;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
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
    pub add: u32,
    #[serde(default)]
    pub xor: u32,
    pub mask: Option<u32>,
    #[serde(default)]
    pub over: Over,
}

/// The form in which the covered bytes are taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Over {
    /// Without escapes.
    #[default]
    Data,
    /// With their escapes.
    Wire,
    /// Without escapes, and with only the last byte of the end marker, as ETX of DLE ETX.
    LastOfEnd,
    /// As the bytes that their hex digits spell.
    Hex,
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
    /// Just before the end marker, and over all before it.
    pub fn new(kind: Checksum) -> Self {
        Self { kind, from: 0, to: None, after_end: false, add: 0, xor: 0, mask: None, over: Over::Data }
    }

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
            (Over::Hex, _) => self.kind.compute(&from_hex(data)),
            _ => self.kind.compute(data),
        };
        Some(Verdict {
            received: self.kind.read(&frame[span.clone()]),
            span,
            computed: self.adjusted(computed),
        })
    }

    /// The lengths, from `least` on, at which `bytes` may be a frame that ends with its checksum.
    pub fn ends(&self, bytes: &[u8], least: usize) -> Vec<usize> {
        if self.to.is_some() || self.over != Over::Data {
            return (least..=bytes.len()).collect();
        }
        let (mut ends, size) = (Vec::new(), self.kind.size());
        let mut end = usize::from(self.from) + size;
        self.kind.algorithm.scan(bytes.get(self.from.into()..).unwrap_or_default(), |computed| {
            let written = bytes.get(end - size..end).and_then(|written| self.kind.read(written));
            ends.extend((end >= least && written == Some(self.adjusted(computed))).then_some(end));
            end += 1;
        });
        ends
    }

    fn adjusted(&self, computed: u32) -> u32 {
        (computed.wrapping_add(self.add) & u32::MAX >> (32 - self.kind.bits()) ^ self.xor)
            & self.mask.unwrap_or(u32::MAX)
    }
}

/// The bytes that pairs of hex digits spell, as far as there are any.
pub fn from_hex(digits: &[u8]) -> Vec<u8> {
    digits
        .as_chunks()
        .0
        .iter()
        .map_while(|&[high, low]| Some(hex_digit(high)? << 4 | hex_digit(low)?))
        .collect()
}

/// A position in `len` bytes, from their end if it is negative.
pub fn position(at: i16, len: usize) -> Option<usize> {
    if at < 0 { len.checked_add_signed(at.into()) } else { Some(at.unsigned_abs().into()) }
}
