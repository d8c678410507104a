//! Device profiles, which name the raw data of a frame.

pub(crate) mod cell;
mod choices;
pub(crate) mod draft;
pub(crate) mod gsd;
mod instance;
pub(crate) mod lauda;
mod pm125;
pub(crate) mod pm125_setup;
pub(crate) mod point;
pub(crate) mod profile;
pub(crate) mod selector;
mod tables;

use std::collections::BTreeMap;

pub use crate::wire::encoding::{Encoding, Order};
use crate::{Annotation, FieldDef, Registry, Space, Turn};
pub use cell::{table_name, table_named};
use {choices::Choices, draft::Draft, instance::Instance};
pub use {draft::Sighting, point::Point, profile::Profile, selector::Selector};

/// Beyond this many stations, what was seen of them is forgotten.
const MOST_STATIONS: usize = 1 << 16;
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
        Self { ident, instances: choices.profiles_for(address, ident).into_iter().map(instance).collect() }
    }
}

/// The profiles in use, and what each has seen of its stations.
#[derive(Default)]
pub struct Devices {
    choices: Choices,
    stations: BTreeMap<Selector, Station>,
}

impl Devices {
    /// With no profile chosen yet. The `protocols` decode what gateways tunnel.
    pub fn new(protocols: Registry, identified: fn(u16) -> Option<&'static Profile>) -> Self {
        let choices = Choices { profiles: Vec::new(), protocols, identified: Some(identified) };
        Self { choices, stations: BTreeMap::new() }
    }

    /// Applies a profile, which readings borrow their names from for the rest of the program's life.
    pub fn assign(&mut self, stations: Selector, profile: &'static Profile) {
        self.choices.profiles.push((stations, profile));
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
        if is_idle && self.choices.built_in(ident).is_none() {
            return None;
        }
        self.apply(sighting, ident)
    }

    fn apply(&mut self, sighting: &Sighting, ident: Option<u16>) -> Option<Annotation> {
        if self.stations.len() >= MOST_STATIONS {
            self.stations.clear();
        }
        let address = Selector { host: sighting.host, unit: sighting.unit };
        let choices = &self.choices;
        let station =
            self.stations.entry(address).or_insert_with(|| Station::new(choices, address, None, Vec::new()));
        if ident.is_some() && ident != station.ident {
            *station = Station::new(choices, address, ident, std::mem::take(&mut station.instances));
        }
        if station.instances.is_empty() || sighting.frame.turn == Turn::Echo {
            return None;
        }
        let mut draft = Draft::default();
        station.instances.iter_mut().for_each(|instance| instance.see(sighting, &mut draft));
        draft.finish()
    }
}
