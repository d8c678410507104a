//! Protocols drawn at random, and traffic that has no rule. `BUSTAP_SEEDS=200` draws more.

use std::io::Write;

use bustap::dissectors::infer::{Failure, Rule, Sample};
use fastrand::Rng;

use crate::found;
use crate::made_up::MadeUp;
use crate::support::bus::{Adapter, Bus};
use crate::support::modbus::rtu;
use crate::support::*;
use crate::uart::{Uart, Wave};

/// 600 frames, from the middle of the first, behind one of the adapters or as raw bytes.
fn recording(seed: u64) -> (MadeUp, Bus, Vec<u8>) {
    let mut rng = Rng::with_seed(seed);
    let protocol = MadeUp::draw(&mut rng);
    let mut bus = Bus::new([9600, 19200, 115_200][rng.usize(..3)], seed);
    bus.damage = [0.0, 0.01, 0.03][rng.usize(..3)];
    let traffic = protocol.traffic(&mut rng, 600);
    bus.noise(&traffic[0][1][traffic[0][1].len() / 2..]);
    for (index, [filler, frame]) in traffic.iter().enumerate().skip(1) {
        let pause = if index.is_multiple_of(2) { 2.0 + 10.0 * rng.f64() } else { 5.0 + 30.0 * rng.f64() };
        bus.noise(filler).send(frame).idle_ms(pause);
    }
    let input =
        Adapter::ALL.get(rng.usize(..10)).map_or_else(|| bus.raw(), |&adapter| bus.log(adapter).into());
    (protocol, bus, input)
}

#[test]
fn nine_in_ten_made_up_protocols_are_framed_directly_and_by_the_learned_plug_in() {
    let number = |name, default| std::env::var(name).map_or(default, |number| number.parse().unwrap());
    let (first, count) = (number("BUSTAP_FIRST_SEED", 0), number("BUSTAP_SEEDS", 10));
    let mut failures = Vec::new();
    for seed in first..first + count {
        let ((protocol, bus, input), folder) = (recording(seed), Scratch::new());
        let (is_raw, baud) = (input == bus.raw(), bus.baud.to_string());
        let (input, plugin) = (folder.file("input", input), folder.path("learned.toml"));
        let options = ["--baud", &baud, "--line", "8E1", "--input", if is_raw { "raw" } else { "log" }];
        let direct = found(&dump(&input, &options), "inferred", &bus.frames);
        let learning = run(bustap().arg("learn").arg(&input).args(options).arg("-o").arg(&plugin));
        let with_plugin = [&options[..], &["--dissector", plugin.to_str().unwrap()]].concat();
        let learned =
            if plugin.exists() { found(&dump(&input, &with_plugin), "learned", &bus.frames) } else { 0 };
        if 100 * direct.min(learned) < 97 * bus.frames.len() {
            failures.push(format!(
                "seed {seed}: {direct} and {learned} of {}\n{}{protocol:?}",
                bus.frames.len(),
                learning.stderr
            ));
        }
    }
    println!("{} of {count} failed\n{}", failures.len(), failures.join("\n\n"));
    assert!(10 * failures.len() as u64 <= count);
}

#[test]
fn random_and_compressed_bytes_have_no_rule() {
    let mut rng = Rng::with_seed(7);
    let random = std::iter::repeat_with(|| rng.u8(..)).take(6000).collect();
    let mut packer = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::best());
    packer.write_all(&std::fs::read(project("docs/add-a-protocol.md")).unwrap()).unwrap();
    for bytes in [random, packer.finish().unwrap()] {
        assert_eq!(Rule::infer(&Sample { bytes, ..Sample::default() }).err(), Some(Failure::Random));
    }
}

#[test]
fn modbus_at_the_wrong_speed_or_with_swapped_wires_has_no_rule() {
    let (mut rng, mut wave, mut time) = (Rng::with_seed(1), Wave::default(), 1.0);
    let (sender, mut registers) = (Uart::new(19200, "8E1"), [230u16, 1500, 48]);
    for _ in 0..80 {
        registers.iter_mut().for_each(|value| *value = value.wrapping_add_signed(rng.i16(-2..=2)));
        let reply = Vec::from_iter(
            [1, 3, 6].into_iter().chain(registers.iter().flat_map(|value| value.to_be_bytes())),
        );
        for frame in [rtu(&[1, 3, 0, 16, 0, 3]), rtu(&reply)] {
            time = sender.send(&mut wave, time, &frame) + 0.02;
        }
    }
    for receiver in [Uart::new(9600, "8E1"), Uart::new(38400, "8N1"), Uart { is_inverted: true, ..sender }] {
        let bytes = receiver.receive(&wave).iter().map(|character| character.byte).collect();
        let sentence = Rule::infer(&Sample { bytes, ..Sample::default() }).ok().map(|rule| rule.sentence);
        assert_eq!(sentence, None, "{receiver:?}");
    }
}

#[test]
fn repeats_are_no_evidence() {
    // Both frames end with their sum, and one in 256 pairs would by chance.
    let bytes = hex("AA 01 05 B0 AA 02 07 03 B6").repeat(500);
    assert_eq!(Rule::infer(&Sample { bytes, ..Sample::default() }).err(), Some(Failure::Monotonous));
}

#[test]
fn any_small_sample_gives_a_plug_in_that_loads_or_none() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..12 {
        let traffic = MadeUp::draw(&mut rng).traffic(&mut rng.fork(), rng.usize(..24));
        let bytes = traffic.concat().concat();
        let silences = (0..bytes.len()).filter(|_| rng.u8(..12) == 0).collect();
        if let Ok(rule) = Rule::infer(&Sample { bytes, silences, wires: Vec::new() }) {
            let text = rule.plugin("x", &rule.sentence);
            assert_eq!(bustap::dissectors::plugin::Plugin::parse(&text).err(), None, "{text}");
        }
    }
}
