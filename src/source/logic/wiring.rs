//! Works out how the channels that carry a UART belong together: as copies, or as the directions of a link.

use super::search::Reading;
use super::trace::Trace;
use super::uart::Character;
use crate::stream::{LinkId, Wire};

/// So many characters of a channel are looked for on another.
const SAMPLE: usize = 2000;

pub struct Signal<'a> {
    /// Its number among the analyser's channels.
    pub index: usize,
    pub trace: Trace<'a>,
    pub reading: Reading,
    pub place: Option<Place>,
}

#[derive(Clone)]
pub struct Place {
    pub link: LinkId,
    pub wire: Wire,
    /// The channels that carry some of the same characters, and are believed first.
    pub originals: Vec<usize>,
    /// They carry all of them.
    pub is_spare: bool,
}

impl Signal<'_> {
    fn telling(&self) -> impl Iterator<Item = Character<'_>> {
        self.reading.uart.characters(self.trace).filter(|character| !character.is_pulse()).take(SAMPLE)
    }

    fn at(&self, character: &Character) -> Option<Character<'_>> {
        self.reading.uart.character_at(self.trace, character.start())
    }

    /// Whether most of its characters are on `other` too, at the same time.
    fn is_on(&self, other: &Signal) -> bool {
        let is_found = |own: &Character| other.at(own).is_some_and(|found| found.word == own.word);
        let (found, all) =
            self.telling().fold((0, 0), |(found, all), own| (found + usize::from(is_found(&own)), all + 1));
        self.reading.baud == other.reading.baud && 2 * found > all
    }
}

/// Gives a place to each signal that has none, except to a copy for which its link has no room.
pub fn connect(signals: &mut [Signal]) {
    // The pins of a transceiver come before its bus line: they are cleaner, and tell who is sending.
    signals.sort_by_key(|Signal { place, reading, trace, .. }| {
        (place.is_none(), reading.damage > 0.02, reading.uart.is_inverted, trace.edges.len())
    });
    let first_new = signals.partition_point(|signal| signal.place.is_some());
    let mut new: Vec<_> =
        (first_new..signals.len()).map(|at| (at, overlap(&signals[at], &signals[..at]))).collect();
    new.sort_by_key(|(at, place)| (place.is_spare, signals[*at].index));
    let mut opened: Vec<usize> = Vec::new();
    for (at, mut place) in new {
        let (signal, placed) =
            (&signals[at], || signals.iter().filter_map(|other| Some((other, other.place.as_ref()?))));
        let wires = |link| placed().filter(move |(_, other)| other.link == link).map(|(_, other)| other.wire);
        let shares = |other: &Signal, its: &Place| {
            place.originals.contains(&other.index) || its.originals.contains(&signal.index)
        };
        let is_lone = |its: &Place| {
            placed().filter(|(_, other)| other.link == its.link && !other.is_spare).count() == 1
        };
        let partner = placed().find(|(other, its)| shares(other, its));
        let partner = partner.or_else(|| {
            placed().find(|(other, its)| other.reading.baud == signal.reading.baud && is_lone(its))
        });
        if let Some(link) = partner.map(|(_, its)| its.link) {
            let free = [Wire::Second, Wire::Shared, Wire::First]
                .into_iter()
                .find(|wire| wires(link).all(|taken| taken != *wire));
            match free {
                Some(wire) => (place.link, place.wire) = (link, wire),
                None if place.is_spare => continue,
                None => {}
            }
        }
        // A channel that was alone on its link in this round turns out to be one direction of it.
        let first = opened
            .iter()
            .find(|&&first| signals[first].place.as_ref().is_some_and(|its| its.link == place.link));
        match first {
            Some(&first) if !place.is_spare => {
                signals[first].place.iter_mut().for_each(|its| its.wire = Wire::First)
            }
            Some(_) => {}
            None if place.wire == Wire::Shared => opened.push(at),
            None => {}
        }
        signals[at].place = Some(place);
    }
}

/// A place on a link of its own, with what the signal has in common with those that are believed first.
fn overlap(signal: &Signal, earlier: &[Signal]) -> Place {
    let originals: Vec<_> =
        earlier.iter().filter(|other| other.is_on(signal) || signal.is_on(other)).collect();
    let own = signal
        .telling()
        .filter(|character| originals.iter().all(|other| other.at(character).is_none()))
        .count();
    Place {
        link: LinkId::unique(),
        wire: Wire::Shared,
        is_spare: !originals.is_empty() && 50 * own <= signal.telling().count(),
        originals: originals.iter().map(|other| other.index).collect(),
    }
}
