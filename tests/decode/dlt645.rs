//! DL/T 645, in both editions.

use std::process::Command;

use crate::mbus::values;
use crate::support::meters::dlt645;
use crate::support::*;

fn exchange(function: u8, identifier: &str, data: &str) -> Vec<serde_json::Value> {
    let reply = dlt645(7, 0x80 | function, &hex(&format!("{identifier} {data}")));
    dump_content([dlt645(7, function, &hex(identifier)), reply].concat(), &["--input", "raw"])
}

#[test]
fn a_block_has_a_value_for_each_phase_or_tariff() {
    let currents = ["Current, phase A = 1.234 A", "Current, phase B = -0.5 A"];
    assert_eq!(values(&exchange(0x11, "00FF0202", "341200 000580 FFFFFF")[1]), currents);
    let energies = ["Import active energy = 123456.78 kWh", "Import active energy, tariff 1 = 0.01 kWh"];
    assert_eq!(values(&exchange(0x01, "1F90", "78563412 01000000 AA")[1]), energies);
    assert_eq!(values(&exchange(0x01, "11B6", "2902")[1]), ["Voltage, phase A = 229 V"]);
}

#[test]
fn data_of_another_length_gives_no_value() {
    assert!(values(&exchange(0x11, "00010102", "032300")[1]).is_empty());
}

#[test]
fn the_twelve_digits_are_the_station() {
    let frames =
        [dlt645(7, 0x11, &hex("00010102")), dlt645(7, 0xD1, &[2]), dlt645(8, 0x11, &hex("00010102"))];
    let records = dump_content(frames.concat(), &["--input", "raw", "--filter", "station == 181200000007"]);
    assert_eq!(column(&records, "station"), ["181200000007"; 2]);
    assert_eq!(
        column(&records, "summary"),
        ["Read 02010100 (Voltage, phase A)", "Read: refused, no such data"]
    );
    assert_eq!((&records[1]["reply_to"], note_codes(&records[1])), (&1.into(), vec!["exception"]));
}

#[test]
#[ignore = "needs the Python package dlt645"]
fn the_replies_of_another_program_decode_to_what_it_was_given() {
    let given = [
        ("00000000", "-12.5", "Combined active energy", " kWh"),
        ("00010200", "123456.78", "Import active energy, tariff 2", " kWh"),
        ("00020001", "0.26", "Export active energy, billing period -1", " kWh"),
        ("00290000", "7.01", "Import active energy, phase B", " kWh"),
        ("02010300", "230.3", "Voltage, phase C", " V"),
        ("02020100", "-1.875", "Current, phase A", " A"),
        ("02030000", "12.3456", "Active power", " kW"),
        ("02040200", "-0.5", "Reactive power, phase B", " kvar"),
        ("02060000", "0.987", "Power factor", ""),
        ("02800002", "49.98", "Frequency", " Hz"),
    ];
    let arguments = given.map(|(identifier, value, ..)| format!("{identifier}={value}"));
    let folder = Scratch::new();
    let mut meter = Command::new("python3");
    meter.arg(project("tests/decode/dlt645_meter.py")).args(arguments).current_dir(folder.path(""));
    let records = dump_content(stdout_of(&mut meter), &[]);
    let expected = given.map(|(_, value, name, unit)| format!("{name} = {value}{unit}"));
    assert_eq!(records.iter().flat_map(values).collect::<Vec<_>>(), expected);
}

#[test]
#[ignore = "needs the public recordings"]
fn recorded_meter_has_its_values() {
    let all: Vec<_> = dump(recording("protocols/dlt645.txt"), &[]).iter().flat_map(values).collect();
    for value in ["Address = 181226034194", "= 0.26 kWh", "phase A = 230.3 V", "phase A = 0.188 A"] {
        assert!(all.iter().any(|found| found.ends_with(value)), "{value} is not in {all:?}");
    }
}
