//! `bustap doctor` and `--baud auto`, on simulated buses with one known fault each, or none.

#[path = "../support/mod.rs"]
mod support;

#[cfg(target_os = "linux")]
mod autobaud;
mod causes;
mod command;
mod conversation;
mod devices;
mod field;
mod healthy;
mod line;
mod logs;
mod network;
mod settings;
mod uart;

use std::ffi::OsStr;

use serde_json::Value;
use support::bus::{Adapter, Bus};
use support::{Scratch, bustap, modbus, run};

/// What the doctor says in JSON.
#[derive(Debug)]
struct Diagnosis(Value);

impl Diagnosis {
    /// Also checks what holds for every diagnosis: the keys of a finding, and the exit status.
    fn of_file(file: impl AsRef<OsStr>, options: &[&str]) -> Self {
        let output = run(bustap().arg("doctor").arg(file).args(["--format", "json"]).args(options));
        let diagnosis =
            Self(serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{}", output.stderr)));
        for finding in diagnosis.findings() {
            let has_words = |key: &str| finding[key].as_str().is_some_and(|text| text.ends_with('.'));
            let has_records = finding["records"][0].is_u64() || finding["code"] == "no-traffic";
            assert!(has_words("text") && has_words("advice") && has_records, "{finding}");
        }
        assert_eq!(output.status, Some((!diagnosis.faults().is_empty()).into()), "{diagnosis}");
        diagnosis
    }

    fn of(content: impl AsRef<[u8]>, options: &[&str]) -> Self {
        Self::of_file(Scratch::new().file("input", content), options)
    }

    fn of_bus(bus: &Bus, adapter: Adapter) -> Self {
        Self::of(bus.log(adapter), &["--baud", &bus.baud.to_string(), "--line", "8E1"])
    }

    fn findings(&self) -> &[Value] {
        self.0["findings"].as_array().unwrap()
    }

    fn first(&self) -> &Value {
        &self.0["findings"][0]
    }

    /// The warnings and errors, each as `code` or `code@station`.
    fn faults(&self) -> Vec<String> {
        let name = |finding: &Value| match finding["station"].as_str() {
            Some(station) => format!("{}@{station}", finding["code"].as_str().unwrap()),
            None => finding["code"].as_str().unwrap().into(),
        };
        self.findings().iter().filter(|finding| finding["severity"] != "info").map(name).collect()
    }

    #[track_caller]
    fn assert_faults(&self, faults: &[&str], case: impl std::fmt::Debug) -> &Self {
        assert_eq!(self.faults(), faults, "{case:?}: {self}");
        self
    }

    /// Asserts that the text or the advice of the first finding has these words.
    #[track_caller]
    fn assert_says(&self, words: &str) -> &Self {
        let says = |key: &str| self.first()[key].as_str().is_some_and(|text| text.contains(words));
        assert!(says("text") || says("advice"), "no {words:?} in {self}");
        self
    }

    fn station(&self, name: &str) -> &Value {
        let mut rows = self.0["stations"].as_array().unwrap().iter();
        rows.find(|row| row["station"] == name).unwrap_or_else(|| panic!("no station {name} in {self}"))
    }
}

impl std::fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// Asserts that the bus has just this fault, behind exact and behind USB timing.
#[track_caller]
fn assert_only(fault: &str, bus: &Bus) -> Diagnosis {
    Diagnosis::of_bus(bus, Adapter::USB).assert_faults(&[fault], "USB");
    let exact = Diagnosis::of_bus(bus, Adapter::Exact);
    exact.assert_faults(&[fault], "exact");
    exact
}

/// A Modbus RTU master that reads units 1, 2 and 17 in turn, 30 times each. `play` puts each
/// exchange on the bus, given the cycle, the request and the reply.
fn polled(seed: u64, mut play: impl FnMut(&mut Bus, usize, &[u8], &[u8])) -> Bus {
    let mut bus = Bus::new(19_200, seed);
    for (cycle, unit) in (0..30).flat_map(|cycle| [1, 2, 17].map(|unit| (cycle, unit))) {
        let values = [(); 4].map(|()| bus.rng.u16(..1000));
        let [request, reply] = modbus::read(unit, 3, 100, &values).map(|message| modbus::rtu(&message));
        play(&mut bus, cycle, &request, &reply);
    }
    bus
}

fn healthy(bus: &mut Bus, request: &[u8], reply: &[u8]) {
    bus.exchange(request, reply);
}

fn unanswered(bus: &mut Bus, request: &[u8]) {
    bus.send(request).idle_ms(200.0);
}
