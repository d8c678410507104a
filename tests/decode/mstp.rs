//! BACnet MS/TP, with frames that Wireshark accepts.

use serde_json::json;

use crate::modbus::assert_fields;
use crate::support::traffic::{mstp, read_property};
use crate::support::*;

const READ_PROPERTY: &str = "55 ff 05 03 01 00 0d 98  01 04 00 05 01 0c 0c 00 00 00 01 19 55  f3 89";
const SAME_EXTENDED: &str =
    "55 ff 20 03 01 00 11 05  56 54 51 50 50 54 59 59 54 54 51 54 4c 00  50 d7 b3 e0 0c";

/// One frame for each service that is decoded, and for each kind of refusal.
pub fn services() -> Vec<u8> {
    let [read, value] = read_property(7, 1, 35.5);
    let frames = [
        hex("55 ff 06 ff 01 00 08 85  01 20 ff ff 00 ff 10 08  15 b6"),
        mstp(6, 255, 3, &hex("01 20 FFFF 00 FF 10 00 C4 02 01 E2 40 22 01 E0 91 03 22 02 99")),
        mstp(5, 3, 1, &read),
        mstp(6, 1, 3, &value),
        mstp(5, 3, 1, &hex("01 04 00 03 08 0F 0C 00 80 00 02 19 55 3E 44 41 AC 00 00 3F 49 08")),
        mstp(6, 1, 3, &hex("01 00 20 08 0F")),
        mstp(5, 3, 1, &hex("01 04 00 03 09 0C 0C 00 00 00 63 19 4D")),
        mstp(6, 1, 3, &hex("01 00 50 09 0C 91 01 91 1F")),
        mstp(5, 3, 1, &hex("01 04 00 03 0A 14 09 00")),
        mstp(6, 1, 3, &hex("01 00 60 0A 09")),
        hex(SAME_EXTENDED),
    ];
    frames.concat()
}

#[test]
fn the_services_are_put_in_words() {
    let records = dump_content(services(), &[]);
    let summaries = [
        "Who-Is, from 1 to all",
        "I-Am device 123456, vendor 665, from 3 to all",
        "ReadProperty analog-input 1 present-value, from 1 to 3",
        "ReadProperty analog-input 1 present-value = 35.5, from 3 to 1",
        "WriteProperty analog-value 2 present-value = 21.5 at priority 8, from 1 to 3",
        "WriteProperty: done, from 3 to 1",
        "ReadProperty analog-input 99 object-name, from 1 to 3",
        "ReadProperty: error unknown-object (object), from 3 to 1",
        "ReinitializeDevice, from 1 to 3",
        "Reject: unrecognized-service, from 3 to 1",
        "ReadProperty analog-input 1 present-value, from 1 to 3",
    ];
    assert_eq!(column(&records, "summary"), summaries);
    assert_eq!(records[3]["values"], json!([{"name": "analog-input 1 present-value", "value": 35.5}]));
    assert_eq!(note_codes(&records[7]), ["exception"]);
}

#[test]
fn both_kinds_of_data_crc_are_checked() {
    for frame in [READ_PROPERTY, SAME_EXTENDED] {
        let mut damaged = hex(frame);
        damaged[12] ^= 2;
        let records = dump_reads(&format!("{frame} | {} | 55 ff 00 10 05 00 00 8c", spaced(&damaged)), &[]);
        assert_eq!(column(&records, "status"), ["ok", "bad-check", "ok"]);
        assert_fields(
            &records[0],
            json!({"mstp.destination": 3, "bacnet.invoke_id": 1, "bacnet.property": 85}),
        );
    }
}

#[test]
fn a_pad_byte_is_its_own_record_and_no_fault() {
    let records = dump_reads(&format!("{READ_PROPERTY} FF | 55 ff 00 10 05 00 00 8c FF"), &[]);
    assert_eq!(column(&records, "summary")[1..], ["Pad byte", "Token from 5 to 16", "Pad byte"]);
}

#[test]
fn a_postponed_reply_finds_its_request() {
    let [read, value] = read_property(7, 1, 1.0);
    let frames = [
        mstp(5, 3, 1, &read),
        mstp(7, 1, 3, &[]),
        mstp(0, 3, 1, &[]),
        mstp(6, 1, 3, &value),
        mstp(1, 4, 3, &[]),
        mstp(2, 3, 4, &[]),
    ];
    assert_eq!(column(&dump_content(frames.concat(), &[]), "reply_to"), ["-", "1", "-", "1", "-", "5"]);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_agrees_with_our_decode_of_our_capture() {
    let folder = Scratch::new();
    let saved = folder.path("mstp.pcapng");
    let records = dump_content(
        [services(), hex("FF 55 ff 00 10 05 00 00 8c")].concat(),
        &["-w", saved.to_str().unwrap()],
    );
    let names = [
        ("mstp.frame_type", "mstp.type"),
        ("mstp.src", "mstp.source"),
        ("mstp.dst", "mstp.destination"),
        ("bacapp.type", "bacnet.apdu_type"),
        ("bacapp.invoke_id", "bacnet.invoke_id"),
        ("bacapp.objectType", "bacnet.object_type"),
        ("bacapp.instance_number", "bacnet.instance"),
        ("bacapp.property_identifier", "bacnet.property"),
        ("bacapp.present_value.real", "bacnet.value"),
        ("bacapp.error_code", "bacnet.error_code"),
        ("bacapp.vendor_identifier", "bacnet.vendor"),
        ("_ws.malformed", "no.such"),
    ];
    let packets = tshark_fields(&saved, &names.map(|(theirs, _)| theirs));
    for (index, (theirs, ours)) in names.into_iter().enumerate() {
        let seen: Vec<_> = packets
            .iter()
            .map(|packet| if packet[index].is_empty() { "-" } else { &packet[index] })
            .collect();
        assert_eq!(seen, column(&records, ours), "{theirs}");
    }
}

/// The examples of the standard's annex F, as Wireshark reads them too.
#[test]
fn several_properties_in_one_message_are_values() {
    let frames = [
        mstp(5, 3, 1, &hex("01 04 00 04 F1 0E 0C 00000010 1E 09 55 09 67 1F 0C 00000032 1E 09 55 1F")),
        mstp(
            6,
            1,
            3,
            &hex("01 00 30 F1 0E 0C 00000010 1E 29 55 4E 44 4290999A 4F 29 67 4E 91 00 4F 1F
                            0C 00000032 1E 29 55 5E 91 01 91 1F 5F 1F"),
        ),
        mstp(
            6,
            1,
            3,
            &hex("01 00 10 02 09 12 1C 02000004 2C 0000000A 39 00 4E 09 55 2E 44 42820000 2F
                            09 6F 2E 82 04 00 2F 4F"),
        ),
    ];
    let records = dump_content(frames.concat(), &[]);
    assert_eq!(column(&records, "bacnet.instance"), ["[16,16,50]", "[16,16,50]", "[10,10]"]);
    let read = ["analog-input 16 present-value = 72.3", "analog-input 16 reliability = 0"];
    assert_eq!(crate::mbus::values(&records[1]), read);
    assert!(
        records[1]["summary"].as_str().unwrap().contains("analog-input 50 present-value: unknown-object")
    );
    assert_eq!(records[2]["values"][0]["value"], 65.0);
    assert_eq!(records[2]["values"][1], json!({"name": "analog-input 10 status-flags", "value": "0000"}));
}

#[test]
fn open_parts_of_a_date_are_shown_as_open() {
    let value = |tag: &str| {
        let frame = mstp(6, 1, 3, &hex(&format!("01 00 30 01 0C 0C 02000001 19 38 3E {tag} 3F")));
        dump_content(frame, &[])[0]["values"][0]["value"].clone()
    };
    let tags = ["A4 FFFFFFFF", "A4 FF0C19FF", "A4 7C0E2005", "A4 5B011804", "B4 11FFFFFF"];
    assert_eq!(tags.map(value), ["any date", "*-12-25", "2024-even-last", "1991-01-24", "17:*:*.*"]);
}
