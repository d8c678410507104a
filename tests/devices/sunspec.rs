//! Simulated SunSpec devices, with the offsets of the published models.

use bustap_dissectors::import::CATALOGUE;

use crate::support::modbus::read;
use crate::support::{dump_content, recording};
use crate::{all_values, dump_rtu, dump_with_file, rtu_log};

/// A model in which all is "not implemented" but for these registers, which count from its header.
fn model(id: u16, len: u16, registers: &[(usize, u16)]) -> Vec<u16> {
    let mut words = [vec![id, len], vec![if id == 1 { 0 } else { 0xFFFF }; len.into()]].concat();
    registers.iter().for_each(|&(at, word)| words[at] = word);
    words
}

/// From 40000: the common model, one of the maker's own at 40069, and an inverter at 40073.
fn image() -> Vec<u16> {
    let inverter = model(103, 50, &[(14, 1234), (15, 1), (16, 4999), (17, 0xFFFE), (18, 0x8000), (38, 4)]);
    [
        vec![0x5375, 0x6E53],
        model(1, 65, &[(2, 0x4163), (3, 0x6D65), (18, 0x5831)]),
        model(64_001, 2, &[]),
        inverter,
    ]
    .concat()
}

fn reads(ranges: &[(u16, usize)]) -> Vec<[Vec<u8>; 2]> {
    ranges.iter().map(|&(at, count)| read(1, 3, at, &image()[usize::from(at) - 40_000..][..count])).collect()
}

fn assert_has(values: &[String], expected: &[&str]) {
    for value in expected {
        assert!(values.iter().any(|found| found == value), "{value} is not in {values:?}");
    }
}

#[test]
fn follows_the_chain_unasked_however_it_is_read() {
    let stepwise =
        [(40_000, 3), (40_003, 1), (40_004, 65), (40_069, 1), (40_070, 1), (40_073, 2), (40_075, 50)];
    for ranges in [&[(40_000, 125)][..], &stepwise, &[(40_000, 40), (40_073, 52)]] {
        let values = all_values(&dump_content(rtu_log(&reads(ranges)), &[]));
        assert_has(
            &values,
            &[
                "Manufacturer = Acme",
                "Model = X1",
                "Inverter power = 12340 W",
                "Inverter frequency = 49.99 Hz",
            ],
        );
        assert_has(
            &values,
            &["Inverter state = 4 (mppt)", "Inverter apparent power = invalid (not implemented)"],
        );
    }
}

#[test]
fn a_capture_that_missed_the_chain_needs_to_be_told() {
    assert_eq!(all_values(&dump_content(rtu_log(&reads(&[(40_073, 52)])), &[])), [""; 0]);
    for device in ["sunspec", "sunspec,base=40000", "sunspec,base=40073"] {
        assert_has(&all_values(&dump_rtu(&reads(&[(40_073, 52)]), device)), &["Inverter power = 12340 W"]);
    }
    assert_eq!(
        all_values(&dump_rtu(&reads(&[(40_087, 2)]), "sunspec,base=40073,model=103")),
        ["Inverter power = 12340 W"]
    );
}

#[test]
fn a_scale_factor_from_another_frame_serves_only_until_it_changes() {
    let (power, factor) = (read(1, 3, 40_087, &[5]), |factor| read(1, 3, 40_088, &[factor]));
    let exchanges = [power.clone(), factor(1), power.clone(), factor(2), power];
    let mut values = all_values(&dump_rtu(&exchanges, "sunspec,base=40073,model=103"));
    values.retain(|value| value.contains("power"));
    let raw = "Inverter power = 5 (raw: its scale factor is not in the frame)";
    assert_eq!(values, [raw, "Inverter power = 50 W (by an earlier scale factor)", raw]);
}

#[test]
fn a_model_file_adds_its_model() {
    let file = r#"{"id": 64001, "group": {"name": "fan", "points": [{"name": "ID"}, {"name": "L"},
        {"name": "Spd", "label": "speed", "type": "int16", "size": 1, "sf": 1, "units": "rpm"}, {"name": "P", "type": "pad"}]}}"#;
    assert_has(
        &all_values(&dump_with_file(&rtu_log(&reads(&[(40_000, 80)])), "fan.json", file)),
        &["fan speed = -10 rpm"],
    );
}

#[test]
fn the_built_in_models_have_their_published_lengths() {
    let lengths =
        [(1, 66), (101, 50), (113, 60), (120, 26), (121, 30), (122, 44), (123, 24), (124, 24), (160, 8)];
    for (id, len) in
        lengths.into_iter().chain([(203, 105), (213, 124), (701, 153), (713, 7), (714, 18), (802, 62)])
    {
        assert_eq!((CATALOGUE.sunspec_model)(id).unwrap().len, len, "{id}");
    }
}

#[test]
#[ignore = "needs the public recordings"]
fn recorded_inverter_and_models() {
    let values = all_values(&dump_content(std::fs::read(recording("sunspec/fimer-pvs.log")).unwrap(), &[]));
    assert_has(
        &values,
        &["Manufacturer = FIMER", "Inverter power = 141380 W", "Inverter energy = 459493000 Wh"],
    );
    for file in recording("sunspec").read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let Some(id) = file.file_stem().unwrap().to_str().unwrap().strip_prefix("model_") else { continue };
        let exchange = [read(1, 3, 100, &(0..125).map(|at| at % 4).collect::<Vec<_>>())];
        let numbers = |device: String| {
            let values = dump_rtu(&exchange, &device)[1]["values"].as_array().unwrap().clone();
            values.iter().map(|value| value["value"].clone()).collect::<Vec<_>>()
        };
        assert_eq!(
            numbers(format!("sunspec,base=98,model={id}")),
            numbers(format!("{},base=98", file.display())),
            "{id}"
        );
    }
}
