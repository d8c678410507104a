//! Two captures of one bus show no difference.

use fastrand::Rng;

use crate::support::bus::Adapter;
use crate::support::modbus::read;
use crate::support::traffic::{PROTOCOLS, bus_of};
use crate::{Master, diff};

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("BUSTAP_SEEDS").map_or(2, |seeds| seeds.parse().unwrap())
}

#[test]
fn in_any_protocol_behind_any_adapter() {
    for (protocol, seed) in seeds().flat_map(|seed| PROTOCOLS.map(|protocol| (protocol, seed))) {
        let (mut rng, damage) = (Rng::with_seed(seed), if seed % 2 == 0 { 0.0 } else { 0.02 });
        let [first, second] = [0, 1000].map(|offset| {
            let adapter = [Adapter::Exact, Adapter::Fifo, Adapter::USB][rng.usize(..3)];
            bus_of(protocol, seed + offset, damage, rng.usize(40..400)).log(adapter)
        });
        assert_eq!(diff(first, second), [""; 0], "{protocol:?}, seed {seed}");
    }
}

/// A controller that polls fast and slowly, writes a setpoint and a heartbeat, and asks for a unit that is not there.
fn plant(seed: u64) -> String {
    let mut master = Master::new(seed);
    let (start, cycles) = (master.0.rng.u16(..100), master.0.rng.u16(14..80));
    master.0.damage = if seed % 4 < 2 { 0.0 } else { 0.01 };
    for cycle in start..start + cycles {
        master.poll(9, 4, 30).poll(9, 4, 31).poll(2, 4, 30).set(10, cycle % 2).set(11, 500 + cycle);
        if cycle % 7 == 0 {
            master.poll(9, 3, 30).unanswered(read(3, 4, 30, &[0; 2])).refused(read(2, 3, 901, &[0]), 2);
        }
        if cycle % 30 == 0 {
            master.exchange(read(2, 3, 900, &[cycle]));
        }
    }
    master.log()
}

#[test]
fn whenever_they_begin_and_however_long_they_are() {
    for seed in seeds().flat_map(|seed| 10 * seed..10 * seed + 10) {
        assert_eq!(diff(plant(2 * seed), plant(2 * seed + 1)), [""; 0], "seed {seed}");
    }
}

#[test]
fn nor_does_a_capture_differ_from_its_bytes() {
    let bus = bus_of(PROTOCOLS[0], 1, 0.0, 100);
    assert_eq!(diff(bus.log(Adapter::USB), bus.raw()), [""; 0]);
}
