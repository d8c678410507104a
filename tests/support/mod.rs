//! What the end-to-end tests share: running the program, and simulated buses.

// Each test program uses another part of this.
#![allow(dead_code)]

pub mod bundled;
pub mod bus;
pub mod meters;
pub mod modbus;
#[cfg(target_os = "linux")]
pub mod process;
pub mod telecontrol;
pub mod traffic;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// The program, kept away from the user's configuration.
pub fn bustap() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bustap"));
    command
        .env("XDG_CONFIG_HOME", Path::new(env!("CARGO_TARGET_TMPDIR")).join("no-config"))
        .stdin(Stdio::null());
    command
}

pub struct Output {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Output {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Output { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

/// The stdout of a command that must succeed.
pub fn stdout_of(command: &mut Command) -> String {
    let output = run(command);
    assert_eq!(output.status, Some(0), "{command:?} failed: {}", output.stderr);
    output.stdout
}

/// The message of a command that must end with status 2.
pub fn refusal_of(command: &mut Command) -> String {
    let output = run(command);
    assert_eq!(output.status, Some(2), "{command:?} was not refused: {}{}", output.stdout, output.stderr);
    output.stderr
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {line}")))
        .collect()
}

/// The records of a file.
pub fn dump(file: impl AsRef<OsStr>, options: &[&str]) -> Vec<Value> {
    json_lines(&stdout_of(bustap().arg("dump").arg(file).args(["--format", "json"]).args(options)))
}

/// The records of a file with this content.
pub fn dump_content(content: impl AsRef<[u8]>, options: &[&str]) -> Vec<Value> {
    let folder = Scratch::new();
    dump(folder.file("input", content), options)
}

/// The records of reads in hex that are separated by `|`, and arrive 50 ms apart.
pub fn dump_reads(reads: &str, options: &[&str]) -> Vec<Value> {
    let lines = reads
        .split('|')
        .zip(0..)
        .map(|(read, i)| format!("{:.3} {}\n", 1.0 + 0.05 * f64::from(i), spaced(&hex(read))));
    dump_content(lines.collect::<String>(), options)
}

/// One key of every record, as text; `-` where it is missing. A key with a dot is a field.
pub fn column(records: &[Value], key: &str) -> Vec<String> {
    let cell = |record: &Value| match if key.contains('.') { &record["fields"][key] } else { &record[key] } {
        Value::Null => "-".into(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    records.iter().map(cell).collect()
}

pub fn note_codes(record: &Value) -> Vec<&str> {
    record["notes"].as_array().into_iter().flatten().filter_map(|note| note["code"].as_str()).collect()
}

pub fn bytes_of(record: &Value) -> Vec<u8> {
    hex(record["hex"].as_str().unwrap())
}

pub fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<_> =
        text.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_digit(16).unwrap() as u8).collect();
    digits.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect()
}

pub fn spaced(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// A file of the repository.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// One of the public recordings, which are kept outside the repository. Only ignored tests whose
/// names begin with `recorded_` may use them.
pub fn recording(path: &str) -> PathBuf {
    let folder =
        std::env::var_os("BUSTAP_RECORDINGS").expect("set BUSTAP_RECORDINGS to the folder of the recordings");
    Path::new(&folder).join(path)
}

/// Asserts that a bundled capture is what its simulation gives; writes it anew under `BUSTAP_REMAKE=1`.
pub fn check_sample(name: &str, content: impl AsRef<[u8]>) {
    let path = project("captures").join(name);
    if std::env::var_os("BUSTAP_REMAKE").is_some() {
        std::fs::write(&path, &content).unwrap();
    }
    assert!(
        std::fs::read(&path).is_ok_and(|saved| saved == content.as_ref()),
        "{name} is out of date; see captures/README.md"
    );
}

/// A folder that is removed at the end of the test.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}

/// These fields of each packet, as tshark with no settings sees them.
pub fn tshark_fields(capture: &Path, fields: &[&str]) -> Vec<Vec<String>> {
    let no_settings = Scratch::new();
    let mut tshark = Command::new("tshark");
    tshark.env("WIRESHARK_CONFIG_DIR", no_settings.path("")).args(["-n", "-T", "fields", "-r"]).arg(capture);
    let text = stdout_of(tshark.args(fields.iter().flat_map(|field| ["-e", field])));
    text.lines().map(|line| line.split('\t').map(String::from).collect()).collect()
}
