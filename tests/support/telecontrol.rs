//! Frames and healthy traffic of DNP3 and IEC 60870-5, built without the code under test.

use crc::{CRC_16_DNP, Crc};
use fastrand::Rng;

use super::bus::Bus;

pub const MASTER: u16 = 3;

/// A link frame.
pub fn dnp3_frame(control: u8, destination: u16, source: u16, data: &[u8]) -> Vec<u8> {
    let checked =
        |block: &[u8]| [block, &Crc::<u16>::new(&CRC_16_DNP).checksum(block).to_le_bytes()].concat();
    let header =
        [[5, 0x64], [5 + data.len() as u8, control], destination.to_le_bytes(), source.to_le_bytes()]
            .concat();
    [&header[..]].into_iter().chain(data.chunks(16)).flat_map(checked).collect()
}

/// The frames of a message between the master and `station`. Its function shows the direction.
pub fn dnp3(station: u16, message: &[u8]) -> Vec<Vec<u8>> {
    let (control, to, from) =
        if message[1] < 0x81 { (0xC4, station, MASTER) } else { (0x44, MASTER, station) };
    let last = (message.len() - 1) / 249;
    let piece = |(index, part): (usize, &[u8])| {
        let transport = u8::from(index == last) << 7 | u8::from(index == 0) << 6 | ((60 + index as u8) % 64);
        dnp3_frame(control, to, from, &[&[transport], part].concat())
    };
    message.chunks(249).enumerate().map(piece).collect()
}

/// Bytes among which the delimiters of these protocols are common.
fn awkward(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len)
        .map(|_| [0, 0, 5, 0x64, 0x68, 0x16, 0x10, 0xE5, rng.u8(..), rng.u8(..)][rng.usize(..10)])
        .collect()
}

pub fn dnp3_cycle(bus: &mut Bus, cycle: usize) {
    let (station, control) = ([1, 10, 1024][cycle % 3], 0xC0 | cycle as u8 & 15);
    if cycle % 7 == 6 {
        bus.exchange(&dnp3_frame(0xC9, station, MASTER, &[]), &dnp3_frame(0x0B, MASTER, station, &[]));
    }
    let count = [0, 1, 4, 20, 120][bus.rng.usize(..5)];
    let mut response = vec![control, 0x81, 0, 0];
    if count > 0 {
        response.extend([30, 1, 0, 0, count - 1]);
        (0..count).for_each(|_| response.extend([vec![1], awkward(&mut bus.rng, 4)].concat()));
    }
    bus.send(&dnp3(station, &[control, 1, 60, 2, 6, 60, 1, 6])[0]).idle_ms(8.0);
    for frame in dnp3(station, &response) {
        bus.send(&frame);
    }
    bus.idle_ms(20.0);
}

/// The widths of the link address, the cause, the common address and the object address.
pub type Widths = [usize; 4];
pub const WIDTHS_104: Widths = [0, 2, 2, 3];

fn little(number: u32, width: usize) -> Vec<u8> {
    number.to_le_bytes()[..width].to_vec()
}

/// An ASDU in which each object has its own address.
pub fn asdu(widths: Widths, kind: u8, cause: u8, station: u16, objects: &[(u32, &[u8])]) -> Vec<u8> {
    let header =
        [vec![kind, objects.len() as u8], little(cause.into(), widths[1]), little(station.into(), widths[2])];
    let objects =
        objects.iter().flat_map(|(address, element)| [little(*address, widths[3]), element.to_vec()]);
    header.into_iter().chain(objects).flatten().collect()
}

pub fn iec104(send: u16, receive: u16, asdu: &[u8]) -> Vec<u8> {
    [&[0x68, 4 + asdu.len() as u8], &(send << 1).to_le_bytes(), &(receive << 1).to_le_bytes(), asdu].concat()
}

/// A frame of IEC 101 or 103: a short one if there is no ASDU.
pub fn ft12(width: usize, control: u8, address: u16, asdu: &[u8]) -> Vec<u8> {
    let body = [&[control], &little(address.into(), width)[..], asdu].concat();
    let start =
        if asdu.is_empty() { vec![0x10] } else { vec![0x68, body.len() as u8, body.len() as u8, 0x68] };
    let sum = body.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
    [start, body, vec![sum, 0x16]].concat()
}

/// Spontaneous data of a common type.
pub fn any_asdu(rng: &mut Rng, widths: Widths, station: u16) -> Vec<u8> {
    let (kind, len) = [(1, 1), (3, 1), (9, 3), (11, 3), (13, 5), (15, 5), (30, 8), (36, 12)][rng.usize(..8)];
    let first = rng.u32(1..if widths[3] == 1 { 200 } else { 9000 });
    let elements: Vec<_> = (0..[1, 1, 2, 12][rng.usize(..4)]).map(|_| awkward(rng, len)).collect();
    let objects: Vec<_> = (first..).step_by(3).zip(elements.iter().map(Vec::as_slice)).collect();
    asdu(widths, kind, 3, station, &objects)
}

pub fn iec101_cycle(bus: &mut Bus, cycle: usize) {
    const WIDTHS: Widths = [1, 1, 2, 2];
    for station in [1, 0x16, 0x68] {
        let reply = match bus.rng.u8(..4) {
            0 => vec![0xE5],
            1 => ft12(1, 0x09, station, &[]),
            _ => ft12(1, 0x08, station, &any_asdu(&mut bus.rng, WIDTHS, station)),
        };
        bus.exchange(&ft12(1, [0x7B, 0x5B][cycle % 2], station, &[]), &reply);
    }
}

pub fn iec103_cycle(bus: &mut Bus, cycle: usize) {
    for station in [2, 0x10] {
        let asdu = match bus.rng.u8(..3) {
            0 => Vec::new(),
            1 => [vec![1, 0x81, 1, station, 160, 84, 2], awkward(&mut bus.rng, 5)].concat(),
            _ => [vec![9, 9, 2, station, 160, 148], awkward(&mut bus.rng, 18)].concat(),
        };
        let reply = ft12(1, if asdu.is_empty() { 0x09 } else { 0x08 }, station.into(), &asdu);
        bus.exchange(&ft12(1, [0x7B, 0x5B][cycle % 2], station.into(), &[]), &reply);
    }
}

pub fn iec104_cycle(bus: &mut Bus, cycle: usize) {
    let (sent, acknowledged) = (cycle as u16 % 0x8000, (cycle as u16 + 1) % 0x8000);
    let frame = iec104(sent, 0, &any_asdu(&mut bus.rng, WIDTHS_104, 1));
    bus.send(&frame).idle_ms(10.0);
    if cycle % 4 == 3 {
        bus.send(&[&[0x68, 4, 1, 0], &(acknowledged << 1).to_le_bytes()[..]].concat());
    }
}
