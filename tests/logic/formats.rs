//! The files of each analyser, as they are really saved.

use std::io::Write;
use std::process::Stdio;

use fastrand::Rng;

use crate::signal::{Recording, Signal};
use crate::support::{Scratch, bustap, bytes_of, column, json_lines, refusal_of, run};
use crate::{Dump, Modbus};

fn sample() -> (Recording, Vec<Vec<u8>>) {
    let modbus = Modbus::new(19_200, "8E1", 3, 5);
    (Recording::new(250e3, &[("TX", &modbus.master), ("Channel 1", &modbus.devices)]), modbus.frames)
}

#[test]
fn every_format_gives_the_same_frames_at_the_same_times() {
    let (recording, frames) = sample();
    let csv = recording.csv(|time| format!("{time:.9}"));
    let utf16 = |text: &str| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let rows: String =
        recording.samples(1).iter().map(|levels| format!("{},{}\n", levels & 1, levels >> 1)).collect();
    let files: [Vec<u8>; 13] = [
        recording.session(1),
        recording.session(2),
        recording.vcd().into(),
        recording.vcd().replace('\n', " ").into(),
        [b"META samplerate: 250000\n", &recording.samples(2)[..]].concat(),
        recording
            .csv(|time| format!("{:.15}", time - 0.01))
            .replace("Time [s]", "Time[s]")
            .replace(',', ", ")
            .into(),
        recording.csv(|time| format!("2026-03-02T10:00:{time:012.9}+01:00")).into(),
        format!("Pump 2;;\r\n\r\n{}", csv.replace(',', ";").replace('.', ",").replace('\n', "\r\n")).into(),
        utf16(&csv.replace(',', "\t")),
        format!("; Channels (2/8): TX, RX\n; Samplerate: 250 kHz\nlogic,logic\n{rows}").into(),
        csv.replace('\n', ",3.3\r").into(),
        csv.lines()
            .map(|row| row.rsplit(',').collect::<Vec<_>>().join(",") + "\n")
            .collect::<String>()
            .into(),
        csv.into(),
    ];
    let times = column(&Dump::of(&files[0], &[]).records, "t");
    for (index, file) in files.iter().enumerate() {
        let dump = Dump::of(file, &[]);
        assert_eq!(
            (dump.frames(), column(&dump.records, "t")),
            (frames.clone(), times.clone()),
            "file {index}"
        );
    }
}

#[test]
fn samples_without_a_rate_give_bytes_but_no_times() {
    let (recording, frames) = sample();
    let dump = Dump::of([vec![3; 100_000], recording.samples(1)].concat(), &[]);
    dump.says("give --sample-rate");
    assert_eq!((dump.frames(), &dump.records[0]["t"]), (frames, &serde_json::Value::Null));
}

#[test]
fn raw_bytes_after_a_long_run_of_zeros_are_no_samples() {
    let bytes = [vec![0; 10_000], sample().1.concat()].concat();
    assert_eq!(Dump::of(&bytes, &[]).frames().concat(), bytes);
}

#[test]
fn a_stream_shows_frames_while_it_runs_and_takes_in_a_channel_that_starts_late() {
    let modbus = Modbus::new(9600, "8N1", 4, 5);
    let (mut master, mut devices) = (Signal::new(9600, "8N1"), Signal::new(9600, "8N1"));
    master.send(&modbus.frames[0]).idle(9600.0).send(&modbus.frames[2]).idle(9600.0);
    devices.now = master.send(&modbus.frames[4]).idle(50.0).now;
    let samples =
        Recording::new(100e3, &[("TX", &master), ("RX", devices.send(&modbus.frames[5]).idle(20_000.0))])
            .samples(1);
    let mut command = bustap();
    command.args(["dump", "-", "--sample-rate", "100k", "--format", "json", "--count", "4"]);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    // The pipe stays open, so only the count can end the program, which may be before all is written.
    let mut pipe = child.stdin.take().unwrap();
    let _ = pipe.write_all(&samples);
    let records = json_lines(&String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap());
    assert_eq!(
        records.iter().map(bytes_of).collect::<Vec<_>>(),
        [0, 2, 4, 5].map(|at| modbus.frames[at].clone())
    );
    assert_eq!(records[3]["reply_to"], 3);
}

#[test]
fn what_cannot_be_read_gets_the_next_step() {
    let folder = Scratch::new();
    let (recording, _) = sample();
    let files: [(Vec<u8>, &str); 5] = [
        (recording.session(1)[..500].into(), "cut or damaged"),
        (recording.vcd().replace("$timescale", "$comment").into(), "no $timescale"),
        (b"Time [s],Channel 0\n0.0,1\n1.0,1\n".into(), "no channel ever changes"),
        (b"Sample,Channel 0\n0,1\n5,0\n".into(), "--sample-rate"),
        (b"<SALEAE>\0\0\0\0".into(), "as CSV"),
    ];
    for (file, advice) in files {
        let refusal = refusal_of(bustap().arg("dump").arg(folder.file("input", file)));
        assert!(refusal.contains(advice), "{refusal}");
    }
}

#[test]
fn damaged_files_are_survived() {
    let (folder, mut rng, (recording, _)) = (Scratch::new(), Rng::with_seed(1), sample());
    let files = [recording.session(2), recording.vcd().into(), recording.csv(|time| time.to_string()).into()];
    for mut file in files.into_iter().cycle().take(30) {
        for _ in 0..rng.usize(1..20) {
            let at = rng.usize(..file.len());
            file[at] = b"0199e#-,\n\xFF"[rng.usize(..10)];
        }
        let output = run(bustap().arg("dump").arg(folder.file("input", file)));
        assert!(matches!(output.status, Some(0 | 2)), "{}", output.stderr);
    }
}
