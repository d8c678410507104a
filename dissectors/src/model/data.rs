//! Raw device data, as protocols hand it to device profiles.

use std::ops::Range;

use crate::Reading;

/// Where in a device the data lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Space {
    /// Writable bits, packed with the lowest address in bit 0.
    Coils,
    /// Read-only bits, packed like coils.
    DiscreteInputs,
    /// Read-only big-endian words.
    InputRegisters,
    /// Writable big-endian words.
    HoldingRegisters,
    /// Numbered big-endian words of a drive.
    Parameters,
    /// The bytes that a slave sends in every cycle.
    CyclicInputs,
    /// The bytes that a slave receives in every cycle.
    CyclicOutputs,
    /// A slave's extended diagnosis: all blocks, with their header bytes.
    Diagnosis,
    /// The identifier bytes of a slave's modules.
    Configuration,
    /// No bytes: the address is the ident number of the device type.
    Ident,
}

impl Space {
    /// What a raw bit or word is called, before its address.
    pub(crate) fn item_name(self) -> &'static str {
        match self {
            Self::Coils => "Coil",
            Self::DiscreteInputs => "Discrete input",
            Self::InputRegisters => "Input register",
            Self::HoldingRegisters => "Holding register",
            _ => "Parameter",
        }
    }
}

/// What a frame does with the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Asks for it. There are no bytes yet.
    Ask,
    /// The device delivers it.
    Read,
    /// The master sets it.
    Write,
    /// The master sets it, with a function that carries a single word or bit.
    WriteSingle,
    /// The device repeats a `WriteSingle` to confirm it.
    Confirm,
}

/// Where decoded bytes lie in their frame. In a text protocol each takes two characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    start: usize,
    width: usize,
}

impl Layout {
    /// Plain bytes from `start` on.
    pub const fn binary(start: usize) -> Self {
        Self { start, width: 1 }
    }

    /// Pairs of hex digits from `start` on.
    pub const fn hex(start: usize) -> Self {
        Self { start, width: 2 }
    }

    /// The layout of what follows the first `len` bytes.
    pub fn skip(self, len: usize) -> Self {
        Self { start: self.start + len * self.width, ..self }
    }

    /// The span in the frame of these decoded bytes.
    pub fn span(self, bytes: Range<usize>) -> Range<usize> {
        self.skip(bytes.start).start..self.skip(bytes.end).start
    }
}

/// A run of device data in one frame.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Data<'a> {
    /// Where it lives.
    pub space: Space,
    /// What the frame does with it.
    pub access: Access,
    /// The first address, as on the wire.
    pub address: u16,
    /// The number of bits, words or bytes.
    pub count: u16,
    /// The data.
    pub bytes: &'a [u8],
    /// Where `bytes` lie in the frame.
    pub layout: Layout,
}

impl<'a> Data<'a> {
    /// The data of `count` items from `address` on.
    pub fn new(
        space: Space,
        access: Access,
        address: u16,
        count: u16,
        bytes: &'a [u8],
        layout: Layout,
    ) -> Self {
        Self { space, access, address, count, bytes, layout }
    }

    /// Adds what was read or written under names such as `Holding register 100`.
    #[doc(hidden)]
    pub fn raw_readings(&self, out: &mut Vec<Reading>) {
        if matches!(self.access, Access::Ask | Access::Confirm) {
            return;
        }
        let bits = match self.space {
            Space::Coils | Space::DiscreteInputs => 1,
            Space::InputRegisters | Space::HoldingRegisters | Space::Parameters => 16,
            Space::CyclicInputs | Space::CyclicOutputs if !self.bytes.is_empty() => {
                let name = if self.space == Space::CyclicInputs { "Inputs" } else { "Outputs" };
                return out.push(Reading::new(name, self.bytes, self.layout.span(0..self.bytes.len())));
            }
            _ => return,
        };
        for index in 0..usize::from(self.count) {
            let span = index * bits / 8..((index + 1) * bits).div_ceil(8);
            let value = match self.bytes.get(span.clone()) {
                Some(&[high, low]) => u16::from_be_bytes([high, low]),
                Some(&[byte]) => u16::from(byte >> (index % 8) & 1),
                _ => break,
            };
            out.push(Reading::new(
                format!("{} {}", self.space.item_name(), usize::from(self.address) + index),
                value,
                self.layout.span(span),
            ));
        }
    }
}
