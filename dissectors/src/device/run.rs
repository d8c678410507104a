//! A run of data, by address.

use std::ops::Range;

use super::{cell::Cell, point::Point};
use crate::wire::{cursor::word, encoding::Raw};
use crate::{Access, Data, Reading};

pub struct Run<'a> {
    pub data: &'a Data<'a>,
    pub cell: Cell,
    pub addresses: Range<usize>,
}

impl<'a> Run<'a> {
    pub fn new(data: &'a Data<'a>) -> Self {
        let (cell, start) = (Cell::of(data.space), usize::from(data.address));
        let count = if cell == Cell::Byte { data.bytes.len() } else { data.count.into() };
        Self { data, cell, addresses: start..start + count }
    }

    pub fn is_write(&self) -> bool {
        matches!(self.data.access, Access::Write | Access::WriteSingle)
    }

    /// The addresses of `point` that the run has.
    pub fn share(&self, point: &Point) -> Range<usize> {
        let own = self.cell.addresses(point);
        own.start.max(self.addresses.start)..own.end.min(self.addresses.end)
    }

    /// The bytes at these addresses, and their span in the frame. A bit comes as a byte of its own.
    pub fn get(&self, addresses: Range<usize>) -> Option<(&'a [u8], Range<usize>)> {
        let first = addresses
            .start
            .checked_sub(self.addresses.start)
            .filter(|_| addresses.end <= self.addresses.end)?;
        let within = self.cell.bytes(first..first + addresses.len());
        let bytes = match self.data.bytes.get(within.clone())? {
            [byte] if self.cell == Cell::Bit => [&[0], &[1]][usize::from(byte >> (first % 8) & 1)],
            bytes => bytes,
        };
        Some((bytes, self.data.layout.span(within)))
    }

    pub fn word(&self, address: usize) -> Option<u16> {
        word(self.get(address..address + 1)?.0, 0)
    }

    pub fn read(&self, point: &'static Point) -> Option<(Raw, Reading)> {
        self.get(self.cell.addresses(point)).map(|(bytes, span)| point.read(bytes, span))
    }
}
