//! What the user says of a register list, in place of what it seems to say.

use std::str::FromStr;

use crate::{Space, device::Order};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Overrides {
    pub numbering: Option<Numbering>,
    pub table: Option<Space>,
    pub order: Option<Order>,
    pub scaling: Option<Scaling>,
}

/// What a column of scales does to the raw values. Vendors differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scaling {
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbering {
    /// As on the wire.
    FromZero,
    FromOne,
    /// A digit for the table, then the address counted from 1.
    Modicon,
}

impl FromStr for Numbering {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "0" => Ok(Self::FromZero),
            "1" => Ok(Self::FromOne),
            "40001" => Ok(Self::Modicon),
            _ => Err(format!(
                "addresses={text} is not known; give the number of the first register: 0, 1 or 40001"
            )),
        }
    }
}
