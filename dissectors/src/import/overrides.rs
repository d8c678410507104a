//! What the user says of a file, in place of what it seems to say.

use crate::device::Correction;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Overrides {
    pub correction: Correction,
    pub scaling: Option<Scaling>,
    /// The titles of a list's columns, from the left.
    pub columns: Option<Vec<String>>,
    /// The name or number of one table among several.
    pub sheet: Option<String>,
}

impl Overrides {
    pub(super) fn need_a_list(&self) -> bool {
        self.scaling.is_some() || self.columns.is_some() || self.sheet.is_some()
    }
}

/// What a column of scales does to the raw values. Vendors differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scaling {
    Multiply,
    Divide,
}
