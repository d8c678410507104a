//! Against sigrok: its decoder, its exports and its recordings.

use std::process::Command;

use crate::signal::Recording;
use crate::support::{Scratch, column, hex, recording, stdout_of};
use crate::{Dump, Modbus, profibus};

#[test]
#[ignore = "needs sigrok-cli"]
fn sigroks_decoder_finds_the_same_bytes() {
    let (fast, slow) = (profibus(20), Modbus::new(9600, "8O1", 8, 1));
    let cases = [
        (48e6, fast.0, fast.1, "baudrate=12000000:parity=even"),
        (1e5, slow.bus().inverted(), slow.frames, "baudrate=9600:parity=odd:invert_rx=yes"),
    ];
    for (rate, signal, frames, settings) in cases {
        let folder = Scratch::new();
        let file = folder.file("bus.sr", Recording::new(rate, &[("bus", &signal)]).session(1));
        let decoder = ["-P", &format!("uart:rx=bus:{settings}"), "-A", "uart=rx-data"];
        let theirs =
            hex(&stdout_of(Command::new("sigrok-cli").arg("-i").arg(&file).args(decoder))
                .replace("uart-1:", ""));
        assert_eq!(theirs, frames.concat(), "{settings}");
        assert_eq!(Dump::of_file(&file, &[]).frames().concat(), theirs);
    }
}

#[test]
#[ignore = "needs sigrok-cli"]
fn sigroks_exports_are_read() {
    let (modbus, folder) = (Modbus::new(19_200, "8E1", 4, 1), Scratch::new());
    let file = folder
        .file("bus.sr", Recording::new(1e6, &[("TX", &modbus.master), ("RX", &modbus.devices)]).session(1));
    for format in ["srzip", "vcd", "csv", "csv:time=true:dedup=true", "binary"] {
        let export = folder.path(&format.replace(':', "-"));
        stdout_of(Command::new("sigrok-cli").arg("-i").arg(&file).args(["-O", format, "-o"]).arg(&export));
        assert_eq!(Dump::of_file(&export, &[]).frames(), modbus.frames, "{format}");
    }
}

#[test]
#[ignore = "needs the recordings"]
fn recorded_buses_give_sigroks_counts() {
    let buses = [
        ("brainchild-io-16do", "19200 8E1", 30),
        ("wizmodbus", "9600 8N1", 88),
        ("flowmeter_target_15liter_per_min", "9600", 132),
    ];
    for (name, line, frames) in buses {
        let dump = Dump::of_file(&recording(&format!("logic/{name}.sr")), &[]);
        dump.says(line);
        assert_eq!(column(&dump.records, "status"), vec!["ok"; frames], "{name}");
    }
    let dump = Dump::of_file(&recording("logic/ampel64_4800_8n1_frame_errors.sr"), &[]);
    dump.says("4800 8N1");
    assert_eq!(dump.frames().concat(), hex("41 53 55 31 81 36 34 0A"));
}
