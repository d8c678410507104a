//! Healthy traffic of meters and small PLCs, built without the code under test.

use super::bus::Bus;
use super::hex;
use super::modbus::{self, rtu};

/// Each with a usual baud rate.
pub const METERS: [(&str, u32); 4] =
    [("mbus", 2400), ("dlt645", 2400), ("ppi", 9600), ("solarman-v5", 115_200)];

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

pub fn short_frame(body: &[u8]) -> Vec<u8> {
    [&[0x10], body, &[sum(body), 0x16]].concat()
}

pub fn long_frame(body: &[u8]) -> Vec<u8> {
    [&[0x68, body.len() as u8, body.len() as u8, 0x68], body, &[sum(body), 0x16]].concat()
}

/// The reply of heat meter 12345678 with these records.
pub fn mbus_reply(address: u8, records: &[u8]) -> Vec<u8> {
    long_frame(&[&[0x08, address], &hex("72 78563412 2440 01 04 55 00 0000")[..], records].concat())
}

/// Bytes among which the delimiters are common.
fn tricky(bus: &mut Bus, len: usize) -> Vec<u8> {
    (0..len)
        .map(|_| [0, 0x10, 0x16, 0x68, 0xE5, bus.rng.u8(..), bus.rng.u8(..)][bus.rng.usize(..7)])
        .collect()
}

pub fn mbus_cycle(bus: &mut Bus, cycle: usize) {
    let address = [1, 7, 0x68][cycle % 3];
    if cycle.is_multiple_of(4) {
        bus.exchange(&short_frame(&[0x40, address]), &[0xE5]);
    }
    let [energy, volume, flow] = [2, 2, 1].map(|len| tricky(bus, len));
    let records =
        [&[4, 0x06], &energy[..], &[0, 0, 4, 0x13], &volume, &[0, 0, 2, 0x59], &flow, &[0x19]].concat();
    bus.exchange(&short_frame(&[[0x7B, 0x5B][cycle / 3 % 2], address]), &mbus_reply(address, &records));
}

/// A frame of meter 181200000000 plus `meter`, which is in BCD.
pub fn dlt645(meter: u8, control: u8, data: &[u8]) -> Vec<u8> {
    let data: Vec<_> = data.iter().map(|byte| byte.wrapping_add(0x33)).collect();
    let frame = [&[0x68, meter, 0, 0, 0, 0x12, 0x18, 0x68, control, data.len() as u8], &data[..]].concat();
    [&[0xFE; 4], &frame[..], &[sum(&frame), 0x16]].concat()
}

pub fn dlt645_cycle(bus: &mut Bus, cycle: usize) {
    let (identifier, len) = [([0, 0, 1, 0], 4), ([0, 0xFF, 1, 2], 6), ([0, 1, 2, 2], 3)][cycle % 3];
    let meter = [0x01, 0x68][cycle % 2];
    let value: Vec<_> = (0..len).map(|_| bus.rng.u8(..3) << 4 | bus.rng.u8(..10)).collect();
    bus.exchange(
        &dlt645(meter, 0x11, &identifier),
        &dlt645(meter, 0x91, &[&identifier, &value[..]].concat()),
    );
}

/// An S7 job from master 0 to PLC 2, and the reply.
pub fn ppi(reference: u16, parameters: &[u8], [sent, returned]: [&[u8]; 2]) -> [Vec<u8>; 2] {
    let lengths = |parameters: &[u8], data: &[u8]| {
        modbus::words(&[reference, parameters.len() as u16, data.len() as u16])
    };
    [
        long_frame(&[&hex("02 00 6C 32 01 0000"), &lengths(parameters, sent), parameters, sent].concat()),
        long_frame(
            &[
                &hex("00 02 08 32 03 0000"),
                &lengths(&parameters[..2], returned),
                &[0, 0][..],
                &parameters[..2],
                returned,
            ]
            .concat(),
        ),
    ]
}

pub fn ppi_cycle(bus: &mut Bus, cycle: usize) {
    let len = bus.rng.u8(1..=12);
    let parameters = [&hex("04 01 12 0A 10 02 00")[..], &[len], &hex("0001 84 000320")].concat();
    let data = [vec![0xFF, 4, 0, 8 * len], tricky(bus, len.into())].concat();
    let [job, reply] = ppi(cycle as u16, &parameters, [&[], &data]);
    bus.exchange(&job, &[0xE5]).exchange(&short_frame(&[2, 0, 0x5C]), &reply);
}

/// `kind` is 0x45 for a request and 0x15 for its reply.
pub fn solarman(kind: u8, sequence: u8, inner: &[u8]) -> Vec<u8> {
    let head: &[u8] = if kind == 0x45 { &[2, 0, 0, 0] } else { &[2, 1, 0xA0] };
    let payload = [head, &[0; 11], inner].concat();
    let covered = [
        &[payload.len() as u8, (payload.len() >> 8) as u8, 0x10, kind, sequence, kind, 1, 2, 3, 4],
        &payload[..],
    ]
    .concat();
    [&[0xA5], &covered[..], &[sum(&covered), 0x15]].concat()
}

pub fn solarman_cycle(bus: &mut Bus, cycle: usize) {
    let registers: Vec<_> = (0..bus.rng.usize(1..20)).map(|_| bus.rng.u16(..)).collect();
    let [request, reply] = modbus::read(1, 3, 59, &registers).map(|message| rtu(&message));
    bus.exchange(&solarman(0x45, cycle as u8, &request), &solarman(0x15, cycle as u8, &reply));
}
