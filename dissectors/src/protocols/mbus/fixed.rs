//! The fixed data structure of old meters: two counters.

use super::{field, names};
use crate::wire::decimal::{bcd, digits, shifted};
use crate::{Reading, Tree, Value};

const IS_BINARY: u8 = 1;
const IS_STORED: u8 = 2;
/// The unit of the second counter, if it is the first one's value at a fixed date.
const SAME_BUT_STORED: u8 = 0x3E;

#[derive(Clone, Copy)]
pub struct Counters<'a>(&'a [u8; 16]);

/// The name, unit and power of ten that a unit code stands for.
fn quantity(code: u8) -> (&'static str, Option<&'static str>, i8) {
    let (name, unit, first_code, exponent) = match code {
        0x02..=0x0A => ("Energy", "kWh", 0x02, -3),
        0x0B..=0x13 => ("Energy", "MJ", 0x0B, -3),
        0x14..=0x1C => ("Power", "W", 0x14, 0),
        0x1D..=0x25 => ("Power", "MJ/h", 0x1D, -3),
        0x26..=0x2E => ("Volume", "m³", 0x26, -6),
        0x2F..=0x37 => ("Volume flow", "m³/h", 0x2F, -6),
        0x38 => ("Temperature", "°C", 0x38, -3),
        0x39 => return ("Heat cost units", None, 0),
        _ => return ("Counter", None, 0),
    };
    (name, Some(unit), (code - first_code).cast_signed() + exponent)
}

impl<'a> Counters<'a> {
    pub fn of(data: &'a [u8]) -> Option<Self> {
        data.try_into().ok().map(Self)
    }

    pub fn id(self) -> String {
        digits(&self.0[..4])
    }

    /// In the form of the variable structure, whose two lowest bits mean something else.
    pub fn status(self) -> u8 {
        self.0[5] & !(IS_BINARY | IS_STORED)
    }

    fn medium_code(self) -> u8 {
        self.0[6] >> 6 | self.0[7] >> 6 << 2
    }

    pub fn medium(self) -> &'static str {
        // From 9 on the two structures number their media differently.
        names::medium(if self.medium_code() <= 8 { self.medium_code() } else { 0x0F })
    }

    pub fn add_fields(self, at: usize, tree: &mut Tree) {
        tree.add(&field::ID, at..at + 4, self.id()).add(&field::ACCESS, at + 4..at + 5, self.0[4]);
        tree.add(&field::STATUS, at + 5..at + 6, self.0[5]);
        tree.add(&field::MEDIUM, at + 6..at + 8, self.medium_code()).label(self.medium());
    }

    /// The structure ends at `end` in its frame.
    pub fn readings(self, end: usize) -> Vec<Reading> {
        let (flags, codes) = (self.0[5], [self.0[6] & 0x3F, self.0[7] & 0x3F]);
        let counter = |index: usize, bytes: &[u8; 4]| {
            let is_copy = index == 1 && codes[1] == SAME_BUT_STORED;
            let (name, unit, exponent) = quantity(codes[if is_copy { 0 } else { index }]);
            let suffix = match () {
                () if is_copy || flags & IS_STORED != 0 => ", at a fixed date",
                () if index == 1 && name == quantity(codes[0]).0 => " (2)",
                () => "",
            };
            let number =
                if flags & IS_BINARY != 0 { Some(i32::from_le_bytes(*bytes).into()) } else { bcd(bytes) };
            let value =
                number.map_or_else(|| digits(bytes).into(), |number| shifted(Value::Int(number), exponent));
            let at = end - 8 + 4 * index;
            Reading {
                unit: number.and(unit).map(Into::into),
                ..Reading::new(format!("{name}{suffix}"), value, at..at + 4)
            }
        };
        self.0[8..].as_chunks().0.iter().enumerate().map(|(index, bytes)| counter(index, bytes)).collect()
    }
}
