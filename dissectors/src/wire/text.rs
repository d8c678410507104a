//! Between bytes and text.

use std::borrow::Cow;
use std::fmt::Write;

pub use super::figures::Figures;
use crate::{Note, code};

/// Appends upper-case hex pairs with `separator` between them.
pub fn push_hex(out: &mut String, bytes: &[u8], separator: &str) {
    const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
    out.reserve(bytes.len() * (2 + separator.len()));
    for (i, &byte) in bytes.iter().enumerate() {
        if i > 0 && !separator.is_empty() {
            out.push_str(separator);
        }
        out.push(char::from(DIGITS[usize::from(byte >> 4)] & 0x7F));
        out.push(char::from(DIGITS[usize::from(byte & 15)] & 0x7F));
    }
}

/// Appends the first bytes in hex, and `...` if there are more.
pub fn push_hex_preview(out: &mut String, bytes: &[u8]) {
    const SHOWN: usize = 16;
    push_hex(out, &bytes[..bytes.len().min(SHOWN)], " ");
    if bytes.len() > SHOWN {
        out.push_str(" ...");
    }
}

/// Appends one number. For several in a row, `Figures` is faster.
#[inline]
pub fn push_number(out: &mut String, number: impl TryInto<u64> + std::fmt::Display + Copy) {
    match number.try_into() {
        Ok(digit @ ..10) => out.push(char::from(b'0' + digit as u8)),
        Ok(number) => Figures::default().number(number).push_to(out),
        Err(_) => write!(out, "{number}").unwrap_or(()),
    }
}

/// Appends `1 byte` or `2 bytes`.
pub fn push_count(out: &mut String, count: usize, noun: &str) {
    let _ = write!(out, "{count} {noun}{}", if count == 1 { "" } else { "s" });
}

/// The bytes as ASCII, with escapes for everything that is not printable.
pub fn escaped(bytes: &[u8]) -> String {
    let mut out = String::with_capacity(bytes.len());
    for &byte in bytes {
        match byte {
            b'\r' => out.push_str("\\r"),
            b'\n' => out.push_str("\\n"),
            b'\t' => out.push_str("\\t"),
            b' '..=b'~' => out.push(char::from(byte)),
            _ => drop(write!(out, "\\x{byte:02X}")),
        }
    }
    out
}

/// Whether nine in ten bytes are printable or white space.
pub(crate) fn is_text(bytes: &[u8]) -> bool {
    let text = bytes.iter().filter(|byte| matches!(byte, b' '..=b'~' | b'\t' | b'\r' | b'\n')).count();
    text * 10 >= bytes.len() * 9
}

/// The value of a hex digit of either case.
#[inline]
pub fn hex_digit(character: u8) -> Option<u8> {
    const NONE: u8 = 0xFF;
    static VALUES: [u8; 256] = {
        let mut values = [NONE; 256];
        let mut character = 0;
        while character < 128 {
            if let Some(value) = (character as u8 as char).to_digit(16) {
                values[character] = value as u8;
            }
            character += 1;
        }
        values
    };
    Some(VALUES[usize::from(character)]).filter(|&value| value != NONE)
}

/// Seven-bit text that a receiver set to eight bits delivers with the parity in bit 7.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ParityBit {
    Even,
    Odd,
    Mark,
}

impl ParityBit {
    /// The parity that all the bytes have, if any has bit 7 set.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        if bytes.is_ascii() {
            return None;
        }
        [Self::Even, Self::Odd, Self::Mark]
            .into_iter()
            .find(|parity| bytes.iter().all(|&byte| parity.fits(byte)))
    }

    fn fits(self, byte: u8) -> bool {
        match self {
            Self::Even => byte.count_ones().is_multiple_of(2),
            Self::Odd => !byte.count_ones().is_multiple_of(2),
            Self::Mark => byte >= 0x80,
        }
    }

    pub fn note(self) -> Note {
        let line = match self {
            Self::Even => "7E1",
            Self::Odd => "7O1",
            Self::Mark => "7N2",
        };
        Note::warning(
            code::WRONG_PARITY,
            format!("bit 7 is not data: the line is {line}, so use --line {line}"),
        )
    }
}

/// The bytes with the parity bit taken off, if they have one.
pub(crate) fn without_parity(bytes: &[u8]) -> Cow<'_, [u8]> {
    match ParityBit::of(bytes) {
        Some(_) => bytes.iter().map(|byte| byte & 0x7F).collect(),
        None => Cow::Borrowed(bytes),
    }
}
