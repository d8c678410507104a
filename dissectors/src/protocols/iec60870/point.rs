//! The value of one information object, with its quality and its time tag.

use std::fmt::Write;

use nom::Parser;
use nom::combinator::{cond, rest};
use nom::number::complete::{le_f32, le_i16, le_i32, le_u16, le_u32, u8};

use super::types::{self, Element, Number, Tag, Trailer, Type};
use crate::protocols::telecontrol::{Amount, Moment, Remarks};

type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;

const QUALITY: &[(u16, &str)] =
    &[(0x80, "invalid"), (0x40, "not topical"), (0x20, "substituted"), (0x10, "blocked"), (0x01, "overflow")];
const COUNTER_QUALITY: &[(u16, &str)] = &[(0x80, "invalid"), (0x40, "adjusted"), (0x20, "carry")];

/// What comes with a value.
#[derive(Clone, Copy)]
pub enum Detail {
    None,
    Quality(u8),
    CounterQuality(u8),
    /// The quality of a step position that is on its way.
    Transient(u8),
    /// The quality of a protection event, and its milliseconds.
    Elapsed(u8, u16),
    Command {
        is_selection: bool,
        duration: u8,
    },
    Parameter(u8),
}

pub struct Point<'a> {
    /// `None` if the address or the time is all that it says.
    pub amount: Option<Amount<'a>>,
    pub detail: Detail,
    pub time: Option<TimeTag>,
}

#[derive(Clone, Copy)]
pub struct TimeTag {
    pub moment: Moment,
    is_invalid: bool,
    is_summer_time: bool,
}

impl TimeTag {
    /// Of three bytes or of seven.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let (rest, (millisecond, minute)) = (le_u16::<_, ()>, u8).parse(bytes).ok()?;
        let (hour, is_summer_time) = match *rest {
            [hour, day, month, year] => {
                // Some stations count from 1900, and so go past 99.
                let parts = [year & 0x7F, month & 0x0F, day & 0x1F, hour & 0x1F].map(u32::from);
                (Some((2000 + parts[0] % 100, parts[1], parts[2], parts[3])), hour & 0x80 != 0)
            }
            _ => (None, false),
        };
        let moment = Moment { hour, minute: (minute & 0x3F).into(), millisecond: millisecond.into() };
        Some(Self { moment, is_invalid: minute & 0x80 != 0, is_summer_time })
    }

    pub fn push_to(&self, out: &mut String) {
        self.moment.push_to(out);
        out.push_str(if self.is_summer_time { " summer time" } else { "" });
        out.push_str(if self.is_invalid { " (invalid)" } else { "" });
    }
}

fn number(kind: Number, input: &[u8]) -> Parsed<'_, Amount<'_>> {
    match kind {
        Number::Bitstring => le_u32.map(Amount::int).parse(input),
        Number::Normalized => le_i16.map(|value| Amount::Double(f64::from(value) / 32_768.0)).parse(input),
        Number::Scaled => le_i16.map(Amount::int).parse(input),
        Number::Float => le_f32.map(Amount::Single).parse(input),
    }
}

fn command(byte: u8) -> Detail {
    Detail::Command { is_selection: byte & 0x80 != 0, duration: byte >> 2 & 0x1F }
}

fn order<'a>(byte: u8, names: [&'static str; 2]) -> Amount<'a> {
    Amount::Named(byte & 3, ["not permitted", names[0], names[1], "not permitted"][usize::from(byte & 3)])
}

fn qualifier<'a>(id: u8, byte: u8) -> Amount<'a> {
    let name = match (id, byte) {
        (types::INTERROGATION, 20) => "station",
        (types::INTERROGATION, 21..=36) => "one group",
        (types::COUNTER_INTERROGATION, _) => {
            ["read", "freeze", "freeze and reset", "reset"][usize::from(byte >> 6)]
        }
        (types::END_OF_INITIALIZATION, 0 | 0x80) => "power on",
        (types::END_OF_INITIALIZATION, 1 | 0x81) => "local reset",
        (types::END_OF_INITIALIZATION, 2 | 0x82) => "remote reset",
        (types::RESET, 1) => "general reset",
        (types::RESET, 2) => "clear the events",
        _ => return Amount::int(byte),
    };
    Amount::Named(byte, name)
}

fn element(id: u8, element: Element, input: &[u8]) -> Parsed<'_, (Amount<'_>, Detail)> {
    use Detail::*;
    match element {
        Element::SinglePoint => u8.map(|byte| (Amount::state(byte), Quality(byte & 0xF0))).parse(input),
        Element::DoublePoint => {
            u8.map(|byte| (Amount::double_state(byte), Quality(byte & 0xF0))).parse(input)
        }
        Element::StepPosition => (u8, u8)
            .map(|(step, quality)| {
                let detail = if step & 0x80 == 0 { Quality(quality) } else { Transient(quality) };
                (Amount::int((step << 1) as i8 >> 1), detail)
            })
            .parse(input),
        Element::Number(kind, trailer) => (|input| number(kind, input), cond(trailer != Trailer::None, u8))
            .map(|(amount, byte)| match (trailer, byte) {
                (Trailer::Quality, Some(byte)) => (amount, Quality(byte)),
                (Trailer::Setpoint, Some(byte)) => (amount, command(byte & 0x80)),
                (Trailer::Parameter, Some(byte)) => (amount, Parameter(byte & 0x3F)),
                _ => (amount, None),
            })
            .parse(input),
        Element::Counter => {
            (le_i32, u8).map(|(count, byte)| (Amount::int(count), CounterQuality(byte & 0xE0))).parse(input)
        }
        Element::Event => (u8, le_u16)
            .map(|(byte, time)| (Amount::double_state(byte), Elapsed(byte & 0xF0, time)))
            .parse(input),
        Element::Events => (u8, u8, le_u16)
            .map(|(events, byte, time)| (Amount::int(events), Elapsed(byte & 0xF0, time)))
            .parse(input),
        Element::States => {
            (le_u16, le_u16, u8).map(|(states, _, byte)| (Amount::int(states), Quality(byte))).parse(input)
        }
        Element::SingleCommand => u8.map(|byte| (Amount::state(byte), command(byte))).parse(input),
        Element::DoubleCommand => u8.map(|byte| (order(byte, ["off", "on"]), command(byte))).parse(input),
        Element::StepCommand => u8.map(|byte| (order(byte, ["lower", "higher"]), command(byte))).parse(input),
        Element::Qualifier => u8.map(|byte| (qualifier(id, byte), None)).parse(input),
        Element::Word => le_u16.map(|word| (Amount::int(word), None)).parse(input),
        Element::Bytes(_) | Element::Segment => rest.map(|bytes| (Amount::Bytes(bytes), None)).parse(input),
    }
}

impl<'a> Point<'a> {
    pub fn of(id: u8, kind: &Type, bytes: &'a [u8]) -> Option<Self> {
        let (bytes, tag) = bytes.split_at_checked(bytes.len().checked_sub(kind.tag as usize)?)?;
        let (_, (amount, detail)) = element(id, kind.element, bytes).ok()?;
        let time = TimeTag::of(tag).filter(|_| kind.tag != Tag::None);
        Some(Self { amount: (!bytes.is_empty()).then_some(amount), detail, time })
    }

    /// The bits that say what is wrong with the value.
    pub fn quality(&self) -> Option<u8> {
        use Detail::*;
        match self.detail {
            Quality(bits) | CounterQuality(bits) | Transient(bits) | Elapsed(bits, _) => Some(bits),
            None | Command { .. } | Parameter(_) => Option::None,
        }
    }

    /// Adds what qualifies the value: its state, and whatever is not as it should be.
    pub fn remark(&self, remarks: &mut Remarks) {
        remarks.extend(self.amount.and_then(|amount| amount.name()));
        let name =
            |names: &[&'static str], number: u8| names.get(usize::from(number).wrapping_sub(1)).copied();
        match self.detail {
            Detail::None | Detail::Quality(_) => {}
            Detail::CounterQuality(bits) => return remarks.flags(bits.into(), COUNTER_QUALITY),
            Detail::Transient(_) => remarks.extend(["moving"]),
            Detail::Elapsed(_, time) => drop(write!(remarks.next(), "after {time} ms")),
            Detail::Command { is_selection, duration } => {
                remarks.extend(is_selection.then_some("select"));
                remarks.extend(name(&["short pulse", "long pulse", "persistent"], duration));
            }
            Detail::Parameter(kind) => {
                remarks.extend(name(&["threshold", "smoothing", "low limit", "high limit"], kind))
            }
        }
        remarks.flags(self.quality().unwrap_or(0).into(), QUALITY);
    }
}
