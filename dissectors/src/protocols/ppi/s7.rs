//! S7 messages: the header of all, and the items of reads and writes.

use std::ops::Range;

use nom::bytes::complete::{tag, take};
use nom::combinator::{all_consuming, cond};
use nom::number::complete::{be_u16, u8 as byte};
use nom::{IResult, Parser};

use super::variable::{self, Variable};
use crate::Reading;
use crate::link::ft12::Parts;

const JOB: u8 = 1;
const READ: u8 = 4;
const WRITE: u8 = 5;
const SUCCESS: u8 = 0xFF;
/// The addresses and the function code before the message.
const LINK_HEADER: usize = 3;

pub struct Message<'a> {
    pub kind: u8,
    pub reference: u16,
    /// Its class and code, in a reply.
    pub error: Option<u16>,
    pub parameters: &'a [u8],
    pub data: &'a [u8],
    /// Where it ends in its frame.
    end: usize,
}

/// One variable's share of the data.
struct Item<'a> {
    result: u8,
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Message<'a> {
    /// `None` unless its lengths add up to the frame's.
    pub fn in_frame(parts: &Parts<'a>) -> Option<Self> {
        let end = parts.body_at + parts.body.len();
        all_consuming(|input| Self::parse(input, end))
            .parse(parts.body.get(LINK_HEADER..)?)
            .ok()
            .map(|(_, message)| message)
    }

    fn parse(input: &'a [u8], end: usize) -> IResult<&'a [u8], Self> {
        let (input, _) = tag(&[0x32][..])(input)?;
        let (input, kind) = byte(input)?;
        let (input, _) = tag(&[0, 0][..])(input)?;
        let (input, reference) = be_u16(input)?;
        let (input, (parameter_len, data_len)) = (be_u16, be_u16).parse(input)?;
        let (input, error) = cond(matches!(kind, 2 | 3), be_u16).parse(input)?;
        let (input, (parameters, data)) = (take(parameter_len), take(data_len)).parse(input)?;
        Ok((input, Self { kind, reference, error, parameters, data, end }))
    }

    pub fn is_job(&self) -> bool {
        self.kind == JOB
    }

    pub fn parameter_span(&self) -> Range<usize> {
        let end = self.end - self.data.len();
        end - self.parameters.len()..end
    }

    pub fn function(&self) -> Option<u8> {
        self.parameters.first().copied()
    }

    pub fn function_name(&self) -> &'static str {
        match self.function() {
            Some(READ) => "Read",
            Some(WRITE) => "Write",
            Some(0x1A..=0x1C) => "Download",
            Some(0x1D..=0x1F) => "Upload",
            Some(0x28) => "Start",
            Some(0x29) => "Stop",
            Some(0xF0) => "Set up communication",
            _ if self.kind == 7 => "System function",
            _ => "S7 message",
        }
    }

    /// The number of variables that are read or written.
    pub fn count(&self) -> usize {
        if let [READ | WRITE, count, ..] = *self.parameters { count.into() } else { 0 }
    }

    fn items(&self) -> Vec<Item<'a>> {
        if (self.function(), self.is_job()) == (Some(WRITE), false) {
            return self.data.iter().map(|&result| Item { result, bytes: &[], at: 0 }).collect();
        }
        let mut rest = self.data;
        let next = || {
            let (after, (result, size, len)) = (byte::<_, ()>, byte, be_u16).parse(rest).ok()?;
            // Bits, bytes and integers are counted in bits.
            let len = usize::from(if matches!(size, 3..=5) { len.div_ceil(8) } else { len });
            let is_failure = !self.is_job() && result != SUCCESS;
            let bytes = after.get(..if is_failure { 0 } else { len })?;
            rest = after.get(bytes.len().next_multiple_of(2)..).unwrap_or_default();
            Some(Item { result, bytes, at: self.end - after.len() })
        };
        std::iter::from_fn(next).take(self.count()).collect()
    }

    /// What was read, or is to be written.
    pub fn readings(&self, variables: &[Option<Variable>]) -> Vec<Reading> {
        let reading = |(index, item): (usize, Item)| {
            let span = item.at..item.at + item.bytes.len();
            (!span.is_empty()).then(|| variable::reading(variables, index, item.bytes, span))
        };
        self.items().into_iter().enumerate().filter_map(reading).collect()
    }

    /// Why the PLC refuses the job, or some of its variables.
    pub fn errors(&self, variables: &[Option<Variable>]) -> Vec<String> {
        if let Some(error @ 1..) = self.error {
            let reason = match error >> 8 {
                0x81 => "the function is not available",
                0x83 => "no resources",
                0x84 => "the service failed",
                0x85 => "the message is wrong or too long",
                0x87 => "access error",
                _ => "refused",
            };
            return vec![format!("{reason} (error {error:04X})")];
        }
        let error = |(index, item): (usize, Item)| {
            let reason = match item.result {
                SUCCESS => return None,
                0x01 => "hardware fault",
                0x03 => "access denied",
                0x05 => "address out of range",
                0x06 | 0x07 => "wrong data type",
                0x0A => "no such object",
                _ => "refused",
            };
            Some(format!("{}: {reason}", variable::name_in(variables, index)))
        };
        self.items().into_iter().enumerate().filter(|_| !self.is_job()).filter_map(error).collect()
    }
}
