//! Frames and healthy traffic of the bundled plug-ins' protocols, built without the code under test.

use crc::{CRC_16_SPI_FUJITSU, Crc};
use fastrand::Rng;

use super::bus::Bus;

fn sum(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte.into()))
}

/// Bytes among which the delimiters of these protocols are common.
fn awkward(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len)
        .map(|_| [0, 0, 0xDD, 0x77, 0xA5, 0x53, 0xFF, 8, rng.u8(..), rng.u8(..)][rng.usize(..10)])
        .collect()
}

/// `head` is the version, the address, the device type and the code, in hex digits like the data.
pub fn ydt1363(head: &str, data: &str) -> Vec<u8> {
    let (data, len) = (data.replace(' ', ""), data.replace(' ', "").len());
    let check = (len + (len >> 4) + (len >> 8)).wrapping_neg() & 15;
    let text = format!("{}{check:X}{len:03X}{data}", head.replace(' ', ""));
    format!("~{text}{:04X}\r", sum(text.as_bytes()).wrapping_neg()).into()
}

pub fn ydt1363_cycle(bus: &mut Bus, cycle: usize) {
    let address = 1 + cycle % 3;
    let (code, data) = match cycle % 8 {
        0 => (0x42, format!("00 01 02 0CE{0} 0CE8 01 0BA{0} FF38 19D0 2710 00", bus.rng.u8(..10))),
        _ => (0x44, (0..bus.rng.usize(2..24)).map(|_| format!("{:02X}", bus.rng.u8(..3))).collect()),
    };
    let request = ydt1363(&format!("25 {address:02X} 46 {code:02X}"), &format!("{address:02X}"));
    bus.exchange(&request, &ydt1363(&format!("25 {address:02X} 46 00"), &data));
}

/// `head` is A5 or 5A and the register, or the register and the status.
pub fn jbd(head: [u8; 2], data: &[u8]) -> Vec<u8> {
    let covered = [&[head[1], data.len() as u8], data].concat();
    [&[0xDD, head[0]], &covered[..], &sum(&covered).wrapping_neg().to_be_bytes(), &[0x77]].concat()
}

pub fn jbd_cycle(bus: &mut Bus, cycle: usize) {
    let (register, len) = [(4, 8), (0xAA, 22), (0x10, 2), (0x2D, 2)][cycle % 4];
    let reply = jbd([register, 0], &awkward(&mut bus.rng, len));
    bus.exchange(&jbd([0xA5, register], &[]), &reply);
}

pub fn daly(address: u8, command: u8, data: &[u8]) -> Vec<u8> {
    let mut frame = [&[0xA5, address, command, 8], data].concat();
    frame.resize(12, 0);
    [&frame[..], &[sum(&frame) as u8]].concat()
}

pub fn daly_cycle(bus: &mut Bus, cycle: usize) {
    let command = [0x90, 0x91, 0x95, 0x97][cycle % 4];
    bus.send(&daly(0x40, command, &[])).idle_ms(10.0);
    for part in 1..=if command == 0x95 { 3 } else { 1 } {
        let reply = daly(1, command, &[vec![part], awkward(&mut bus.rng, 7)].concat());
        bus.send(&reply);
    }
    bus.idle_ms(20.0);
}

pub fn nmea0183(sentence: &str) -> Vec<u8> {
    format!("{sentence}*{:02X}\r\n", sentence.bytes().skip(1).fold(0, |check, byte| check ^ byte)).into()
}

pub fn nmea0183_cycle(bus: &mut Bus, cycle: usize) {
    let number = bus.rng.u16(..3600);
    let sentence = match cycle % 4 {
        0 => format!("$HEHDT,{}.{},T", number / 10, number % 10),
        1 => format!("!AIVDM,1,1,,A,13u{number}000PD;88MD5MTDww@2D7k,0"),
        2 => format!("$PXYZA,{number},f,3"),
        _ => format!("$GPTXT,01,01,02,ANTENNA {number}"),
    };
    bus.send(&nmea0183(&sentence)).idle_ms(if cycle % 4 == 3 { 300.0 } else { 0.0 });
}

/// With a CRC if the control byte says so. `rest` is any security block, the code and the data.
pub fn osdp(address: u8, control: u8, rest: &[u8]) -> Vec<u8> {
    let has_crc = control & 4 != 0;
    let len = (6 + rest.len() + usize::from(has_crc)) as u16;
    let body = [&[0x53, address], &len.to_le_bytes()[..], &[control], rest].concat();
    let crc = Crc::<u16>::new(&CRC_16_SPI_FUJITSU).checksum(&body).to_le_bytes();
    let check = if has_crc { crc.to_vec() } else { vec![(sum(&body) as u8).wrapping_neg()] };
    [vec![0xFF], body, check].concat()
}

pub fn osdp_cycle(bus: &mut Bus, cycle: usize) {
    let sequence = 1 + (cycle % 3) as u8;
    // One reader has a secure channel, and one is old: no CRC, and no FF.
    let mac = awkward(&mut bus.rng, 24);
    let poll = [&[2, 0x15, 0x60], &mac[..4]].concat();
    bus.exchange(
        &osdp(0, 0x0C | sequence, &poll),
        &osdp(0x80, 0x0C | sequence, &[&[2, 0x18, 0x50], &mac[4..]].concat()),
    );
    bus.exchange(&osdp(1, 4 | sequence, &[0x60]), &osdp(0x81, 4 | sequence, &[0x40]));
    bus.exchange(&osdp(0x53, sequence, &[0x60])[1..], &osdp(0xD3, sequence, &[0x40])[1..]);
}
