//! USB captures of serial adapters. The requests are those that Linux's drivers send for these settings.

mod build;
mod chips;
mod devices;
mod recordings;
#[path = "../support/mod.rs"]
mod support;

use build::Usb;
use serde_json::Value;
use support::modbus::{read, rtu};
use support::{Scratch, bustap, bytes_of, json_lines, run};

struct Dump {
    records: Vec<Value>,
    messages: String,
}

impl Dump {
    fn of_file(file: &std::path::Path, options: &[&str]) -> Self {
        let output = run(bustap().arg("dump").arg(file).args(["--format", "json"]).args(options));
        assert_eq!(output.status, Some(0), "{}", output.stderr);
        Self { records: json_lines(&output.stdout), messages: output.stderr }
    }

    fn of(usb: &Usb, options: &[&str]) -> Self {
        Self::of_file(&Scratch::new().file("usb.pcap", usb.pcap()), options)
    }

    /// The bytes of the channels whose names end like this.
    fn bytes(&self, channel: &str) -> Vec<u8> {
        let is_on = |record: &&Value| record["channel"].as_str().unwrap().ends_with(channel);
        self.records.iter().filter(is_on).flat_map(bytes_of).collect()
    }

    fn replies(&self) -> usize {
        self.records.iter().filter(|record| record["status"] == "ok" && record["reply_to"].is_u64()).count()
    }

    #[track_caller]
    fn says(&self, text: &str) {
        assert!(self.messages.contains(text), "no '{text}' in {}", self.messages);
    }
}

/// A Modbus request and its reply, whose registers hold the bytes that a chip might mistake for a status.
fn exchange(unit: u8, registers: usize) -> [Vec<u8>; 2] {
    let values: Vec<_> = [0x0160, 0xEC00, 0xECEC, 7].into_iter().cycle().take(registers).collect();
    read(unit, 3, 100, &values).map(|message| rtu(&message))
}

/// Three exchanges on these endpoints. `wrap` makes a transfer of a reply.
fn poll(usb: &mut Usb, [out, inward]: [u8; 2], unit: u8, wrap: impl Fn(&[u8]) -> Vec<u8>) {
    for registers in [2, 125, 40] {
        let [request, reply] = exchange(unit, registers);
        usb.bulk(out, &request).idle_ms(200).bulk(inward, &wrap(&reply)).idle_ms(20);
    }
}
