//! What pcap and pcapng have in common: packets on interfaces, and a way to find them after damage.

use std::borrow::Cow;

use crate::stream::Time;

/// A longer packet or block counts as damage. Capture programs stop at 256 kB.
pub const LONGEST_BLOCK: usize = 4 << 20;

#[derive(Default)]
pub struct Interface {
    /// Its number in the section.
    pub index: usize,
    pub link_type: u32,
    pub name: Option<String>,
    /// The comment by which bustap describes a channel.
    pub description: Option<String>,
}

pub struct Packet<'a> {
    pub interface: &'a Interface,
    pub time: Time,
    pub data: &'a [u8],
    /// How many bytes the snap length has cut off.
    pub missing: usize,
    pub options: Options<'a>,
}

impl Packet<'_> {
    pub fn comments(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.options.texts(Options::COMMENT)
    }
}

/// The answer to a question about the bytes at hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Found {
    /// A whole block of this length.
    Block(usize),
    Nothing,
    NeedMore,
}

/// What is known of the bytes after those at hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rest {
    None,
    /// They can be had at once.
    Stored,
    /// They may take for ever, so nothing should wait that need not.
    Piped,
}

pub trait Container {
    /// The block that is due at the start of `bytes`.
    fn next_block(&self, bytes: &[u8], rest: Rest) -> Found;

    /// A block at the start of `bytes` that is beyond doubt, and so ends a run of damage.
    fn sure_block(&self, bytes: &[u8], rest: Rest) -> Found;

    /// The packet in a block, if it is one; an error if its parts do not fit.
    fn open<'a>(&'a mut self, block: &'a [u8]) -> Result<Option<Packet<'a>>, Unreadable>;
}

pub struct Unreadable;

#[derive(Clone, Copy, Default)]
pub enum ByteOrder {
    #[default]
    Little,
    Big,
}

impl ByteOrder {
    /// The bytes of a number, lowest first.
    #[inline]
    fn bytes<const N: usize>(self, bytes: &[u8], at: usize) -> Option<[u8; N]> {
        let mut number = *bytes.get(at..)?.first_chunk()?;
        if let Self::Big = self {
            number.reverse();
        }
        Some(number)
    }

    pub fn u16(self, bytes: &[u8], at: usize) -> Option<u16> {
        self.bytes(bytes, at).map(u16::from_le_bytes)
    }

    #[inline]
    pub fn u32(self, bytes: &[u8], at: usize) -> Option<u32> {
        self.bytes(bytes, at).map(u32::from_le_bytes)
    }

    pub fn i64(self, bytes: &[u8], at: usize) -> Option<i64> {
        self.bytes(bytes, at).map(i64::from_le_bytes)
    }
}

/// The options of a pcapng block, as far as they can be read.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    pub bytes: &'a [u8],
    pub order: ByteOrder,
}

impl<'a> Options<'a> {
    pub const COMMENT: u16 = 1;

    pub fn values(mut self, wanted: u16) -> impl Iterator<Item = &'a [u8]> {
        let all = std::iter::from_fn(move || {
            let code = self.order.u16(self.bytes, 0).filter(|&code| code != 0)?;
            let len = usize::from(self.order.u16(self.bytes, 2)?);
            let value = self.bytes.get(4..4 + len)?;
            self.bytes = self.bytes.get(4 + len.next_multiple_of(4)..).unwrap_or_default();
            Some((code, value))
        });
        all.filter_map(move |(code, value)| (code == wanted).then_some(value))
    }

    pub fn texts(self, wanted: u16) -> impl Iterator<Item = Cow<'a, str>> {
        self.values(wanted).map(String::from_utf8_lossy)
    }
}
