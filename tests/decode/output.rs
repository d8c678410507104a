//! The listing, its limits, and the file behind `-w`.

use std::io::Read;
use std::process::Stdio;

use crate::support::bus::Adapter;
use crate::support::traffic::{PROTOCOLS, bus_of};
use crate::support::*;

const EXCHANGE: &str = "1.000000 01 03 01 00 00 01 85 F6\n1.020000 00 01 03 02 6D 60 94 FC\n";

#[test]
fn text_is_aligned_and_has_no_colour_in_a_pipe() {
    let folder = Scratch::new();
    let expected = concat!(
        "      1     0.000000  modbus-rtu     1 > Read holding registers 256 (40257)\n",
        "      2     0.020000  -                  [noise] 1 stray byte: 00\n",
        "      3     0.020000  modbus-rtu     1 < Read holding registers 256 (40257) = 28000  (~20.000 ms)\n",
    );
    for command in ["dump", "watch"] {
        assert_eq!(stdout_of(bustap().arg(command).arg(folder.file("log", EXCHANGE))), expected);
    }
}

#[test]
fn bytes_from_the_bus_stay_text() {
    let folder = Scratch::new();
    let file = folder.file("bytes", "=cmd|' /C calc'!A0 and a long tail \x1b[2J\r\n");
    let listing =
        |format| stdout_of(bustap().args(["dump", "-v", "--input", "raw", "--format", format]).arg(&file));
    for format in ["text", "json", "csv"] {
        assert!(!listing(format).contains('\x1b'), "{format}");
    }
    let rows: Vec<_> =
        csv::Reader::from_reader(listing("csv").as_bytes()).records().map(Result::unwrap).collect();
    assert!(rows[0][9].starts_with("'=cmd"), "{rows:?}");
}

#[test]
fn no_formula_appears_where_a_spreadsheet_splits_at_semicolons() {
    let folder = Scratch::new();
    let file = folder.file("bytes", "x;=1+1; @SUM(A1);\"-2;;+3 and a long tail\r\n");
    let listing = stdout_of(bustap().args(["dump", "--input", "raw", "--format", "csv"]).arg(&file));
    assert!(listing.contains("=1+1"), "{listing}");
    for cell in listing.split([';', ',']) {
        assert!(!cell.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']), "{listing}");
    }
}

#[test]
fn names_from_a_map_stay_text_in_the_json_of_every_command() {
    let folder = Scratch::new();
    let map = r#"version = 1
        holding = [{ address = 1, name = "a\u009Bb\u202Ec", access = "rw", non-volatile = true }]"#;
    let map = folder.file("map.toml", map);
    let writes = (0..400).map(|second| format!("{second}.0 01 06 00 01 00 03 98 0B\n"));
    let log = folder.file("log", writes.collect::<String>());
    for (command, subject) in [("dump", &log), ("doctor", &log), ("dissectors", &map)] {
        let json =
            run(bustap().arg(command).arg(subject).args(["--format=json", "--device"]).arg(&map)).stdout;
        assert!(json.contains(r"a\u009bb\u202ec"), "{command}: {json}");
        assert!(!json.contains(['\u{9B}', '\u{202E}']) && !json_lines(&json).is_empty(), "{command}");
    }
}

#[test]
fn count_and_duration_end_a_file_early() {
    assert_eq!(dump_content(EXCHANGE, &["--count", "2"]).len(), 2);
    assert_eq!(dump_content(EXCHANGE, &["--duration", "10ms"]).len(), 1);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Scratch::new();
    let file = folder.file("bus", bus_of(PROTOCOLS[0], 0, 0.0, 10_000).raw());
    let mut child = bustap()
        .args(["dump", "-p", "modbus-rtu"])
        .arg(file)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn writing_replaces_neither_the_input_nor_another_file() {
    let folder = Scratch::new();
    let (input, other, alias) =
        (folder.file("input", EXCHANGE), folder.file("other", "keep"), folder.path("alias"));
    std::fs::hard_link(&input, &alias).unwrap();
    assert!(refusal_of(bustap().arg("dump").arg(&input).arg("-w").arg(&other)).contains("--force"));
    assert!(
        refusal_of(bustap().arg("dump").arg(&input).args(["--force", "-w"]).arg(&alias))
            .contains("is the input")
    );
    let stdin = std::fs::File::open(&input).unwrap();
    assert!(
        refusal_of(bustap().args(["dump", "-", "--force", "-w"]).arg(&input).stdin(stdin))
            .contains("is the input")
    );
    assert_eq!([&input, &other].map(|file| std::fs::read_to_string(file).unwrap()), [EXCHANGE, "keep"]);
}

#[test]
fn a_capture_keeps_its_options_and_can_be_framed_again() {
    let folder = Scratch::new();
    let (log, saved) =
        (folder.file("log", bus_of(PROTOCOLS[0], 0, 0.0, 20).log(Adapter::USB)), folder.path("saved"));
    let as_fixed =
        dump(&log, &["-b", "19200", "--protocol", "fixed", "--length", "7", "-w", saved.to_str().unwrap()]);
    assert_eq!(dump(&saved, &[]), as_fixed);
    assert_eq!(dump(&saved, &["--protocol", "auto"]), dump(&log, &["-b", "19200"]));
}

#[test]
fn a_capture_of_format_1_opens_whole() {
    let records = dump(project("tests/compat/capture-v1.pcapng"), &[]);
    assert_eq!(column(&records, "hex"), ["01030100000185F6", "00", "0103026D6094FC"]);
    assert_eq!(column(&records, "channel"), ["exchange.log"; 3]);
    assert_eq!(column(&records, "latency_ms"), ["-", "-", "11.979"]);
}
