//! What comes of reading a file.

use super::overrides::Overrides;
use crate::device::{Profile, Selector, profile::MOST_POINTS};

/// What is wrong with a file, or with one of its rows.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{text}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct Problem {
    pub line: Option<usize>,
    pub text: String,
}

impl Problem {
    pub(super) fn new(text: impl Into<String>) -> Self {
        Self { line: None, text: text.into() }
    }

    pub(super) fn at(line: usize, text: impl Into<String>) -> Self {
        Self { line: Some(line), text: text.into() }
    }

    pub(super) fn in_toml(text: &str, error: &toml::de::Error) -> Self {
        Self { line: error.span().map(|span| line_at(text, span.start)), text: error.message().trim().into() }
    }
}

/// A file as it was understood.
#[derive(Debug, Default)]
pub struct Import {
    /// One profile, unless the file itself speaks of several stations.
    pub profiles: Vec<(Selector, Profile)>,
    /// How it was read, where there was a choice.
    pub remarks: Vec<String>,
    /// The rows that were left out.
    pub skipped: Vec<Problem>,
    /// The values that are shown raw, and why.
    pub doubts: Vec<Problem>,
}

impl Import {
    /// For the formats that leave nothing to be guessed.
    pub(super) fn corrected(mut self, overrides: &Overrides) -> Result<Self, Problem> {
        if overrides.need_a_list() {
            return Err(Problem::new("scale=, columns= and sheet= are only for register lists"));
        }
        for (_, profile) in &mut self.profiles {
            profile.correct(overrides.correction).map_err(Problem::new)?;
        }
        Ok(self)
    }
}

impl From<Profile> for Import {
    fn from(profile: Profile) -> Self {
        Self { profiles: vec![(Selector::default(), profile)], ..Self::default() }
    }
}

pub fn too_many_values() -> String {
    format!("the file has more than {MOST_POINTS} values, which is the limit")
}

pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}
