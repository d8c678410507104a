//! The ASDU of IEC 60870-5-101 and -104: its header, and how it divides into information objects.

use std::ops::Range;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::cond;
use nom::number::complete::u8;

use super::types::{self, Type, cause};
use crate::Role;

/// The widths of the fields in bytes, which both ends are set to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Widths {
    pub cause: u8,
    pub common_address: u8,
    pub object_address: u8,
}

impl Widths {
    /// Those of IEC 104.
    pub const FULL: Self = Self { cause: 2, common_address: 2, object_address: 3 };

    pub fn header_len(self) -> usize {
        usize::from(2 + self.cause + self.common_address)
    }
}

pub fn little_endian(bytes: &[u8]) -> u32 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
}

#[derive(Clone, Copy)]
pub struct Asdu<'a> {
    pub id: u8,
    pub kind: Option<Type>,
    /// Only the first object has an address, and the others follow on.
    pub is_sequence: bool,
    pub count: u8,
    pub cause: u8,
    pub is_negative: bool,
    pub is_test: bool,
    pub originator: Option<u8>,
    pub common_address: u16,
    pub widths: Widths,
    pub data: &'a [u8],
    /// Where it begins in the frame.
    pub start: usize,
}

pub struct Object<'a> {
    pub address: u32,
    /// Its element and time tag.
    pub bytes: &'a [u8],
    /// In the frame, with its address.
    pub span: Range<usize>,
}

impl<'a> Asdu<'a> {
    /// The ASDU that `bytes` are, which lie at `start` in their frame.
    #[inline]
    pub fn of(bytes: &'a [u8], start: usize, widths: Widths) -> Option<Self> {
        let mut header = (u8::<_, ()>, u8, u8, cond(widths.cause == 2, u8), take(widths.common_address));
        let (data, (id, structure, cause, originator, common_address)) = header.parse(bytes).ok()?;
        Some(Self {
            id,
            kind: Type::of(id),
            is_sequence: structure & 0x80 != 0,
            count: structure & 0x7F,
            cause: cause & 0x3F,
            is_negative: cause & 0x40 != 0,
            is_test: cause & 0x80 != 0,
            originator,
            common_address: little_endian(common_address) as u16,
            widths,
            data,
            start,
        })
    }

    pub fn data_span(&self) -> Range<usize> {
        let start = self.start + self.widths.header_len();
        start..start + self.data.len()
    }

    fn object_len(&self) -> Option<usize> {
        let segment = || Some(4 + usize::from(*self.data.get(usize::from(self.widths.object_address) + 3)?));
        self.kind?.len().or_else(segment)
    }

    /// The length that the type and the count give to the data.
    pub fn due_len(&self) -> Option<usize> {
        let count = usize::from(self.count);
        let addresses = if self.is_sequence { count.min(1) } else { count };
        Some(addresses * usize::from(self.widths.object_address) + count * self.object_len()?)
    }

    /// Whether the objects of a known type fill it exactly.
    pub fn is_filled(&self) -> bool {
        self.due_len() == Some(self.data.len())
    }

    pub fn first_address(&self) -> Option<u32> {
        self.data.get(..self.widths.object_address.into()).map(little_endian)
    }

    /// The objects. There are none unless they fill the ASDU, since they could not be believed.
    pub fn objects(&self) -> impl Iterator<Item = Object<'a>> + use<'a> {
        let &Self { data, is_sequence, .. } = self;
        let (len, width) = (self.object_len().unwrap_or(0), usize::from(self.widths.object_address));
        let (offset, mut at, mut address) = (self.data_span().start, 0, 0);
        (0..if self.is_filled() { self.count } else { 0 }).map(move |position| {
            let start = at;
            if is_sequence && position > 0 {
                address += 1;
            } else {
                address = little_endian(&data[at..at + width]);
                at += width;
            }
            at += len;
            Object { address, bytes: &data[at - len..at], span: offset + start..offset + at }
        })
    }

    pub fn is_refusal(&self) -> bool {
        // Data has no use for the negative bit, and some stations leave it set.
        (self.is_negative && self.id > 44)
            || (cause::FIRST_REFUSAL..=cause::LAST_REFUSAL).contains(&self.cause)
    }

    /// Whether it is addressed to every station.
    pub fn is_global(&self) -> bool {
        self.common_address == if self.widths.common_address == 1 { 0xFF } else { 0xFFFF }
    }

    /// Whether it comes from the controlling station (`Request`) or the controlled one, if it shows that.
    pub fn role(&self) -> Option<Role> {
        match (self.id, self.cause) {
            _ if self.is_refusal() => Some(Role::Response),
            (_, cause::ACTIVATION | cause::DEACTIVATION)
            | (types::READ, cause::REQUEST)
            | (types::DELAY, cause::SPONTANEOUS) => Some(Role::Request),
            (..120, _) | (_, cause::CONFIRMATION | cause::DEACTIVATION_CONFIRMED | cause::TERMINATION) => {
                Some(Role::Response)
            }
            _ => None,
        }
    }
}
