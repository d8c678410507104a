//! The ways to cut frames and to pair them.

use bustap::dissectors::plugin::Plugin;
use bustap::dissectors::{Frame, Offers, Protocol, Role, Stamp, Status, Tree, Window};
use serde_json::Value;

use crate::support::bus::{Adapter, Bus};
use crate::support::modbus::{any_exchange, rtu};
use crate::support::{bytes_of, column, hex, note_codes, project};
use crate::{decode, example, log_of, plugin, stx};

const SHAPES: [(&str, [&str; 3]); 11] = [
    ("end = 'LF'", ["61 0A", "62 63 0A", "64 0A"]),
    ("start = 'STX'\nend = 'ETX'", ["02 61 03", "02 03", "02 62 63 03"]),
    ("start = 'A5'\nsize = 3", ["A5 A5 01", "A5 02 A5", "A5 03 04"]),
    ("length = { at = 0, add = 1 }", ["02 07 08", "01 09", "03 01 02 03"]),
    (
        "start = 'A5'\nlength = { at = 1, sizes = { 1 = 3, 0x10 = 4 } }",
        ["A5 01 A5", "A5 10 01 02", "A5 01 04"],
    ),
    (
        "end = 'C0'\nescape = { byte = 'DB', codes = { DC = 'C0', DD = 'DB' } }\nchecksum = { type = 'sum', add = 1 }",
        ["DB DC 01 C2 C0", "DB DD 02 DE C0", "BE 01 DB DC C0"],
    ),
    (
        "start = '>'\nend = 'CR'\nchecksum = { type = 'lrc:hex', from = 1, over = 'hex' }",
        ["3E 30 31 46 46 0D", "3E 31 30 30 32 45 45 0D", "3E 38 30 38 30 0D"],
    ),
    ("gap = true", ["01 02 03", "04 05", "06 07 08"]),
    // An end marker as data, and as the checksum.
    (
        "start = 'STX'\nend = 'ETX'\nchecksum = { type = 'sum', from = 1 }",
        ["02 01 02 03 03", "02 09 05 03 04 15 03", "02 07 07 03"],
    ),
    (
        "start = '~'\nend = '~'\nescape = { byte = '7D', xor = 0x20 }\nchecksum = { type = 'xor', from = 1 }",
        ["7E 7D 5E 01 7F 7E", "7E 7C 01 7D 5D 7E", "7E 05 05 7E"],
    ),
    (
        "start = '$'\nend = 'CR LF'\nchecksum = { type = 'xor:hex', from = 1, to = -5 }",
        ["24 41 2A 34 31 0D 0A", "24 41 42 2A 30 33 0D 0A", "24 4A 2A 34 61 0D 0A"],
    ),
];

fn good_frames(records: &[Value]) -> Vec<Vec<u8>> {
    records
        .iter()
        .filter(|record| record["status"] == "ok" && record["protocol"] == "x")
        .map(bytes_of)
        .collect()
}

#[test]
fn every_kind_of_framing_is_detected_unaided() {
    for (shape, frames) in SHAPES {
        let (file, frames) = (plugin(&format!("[[frame]]\n{shape}")), frames.map(hex));
        assert_eq!(good_frames(&decode(&file, log_of(&frames), &[])), frames, "{shape}");
        if !shape.contains("gap") {
            assert_eq!(
                good_frames(&decode(&file, frames.concat(), &["--input", "raw"])),
                frames,
                "{shape}, raw"
            );
        }
    }
}

#[test]
fn filler_is_no_damage_and_leaves_a_start_of_the_same_byte() {
    let file =
        plugin("filler = 'FF'\n[[frame]]\nstart = 'FF 02'\nsize = 4\nchecksum = { type = 'xor', from = 2 }");
    let records = decode(&file, hex("FF020707 FFFFFF FF020808 FF FF020909"), &["--input", "raw"]);
    assert_eq!(column(&records, "hex"), ["FF020707", "FFFFFF", "FF020808", "FF", "FF020909"]);
    assert_eq!(records[1]["summary"], "Filler: FF FF FF");
}

#[test]
fn a_long_checksum_ends_frames_whose_gaps_are_hidden() {
    let frames = [rtu(b"\xFA\xFBfirst"), rtu(b"\xFA\xFBthe second"), rtu(b"\xFA\xFB3")];
    let file = plugin("[[frame]]\ngap = true\nchecksum = { type = 'crc16-modbus' }");
    assert_eq!(good_frames(&decode(&file, frames.concat(), &["--input", "raw", "--protocol", "x"])), frames);
}

#[test]
fn plug_ins_leave_modbus_alone() {
    let mut bus = Bus::new(19200, 3);
    for _ in 0..100 {
        let [request, reply] = any_exchange(&mut bus.rng);
        bus.exchange(&rtu(&request), &rtu(&reply));
    }
    let weak = SHAPES.map(|(shape, _)| plugin(&format!("[[frame]]\n{shape}")));
    for file in ["pfeiffer.toml", "scale.toml"].map(example).iter().chain(&weak) {
        assert_eq!(
            column(&decode(file, bus.log(Adapter::USB), &[]), "protocol"),
            ["modbus-rtu"; 200],
            "{file}"
        );
    }
}

#[test]
fn damage_is_named_and_gives_no_value() {
    let (poll, mut wrong) = (stx("01W"), stx("01wS+01250"));
    wrong[8] ^= 1;
    let frames =
        [&poll, &stx("01wS+01250"), &poll, &wrong, &poll, &wrong[..6].to_vec(), &poll, &stx("0?W"), &poll];
    let records = decode(&example("scale.toml"), log_of(&frames), &["--filter", "status != ok"]);
    assert_eq!(column(&records, "status"), ["bad-check", "truncated", "malformed"]);
    assert_eq!(column(&records, "values"), ["-"; 3]);
    assert_eq!(column(&records, "reply_to")[..2], ["3", "5"]);
    assert_eq!(records[2]["notes"][0]["text"], "address is not a number: 0?");
}

#[test]
fn retries_and_late_replies_are_told() {
    let frames = ["01W", "01W", "02W", "01wS+1", "02wS+2", "03wS+3"].map(stx);
    let records = decode(&example("scale.toml"), log_of(&frames), &[]);
    assert_eq!(column(&records, "reply_to"), ["-", "-", "-", "2", "3", "-"]);
    assert_eq!([note_codes(&records[1]), note_codes(&records[3])], [["retry"], ["late-reply"]]);
}

#[test]
fn any_bytes_are_decoded_within_their_frame() {
    let frozen = std::fs::read_to_string(project("tests/compat/dissector-v1.toml")).unwrap();
    let files = SHAPES.map(|(shape, _)| {
        plugin(&format!(
            "[[frame]]\n{shape}\n[fields]\na = {{ at = -2 }}\nb = {{ type = 'bytes', size = 'a' }}"
        ))
    });
    let mut rng = fastrand::Rng::with_seed(1);
    for file in
        files.into_iter().chain(["pfeiffer.toml", "scale.toml", "weather.toml"].map(example)).chain([frozen])
    {
        let protocol = Plugin::parse(&file).unwrap();
        let mut conversation = protocol.conversation();
        for _ in 0..1000 {
            let alphabet = b"\x00\x01\x02\x03\x10\x10\r\n01$W~}\x81\xA5\xAA\x55\xFF";
            let bytes: Vec<_> =
                (0..rng.usize(1..14)).map(|_| alphabet[rng.usize(..alphabet.len())]).collect();
            let (window, mut offers, mut tree) = (Window::new(&bytes), Offers::default(), Tree::default());
            conversation.probe(&window, &mut offers);
            let mut candidates = offers.complete().iter().copied().chain(conversation.salvage(&window));
            assert!(
                candidates.all(|candidate| (1..=bytes.len()).contains(&candidate.len)),
                "{bytes:02X?}\n{file}"
            );
            let frame = Frame::new(
                &bytes,
                Status::ALL[rng.usize(..4)],
                [Role::Request, Role::Response][rng.usize(..2)],
            );
            protocol.fields(&frame.placed(&conversation.track(&frame, &window, Stamp::default())), &mut tree);
            assert!(
                tree.fields().iter().all(|field| bytes.get(field.span.clone()).is_some()),
                "{bytes:02X?}\n{file}"
            );
        }
    }
}
