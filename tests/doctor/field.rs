//! Byte patterns of the kinds that people report from real buses, and public recordings.

use crate::Diagnosis;
use crate::support::recording;

/// Reads in hex that are separated by `|`, and arrive 50 ms apart.
fn of_reads(reads: &str) -> Diagnosis {
    let line = |(read, n): (&str, u32)| format!("{:.3} {}\n", 1.0 + 0.05 * f64::from(n), read.trim());
    Diagnosis::of(reads.split('|').zip(0..).map(line).collect::<String>(), &["--baud", "9600"])
}

#[test]
fn short_captures_get_their_verdicts() {
    let cases: [(&str, &[&str]); 10] = [
        ("01 03 01 00 00 01 85 F6 | 00 01 03 02 6D 60 94 FC", &["turnaround-glitch"]),
        ("04 03 01 21 00 01 D5 A9 | 00 04 83 02 D0 F0 00", &["turnaround-glitch", "exception@4"]),
        ("2E 03 00 6E 00 01 E2 48 | 00 2E 03 02 04 80 6E E2 00", &["turnaround-glitch"]),
        ("01 06 0F 9F 00 00 BA F0 | FF | 01 06 0F 9F 00 00 BA F0", &["turnaround-glitch"]),
        ("01 06 0F 9F 00 00 BA F0 | 01 06 0F 9F 00 00 BA F0", &[]),
        ("01 03 7D 68 00 02 5D BB | 01 03 04 00 0B 02 00 91 8A", &["swapped-crc@1"]),
        (
            "01 01 00 00 00 04 3D C9 | 01 01 01 00 51 88 | 00 01 00 00 00 06 01 03 00 00 00 04",
            &["wrong-transport"],
        ),
        ("68 0B 0B 68 82 8A 08 3E 3C 06 05 00 FF 0F 84 2B 16", &["dp-startup@10"]),
        ("00 60 80 FE 00 00 80 | 60 00 FE 80 80 00 60 | 00 37 80 FE 60 00 00 80", &["wrong-baud"]),
        ("01 03 00 00 00 0A C5 CE", &["line-noise"]),
    ];
    for (reads, faults) in cases {
        of_reads(reads).assert_faults(faults, reads);
    }
}

#[test]
fn a_request_that_comes_back_in_a_log_is_an_echo_even_if_cut_short() {
    for log in [
        "Tx: 01 03 00 5E 00 02 A5 D9\nRx: 01 03 00 5E 00 02 A5 D9\n",
        "Tx: 01 03 01 31 00 01 D4 39\nRx: 01 03 01 31 00 01 D4\n",
    ] {
        Diagnosis::of(log, &[]).assert_faults(&["echo"], log).assert_says("no reply");
    }
}

#[test]
#[ignore = "needs the public recordings"]
fn recorded_buses_get_their_verdicts() {
    let cases: [(&str, &[&str], &[&str]); 8] = [
        ("serial/brainchild-io-16do.bytes.csv", &["--baud", "19200", "--line", "8E1"], &[]),
        ("serial/wizmodbus.bus-line.bytes.csv", &["--baud", "9600"], &["turnaround-glitch"]),
        ("serial/wizmodbus.bytes.csv", &["--baud", "9600"], &["short-gap"]),
        ("serial/flowmeter_target_15liter_per_min.bytes.csv", &["--baud", "9600"], &[]),
        ("serial/kern-scale.bytes.csv", &["--baud", "1200"], &[]),
        ("serial/pfeiffer.log", &[], &[]),
        ("tcp/plc4x-manual-test.pcapng", &[], &[]),
        ("tcp/zeek-modbusSmall.pcap", &[], &[]),
    ];
    for (path, options, faults) in cases {
        Diagnosis::of_file(recording(path), options).assert_faults(faults, path);
    }
}

#[test]
#[ignore = "needs the public recordings"]
fn recorded_healthy_lines_get_no_warning_of_settings_or_wiring() {
    const OF_THE_LINE: [&str; 6] =
        ["wrong-baud", "wrong-parity", "swapped-wires", "line-noise", "duplicate-address", "clipped-reply"];
    let files =
        ["protocols", "unknown"].into_iter().flat_map(|folder| std::fs::read_dir(recording(folder)).unwrap());
    let paths = files
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end != "truth"));
    for path in paths {
        // That one has collisions.
        let is_excused =
            |fault: &str| fault.starts_with("line-noise") && path.ends_with("carrier-infinity-noisy.bin");
        let faults = Diagnosis::of_file(&path, &[]).faults();
        let is_of_the_line =
            |fault: &String| OF_THE_LINE.iter().any(|code| fault.starts_with(code)) && !is_excused(fault);
        assert!(!faults.iter().any(is_of_the_line), "{path:?}: {faults:?}");
    }
}
