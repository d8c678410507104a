//! Classic pcap. Nothing marks the start of a record, so damage shows only in headers that make no sense.

use std::time::Duration;

use super::container::{
    ByteOrder, Container, Found, Interface, LONGEST_BLOCK, Options, Packet, Rest, Unreadable,
};

const FILE_HEADER: usize = 24;
/// Each magic number, with its ticks in a second and the length of a record's header.
const VARIANTS: [(u32, u32, usize); 3] =
    [(0xA1B2_C3D4, 1_000_000, 16), (0xA1B2_3C4D, 1_000_000_000, 16), (0xA1B2_CD34, 1_000_000, 24)];
/// Neighbours are seldom further apart than this many seconds.
const NEAR: u32 = 7 * 86_400;

#[derive(Clone, Copy)]
struct Variant {
    order: ByteOrder,
    ticks: u32,
    header_len: usize,
}

impl Variant {
    #[inline]
    fn of(bytes: &[u8]) -> Option<Self> {
        let order = match bytes {
            [_, _, 0xB2, 0xA1, ..] => ByteOrder::Little,
            [0xA1, 0xB2, ..] => ByteOrder::Big,
            _ => return None,
        };
        let magic = order.u32(bytes, 0)?;
        let &(_, ticks, header_len) = VARIANTS.iter().find(|(known, ..)| *known == magic)?;
        order.u16(bytes, 4).is_none_or(|version| version == 2).then_some(Self { order, ticks, header_len })
    }
}

#[derive(Clone, Copy)]
struct Header {
    seconds: u32,
    fraction: u32,
    captured: usize,
    original: usize,
}

impl Header {
    fn is_possible(&self) -> bool {
        self.captured <= LONGEST_BLOCK && (self.captured > 0 || self.seconds > 0)
    }

    fn is_near(&self, seconds: u32) -> bool {
        self.seconds.abs_diff(seconds) <= NEAR
    }
}

pub struct Pcap {
    variant: Variant,
    interface: Interface,
    last_seconds: Option<u32>,
}

impl Pcap {
    /// The reader for a file that begins with `start`, if it is pcap.
    pub fn new(start: &[u8]) -> Option<Self> {
        Some(Self { variant: Variant::of(start)?, interface: Interface::default(), last_seconds: None })
    }

    #[inline]
    fn header(&self, bytes: &[u8], at: usize) -> Option<Header> {
        let bytes: &[u8; 16] = bytes.get(at..at + self.variant.header_len)?.first_chunk()?;
        let field = |at| self.variant.order.u32(bytes, at);
        let (captured, original) = (field(8)? as usize, field(12)? as usize);
        Some(Header { seconds: field(0)?, fraction: field(4)?, captured, original })
    }

    /// Whether it is as a careful program writes it. Others are read too, but prove nothing.
    fn is_regular(&self, header: &Header) -> bool {
        (1..=header.original).contains(&header.captured)
            && header.original <= LONGEST_BLOCK
            && header.fraction < self.variant.ticks
    }

    fn follows(&self, header: &Header, next: &Header) -> bool {
        self.is_regular(next) && next.is_near(header.seconds)
    }

    /// Judges a record that the next one does not confirm: either of the two may be the damaged one.
    #[cold]
    fn doubtful_block(&self, bytes: &[u8], header: &Header, len: usize, rest: Rest) -> Found {
        for at in 1..len {
            match self.sure_block(&bytes[at..], rest) {
                Found::Block(_) => return Found::Nothing,
                Found::NeedMore if rest == Rest::Stored => return Found::NeedMore,
                _ => {}
            }
        }
        let fits_in = self.is_regular(header) && self.last_seconds.is_none_or(|last| header.is_near(last));
        let leads_on = Variant::of(&bytes[len..]).is_some()
            || self.header(bytes, len).is_none_or(|next| {
                next.is_possible() && (self.is_regular(header) || next.is_near(header.seconds))
            });
        if fits_in || leads_on { Found::Block(len) } else { Found::Nothing }
    }
}

impl Container for Pcap {
    #[inline]
    fn next_block(&self, bytes: &[u8], rest: Rest) -> Found {
        // Files that were joined with `cat` have further file headers.
        if Variant::of(bytes).is_some() {
            return if bytes.len() < FILE_HEADER { Found::NeedMore } else { Found::Block(FILE_HEADER) };
        }
        let Some(header) = self.header(bytes, 0) else { return Found::NeedMore };
        if !header.is_possible() {
            return Found::Nothing;
        }
        let len = self.variant.header_len + header.captured;
        match self.header(bytes, len) {
            Some(next) if self.follows(&header, &next) => Found::Block(len),
            None if bytes.len() < len || rest == Rest::Stored => Found::NeedMore,
            None if bytes.len() == len => Found::Block(len),
            _ => self.doubtful_block(bytes, &header, len, rest),
        }
    }

    fn sure_block(&self, bytes: &[u8], rest: Rest) -> Found {
        let Some(header) = self.header(bytes, 0) else { return Found::NeedMore };
        if Variant::of(bytes).is_some() {
            return self.next_block(bytes, rest);
        }
        let is_familiar = self.last_seconds.is_some_and(|last| header.is_near(last));
        if !self.is_regular(&header) || !(is_familiar || header.captured == header.original) {
            return Found::Nothing;
        }
        let len = self.variant.header_len + header.captured;
        // Small numbers are common in data, but a recent date is not.
        let is_dated = is_familiar && header.seconds > 100 * NEAR && header.captured == header.original;
        match self.header(bytes, len) {
            Some(next) if is_dated || self.follows(&header, &next) => Found::Block(len),
            Some(_) => Found::Nothing,
            None if rest == Rest::None && (bytes.len() == len || (is_dated && bytes.len() > len)) => {
                Found::Block(len)
            }
            None => Found::NeedMore,
        }
    }

    #[inline]
    fn open<'a>(&'a mut self, block: &'a [u8]) -> Result<Option<Packet<'a>>, Unreadable> {
        if let Some(variant) = Variant::of(block) {
            // The upper bits tell whether frames end with their checksum.
            self.interface.link_type = variant.order.u32(block, 20).ok_or(Unreadable)? & 0xFFFF;
            self.variant = variant;
            return Ok(None);
        }
        let header = self.header(block, 0).ok_or(Unreadable)?;
        self.last_seconds = Some(header.seconds);
        let nanos = u64::from(header.fraction) * u64::from(1_000_000_000 / self.variant.ticks);
        Ok(Some(Packet {
            interface: &self.interface,
            time: Duration::from_secs(header.seconds.into()) + Duration::from_nanos(nanos),
            data: &block[self.variant.header_len..],
            missing: header.original.saturating_sub(header.captured),
            options: Options::default(),
        }))
    }
}
