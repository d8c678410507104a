//! What bustap adds to pcapng so that a capture reads back as it was. docs/pcapng.md describes it.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use bustap_dissectors::{Medium, Role};
use serde::{Deserialize, Serialize};

use crate::record::{Piece, Record};
use crate::stream::{
    Clock, Delivery, Endpoints, FramingOptions, Line, LineError, LinkId, Mark, Time, Vantage, Wire,
};

pub const VERSION: u32 = 1;
/// Wireshark's "upper PDU": a list of tags, then the data.
pub const LINK_TYPE: u32 = 252;
/// A tag that Wireshark does not know, and skips.
const PROVENANCE_TAG: u16 = 4000;
const LONGEST_TAG: usize = 65_532;
/// A read is put together again up to this size.
pub const LONGEST_READ: usize = 1 << 20;
pub const DESCRIPTION_START: &str = r#"{"bustap":"#;

const WIRES: [Wire; 3] = [Wire::Shared, Wire::First, Wire::Second];
const MEDIA: [Medium; 3] = [Medium::Serial, Medium::Tcp, Medium::Udp];
const SENDERS: [Option<Role>; 3] = [None, Some(Role::Request), Some(Role::Response)];

/// The comment of an interface, as JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Description {
    #[serde(rename = "bustap")]
    pub version: u32,
    pub name: String,
    pub line: Line,
    pub clock: Clock,
    pub delivery: Delivery,
    #[serde(default, skip_serializing_if = "is_receiver")]
    pub vantage: Vantage,
    pub framing: FramingOptions,
}

fn is_receiver(vantage: &Vantage) -> bool {
    *vantage == Vantage::Receiver
}

impl Description {
    pub fn version_of(comment: &str) -> Option<u32> {
        comment.strip_prefix(DESCRIPTION_START)?.split([',', '}']).next()?.trim().parse().ok()
    }
}

/// Appends a tag. Its length must count the padding.
pub fn push_tag(out: &mut Vec<u8>, tag: u16, value: &[u8]) {
    let padded = value.len().next_multiple_of(4);
    out.extend(tag.to_be_bytes());
    out.extend((padded as u16).to_be_bytes());
    out.extend_from_slice(value);
    out.resize(out.len() + padded - value.len(), 0);
}

/// Where and how the bytes of one record arrived.
#[derive(Debug)]
pub struct Provenance {
    pub link: LinkId,
    pub wire: Wire,
    pub endpoints: Option<Endpoints>,
    pub pieces: Vec<Piece>,
    pub marks: Vec<(usize, Mark)>,
}

fn code_of<T: PartialEq>(table: &[T], item: T) -> u64 {
    table.iter().position(|known| *known == item).unwrap_or(0) as u64
}

/// Appends a number in groups of seven bits, lowest first.
fn push_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn nanos(time: Time) -> u64 {
    time.as_nanos() as u64
}

impl Provenance {
    /// Appends the tags for `record`, whose packet has the time `stamp`.
    pub fn encode(record: &Record, stamp: Time, scratch: &mut Vec<u8>, out: &mut Vec<u8>) {
        let channel = record.channel;
        scratch.clear();
        let mut push = |number| push_number(scratch, number);
        push(channel.link.0);
        push(code_of(&WIRES, channel.wire));
        push(code_of(&MEDIA, channel.medium()));
        if let Some(endpoints) = channel.endpoints() {
            push(code_of(&SENDERS, endpoints.sender));
            for address in [endpoints.from, endpoints.to] {
                match address.ip() {
                    IpAddr::V4(ip) => [4, ip.to_bits().into()].into_iter().for_each(&mut push),
                    IpAddr::V6(ip) => {
                        [6, (ip.to_bits() >> 64) as u64, ip.to_bits() as u64].into_iter().for_each(&mut push)
                    }
                }
                push(address.port().into());
            }
        }
        push(record.pieces.len() as u64);
        let mut previous = nanos(stamp);
        for piece in record.pieces {
            let time = piece.time.map_or(previous, nanos);
            [piece.len.into(), piece.rest.into(), time.wrapping_sub(previous)]
                .into_iter()
                .for_each(&mut push);
            previous = time;
        }
        let marks = record.marks.iter().filter_map(|(at, mark)| match mark {
            Mark::Line(error) => Some([*at as u64, 0, code_of(&LineError::ALL, *error)]),
            Mark::Lost(bytes) => Some([*at as u64, 1, *bytes]),
            Mark::End => Some([*at as u64, 2, 0]),
            Mark::Bookmark => Some([*at as u64, 3, 0]),
            Mark::Speed(baud) => Some([*at as u64, 4, (*baud).into()]),
            Mark::Comment(_) => None,
        });
        push(marks.clone().count() as u64);
        marks.flatten().for_each(push);
        scratch.chunks(LONGEST_TAG).for_each(|chunk| push_tag(out, PROVENANCE_TAG, chunk));
    }

    /// The provenance in a packet with the time `stamp`, and the bytes of its record.
    pub fn decode(packet: &[u8], stamp: Time) -> Option<(Self, &[u8])> {
        let (mut rest, mut encoded) = (packet, Vec::new());
        loop {
            let (&[tag_high, tag_low, len_high, len_low], after) = rest.split_first_chunk()?;
            let value;
            (value, rest) = after.split_at_checked(u16::from_be_bytes([len_high, len_low]).into())?;
            match u16::from_be_bytes([tag_high, tag_low]) {
                0 => break,
                PROVENANCE_TAG => encoded.extend_from_slice(value),
                _ => {}
            }
        }
        let provenance = Numbers(encoded.iter()).provenance(stamp)?;
        let len: usize = provenance.pieces.iter().map(|piece| piece.len as usize).sum();
        Some((provenance, &rest[rest.len().checked_sub(len)?..]))
    }
}

struct Numbers<'a>(std::slice::Iter<'a, u8>);

impl Numbers<'_> {
    fn next<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.0.next()?;
            number |= u64::from(byte & 0x7F) << shift;
            if byte & 0x80 == 0 {
                return number.try_into().ok();
            }
        }
        None
    }

    fn one_of<T: Copy>(&mut self, table: &[T]) -> Option<T> {
        table.get(self.next::<usize>()?).copied()
    }

    fn address(&mut self) -> Option<SocketAddr> {
        let ip = match self.next()? {
            4u8 => IpAddr::V4(self.next::<u32>()?.into()),
            _ => IpAddr::V6((self.next::<u128>()? << 64 | self.next::<u128>()?).into()),
        };
        Some(SocketAddr::new(ip, self.next()?))
    }

    fn provenance(&mut self, stamp: Time) -> Option<Provenance> {
        let (link, wire) = (LinkId(self.next()?), self.one_of(&WIRES)?);
        let endpoints = match self.one_of(&MEDIA)? {
            Medium::Serial => None,
            medium => {
                let (sender, from, to) = (self.one_of(&SENDERS)?, self.address()?, self.address()?);
                Some(Endpoints { from, to, medium, sender, overheard: false })
            }
        };
        let (mut pieces, mut marks, mut time) = (Vec::new(), Vec::new(), nanos(stamp));
        for _ in 0..self.next::<u32>()? {
            let (len, rest) = (self.next()?, self.next()?);
            time = time.wrapping_add(self.next()?);
            pieces.push(Piece { len, rest, time: Some(Duration::from_nanos(time)) });
        }
        for _ in 0..self.next::<u32>()? {
            let at = self.next()?;
            marks.extend(match (self.next::<u64>()?, self.next::<u64>()?) {
                (0, kind) => LineError::ALL.get(kind as usize).map(|&error| (at, Mark::Line(error))),
                (1, bytes) => Some((at, Mark::Lost(bytes))),
                (2, _) => Some((at, Mark::End)),
                (3, _) => Some((at, Mark::Bookmark)),
                (4, baud) => baud.try_into().ok().map(|baud| (at, Mark::Speed(baud))),
                _ => None,
            });
        }
        Some(Provenance { link, wire, endpoints, pieces, marks })
    }
}
