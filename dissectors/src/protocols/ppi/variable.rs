//! The addresses of an S7-200, such as `VW100` and `I0.3`.

use std::fmt;
use std::ops::Range;

use crate::{Reading, Value};

/// Each area's code and letters. From `COUNTED` on, an address is a number and not an offset.
const AREAS: [(u8, &str); 12] = [
    (0x84, "V"),
    (0x81, "I"),
    (0x82, "Q"),
    (0x83, "M"),
    (0x03, "SYS"),
    (0x04, "S"),
    (0x05, "SM"),
    (0x06, "AI"),
    (0x07, "AQ"),
    (0x1E, "C"),
    (0x1F, "T"),
    (0x20, "HC"),
];
const COUNTED: u8 = 9;

/// The sizes of an element. Smaller numbers are bits.
const BYTE: u8 = 8;
const WORD: u8 = 9;
const DOUBLE_WORD: u8 = 10;
const REAL: u8 = 11;

#[derive(Clone, Copy)]
pub struct Variable {
    /// An index into `AREAS`.
    area: u8,
    size: u8,
    offset: u32,
}

impl Variable {
    /// The variables that the parameters of a job name. `None` for what an S7-200 does not have.
    pub fn list(parameters: &[u8]) -> Vec<Option<Self>> {
        parameters.get(2..).unwrap_or_default().as_chunks().0.iter().map(Self::of).collect()
    }

    fn of(item: &[u8; 12]) -> Option<Self> {
        let [0x12, 0x0A, 0x10, kind, _, _, 0, 0 | 1, area, high, middle, low] = *item else { return None };
        let area = AREAS.iter().position(|(code, _)| *code == area)? as u8;
        let address = u32::from_be_bytes([0, high, middle, low]);
        let size = match kind {
            _ if area >= COUNTED => BYTE,
            1 => low & 7,
            2 | 3 => BYTE,
            4 | 5 => WORD,
            6 | 7 => DOUBLE_WORD,
            8 => REAL,
            _ => return None,
        };
        let offset = if area >= COUNTED { address } else { address >> 3 };
        Some(Self { area, size, offset })
    }

    fn width(self) -> usize {
        match self.size {
            WORD => 2,
            DOUBLE_WORD | REAL => 4,
            _ => 1,
        }
    }

    /// Numbers are unsigned, as a job does not say what the program means by them.
    fn value(self, bytes: &[u8]) -> Value {
        let number = |bytes: &[u8]| bytes.iter().fold(0, |number, &byte| number << 8 | i64::from(byte));
        match (self.size, bytes) {
            (REAL, &[a, b, c, d]) => f32::from_be_bytes([a, b, c, d]).into(),
            _ if self.area >= COUNTED || self.size == REAL => bytes.into(),
            _ if bytes.len() == self.width() => number(bytes).into(),
            (WORD | DOUBLE_WORD, _) => {
                bytes.chunks_exact(self.width()).map(number).collect::<Vec<_>>().into()
            }
            _ => bytes.into(),
        }
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (letters, offset) = (AREAS[usize::from(self.area)].1, self.offset);
        match self.size {
            _ if self.area >= COUNTED => write!(f, "{letters}{offset}"),
            bit @ ..BYTE => write!(f, "{letters}{offset}.{bit}"),
            BYTE => write!(f, "{letters}B{offset}"),
            WORD => write!(f, "{letters}W{offset}"),
            _ => write!(f, "{letters}D{offset}"),
        }
    }
}

pub fn name_in(variables: &[Option<Variable>], index: usize) -> String {
    let variable = variables.get(index).copied().flatten();
    variable.map_or_else(|| format!("item {}", index + 1), |variable| variable.to_string())
}

pub fn reading(variables: &[Option<Variable>], index: usize, bytes: &[u8], span: Range<usize>) -> Reading {
    let value =
        variables.get(index).copied().flatten().map_or(bytes.into(), |variable| variable.value(bytes));
    Reading::new(name_in(variables, index), value, span)
}
