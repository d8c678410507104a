//! The extensions of a VIF, which qualify a quantity or turn it into another.

use std::fmt::Write;

use super::quantity::{Quantity, Reads, time_unit};
use crate::wire::text::push_hex;

const MAKERS: u8 = 0x7F;
const FURTHER_TABLE: u8 = 0x7C;

/// Applies the extensions, and returns the error that the meter reports in place of a value.
pub fn apply(quantity: &mut Quantity, extensions: &[u8], is_reply: bool) -> Option<&'static str> {
    let (mut rest, mut error) = (extensions, None);
    while let Some((byte, after)) = rest.split_first() {
        rest = after;
        match (byte & 0x7F, after) {
            (0, _) => {}
            (MAKERS, _) => {
                quantity.name += if after.is_empty() { ", maker's own" } else { ", maker's code " };
                push_hex(&mut quantity.name, after, " ");
                break;
            }
            (FURTHER_TABLE, [code, after @ ..]) => {
                rest = after;
                qualify(quantity, phase(code & 0x7F), &[*byte, *code]);
            }
            // From the master these say what to do with the value.
            (code @ ..=0x1F, _) if !is_reply => drop(write!(quantity.name, ", action {code:02X}")),
            (code, _) => match record_error(code) {
                Some(text) => error = Some(text),
                None => extend(quantity, code),
            },
        }
    }
    error
}

/// An extension that is not known could change the meaning, so the number is then shown as it came.
fn qualify(quantity: &mut Quantity, words: Option<&str>, code: &[u8]) {
    match words {
        Some(words) => quantity.name.extend([", ", words]),
        None => {
            let mut name = format!("{}, unknown extension ", quantity.name);
            push_hex(&mut name, code, " ");
            *quantity = Quantity::raw(name);
        }
    }
}

fn record_error(code: u8) -> Option<&'static str> {
    Some(match code {
        0x01..=0x07 | 0x0B..=0x0F => "not implemented",
        0x15 => "no data",
        0x16 => "overflow",
        0x17 => "underflow",
        0x18 | 0x1C => "data error",
        _ => return None,
    })
}

fn phase(code: u8) -> Option<&'static str> {
    let names = [
        "L1",
        "L2",
        "L3",
        "neutral",
        "L1-L2",
        "L2-L3",
        "L3-L1",
        "Q1",
        "Q2",
        "Q3",
        "Q4",
        "import less export",
    ];
    names.get(usize::from(code).checked_sub(1)?).copied()
}

fn extend(quantity: &mut Quantity, code: u8) {
    const PER: [&str; 25] = [
        "/s",
        "/min",
        "/h",
        "/d",
        "/week",
        "/month",
        "/year",
        "/revolution",
        "/pulse",
        "/pulse",
        "/pulse",
        "/pulse",
        "/l",
        "/m³",
        "/kg",
        "/K",
        "/kWh",
        "/GJ",
        "/kW",
        "/(K·l)",
        "/V",
        "/A",
        "·s",
        "·s/V",
        "·s/A",
    ];
    let bit = |mask: u8, clear: &'static str, set: &'static str| if code & mask == 0 { clear } else { set };
    let (limit, which, edge) = (bit(8, "lower", "upper"), bit(4, "first", "last"), bit(1, "start", "end"));
    let (words, becomes) = match code {
        0x20..=0x38 => {
            quantity.unit += PER[usize::from(code - 0x20)];
            match code {
                0x28..=0x2B => (format!("per pulse of {} {}", bit(2, "input", "output"), code & 1), None),
                _ => return,
            }
        }
        0x39 => ("start date".into(), Some((Reads::Date, ""))),
        0x40 | 0x48 => (format!("{limit} limit"), None),
        0x41 | 0x49 => (format!("times beyond the {limit} limit"), Some((Reads::Unsigned, ""))),
        0x42..=0x4F if code & 2 != 0 => {
            (format!("{edge} of the {which} time beyond the {limit} limit"), Some((Reads::Date, "")))
        }
        0x50..=0x5F => (
            format!("duration of the {which} time beyond the {limit} limit"),
            Some((Reads::Unsigned, time_unit(code))),
        ),
        0x60..=0x67 => (format!("duration of the {which}"), Some((Reads::Unsigned, time_unit(code)))),
        0x6A | 0x6B | 0x6E | 0x6F => (format!("{edge} of the {which}"), Some((Reads::Date, ""))),
        0x70..=0x77 => return shift(quantity, (code & 7).cast_signed() - 6),
        0x7D => return shift(quantity, 3),
        0x78..=0x7B => {
            shift(quantity, (code & 3).cast_signed() - 3);
            ("offset".into(), None)
        }
        _ => return qualify(quantity, qualifier(code), &[code]),
    };
    quantity.name.extend([", ", &words]);
    if let Some((reads, unit)) = becomes {
        (quantity.reads, quantity.unit) = (reads, unit.into());
    }
}

fn qualifier(code: u8) -> Option<&'static str> {
    Some(match code {
        0x12 => "average",
        0x3A => "uncorrected",
        0x3B => "forward",
        0x3C => "backward",
        0x3E => "at base conditions",
        0x68 => "while below the limit",
        0x6C => "while above the limit",
        0x7E => "future",
        _ => return None,
    })
}

fn shift(quantity: &mut Quantity, by: i8) {
    quantity.reads = match quantity.reads {
        Reads::Scaled(exponent) => Reads::Scaled(exponent.saturating_add(by)),
        Reads::Unsigned => Reads::Scaled(by),
        Reads::Date => Reads::Date,
    };
}
