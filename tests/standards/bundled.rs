//! The bundled plug-ins. The layouts are those of the makers' protocol sheets.

use crate::support::bundled::{daly, jbd, nmea0183, osdp, ydt1363};
use crate::support::*;
use crate::{faults, log_of, records_of, values};

const PACK: &str = "04 0CE4 0CE5 0CE6 0CE7 02 0BA5 0A79 FF38";

#[test]
fn a_battery_gives_what_makers_agree_on() {
    let ask = ydt1363("20 02 46 42", "02");
    let cells = ["Cell 1 = 3.3 V", "Cell 2 = 3.301 V", "Cell 3 = 3.302 V", "Cell 4 = 3.303 V"];
    let rest = [&cells[..], &["Temperature 1 = 25 °C", "Temperature 2 = -5 °C"]].concat();
    // Millivolts, tens of them, and what is neither.
    for (voltage, expected) in
        [("3396", Some("Voltage = 13.206 V")), ("0529", Some("Voltage = 13.21 V")), ("0084", None)]
    {
        let reply = ydt1363("20 02 46 00", &format!("00 02 {PACK} {voltage} 2710 02 4E20 0005"));
        let records = records_of(&[ask.clone(), reply.clone()]);
        assert_eq!(values(&records[1]), expected.into_iter().chain(rest.clone()).collect::<Vec<_>>());
        assert_eq!(column(&records, "station"), ["2"; 2]);
        assert_eq!(
            values(&records_of(std::slice::from_ref(&reply))[0]).len(),
            if expected.is_some() { 7 } else { 0 }
        );
        assert_eq!(values(&records_of(&[ydt1363("20 02 46 47", ""), reply])[1]), [""; 0]);
    }
    let two = ydt1363(
        "20 02 46 00",
        &format!("00 02 {0} {0}", format_args!("{PACK} 3396 FFFF 04 FFFF 0005 01D4C0 0186A0")),
    );
    assert_eq!(
        values(&records_of(&[ask, two])[1])[7..9],
        ["Pack 2 voltage = 13.206 V", "Pack 2 cell 1 = 3.3 V"]
    );
}

#[test]
fn code_90_is_a_command_or_an_error_by_its_turn() {
    let frames = [
        "25 01 46 90",
        "25 02 46 90",
        "25 02 46 00",
        "25 01 46 42",
        "25 01 46 90",
        "25 01 46 47",
        "25 01 46 04",
    ];
    let records = records_of(&frames.map(|head| ydt1363(head, "")));
    assert_eq!(column(&records, "reply_to").join(" "), "- - 2 - 4 - 6");
    assert_eq!(records.iter().filter(|record| note_codes(record) == ["exception"]).count(), 2);
}

#[test]
fn jbd_gives_its_pack_its_cells_and_its_protections() {
    let basic = |protection: &str, switches: &str| {
        jbd(
            [3, 0],
            &hex(&format!(
                "0529 FF38 1388 2710 000C 2C50 00000000 {protection} 20 32 {switches} 04 02 0BA5 0A79"
            )),
        )
    };
    let frames =
        [jbd([0xA5, 3], &[]), basic("0000", "03"), jbd([0xA5, 4], &[]), jbd([4, 0], &hex("0CE4 0CE5"))];
    let records = records_of(&frames);
    assert_eq!(
        values(&records[1]).join(", "),
        "Voltage = 13.21 V, Current = -2 A, Remaining capacity = 50 Ah, Nominal capacity = 100 Ah, \
         State of charge = 50 %, Cycles = 12, Charge switch = 1 (on), Discharge switch = 1 (on), Cells = 4, \
         Temperature 1 = 25 °C, Temperature 2 = -5 °C"
    );
    assert_eq!(values(&records[3]), ["Cell 1 = 3.3 V", "Cell 2 = 3.301 V"]);
    assert_eq!((column(&records, "reply_to").join(" "), faults(log_of(&frames))), ("- 1 - 3".into(), vec![]));

    let records = records_of(&[basic("0402", "81"), jbd([0x5A, 0xE1], &[0, 1]), jbd([0xE1, 0x80], &[])]);
    assert_eq!(values(&records[0])[1], "Current = -20 A");
    assert_eq!(
        column(records[0]["notes"].as_array().unwrap(), "text"),
        ["cell undervoltage", "short circuit"]
    );
    assert_eq!(note_codes(&records[2]), ["exception"]);
}

#[test]
fn daly_answers_one_request_with_several_frames() {
    let frames = [
        daly(0x40, 0x90, &[]),
        daly(1, 0x90, &hex("0210 0000 74CC 03BC")),
        daly(0x80, 0x95, &[]),
        daly(1, 0x95, &hex("01 0CFD 0CFE 0CFF")),
        daly(1, 0x95, &hex("02 0D00 0000 0000")),
        daly(0x40, 0x98, &[]),
        daly(1, 0x98, &[]),
    ];
    let records = records_of(&frames);
    assert_eq!(values(&records[1]), ["Voltage = 52.8 V", "Current = -10 A", "State of charge = 95.6 %"]);
    assert_eq!(values(&records[4]), ["Cell 4 = 3.328 V"]);
    assert_eq!(column(&records, "reply_to").join(" "), "- 1 - 3 3 - 6");
    assert_eq!(faults(log_of(&frames)), [""; 0]);
    assert_eq!(note_codes(&records_of(&[daly(1, 0x98, &[0, 4])])[0]), ["device-fault"]);
}

#[test]
fn nmea_sentences_give_positions_only_with_a_fix() {
    let sentences = [
        "$GNGGA,101530.00,3351.0000,S,15112.3000,E,1,09,0.9,25.4,M,22.0,M,,",
        "$GPRMC,101531,V,3351.0000,S,15112.3000,E,0.0,0.0,290224,,",
        "$WIMWV,045.0,R,12.5,N,A",
        "$SDDBT,,f,,M,,F",
        "$PGRMC,A,218.8,100",
    ];
    let raw = sentences.map(nmea0183).concat();
    for content in [raw.clone(), raw.into_iter().filter(|&byte| byte != b'\r').collect()] {
        let records = dump_content(content, &[]);
        assert_eq!(column(&records, "protocol"), ["nmea0183"; 5]);
        assert_eq!(
            records.iter().map(|record| values(record).join(", ")).collect::<Vec<_>>(),
            [
                "Latitude = -33.85 °, Longitude = 151.205 °, Altitude = 25.4 m, Satellites = 9, Fix quality = 1, \
                 HDOP = 0.9, Time = 10:15:30.00 UTC",
                "Time = 10:15:31 UTC, Date = 2024-02-29",
                "Apparent wind angle = 45 °, Apparent wind speed = 12.5 kn",
                "",
                "",
            ]
        );
    }
}

#[test]
fn other_text_with_the_same_first_sign_is_left_alone() {
    for text in ["$012\r\n!01400600\r\n", "$ABC,1,2,3\r\n", "~hello there\r"] {
        let records = dump_content(text.repeat(8), &["--input", "raw"]);
        assert!(column(&records, "protocol").iter().all(|protocol| protocol == "line"), "{text}");
    }
}

/// Facility 18 and card 13398 in the 26-bit format, with their parity bits.
const CARD: &str = "09 1A 2B 00";

fn reader_session() -> Vec<Vec<u8>> {
    let replies =
        [format!("50 00 01 1A00 {CARD}"), "53 00 04 31393733".into(), "41 03".into(), "48 01 00".into()];
    let exchange =
        |(reply, control): (&String, u8)| [osdp(2, control, &[0x60]), osdp(0x82, control, &hex(reply))];
    replies.iter().zip([5, 6, 3, 5]).flat_map(exchange).collect()
}

#[test]
fn osdp_names_its_messages_and_reads_what_is_not_encrypted() {
    let mut frames = reader_session();
    frames.push([vec![0xFF; 2], osdp(2, 0x0E, &hex("02 15 60 01020304"))].concat());
    frames.push(osdp(0x82, 0x0E, &[hex("02 18 50"), vec![7; 20]].concat()));
    let mut records = records_of(&frames);
    assert_eq!(records.remove(8)["summary"], "Filler: FF FF");
    assert_eq!(
        values(&records[1]),
        ["Card = 091A2B00", "Card bits = 26", "Facility = 18", "Card number = 13398"]
    );
    assert_eq!(
        column(&records[3..], "summary"),
        [
            "Keys (osdp_KEYPAD): Keys = 1973",
            "Poll (osdp_POLL)",
            "Refused (osdp_NAK): unknown command",
            "Poll (osdp_POLL)",
            "Local status (osdp_LSTATR): Tamper = 1, Power failure = 0",
            "Poll (osdp_POLL)",
            "Card (osdp_RAW), encrypted",
        ]
    );
    assert_eq!(column(&records, "station"), ["2"; 10]);
    let mut faults = faults(log_of(&frames));
    faults.sort();
    assert_eq!(faults, ["device-fault", "exception"]);
}

#[test]
fn a_redacted_report_holds_no_card_or_pin_even_from_damaged_frames() {
    use base64::Engine;
    let mut frames = reader_session();
    let card = frames[1].clone();
    let (mut flipped, headless) = (card.clone(), card[4..].to_vec());
    flipped[6] = 0x48;
    for damaged in [flipped, headless, card[..card.len() - 1].to_vec()] {
        frames.extend([frames[0].clone(), damaged, frames[4].clone(), frames[5].clone()]);
    }
    frames.insert(0, card[4..].to_vec());
    let folder = Scratch::new();
    let (input, page) = (folder.file("door.log", log_of(&frames)), folder.path("page.html"));
    let secrets = [hex(CARD)[..3].to_vec(), b"1973".to_vec(), card[card.len() - 3..].to_vec()];
    for is_redacted in [false, true] {
        stdout_of(
            bustap()
                .arg("report")
                .arg(&input)
                .arg("-o")
                .arg(&page)
                .arg("--force")
                .args(is_redacted.then_some("--redact")),
        );
        let html = std::fs::read_to_string(&page).unwrap();
        let (before, rest) = html.split_once("base64,").unwrap();
        let (encoded, after) = rest.split_once('"').unwrap();
        let capture = base64::engine::general_purpose::STANDARD.decode(encoded).unwrap();
        let bytes: Vec<_> = dump_content(capture, &[]).iter().flat_map(bytes_of).collect();
        for secret in &secrets {
            assert_eq!(bytes.windows(secret.len()).any(|part| part == secret), !is_redacted, "{secret:02X?}");
        }
        for text in ["091A2B", "13398", "Keys = 1973"] {
            assert_eq!(before.contains(text) || after.contains(text), !is_redacted, "{text}");
        }
        assert!(html.contains("unknown command"));
    }
}

#[test]
fn a_changed_copy_of_a_bundled_file_takes_its_place_under_any_id() {
    let text =
        stdout_of(bustap().args(["dissectors", "jbd", "--format", "toml"])).replace("Read name", "Who?");
    let folder = Scratch::new();
    for id in ["jbd", "mine", "dnp3"] {
        let file = folder.file("copy.toml", text.replace("id = \"jbd\"", &format!("id = \"{id}\"")));
        let records = dump_content(log_of(&[jbd([0xA5, 5], &[])]), &["--dissector", file.to_str().unwrap()]);
        assert_eq!((&records[0]["protocol"], &records[0]["summary"]), (&id.into(), &"Who?".into()));
    }
}

#[test]
fn every_bundled_file_loads_as_a_plug_in() {
    let files = std::fs::read_dir(project("dissectors/plugins")).unwrap().map(|entry| entry.unwrap().path());
    stdout_of(bustap().arg("dissectors").args(files.flat_map(|file| ["--dissector".into(), file])));
}

#[test]
fn no_good_frame_makes_a_bundled_script_fail() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut frames = Vec::new();
    for round in 0..60 {
        let data: Vec<_> =
            (0..rng.usize(..34)).map(|_| [0, 1, 2, 11, 26, rng.u8(..)][rng.usize(..6)]).collect();
        let digits: String = data.iter().map(|byte| format!("{byte:02X}")).collect();
        let words: Vec<_> = data
            .iter()
            .take(12)
            .map(|byte| ["", "A", "T", "N", "1e999", "-4.5", "x"][usize::from(byte % 7)])
            .collect();
        let sentence = ["GGA", "RMC", "GLL", "VTG", "GSA", "GSV", "ZDA", "HDG", "MWV", "ROT"][round % 10];
        frames.extend([
            ydt1363(["20 01 46 42", "20 01 46 51"][round % 2], ""),
            ydt1363("20 01 46 00", &digits),
            jbd([3 + round as u8 % 3, 0], &data),
            daly(1, 0x90 + round as u8 % 9, &data[..data.len().min(8)]),
            nmea0183(&format!("$GP{sentence},{}", words.join(","))),
            osdp(
                0x81,
                4,
                &[&[[0x41, 0x45, 0x48, 0x49, 0x50, 0x51, 0x53, 0x54][round % 8]], &data[..]].concat(),
            ),
            osdp(0x81, 12, &data),
        ]);
    }
    let records = records_of(&frames);
    let failures: Vec<_> =
        records.iter().filter(|record| note_codes(record).contains(&"script-error")).collect();
    assert_eq!((records.len(), failures), (frames.len(), vec![]));
}
