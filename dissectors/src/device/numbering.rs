//! How the addresses of a map relate to those on the wire, and what the user may correct of a map.

use std::fmt;
use std::str::FromStr;

use super::cell::{Cell, table_name};
use super::point::Point;
use crate::Space;
use crate::wire::encoding::Order;

/// Each holds the number that a map gives to address 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbering {
    From(i8),
    /// After a digit for the table.
    Modicon(u8),
}

impl Default for Numbering {
    fn default() -> Self {
        Self::WIRE
    }
}

impl Numbering {
    pub const WIRE: Self = Self::From(0);
    pub const MODICON: Self = Self::Modicon(1);
    pub const ALL: [Self; 5] = [Self::WIRE, Self::From(1), Self::MODICON, Self::Modicon(0), Self::From(-1)];
    const TABLES: [(u32, Space); 4] = [
        (0, Space::Coils),
        (1, Space::DiscreteInputs),
        (3, Space::InputRegisters),
        (4, Space::HoldingRegisters),
    ];

    /// The table that a number implies, and its address. With `is_long`, it was written with six digits.
    pub fn on_the_wire(self, number: u32, is_long: bool) -> Option<(Option<Space>, u16)> {
        match self {
            Self::From(first) => Some((None, (i64::from(number) - i64::from(first)).try_into().ok()?)),
            Self::Modicon(first) => {
                let unit = if is_long || number >= 100_000 { 100_000 } else { 10_000 };
                let (_, space) = Self::TABLES.into_iter().find(|table| table.0 == number / unit)?;
                Some((Some(space), (number % unit).checked_sub(first.into())?.try_into().ok()?))
            }
        }
    }

    /// The number of an address. In 40001 style it may run on into the numbers of another table.
    pub fn written(self, space: Space, address: u16) -> i64 {
        let digit = Self::TABLES.into_iter().find(|table| table.1 == space).map_or(0, |table| table.0);
        i64::from(address)
            + match self {
                Self::From(first) => first.into(),
                Self::Modicon(first) => i64::from(digit) * 10_000 + i64::from(first),
            }
    }
}

impl fmt::Display for Numbering {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.written(Space::HoldingRegisters, 0))
    }
}

impl FromStr for Numbering {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|known| known.to_string() == text).ok_or_else(|| {
            format!("addresses={text} is not known; give the number of the first register: 0, 1, 40001, 40000 or -1")
        })
    }
}

/// What the user says of a map, in place of what it seems to say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Correction {
    pub numbering: Option<Numbering>,
    pub table: Option<Space>,
    pub order: Option<Order>,
}

impl Correction {
    /// Where an address belongs that was read in another numbering.
    pub fn place(self, read_as: Numbering, space: Space, address: u16) -> Option<(Space, u16)> {
        let (implied, address) = match self.numbering.filter(|&numbering| numbering != read_as) {
            Some(numbering) => {
                numbering.on_the_wire(read_as.written(space, address).try_into().ok()?, false)?
            }
            None => (None, address),
        };
        let space = Some(implied.unwrap_or(space)).filter(|&new| Cell::of(new) == Cell::of(space))?;
        Some((self.table.filter(|&table| Cell::of(table) == Cell::of(space)).unwrap_or(space), address))
    }

    pub fn order_of(self, point: &Point) -> Order {
        self.order.filter(|_| point.encoding.is_wide()).unwrap_or(point.encoding.order)
    }
}

/// As options of `--device`.
impl fmt::Display for Correction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.numbering.map_or(Ok(()), |numbering| write!(f, ",addresses={numbering}"))?;
        self.table.map_or(Ok(()), |table| write!(f, ",table={}", table_name(table)))?;
        self.order.map_or(Ok(()), |order| write!(f, ",order={}", order.name()))
    }
}
