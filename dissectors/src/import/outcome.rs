//! What comes of reading a file.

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
}

impl From<Profile> for Import {
    fn from(profile: Profile) -> Self {
        Self { profiles: vec![(Selector::default(), profile)], ..Self::default() }
    }
}

pub fn too_many_values() -> String {
    format!("the file has more than {MOST_POINTS} values, which is the limit")
}
