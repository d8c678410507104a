//! The records of the variable data structure: how a value is coded (DIF), what it is (VIF), and the value.

use std::fmt::Write;
use std::ops::Range;

use nom::bytes::complete::{take, take_while_m_n};
use nom::combinator::{cond, fail, recognize};
use nom::multi::length_data;
use nom::number::complete::u8 as byte;
use nom::{IResult, Parser};

use super::quantity::{Quantity, Reads};
use super::{date, extension};
use crate::wire::decimal::{bcd, digits, shifted};
use crate::wire::text::push_hex;
use crate::{Reading, Value};

const GOES_ON: u8 = 0x80;
const MOST_EXTENSIONS: usize = 10;
const FILLER: u8 = 0x2F;
const TEXT_UNIT: u8 = 0x7C;

/// How the records end. Positions are in the frame.
pub enum End {
    Complete,
    /// The rest is the manufacturer's own.
    Makers {
        at: usize,
        has_more: bool,
    },
    Unreadable {
        at: usize,
    },
}

pub struct Records {
    pub readings: Vec<Reading>,
    pub end: End,
}

impl Records {
    /// `data` ends at `end` in its frame.
    pub fn of(data: &[u8], end: usize, is_reply: bool) -> Self {
        let (mut readings, mut names) = (Vec::new(), Vec::new());
        let end = walk(data, end, |record, span| {
            let mut reading = record.reading(span, is_reply);
            names.push(reading.name.clone());
            if let number @ 2.. = names.iter().filter(|name| **name == reading.name).count() {
                reading.name = format!("{} ({number})", reading.name).into();
            }
            readings.push(reading);
        });
        Self { readings, end }
    }
}

/// Whether the records end by saying that another telegram follows.
pub fn has_more(data: &[u8]) -> bool {
    matches!(walk(data, data.len(), |_, _| ()), End::Makers { has_more: true, .. })
}

fn walk(mut data: &[u8], end: usize, mut visit: impl FnMut(Record, Range<usize>)) -> End {
    loop {
        let at = end - data.len();
        data = match data {
            [] => return End::Complete,
            [marker @ (0x0F | 0x1F), ..] => return End::Makers { at, has_more: *marker == 0x1F },
            [FILLER, rest @ ..] => rest,
            _ => {
                let Ok((rest, record)) = Record::parse(data) else { return End::Unreadable { at } };
                visit(record, at..end - rest.len());
                rest
            }
        };
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Coding {
    Binary,
    Real,
    Bcd,
    NegativeBcd,
    Text,
}

struct Record<'a> {
    dif: u8,
    dif_extensions: &'a [u8],
    vif: u8,
    /// A unit in words, its last letter first.
    unit: Option<&'a [u8]>,
    vif_extensions: &'a [u8],
    coding: Coding,
    data: &'a [u8],
}

/// The bytes that extend `first`: each but the last has its top bit set.
fn extensions(first: u8, input: &[u8]) -> IResult<&[u8], &[u8]> {
    let chain = recognize((take_while_m_n(0, MOST_EXTENSIONS - 1, |byte| byte & GOES_ON != 0), byte));
    cond(first & GOES_ON != 0, chain).map(Option::unwrap_or_default).parse(input)
}

fn coding(dif: u8, input: &[u8]) -> IResult<&[u8], (Coding, u8)> {
    let fixed = match dif & 15 {
        len @ 0..=4 => (Coding::Binary, len),
        5 => (Coding::Real, 4),
        6 => (Coding::Binary, 6),
        7 => (Coding::Binary, 8),
        8 => (Coding::Binary, 0),
        code @ 9..=12 => (Coding::Bcd, code - 8),
        14 => (Coding::Bcd, 6),
        13 => return byte.map_opt(variable_coding).parse(input),
        _ => return fail().parse(input),
    };
    Ok((input, fixed))
}

fn variable_coding(code: u8) -> Option<(Coding, u8)> {
    Some(match code {
        ..=0xBF => (Coding::Text, code),
        0xC0..=0xC9 => (Coding::Bcd, code & 15),
        0xD0..=0xD9 => (Coding::NegativeBcd, code & 15),
        0xE0..=0xEF => (Coding::Binary, code & 15),
        0xF0..=0xF4 => (Coding::Binary, 4 * (code - 0xEC)),
        0xF5 => (Coding::Binary, 48),
        0xF6 => (Coding::Binary, 64),
        _ => return None,
    })
}

fn text(reversed: &[u8]) -> String {
    reversed.iter().rev().map(|&byte| char::from(byte)).collect::<String>().trim_matches([' ', '\0']).into()
}

impl<'a> Record<'a> {
    fn parse(input: &'a [u8]) -> IResult<&'a [u8], Self> {
        let (input, dif) = byte(input)?;
        let (input, dif_extensions) = extensions(dif, input)?;
        let (input, vif) = byte(input)?;
        // The standard has the text after the extensions, but meters send it first.
        let (input, unit) = cond(vif & !GOES_ON == TEXT_UNIT, length_data(byte)).parse(input)?;
        let (input, vif_extensions) = extensions(vif, input)?;
        let (input, (coding, len)) = coding(dif, input)?;
        let (input, data) = take(len)(input)?;
        Ok((input, Self { dif, dif_extensions, vif, unit, vif_extensions, coding, data }))
    }

    /// What is measured, and the error that stands in for its value.
    fn quantity(&self, is_reply: bool) -> (Quantity, Option<&'static str>) {
        let (known, extensions) = match (self.vif, self.vif_extensions, self.unit) {
            (_, all, Some(unit)) => (Some(Quantity::raw(text(unit))), all),
            (0xFB, [code, rest @ ..], _) => (Quantity::first_extension(code & !GOES_ON), rest),
            (0xFD, [code, rest @ ..], _) => (Quantity::second_extension(code & !GOES_ON), rest),
            (vif, all, _) => (Quantity::primary(vif & !GOES_ON), all),
        };
        let function = ["", ", maximum", ", minimum", ", during an error"][usize::from(self.dif >> 4 & 3)];
        let Some(mut quantity) = known else {
            let is_makers = self.vif & !GOES_ON == 0x7F;
            let mut name = String::from(if is_makers { "Maker's value " } else { "Unknown value " });
            push_hex(&mut name, &[&[self.vif], self.vif_extensions].concat(), " ");
            return (Quantity::raw(name + function), None);
        };
        quantity.name += function;
        let error = extension::apply(&mut quantity, extensions, is_reply);
        (quantity, error)
    }

    /// Appends which of the meter's values of one quantity it is.
    fn qualify(&self, name: &mut String) {
        let gather = |shift: u8, bits: u8| {
            let push = |number: u64, byte: &u8| number << bits | u64::from(byte >> shift & ((1 << bits) - 1));
            self.dif_extensions.iter().rev().fold(0, push)
        };
        let storage = gather(0, 4) << 1 | u64::from(self.dif >> 6 & 1);
        for (what, number) in [("storage", storage), ("tariff", gather(4, 2)), ("subunit", gather(6, 1))] {
            if number > 0 {
                let _ = write!(name, ", {what} {number}");
            }
        }
    }

    /// `None` if the data is no number.
    fn number(&self, is_signed: bool) -> Option<Value> {
        let (&top, low) = self.data.split_last()?;
        Some(match self.coding {
            Coding::Binary if self.data.len() <= 8 => {
                let top = if is_signed { i128::from(top.cast_signed()) } else { top.into() };
                i64::try_from(low.iter().rfold(top, |number, &byte| number << 8 | i128::from(byte)))
                    .ok()?
                    .into()
            }
            Coding::Real => f32::from_le_bytes(self.data.try_into().ok()?).into(),
            // An F in place of the first digit is a minus sign.
            Coding::Bcd if top >> 4 == 15 && is_signed => (-bcd(&[low, &[top & 15]].concat())?).into(),
            Coding::Bcd => bcd(self.data)?.into(),
            Coding::NegativeBcd => (-bcd(self.data)?).into(),
            Coding::Binary | Coding::Text => return None,
        })
    }

    fn reading(&self, span: Range<usize>, is_reply: bool) -> Reading {
        let (Quantity { mut name, unit, reads }, error) = self.quantity(is_reply);
        self.qualify(&mut name);
        let value = match reads {
            _ if error.is_some() => None,
            Reads::Scaled(exponent) => self.number(true).map(|number| shifted(number, exponent)),
            Reads::Unsigned => self.number(false),
            Reads::Date => date::read(self.data).filter(|_| self.coding == Coding::Binary).map(Value::from),
        };
        let unit = (value.is_some() && !unit.is_empty()).then(|| unit.into());
        let value = value.or(error.map(Value::from)).unwrap_or_else(|| match self.coding {
            _ if self.data.is_empty() => "no value".into(),
            Coding::Text => text(self.data).into(),
            Coding::Bcd | Coding::NegativeBcd => digits(self.data).into(),
            Coding::Binary | Coding::Real => self.data.into(),
        });
        Reading { unit, ..Reading::new(name, value, span) }
    }
}
