//! DNP3. The objects are laid out as IEEE 1815 has them; `outside.rs` has tshark read the same bytes.

use crate::build::{CLIENT, Capture, SERVER, Talk};
use crate::support::telecontrol::{MASTER, dnp3, dnp3_frame};
use crate::support::*;
use crate::{faults, log_of, records_of, values};

/// 2021-01-01 00:00:00.000, in milliseconds since 1970.
const NEW_YEAR: &str = "00 70 3E BB 76 01";

fn frames(messages: &[&str]) -> Vec<Vec<u8>> {
    messages.iter().flat_map(|message| dnp3(10, &hex(&message.replace("TIME", NEW_YEAR)))).collect()
}

/// A session with objects of every layout.
pub fn session() -> Vec<Vec<u8>> {
    let mut session = frames(&[
        "C0 01 3C0206 3C0306 3C0406 3C0106",
        "C0 81 0000 010100 0309 45  010200 0001 81 21  030100 0002 39  0A0200 0505 81",
        "C1 01 1E0000 0003 140006",
        "C1 81 0000 1E0100 0000 01 FFFFFFFF  1E0200 0101 21 FF7F  1E0300 0202 A0860100  1E0400 0303 18FC
         1E0501 0401 0401 01 CDCCAA41  140100 0000 01 FFFFFFFF  140600 0101 3930  150100 0000 00 07000000",
        "F2 82 0000 020228 0100 0201 81 TIME  330107 01 TIME  020317 01 07 01 E803  200717 01 09 01 0000C0BF TIME
         160517 01 02 01 2A000000 TIME",
        "D2 00",
        "C2 03 0C0128 0100 0500 41 01 E8030000 00000000 00",
        "C2 81 0000 0C0128 0100 0500 41 01 E8030000 00000000 00",
        "C3 05 290217 01 03 F6FF 00  290317 01 04 00002041 00",
        "C3 81 0000 290217 01 03 F6FF 00  290317 01 04 00002041 00",
        "C4 02 320107 01 TIME",
        "C4 81 0000",
        "C5 01 1E0206",
    ]);
    session.extend(dnp3(10, &long_response()));
    session
}

/// 300 analog inputs, each holding its index, which take four frames.
fn long_response() -> Vec<u8> {
    let points = (0..300u16).flat_map(|index| [[1].as_slice(), &index.to_le_bytes()].concat());
    hex("C5 81 0000 1E0201 0000 2B01").into_iter().chain(points).collect()
}

#[test]
fn objects_of_every_layout_give_their_values() {
    let records = records_of(&session());
    let states = values(&records[1]);
    assert_eq!(
        [&states[..3], &states[6..]].concat(),
        [
            "Binary input 3 = 1 (on)",
            "Binary input 4 = 0 (off)",
            "Binary input 5 = 1 (on)",
            "Binary input 9 = 1 (on)",
            "Binary input 0 = 1 (on)",
            "Binary input 1 = 0 (off, chatter)",
            "Double-bit input 0 = 1 (off)",
            "Double-bit input 1 = 2 (on)",
            "Double-bit input 2 = 3 (indeterminate)",
            "Binary output 5 = 1 (on)",
        ]
    );
    assert_eq!(
        values(&records[3]),
        [
            "Analog input 0 = -1",
            "Analog input 1 = 32767 (over range)",
            "Analog input 2 = 100000",
            "Analog input 3 = -1000",
            "Analog input 260 = 21.35",
            "Counter 0 = 4294967295",
            "Counter 1 = 12345",
            "Frozen counter 0 = 7 (offline)",
        ]
    );
    assert_eq!(
        values(&records[4])[..3],
        ["Binary input 258 = 1 (on)", "Binary input 7 = 0 (off)", "Analog input 9 = -1.5"]
    );
    assert!(column(&records, "dnp3.time")[4].contains("2021-01-01 00:00:00.000, 2021-01-01 00:00:01.000"));
    assert_eq!(values(&records[6]), ["Binary command 5 = 65 (close, 1 × 1000 ms on and 0 ms off)"]);
    assert_eq!(values(&records[8])[0], "Analog command 3 = -10");
    assert_eq!(values(&records[10]), ["Time = 2021-01-01 00:00:00.000"]);
    assert_eq!(column(&records[..3], "summary")[2], "Read Analog input 0-3, Counter (all)");
    assert!(records.iter().all(|record| note_codes(record).is_empty()));
}

#[test]
fn the_same_frames_are_found_and_paired_on_a_line_on_tcp_and_on_udp() {
    let side = |frame: &[u8]| if frame[3] & 0x80 != 0 { CLIENT } else { SERVER };
    let (mut home, mut elsewhere, session) = (Talk::on_port(20_000), Talk::on_port(4001), session());
    let mut segments = Vec::new();
    for frame in &session {
        segments.extend(frame.chunks(100).map(|part| home.send(side(frame), part)));
    }
    let datagrams: Vec<_> = session.iter().map(|frame| home.datagram(side(frame), frame)).collect();
    let overheard: Vec<_> = session.iter().map(|frame| elsewhere.send(side(frame), frame)).collect();
    let captures =
        [segments, datagrams, overheard].map(|packets| (Capture::of(&packets).pcap(), "192.0.2.7/10"));
    for (content, station) in captures.into_iter().chain([(log_of(&session).into_bytes(), "10")]) {
        let records = dump_content(&content, &[]);
        assert_eq!(records.iter().map(bytes_of).collect::<Vec<_>>(), session);
        assert_eq!(column(&records, "station"), vec![station; session.len()]);
        assert_eq!(column(&records, "reply_to").join(" "), "- 1 - 3 - - - 7 - 9 - 11 - 13 13 13 13");
        assert_eq!(faults(content), [""; 0]);
    }
}

#[test]
fn a_message_of_several_frames_has_its_values_in_the_last() {
    let mut pieces = dnp3(10, &long_response());
    // The link layer repeats one, and another station speaks in between.
    pieces.insert(1, pieces[1].clone());
    pieces.insert(3, dnp3(11, &hex("F0 82 0000")).remove(0));
    let counts =
        |pieces: &[Vec<u8>]| -> Vec<_> { records_of(pieces).iter().map(|it| values(it).len()).collect() };
    assert_eq!(counts(&pieces), [0, 0, 0, 0, 0, 300]);
    let expected: Vec<_> = (0..300).map(|index| format!("Analog input {index} = {index}")).collect();
    assert_eq!(values(&records_of(&pieces)[5]), expected);

    pieces.remove(4);
    assert_eq!(counts(&pieces), [0; 5]);
    assert_eq!(note_codes(&records_of(&pieces)[4]), ["quirk"]);
}

#[test]
fn a_damaged_block_is_named_and_gives_no_values() {
    let mut session = session();
    session[3][30] ^= 4;
    let records = records_of(&session);
    assert_eq!(column(&records[2..5], "status"), ["ok", "bad-check", "ok"]);
    assert!(records[3]["notes"][0]["text"].as_str().unwrap().starts_with("block CRC received"));
    assert_eq!((values(&records[3]).len(), &records[3]["reply_to"]), (0, &3.into()));
}

#[test]
fn indications_and_refused_commands_become_notes_and_findings() {
    let session = frames(&[
        "C0 01 630106",
        "C0 81 9002",
        "C1 04 0C0117 01 05 03 01 00000000 00000000 00",
        "C1 81 4000 0C0117 01 05 03 01 00000000 00000000 02",
    ]);
    let records = records_of(&session);
    let texts = |index: usize| column(records[index]["notes"].as_array().unwrap(), "text");
    assert_eq!(texts(1), ["object unknown", "device restart, need time"]);
    assert_eq!(texts(3), ["device trouble", "Binary command 5 = 3 (latch on, not selected)"]);
    assert_eq!(values(&records[3]), [""; 0]);
    let mut faults = faults(log_of(&session));
    faults.sort();
    assert_eq!(faults, ["device-fault", "exception"]);
}

#[test]
fn what_comes_between_a_request_and_its_response_does_not_part_them() {
    let confirmed = |message: &str| dnp3_frame(0xF3, 10, MASTER, &hex(message));
    let mut session = Vec::new();
    for sequence in 0..8 {
        session.extend([confirmed(&format!("C0 C{sequence} 01 3C0106")), dnp3_frame(0x00, MASTER, 10, &[])]);
        session.extend(frames(&["F9 82 0000", "D9 00", &format!("C{sequence} 81 0000")]));
        session.extend([dnp3(0xFFFF, &hex("C9 02 500100 0707 00")), frames(&["CA 08 140006"])].concat());
    }
    assert_eq!(column(&records_of(&session)[..7], "reply_to"), ["-", "1", "-", "-", "1", "-", "-"]);
    assert_eq!(faults(log_of(&session)), [""; 0]);
}

#[test]
fn any_outstation_answers_the_self_address() {
    let session = [dnp3_frame(0xC9, 0xFFFC, MASTER, &[]), dnp3_frame(0x0B, MASTER, 10, &[])];
    assert_eq!(column(&records_of(&session), "reply_to"), ["-", "1"]);
}

#[test]
fn a_silent_outstation_is_found() {
    let mut session = session();
    session.extend((0..6).flat_map(|sequence| dnp3(11, &[0xC0 + sequence, 1, 60, 1, 6])));
    assert_eq!(faults(log_of(&session)), ["silent-station"]);
}

#[test]
fn a_double_bit_event_has_its_state_in_its_flags() {
    let records = records_of(&frames(&["F0 82 0000 040117 02 01 81 02 44"]));
    assert_eq!(
        values(&records[0]),
        ["Double-bit input 1 = 2 (on)", "Double-bit input 2 = 1 (off, offline, communication lost)"]
    );
}

#[test]
fn decoding_stops_at_an_object_of_unknown_size() {
    let records = records_of(&frames(&["C0 81 0000 1E0400 0000 0700  630100 0000 1E0400 0101 0900"]));
    assert_eq!(values(&records[0]), ["Analog input 0 = 7"]);
    assert_eq!(note_codes(&records[0]), ["quirk"]);
}

#[test]
fn any_message_in_good_frames_is_decoded_without_a_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    let known: Vec<_> = session()
        .iter()
        .map(|frame| frame[10..].chunks(18).flat_map(|it| it[..it.len() - 2].to_vec()).collect::<Vec<_>>())
        .collect();
    let mutate = |_| {
        let mut data = known[rng.usize(..known.len())].clone();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..data.len());
            data[at] = [0, 0xFF, 0x5B, 0x39, 0x02, 0x69, rng.u8(..)][rng.usize(..7)];
        }
        dnp3_frame(0x44, MASTER, 10, &data[..if rng.bool() { data.len() } else { rng.usize(..data.len()) }])
    };
    let frames: Vec<_> = (0..1500).map(mutate).collect();
    assert_eq!(column(&records_of(&frames), "status"), ["ok"; 1500]);
    stdout_of(bustap().args(["dump", "-v"]).arg(Scratch::new().file("input", log_of(&frames))));
}
