//! DNP3, IEC 60870-5 and the bundled plug-ins, through the program.

#[allow(dead_code)]
#[path = "../network/build.rs"]
mod build;
#[path = "../support/mod.rs"]
mod support;

mod bundled;
mod dnp3;
mod iec101;
mod iec104;
mod outside;
mod recordings;

use std::path::Path;

use serde_json::Value;
use support::{Scratch, bustap, run, spaced};

/// Frames as a timed log, 50 ms apart.
fn log_of(frames: &[Vec<u8>]) -> String {
    let line =
        |(frame, index): (&Vec<u8>, u32)| format!("{:.3} {}\n", 1.0 + 0.05 * f64::from(index), spaced(frame));
    frames.iter().zip(0..).map(line).collect()
}

fn records_of(frames: &[Vec<u8>]) -> Vec<Value> {
    support::dump_content(log_of(frames), &[])
}

/// Each value as `name = value unit (label)`.
fn values(record: &Value) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or(value.to_string(), String::from);
    let line = |value: &Value| {
        let unit = value["unit"].as_str().map(|unit| format!(" {unit}")).unwrap_or_default();
        let label = value["label"].as_str().map(|label| format!(" ({label})")).unwrap_or_default();
        format!("{} = {}{unit}{label}", text(&value["name"]), text(&value["value"]))
    };
    record["values"].as_array().into_iter().flatten().map(line).collect()
}

fn diagnosis_of(file: &Path) -> Value {
    serde_json::from_str(&run(bustap().args(["doctor", "--format", "json"]).arg(file)).stdout).unwrap()
}

/// The codes of the doctor's warnings and errors.
fn faults_in(file: &Path) -> Vec<String> {
    let diagnosis = diagnosis_of(file);
    let faults =
        diagnosis["findings"].as_array().unwrap().iter().filter(|finding| finding["severity"] != "info");
    faults.map(|finding| finding["code"].as_str().unwrap().into()).collect()
}

fn faults(content: impl AsRef<[u8]>) -> Vec<String> {
    faults_in(&Scratch::new().file("input", content))
}
