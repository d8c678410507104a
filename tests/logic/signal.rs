//! Simulated UART signals, and the files in which analysers save them.

use std::fmt::Write as _;
use std::io::{Cursor, Write as _};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

#[derive(Clone)]
pub struct Signal {
    pub baud: f64,
    /// Such as `8E1`.
    pub format: &'static str,
    /// In seconds.
    pub now: f64,
    pub starts_high: bool,
    pub edges: Vec<f64>,
}

impl Signal {
    pub fn new(baud: u32, format: &'static str) -> Self {
        let baud = f64::from(baud);
        Self { baud, format, now: 30.3 / baud, starts_high: true, edges: Vec::new() }
    }

    pub fn level(&mut self, is_high: bool, bits: f64) -> &mut Self {
        if self.edges.len().is_multiple_of(2) != is_high {
            self.edges.push(self.now);
        }
        self.now += bits / self.baud;
        self
    }

    pub fn idle(&mut self, bits: f64) -> &mut Self {
        self.level(true, bits)
    }

    pub fn send(&mut self, bytes: &[u8]) -> &mut Self {
        let &[data, parity, stop] = self.format.as_bytes() else { panic!() };
        for byte in bytes {
            self.level(false, 1.0);
            for bit in 0..data - b'0' {
                self.level(byte >> bit & 1 == 1, 1.0);
            }
            if parity != b'N' {
                self.level(byte.count_ones().is_multiple_of(2) == (parity == b'O'), 1.0);
            }
            self.idle((stop - b'0').into());
        }
        self
    }

    pub fn inverted(&self) -> Self {
        Self { starts_high: !self.starts_high, ..self.clone() }
    }

    /// Two senders that take turns on one wire, seen a little later.
    pub fn merged(&self, other: &Self) -> Self {
        let mut edges: Vec<_> =
            self.edges.iter().chain(&other.edges).map(|edge| edge + 0.07 / self.baud).collect();
        edges.sort_by(f64::total_cmp);
        Self { edges, now: self.now.max(other.now), ..self.clone() }
    }
}

pub struct Recording {
    pub rate: f64,
    pub names: Vec<&'static str>,
    /// Each sample at which a level changes, with all levels; and the last sample.
    pub changes: Vec<(usize, u16)>,
}

impl Recording {
    pub fn new(rate: f64, channels: &[(&'static str, &Signal)]) -> Self {
        let (mut flips, mut levels, mut end) = (Vec::new(), 0, 0.0f64);
        for (bit, (_, signal)) in channels.iter().enumerate() {
            flips.extend(signal.edges.iter().map(|edge| ((edge * rate).ceil() as usize, 1 << bit)));
            (levels, end) =
                (levels | u16::from(signal.starts_high) << bit, end.max(signal.now + 5.0 / signal.baud));
        }
        flips.sort_unstable();
        let mut changes = vec![(0, levels)];
        for (sample, flip) in flips.into_iter().chain([((end * rate) as usize + 1, 0)]) {
            levels ^= flip;
            changes.pop_if(|(last, _)| *last == sample);
            changes.push((sample, levels));
        }
        Self { rate, names: channels.iter().map(|(name, _)| *name).collect(), changes }
    }

    pub fn samples(&self, width: usize) -> Vec<u8> {
        let runs = self
            .changes
            .array_windows()
            .map(|[(from, levels), (to, _)]| levels.to_le_bytes()[..width].repeat(to - from));
        runs.collect::<Vec<_>>().concat()
    }

    /// sigrok's session file, with parts that end in the middle of a sample.
    pub fn session(&self, width: usize) -> Vec<u8> {
        let probes: String =
            self.names.iter().zip(1..).map(|(name, number)| format!("probe{number}={name}\n")).collect();
        let rate = self.rate / 1e6;
        let metadata = format!(
            "[device 1]\ncapturefile=logic-1\ntotal probes={}\nsamplerate={rate} MHz\n{probes}unitsize={width}\n",
            8 * width
        );
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        let mut add = |name: &str, content: &[u8]| {
            zip.start_file(name, SimpleFileOptions::default()).unwrap();
            zip.write_all(content).unwrap();
        };
        add("version", b"2");
        add("metadata", metadata.as_bytes());
        let samples = self.samples(width);
        samples
            .chunks((samples.len() / 12) | 1)
            .zip(1..)
            .for_each(|(part, number)| add(&format!("logic-1-{number}"), part));
        zip.finish().unwrap().into_inner()
    }

    pub fn vcd(&self) -> String {
        let id = |bit: usize| char::from(b'!' + bit as u8);
        let mut text = String::from("$date today $end\n$timescale\n  1ps\n$end\n$scope module top $end\n");
        for (bit, name) in self.names.iter().enumerate() {
            writeln!(text, "$var wire 1 {} {name} $end", id(bit)).unwrap();
        }
        text +=
            "$var reg 8 ~ count [7:0] $end\n$upscope $end\n$enddefinitions $end\n$dumpvars x! b1010 ~ $end\n";
        for &(sample, levels) in &self.changes {
            writeln!(text, "#{:.0}", sample as f64 / self.rate * 1e12).unwrap();
            (0..self.names.len()).for_each(|bit| writeln!(text, "{}{}", levels >> bit & 1, id(bit)).unwrap());
        }
        text
    }

    /// As Saleae's Logic 2 exports it. `time` writes the seconds.
    pub fn csv(&self, time: impl Fn(f64) -> String) -> String {
        let mut text = format!("Time [s],{}\n", self.names.join(","));
        for &(sample, levels) in &self.changes {
            text += &time(sample as f64 / self.rate);
            (0..self.names.len()).for_each(|bit| write!(text, ",{}", levels >> bit & 1).unwrap());
            text.push('\n');
        }
        text
    }
}
