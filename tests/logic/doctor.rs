//! What the doctor learns from a logic analyser.

use serde_json::Value;

use crate::signal::{Recording, Signal};
use crate::support::modbus::{read, rtu};
use crate::support::{Scratch, bustap, run, stdout_of};

/// Units 1 and 2 on one wire. `send` sends the replies of unit 2, and `rest` is the bits before each request.
fn bus(rest: f64, send: impl Fn(&mut Signal, &[u8])) -> Signal {
    let mut signal = Signal::new(19_200, "8E1");
    for (unit, value) in [1, 2].into_iter().cycle().zip(1000..1020) {
        let [request, reply] = read(unit, 3, 0, &[value, 7]).map(|message| rtu(&message));
        signal.send(&request).idle(60.3);
        if unit == 2 {
            send(&mut signal, &reply)
        } else {
            _ = signal.send(&reply)
        }
        signal.baud = 19_200.0;
        signal.idle(rest);
    }
    signal
}

/// The findings as `severity code station: text`, from a capture that was saved on the way.
fn findings(signal: &Signal) -> Vec<String> {
    let folder = Scratch::new();
    let (file, saved) =
        (folder.file("bus.vcd", Recording::new(1e6, &[("RO", signal)]).vcd()), folder.path("bus.pcapng"));
    stdout_of(bustap().arg("dump").arg(file).arg("-w").arg(&saved));
    let diagnosis: Value =
        serde_json::from_str(&run(bustap().arg("doctor").arg(saved).args(["--format", "json"])).stdout)
            .unwrap();
    let describe = |finding: &Value| {
        let [severity, code, station, text] =
            ["severity", "code", "station", "text"].map(|key| finding[key].as_str().unwrap_or("-"));
        format!("{severity} {code} {station}: {text}")
    };
    diagnosis["findings"].as_array().unwrap().iter().map(describe).collect()
}

#[test]
fn a_healthy_bus_gets_no_warning_even_if_inverted() {
    let found = findings(&bus(40.3, |signal, reply| _ = signal.send(reply)).inverted());
    assert!(
        found.len() == 2
            && found[0].starts_with("info swapped-wires -: The signal on channel RO is inverted"),
        "{found:#?}"
    );
    assert!(
        found[1].starts_with("info baud-deviation") && found[1].matches("0.0%").count() == 3,
        "{found:#?}"
    );
}

#[test]
fn the_station_with_the_poor_clock_is_named() {
    let found = findings(&bus(100.0, |signal, reply| {
        signal.baud *= 0.965;
        signal.send(reply);
    }));
    assert!(
        found[0].starts_with("warning baud-deviation 2: Station 2 sends at 185")
            && found[0].ends_with("3.5% slower than 19200."),
        "{found:#?}"
    );
}

#[test]
fn true_gaps_between_frames_and_inside_them_are_judged() {
    let found = findings(&bus(22.0, |signal, reply| _ = signal.send(reply)));
    assert!(found[0].starts_with("warning short-gap -: 19 of 39 gaps"), "{found:#?}");
    let found =
        findings(&bus(100.0, |signal, reply| _ = signal.send(&reply[..3]).idle(23.0).send(&reply[3..])));
    assert_eq!(
        found[0],
        "warning pause-in-frame -: There is a pause of over 1.5 characters inside 10 frames, the longest 1.2 ms."
    );
}
