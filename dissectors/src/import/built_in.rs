//! The profiles that come with the program.

use std::sync::LazyLock;

use super::{sunspec, toml};
use crate::device::{Catalogue, Profile};

pub struct BuiltIn {
    pub name: &'static str,
    pub source: &'static str,
}

macro_rules! built_in {
    ($($name:literal),*) => {
        [$(BuiltIn { name: $name, source: include_str!(concat!("../../devices/", $name, ".toml")) }),*]
    };
}

pub static BUILT_IN: [BuiltIn; 6] = built_in!("senva-tg", "vega", "weg-sca06", "lauda", "pm125", "sunspec");

impl BuiltIn {
    pub fn profile(&self) -> Profile {
        toml::read(self.source, self.name).expect("a test reads every built-in profile")
    }
}

pub static CATALOGUE: Catalogue = Catalogue { by_ident, sunspec_model: sunspec::built_in };

fn by_ident(ident: u16) -> Option<&'static Profile> {
    static PROFILES: LazyLock<Vec<Profile>> =
        LazyLock::new(|| BUILT_IN.iter().map(BuiltIn::profile).collect());
    PROFILES.iter().find(|profile| profile.ident == Some(ident))
}
