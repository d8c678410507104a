//! Reads big-endian fields in wire order, adding each to a tree until the bytes run out.

use std::ops::Range;

use crate::{FieldDef, Layout, Tree};

pub(crate) struct Cursor<'a, 't> {
    bytes: &'a [u8],
    at: usize,
    layout: Layout,
    pub tree: &'t mut Tree,
}

impl<'a, 't> Cursor<'a, 't> {
    pub fn new(bytes: &'a [u8], layout: Layout, tree: &'t mut Tree) -> Self {
        Self { bytes, at: 0, layout, tree }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    /// Where the unread bytes lie in the frame.
    pub fn layout(&self) -> Layout {
        self.layout.skip(self.at)
    }

    /// The next `len` bytes and their span in the frame.
    pub fn take(&mut self, len: usize) -> Option<(&'a [u8], Range<usize>)> {
        let taken = (self.rest().get(..len)?, self.layout().span(0..len));
        self.at += len;
        Some(taken)
    }

    pub fn u8(&mut self, def: &'static FieldDef) -> Option<u8> {
        let (bytes, span) = self.take(1)?;
        self.tree.add(def, span, bytes[0]);
        Some(bytes[0])
    }

    pub fn u16(&mut self, def: &'static FieldDef) -> Option<u16> {
        let (bytes, span) = self.take(2)?;
        let value = word(bytes, 0)?;
        self.tree.add(def, span, value);
        Some(value)
    }

    /// A byte with the name of its value.
    pub fn named(&mut self, def: &'static FieldDef, name: impl FnOnce(u8) -> &'static str) -> Option<u8> {
        let value = self.u8(def)?;
        self.tree.label(name(value));
        Some(value)
    }

    /// Adds whatever is left as plain bytes.
    pub fn remainder(&mut self, def: &'static FieldDef) {
        if let Some((bytes, span)) = self.take(self.rest().len()).filter(|(bytes, _)| !bytes.is_empty()) {
            self.tree.add(def, span, bytes);
        }
    }
}

/// The big-endian word at `at`.
#[inline]
pub(crate) fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes([*bytes.get(at)?, *bytes.get(at + 1)?]))
}

/// The big-endian words of `bytes`, without an odd last byte.
pub(crate) fn words(bytes: &[u8]) -> impl ExactSizeIterator<Item = u16> + '_ {
    bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes)
}
