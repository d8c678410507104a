//! The link frame: a header and blocks of up to 16 bytes, each with its own CRC.

use std::ops::Range;

use crc::{CRC_16_DNP, Crc, Table};

static DNP: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_DNP);

pub const START: [u8; 2] = [0x05, 0x64];
pub const HEADER: usize = 10;
const BLOCK: usize = 16;
const CRC: usize = 2;
/// The length byte counts the control byte and both addresses.
const LEAST_LENGTH: u8 = 5;
/// Whichever outstation hears it answers, with its own address.
const SELF_ADDRESS: u16 = 0xFFFC;
const FIRST_BROADCAST: u16 = 0xFFFD;

/// The functions, with the bit that marks the side that asks.
pub mod function {
    pub const ACK: u8 = 0x00;
    pub const NACK: u8 = 0x01;
    pub const STATUS: u8 = 0x0B;
    pub const NOT_SUPPORTED: u8 = 0x0F;
    pub const RESET_LINK: u8 = 0x40;
    pub const RESET_PROCESS: u8 = 0x41;
    pub const TEST_LINK: u8 = 0x42;
    pub const CONFIRMED_DATA: u8 = 0x43;
    pub const UNCONFIRMED_DATA: u8 = 0x44;
    pub const REQUEST_STATUS: u8 = 0x49;
}

/// A CRC as received and as computed.
pub struct Check {
    pub span: Range<usize>,
    pub received: u16,
    pub computed: u16,
}

impl Check {
    /// Of a block that ends with its CRC, and lies at `start` in the frame.
    #[inline]
    fn of(block: &[u8], start: usize) -> Option<Self> {
        let (covered, &received) = block.split_last_chunk()?;
        let span = start + covered.len()..start + block.len();
        Some(Self { span, received: u16::from_le_bytes(received), computed: DNP.checksum(covered) })
    }

    pub fn is_good(&self) -> bool {
        self.received == self.computed
    }
}

/// A frame whose header has arrived.
#[derive(Clone, Copy)]
pub struct Link<'a> {
    pub length: u8,
    pub control: u8,
    pub destination: u16,
    pub source: u16,
    header: &'a [u8; HEADER],
    /// The blocks, as far as they have come.
    blocks: &'a [u8],
}

impl<'a> Link<'a> {
    /// The frame that `bytes` begin with.
    #[inline]
    pub fn at(bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = bytes.split_first_chunk::<HEADER>()?;
        let address = |at: usize| u16::from_le_bytes([header[at], header[at + 1]]);
        let (length, control, destination, source) = (header[2], header[3], address(4), address(6));
        let link = Self { length, control, destination, source, header, blocks: rest };
        Some(Self { blocks: &rest[..rest.len().min(link.claimed_len() - HEADER)], ..link })
    }

    pub fn claimed_len(&self) -> usize {
        let user_bytes = usize::from(self.length.saturating_sub(LEAST_LENGTH));
        HEADER + user_bytes + CRC * user_bytes.div_ceil(BLOCK)
    }

    pub fn is_whole(&self) -> bool {
        HEADER + self.blocks.len() == self.claimed_len()
    }

    pub fn is_from_master(&self) -> bool {
        self.control & 0x80 != 0
    }

    pub fn function(&self) -> u8 {
        self.control & 0x4F
    }

    /// Whether it begins an exchange of the link layer.
    pub fn is_primary(&self) -> bool {
        self.control & 0x40 != 0
    }

    pub fn is_broadcast(&self) -> bool {
        self.destination >= FIRST_BROADCAST
    }

    /// The destination, if it names one station.
    pub fn addressee(&self) -> Option<u16> {
        Some(self.destination).filter(|&destination| destination < SELF_ADDRESS)
    }

    pub fn header_check(&self) -> Option<Check> {
        Check::of(self.header, 0)
    }

    pub fn has_good_header(&self) -> bool {
        self.length >= LEAST_LENGTH && self.header_check().is_some_and(|check| check.is_good())
    }

    /// The CRCs of the blocks that have come whole.
    pub fn block_checks(&self) -> impl Iterator<Item = Check> {
        let is_whole = self.is_whole();
        (self.blocks.chunks(BLOCK + CRC).zip((HEADER..).step_by(BLOCK + CRC)))
            .filter(move |(block, _)| is_whole || block.len() == BLOCK + CRC)
            .filter_map(|(block, start)| Check::of(block, start))
    }

    /// The first block of user data, which holds the headers of the upper layers.
    pub fn first_block(&self) -> &'a [u8] {
        self.user_data().next().unwrap_or_default()
    }

    /// The user data, block by block.
    pub fn user_data(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let mut left = usize::from(self.length.saturating_sub(LEAST_LENGTH));
        self.blocks.chunks(BLOCK + CRC).map(move |block| {
            let len = block.len().min(BLOCK).min(left);
            left -= len;
            &block[..len]
        })
    }
}

/// Where these bytes of the user data lie in the frame.
pub fn span_of(user_data: Range<usize>) -> Range<usize> {
    let offset = |at: usize| HEADER + at + CRC * (at / BLOCK);
    if user_data.is_empty() { 0..0 } else { offset(user_data.start)..offset(user_data.end - 1) + 1 }
}
