//! The simulations behind the bundled captures.

use crate::support::bus::{Adapter, Bus};
use crate::support::modbus::{self, rtu};
use crate::support::traffic::{add_cycle, every_protocol, profibus};
use crate::support::*;

fn check(name: &str, about: &str, bus: &Bus) -> Vec<serde_json::Value> {
    check_sample(
        name,
        format!("# Simulated: {about}\n# baud={} line=8E1\n{}", bus.baud, bus.log(Adapter::USB)),
    );
    dump(project("captures").join(name), &[])
}

#[test]
fn the_faulty_bus_has_its_faults() {
    let mut bus = Bus::new(19_200, 3);
    let frames = |messages: [Vec<u8>; 2]| messages.map(|message| rtu(&message));
    let float = |value: f32| [(value.to_bits() >> 16) as u16, value.to_bits() as u16];
    for cycle in 0..30u16 {
        let gas = 4.0 + f32::from(cycle.saturating_sub(8)) * 1.5;
        for (address, value) in [(320, gas), (310, 70.5 + f32::from(cycle / 6) * 0.25)] {
            let [request, reply] = frames(modbus::read(100, 3, address, &float(value)));
            bus.exchange(&request, &reply);
        }
        let [request, mut reply] = frames(modbus::read(
            17,
            4,
            0,
            &[2300 + bus.rng.u16(..20), 480 + 3 * cycle, 5000 - bus.rng.u16(..4)],
        ));
        match cycle {
            1 | 13 | 22 => reply[4] ^= 0x10,
            17 => reply.truncate(6),
            2 | 9 => reply.insert(0, 0x00),
            _ => {}
        }
        bus.exchange(&request, &reply);
        if cycle % 6 == 0 {
            bus.exchange(&frames(modbus::read(17, 3, 900, &[0, 0]))[0], &rtu(&[17, 0x83, 2]));
        }
        if cycle % 3 == 0 {
            bus.send(&frames(modbus::read(5, 3, 0, &[0; 4]))[0]).idle_ms(200.0);
        }
        bus.now = 1.0 + 0.5 * f64::from(cycle + 1);
    }
    let about =
        "a Senva gas sensor (100), a meter on a bad cable (17) and a dead device (5), behind a USB adapter.";
    let statuses = column(&check("faulty-bus.log", about, &bus), "status");
    let count = |status: &str| statuses.iter().filter(|found| *found == status).count();
    assert_eq!(["ok", "bad-check", "truncated", "noise"].map(count), [196, 3, 1, 2]);
}

#[test]
fn each_protocol_has_a_healthy_sample() {
    for (protocol, baud) in every_protocol() {
        let mut bus = Bus::new(baud, 1);
        if protocol == "profibus" {
            start_slave(&mut bus);
        }
        (0..8).for_each(|cycle| add_cycle(&mut bus, protocol, cycle));
        let records =
            check(&format!("{protocol}.log"), "a healthy bus with made-up data, behind a USB adapter.", &bus);
        assert_eq!(column(&records, "protocol"), vec![protocol; bus.frames.len()]);
    }
}

fn start_slave(bus: &mut Bus) {
    let ask = |control, sap: u8, data: &[u8]| profibus(0x88, 0x82, control, &[&[sap, 62], data].concat());
    let diagnosis = |status: &[u8]| profibus(0x82, 0x88, 0x08, &[&[62, 60], status, &[0x42, 0x24]].concat());
    bus.exchange(&ask(0x6D, 60, &[]), &diagnosis(&[0x02, 0x05, 0, 0xFF]));
    bus.exchange(&ask(0x5D, 61, &[0x88, 30, 1, 0, 0x42, 0x24, 0]), &[0xE5]);
    bus.exchange(&ask(0x7D, 62, &[0x37]), &[0xE5]);
    bus.exchange(&ask(0x5D, 60, &[]), &diagnosis(&[0, 0x0C, 0, 2]));
}

#[test]
fn unknown_protocols_have_samples() {
    let (mut scale, mut sensor) = (Bus::new(9600, 1), Bus::new(9600, 1));
    for step in 0..12 {
        scale.send(format!("ST,GS,+{:07.2} kg\r\n", f64::from(step) * 1.25).as_bytes()).idle_ms(200.0);
        let body = [0x31, 0x40 + step, 0x30 + step % 10, 0x03];
        sensor
            .send(&[&[0x02], &body[..], &[body.iter().fold(0, |bcc, byte| bcc ^ byte)]].concat())
            .idle_ms(200.0);
    }
    assert_eq!(
        column(&check("unknown-lines.log", "a scale that sends lines of text.", &scale), "protocol"),
        ["line"; 12]
    );
    check("unknown-binary.log", "frames of six bytes with STX, ETX and a BCC.", &sensor);
    for options in [
        &["-p", "stx-etx", "--checksum", "xor"][..],
        &["-p", "fixed", "--length", "6"],
        &["-p", "gap", "--gap", "30ms"],
    ] {
        assert_eq!(
            column(&dump(project("captures/unknown-binary.log"), options), "plain.length"),
            ["6"; 12],
            "{options:?}"
        );
    }
}
