//! Profiles drafted from the traffic of simulated devices.

use fastrand::Rng;

use crate::support::modbus::read;
use crate::support::{Scratch, bustap, recording, refusal_of, run};
use crate::{all_values, dump_with_file, rtu_log};

fn learn(log: impl AsRef<[u8]>) -> String {
    run(bustap().arg("learn").arg(Scratch::new().file("bus.log", log)).args(["--station", "1"])).stdout
}

fn entry(draft: &str, address: u16) -> &str {
    draft.lines().find(|line| line.contains(&format!("address = {address},"))).unwrap_or_default()
}

#[test]
fn the_draft_decodes_what_the_device_meant_in_either_word_order() {
    for seed in 0..6 {
        let (mut rng, mut exchanges, mut expected) = (Rng::with_seed(seed), Vec::new(), Vec::new());
        let wide = |bits: u32| {
            if seed % 2 == 0 {
                [(bits >> 16) as u16, bits as u16]
            } else {
                [bits as u16, (bits >> 16) as u16]
            }
        };
        let (mut energy, mut flags) = (rng.u32(100_000..9_000_000), 0);
        for _ in 0..60 {
            let (volts, power, heat, hertz) =
                (229.0 + 3.0 * rng.f32(), rng.i32(-9000..9000), rng.i16(-50..90), rng.u16(4990..5010));
            (energy, flags) = (energy + rng.u32(1000..3000), flags ^ [0, 0x10, 0x400][rng.usize(..3)]);
            let words = [
                &[hertz][..],
                &wide(volts.to_bits()),
                &wide(energy),
                &[heat as u16, flags],
                &wide(power as u32),
                &[0x5347, 0x2D35, 0x4B00, 7],
            ];
            exchanges.push(read(1, 4, 10, &words.concat()));
            expected.extend([
                hertz.to_string(),
                volts.to_string(),
                energy.to_string(),
                heat.to_string(),
                flags.to_string(),
            ]);
            expected.extend([power.to_string(), "SG-5K".into(), "7".into()]);
        }
        let log = rtu_log(&exchanges);
        let draft = learn(&log);
        let values = all_values(&dump_with_file(&log, "draft.toml", &draft));
        let values: Vec<_> = values.iter().map(|value| value.split(' ').nth(4).unwrap()).collect();
        assert_eq!(values, expected, "{draft}");
        for (address, comment) in
            [(10, "perhaps in 0.01 Hz"), (11, "# sure"), (13, "counter"), (16, "bit flags"), (22, "constant")]
        {
            assert!(entry(&draft, address).contains(comment), "{comment}: {draft}");
        }
        assert!(!draft.contains("unit ="), "{draft}");
    }
}

#[test]
fn unrelated_words_are_not_joined() {
    let mut rng = Rng::with_seed(7);
    let levels: Vec<_> = (0..60).map(|_| rng.u16(100..12_000)).collect();
    let poll = |_| read(1, 3, 0, &levels.iter().map(|level| level + rng.u16(..40)).collect::<Vec<_>>());
    let draft = learn(rtu_log(&(0..40).map(poll).collect::<Vec<_>>()));
    assert_eq!(draft.matches(r#"type = "u16""#).count(), 60, "{draft}");
}

#[test]
fn a_station_that_is_not_there_leaves_no_file() {
    let folder = Scratch::new();
    let log = folder.file("bus.log", rtu_log(&[read(7, 3, 0, &[1])]));
    let refusal =
        refusal_of(bustap().arg("learn").arg(log).args(["--station", "1", "-o"]).arg(folder.path("a.toml")));
    assert!(refusal.contains("only those of 7") && !folder.path("a.toml").exists(), "{refusal}");
}

#[test]
#[ignore = "needs the public recordings"]
fn recorded_meter_and_inverter() {
    let draft = |name| learn(std::fs::read(recording(name)).unwrap());
    assert_eq!(draft("serial/sdm630.log").matches(r#"type = "f32" }"#).count(), 40);
    let solis = draft("serial/solis-inverter.bin");
    for (address, kind) in
        [(33_029, "u32"), (33_049, "u16"), (33_079, "i32"), (33_094, "u16"), (33_257, "i32")]
    {
        assert!(entry(&solis, address).contains(kind), "{address}: {solis}");
    }
}
