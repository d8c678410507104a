//! Device profiles, register lists and GSD files, end to end. Expected values come from the manuals.

#[path = "../support/mod.rs"]
mod support;

mod choosing;
mod crosscheck;
mod dp;
mod formats;
mod gsd;
mod home_assistant;
mod lauda;
mod learn;
mod pm125;
mod profile;
mod properties;
mod recorded;
mod register_list;
mod senva;
mod sunspec;
mod traffic;
mod vega;
mod weg;
mod workbook;

use serde_json::Value;
use support::bus::{Adapter, Bus};
use support::{Scratch, bustap, dump_content, modbus, run};

/// The values of a record, each as `name = value unit (label)`.
fn values(record: &Value) -> Vec<String> {
    let show = |value: &Value| {
        let number = value["value"].as_str().map_or_else(|| value["value"].to_string(), String::from);
        let unit = value["unit"].as_str().map(|unit| format!(" {unit}")).unwrap_or_default();
        let label = value["label"].as_str().map(|label| format!(" ({label})")).unwrap_or_default();
        format!("{} = {number}{unit}{label}", value["name"].as_str().unwrap())
    };
    record["values"].as_array().into_iter().flatten().map(show).collect()
}

fn all_values(records: &[Value]) -> Vec<String> {
    records.iter().flat_map(values).collect()
}

/// The notes above `info`, each as `record code`.
fn alarms(records: &[Value]) -> Vec<String> {
    let of = |record: &Value| {
        let notes =
            record["notes"].as_array().into_iter().flatten().filter(|note| note["severity"] != "info");
        notes.map(|note| format!("{} {}", record["n"], note["code"].as_str().unwrap())).collect::<Vec<_>>()
    };
    records.iter().flat_map(of).collect()
}

/// A timed log of Modbus RTU requests and responses.
fn rtu_log(exchanges: &[[Vec<u8>; 2]]) -> String {
    let mut bus = Bus::new(19200, 1);
    for [request, response] in exchanges {
        bus.exchange(&modbus::rtu(request), &modbus::rtu(response));
    }
    bus.log(Adapter::Batches(1.0))
}

fn dump_rtu(exchanges: &[[Vec<u8>; 2]], device: &str) -> Vec<Value> {
    dump_content(rtu_log(exchanges), &["--device", device])
}

/// The records of a log, with `content` as the device file `name`, which may have options after it.
fn dump_with_file(log: &str, name: &str, content: impl AsRef<[u8]>) -> Vec<Value> {
    let folder = Scratch::new();
    folder.file(name.split(',').next().unwrap(), content);
    dump_content(log, &["--device", folder.path(name).to_str().unwrap()])
}

/// What bustap says while it reads these exchanges with such a file.
fn messages(name: &str, content: &str, exchanges: &[[Vec<u8>; 2]]) -> String {
    let folder = Scratch::new();
    folder.file(name.split(',').next().unwrap(), content);
    let log = folder.file("bus.log", rtu_log(exchanges));
    run(bustap().arg("dump").arg(log).arg("--device").arg(folder.path(name))).stderr
}

/// A write with function 6, and its confirmation.
fn write_single(unit: u8, address: u16, value: u16) -> [Vec<u8>; 2] {
    let message = [vec![unit, 6], modbus::words(&[address, value])].concat();
    [message.clone(), message]
}

/// The request of an exchange, and an exception in place of its response.
fn refused([request, _]: [Vec<u8>; 2]) -> [Vec<u8>; 2] {
    let exception = vec![request[0], request[1] | 0x80, 4];
    [request, exception]
}

fn float_words(numbers: &[f32]) -> Vec<u16> {
    numbers.iter().flat_map(|number| [(number.to_bits() >> 16) as u16, number.to_bits() as u16]).collect()
}
