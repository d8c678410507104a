//! Modbus inside Solarman V5.

use crate::support::meters::solarman;
use crate::support::modbus::{read, rtu};
use crate::support::*;

fn exchange(reply: &[u8], options: &[&str]) -> Vec<serde_json::Value> {
    let request = solarman(0x45, 9, &rtu(&read(1, 3, 320, &[0; 2])[0]));
    let heartbeat = hex("A5 0100 1047 0907 01020304 00 72 15");
    let frames = [request, heartbeat, solarman(0x15, 9, reply)].concat();
    dump_content(frames, &[&["--input", "raw"], options].concat())
}

#[test]
fn a_device_map_works_through_the_wrapper() {
    // Some loggers add zeros to the frame.
    for padding in [&[][..], &[0, 0]] {
        let reply = [&rtu(&read(1, 3, 320, &[0x4148, 0])[1]), padding].concat();
        let records = exchange(&reply, &["--device", "senva-tg"]);
        assert_eq!(column(&records, "protocol"), ["solarman-v5"; 3]);
        assert_eq!(column(&records, "reply_to"), ["-", "-", "1"]);
        assert_eq!(records[1]["summary"], "Logger heartbeat");
        assert_eq!(records[2]["values"][0]["value"], 12.5);
    }
}

#[test]
fn an_error_in_place_of_the_reply_is_an_exception() {
    let records = exchange(&[5, 0], &[]);
    assert_eq!(column(&records[2..], "reply_to"), ["1"]);
    assert_eq!(
        (note_codes(&records[2]), column(&records[2..], "modbus.function")),
        (vec!["exception"], vec!["-".into()])
    );
}

#[test]
fn a_wrong_crc_in_a_good_wrapper_gives_no_values() {
    let records = exchange(&hex("01 03 04 4148 0000 0000"), &["--device", "senva-tg"]);
    assert_eq!((&records[2]["status"], records[2].get("values")), (&"bad-check".into(), None));
}
