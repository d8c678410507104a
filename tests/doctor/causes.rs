//! Faults whose pattern shows their cause, and their random look-alikes.

use serde_json::Value;

use crate::support::bus::{Adapter, Bus};
use crate::support::modbus::{self, rtu};
use crate::{Diagnosis, assert_only, healthy, polled, unanswered};

fn causes(bus: &Bus) -> Vec<Value> {
    let diagnosis = Diagnosis::of_bus(bus, Adapter::USB);
    diagnosis.findings().iter().filter_map(|finding| finding.get("cause").cloned()).collect()
}

#[track_caller]
fn assert_cause(fault: &str, cause: &str, bus: &Bus) -> Diagnosis {
    assert_eq!(causes(bus), [cause]);
    assert_only(fault, bus)
}

fn write(bus: &mut Bus, unit: u8, address: u16, value: u16) {
    let [request, reply] = modbus::write(unit, address, &[value]).map(|message| rtu(&message));
    healthy(bus, &request, &reply);
}

#[test]
fn stations_that_go_and_return_together_are_an_outage() {
    for (cycles, fault) in [(10..16, "missed-replies"), (20..30, "silent-station")] {
        let bus = polled(1, |bus, cycle, request, reply| match request[0] {
            2 | 17 if cycles.contains(&cycle) => unanswered(bus, request),
            _ => healthy(bus, request, reply),
        });
        assert_cause(fault, "outage", &bus).assert_says("Stations 2 and 17").assert_says("others (1)");
    }
}

#[test]
fn misses_after_too_little_rest_say_how_much_is_needed() {
    let bus = polled(1, |bus, _, request, reply| {
        let rest = [3.0, 50.0, 90.0][bus.rng.usize(..3)];
        bus.idle_ms(rest).send(request).idle_ms(8.0);
        if request[0] == 2 && rest < 20.0 {
            bus.idle_ms(200.0)
        } else {
            bus.send(reply)
        };
    });
    assert_cause("missed-replies@2", "too-soon", &bus).assert_says("52 ms was enough");
}

#[test]
fn misses_after_a_write_are_named() {
    let bus = polled(1, |bus, cycle, request, reply| match request[0] {
        2 if cycle % 5 == 1 => {
            write(bus, 2, 7, cycle as u16);
            unanswered(bus, request);
        }
        _ => healthy(bus, request, reply),
    });
    assert_cause("missed-replies@2", "after-write", &bus);
}

#[test]
fn one_request_that_is_never_answered_is_named() {
    let bus = polled(1, |bus, _, request, reply| {
        healthy(bus, request, reply);
        if request[0] == 2 {
            unanswered(bus, &rtu(&[2, 4, 3, 0x20, 0, 6]));
        }
    });
    assert_cause("missed-replies@2", "one-request", &bus).assert_says("input registers 800-805");
}

#[test]
fn random_misses_and_random_noise_get_no_cause() {
    for (seed, rate) in (0..3).flat_map(|seed| [(seed, 0.1), (seed, 0.4)]) {
        let bus = polled(seed, |bus, cycle, request, reply| {
            if cycle % 6 == 0 {
                write(bus, request[0], 7, cycle as u16 / 6 % 2);
            }
            bus.damage = 0.04;
            if bus.rng.f64() < rate { unanswered(bus, request) } else { healthy(bus, request, reply) }
        });
        assert_eq!(causes(&bus), [""; 0], "{seed} {rate}");
    }
}

#[test]
fn noise_that_comes_and_goes_with_a_written_value_is_named() {
    let bus = polled(1, |bus, cycle, request, reply| {
        let runs = matches!(cycle, 5..12 | 18..25);
        if request[0] == 1 {
            bus.damage = 0.0;
            write(bus, 17, 682, if runs { 19 } else { 18 });
        }
        bus.damage = if runs { 0.25 } else { 0.0 };
        healthy(bus, request, reply);
    });
    assert_cause("line-noise", "follows-write", &bus)
        .assert_says("holding register 682 of station 17 is set to 19");
}

#[test]
fn replies_that_always_lose_an_end_are_clipped() {
    for kept in [0..12, 1..13] {
        let bus = polled(1, |bus, _, request, reply| {
            healthy(bus, request, if request[0] == 2 { &reply[kept.clone()] } else { reply })
        });
        assert_only("clipped-reply@2", &bus).assert_says(if kept.start == 0 {
            "last byte"
        } else {
            "first byte"
        });
    }
}

#[test]
fn a_master_that_stops_for_a_while_is_told_from_one_that_polls_in_bursts() {
    let with_pauses = |every: usize| {
        polled(1, |bus, cycle, request, reply| {
            let pause = if request[0] == 1 && cycle % every == every - 1 { 5000.0 } else { 0.0 };
            healthy(bus.idle_ms(pause), request, reply);
        })
    };
    assert_only("polling-pause", &with_pauses(20)).assert_says("5.0 s");
    for every in [1, 5] {
        Diagnosis::of_bus(&with_pauses(every), Adapter::USB).assert_faults(&[], every);
    }
}

#[test]
fn a_write_that_reads_back_unchanged_is_information() {
    for (after, findings) in [(40, 1), (55, 0), (50, 0)] {
        let mut bus = Bus::new(9600, 0);
        for cycle in 0..6 {
            if cycle == 3 {
                write(&mut bus, 1, 11, 55);
            }
            let values = [9, if cycle < 3 { 40 } else { after }];
            let [request, reply] = modbus::read(1, 3, 10, &values).map(|message| rtu(&message));
            healthy(&mut bus, &request, &reply);
        }
        let diagnosis = Diagnosis::of_bus(&bus, Adapter::USB);
        assert_eq!(diagnosis.assert_faults(&[], after).findings().len(), findings, "{diagnosis}");
        assert!(diagnosis.findings().iter().all(|finding| finding["code"] == "write-ignored"));
    }
}
