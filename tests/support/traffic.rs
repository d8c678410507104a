//! Healthy traffic of every protocol, built without the code under test.

use crc::{Algorithm, CRC_16_IBM_SDLC, Crc};

use super::bus::Bus;
use super::modbus::{self, words};
use super::{bundled, meters, telecontrol};

/// The protocols that are detected on a serial line, each with a usual baud rate.
pub const PROTOCOLS: [(&str, u32); 6] = [
    ("modbus-rtu", 19_200),
    ("modbus-ascii", 9600),
    ("wegtp", 9600),
    ("vega-ascii", 9600),
    ("profibus", 187_500),
    ("bacnet-mstp", 38_400),
];

/// Those of telecontrol and of the bundled plug-ins.
pub const STANDARDS: [(&str, u32); 8] = [
    ("dnp3", 9600),
    ("iec101", 9600),
    ("iec103", 19_200),
    ("ydt1363", 9600),
    ("jbd", 9600),
    ("daly", 9600),
    ("nmea0183", 4800),
    ("osdp", 9600),
];

/// Every protocol of a serial line.
pub fn every_protocol() -> impl Iterator<Item = (&'static str, u32)> {
    PROTOCOLS.into_iter().chain(meters::METERS).chain(STANDARDS)
}

/// Adds a few frames of `protocol`. `cycle` counts the calls.
pub fn add_cycle(bus: &mut Bus, protocol: &str, cycle: usize) {
    match protocol {
        "modbus-rtu" | "modbus-ascii" => {
            let envelope = if protocol == "modbus-rtu" { modbus::rtu } else { modbus::ascii };
            let [request, response] = modbus::any_exchange(&mut bus.rng).map(|message| envelope(&message));
            bus.exchange(&request, &response);
        }
        "wegtp" => wegtp_cycle(bus),
        "vega-ascii" => vega_cycle(bus),
        "profibus" => profibus_cycle(bus, cycle),
        "bacnet-mstp" => mstp_cycle(bus, cycle),
        "mbus" => meters::mbus_cycle(bus, cycle),
        "dlt645" => meters::dlt645_cycle(bus, cycle),
        "ppi" => meters::ppi_cycle(bus, cycle),
        "solarman-v5" => meters::solarman_cycle(bus, cycle),
        "dnp3" => telecontrol::dnp3_cycle(bus, cycle),
        "iec101" => telecontrol::iec101_cycle(bus, cycle),
        "iec103" => telecontrol::iec103_cycle(bus, cycle),
        "iec104" => telecontrol::iec104_cycle(bus, cycle),
        "ydt1363" => bundled::ydt1363_cycle(bus, cycle),
        "jbd" => bundled::jbd_cycle(bus, cycle),
        "daly" => bundled::daly_cycle(bus, cycle),
        "nmea0183" => bundled::nmea0183_cycle(bus, cycle),
        "osdp" => bundled::osdp_cycle(bus, cycle),
        _ => panic!("no traffic for {protocol}"),
    }
}

/// A bus with at least this many frames.
pub fn bus_of((protocol, baud): (&str, u32), seed: u64, damage: f64, frames: usize) -> Bus {
    let mut bus = Bus { damage, ..Bus::new(baud, seed) };
    for cycle in 0.. {
        if bus.frames.len() >= frames {
            break;
        }
        add_cycle(&mut bus, protocol, cycle);
    }
    bus
}

fn with_bcc(bytes: Vec<u8>) -> Vec<u8> {
    let bcc = bytes.iter().fold(0, |bcc, byte| bcc ^ byte);
    [bytes, vec![bcc]].concat()
}

/// `command` is `<`, `=` or `>`; `items` are parameters, each followed by its value in a write.
pub fn wegtp_request(address: u8, command: u8, items: &[u16]) -> Vec<u8> {
    let count = if command == b'<' { items.len() } else { items.len() / 2 };
    with_bcc([vec![2, 0x40 + address, command, count as u8], words(items), vec![3]].concat())
}

pub fn wegtp_reply(address: u8, values: &[u16]) -> Vec<u8> {
    with_bcc([vec![0x40 + address], words(values)].concat())
}

fn wegtp_cycle(bus: &mut Bus) {
    let (address, count) = ([1, 2, 5, 30][bus.rng.usize(..4)], bus.rng.usize(1..=6));
    // Numbers that hold STX, ETX, ACK and NAK.
    let mut numbers = |count| -> Vec<u16> {
        (0..count)
            .map(|_| [0, 2, 6, 0x0203, 0x0302, 0x1500, 0x0641, bus.rng.u16(..)][bus.rng.usize(..8)])
            .collect()
    };
    let (parameters, values, items) = (numbers(count), numbers(count), numbers(2 * count));
    match bus.rng.u8(..3) {
        0 => bus.exchange(&wegtp_request(address, b'=', &items), &[0x40 + address, 6]),
        _ => bus.exchange(&wegtp_request(address, b'<', &parameters), &wegtp_reply(address, &values)),
    };
}

fn vega_cycle(bus: &mut Bus) {
    let (symbol, first, count) =
        (['%', '&', '?', '$'][bus.rng.usize(..4)], bus.rng.u8(1..=6), bus.rng.u8(1..=3));
    let query = if bus.rng.bool() {
        format!("{symbol}{first:03}L{count:03}\r")
    } else {
        format!("{symbol}{first}-{}\r", first + count - 1)
    };
    bus.send(query.as_bytes()).idle_ms(8.0);
    for output in first..first + count {
        let (sign, number) = (if bus.rng.bool() { ' ' } else { '-' }, bus.rng.u16(..10_000));
        let value = match symbol {
            '%' => format!("{:05.1}%", f64::from(number) / 10.0),
            '&' => format!("{number:06}%"),
            '?' => format!("{number:06}#kg"),
            _ => format!("{:<10.1}#m", f64::from(number) / 10.0),
        };
        bus.send(format!("={output:03}#{sign}{value}\r").as_bytes());
    }
    bus.idle_ms(30.0);
}

/// The telegram that suits the length of `data`, which includes any SAPs.
pub fn profibus(destination: u8, source: u8, control: u8, data: &[u8]) -> Vec<u8> {
    let body = [&[destination, source, control], data].concat();
    let start = match data.len() {
        0 => vec![0x10],
        8 => vec![0xA2],
        _ => vec![0x68, body.len() as u8, body.len() as u8, 0x68],
    };
    let check = body.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
    [start, body, vec![check, 0x16]].concat()
}

fn profibus_cycle(bus: &mut Bus, cycle: usize) {
    for (slave, outputs, inputs) in [(5, 7, 6), (8, 8, 8), (16, 2, 0), (104, 40, 100)] {
        let mut data = |len| -> Vec<u8> {
            (0..len)
                .map(|_| [0, 0x16, 0xE5, 0xDC, bus.rng.u8(..), bus.rng.u8(..)][bus.rng.usize(..6)])
                .collect()
        };
        let request = profibus(slave, 2, [0x7D, 0x5D][cycle % 2], &data(outputs));
        let reply = if inputs == 0 { vec![0xE5] } else { profibus(2, slave, 0x08, &data(inputs)) };
        bus.send(&request).send(&reply);
    }
    bus.send(&profibus(20 + (cycle % 80) as u8, 2, 0x49, &[])).send(&[0xDC, 2, 2]);
}

pub fn mstp(kind: u8, destination: u8, source: u8, data: &[u8]) -> Vec<u8> {
    const HEADER: Algorithm<u8> = Algorithm {
        width: 8,
        poly: 0x81,
        init: 0xFF,
        refin: true,
        refout: true,
        xorout: 0xFF,
        check: 0x89,
        residue: 0x55,
    };
    let header = [vec![kind, destination, source], words(&[data.len() as u16])].concat();
    let check = Crc::<u16>::new(&CRC_16_IBM_SDLC).checksum(data).to_le_bytes();
    [
        &[0x55, 0xFF],
        &header[..],
        &[Crc::<u8>::new(&HEADER).checksum(&header)],
        data,
        &check[..if data.is_empty() { 0 } else { 2 }],
    ]
    .concat()
}

/// The NPDUs of a ReadProperty of an analog input's present value, and of its reply.
pub fn read_property(invoke_id: u8, instance: u8, value: f32) -> [Vec<u8>; 2] {
    let object = [12, 0x0C, 0, 0, 0, instance, 0x19, 85];
    let reply =
        [&[1, 0, 0x30, invoke_id][..], &object, &[0x3E, 0x44], &value.to_be_bytes(), &[0x3F]].concat();
    [[&[1, 4, 0, 3, invoke_id][..], &object].concat(), reply]
}

fn mstp_cycle(bus: &mut Bus, cycle: usize) {
    let [request, reply] = read_property(cycle as u8, bus.rng.u8(..8), 40.0 * bus.rng.f32());
    bus.send(&mstp(5, 9, 1, &request)).idle_ms(3.0).send(&mstp(6, 1, 9, &reply));
    bus.send(&mstp(0, 4, 1, &[])).send(&mstp(0, 9, 4, &[])).send(&mstp(0, 1, 9, &[]));
}
