//! The command itself: its station table, its text, live sources, and any input.

use crate::support::bus::{Adapter, Bus};
use crate::support::modbus::{self, rtu};
use crate::support::traffic::{PROTOCOLS, bus_of};
use crate::support::{Scratch, bustap, project, refusal_of, run, stdout_of};
use crate::{Diagnosis, polled, unanswered};

fn text_of(bus: &Bus, options: &[&str]) -> String {
    let folder = Scratch::new();
    run(bustap().arg("doctor").arg(folder.file("bus.log", bus.log(Adapter::USB))).args(options)).stdout
}

#[test]
fn the_station_table_has_what_was_put_on_the_bus() {
    let bus = polled(1, |bus, cycle, request, reply| {
        let next = bus.now + 0.3;
        match (request[0], cycle) {
            (2, 0..3) => unanswered(bus, request),
            (2, 3..5) => _ = bus.exchange(request, &rtu(&[2, 0x83, 4])),
            (2, 5) => _ = bus.exchange(request, &[&reply[..12], &[!reply[12]]].concat()),
            _ => _ = bus.noise(request).idle_ms(if cycle == 9 { 80.0 } else { 20.0 }).noise(reply),
        }
        bus.now = next;
    });
    let diagnosis = Diagnosis::of_bus(&bus, Adapter::Exact);
    let counts = ["requests", "replies", "timeouts", "exceptions", "bad_frames"];
    assert_eq!(counts.map(|key| diagnosis.station("2")[key].as_u64().unwrap()), [30, 26, 3, 2, 1]);
    let row = diagnosis.station("1");
    for (value, expected) in [
        (&row["latency_ms"]["median"], 20.0),
        (&row["latency_ms"]["max"], 80.0),
        (&row["poll_period_ms"], 900.0),
        (&row["last_seen"], 29.0 * 0.9 + 0.025),
    ] {
        assert!((value.as_f64().unwrap() / expected - 1.0).abs() < 0.02, "{expected} in {row}");
    }
}

#[test]
fn the_text_is_short_and_ends_with_the_station_table() {
    let mut bus = Bus::new(19_200, 0);
    for unit in (0..5).flat_map(|_| 1..=100) {
        let [request, reply] = modbus::read(unit, 3, 0, &[7]).map(|message| rtu(&message));
        if unit % 2 == 0 { unanswered(&mut bus, &request) } else { _ = bus.exchange(&request, &reply) }
    }
    let text = text_of(&bus, &[]);
    assert!(text.lines().count() < 70 && text.lines().skip(1).all(|line| line.len() <= 100), "{text}");
    assert!(text.contains("50 errors; start with silent-station") && text.contains("46 more"), "{text}");
    assert!(text.lines().last().unwrap().contains("modbus-rtu"), "{text}");
    assert_eq!(text_of(&bus, &["-v"]).matches("never answered").count(), 50);
    assert_eq!(text_of(&bus, &["--quiet"]), "");
}

#[test]
fn the_guide_shows_what_the_sample_gives() {
    let mut command = bustap();
    let text = run(command.current_dir(project("")).args(["doctor", "captures/faulty-bus.log"])).stdout;
    let guide = std::fs::read_to_string(project("docs/troubleshooting.md")).unwrap();
    assert!(text.contains("silent-station") && guide.contains(&text), "{text}");
}

#[test]
fn options_that_would_falsify_the_verdict_are_refused() {
    let sample = project("captures/faulty-bus.log");
    for (options, words) in [(&["--changes"][..], "repeats"), (&["--filter", "modbus.unit == 99"], "filter")]
    {
        assert!(refusal_of(bustap().arg("doctor").arg(&sample).args(options)).contains(words));
    }
}

#[test]
fn any_mix_of_frames_and_times_gets_a_diagnosis() {
    for seed in 0..12 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let bytes = [0, 1].map(|n| bus_of(PROTOCOLS[rng.usize(..6)], seed + n, 0.3, 40).raw()).concat();
        let (mut log, mut time) = (String::new(), 0.0);
        for read in bytes.chunks(rng.usize(1..30)) {
            time += [0.0, 1e-6, 0.01, 3.0, -2.0, 1e7][rng.usize(..6)];
            log += &format!("{:.6} {}\n", f64::abs(time), crate::support::spaced(read));
        }
        let baud = ["1", "9600", "4000000000"][rng.usize(..3)];
        assert!(!Diagnosis::of(log, &["--baud", baud]).findings().is_empty(), "seed {seed}");
    }
}

#[cfg(target_os = "linux")]
mod live {
    use std::io::Write;

    use super::*;
    use crate::support::process::{Pty, Running};

    #[test]
    fn a_port_is_heard_for_ten_seconds_or_until_a_signal() {
        let mut pty = Pty::new();
        let running = Running::start(bustap().arg("doctor").arg(&pty.path));
        running.await_message("for 10s");
        running.await_message("listening on");
        pty.wire.write_all(&bus_of(PROTOCOLS[0], 0, 0.0, 20).raw()).unwrap();
        running.await_message("detected");
        let output = running.stop();
        assert!(output.status == Some(0) && output.stdout.contains("No fault found."), "{}", output.stdout);
    }

    #[test]
    fn a_silent_port_has_no_traffic() {
        let pty = Pty::new();
        Diagnosis::of_file(&pty.path, &["--duration", "200ms"]).assert_faults(&["no-traffic"], "pty");
    }
}

#[test]
fn a_filter_selects_the_requests_that_not_even_a_late_reply_settles() {
    let reads = "02 03 00 00 00 01 84 39 | 01 03 00 00 00 01 84 0A | 02 03 02 00 07 BD 86 | 01 03 00 00 00 01 84 0A \
                 | 01 03 02 00 07 F9 86";
    for (filter, numbers) in [("unanswered", &["2"][..]), ("role == request && !unanswered", &["1", "4"])] {
        let records = crate::support::dump_reads(reads, &["--filter", filter]);
        assert_eq!(crate::support::column(&records, "n"), numbers, "{filter}");
    }
}

#[test]
fn a_latency_below_the_batches_of_the_adapter_is_listed_as_a_bound() {
    let log = "1.000 01 03 00 00\n1.016 00 01 84 0A 01 03 02 00 07 F9 86\n2.000 01 03 00 00 00 01 84 0A\n\
               2.064 01 03 02 00 07 F9 86\n";
    let listing = stdout_of(bustap().args(["dump", "--baud", "9600"]).arg(Scratch::new().file("log", log)));
    let latencies = Vec::from_iter(listing.lines().filter_map(|line| Some(line.split_once("  (")?.1)));
    assert_eq!(latencies, ["<16 ms)", "~56.708 ms)"]);
}

#[test]
fn a_report_can_hold_only_the_unanswered_requests() {
    let folder = Scratch::new();
    let log = "1.0 02 03 00 00 00 01 84 39\n2.0 01 03 00 00 00 01 84 0A\n2.1 01 03 02 00 07 F9 86\n";
    let (input, zip) = (folder.file("log", log), folder.path("report.zip"));
    let output = run(bustap().args(["report", "--filter", "unanswered", "-o"]).arg(zip).arg(input));
    assert!(output.stderr.contains("a capture of 1 record"), "{}", output.stderr);
}
