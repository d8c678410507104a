//! WEGTP, with the examples of the SCA06 manual.

use serde_json::json;

use crate::modbus::assert_fields;
use crate::support::traffic::{wegtp_reply, wegtp_request};
use crate::support::*;

fn records_of(frames: &[Vec<u8>]) -> Vec<serde_json::Value> {
    dump_content(frames.concat(), &["--input", "raw"])
}

#[test]
fn the_examples_of_the_manual_decode() {
    let records = dump_reads(
        "02 41 3C 02 00 02 00 06 03 7A | 41 04 B0 00 01 F4 | 02 41 3E 01 00 CA 00 04 03 B1 | 41 06",
        &[],
    );
    let summaries = [
        "Read P0002, P0006",
        "Read P0002 = 1200, P0006 = 1",
        "Write to EEPROM P0202 = 4",
        "Write to EEPROM P0202: ACK",
    ];
    assert_eq!(column(&records, "summary"), summaries);
    assert_eq!(column(&records, "reply_to"), ["-", "1", "-", "3"]);
    assert_eq!(column(&records, "station"), ["1"; 4]);
    assert_fields(&records[2], json!({"wegtp.eeprom": true, "wegtp.parameters": [202], "wegtp.values": [4]}));
    assert_eq!(note_codes(&records[2]), ["non-volatile-write"]);
}

#[test]
fn a_nak_is_told_from_a_value_that_begins_like_one() {
    let read = wegtp_request(1, b'<', &[2, 6]);
    let records = records_of(&[
        read.clone(),
        hex("41 15"),
        read.clone(),
        wegtp_reply(1, &[0x1502, 0x0603]),
        read,
        hex("41 15"),
    ]);
    assert_eq!(column(&records, "wegtp.accepted"), ["-", "false", "-", "-", "-", "false"]);
    assert_eq!(note_codes(&records[1]), ["exception"]);
}

#[test]
fn any_drive_answers_address_0_and_none_address_31() {
    let records = records_of(&[
        wegtp_request(31, b'=', &[121, 2000]),
        wegtp_request(0, b'<', &[8]),
        wegtp_reply(7, &[1]),
    ]);
    assert_eq!(column(&records, "reply_to"), ["-", "-", "2"]);
    assert_eq!(records[0]["summary"], "Write P0121 = 2000 (all drives)");
}

#[test]
fn the_reply_to_a_damaged_request_is_recovered() {
    let (read, reply) = (wegtp_request(1, b'<', &[2, 6]), wegtp_reply(1, &[1200, 1]));
    let mut damaged = read.clone();
    damaged[5] ^= 0x10;
    let records = records_of(&[read.clone(), reply.clone(), damaged, reply, read]);
    assert_eq!(column(&records, "status"), ["ok", "ok", "bad-check", "ok", "ok"]);
    assert_fields(&records[3], json!({"wegtp.parameters": [2, 6], "wegtp.values": [1200, 1]}));
    assert_eq!(note_codes(&records[3]), ["recovered"]);
}

#[test]
fn values_that_begin_like_a_shorter_reply_stay_whole_behind_a_stall() {
    use crate::support::traffic::{wegtp_reply, wegtp_request};

    let request = spaced(&wegtp_request(1, b'<', &[1, 2, 3]));
    for values in
        [[0x1541, 0x1541, 0x0641], [0x0641, 0x1528, 0x0641], [0x15FF, 0, 3], [0x89DD, 0x4115, 0x0641]]
    {
        let reply = wegtp_reply(1, &values);
        for (early, late) in (1..reply.len()).map(|at| reply.split_at(at)) {
            let log = format!("1.0 {request}\n1.02 {}\n1.4 {} {request}\n", spaced(early), spaced(late));
            let records = dump_content(log, &["--baud", "9600"]);
            assert_eq!((records.len(), bytes_of(&records[1])), (3, reply.clone()), "{early:02X?}");
        }
    }
}
