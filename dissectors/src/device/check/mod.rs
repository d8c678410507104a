//! Checks what the user gave to `--device` against the traffic, and says once what does not fit.

mod fit;
mod verdict;

use std::collections::{BTreeMap, BTreeSet};

use super::draft::{Sighting, list};
use super::profile::{Family, Profile};
use super::{run::Run, selector::Selector};
use crate::{Access, Space, Status};
use fit::Heard;
use verdict::Verdict;

/// A correction is named after this many replies, or the next number. Only then is the map given up on.
const FIRST_LOOK: usize = 32;
const LAST_LOOK: usize = 256;
/// A station is missed after this many frames of others.
const PATIENCE: usize = 2000;
const MOST_STATIONS: usize = 16;

/// One argument of `--device`.
pub struct Check {
    source: String,
    parts: Vec<(Selector, &'static Profile)>,
    /// The stations that it is not for, and their frames.
    others: (BTreeSet<Selector>, usize),
    is_matched: bool,
    heard: BTreeMap<Selector, (&'static Profile, Heard)>,
    replies: usize,
    pub is_done: bool,
}

impl Check {
    pub fn new(source: &str, parts: Vec<(Selector, &'static Profile)>) -> Self {
        let (others, heard) = Default::default();
        Self { source: source.into(), parts, others, is_matched: false, heard, replies: 0, is_done: false }
    }

    /// With `is_named`, some profile has named values of the frame.
    pub fn see(&mut self, station: Selector, sighting: &Sighting, is_named: bool) -> Option<String> {
        if sighting.frame.status != Status::Ok {
            return None;
        }
        let parts = self.parts.iter().filter(|(selector, _)| selector.covers(station));
        let Some(&(_, profile)) = parts.max_by_key(|(selector, _)| selector.precision()) else {
            self.others.0.extend((self.others.0.len() < 256).then_some(station));
            self.others.1 += 1;
            return (self.others.1 == PATIENCE && !self.is_matched).then(|| self.finish()).flatten();
        };
        self.is_matched = true;
        let is_plain = profile.unnamed.is_none() && profile.mirrors.is_empty();
        self.is_done = !(profile.family() == Family::Registers && is_plain
            || profile.family() == Family::SunSpec && !is_named);
        let before = self.replies;
        sighting.protocol.data(sighting.frame, &mut |data| {
            let run = Run::new(&data);
            let is_own = profile.table(data.space).is_some_and(|table| {
                table.near(run.addresses.clone()).any(|point| !run.share(point).is_empty())
            });
            let has_room = self.heard.len() < MOST_STATIONS || self.heard.contains_key(&station);
            if data.access == Access::Read
                && data.space <= Space::HoldingRegisters
                && (is_own || !is_named)
                && has_room
            {
                self.heard.entry(station).or_insert((profile, Heard::default())).1.add(&run);
                self.replies += 1;
            }
        });
        match self.replies {
            _ if self.is_done || self.replies == before => None,
            FIRST_LOOK => self.complaint(false).inspect(|_| self.is_done = true),
            LAST_LOOK.. => self.finish(),
            _ => None,
        }
    }

    pub fn finish(&mut self) -> Option<String> {
        self.is_done = true;
        if self.is_matched || self.others.0.is_empty() {
            return self.complaint(true);
        }
        let wanted: Vec<_> = self.parts.iter().map(|(selector, _)| selector).collect();
        let seen: Vec<_> = self.others.0.iter().collect();
        let example = seen[0].to_string().replace("station ", "");
        let (source, wanted, seen) = (&self.source, list(&wanted), list(&seen));
        Some(format!(
            "{source} is for {wanted}, and so far there is only {seen}; give the station, as in --device {example}={source}"
        ))
    }

    /// None if the map fits any station: the others may be other devices.
    fn complaint(&self, is_last: bool) -> Option<String> {
        let (source, mut complaints) = (&self.source, Vec::new());
        for (station, (profile, heard)) in &self.heard {
            let read = verdict::addresses(heard);
            complaints.push(match verdict::judge(profile, heard) {
                Verdict::Fits => return None,
                Verdict::Corrected(symptom, correction) => {
                    (0, format!("{source} {symptom} at {station}; the traffic fits {source}{correction}"))
                }
                _ if !is_last => continue,
                _ if profile.sunspec.is_some() => (
                    1,
                    format!("no SunSpec header was read at {station} ({read}); place a model, as in sunspec,base=40070,model=103"),
                ),
                Verdict::Unlikely => (1, format!("{source} gives unlikely values at {station}, and no option helps; is it this device's map?")),
                Verdict::NamesNothing => (2, format!("{source} names nothing that is read at {station} ({read}); is it this device's map?")),
            });
        }
        complaints.into_iter().min().map(|(_, text)| text)
    }
}
