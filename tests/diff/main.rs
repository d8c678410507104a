//! `bustap diff`, on simulated buses.

mod command;
mod failures;
mod healthy;
#[path = "../support/mod.rs"]
mod support;
#[allow(dead_code)]
#[path = "../usb/build.rs"]
mod usb;

use serde_json::Value;
use support::bus::{Adapter, Bus};
use support::modbus::{read, rtu, words};
use support::{Scratch, bustap, run};

/// Each difference as `kind: text`.
fn diff(before: impl AsRef<[u8]>, after: impl AsRef<[u8]>) -> Vec<String> {
    let folder = Scratch::new();
    let files = [folder.file("before", before), folder.file("after", after)];
    let output = run(bustap().arg("diff").args(files).args(["--format", "json"]));
    let answer: Value = serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{}", output.stderr));
    let describe =
        |entry: &Value| format!("{}: {}", entry["kind"].as_str().unwrap(), entry["text"].as_str().unwrap());
    let differences: Vec<_> = answer["differences"].as_array().unwrap().iter().map(describe).collect();
    assert_eq!(output.status, Some(i32::from(!differences.is_empty())));
    differences
}

/// A Modbus master on a simulated bus.
struct Master(Bus);

impl Master {
    fn new(seed: u64) -> Self {
        Self(Bus::new(19_200, seed))
    }

    fn exchange(&mut self, [request, reply]: [Vec<u8>; 2]) -> &mut Self {
        self.0.exchange(&rtu(&request), &rtu(&reply));
        self
    }

    /// Reads two registers: a measurement, and a setting.
    fn poll(&mut self, unit: u8, function: u8, address: u16) -> &mut Self {
        let values = [self.0.rng.u16(200..230), 5];
        self.exchange(read(unit, function, address, &values))
    }

    fn set(&mut self, address: u16, value: u16) -> &mut Self {
        let message = [vec![9, 6], words(&[address, value])].concat();
        self.exchange([message.clone(), message])
    }

    fn refused(&mut self, [request, _]: [Vec<u8>; 2], exception: u8) -> &mut Self {
        let reply = vec![request[0], request[1] | 0x80, exception];
        self.exchange([request, reply])
    }

    fn unanswered(&mut self, [request, _]: [Vec<u8>; 2]) -> &mut Self {
        self.0.send(&rtu(&request)).idle_ms(300.0);
        self
    }

    fn repeat(&mut self, times: usize, mut cycle: impl FnMut(&mut Self) -> &mut Self) -> &mut Self {
        (0..times).for_each(|_| _ = cycle(self));
        self
    }

    fn log(&self) -> String {
        format!("# baud={} line=8E1\n{}", self.0.baud, self.0.log(Adapter::Exact))
    }
}
