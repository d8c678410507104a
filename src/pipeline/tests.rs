//! The short cut for a segment that is one whole frame must change nothing.

use std::sync::Arc;

use bustap_dissectors::{Medium, Registry, Role};
use fastrand::Rng;

use super::*;
use crate::stream::{Endpoints, FramingOptions, Mark, Read, Wire};

#[derive(Default)]
struct Descriptions(Vec<String>);

impl Consumer for Descriptions {
    fn record(&mut self, record: &Record) -> Result<()> {
        let Record { frame, station, times, reply_to, latency, pieces, .. } = record;
        self.0
            .push(format!("{:?}", (record.protocol_id(), frame, station, times, reply_to, latency, pieces)));
        Ok(())
    }
}

/// Modbus/TCP in which segments are sometimes cut, joined, damaged, missing or late. Each with its side.
fn segments(rng: &mut Rng) -> Vec<(usize, Time, Vec<u8>)> {
    let (mut all, mut now) = (Vec::<(usize, Time, Vec<u8>)>::new(), Time::from_secs(1));
    for id in 0..300u16 {
        let pdus: [&[u8]; 2] = match rng.u8(..4) {
            0 => [&[6, 0, 1, 0, 9]; 2],
            1 => [&[0x41, 1, 2], &[0xC1, 1]],
            _ => [&[3, 0, 0, 0, 2], &[3, 4, 0, 0, 0, 0]],
        };
        for (side, pdu) in pdus.into_iter().enumerate() {
            let mut bytes = [&(id / 2).to_be_bytes()[..], &[0, 0, 0, pdu.len() as u8 + 1, 1], pdu].concat();
            now += Duration::from_millis([0, 1, 20, 700][rng.usize(..4)]);
            let at = rng.usize(1..bytes.len());
            match (rng.u8(..25), all.iter_mut().rfind(|earlier| earlier.0 == side)) {
                (0, _) => all.push((side, now, bytes.drain(..at).collect())),
                (1, _) => bytes[at] = rng.u8(..),
                (2, _) => bytes.clear(),
                (3, Some(earlier)) => earlier.2.append(&mut bytes),
                _ => {}
            }
            all.push((side, now, bytes));
        }
    }
    all
}

#[test]
fn the_short_cut_gives_the_records_of_the_long_way() {
    for seed in 0..20 {
        let (ends, link) =
            (["192.0.2.1:50000", "192.0.2.2:502"].map(|end| end.parse().unwrap()), LinkId::unique());
        let channels =
            [(0, Wire::First, Role::Request), (1, Wire::Second, Role::Response)].map(|(side, wire, role)| {
                let sender = (seed % 2 == 0).then_some(role);
                let ends = Endpoints {
                    from: ends[side],
                    to: ends[1 - side],
                    medium: Medium::Tcp,
                    sender,
                    overheard: false,
                };
                Arc::new(Channel::network(link, wire, ends))
            });
        // A read with a mark always takes the long way.
        let [short, long] = [vec![], vec![(0, Mark::Bookmark)]].map(|marks| {
            let choice = Choice::new(&Registry::default(), &FramingOptions::default()).unwrap();
            let (mut pipeline, mut found) =
                (Pipeline::new(choice, Devices::default()), Descriptions::default());
            for (side, time, bytes) in segments(&mut Rng::with_seed(seed)) {
                let read = Read { marks: marks.clone(), ..Read::new(&channels[side], Some(time), bytes) };
                pipeline.feed(Event::Read(read), &mut found).unwrap();
            }
            pipeline.finish(&mut found).unwrap();
            found.0
        });
        assert!(short.len() > 500);
        assert_eq!(short, long, "seed {seed}");
    }
}
