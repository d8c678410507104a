//! The names that the user gives to raw registers, and the profile that keeps them.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use bustap_dissectors::device::guess;

use super::values::{Series, Values};
use crate::capture::create_output;
use crate::record::Station;

#[derive(Default)]
pub struct Naming {
    /// By station and raw name.
    names: BTreeMap<Option<Station>, BTreeMap<String, String>>,
    unsaved: BTreeSet<Option<Station>>,
    /// Where each station's profile was saved, which may be done again.
    files: BTreeMap<Option<Station>, PathBuf>,
}

impl Naming {
    pub fn given(&self, station: Option<Station>, register: &str) -> Option<&str> {
        self.names.get(&station)?.get(register).map(String::as_str)
    }

    pub fn of<'a>(&'a self, series: &'a Series) -> &'a str {
        self.given(series.station, &series.latest.name).unwrap_or(&series.latest.name)
    }

    /// An empty name takes the user's away.
    pub fn give(&mut self, station: Option<Station>, register: &str, name: &str) {
        let names = self.names.entry(station).or_default();
        let before =
            if name.is_empty() { names.remove(register) } else { names.insert(register.into(), name.into()) };
        self.unsaved.extend((before.unwrap_or_default() != name).then_some(station));
    }

    /// A station with names that quitting would lose.
    pub fn unsaved(&self) -> Option<Option<Station>> {
        self.unsaved.first().copied()
    }

    pub fn file(&self, station: Option<Station>) -> String {
        let own = station.map_or("0".into(), |station| station.to_string().replace(['/', ':'], "-"));
        self.files.get(&station).map_or(format!("station-{own}.toml"), |path| path.to_string_lossy().into())
    }

    /// Returns what to tell the user.
    pub fn save(&mut self, station: Option<Station>, path: PathBuf, values: &Values) -> Result<String> {
        let is_own = self.files.get(&station) == Some(&path);
        ensure!(is_own || !path.exists(), "that file exists; choose another name");
        let mut guesses = values.guesses(station);
        for guess in &mut guesses {
            let given = guess.registers().find_map(|register| self.given(station, &register));
            guess.name = given.map_or(guess.name.clone(), String::from);
        }
        let shown = station.map(|station| station.to_string()).unwrap_or_default();
        let text = guess::draft(&format!("Station {shown}"), &guesses);
        let written = create_output(&path, &[], is_own)?.write_all(text.as_bytes());
        written.with_context(|| format!("cannot write {}", path.display()))?;
        let receipt = format!("Saved the profile; use it with --device {shown}={}", path.display());
        self.unsaved.remove(&station);
        self.files.insert(station, path);
        Ok(receipt)
    }
}
