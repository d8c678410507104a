//! Modbus examples from the Senva and PM-125 manuals and the application protocol specification.

use serde_json::{Value, json};

use crate::support::modbus::{ascii, rtu};
use crate::support::*;

/// Asserts that the record has at least these fields.
pub fn assert_fields(record: &Value, expected: Value) {
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(&record["fields"][name], value, "{name} in {record}");
    }
}

#[test]
fn the_examples_of_the_manuals_are_good_pairs() {
    let mirrored = |frame| (frame, frame);
    let examples = [
        (
            ("64 03 00 7A 00 07 2C 24", "64 03 0E 00 03 00 64 00 01 2C 00 00 04 00 03 00 00 34 B5"),
            json!({"modbus.unit": 100, "modbus.address": 122, "modbus.reference": 40123, "modbus.registers": [3, 100, 1, 0x2C00, 4, 3, 0]}),
        ),
        (mirrored("64 06 00 6F 00 01 71 E2"), json!({"modbus.address": 111, "modbus.registers": [1]})),
        (mirrored("64 06 00 88 00 1E 80 1D"), json!({"modbus.address": 136, "modbus.registers": [30]})),
        (mirrored("64 06 00 E8 00 3C 00 1A"), json!({"modbus.address": 232, "modbus.registers": [60]})),
        (mirrored("64 06 00 96 00 32 E1 C6"), json!({"modbus.address": 150, "modbus.registers": [50]})),
        (
            mirrored("64 08 00 00 04 D2 00 00 6F 19"),
            json!({"modbus.subfunction": 0, "modbus.data": "04D20000"}),
        ),
        (mirrored("64 08 00 01 00 00 B8 3E"), json!({"modbus.subfunction": 1})),
        (mirrored("64 08 00 0A 00 00 C9 FC"), json!({"modbus.subfunction": 10})),
        (
            ("64 08 00 0B 00 00 98 3C", "64 08 00 0B 01 A0 99 D4"),
            json!({"modbus.subfunction": 11, "modbus.diagnostic": 416}),
        ),
        (
            ("64 10 00 C0 00 02 04 00 48 B5 A1 27 0C", "64 10 00 C0 00 02 48 01"),
            json!({"modbus.address": 192, "modbus.count": 2}),
        ),
        (
            ("64 10 01 14 00 06 0C 47 61 72 61 67 65 20 31 41 2E 31 00 67 3F", "64 10 01 14 00 06 08 06"),
            json!({"modbus.address": 276, "modbus.count": 6}),
        ),
        (
            ("03 03 00 01 00 03 55 E9", "03 03 06 01 7C 01 7D 01 7C F9 9B"),
            json!({"modbus.address": 1, "modbus.registers": [380, 381, 380]}),
        ),
        (
            ("03 10 00 2A 00 04 08 07 D0 00 0A 07 D0 00 0A 25 7C", "03 10 00 2A 00 04 E1 E0"),
            json!({"modbus.address": 42, "modbus.count": 4}),
        ),
        (mirrored("03 06 00 2E 07 D0 EB 8D"), json!({"modbus.address": 46, "modbus.registers": [2000]})),
    ];
    for ((request, response), fields) in examples {
        let records = dump_reads(&format!("{request}|{response}"), &[]);
        assert_eq!(column(&records, "status"), ["ok", "ok"], "{request}");
        assert_eq!(column(&records, "reply_to"), ["-", "1"], "{request}");
        assert_fields(&records[1], fields);
    }
}

#[test]
fn forcing_listen_only_mode_gets_no_reply() {
    let records = dump_reads("64 08 00 04 00 00 A8 3F | 64 08 00 04 00 00 A8 3F", &[]);
    assert_eq!(column(&records, "role"), ["request", "request"]);
    assert_eq!(records[0]["summary"], "Diagnostics: force listen only mode");
}

#[test]
fn the_errata_show_as_bad_checksums() {
    let errata = [
        ("64 08 00 00 04 D2 00 00 10 0C", "10 0C, computed 6F 19"),
        ("64 08 00 0A 00 00 08 3C", "08 3C, computed C9 FC"),
        ("03 10 00 2A 00 04 EB 8D", "EB 8D, computed E1 E0"),
    ];
    for (frame, checksums) in errata {
        let records = dump_reads(frame, &[]);
        assert_eq!(column(&records, "status"), ["bad-check"], "{frame}");
        assert_eq!(records[0]["notes"][0]["text"], format!("CRC received {checksums}"));
        let among_good =
            dump_reads(&format!("03 03 00 01 00 03 55 E9 | {frame} | 64 08 00 01 00 00 B8 3E"), &[]);
        assert_eq!(column(&among_good, "hex")[1], frame.replace(' ', ""));
        assert_eq!(column(&among_good, "status"), ["ok", "bad-check", "ok"], "{frame}");
    }
}

#[test]
fn every_function_decodes_in_rtu_and_ascii() {
    let examples = [
        (
            "01 0013 0013",
            "01 03 CD 6B 05",
            json!({"modbus.count": 19, "modbus.bits": [1, 0, 1, 1, 0, 0, 1, 1, 1, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1]}),
        ),
        ("02 00C4 0003", "02 01 04", json!({"modbus.reference": 10197, "modbus.bits": [0, 0, 1]})),
        ("04 0008 0001", "04 02 000A", json!({"modbus.reference": 30009, "modbus.registers": [10]})),
        ("05 00AC FF00", "05 00AC FF00", json!({"modbus.address": 172, "modbus.bits": [1]})),
        ("07", "07 6D", json!({"modbus.status": 0x6D})),
        ("0B", "0B FFFF 0108", json!({"modbus.event_count": 264})),
        ("0C", "0C 08 0000 0108 0121 20 00", json!({"modbus.event_count": 264, "modbus.message_count": 289})),
        ("0F 0013 000A 02 CD 01", "0F 0013 000A", json!({"modbus.address": 19, "modbus.count": 10})),
        (
            "11",
            "11 07 2A FF 4D 45 54 45 52",
            json!({"modbus.server_id": 42, "modbus.running": true, "modbus.text": "METER"}),
        ),
        (
            "14 0E 06 0004 0001 0002 06 0003 0009 0002",
            "14 0C 05 06 0DFE 0020 05 06 33CD 0040",
            json!({"modbus.registers": [0x0DFE, 0x20, 0x33CD, 0x40]}),
        ),
        (
            "15 0D 06 0004 0007 0003 06AF 04BE 100D",
            "15 0D 06 0004 0007 0003 06AF 04BE 100D",
            json!({"modbus.file": [4], "modbus.record": [7]}),
        ),
        ("16 0004 00F2 0025", "16 0004 00F2 0025", json!({"modbus.and_mask": 0xF2, "modbus.or_mask": 0x25})),
        (
            "17 0003 0002 000E 0001 02 00FF",
            "17 04 00FE 0ACD",
            json!({"modbus.address": 3, "modbus.registers": [0xFE, 0x0ACD]}),
        ),
        (
            "18 04DE",
            "18 0006 0002 01B8 1284",
            json!({"modbus.address": 1246, "modbus.registers": [440, 4740]}),
        ),
        (
            "2B 0E 01 00",
            "2B 0E 01 01 00 00 02 00 03 414243 02 04 56322E31",
            json!({"modbus.vendor": "ABC", "modbus.revision": "V2.1"}),
        ),
        (
            "01 04A1 0001",
            "81 02",
            json!({"modbus.function": 1, "modbus.exception": 2, "modbus.address": 1185}),
        ),
        ("41 01 02 03", "C1 01", json!({"modbus.function": 65, "modbus.exception": 1})),
    ];
    for (envelope, protocol) in [(rtu as fn(&[u8]) -> _, "modbus-rtu"), (ascii, "modbus-ascii")] {
        let frames = examples
            .iter()
            .flat_map(|(request, response, _)| [request, response])
            .map(|pdu| envelope(&hex(&format!("FA {pdu}"))));
        let records = dump_content(frames.collect::<Vec<_>>().concat(), &["--input", "raw"]);
        assert_eq!(column(&records, "protocol"), vec![protocol; 2 * examples.len()]);
        for (pair, (.., fields)) in records.chunks(2).zip(&examples) {
            assert_eq!(
                (&pair[1]["status"], &pair[1]["station"], &pair[1]["reply_to"]),
                (&json!("ok"), &json!("250"), &pair[0]["n"])
            );
            assert_fields(&pair[1], fields.clone());
        }
    }
}

#[test]
fn a_repeated_broadcast_is_not_a_reply() {
    let broadcast = spaced(&rtu(&hex("00 06 0001 0003")));
    assert_eq!(column(&dump_reads(&[&broadcast[..]; 3].join("|"), &[]), "role"), ["request"; 3]);
}

#[test]
fn the_ascii_delimiter_can_be_changed() {
    let read = ":640300010001 97\r\0:6403020007 90\r\0".replace(' ', "");
    for change in [":640803000091\r\n", ":64080003000091\r\n"] {
        let records = dump_content([change, change, &read].concat(), &["--input", "raw"]);
        assert_eq!(column(&records, "status"), ["ok"; 4]);
        assert_eq!(column(&records, "modbus.subfunction"), ["3", "3", "-", "-"]);
    }
    let joined_late = dump_content(read.repeat(3), &["--input", "raw", "--protocol", "modbus-ascii"]);
    assert_eq!(column(&joined_late, "status")[2..], ["ok"; 4]);
}

#[test]
fn latency_runs_from_the_end_of_the_request_to_the_start_of_the_reply() {
    // Seven characters of 11 bits take 8.021 ms at 9600 baud.
    let records = dump_content(
        "1.000000 01 03 01 00 00 01 85 F6\n1.020000 01 03 02 6D 60 94 FC\n",
        &["-b", "9600", "-l", "8E1"],
    );
    assert_eq!(column(&records, "latency_ms"), ["-", "11.979"]);
}

#[test]
fn the_reply_to_a_change_of_delimiter_ends_in_the_old_one() {
    let ending = |message: &str, delimiter: u8| {
        let line = ascii(&hex(message));
        [&line[..line.len() - 1], &[delimiter]].concat()
    };
    let (to_bang, back) = (ending("64 08 0003 2100", b'\n'), ending("64 08 0003 0A00", b'!'));
    let lines = [to_bang.clone(), to_bang, back.clone(), back, ending("64 03 0001 0001", b'\n')];
    assert_eq!(column(&dump_content(lines.concat(), &["--input", "raw"]), "status"), ["ok"; 5]);
}

#[test]
fn a_diagnostic_echo_does_not_swallow_a_stray_zero() {
    let echo = spaced(&crate::support::modbus::rtu(&hex("01 08 0000 A537")));
    let records = dump_content(hex(&format!("{echo} {echo} 00 01 03 0000 000A C5CD")), &["--input", "raw"]);
    assert_eq!(records.iter().map(|record| bytes_of(record).len()).collect::<Vec<_>>(), [8, 8, 1, 8]);
}

#[test]
fn a_length_that_is_too_large_does_not_spoil_the_next_message() {
    let exchange = |id: u8, lengths: [u8; 2]| {
        let [request, reply] = lengths;
        format!(
            "TX: 00 0{id} 00 00 00 {request:02X} 01 03 00 00 00 01\nRX: 00 0{id} 00 00 00 {reply:02X} 01 03 02 00 07\n"
        )
    };
    let records = dump_content(
        [exchange(1, [6, 5]), exchange(2, [9, 5]), exchange(3, [6, 8]), exchange(4, [6, 5])].concat(),
        &[],
    );
    assert_eq!(column(&records, "reply_to"), ["-", "1", "-", "3", "-", "5", "-", "7"]);
    assert_eq!([2, 5].map(|index| note_codes(&records[index])), [["quirk"]; 2]);
}

#[test]
fn a_damaged_read_of_register_0_is_not_modbus_tcp() {
    let records = dump_reads("01 03 0000 0002 C40B | 01 03 0000 0002 C44B | 01 03 0000 0002 C40B", &[]);
    assert_eq!(column(&records, "protocol"), ["modbus-rtu"; 3]);
    assert_eq!(column(&records, "status"), ["ok", "bad-check", "ok"]);
}
