//! Prompts, questions and sheets: whatever takes the keys for a while.

use std::ops::Range;
use std::path::PathBuf;

use super::editor::Editor;
use super::rows::Criteria;
use super::save::Scope;
use crate::filter::Completion;
use crate::record::Station;

pub enum Dialog {
    Prompt(Prompt),
    Quit,
    Replace(PathBuf, Scope),
    /// With its first visible row.
    Sheet(Sheet, usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sheet {
    Help,
    Messages,
}

pub enum Purpose {
    /// With the criteria to go back to.
    Filter(Criteria),
    Find,
    GoTo,
    Note(u64),
    Save(Scope),
    /// Of the raw register with this name.
    Name(Option<Station>, String),
    SaveProfile(Option<Station>),
}

pub struct Prompt {
    pub purpose: Purpose,
    pub editor: Editor,
    /// What is wrong with the text, and with which of its bytes.
    pub error: Option<(String, Range<usize>)>,
    pub completion: Completion,
    pub choice: usize,
}

impl Prompt {
    pub fn new(purpose: Purpose, text: &str) -> Self {
        Self { purpose, editor: Editor::new(text), error: None, completion: Completion::default(), choice: 0 }
    }
}
