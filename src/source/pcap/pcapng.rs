//! pcapng, read more leniently than the `pcap-file` crate does: it stops at a damaged block, at a
//! comment that is not UTF-8, and at times finer than nanoseconds.

use std::time::Duration;

use super::container::{
    ByteOrder, Container, Found, Interface, LONGEST_BLOCK, Options, Packet, Rest, Unreadable,
};
use crate::capture::format::DESCRIPTION_START;
use crate::stream::Time;

const SECTION: u32 = 0x0A0D_0D0A;
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;
const BYTE_ORDER_MAGIC: u32 = 0x1A2B_3C4D;

const OPTION_NAME: u16 = 2;
const OPTION_RESOLUTION: u16 = 9;
const OPTION_OFFSET: u16 = 14;

/// The packets of further interfaces in one section count as damaged.
const MOST_INTERFACES: usize = 4096;
const LONGEST_NAME: usize = 256;
const LONGEST_DESCRIPTION: usize = 4096;
const NANOS: u64 = 1_000_000_000;

/// How an interface counts time.
struct Timescale {
    ticks_per_second: u128,
    offset_seconds: i64,
}

impl Timescale {
    #[inline]
    fn time(&self, ticks: u64) -> Time {
        let time = match self.ticks_per_second {
            1_000_000 => Duration::from_micros(ticks),
            1_000_000_000 => Duration::from_nanos(ticks),
            rate => Duration::from_nanos_u128(u128::from(ticks) * u128::from(NANOS) / rate),
        };
        // Later stages count nanoseconds in 64 bits.
        let seconds = time.as_secs().saturating_add_signed(self.offset_seconds).min(u64::MAX / NANOS - 1);
        Duration::new(seconds, time.subsec_nanos())
    }
}

#[derive(Default)]
pub struct PcapNg {
    order: ByteOrder,
    interfaces: Vec<(Interface, Timescale)>,
    /// For packets that have no time of their own.
    last_time: Time,
}

impl PcapNg {
    /// The reader for a file that begins with `start`, if it is pcapng.
    pub fn new(start: &[u8]) -> Option<Self> {
        let is_section = ByteOrder::Little.u32(start, 0) == Some(SECTION);
        (is_section && (start.len() < 12 || section_order(start).is_some())).then(Self::default)
    }

    fn add_interface(&mut self, body: &[u8]) -> Option<()> {
        let options = Options { bytes: body.get(8..)?, order: self.order };
        let name = options.texts(OPTION_NAME).next().filter(|name| name.len() <= LONGEST_NAME);
        let description = (options.texts(Options::COMMENT))
            .find(|text| text.starts_with(DESCRIPTION_START) && text.len() <= LONGEST_DESCRIPTION);
        let interface = Interface {
            index: Some(self.interfaces.len()).filter(|&index| index < MOST_INTERFACES)?,
            link_type: self.order.u16(body, 0)?.into(),
            name: name.map(|name| name.trim_end_matches('\0').into()),
            description: description.map(String::from),
        };
        let ticks_per_second = match options.values(OPTION_RESOLUTION).next() {
            Some(&[exponent @ 0x80..=0xFF]) => 1 << (exponent & 0x7F),
            Some(&[exponent]) => 10u128.saturating_pow(exponent.into()),
            _ => 1_000_000,
        };
        let offset_seconds =
            options.values(OPTION_OFFSET).find_map(|value| self.order.i64(value, 0)).unwrap_or(0);
        self.interfaces.push((interface, Timescale { ticks_per_second, offset_seconds }));
        Some(())
    }

    #[inline]
    fn packet<'a>(&'a mut self, index: usize, body: &'a [u8]) -> Option<Packet<'a>> {
        let (order, (interface, timescale)) = (self.order, self.interfaces.get(index)?);
        let field = |at| order.u32(body, at);
        let (captured, original) = (field(12)? as usize, field(16)? as usize);
        let (data, after) = body[20..].split_at_checked(captured)?;
        self.last_time = timescale.time(u64::from(field(4)?) << 32 | u64::from(field(8)?));
        let options = Options { bytes: after.get(captured.wrapping_neg() % 4..).unwrap_or_default(), order };
        Some(Packet {
            interface,
            time: self.last_time,
            data,
            missing: original.saturating_sub(captured),
            options,
        })
    }

    fn simple_packet<'a>(&'a self, body: &'a [u8]) -> Option<Packet<'a>> {
        let original = self.order.u32(body, 0)? as usize;
        let data = &body[4..][..original.min(body.len() - 4)];
        let (interface, missing) = (&self.interfaces.first()?.0, original - data.len());
        Some(Packet { interface, time: self.last_time, data, missing, options: Options::default() })
    }
}

fn section_order(block: &[u8]) -> Option<ByteOrder> {
    [ByteOrder::Little, ByteOrder::Big]
        .into_iter()
        .find(|order| order.u32(block, 8) == Some(BYTE_ORDER_MAGIC))
}

impl Container for PcapNg {
    #[inline]
    fn next_block(&self, bytes: &[u8], _rest: Rest) -> Found {
        if bytes.len() < 12 {
            return Found::NeedMore;
        }
        let is_section = self.order.u32(bytes, 0) == Some(SECTION);
        let order = if is_section { section_order(bytes).unwrap_or(self.order) } else { self.order };
        let len = order.u32(bytes, 4).unwrap_or(0) as usize;
        if !(12..=LONGEST_BLOCK).contains(&len) || !len.is_multiple_of(4) {
            return Found::Nothing;
        }
        match order.u32(bytes, len - 4) {
            Some(again) if again as usize == len => Found::Block(len),
            Some(_) => Found::Nothing,
            None => Found::NeedMore,
        }
    }

    fn sure_block(&self, bytes: &[u8], rest: Rest) -> Found {
        match self.order.u32(bytes, 0) {
            None | Some(SECTION | INTERFACE..=ENHANCED_PACKET) => self.next_block(bytes, rest),
            Some(_) => Found::Nothing,
        }
    }

    #[inline]
    fn open<'a>(&'a mut self, block: &'a [u8]) -> Result<Option<Packet<'a>>, Unreadable> {
        let (order, body) = (self.order, &block[8..block.len() - 4]);
        let packet = match order.u32(block, 0) {
            Some(ENHANCED_PACKET) => order.u32(body, 0).and_then(|index| self.packet(index as usize, body)),
            Some(OBSOLETE_PACKET) => order.u16(body, 0).and_then(|index| self.packet(index.into(), body)),
            Some(SIMPLE_PACKET) => self.simple_packet(body),
            Some(INTERFACE) => return self.add_interface(body).map(|()| None).ok_or(Unreadable),
            Some(SECTION) => {
                self.order = section_order(block).unwrap_or(order);
                self.interfaces.clear();
                return Ok(None);
            }
            _ => return Ok(None),
        };
        packet.map(Some).ok_or(Unreadable)
    }
}
