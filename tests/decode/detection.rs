//! Finding the protocol unaided.

use crate::support::bus::{Adapter, Bus};
use crate::support::traffic::{PROTOCOLS, add_cycle, bus_of};
use crate::support::*;

#[test]
fn each_protocol_is_named_and_loses_no_frame_after_a_start_in_mid_frame() {
    let folder = Scratch::new();
    for protocol in PROTOCOLS {
        let bus = bus_of(protocol, 5, 0.0, 20);
        let output =
            run(bustap().args(["dump", "--format", "json"]).arg(folder.file("bus", &bus.raw()[3..])));
        assert!(output.stderr.contains(&format!("detected {} (", protocol.0)), "{}", output.stderr);
        let good = json_lines(&output.stdout)
            .iter()
            .filter(|record| record["status"] == "ok" && record["protocol"] == protocol.0)
            .count();
        assert_eq!(good, bus.frames.len() - 1, "{}", protocol.0);
    }
}

#[test]
fn any_two_protocols_can_share_a_wire() {
    for (first, second) in PROTOCOLS.iter().flat_map(|first| PROTOCOLS.map(|second| (first.0, second.0))) {
        let (mut bus, mut expected) = (Bus::new(19_200, 1), Vec::new());
        for (cycle, protocol) in [first, first, second, first, second, second, first].into_iter().enumerate()
        {
            add_cycle(&mut bus, protocol, cycle);
            expected.resize(bus.frames.len(), protocol);
        }
        for content in [bus.log(Adapter::USB).into_bytes(), bus.raw()] {
            assert_eq!(column(&dump_content(content, &["-b", "19200"]), "protocol"), expected);
        }
    }
}

#[test]
fn a_megabyte_of_random_bytes_locks_onto_nothing() {
    let mut bus = Bus::new(9600, 9);
    while bus.bytes.len() < 1 << 20 {
        let burst: Vec<_> = (0..bus.rng.usize(1..200)).map(|_| bus.rng.u8(..)).collect();
        bus.noise(&burst).idle_ms(30.0);
    }
    for content in [bus.raw(), bus.log(Adapter::Batches(50.0)).into_bytes()] {
        let protocols = column(&dump_content(content, &["-b", "9600", "-l", "8E1"]), "protocol");
        assert_eq!(
            protocols.iter().find(|protocol| !["-", "gap", "line"].contains(&protocol.as_str())),
            None
        );
    }
}

#[test]
fn unknown_text_comes_out_as_lines_with_its_checksum_named() {
    let mut bus = Bus::new(4800, 0);
    for second in 0..40 {
        let body = format!("clock,1200{second:02}.00,20,12,2026,00,00");
        bus.send(format!("${body}*{:02X}\r\n", body.bytes().fold(0, |check, byte| check ^ byte)).as_bytes())
            .idle_ms(f64::from(second));
    }
    let folder = Scratch::new();
    for adapter in Adapter::ALL {
        let output = run(bustap()
            .args(["dump", "--format", "json", "-b", "4800"])
            .arg(folder.file("log", bus.log(adapter))));
        assert_eq!(column(&json_lines(&output.stdout), "plain.length"), ["38"; 40], "{adapter:?}");
        assert!(output.stderr.contains("satisfy the checksum xor:hex"), "{}", output.stderr);
    }
}

#[test]
fn unknown_binary_frames_are_cut_at_silences_with_their_checksum_named() {
    let mut bus = Bus::new(9600, 0);
    for counter in 0..100 {
        let body = [0xAA, 0x55, counter, bus.rng.u8(..), 0, 0];
        bus.send(
            &[&body[..], &crc::Crc::<u16>::new(&crc::CRC_16_XMODEM).checksum(&body).to_be_bytes()].concat(),
        )
        .idle_ms(20.0);
    }
    let records = dump_content(bus.log(Adapter::Exact), &["-b", "9600", "-l", "8E1", "-p", "gap"]);
    assert_eq!(column(&records, "plain.length"), ["8"; 100]);
    assert!(records[1]["notes"][0]["text"].as_str().unwrap().contains("crc16-xmodem"));
}

#[test]
fn a_change_to_an_unknown_protocol_and_back_is_followed() {
    let mut bus = bus_of(PROTOCOLS[0], 0, 0.0, 10);
    for weight in 0..100 {
        bus.send(format!("ST,GS,+{weight:05}.0 kg\r\n").as_bytes()).idle_ms(100.0);
    }
    add_cycle(&mut bus, "modbus-rtu", 0);
    let mut protocols = column(&dump_content(bus.log(Adapter::USB), &["-b", "19200"]), "protocol");
    assert!(protocols.iter().filter(|protocol| *protocol == "line").count() >= 70, "{protocols:?}");
    protocols.dedup();
    assert_eq!(protocols[protocols.len() - 2..], ["line", "modbus-rtu"]);
}

/// Modbus RTU as a receiver at twice the speed hears it: `00 00 00 98` could be an MBAP header.
#[test]
fn garbage_with_zeros_in_it_is_not_modbus_tcp() {
    let mut bus = Bus::new(19_200, 3);
    for _ in 0..50 {
        let reply: Vec<_> =
            (0..35).map(|_| [0x06, 0x1E, 0x66, 0x80, 0x98, 0xFE][bus.rng.usize(..6)]).collect();
        bus.noise(&hex("98 1E 00 00 00 98 60 78 FE")).idle_ms(20.0).noise(&reply).idle_ms(60.0);
    }
    let protocols = column(&dump_content(bus.log(Adapter::Exact), &["-b", "19200"]), "protocol");
    assert!(!protocols.contains(&"modbus-tcp".into()), "{protocols:?}");
}

#[test]
fn an_rtu_frame_that_would_pass_for_modbus_tcp_is_known_by_its_crc() {
    let records = dump_reads("01 06 00 00 00 02 08 0B | 01 06 00 00 00 02 08 0B", &[]);
    assert_eq!(column(&records, "protocol"), ["modbus-rtu"; 2]);
}
