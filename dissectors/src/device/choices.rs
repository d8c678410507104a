//! The profiles that the user has asked for, and which of them a station gets.

use super::profile::{Catalogue, Family, Profile};
use super::selector::Selector;
use crate::Registry;

#[derive(Clone, Default)]
pub struct Choices {
    pub profiles: Vec<(Selector, &'static Profile)>,
    /// For bytes that a gateway tunnels.
    pub protocols: Registry,
    pub catalogue: Option<&'static Catalogue>,
}

impl Choices {
    /// Of each family, the profiles that were chosen most precisely.
    pub fn profiles_for(&self, station: Selector, ident: Option<u16>) -> Vec<&'static Profile> {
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
            .chain(self.built_in(ident).map(|profile| (Rank::BuiltInByIdent, profile)))
            .collect();
        let is_best = |&&(rank, profile): &&(Rank, &Profile)| {
            !ranked.iter().any(|(other_rank, other)| other.family() == profile.family() && *other_rank > rank)
        };
        let mut best: Vec<_> = ranked.iter().filter(is_best).map(|&(_, profile)| profile).collect();
        best.sort_by_key(|profile| profile.family() == Family::Description);
        best
    }

    pub fn built_in(&self, ident: Option<u16>) -> Option<&'static Profile> {
        (self.catalogue?.by_ident)(ident?)
    }

    /// The choices for the devices behind a gateway.
    pub fn behind_gateway(&self) -> Self {
        let mut choices = self.clone();
        choices.profiles.retain(|(_, profile)| profile.family() == Family::Registers);
        choices
    }
}
