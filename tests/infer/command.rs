//! What a user sees of an inferred rule, on a simulated heat pump.

use crate::found;
use crate::support::bus::{Adapter, Bus};
use crate::support::modbus::{any_exchange, rtu};
use crate::support::*;

/// `AA 55`, the length of what follows, address, type, data, and the sum of all after the start.
fn frame(address: u8, kind: u8, data: &[u8]) -> Vec<u8> {
    let body = [&[data.len() as u8 + 3, address, kind], data].concat();
    let sum = body.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
    [&[0xAA, 0x55], &body[..], &[sum]].concat()
}

/// A controller asks two units for their temperatures and their state. `disturb` can change each reply.
fn heat_pump(mut disturb: impl FnMut(usize, &mut Vec<u8>)) -> Bus {
    let (mut bus, mut temperatures) = (Bus::new(9600, 5), [215u16, 470, 88]);
    for round in 0..120 {
        let (address, kind) = (1 + round as u8 / 2 % 2, [0x10, 0x11][round % 2]);
        temperatures.iter_mut().for_each(|value| *value = value.wrapping_add_signed(bus.rng.i16(-1..=1)));
        let data = match kind {
            0x10 => temperatures.iter().flat_map(|value| value.to_be_bytes()).collect(),
            // A counter, and a pump that is switched on near the end.
            _ => vec![round as u8 / 2, u8::from(round > 114), 0],
        };
        let mut reply = frame(address, kind | 0x80, &data);
        disturb(round, &mut reply);
        bus.exchange(&frame(address, kind, &[]), &reply);
    }
    bus
}

fn sample() -> std::path::PathBuf {
    project("captures/unknown-heat-pump.log")
}

#[test]
fn the_rule_is_told_once_and_holds_from_the_first_byte() {
    let bus = heat_pump(|_, _| {});
    check_sample(
        "unknown-heat-pump.log",
        format!("# Simulated: a made-up protocol behind a USB adapter\n{}", bus.log(Adapter::USB)),
    );
    let output = run(bustap().arg("dump").arg(sample()).args(["--format", "json"]));
    let rule = "frames start with AA 55, have a length in byte 2 (plus 3) and carry the checksum sum from byte 2 (certain";
    assert_eq!(output.stderr.matches(rule).count(), 1, "{}", output.stderr);
    let records = json_lines(&output.stdout);
    assert_eq!((records.len(), found(&records, "inferred", &bus.frames)), (240, 240));
    assert_eq!(column(&records[..6], "reply_to"), ["-", "1", "-", "3", "-", "5"]);
    assert_eq!(column(&records[..6], "station"), ["1", "1", "1", "1", "2", "2"]);
    assert_eq!(dump(sample(), &["--filter", "inferred.type == 0x91"]).len(), 60);
}

#[test]
fn damage_shows_as_such_and_the_doctor_counts_missed_replies() {
    let bus = heat_pump(|round, reply| match round {
        20 => reply[6] ^= 4,
        40 => reply.truncate(7),
        _ if round % 4 == 2 && round > 60 => reply.clear(),
        _ => {}
    });
    let folder = Scratch::new();
    let file = folder.file("bus.log", bus.log(Adapter::Exact));
    assert_eq!(column(&dump(&file, &["--filter", "status != ok"]), "status"), ["bad-check", "truncated"]);
    let verdict = &json_lines(
        &run(bustap().arg("doctor").arg(&file).args(["--format", "json"])).stdout.replace('\n', ""),
    )[0];
    let findings = verdict["findings"].as_array().unwrap();
    assert!(
        findings.iter().any(|finding| finding["code"] == "missed-replies" && finding["station"] == "2"),
        "{verdict}"
    );
}

#[test]
fn a_saved_capture_keeps_the_rule_even_for_too_few_frames_to_find_it() {
    let folder = Scratch::new();
    let saved = folder.path("three.pcapng");
    stdout_of(bustap().arg("dump").arg(sample()).args(["--count", "3", "-w"]).arg(&saved));
    assert_eq!(column(&dump(&saved, &[]), "protocol"), ["inferred"; 3]);
}

#[test]
fn learn_writes_a_plug_in_that_gives_the_same_frames_and_marks_the_bytes() {
    let folder = Scratch::new();
    let plugin = folder.path("Heat Pump.toml");
    stdout_of(bustap().arg("learn").arg(sample()).arg("-o").arg(&plugin));
    let text = std::fs::read_to_string(&plugin).unwrap();
    assert!(text.contains("AA 55 06 @@ 91 ++ ?? 00"), "{text}");
    let (direct, learned) = (dump(sample(), &[]), dump(sample(), &["--dissector", plugin.to_str().unwrap()]));
    assert_eq!(column(&learned, "protocol"), ["heat_pump"; 240]);
    for key in ["hex", "status", "role", "station", "reply_to"] {
        assert_eq!(column(&learned, key), column(&direct, key), "{key}");
    }
    assert!(refusal_of(bustap().arg("learn").arg(sample()).arg("-o").arg(&plugin)).contains("--force"));
}

#[test]
fn learn_says_what_it_tried_and_writes_nothing() {
    let folder = Scratch::new();
    let file = folder.file("bus.bin", hex("AA 01 05 B0 AA 02 07 03 B6").repeat(99));
    let message = refusal_of(bustap().arg("learn").arg(file).arg("-o").arg(folder.path("x.toml")));
    assert!(message.contains("Tried: start and end bytes") && message.contains("press buttons"), "{message}");
    assert!(!folder.path("x.toml").exists());
}

#[test]
fn a_known_protocol_wins_unless_it_is_switched_off() {
    let mut bus = Bus::new(19200, 3);
    for _ in 0..60 {
        let [request, reply] = any_exchange(&mut bus.rng);
        bus.exchange(&rtu(&request), &rtu(&reply));
    }
    let folder = Scratch::new();
    let file = folder.file("bus.bin", bus.raw());
    assert_eq!(found(&dump(&file, &[]), "modbus-rtu", &bus.frames), 120);
    assert!(refusal_of(bustap().arg("learn").arg(&file)).contains("is modbus-rtu"));
    assert_eq!(found(&dump(&file, &["--protocol", "inferred"]), "inferred", &bus.frames), 120);
}

#[test]
fn lines_of_text_stay_lines_even_with_a_checksum() {
    let line = |level: u32| {
        let body = format!("TANK,{level},{}", level * 7 % 100);
        format!("#{body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
    };
    let records = dump_content((100..200).map(line).collect::<String>(), &["--input", "raw"]);
    assert_eq!(column(&records, "protocol"), ["line"; 100]);
}

#[test]
fn a_source_that_pauses_shows_its_bytes_at_once_and_switches_when_the_rule_is_found() {
    use std::io::{BufRead, BufReader, Write};
    use std::process::Stdio;

    let bus = heat_pump(|_, _| {});
    let mut command = bustap();
    command
        .args(["dump", "-", "--input", "raw", "--format", "json"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    let (mut input, mut lines) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    input.write_all(b"heat pump controller, starting up\r\n").unwrap();
    assert!(!lines.next().unwrap().unwrap().contains("inferred"));
    let feeder = std::thread::spawn(move || {
        for bytes in bus.raw().chunks(64).cycle().take(6000) {
            std::thread::sleep(std::time::Duration::from_millis(10));
            if input.write_all(bytes).is_err() {
                break;
            }
        }
    });
    assert!(lines.any(|line| line.unwrap().contains(r#""protocol":"inferred","status":"ok""#)));
    child.kill().and_then(|()| child.wait()).unwrap();
    feeder.join().unwrap();
}
