//! Named values of a device.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use crate::Value;

/// A value with a name, such as `Temperature 21.5 °C`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// What was measured or set.
    pub name: Cow<'static, str>,
    /// A number or a text.
    pub value: Value,
    /// The unit of a number.
    pub unit: Option<Cow<'static, str>>,
    /// The meaning of an enumerated number.
    pub label: Option<Cow<'static, str>>,
    /// Its bytes in the frame.
    pub span: Range<usize>,
}

impl Reading {
    /// A reading with no unit or label.
    pub fn new(name: impl Into<Cow<'static, str>>, value: impl Into<Value>, span: Range<usize>) -> Self {
        Self { name: name.into(), value: value.into(), unit: None, label: None, span }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} = {}", self.name, self.value)?;
        if let Some(unit) = &self.unit {
            write!(f, " {unit}")?;
        }
        self.label.as_ref().map_or(Ok(()), |label| write!(f, " ({label})"))
    }
}
