//! Byte stuffing, and the bytes of a frame without it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use serde::Deserialize;

use super::marker::Marker;

/// This byte is dropped, and the next is data.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Escape {
    pub byte: Marker,
    #[serde(default)]
    pub xor: u8,
    /// The bytes that these codes stand for, where `xor` does not give them.
    #[serde(default)]
    pub codes: BTreeMap<Marker, Marker>,
}

/// Bytes without their escapes. Every position in a shape counts these.
pub struct Unescaped<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub wire: &'a [u8],
    /// The positions of the bytes that were escaped.
    escaped: Vec<usize>,
    /// With escapes: where the end marker is.
    pub marker: Option<usize>,
}

impl<'a> Unescaped<'a> {
    pub fn verbatim(wire: &'a [u8]) -> Self {
        Self { bytes: wire.into(), wire, escaped: Vec::new(), marker: None }
    }

    pub fn wire_len(&self, len: usize) -> usize {
        len + self.escaped.partition_point(|&at| at < len)
    }

    pub fn wire_span(&self, span: Range<usize>) -> Range<usize> {
        self.wire_len(span.start)..self.wire_len(span.end)
    }
}

impl Escape {
    pub fn markers(&self) -> impl Iterator<Item = &Marker> {
        [&self.byte].into_iter().chain(self.codes.keys()).chain(self.codes.values())
    }

    fn meaning(&self, code: u8) -> u8 {
        self.codes.iter().find(|(known, _)| known[0] == code).map_or(code ^ self.xor, |(_, byte)| byte[0])
    }

    /// At most `max` bytes. The first `start` are as on the wire, and so are `end` and the `trailer` after it.
    pub fn undo<'a>(
        &self,
        wire: &'a [u8],
        start: usize,
        end: &[u8],
        trailer: usize,
        max: usize,
    ) -> Unescaped<'a> {
        let (mut escaped, mut marker, mut at) = (Vec::new(), None, start);
        while at < wire.len() && at - escaped.len() < max {
            if end.first() == Some(&wire[at]) && wire[at..].starts_with(end) {
                marker = Some(at - escaped.len());
                at += end.len() + trailer;
                break;
            } else if wire[at] != self.byte[0] {
                at += 1;
            } else if at + 1 < wire.len() {
                escaped.push(at - escaped.len());
                at += 2;
            } else {
                break;
            }
        }
        let mut bytes = Cow::from(&wire[..at.min(wire.len()).min(max + escaped.len())]);
        if !escaped.is_empty() {
            let mut plain = Vec::with_capacity(bytes.len());
            for (dropped, &at) in escaped.iter().enumerate() {
                plain.extend_from_slice(&wire[plain.len() + dropped..at + dropped]);
                plain.push(self.meaning(wire[at + dropped + 1]));
            }
            plain.extend_from_slice(&bytes[plain.len() + escaped.len()..]);
            bytes = plain.into();
        }
        Unescaped { bytes, wire, escaped, marker }
    }
}
