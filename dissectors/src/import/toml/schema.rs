//! The keys of a profile. They are promised for ever: add, but never change or remove.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use crate::device::point::{Faults, Rights, Template};
use crate::device::{pm125_setup::Setup, profile::Setting};

type Entries = Vec<Spanned<Entry>>;
type Texts = BTreeMap<String, String>;

#[derive(Deserialize)]
pub struct Versioned {
    pub version: Option<i64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct File {
    #[serde(rename = "version")]
    _version: i64,
    pub name: Option<String>,
    pub title: Option<String>,
    pub ident: Option<u16>,
    pub order: Option<Spanned<String>>,
    pub access: Rights,
    pub non_volatile: bool,
    pub volatile_when: Vec<Setting>,
    pub expand_single_writes: bool,
    pub whole_values: bool,
    pub unnamed: Option<Template>,
    pub mirror: BTreeMap<String, Spanned<String>>,
    pub cyclic_input_size: Option<usize>,
    pub cyclic_output_size: Option<usize>,
    pub labels: BTreeMap<String, Texts>,
    pub coil: Entries,
    pub discrete: Entries,
    pub input: Entries,
    pub holding: Entries,
    pub parameter: Entries,
    pub cyclic_input: Entries,
    pub cyclic_output: Entries,
    pub diagnosis: Entries,
    pub lauda: Option<Lauda>,
    pub sunspec: Option<SunSpec>,
    pub pm125: Option<Setup>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SunSpec {
    pub base: Option<u16>,
    pub model: Option<u16>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lauda {
    pub commands: Entries,
    pub errors: Spanned<LabelSet>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "a table such as { 0 = \"off\", 1 = \"on\" }, or the name of one under [labels]"
)]
pub enum LabelSet {
    Named(String),
    Inline(Texts),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UnitEntry {
    pub address: u16,
    pub units: LabelSet,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Entry {
    pub address: u16,
    pub name: String,
    pub r#type: Option<String>,
    pub length: Option<usize>,
    pub order: Option<String>,
    pub bit: Option<u8>,
    pub bits: Option<[u8; 2]>,
    pub scale: Option<f64>,
    pub scale_from: Option<u16>,
    pub offset: Option<f64>,
    pub unit: Option<String>,
    pub unit_from: Option<UnitEntry>,
    pub labels: Option<LabelSet>,
    pub flags: Option<LabelSet>,
    pub other_label: Option<Template>,
    pub access: Option<Rights>,
    pub non_volatile: Option<bool>,
    pub status: Option<u16>,
    #[serde(default)]
    pub invalid: Vec<i64>,
    pub fault: Option<Faults>,
    #[serde(default)]
    pub severe: Vec<i64>,
    pub repeat: Option<u16>,
    pub step: Option<u16>,
}
