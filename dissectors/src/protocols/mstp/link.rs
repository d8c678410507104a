//! The MS/TP frame: header, both kinds of data CRC, and the COBS coding of extended frames.

use std::borrow::Cow;

use crc::{Algorithm, Crc};

use crate::wire::checksum::X25;
use crate::{Frame, Layout, Status};

pub const PREAMBLE: [u8; 2] = [0x55, 0xFF];
pub const HEADER: usize = 8;
pub const BROADCAST: u8 = 255;
pub const LONGEST_DATA: usize = 2043;
/// A CRC-32K takes five bytes once it is COBS-coded.
const CODED_CHECK: usize = 5;
const COBS_MASK: u8 = 0x55;

pub mod kind {
    pub const TOKEN: u8 = 0;
    pub const POLL_FOR_MASTER: u8 = 1;
    pub const REPLY_TO_POLL: u8 = 2;
    pub const TEST_REQUEST: u8 = 3;
    pub const TEST_RESPONSE: u8 = 4;
    pub const EXPECTS_REPLY: u8 = 5;
    pub const NO_REPLY: u8 = 6;
    pub const POSTPONED: u8 = 7;
    pub const EXTENDED_EXPECTS_REPLY: u8 = 32;
    pub const EXTENDED_NO_REPLY: u8 = 33;
}

static HEADER_CRC: Crc<u8> = Crc::<u8>::new(&Algorithm {
    width: 8,
    poly: 0x81,
    init: 0xFF,
    refin: true,
    refout: true,
    xorout: 0xFF,
    check: 0x89,
    residue: 0x55,
});
static CRC_32K: Crc<u32> = Crc::<u32>::new(&Algorithm {
    width: 32,
    poly: 0x741B_8CD7,
    init: u32::MAX,
    refin: true,
    refout: true,
    xorout: u32::MAX,
    check: 0x2D3D_D0AE,
    residue: 0x0843_323B,
});

/// A frame whose header has arrived as far as its length.
pub struct Link<'a> {
    pub kind: u8,
    pub destination: u8,
    pub source: u8,
    pub length: usize,
    bytes: &'a [u8],
    is_whole: bool,
}

/// The data of a frame, decoded.
pub struct Payload<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub layout: Layout,
}

impl<'a> Link<'a> {
    /// The frame that `bytes` begin with.
    pub fn at(bytes: &'a [u8]) -> Option<Self> {
        let &[_, _, kind, destination, source, high, low, ..] = bytes else { return None };
        let length = usize::from(u16::from_be_bytes([high, low]));
        let mut link = Self { kind, destination, source, length, bytes, is_whole: false };
        if let Some(whole) = bytes.get(..link.claimed_len()) {
            (link.bytes, link.is_whole) = (whole, true);
        }
        Some(link)
    }

    pub fn of(frame: &Frame<'a>) -> Option<Self> {
        Self::at(frame.bytes).filter(|_| frame.status != Status::Noise)
    }

    pub fn claimed_len(&self) -> usize {
        HEADER + if self.length > 0 { self.length + 2 } else { 0 }
    }

    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    fn is_extended(&self) -> bool {
        (32..128).contains(&self.kind) && self.length >= CODED_CHECK
    }

    pub fn carries_bacnet(&self) -> bool {
        use kind::*;
        self.length > 0
            && matches!(self.kind, EXPECTS_REPLY | NO_REPLY | EXTENDED_EXPECTS_REPLY | EXTENDED_NO_REPLY)
    }

    pub fn check_len(&self) -> usize {
        if self.is_extended() { CODED_CHECK } else { 2 }
    }

    /// The data as on the wire, and its check if that has come.
    fn body(&self) -> (&'a [u8], &'a [u8]) {
        let body = self.bytes.get(HEADER..).unwrap_or_default();
        body.split_at(body.len().min((self.claimed_len() - HEADER).saturating_sub(self.check_len())))
    }

    /// The header CRC as received and as computed.
    pub fn header_check(&self) -> Option<(u32, u32)> {
        let (&received, covered) = self.bytes.get(2..HEADER)?.split_last()?;
        Some((received.into(), HEADER_CRC.checksum(covered).into()))
    }

    /// The data CRC as received and as computed.
    pub fn data_check(&self) -> Option<(u32, u32)> {
        let little_endian =
            |bytes: &[u8]| bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
        match self.body() {
            _ if !self.is_whole || self.length == 0 => None,
            (data, check) if self.is_extended() => {
                Some((little_endian(&decode_cobs(check)), CRC_32K.checksum(data)))
            }
            (data, check) => Some((little_endian(check), X25.checksum(data).into())),
        }
    }

    pub fn payload(&self) -> Payload<'a> {
        match self.body() {
            // The coding puts one byte in front, and another for every 254 without a zero.
            (data, _) if self.is_extended() => {
                Payload { bytes: decode_cobs(data).into(), layout: Layout::binary(HEADER + 1) }
            }
            (data, _) => Payload { bytes: data.into(), layout: Layout::binary(HEADER) },
        }
    }
}

/// Decodes as far as the bytes make sense.
fn decode_cobs(mut coded: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(coded.len());
    while let Some((code, rest)) = coded.split_first() {
        let Some(len) = usize::from(code ^ COBS_MASK).checked_sub(1) else { break };
        let block;
        (block, coded) = rest.split_at(len.min(rest.len()));
        plain.extend(block.iter().map(|byte| byte ^ COBS_MASK));
        if len < 254 && !coded.is_empty() {
            plain.push(0);
        }
    }
    plain
}
