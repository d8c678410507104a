//! A message: the bytes of one line, or of several that belong together.

pub mod assembler;
mod repeats;

use std::time::Duration;

use super::bytes::{Flaw, Notation, layout::Label, proof::is_proven};
use super::text::direction::Direction;
use super::time::stamp::Stamp;

/// A longer message goes on in another read.
const MOST_MESSAGE_BYTES: usize = 4096;
/// Bytes that are logged one a line belong together unless they are this far apart.
const BYTE_PAUSE: Duration = Duration::from_millis(20);

#[derive(Clone)]
pub struct Message {
    /// Its first line.
    pub number: u64,
    pub text: String,
    pub stamp: Option<Stamp>,
    pub direction: Option<Direction>,
    pub label: Label,
    pub bytes: Vec<u8>,
    pub notation: Notation,
    pub is_proven: bool,
    pub is_distinct: bool,
    /// Its words say that it is sent again, that it is all that has been received so far, or that
    /// something went wrong with it.
    pub is_retry: bool,
    pub is_buffer: bool,
    pub is_complaint: bool,
    pub form: Form,
    pub flaw: Option<Flaw>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Line,
    /// Rows with offsets.
    Dump,
    /// One byte a line.
    Singles,
    /// Nothing but the bytes' own characters and a CR, just as on the bus.
    Verbatim,
}

impl Message {
    fn goes_on_in(&self, next: &Self, is_next_row: bool, may_be_wrapped: bool) -> bool {
        let is_same_way = next.direction == self.direction;
        let is_soon =
            self.stamp.zip(next.stamp).is_none_or(|(a, b)| a.reading().abs_diff(b.reading()) < BYTE_PAUSE);
        let is_marked = self.direction.is_some() || self.stamp.is_some();
        let are_singles =
            (self.form, self.label) == (Form::Singles, next.label) && next.form == Form::Singles;
        let is_wrapped = may_be_wrapped && is_marked && !self.is_proven && !next.is_proven;
        self.bytes.len() < MOST_MESSAGE_BYTES
            && self.flaw != Some(Flaw::Incomplete)
            && ((is_next_row && (is_same_way || next.direction.is_none()))
                || (are_singles && is_same_way && is_soon)
                || (is_wrapped && self.notation != Notation::Text))
    }

    fn extend(&mut self, next: Self) {
        self.bytes.extend(next.bytes);
        self.stamp = next.stamp.or(self.stamp);
        self.is_proven = self.bytes.len() <= 512 && is_proven(&self.bytes);
        self.is_distinct |= next.is_distinct;
        self.flaw = next.flaw.or(self.flaw);
    }
}
