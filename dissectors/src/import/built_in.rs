//! The profiles that come with the program.

use std::sync::LazyLock;

use super::toml;
use crate::device::Profile;

pub struct BuiltIn {
    pub name: &'static str,
    pub source: &'static str,
}

macro_rules! built_in {
    ($($name:literal),*) => {
        [$(BuiltIn { name: $name, source: include_str!(concat!("../../devices/", $name, ".toml")) }),*]
    };
}

pub static BUILT_IN: [BuiltIn; 5] = built_in!("senva-tg", "vega", "weg-sca06", "lauda", "pm125");

impl BuiltIn {
    pub fn profile(&self) -> Profile {
        toml::read(self.source, self.name).expect("a test reads every built-in profile")
    }

    /// The one for a PROFIBUS ident number.
    pub fn identified(ident: u16) -> Option<&'static Profile> {
        static PROFILES: LazyLock<Vec<Profile>> =
            LazyLock::new(|| BUILT_IN.iter().map(BuiltIn::profile).collect());
        PROFILES.iter().find(|profile| profile.ident == Some(ident))
    }
}
