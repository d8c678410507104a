//! The bundled examples, and the one in the manual.

use std::process::Command;

use crc::{CRC_16_MODBUS, Crc};
use serde_json::json;

use crate::support::bus::{Adapter, Bus};
use crate::support::{
    bytes_of, check_sample, column, hex, json_lines, note_codes, project, recording, stdout_of,
};
use crate::{decode, example, log_of, stx};

fn pfeiffer(text: &str) -> Vec<u8> {
    format!("{text}{:03}\r", text.bytes().map(u32::from).sum::<u32>() % 256).into_bytes()
}

fn weather(node: u8, kind: u8, data: &[u8]) -> Vec<u8> {
    let covered = [&[node, kind, data.len() as u8], data].concat();
    [&[0xAA, 0x55], &covered[..], &Crc::<u16>::new(&CRC_16_MODBUS).checksum(&covered).to_le_bytes()].concat()
}

#[test]
#[ignore = "needs the recordings"]
fn recorded_pfeiffer_frames_are_all_good() {
    let records =
        decode(&example("pfeiffer.toml"), std::fs::read(recording("serial/pfeiffer.log")).unwrap(), &[]);
    assert_eq!(column(&records, "status"), ["ok"; 887]);
    assert_eq!(records.iter().filter(|record| record["reply_to"].is_u64()).count(), 443);
}

#[test]
fn pfeiffer_pairs_queries_commands_and_refusals() {
    assert!(example("pfeiffer.toml").lines().count() < 40);
    let texts = [
        "1230030902=?",
        "1231030906000633",
        "0011001006111111",
        "0011001006111111",
        "0010099902=?",
        "0011099906NO_DEF",
    ];
    let records = decode(&example("pfeiffer.toml"), log_of(&texts.map(pfeiffer)), &[]);
    assert_eq!(column(&records, "reply_to"), ["-", "1", "-", "3", "-", "5"]);
    assert_eq!(column(&records, "station"), ["123", "123", "1", "1", "1", "1"]);
    assert_eq!(records[1]["values"], json!([{"name": "Rotation speed", "value": 633, "unit": "Hz"}]));
    assert_eq!(note_codes(&records[5]), ["exception"]);
}

#[test]
fn the_scale_sample() {
    let mut bus = Bus::new(9600, 1);
    bus.exchange(&stx("01T"), &[0x06]);
    for reply in ["01wS+00000", "01wM+00830", "01wS+01250", "01wO+99999"] {
        bus.exchange(&stx("01W"), &stx(reply)).idle_ms(200.0);
    }
    bus.exchange(&stx("01T"), &[0x15]);
    let log = format!(
        "# Simulated: a scale, for --dissector dissectors/examples/scale.toml\n{}",
        bus.log(Adapter::USB)
    );
    check_sample("scale.log", &log);
    let records = decode(&example("scale.toml"), &log, &["--filter", "reply_to"]);
    assert_eq!(column(&records, "scale.weight"), ["-", "0", "8.3", "12.5", "999.99", "-"]);
    assert_eq!(column(&records, "station"), ["1"; 6]);
    assert_eq!([note_codes(&records[4]), note_codes(&records[5])], [["device-fault"], ["exception"]]);
    let filter = "scale.state == stable && value.weight > 10";
    assert_eq!(column(&decode(&example("scale.toml"), &log, &["--filter", filter]), "n"), ["8"]);
}

#[test]
fn the_weather_sample() {
    let mut bus = Bus::new(19200, 1);
    bus.exchange(&weather(4, 1, &[]), &weather(4, 0x81, &hex("01 02 02CB  02 01 2D  03 03 018BCD")));
    bus.exchange(&weather(5, 1, &[]), &weather(5, 0x81, &hex("01 02 01C2  09 01 00")));
    let log = format!(
        "# Simulated: weather stations, for --dissector dissectors/examples/weather.toml\n{}",
        bus.log(Adapter::USB)
    );
    check_sample("weather.log", &log);
    let records = decode(&example("weather.toml"), &log, &["--filter", "weather.tags == 1"]);
    let expected = json!([
        {"name": "Temperature", "value": 21.5, "unit": "°C"},
        {"name": "Humidity", "value": 45, "unit": "%"},
        {"name": "Pressure", "value": 1013.25, "unit": "hPa"},
    ]);
    assert_eq!(records[0]["values"], expected);
    assert_eq!(records[1]["summary"], "Node 5: 2 readings");
    assert_eq!(records[1]["notes"][0]["text"], "unknown tag 9");
}

#[test]
fn undamaged_frames_are_found_behind_every_adapter() {
    type Exchange = fn(u16) -> [Vec<u8>; 2];
    let buses: [(&str, Exchange); 3] = [
        ("pfeiffer.toml", |n| [pfeiffer("0010030902=?"), pfeiffer(&format!("0011030906{n:06}"))]),
        ("scale.toml", |n| {
            if n % 5 == 0 { [stx("01T"), vec![6]] } else { [stx("02W"), stx(format!("02wS+{n:05}"))] }
        }),
        ("weather.toml", |n| {
            [weather(4, 1, &[]), weather(4, 0x81, &[&[1, 2], &n.to_be_bytes()[..]].concat())]
        }),
    ];
    for ((name, exchange), adapter) in
        buses.into_iter().flat_map(|bus| Adapter::ALL.map(|adapter| (bus, adapter)))
    {
        let mut bus = Bus::new(9600, 7);
        bus.damage = 0.05;
        for _ in 0..150 {
            let [request, reply] = exchange(bus.rng.u16(..));
            bus.exchange(&request, &reply);
        }
        let (mut bytes, mut good) = (Vec::new(), Vec::new());
        for record in decode(&example(name), bus.log(adapter), &[]) {
            good.extend((record["status"] == "ok").then_some((bytes.len(), bytes_of(&record).len())));
            bytes.extend(bytes_of(&record));
        }
        assert_eq!(bytes, bus.raw());
        // A lone ACK beside damage has nothing to vouch for it.
        let missed: Vec<_> = bus.frames.iter().filter(|frame| frame.1 > 1 && !good.contains(frame)).collect();
        let invented: Vec<_> = good.iter().filter(|frame| !bus.frames.contains(frame)).collect();
        assert!(missed.is_empty() && invented.len() <= 1, "{name}, {adapter:?}: {missed:?} {invented:?}");
    }
}

#[test]
fn the_manual_can_be_followed() {
    let manual = std::fs::read_to_string(project("docs/add-a-protocol.md")).unwrap();
    let file: String =
        manual.split("```toml\n").skip(1).filter_map(|block| block.split("```").next()).collect();
    let bytes = hex(manual.split("--hex '").nth(1).unwrap().split('\'').next().unwrap());
    assert_eq!(bytes, [stx("07L"), stx("07l1250")].concat());
    let records = decode(&file, bytes, &["--input", "raw", "--filter", "tank.level > 1.2"]);
    assert_eq!(records[0]["values"], json!([{"name": "Level", "value": 1.25, "unit": "m"}]));
    assert_eq!(column(&records, "tank.litres"), ["982"]);
    assert_eq!(note_codes(&records[0]), ["script"]);
}

#[test]
#[ignore = "needs cargo"]
fn a_rust_program_adds_its_own_protocol() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(project("")).args([
        "run",
        "--quiet",
        "--example",
        "own_dissector",
        "--",
        "dump",
        "--format",
        "json",
    ]);
    let records =
        json_lines(&stdout_of(cargo.args(["--hex", "5A 01 00 D7 32 5A 02 FF CE 29", "-f", "thermo.sensor"])));
    assert_eq!(column(&records, "thermo.temperature"), ["21.5", "-5"]);
}

/// The example is built with the tests, so that it stands for every program written against version 0.1.
#[test]
fn the_released_example_is_unchanged() {
    use sha2::Digest;

    let source = std::fs::read_to_string(project("examples/own_dissector.rs")).unwrap().replace('\r', "");
    let released = hex("946df7d792b67b275c7a140b337c7c1d4d0bd042062bf608953093189f59919b");
    assert_eq!(sha2::Sha256::digest(source)[..], released);
}

#[test]
#[ignore = "needs cargo"]
fn a_polled_protocol_is_paired_by_the_library() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .current_dir(project(""))
        .args("run --quiet --example polled -- dump --format json --hex".split(' '));
    let records = json_lines(&stdout_of(
        cargo.arg("7E 05 01 00 84  7E 05 01 00 84  7E 06 01 00 85  7E 05 81 02 00 D7 DD"),
    ));
    assert_eq!(column(&records, "reply_to"), ["-", "-", "-", "2"]);
    assert_eq!([1, 3].map(|index| note_codes(&records[index])), [["retry"], ["late-reply"]]);
}
