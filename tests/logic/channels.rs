//! Several probes: directions, copies, and signals that are no UART.

use fastrand::Rng;

use crate::signal::{Recording, Signal};
use crate::support::{Scratch, bustap, column, refusal_of};
use crate::{Dump, Modbus};

fn channels(dump: &Dump) -> Vec<String> {
    let mut names = column(&dump.records, "channel");
    names.sort();
    names.dedup();
    names
}

#[test]
fn overlapping_probes_give_each_frame_once() {
    let modbus = Modbus::new(19_200, "8E1", 5, 1);
    let (tx, rx, a, b) = (&modbus.master, &modbus.devices, &modbus.bus(), &modbus.bus().inverted());
    let cases: [(&[_], &[&str]); 5] = [
        (&[("RX", rx), ("TX", tx)], &["RX", "TX"]),
        (&[("B", b), ("A", a)], &["A"]),
        (&[("RO", a), ("DI", tx)], &["DI", "RO"]),
        (&[("A", a), ("B", b), ("RX", rx), ("TX", tx)], &["RX", "TX"]),
        (&[("B", b), ("RX", rx)], &["B", "RX"]),
    ];
    for (probes, shown) in cases {
        let dump = Dump::of(Recording::new(1e6, probes).vcd(), &[]);
        assert_eq!(
            (dump.frames(), channels(&dump)),
            (modbus.frames.clone(), shown.iter().map(|name| name.to_string()).collect())
        );
        assert_eq!(column(&dump.records, "reply_to")[8..], ["-", "9"], "{shown:?}");
    }
}

#[test]
fn an_option_picks_channels() {
    let modbus = Modbus::new(19_200, "8E1", 3, 1);
    let vcd =
        Recording::new(1e6, &[("TX", &modbus.master), ("RX", &modbus.devices), ("bus", &modbus.bus())]).vcd();
    assert_eq!(channels(&Dump::of(&vcd, &["--channels", "BUS"])), ["bus"]);
    assert_eq!(channels(&Dump::of(&vcd, &["--channels", "1"])), ["RX"]);
    let refusal =
        refusal_of(bustap().arg("dump").arg(Scratch::new().file("a.vcd", vcd)).args(["--channels", "DE"]));
    assert!(refusal.contains("no channel 'DE'; choose from TX, RX, bus"), "{refusal}");
}

#[test]
fn clocks_enables_and_clocked_data_are_no_uarts() {
    let (mut rng, modbus) = (Rng::with_seed(1), Modbus::new(19_200, "8N1", 5, 1));
    let [mut clock, mut bursts, mut data, mut pulses, mut noise] =
        [19_200, 250_000, 125_000, 115_200, 19_200].map(|baud| Signal::new(baud, ""));
    for i in 0..2000 {
        clock.level(i % 2 == 0, 1.0);
        bursts.level(i % 2 == 0, if i % 16 == 0 { 9.4 } else { 1.0 });
        data.level(rng.bool(), 1.0);
        pulses.level(i % 2 == 0, if i % 2 == 0 { 40.0 + 9.0 * rng.f64() } else { 1.0 });
        noise.level(i % 2 == 0, 0.2 + 4.0 * rng.f64());
    }
    let enable = Signal { edges: modbus.starts.clone(), ..modbus.bus() };
    let mut probes = vec![
        ("clock", &clock),
        ("SCK", &bursts),
        ("MOSI", &data),
        ("IRQ", &pulses),
        ("open", &noise),
        ("DE", &enable),
    ];
    let refusal = refusal_of(
        bustap().arg("dump").arg(Scratch::new().file("a.vcd", Recording::new(2e6, &probes).vcd())),
    );
    assert!(refusal.contains("found no UART on channel clock, SCK, MOSI, IRQ, open, DE"), "{refusal}");
    let bus = modbus.bus();
    probes.push(("bus", &bus));
    assert_eq!(Dump::of(Recording::new(2e6, &probes).vcd(), &[]).frames(), modbus.frames);
}

#[test]
fn a_wire_that_says_little_takes_its_partners_settings() {
    let (mut commands, mut answers) = (Signal::new(2400, "7E1"), Signal::new(2400, "7E1"));
    answers.now = commands.send(b"SET VOLTAGE 12.5\r\n").idle(50.0).now;
    let dump = Dump::of(Recording::new(1e5, &[("TX", &commands), ("RX", answers.send(b"1"))]).vcd(), &[]);
    assert_eq!(dump.frames().concat(), b"SET VOLTAGE 12.5\r\n1");
}

#[test]
fn buses_of_different_speeds_are_read_side_by_side() {
    let (slow, fast) = (Modbus::new(9600, "8N1", 3, 1), Modbus::new(38_400, "8E1", 9, 2));
    let dump = Dump::of(Recording::new(1e6, &[("slow", &slow.bus()), ("fast", &fast.bus())]).vcd(), &[]);
    assert_eq!(column(&dump.records, "status"), ["ok"; 24]);
    assert_eq!(column(&dump.records, "reply_to").iter().filter(|request| *request != "-").count(), 12);
}
