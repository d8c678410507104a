//! M-Bus. The codes and the worked example are those of "The M-Bus: A Documentation", chapters 6 and 8.

use regex::Regex;
use serde_json::{Value, json};

use crate::support::meters::{long_frame, mbus_reply, short_frame};
use crate::support::*;

pub fn values(record: &Value) -> Vec<String> {
    let show = |value: &Value| {
        let text = |key: &str| value[key].as_str().map_or(value[key].to_string(), String::from);
        format!("{} = {} {}", text("name"), text("value"), value["unit"].as_str().unwrap_or_default())
            .trim_end()
            .into()
    };
    record["values"].as_array().into_iter().flatten().map(show).collect()
}

fn values_of(records: &str) -> Vec<String> {
    values(&dump_content(mbus_reply(2, &hex(records)), &["--input", "raw"])[0])
}

/// A master's log: frames that begin with a request's control byte are sent.
pub fn session(frames: &[Vec<u8>]) -> Vec<Value> {
    let line = |frame: &Vec<u8>| {
        let control = frame.get(if frame[0] == 0x68 { 4 } else { 1 }).unwrap_or(&0);
        format!("{}: {}\n", if control & 0x40 != 0 { "TX" } else { "RX" }, spaced(frame))
    };
    dump_content(frames.iter().map(line).collect::<String>(), &[])
}

#[test]
fn the_worked_example_has_its_values() {
    let frame = "68 1F 1F 68 08 02 72 78 56 34 12 24 40 01 07 55 00 00 00 03 13 15 31 00 DA 02 3B 13 01 8B 60 04 37 18 02 18 16";
    let record = &dump_reads(frame, &[])[0];
    let expected = [
        "Volume = 12.565 m³",
        "Volume flow, maximum, storage 5 = 0.113 m³/h",
        "Energy, tariff 2, subunit 1 = 218.37 kWh",
    ];
    assert_eq!(values(record), expected);
    let fields = ["id", "manufacturer", "medium", "access"]
        .map(|name| record["fields"][format!("mbus.{name}")].clone());
    assert_eq!(fields, [json!("12345678"), json!("PAD"), json!(7), json!(0x55)]);
}

#[test]
fn the_fixed_structure_has_its_counters() {
    let record =
        &dump_reads("68 13 13 68 08 05 73 78 56 34 12 0A 00 E9 7E 01 00 00 00 35 01 00 00 3C 16", &[])[0];
    assert_eq!(values(record), ["Volume = 0.001 m³", "Volume, at a fixed date = 0.135 m³"]);
    assert!(record["summary"].as_str().unwrap().starts_with("Data of 12345678, water"));
}

#[test]
fn every_coding_is_read() {
    let expected = [
        "Flow temperature = -0.2 °C",
        "Temperature difference = -1.5 K",
        "Power = 1.5 W",
        "Date = 2012-07-10",
        "Date and time = 2012-07-10 15:25",
        "Date, storage 1 = no date",
        "Model = AB",
        "Error flags = 255",
        "Voltage, L2 = 230.1 V",
        "%RH = 54.1",
        "Volume, backward = 0.005 m³",
        "Volume, backward (2) = 0.006 m³",
    ];
    let records =
        "02 5A FEFF  0A 62 15F0  05 2B 0000C03F  02 6C 8A17  04 6D 190F8A17  42 6C 0000  0D FD0C 02 4241  2F
                   01 FD17 FF  02 FDC8FC02 FD08  02 FC 03 485225 74 2215  01 933C 05  01 933C 06";
    assert_eq!(values_of(records), expected);
}

#[test]
fn what_is_not_understood_gets_no_unit() {
    let expected = [
        "Energy, unknown extension 3D = 7",
        "Unknown value 6F = 7",
        "Maker's value FF 21 = 7",
        "Energy = no data",
        "Energy (2) = DDDD",
        "Flow temperature, maximum, end of the last = 2011-08-26 20:50",
    ];
    assert_eq!(
        values_of("01 863D 07  01 6F 07  01 FF21 07  01 8615 00  0A 06 DDDD  14 DA6F 32147A18"),
        expected
    );
}

#[test]
fn encrypted_records_give_no_values() {
    let body = hex("08 01 72 78563412 2440 01 07 55 00 1005  04 13 01020304 04 13 01020304 01 13 05 06");
    let record = &session(&[long_frame(&body)])[0];
    assert!(values(record).is_empty() && record["summary"].as_str().unwrap().ends_with("encrypted"));
}

#[test]
fn a_selected_meter_is_the_station_of_all_its_telegrams() {
    let records = session(&[
        short_frame(&[0x40, 0xFD]),
        long_frame(&hex("73 FD 52 78563402 FFFF FF FF")),
        vec![0xE5],
        short_frame(&[0x7B, 0xFD]),
        mbus_reply(0, &hex("01 13 05 1F")),
        short_frame(&[0x5B, 0xFD]),
        short_frame(&[0x5B, 0xFD]),
        mbus_reply(0, &hex("01 06 09")),
    ]);
    assert_eq!(column(&records, "protocol"), ["mbus"; 8]);
    assert_eq!(column(&records, "station")[1..], ["02345678"; 7]);
    assert_eq!(column(&records, "reply_to"), ["-", "-", "2", "-", "4", "-", "-", "7"]);
    assert_eq!(column(&records, "mbus.telegram"), ["-", "-", "-", "-", "1", "-", "-", "2"]);
    assert_eq!([note_codes(&records[5]), note_codes(&records[6])], [vec![], vec!["retry"]]);
}

#[test]
fn an_application_error_is_an_exception() {
    let records = session(&[short_frame(&[0x5B, 0xFE]), long_frame(&hex("08 01 70 08"))]);
    assert_eq!(column(&records, "summary"), ["Request data (REQ_UD2)", "Error: the meter is busy"]);
    assert_eq!(note_codes(&records[1]), ["exception"]);
}

/// The factor from libmbus's unit to ours.
fn factor(unit: &str) -> f64 {
    let inside = unit.rsplit('(').next().unwrap();
    let prefix = match inside.split(' ').next().unwrap() {
        "m" => 1e-3,
        "my" => 1e-6,
        number => number.parse().unwrap_or(1.0),
    };
    let unit = inside.trim_end_matches(')').rsplit(' ').next().unwrap();
    prefix
        * match unit {
            "Wh" | "l" => 1e-3,
            "MWh" | "kW" => 1e3,
            _ => 1.0,
        }
}

#[test]
#[ignore = "needs the public recordings"]
fn recorded_meters_agree_with_libmbus() {
    let path = recording("protocols/mbus-meters.txt");
    let (records, text) = (dump(&path, &[]), std::fs::read_to_string(&path).unwrap());
    let names: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("# ")).collect();
    assert_eq!((names.len(), column(&records, "protocol")), (38, vec!["mbus".into(); 38]));
    let pattern = Regex::new(r"<Unit>(.*)</Unit>\s*<Value>(.*)</Value>").unwrap();
    let (mut agreed, mut others) = (0, Vec::new());
    for (name, record) in names.iter().zip(&records) {
        let xml = std::fs::read(recording(&format!("protocols/mbus-expected/{name}.xml"))).unwrap();
        let xml = String::from_utf8_lossy(&xml);
        let ours = record["values"].as_array().unwrap();
        assert_eq!(pattern.captures_iter(&xml).count(), ours.len(), "{name}");
        for (found, ours) in pattern.captures_iter(&xml).zip(ours) {
            let (unit, theirs) = (&found[1], found[2].trim());
            let agrees = match (ours["value"].as_f64(), ours["value"].as_str(), theirs.parse::<f64>()) {
                (Some(ours), _, Ok(theirs)) => {
                    (ours - theirs * factor(unit)).abs() <= 1e-6 * (ours.abs() + factor(unit))
                }
                (_, Some("no date"), _) => theirs.contains("-00"),
                (_, Some(ours), _) => theirs == ours || theirs.replace('T', " ").starts_with(ours),
                _ => false,
            };
            if agrees {
                agreed += 1
            } else {
                others.push(format!("{name}: {}", ours["name"].as_str().unwrap()))
            }
        }
    }
    // libmbus ignores the extension that makes a record a date, and reads "every year" as 2027.
    let dates = ["Power", "Volume flow", "Flow temperature", "Return temperature"]
        .map(|quantity| format!("{quantity}, maximum, end of the last, tariff 1"));
    let known = dates.into_iter().chain(["Date and time, storage 510".into()]);
    assert_eq!(others, known.map(|name| format!("landis+gyr_ultraheat_t230: {name}")).collect::<Vec<_>>());
    assert_eq!(agreed, 418);
}
