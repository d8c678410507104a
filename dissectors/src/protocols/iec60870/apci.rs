//! The six bytes with which every frame of IEC 104 begins.

use super::asdu::{Asdu, Widths};

pub const START: u8 = 0x68;
pub const HEADER: usize = 6;
/// The length byte counts the control bytes, and the header of an ASDU if there is one.
const CONTROL: u8 = 4;
const SHORTEST_DATA: u8 = CONTROL + 6;
const LONGEST: u8 = 253;

pub const START_TRANSFER: u8 = 0x07;
pub const TEST: u8 = 0x43;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Control {
    /// An ASDU, with its number and that of the next one expected.
    Information {
        send: u16,
        receive: u16,
    },
    Supervisory {
        receive: u16,
    },
    /// Starts, stops or tests the transfer. `function` is the control byte of the activation.
    Unnumbered {
        function: u8,
        is_confirmation: bool,
    },
}

impl Control {
    /// Of a frame whose length suits its format.
    #[inline]
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let &[START, len, a, b, c, d] = bytes.first_chunk()? else { return None };
        let number = |low, high| u16::from_le_bytes([low, high]) >> 1;
        let unnumbered = |function| Self::Unnumbered { function, is_confirmation: a != function };
        Some(match (len, [a, b, c, d]) {
            _ if c & 1 != 0 => return None,
            (SHORTEST_DATA..=LONGEST, _) if a & 1 == 0 => {
                Self::Information { send: number(a, b), receive: number(c, d) }
            }
            (CONTROL, [1, 0, ..]) => Self::Supervisory { receive: number(c, d) },
            (CONTROL, [0x07 | 0x0B, 0, 0, 0]) => unnumbered(START_TRANSFER),
            (CONTROL, [0x13 | 0x23, 0, 0, 0]) => unnumbered(0x13),
            (CONTROL, [0x43 | 0x83, 0, 0, 0]) => unnumbered(TEST),
            _ => return None,
        })
    }
}

pub fn unnumbered_name(function: u8, is_confirmation: bool) -> &'static str {
    match (function, is_confirmation) {
        (START_TRANSFER, false) => "Start data transfer (STARTDT act)",
        (START_TRANSFER, true) => "Data transfer started (STARTDT con)",
        (TEST, false) => "Test the connection (TESTFR act)",
        (TEST, true) => "Connection tested (TESTFR con)",
        (_, false) => "Stop data transfer (STOPDT act)",
        (_, true) => "Data transfer stopped (STOPDT con)",
    }
}

/// The length of a frame whose header has come.
pub fn claimed_len(bytes: &[u8]) -> usize {
    2 + usize::from(bytes[1])
}

/// The ASDU of the frame that `bytes` begin with, as far as it has come.
#[inline]
pub fn asdu_of(bytes: &[u8]) -> Option<Asdu<'_>> {
    let end = bytes.len().min(2 + usize::from(*bytes.get(1)?));
    Asdu::of(bytes.get(HEADER..end)?, HEADER, Widths::FULL)
}
