//! A mistake in a filter, and where it is.

use std::fmt;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use crate::printable::printable;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FilterError {
    /// One line, with the next step.
    pub message: String,
    /// The bytes of the filter that are at fault. It is empty where something is missing at the end.
    pub span: Range<usize>,
    pub(super) text: String,
}

impl fmt::Display for FilterError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let width = |span: Range<usize>| printable(&self.text[span]).width();
        let (indent, marks) =
            (" ".repeat(width(0..self.span.start)), "^".repeat(width(self.span.clone()).max(1)));
        write!(f, "in the filter: {}\n  {}\n  {indent}{marks}", self.message, printable(&self.text))
    }
}

impl std::error::Error for FilterError {}
