//! Finds the runs of a line: stretches that may spell bytes.

pub mod dump;
pub mod join;
pub mod layout;
pub mod numbers;
pub mod proof;
pub mod strings;
mod tokens;

use std::ops::Range;

use proof::is_proven;

/// How bytes are spelled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Notation {
    /// `01 03 0A`
    #[default]
    Pairs,
    /// `0x1 0x3 0xa`
    Prefixed,
    /// `1 3 A`
    ShortHex,
    /// `01030A` or `0103 0A00`
    Packed,
    /// `1, 3, 10`
    Decimal,
    /// `001 003 012`
    Octal,
    /// `"\x01\x03\n"`
    Escaped,
    /// The characters themselves.
    Text,
}

impl Notation {
    /// Whether a line in a log of this notation can look like `other`, by the chance of its values.
    pub fn allows(self, other: Self) -> bool {
        self == other || (other == Self::Pairs && matches!(self, Self::ShortHex | Self::Packed))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Run {
    pub span: Range<usize>,
    pub bytes: Vec<u8>,
    pub notation: Notation,
    /// Its checksum or structure holds.
    pub is_proven: bool,
    /// A text column beside it shows the same bytes.
    pub has_column: bool,
    /// It could hardly be anything but bytes: it has hex letters, leading zeros or escapes.
    pub is_distinct: bool,
    /// The digits of what may be a dump's offset before it.
    pub offset: Option<String>,
    pub flaw: Option<Flaw>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The numbers can be hex or decimal.
    Radix,
    /// The log leaves some bytes out, or misspells them.
    Incomplete,
}

impl Run {
    pub fn new(span: Range<usize>, bytes: Vec<u8>, notation: Notation) -> Self {
        let is_proven = is_proven(&bytes);
        Self { span, bytes, notation, is_proven, is_distinct: true, ..Self::default() }
    }

    /// Whether it is one byte at the end of the line, as in a log with a byte a line.
    pub fn is_single(&self, line: &str) -> bool {
        self.bytes.len() == 1 && self.span.end == line.len()
    }
}
