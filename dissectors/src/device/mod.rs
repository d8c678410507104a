//! Device profiles, which name the raw data of a frame.

pub(crate) mod cell;
mod check;
mod choices;
pub(crate) mod draft;
mod factors;
pub(crate) mod gsd;
pub mod guess;
mod instance;
mod joining;
pub(crate) mod lauda;
mod numbering;
mod pm125;
pub(crate) mod pm125_setup;
pub(crate) mod point;
pub(crate) mod profile;
mod run;
pub(crate) mod selector;
mod sunspec;
mod tables;

use std::collections::BTreeMap;

pub use crate::wire::encoding::{Encoding, Order};
use crate::{Annotation, FieldDef, Registry, Space, Turn};
pub use cell::{table_name, table_named};
pub use numbering::{Correction, Numbering};
pub use profile::Catalogue;
pub use sunspec::BASES as SUNSPEC_BASES;
use {check::Check, sunspec::Walker};
use {choices::Choices, draft::Draft, instance::Instance};
pub use {draft::Sighting, point::Point, profile::Profile, selector::Selector};

/// Beyond this many stations, what was seen of them is forgotten.
const MOST_STATIONS: usize = 1 << 16;
const MOST_MARKERS: usize = 1024;
/// The only protocol whose stations say what they are.
const IDENTIFYING_PROTOCOL: &str = "profibus";

/// The fields that devices add to frames.
pub fn fields() -> impl Iterator<Item = &'static FieldDef> {
    lauda::field::ALL.iter().chain(pm125::field::ALL).copied()
}

#[derive(Default)]
struct Station {
    ident: Option<u16>,
    instances: Vec<Instance>,
    sunspec: Option<Box<Walker>>,
}

impl Station {
    fn new(choices: &Choices, address: Selector, ident: Option<u16>, mut earlier: Vec<Instance>) -> Self {
        let instance = |profile: &'static Profile| match earlier
            .iter()
            .position(|known| std::ptr::eq(known.profile, profile))
        {
            Some(known) => earlier.swap_remove(known),
            None => Instance::new(profile, choices),
        };
        let profiles = choices.profiles_for(address, ident);
        let chains: Vec<_> = profiles.iter().filter_map(|profile| profile.sunspec.as_ref()).collect();
        let sunspec =
            choices.catalogue.filter(|_| !chains.is_empty()).map(|all| Box::new(Walker::new(all, chains)));
        Self { ident, instances: profiles.into_iter().map(instance).collect(), sunspec }
    }

    fn see(&mut self, sighting: &Sighting) -> Option<Annotation> {
        if self.instances.is_empty() && self.sunspec.is_none() {
            return None;
        }
        let mut draft = Draft::default();
        self.instances.iter_mut().for_each(|instance| instance.see(sighting, &mut draft));
        self.sunspec.iter_mut().for_each(|walker| walker.see(sighting, &mut draft));
        draft.finish()
    }
}

/// The profiles in use, and what each has seen of its stations.
#[derive(Default)]
pub struct Devices {
    choices: Choices,
    stations: BTreeMap<Selector, Station>,
    /// The stations that have shown the SunSpec marker.
    markers: usize,
    checks: Vec<Check>,
    /// What does not fit, until the user has been told.
    pub complaints: Vec<String>,
}

impl Devices {
    /// With no profile chosen yet. The `protocols` decode what gateways tunnel.
    pub fn new(protocols: Registry, catalogue: &'static Catalogue) -> Self {
        Self {
            choices: Choices { profiles: Vec::new(), protocols, catalogue: Some(catalogue) },
            ..Self::default()
        }
    }

    /// Applies the profiles of one `source`, which readings borrow their names from for the rest of the program's life.
    pub fn assign(&mut self, source: &str, profiles: Vec<(Selector, &'static Profile)>) {
        self.choices.profiles.extend(&profiles);
        self.checks.push(Check::new(source, profiles));
        // What a gateway tunnels is not seen here.
        if self.choices.profiles.iter().any(|(_, profile)| profile.pm125.is_some()) {
            self.checks.clear();
        }
    }

    /// Draws the conclusions that were waiting for more traffic.
    pub fn finish(&mut self) {
        self.complaints.extend(self.checks.drain(..).filter_map(|mut check| check.finish()));
    }

    /// Runs on every frame, so it must cost next to nothing where no profile applies.
    #[inline]
    pub fn annotate(&mut self, sighting: &Sighting) -> Option<Annotation> {
        if sighting.unit.is_none() && sighting.host.is_none() {
            return None;
        }
        let mut ident = None;
        if sighting.protocol.info().id == IDENTIFYING_PROTOCOL {
            sighting.protocol.data(sighting.frame, &mut |data| {
                // A slave that is not ready may report 0.
                if data.space == Space::Ident && data.address != 0 {
                    ident = Some(data.address);
                }
            });
        }
        let is_idle = self.choices.profiles.is_empty() && self.stations.is_empty();
        if is_idle && self.choices.built_in(ident).is_none() && !sunspec::may_have_marker(sighting) {
            return None;
        }
        self.apply(sighting, ident)
    }

    fn apply(&mut self, sighting: &Sighting, ident: Option<u16>) -> Option<Annotation> {
        if self.stations.len() >= MOST_STATIONS {
            self.stations.clear();
            self.markers = 0;
        }
        let address = Selector { host: sighting.host, unit: sighting.unit };
        let choices = &self.choices;
        let station =
            self.stations.entry(address).or_insert_with(|| Station::new(choices, address, None, Vec::new()));
        if ident.is_some() && ident != station.ident {
            *station = Station::new(choices, address, ident, std::mem::take(&mut station.instances));
        }
        if let (None, Some(catalogue)) = (&station.sunspec, choices.catalogue)
            && self.markers < MOST_MARKERS
            && sunspec::may_have_marker(sighting)
        {
            station.sunspec = Some(Box::new(Walker::new(catalogue, Vec::new())));
            self.markers += 1;
        }
        if sighting.frame.turn == Turn::Echo {
            return None;
        }
        let annotation = station.see(sighting);
        if !self.checks.is_empty() {
            let is_named = annotation.as_ref().is_some_and(|annotation| !annotation.readings.is_empty());
            self.complaints
                .extend(self.checks.iter_mut().filter_map(|check| check.see(address, sighting, is_named)));
            self.checks.retain(|check| !check.is_done);
        }
        annotation
    }
}
