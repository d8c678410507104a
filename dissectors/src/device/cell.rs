//! The tables of a device, and what their addresses count.

use std::ops::Range;

use super::point::Point;
use crate::Space;

/// The name of each table in a profile.
pub const TABLES: [(&str, Space); 8] = [
    ("coil", Space::Coils),
    ("discrete", Space::DiscreteInputs),
    ("input", Space::InputRegisters),
    ("holding", Space::HoldingRegisters),
    ("parameter", Space::Parameters),
    ("cyclic-input", Space::CyclicInputs),
    ("cyclic-output", Space::CyclicOutputs),
    ("diagnosis", Space::Diagnosis),
];

pub fn table_name(space: Space) -> &'static str {
    TABLES.iter().find(|table| table.1 == space).map_or("", |table| table.0)
}

pub fn table_named(name: &str) -> Option<Space> {
    TABLES.iter().find(|table| table.0 == name).map(|table| table.1)
}

/// What one address of a space stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cell {
    Bit,
    Byte,
    Word,
}

impl Cell {
    pub fn of(space: Space) -> Self {
        match space {
            Space::Coils | Space::DiscreteInputs => Self::Bit,
            Space::InputRegisters | Space::HoldingRegisters | Space::Parameters => Self::Word,
            _ => Self::Byte,
        }
    }

    pub fn addresses(self, point: &Point) -> Range<usize> {
        let start = usize::from(point.address);
        start..start + if self == Self::Word { point.encoding.len / 2 } else { point.encoding.len }
    }

    /// The bytes that hold these cells.
    pub fn bytes(self, cells: Range<usize>) -> Range<usize> {
        match self {
            Self::Bit => cells.start / 8..cells.end.div_ceil(8),
            Self::Byte => cells,
            Self::Word => 2 * cells.start..2 * cells.end,
        }
    }
}
