//! What must hold on any bus. `BUSTAP_SEEDS=200` tries more of them.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::Value;

use crate::support::bus::{Adapter, Bus};
use crate::support::traffic::{bus_of, every_protocol};
use crate::support::*;

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("BUSTAP_SEEDS").map_or(1, |seeds| seeds.parse().unwrap())
}

/// The bus behind each adapter, and with no times at all.
fn recordings(bus: &Bus) -> impl Iterator<Item = (String, Vec<u8>)> {
    let timed =
        Adapter::ALL.into_iter().map(|adapter| (format!("{adapter:?}"), bus.log(adapter).into_bytes()));
    timed.chain([("Untimed".into(), bus.raw())])
}

/// The offset and length of each good frame. Checks that no byte is lost or made up.
fn good_frames(records: &[Value], input: &[u8]) -> BTreeSet<(usize, usize)> {
    let (mut seen, mut frames) = (Vec::new(), BTreeSet::new());
    for record in records {
        let bytes = bytes_of(record);
        if record["status"] == "ok" {
            frames.insert((seen.len(), bytes.len()));
        }
        seen.extend(bytes);
    }
    assert!(seen == input, "the records do not add up to the input");
    frames
}

/// Each recording of each protocol on which more frames were missed or invented than `allowed` says.
fn shortfalls(damage: f64, frames: usize, allowed: fn(&str) -> [usize; 2]) -> Vec<String> {
    let mut shortfalls = Vec::new();
    for (protocol, seed) in every_protocol().flat_map(|protocol| seeds().map(move |seed| (protocol, seed))) {
        let bus = bus_of(protocol, seed, damage, frames);
        let (truth, baud) = (BTreeSet::from_iter(bus.frames.iter().copied()), bus.baud.to_string());
        for (adapter, content) in recordings(&bus) {
            let found = good_frames(&dump_content(content, &["--baud", &baud, "--line", "8E1"]), &bus.raw());
            let (missed, invented, [most_missed, most_invented]) =
                (&truth - &found, &found - &truth, allowed(protocol.0));
            if missed.len() > most_missed || invented.len() > most_invented {
                shortfalls.push(format!(
                    "{}, seed {seed}, {adapter}: missed {missed:?}, invented {invented:?}",
                    protocol.0
                ));
            }
        }
    }
    shortfalls
}

#[test]
fn every_frame_of_a_clean_bus_is_found_behind_every_adapter() {
    assert_eq!(shortfalls(0.0, 300, |_| [0, 0]), [""; 0]);
}

#[test]
fn damage_does_not_take_good_neighbours_with_it() {
    let allowed = |protocol: &str| match protocol {
        // There is no checksum, so each of the twenty or so damaged lines may be another good line.
        "vega-ascii" => [2, 20],
        // The checksum has eight bits, and the shortest frames have none.
        "wegtp" | "profibus" | "mbus" | "ppi" | "iec101" => [10, 10],
        // One reader has an 8-bit sum and sends no FF, so a stray FF is taken for the start of its frame.
        "osdp" => [10, 10],
        _ => [2, 2],
    };
    assert_eq!(shortfalls(0.02, 1000, allowed), [""; 0]);
}

#[test]
fn the_good_frames_do_not_depend_on_how_reads_are_cut() {
    for (protocol, seed) in every_protocol().flat_map(|protocol| seeds().map(move |seed| (protocol, seed))) {
        let input = bus_of(protocol, seed, 0.03, 300).raw();
        let whole = good_frames(&dump_content(&input, &["--input", "raw"]), &input);
        for longest in [1, 7, 300] {
            let (mut rng, mut rest, mut log) = (Rng::with_seed(seed), &input[..], String::new());
            while !rest.is_empty() {
                let read = rest.split_off(..rng.usize(1..=longest).min(rest.len())).unwrap();
                log += &format!("1.0 {}\n", spaced(read));
            }
            let cut = good_frames(&dump_content(log, &[]), &input);
            assert_eq!(
                cut.symmetric_difference(&whole).next(),
                None,
                "{}, seed {seed}, reads up to {longest}",
                protocol.0
            );
        }
    }
}

#[test]
fn writing_and_reading_back_changes_nothing() {
    let folder = Scratch::new();
    let saved = folder.path("saved.pcapng");
    for (protocol, seed) in every_protocol().flat_map(|protocol| seeds().map(move |seed| (protocol, seed))) {
        let bus = bus_of(protocol, seed, 0.05, 120);
        for (adapter, content) in recordings(&bus) {
            let first = dump_content(
                content,
                &["--baud", &bus.baud.to_string(), "--line", "8E1", "--force", "-w", saved.to_str().unwrap()],
            );
            assert!(dump(&saved, &[]) == first, "{}, seed {seed}, {adapter}", protocol.0);
        }
    }
}

#[test]
fn any_bytes_are_conserved_and_decoded_under_every_protocol() {
    let framers: [&[&str]; 6] = [
        &["gap"],
        &["gap", "--checksum", "crc16-modbus"],
        &["line", "--checksum", "xor:hex"],
        &["stx-etx", "--dle", "--checksum", "crc16-arc"],
        &["stx-etx"],
        &["fixed", "--length", "5"],
    ];
    let known = ["auto", "modbus-tcp", "iec104", "ft12"]
        .into_iter()
        .chain(every_protocol().map(|(id, _)| id))
        .map(|id| vec![id]);
    for (options, seed) in known
        .chain(framers.map(<[_]>::to_vec))
        .flat_map(|options| seeds().map(move |seed| (options.clone(), seed)))
    {
        let mut bus = Bus::new(9600, seed);
        for protocol in every_protocol() {
            bus.noise(&bus_of(protocol, seed, 0.6, 12).raw()).idle_ms(2000.0);
        }
        let records =
            dump_content(bus.log(Adapter::USB), &[&["--baud", "9600", "--protocol"], &options[..]].concat());
        good_frames(&records, &bus.raw());
    }
}
