//! The layout of a frame: any `FE`, then `68 address 68 control length data sum 16`.

use std::fmt;

use crate::Identity;
use crate::wire::checksum::sum8;
use crate::wire::decimal::bcd;

pub const WAKE_UP: u8 = 0xFE;
pub const START: u8 = 0x68;
pub const END: u8 = 0x16;
/// From the first start byte to the data.
pub const HEADER: usize = 10;
pub const ERROR: u8 = 0x40;
pub const HAS_MORE: u8 = 0x20;
/// So many wake-up bytes belong to a frame. Some masters send more, which are padding.
pub const WAKE_UPS: usize = 4;
const MOST_WAKE_UPS: usize = 32;
/// Added to each byte of data.
const BIAS: u8 = 0x33;
const BROADCAST: [u8; 6] = [0x99; 6];
const WILDCARD: u8 = 0xAA;

/// What is read or written, the most significant byte first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Identifier {
    Of1997([u8; 2]),
    Of2007([u8; 4]),
}

impl Identifier {
    pub fn len(self) -> usize {
        if matches!(self, Self::Of1997(_)) { 2 } else { 4 }
    }

    pub fn number(self) -> u32 {
        match self {
            Self::Of1997(bytes) => u16::from_be_bytes(bytes).into(),
            Self::Of2007(bytes) => u32::from_be_bytes(bytes),
        }
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:0digits$X}", self.number(), digits = 2 * self.len())
    }
}

/// A frame that has at least its header.
pub struct Message<'a> {
    /// Where the first start byte stands.
    pub start: usize,
    bytes: &'a [u8],
    pub address: [u8; 6],
    pub control: u8,
    pub length: u8,
}

/// Where a frame's first start byte should stand.
pub fn start_in(bytes: &[u8]) -> usize {
    bytes.iter().take(MOST_WAKE_UPS).take_while(|&&byte| byte == WAKE_UP).count()
}

/// Whether the address of a request includes the meter's. Each byte of it may be a wildcard.
pub fn includes(asked: [u8; 6], meter: [u8; 6]) -> bool {
    asked == BROADCAST || asked.iter().zip(meter).all(|(&asked, own)| asked == own || asked == WILDCARD)
}

pub fn identity(address: [u8; 6]) -> Option<Identity> {
    Some(Identity::new(bcd(&address).filter(|_| address != BROADCAST)?.cast_unsigned(), 12))
}

impl<'a> Message<'a> {
    pub fn at(frame: &'a [u8]) -> Option<Self> {
        let start = start_in(frame);
        let bytes = &frame[start..];
        let &[_, address @ .., _, control, length] = bytes.first_chunk::<HEADER>()?;
        Some(Self { start, bytes, address, control, length })
    }

    /// The length of the whole frame.
    pub fn claimed_len(&self) -> usize {
        self.start + HEADER + usize::from(self.length) + 2
    }

    pub fn is_reply(&self) -> bool {
        self.control & 0x80 != 0
    }

    pub fn function(&self) -> u8 {
        self.control & 0x1F
    }

    /// Setting the clocks and freezing the readings of all meters get no reply.
    pub fn is_broadcast(&self) -> bool {
        self.function() == 0x08 || self.function() == 0x16 && self.address == BROADCAST
    }

    pub fn function_name(&self) -> &'static str {
        match self.function() {
            0x01 | 0x11 => "Read",
            0x02 | 0x12 => "Read more of",
            0x03 => "Read again, or authenticate",
            0x04 | 0x14 => "Write",
            0x08 => "Set the time",
            0x13 => "Read the address",
            0x0A | 0x15 => "Set the address",
            0x16 => "Freeze",
            0x0C | 0x17 => "Set the speed",
            0x0F | 0x18 => "Set the password",
            0x10 | 0x19 => "Clear the maximum demand",
            0x1A => "Clear the meter",
            0x1B => "Clear events",
            0x1C => "Switch the relay",
            0x1D => "Set the output",
            _ => "Unknown function",
        }
    }

    fn data_bytes(&self) -> impl Iterator<Item = u8> {
        self.bytes[HEADER..].iter().take(self.length.into()).map(|byte| byte.wrapping_sub(BIAS))
    }

    pub fn data(&self) -> Vec<u8> {
        self.data_bytes().collect()
    }

    /// The edition shows in the function, and fixes the length of the identifier.
    pub fn identifier(&self) -> Option<Identifier> {
        let mut data = self.data_bytes().filter(|_| !self.is_reply() || self.control & ERROR == 0);
        let (first, second) = (data.next()?, data.next()?);
        match self.function() {
            0x01 | 0x02 | 0x04 => Some(Identifier::Of1997([second, first])),
            0x11 | 0x12 | 0x14 => data
                .next()
                .zip(data.next())
                .map(|(third, fourth)| Identifier::Of2007([fourth, third, second, first])),
            _ => None,
        }
    }

    /// Why the meter refuses, if it does.
    pub fn error(&self) -> Option<String> {
        const REASONS: [&str; 7] = [
            "other error",
            "no such data",
            "wrong password or no right",
            "the speed cannot be changed",
            "too many seasons",
            "too many periods in a day",
            "too many tariffs",
        ];
        let bits = self.data_bytes().next().filter(|_| self.is_reply() && self.control & ERROR != 0)?;
        let set: Vec<_> =
            (0..).zip(REASONS).filter(|(bit, _)| bits >> bit & 1 == 1).map(|(_, reason)| reason).collect();
        Some(if set.is_empty() { "no reason given".into() } else { set.join(", ") })
    }

    /// The sum as received and as computed.
    pub fn sum(&self) -> Option<(u8, u8)> {
        let (covered, rest) = self.bytes.split_at_checked(HEADER + usize::from(self.length))?;
        Some((*rest.first()?, sum8(covered)))
    }
}
