//! The value of one object, with its flags and its time.

use std::fmt::Write;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::success;
use nom::multi::length_data;
use nom::number::complete::{le_f32, le_f64, le_i16, le_i32, le_u16, le_u32, u8};

use super::application::{Block, Object};
use super::names;
use super::objects::{self, Family, Form, Number, Stamp};
use crate::protocols::telecontrol::{Amount, Moment, Remarks};
use crate::wire::text::push_number;

type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;

const ONLINE: u8 = 0x01;

pub struct Point<'a> {
    pub amount: Amount<'a>,
    pub flags: Option<u8>,
    /// The outcome of a command.
    pub status: Option<u8>,
    /// In milliseconds since 1970.
    pub time: Option<u64>,
    /// The count, the time on and the time off of a relay command.
    pub pulses: Option<(u8, u32, u32)>,
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn time(input: &[u8]) -> Parsed<'_, u64> {
    take(6usize).map(little_endian).parse(input)
}

fn number(kind: Number, input: &[u8]) -> Parsed<'_, Amount<'_>> {
    match kind {
        Number::U8 => u8.map(Amount::int).parse(input),
        Number::U16 => le_u16.map(Amount::int).parse(input),
        Number::U32 => le_u32.map(Amount::int).parse(input),
        Number::I16 => le_i16.map(Amount::int).parse(input),
        Number::I32 => le_i32.map(Amount::int).parse(input),
        Number::F32 => le_f32.map(Amount::Single).parse(input),
        Number::F64 => le_f64.map(Amount::Double).parse(input),
    }
}

fn attribute(input: &[u8]) -> Parsed<'_, Amount<'_>> {
    let (rest, (kind, bytes)) = (u8, length_data(u8)).parse(input)?;
    match (kind, bytes.len()) {
        (1, _) => Ok((rest, Amount::Octets(bytes))),
        (2, 1..=4) => Ok((rest, Amount::Int(little_endian(bytes) as i64))),
        (3, 1) => Ok((rest, Amount::int(bytes[0] as i8))),
        (3, 2) => number(Number::I16, bytes),
        (3, 4) => number(Number::I32, bytes),
        (4, 4) => number(Number::F32, bytes),
        (4, 8) => number(Number::F64, bytes),
        _ => Ok((rest, Amount::Bytes(bytes))),
    }
}

fn state<'a>(bits: u8, family: Family) -> Amount<'a> {
    match family {
        Family::DoubleBit => Amount::double_state(bits),
        _ => Amount::state(bits),
    }
}

impl<'a> Point<'a> {
    /// `common_time` is the time of events that came last in the message.
    pub fn of(object: &Object<'a>, family: Family, common_time: Option<u64>) -> Option<Self> {
        let plain = |amount| Self { amount, flags: None, status: None, time: None, pulses: None };
        let input = object.bytes;
        let parsed = match object.form {
            Form::Absent => return None,
            Form::Packed(_) => u8.map(|byte| plain(state(byte >> object.bit, family))).parse(input),
            Form::Flagged(kind, stamp) => {
                let (&first, input) = input.split_first()?;
                let (input, amount) = match kind {
                    Some(kind) => number(kind, input).ok()?,
                    None => (input, state(first >> if family == Family::DoubleBit { 6 } else { 7 }, family)),
                };
                let (flags, status) = match family {
                    Family::Command => (None, Some(first & 0x7F)),
                    _ => (Some(first), None),
                };
                let timed = |time| Self { flags, status, time, ..plain(amount) };
                match stamp {
                    Stamp::None => success(None).map(timed).parse(input),
                    Stamp::Absolute => time.map(Some).map(timed).parse(input),
                    Stamp::Relative => {
                        le_u16.map(|offset| Some(common_time? + u64::from(offset))).map(timed).parse(input)
                    }
                }
            }
            Form::Bare(kind) => (|input| number(kind, input)).map(plain).parse(input),
            Form::Setpoint(kind) => (|input| number(kind, input), u8)
                .map(|(amount, status)| Self { status: Some(status & 0x7F), ..plain(amount) })
                .parse(input),
            Form::Relay => (u8, u8, le_u32, le_u32, u8)
                .map(|(code, count, on, off, status)| Self {
                    status: Some(status & 0x7F),
                    pulses: matches!(code & 0x0F, 1 | 2).then_some((count, on, off)),
                    ..plain(Amount::Named(code, names::operation(code)))
                })
                .parse(input),
            Form::Time(_) => time
                .map(|time| Self { time: Some(time), ..plain(Amount::Time(Moment::from_epoch(time))) })
                .parse(input),
            Form::Attribute => attribute.map(plain).parse(input),
            Form::Octets(_) => return Some(plain(Amount::Octets(input))),
            Form::Opaque(_) => return Some(plain(Amount::Bytes(input))),
        };
        parsed.ok().map(|(_, point)| point)
    }

    /// Adds what qualifies the value: its state, and whatever is not as it should be.
    pub fn remark(&self, family: Family, remarks: &mut Remarks) {
        remarks.extend(self.amount.name());
        if let Some((count, on, off)) = self.pulses {
            let _ = write!(remarks.next(), "{count} × {on} ms on and {off} ms off");
        }
        if let Some(flags) = self.flags {
            remarks.flags((flags ^ ONLINE).into(), names::flags(family));
        }
        remarks.extend(self.status.filter(|&status| status != 0).map(names::command_status));
    }
}

/// Appends a name such as `Analog input 3`.
pub fn push_name(out: &mut String, block: &Block, index: Option<u32>) {
    match (block.group, index) {
        (objects::ATTRIBUTES, _) => match names::attribute(block.variation) {
            Some(name) => out.push_str(name),
            None => drop(write!(out, "{} {}", block.kind.name, block.variation)),
        },
        (objects::INDICATIONS, Some(index @ 0..16)) => {
            let _ = write!(out, "IIN{}.{}", 1 + index / 8, index % 8);
        }
        (_, Some(index)) => {
            out.extend([block.kind.name, " "]);
            push_number(out, index);
        }
        (_, None) => out.push_str(block.kind.name),
    }
}

pub fn unit(block: &Block) -> Option<&'static str> {
    (block.group == objects::DELAY).then_some(if block.variation == 1 { "s" } else { "ms" })
}
