//! What a capture that runs for a week must survive.

use std::io::Write;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use fastrand::Rng;
use serde_json::Value;

use crate::support::bus::{Adapter, Bus};
use crate::support::modbus::{self, rtu};
use crate::support::process::{Pty, Running, Signal, wait_until};
use crate::support::*;
use crate::{REQUEST, dump_command, next_record};

fn saved_records(file: &Path) -> usize {
    run(bustap().arg("dump").arg(file)).stdout.lines().count()
}

/// One exchange a second for a minute, each reading the number of its second.
fn minute(folder: &Scratch) -> PathBuf {
    let mut bus = Bus::new(19_200, 0);
    for second in 0..60 {
        bus.now = 1.0 + f64::from(second);
        let [request, reply] = modbus::read(1, 3, second, &[second]).map(|message| rtu(&message));
        bus.exchange(&request, &reply);
    }
    folder.file("minute.log", bus.log(Adapter::USB))
}

fn series(folder: &Scratch) -> Vec<PathBuf> {
    let mut files: Vec<_> = folder.path("").read_dir().unwrap().flatten().map(|entry| entry.path()).collect();
    files.retain(|file| file.extension().is_some_and(|extension| extension == "pcapng"));
    files.sort();
    files
}

fn seconds(records: &[Value]) -> Vec<u64> {
    records.iter().filter_map(|record| record["fields"]["modbus.registers"][0].as_u64()).collect()
}

#[test]
fn files_rotate_by_size_and_read_back_as_one() {
    let folder = Scratch::new();
    let records = dump(
        minute(&folder),
        &["-b", "19200", "--rotate-size", "3kB", "-w", folder.path("bus.pcapng").to_str().unwrap()],
    );
    let files = series(&folder);
    assert!(files.len() > 3 && files.iter().all(|file| file.metadata().unwrap().len() <= 3000));
    assert_eq!(files.iter().map(|file| dump(file, &[]).len()).sum::<usize>(), 120);
    assert_eq!(json_lines(&stdout_of(bustap().args(["dump", "--format", "json"]).args(&files))), records);
}

#[test]
fn files_rotate_by_time_and_only_this_runs_last_are_kept() {
    let folder = Scratch::new();
    let earlier = folder.file("bus-000007.pcapng", "of an earlier run");
    dump(
        minute(&folder),
        &["--rotate-time", "9.9s", "--keep", "2", "-w", folder.path("bus.pcapng").to_str().unwrap()],
    );
    assert_eq!(
        series(&folder),
        [earlier, folder.path("bus-000012.pcapng"), folder.path("bus-000013.pcapng")]
    );
    assert_eq!(seconds(&dump(folder.path("bus-000013.pcapng"), &[])), Vec::from_iter(50..60));
}

#[test]
fn compressed_files_are_filled_to_their_size_and_numbered_on() {
    let folder = Scratch::new();
    folder.file("bus.1-000007.pcapng.gz", "of an earlier run");
    let saved = folder.path("bus.1.pcapng.gz");
    let records = dump(minute(&folder), &["--rotate-size", "2kB", "-w", saved.to_str().unwrap()]);
    let files = (8..).map(|number| folder.path(&format!("bus.1-{number:06}.pcapng.gz")));
    let files: Vec<_> = files.take_while(|file| file.exists()).collect();
    let sizes: Vec<_> = files.iter().map(|file| file.metadata().unwrap().len()).collect();
    assert!(
        sizes.len() > 1 && sizes[..sizes.len() - 1].iter().all(|size| (1500..=2000).contains(size)),
        "{sizes:?}"
    );
    assert_eq!(json_lines(&stdout_of(bustap().args(["dump", "--format", "json"]).args(&files))), records);
}

#[test]
#[ignore = "needs gzip and tshark"]
fn other_programs_open_a_compressed_capture_after_kill_9() {
    let (folder, mut pty) = (Scratch::new(), Pty::new());
    let saved = folder.path("bus.pcapng.gz");
    let tap = Running::listening(dump_command(&pty.path).arg("-w").arg(&saved));
    for count in 1..=5 {
        pty.wire.write_all(&REQUEST).unwrap();
        wait_until("the frame is saved", || saved_records(&saved) == count);
    }
    tap.signal(Signal::SIGKILL);
    tap.finish();
    stdout_of(Command::new("gzip").arg("--test").arg(&saved));
    assert_eq!(tshark_fields(&saved, &["modbus.word_cnt"]), [["10"]; 5]);
}

#[test]
fn a_trigger_saves_the_time_around_each_match() {
    let folder = Scratch::new();
    let saved = folder.path("night.pcapng");
    let trigger = ["--trigger", "modbus.registers in {10, 11, 40}", "--before", "2.5s", "--after", "1.5s"];
    dump(minute(&folder), &[&trigger[..], &["-w", saved.to_str().unwrap()]].concat());
    let records = dump(&saved, &[]);
    assert_eq!((seconds(&records), records.len()), (vec![8, 9, 10, 11, 12, 38, 39, 40, 41], 18));
}

#[test]
fn an_unplugged_adapter_is_reported_and_reopened() {
    let (folder, mut pty) = (Scratch::new(), Pty::new());
    let link = folder.path("adapter");
    symlink(&pty.path, &link).unwrap();
    let tap = Running::listening(&mut dump_command(&link));
    pty.wire.write_all(&REQUEST).unwrap();
    next_record(&tap);
    std::fs::remove_file(&link).unwrap();
    drop(pty);
    tap.await_message("disconnected");
    let mut pty = Pty::new();
    symlink(&pty.path, &link).unwrap();
    tap.await_message("listening on");
    pty.wire.write_all(&REQUEST).unwrap();
    assert!(note_codes(&next_record(&tap)).contains(&"capture-gap"));
}

#[test]
fn a_capture_outlives_its_terminal() {
    let (folder, mut pty) = (Scratch::new(), Pty::new());
    let saved = folder.path("bus.pcapng");
    let tap = Running::listening(dump_command(&pty.path).arg("-w").arg(&saved));
    tap.signal(Signal::SIGHUP);
    std::thread::sleep(Duration::from_millis(300));
    pty.wire.write_all(&REQUEST).unwrap();
    next_record(&tap);
    assert_eq!((tap.stop().status, saved_records(&saved)), (Some(0), 1));
}

#[test]
fn a_stalled_stdout_does_not_stall_the_capture() {
    const FRAMES: usize = 5000;
    let (folder, mut pty) = (Scratch::new(), Pty::new());
    let (saved, messages) = (folder.path("bus.pcapng"), folder.path("stderr"));
    let mut command = dump_command(&pty.path);
    command.arg("-w").arg(&saved).stdout(Stdio::piped()).stderr(std::fs::File::create(&messages).unwrap());
    let mut child = command.spawn().unwrap();
    wait_until("it listens", || std::fs::read_to_string(&messages).unwrap().contains("listening on"));
    pty.wire.write_all(&REQUEST.repeat(FRAMES)).unwrap();
    wait_until("all is saved", || saved_records(&saved) == FRAMES);
    stdout_of(Command::new("sh").args(["-c", &format!("kill {}", child.id())]));
    wait_until("it ends", || child.try_wait().unwrap().is_some());
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn after_kill_9_the_file_opens_with_what_came_before() {
    let mut rng = Rng::with_seed(1);
    for name in ["bus.pcapng", "bus.pcapng.gz"].repeat(3) {
        let (folder, mut pty) = (Scratch::new(), Pty::new());
        let saved = folder.path(name);
        let tap = Running::listening(dump_command(&pty.path).arg("-q").arg("-w").arg(&saved));
        pty.wire.write_all(&REQUEST.repeat(10)).unwrap();
        wait_until("the first frames are saved", || saved_records(&saved) == 10);
        pty.wire.write_all(&REQUEST.repeat(rng.usize(100..2000))).unwrap();
        std::thread::sleep(Duration::from_micros(rng.u64(..20_000)));
        tap.signal(Signal::SIGKILL);
        tap.finish();
        let records = dump(&saved, &[]);
        assert!(records.len() >= 10 && records.iter().all(|record| bytes_of(record) == REQUEST));
    }
}

#[test]
fn a_full_disk_is_an_error_and_the_file_still_opens() {
    let folder = Scratch::new();
    let (log, saved) = (minute(&folder), folder.path("bus.pcapng"));
    assert!(refusal_of(bustap().arg("dump").arg(&log).args(["-w", "/dev/full"])).contains("No space left"));
    let mut limited = Command::new("sh");
    limited
        .args(["-c", r#"ulimit -f 8; exec "$@""#, "sh", env!("CARGO_BIN_EXE_bustap"), "dump"])
        .arg(&log)
        .arg("-w")
        .arg(&saved);
    assert!(refusal_of(&mut limited).contains("what it holds can be opened"));
    let reopened = run(bustap().arg("dump").arg(&saved));
    assert!(
        reopened.stdout.lines().count() > 5 && !reopened.stderr.contains("warning"),
        "{}",
        reopened.stderr
    );
}

#[test]
#[ignore = "needs libfaketime"]
fn a_step_of_the_wall_clock_does_not_show_in_the_times() {
    let (folder, mut pty) = (Scratch::new(), Pty::new());
    let clock = folder.file("clock", "+400d");
    let mut command = dump_command(&pty.path);
    command.env("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1").env("FAKETIME_TIMESTAMP_FILE", &clock);
    let tap =
        Running::listening(command.env("FAKETIME_NO_CACHE", "1").env("FAKETIME_DONT_FAKE_MONOTONIC", "1"));
    let mut time_of_a_frame = || {
        pty.wire.write_all(&REQUEST).unwrap();
        chrono::DateTime::parse_from_rfc3339(next_record(&tap)["time"].as_str().unwrap()).unwrap().to_utc()
    };
    let before = time_of_a_frame();
    assert!((before - chrono::Utc::now()).num_days() >= 399, "libfaketime is not at work");
    std::fs::write(&clock, "+500d").unwrap();
    assert_eq!((time_of_a_frame() - before).num_hours(), 0);
}

#[test]
fn requests_are_not_blamed_on_the_device_while_the_port_of_the_replies_is_away() {
    let (mut requests, replies, folder) = (Pty::new(), Pty::new(), Scratch::new());
    let file = folder.path("bus.pcapng");
    let tap = Running::listening(dump_command(&requests.path).arg(&replies.path).arg("-w").arg(&file));
    drop(replies);
    tap.await_message("closed at its other end");
    for _ in 0..6 {
        std::thread::sleep(Duration::from_millis(50));
        requests.wire.write_all(&REQUEST).unwrap();
        next_record(&tap);
    }
    tap.stop();
    let verdict = run(bustap().arg("doctor").arg(&file)).stdout;
    assert!(verdict.contains("capture-gap") && !verdict.contains("silent-station"), "{verdict}");
}

#[test]
fn a_search_for_the_settings_that_is_cut_short_says_so() {
    let search = |pty: &Pty| {
        let tap = Running::start(dump_command(&pty.path).args(["--baud", "auto"]));
        tap.await_message("searching");
        tap
    };
    let pty = Pty::new();
    let stopped = search(&pty).stop();
    assert!(stopped.status == Some(2) && stopped.stderr.contains("stopped before"), "{}", stopped.stderr);
    let tap = search(&pty);
    drop(pty);
    let unplugged = tap.finish();
    assert!(unplugged.status == Some(2) && unplugged.stderr.contains("is gone"), "{}", unplugged.stderr);
}

#[test]
fn nohup_is_heeded() {
    let mut pty = Pty::new();
    let mut command = Command::new("nohup");
    command.arg(env!("CARGO_BIN_EXE_bustap")).arg("dump").arg(&pty.path).stdin(Stdio::null());
    let tap = Running::listening(&mut command);
    tap.signal(Signal::SIGHUP);
    std::thread::sleep(Duration::from_millis(300));
    pty.wire.write_all(&REQUEST).unwrap();
    assert!(tap.next_line().contains("Read holding registers"));
}
