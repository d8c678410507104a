//! The recordings of logic analysers, simulated and real.

mod channels;
mod doctor;
mod formats;
mod outside;
mod settings;
mod signal;
#[path = "../support/mod.rs"]
mod support;

use std::path::Path;

use fastrand::Rng;
use serde_json::Value;
use signal::Signal;
use support::modbus::{any_exchange, rtu};
use support::{Scratch, bustap, bytes_of, json_lines, run};

struct Dump {
    records: Vec<Value>,
    messages: String,
}

impl Dump {
    fn of_file(file: &Path, options: &[&str]) -> Self {
        let output = run(bustap().arg("dump").arg(file).args(["--format", "json"]).args(options));
        assert_eq!(output.status, Some(0), "{}", output.stderr);
        Self { records: json_lines(&output.stdout), messages: output.stderr }
    }

    fn of(content: impl AsRef<[u8]>, options: &[&str]) -> Self {
        Self::of_file(&Scratch::new().file("input", content), options)
    }

    fn frames(&self) -> Vec<Vec<u8>> {
        self.records.iter().map(bytes_of).collect()
    }

    #[track_caller]
    fn says(&self, text: &str) {
        assert!(self.messages.contains(text), "no '{text}' in {}", self.messages);
    }
}

/// What a Modbus master and its devices send, each on a wire of their own.
struct Modbus {
    master: Signal,
    devices: Signal,
    frames: Vec<Vec<u8>>,
    /// When each frame begins, in seconds.
    starts: Vec<f64>,
}

impl Modbus {
    fn new(baud: u32, format: &'static str, exchanges: usize, seed: u64) -> Self {
        let (mut rng, mut wires) = (Rng::with_seed(seed), [0; 2].map(|_| Signal::new(baud, format)));
        let (mut frames, mut starts) = (Vec::new(), Vec::new());
        for (side, message) in (0..exchanges).flat_map(|_| any_exchange(&mut rng).into_iter().enumerate()) {
            starts.push(wires[side].now);
            wires[1 - side].now = wires[side].send(frames.push_mut(rtu(&message))).idle(47.3).now;
        }
        let [master, devices] = wires;
        Self { master, devices, frames, starts }
    }

    fn bus(&self) -> Signal {
        self.master.merged(&self.devices)
    }
}

/// A PROFIBUS master that exchanges data with three slaves at 12 Mbit/s, with the least gaps allowed.
fn profibus(cycles: usize) -> (Signal, Vec<Vec<u8>>) {
    let (mut rng, mut signal, mut frames) = (Rng::with_seed(3), Signal::new(12_000_000, "8E1"), Vec::new());
    for cycle in 0..cycles {
        for (slave, len) in [(5, 4), (8, 32), (16, 100)] {
            let request = (vec![slave, 2, if cycle % 2 == 0 { 0x7D } else { 0x5D }], 11.0, 1.002);
            for (mut body, gap, clock) in [request, (vec![2, slave, 0x08], 33.0, 0.998)] {
                body.extend(std::iter::repeat_with(|| rng.u8(..)).take(len));
                let (len, sum) =
                    (body.len() as u8, body.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte)));
                signal.baud = 12e6 * clock;
                signal
                    .send(frames.push_mut([&[0x68, len, len, 0x68], &body[..], &[sum, 0x16]].concat()))
                    .idle(gap);
            }
        }
        signal.send(frames.push_mut(vec![0xDC, 2, 2])).idle(33.0);
    }
    (signal, frames)
}
