//! Device profiles, which name the raw data of a frame.

mod draft;
mod gsd;
pub mod import;
mod instance;
mod lauda;
mod pm125;
mod point;
mod profile;
mod selector;
mod tables;

use std::collections::BTreeMap;
use std::net::IpAddr;

pub use crate::wire::encoding::{Encoding, Order};
use crate::{Annotation, FieldDef, Frame, Protocol, Registry, Space, Stamp, Turn};
use draft::Draft;
use instance::Instance;
pub use point::Point;
use profile::Family;
pub use profile::{BUILT_IN, BuiltIn, Profile, table_name, table_named};
pub use selector::Selector;

/// Beyond this many stations, what was seen of them is forgotten.
const MOST_STATIONS: usize = 1 << 16;
/// The only protocol whose stations say what they are.
const IDENTIFYING_PROTOCOL: &str = "profibus";

/// The fields that devices add to frames.
pub fn fields() -> impl Iterator<Item = &'static FieldDef> {
    lauda::field::ALL.iter().chain(pm125::field::ALL).copied()
}

/// A frame, and the station that it concerns.
pub struct Sighting<'a> {
    pub protocol: &'static dyn Protocol,
    pub frame: &'a Frame<'a>,
    pub host: Option<IpAddr>,
    pub unit: Option<u16>,
    pub stamp: Stamp,
}

/// What the user has asked for.
#[derive(Clone, Default)]
struct Choices {
    profiles: Vec<(Selector, &'static Profile)>,
    /// For bytes that a gateway tunnels.
    protocols: Registry,
}

impl Choices {
    /// Of each family, the profiles that were chosen most precisely.
    fn profiles_for(&self, station: Selector, ident: Option<u16>) -> Vec<&'static Profile> {
        #[derive(Clone, Copy, PartialEq, PartialOrd)]
        enum Rank {
            Anywhere,
            BuiltInByIdent,
            ByIdent,
            ByStation(u8),
        }
        let rank = |selector: Selector, profile: &Profile| match (selector.precision(), profile.ident, ident)
        {
            (1.., ..) => Some(Rank::ByStation(selector.precision())),
            (_, Some(own), Some(seen)) => (own == seen).then_some(Rank::ByIdent),
            _ => (profile.family() != Family::Description).then_some(Rank::Anywhere),
        };
        let chosen = self.profiles.iter().filter(|(selector, _)| selector.covers(station));
        let ranked: Vec<_> = chosen
            .filter_map(|&(selector, profile)| Some((rank(selector, profile)?, profile)))
            .chain(ident.and_then(BuiltIn::identified).map(|profile| (Rank::BuiltInByIdent, profile)))
            .collect();
        let is_best = |&&(rank, profile): &&(Rank, &Profile)| {
            !ranked.iter().any(|(other_rank, other)| other.family() == profile.family() && *other_rank > rank)
        };
        let mut best: Vec<_> = ranked.iter().filter(is_best).map(|&(_, profile)| profile).collect();
        best.sort_by_key(|profile| profile.family() == Family::Description);
        best
    }

    /// The choices for the devices behind a gateway.
    fn behind_gateway(&self) -> Self {
        let mut choices = self.clone();
        choices.profiles.retain(|(_, profile)| profile.family() == Family::Registers);
        choices
    }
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
    pub fn new(protocols: Registry) -> Self {
        Self::with(Choices { profiles: Vec::new(), protocols })
    }

    fn with(choices: Choices) -> Self {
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
        if is_idle && ident.and_then(BuiltIn::identified).is_none() {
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
