//! Finding speed, polarity and format, and keeping what is wrong.

use fastrand::Rng;

use crate::signal::{Recording, Signal};
use crate::support::column;
use crate::{Dump, Modbus, profibus};

const TEXT: &[u8] = b"ST,GS,+0012.50 kg\r\nUS,NT,-0003.79 lb\r\n";

fn vcd(rate: f64, signal: &Signal) -> String {
    Recording::new(rate, &[("line", signal)]).vcd()
}

#[test]
fn any_line_is_found_at_any_sample_rate() {
    let mut rng = Rng::with_seed(7);
    for seed in 0..std::env::var("BUSTAP_SEEDS").map_or(24, |seeds| 24 * seeds.parse::<u64>().unwrap()) {
        let baud = [300, 9600, 19_200, 45_450, 115_200, 187_500, 921_600, 1_500_000][rng.usize(..8)];
        let format = ["8N1", "8E1", "8O1", "8N2", "8E2"][rng.usize(..5)];
        let mut modbus = Modbus::new(baud, format, rng.usize(2..6), seed);
        let clock = 0.98 + 0.04 * rng.f64();
        modbus.master = modbus.bus();
        modbus.master.edges.iter_mut().for_each(|edge| *edge *= clock);
        modbus.master.now *= clock;
        let (signal, end) =
            if rng.bool() { (modbus.master.inverted(), ", inverted\n") } else { (modbus.master, "\n") };
        let samples = [3.5, 4.0, 5.0, 8.0, 100.0][rng.usize(..5)] * (1.0 + 0.2 * rng.f64());
        let dump = Dump::of(vcd(f64::from(baud) * samples, &signal), &[]);
        assert_eq!(dump.frames(), modbus.frames, "seed {seed}, {samples} samples a bit: {}", dump.messages);
        dump.says(&format!("channel line: {baud} {format}{end}"));
    }
}

#[test]
fn text_shows_its_format_whether_typed_or_streamed() {
    for (format, pause) in
        [("8N1", 0.0), ("8N1", 57.7), ("7E1", 0.0), ("7O1", 31.4), ("7E2", 0.0), ("7N1", 0.0), ("8O1", 9.1)]
    {
        let mut signal = Signal::new(10_700, format);
        TEXT.iter().for_each(|&byte| _ = signal.send(&[byte]).idle(pause));
        let dump = Dump::of(vcd(1e6, &signal), &[]);
        dump.says(&format!("10700 {format}\n"));
        assert_eq!(dump.frames().concat(), TEXT);
    }
}

#[test]
fn parity_errors_framing_errors_and_breaks_are_kept() {
    let mut signal = Signal::new(9600, "8E1");
    signal.send(TEXT).idle(100.0).format = "8O1";
    signal.send(b"p").format = "8E1";
    signal
        .send(b"\r\n")
        .idle(100.0)
        .level(false, 1.0)
        .level(true, 2.0)
        .level(false, 8.0)
        .idle(1.0)
        .send(b"\r\n");
    signal.idle(100.0).level(false, 0.1).idle(30.0).level(false, 40.0).idle(3.0).send(b"\r\n");
    let dump = Dump::of(vcd(1e6, &signal), &["--protocol", "line"]);
    let notes: Vec<_> = dump.records[2..].iter().map(|record| record["notes"][0]["text"].clone()).collect();
    assert_eq!(notes, ["parity error at byte 0", "framing error at byte 0", "break at byte 0"]);
}

#[test]
fn slow_edges_and_ringing_do_no_harm() {
    let modbus = Modbus::new(19_200, "8E1", 4, 1);
    let (mut signal, bit) = (modbus.bus(), 1.0 / 19_200.0);
    signal.edges.iter_mut().skip(1).step_by(2).for_each(|rise| *rise += 0.25 * bit);
    assert_eq!(Dump::of(vcd(4e6, &signal), &[]).frames(), modbus.frames);
    signal.edges =
        modbus.bus().edges.iter().flat_map(|edge| [0.0, 0.01, 0.02].map(|late| edge + late * bit)).collect();
    assert_eq!(Dump::of(vcd(4e6, &signal), &[]).frames(), modbus.frames);
}

#[test]
fn the_user_overrules_the_search() {
    let dump = Dump::of(vcd(1e6, Signal::new(9600, "7E1").send(TEXT)), &["--line", "8N1", "--baud", "9600"]);
    assert_eq!(dump.frames().concat()[..2], [b'S', b'T' | 0x80]);
}

#[test]
fn times_are_right_to_half_a_bit() {
    let mut modbus = Modbus::new(9600, "8N1", 6, 2);
    let mut signal = modbus.bus();
    signal.edges.iter_mut().chain(&mut modbus.starts).chain([&mut signal.now]).for_each(|time| *time *= 1.02);
    let times = column(&Dump::of(vcd(1e6, &signal), &[]).records, "t");
    assert_eq!(times.len(), 12);
    for (time, start) in times.iter().zip(&modbus.starts) {
        assert!(
            (time.parse::<f64>().unwrap() - (start - modbus.starts[0])).abs() < 0.5 / 9600.0,
            "{time}, {start}"
        );
    }
}

#[test]
fn profibus_at_12_mbit_is_whole_at_48_mhz() {
    let (signal, frames) = profibus(60);
    let dump = Dump::of(Recording::new(48e6, &[("bus", &signal)]).samples(1), &["--sample-rate", "48M"]);
    dump.says("channel D0: 12000000 8E1\n");
    assert_eq!(dump.frames(), frames);
    assert!(dump.records.iter().all(|record| record["protocol"] == "profibus" && record["status"] == "ok"));
}
