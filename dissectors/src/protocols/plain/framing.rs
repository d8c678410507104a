//! Cuts a plain frame by its shape.

use std::ops::Range;

use crate::shape::{Marker, Over, Shape, Unescaped};

/// Enough for any checksum that follows the end marker.
const LONGEST_TRAILER: usize = 10;

/// The shape that the user gave, and its transparent form if it has an escape: a frame that begins with
/// DLE and the start bytes ends with DLE and the end bytes.
#[derive(Clone)]
pub struct Framing {
    pub shape: Shape,
    transparent: Option<Shape>,
}

/// A frame up to its end marker, in bytes without escapes.
pub struct Cut<'a> {
    pub plain: Unescaped<'a>,
    pub content: Range<usize>,
    pub end: usize,
    /// How to take the end marker without its DLE.
    pub through_end: Over,
}

impl Framing {
    pub fn new(shape: Shape) -> Self {
        let transparent =
            shape.escape.as_ref().filter(|dle| !shape.start.starts_with(&dle.byte)).map(|dle| {
                let after_dle = |marker: &[u8]| Marker([&dle.byte, marker].concat());
                Shape { start: after_dle(&shape.start), end: after_dle(&shape.end), ..shape.clone() }
            });
        Self { shape, transparent }
    }

    /// The shape of the frame that `bytes` may begin.
    pub fn begun(&self, bytes: &[u8]) -> Option<&Shape> {
        let mut shapes = self.transparent.iter().chain([&self.shape]);
        shapes.find(|shape| shape.start.iter().zip(bytes).all(|(due, byte)| due == byte))
    }

    /// The frame at the start of `bytes`. Without an end marker, that is all of them.
    pub fn cut<'a>(&self, bytes: &'a [u8]) -> Option<Cut<'a>> {
        let shape = self.begun(bytes)?;
        let plain = shape.plain_with_trailer(bytes, LONGEST_TRAILER);
        let marker = shape.first_end(&plain)?;
        let through_end = if shape.end.len() > self.shape.end.len() { Over::LastOfEnd } else { Over::Data };
        Some(Cut { plain, content: shape.start.len()..marker.start, end: marker.end, through_end })
    }
}
