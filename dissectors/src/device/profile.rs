//! All that is known of one type of device.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::LazyLock;

use serde::Deserialize;

use super::gsd::Gsd;
use super::point::{Point, Template};
use super::{import, lauda, pm125};
use crate::Space;
use crate::wire::encoding::{BitField, Kind};

/// The limit for one file.
pub const MOST_POINTS: usize = 200_000;
/// The limit for one string, in bytes.
const LONGEST_TEXT: usize = 1024;

/// The name of each table in a profile.
pub const TABLES: [(&str, Space); 8] = [
    ("coil", Space::Coils),
    ("discrete", Space::DiscreteInputs),
    ("input", Space::InputRegisters),
    ("holding", Space::HoldingRegisters),
    ("parameter", Space::Parameters),
    ("cyclic-input", Space::CyclicInputs),
    ("cyclic-output", Space::CyclicOutputs),
    ("diagnosis", Space::Diagnosis),
];

pub fn table_name(space: Space) -> &'static str {
    TABLES.iter().find(|table| table.1 == space).map_or("", |table| table.0)
}

pub fn table_named(name: &str) -> Option<Space> {
    TABLES.iter().find(|table| table.0 == name).map(|table| table.1)
}

/// What one address of a space stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cell {
    Bit,
    Byte,
    Word,
}

impl Cell {
    pub fn of(space: Space) -> Self {
        match space {
            Space::Coils | Space::DiscreteInputs => Self::Bit,
            Space::InputRegisters | Space::HoldingRegisters | Space::Parameters => Self::Word,
            _ => Self::Byte,
        }
    }

    pub fn addresses(self, point: &Point) -> Range<usize> {
        let start = usize::from(point.address);
        start..start + if self == Self::Word { point.encoding.len / 2 } else { point.encoding.len }
    }

    /// The bytes that hold these cells.
    pub fn bytes(self, cells: Range<usize>) -> Range<usize> {
        match self {
            Self::Bit => cells.start / 8..cells.end.div_ceil(8),
            Self::Byte => cells,
            Self::Word => 2 * cells.start..2 * cells.end,
        }
    }
}

/// The points of one space, by address.
#[derive(Debug, Default)]
pub(super) struct Table {
    points: BTreeMap<u16, Vec<Point>>,
    /// The most addresses that one point takes.
    longest: usize,
}

impl Table {
    /// The points that start in `addresses`, or so shortly before that they may reach into them.
    pub fn near(&self, addresses: Range<usize>) -> impl Iterator<Item = &Point> {
        let first = (addresses.start + 1).saturating_sub(self.longest.max(1)) as u16;
        let points = self.points.range(first..).flat_map(|(_, points)| points);
        points.take_while(move |point| usize::from(point.address) < addresses.end)
    }

    pub fn at(&self, address: u16) -> Option<&Point> {
        self.points.get(&address)?.first()
    }
}

/// A register or parameter that has a certain value.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Setting {
    pub address: u16,
    pub value: i64,
}

/// A station takes the profiles of one family from the most specific choice only.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Registers,
    Cyclic,
    Description,
}

#[derive(Debug, Default)]
pub struct Profile {
    pub name: String,
    pub title: String,
    /// The PROFIBUS ident number of the device type.
    pub ident: Option<u16>,
    pub gsd: Option<Gsd>,
    pub lauda: Option<lauda::Commands>,
    pub pm125: Option<pm125::Setup>,
    /// Spaces that show the table of another.
    pub mirrors: BTreeMap<Space, Space>,
    pub(super) tables: BTreeMap<Space, Table>,
    /// The size that cyclic data must have for its table to apply.
    pub(super) sizes: BTreeMap<Space, usize>,
    pub(super) unnamed: Option<Template>,
    /// Whether writes to unnamed addresses are saved.
    pub(super) non_volatile: bool,
    pub(super) volatile_when: Vec<Setting>,
    pub(super) expands_single_writes: bool,
    pub(super) needs_whole_values: bool,
    /// The addresses whose values other points depend on.
    pub(super) settings: Vec<u16>,
}

impl Profile {
    pub(super) fn named(name: &str) -> Self {
        Self { name: name.into(), title: name.into(), ..Self::default() }
    }

    /// Every point, by table and address.
    pub fn points(&self) -> impl Iterator<Item = (Space, &Point)> {
        self.tables
            .iter()
            .flat_map(|(&space, table)| table.points.values().flatten().map(move |point| (space, point)))
    }

    /// The first point of this profile at an address that `other` names too.
    pub fn overlap(&self, other: &Self) -> Option<(Space, &Point)> {
        self.points()
            .find(|(space, point)| other.table(*space).is_some_and(|table| table.at(point.address).is_some()))
    }

    pub(super) fn table(&self, space: Space) -> Option<&Table> {
        self.tables.get(self.mirrors.get(&space).unwrap_or(&space))
    }

    pub(super) fn family(&self) -> Family {
        let is_cyclic = self.tables.keys().any(|&space| Cell::of(space) == Cell::Byte);
        match self.gsd {
            Some(_) => Family::Description,
            None if is_cyclic || self.lauda.is_some() || self.pm125.is_some() => Family::Cyclic,
            None => Family::Registers,
        }
    }

    /// Checks a point and fits it to the cells of its space. A second copy of a point is dropped.
    pub(super) fn add(&mut self, space: Space, mut point: Point) -> Result<(), String> {
        let (cell, encoding) = (Cell::of(space), &mut point.encoding);
        if let Some(bits) = encoding.bits {
            let width = if cell == Cell::Word { encoding.len.max(2) * 8 } else { encoding.len * 8 };
            if encoding.kind.is_text()
                || encoding.kind == Kind::Float
                || bits.count == 0
                || bits.end() > width
            {
                return Err(format!("there is no {encoding}"));
            }
        }
        match cell {
            Cell::Bit => *encoding = super::Encoding::new(Kind::Bool, 1),
            Cell::Word if encoding.len == 1 && encoding.kind != Kind::Bool && !encoding.kind.is_text() => {
                encoding.bits.get_or_insert(BitField { first: 0, count: 8 });
                encoding.len = 2;
            }
            Cell::Word => encoding.len = encoding.len.saturating_add(encoding.len % 2),
            Cell::Byte => {}
        }
        if !(1..=LONGEST_TEXT).contains(&encoding.len) {
            return Err(format!("the length must be 1 to {LONGEST_TEXT} characters"));
        }
        if point.scale == Some(0.0)
            || !point.scale.iter().chain(&point.offset).all(|number| number.is_finite())
        {
            return Err("scale and offset must be numbers, and the scale not 0".into());
        }
        let addresses = cell.addresses(&point);
        if addresses.end > 1 << 16 {
            return Err("the value ends beyond address 65535".into());
        }
        point.scale = point.scale.filter(|&scale| scale != 1.0);
        point.offset = point.offset.filter(|&offset| offset != 0.0);
        self.settings.extend(
            point.unit_from.as_ref().map(|from| from.address).filter(|at| !self.settings.contains(at)),
        );
        let table = self.tables.entry(space).or_default();
        table.longest = table.longest.max(addresses.len());
        let neighbours = table.points.entry(point.address).or_default();
        if neighbours.last() != Some(&point) {
            neighbours.push(point);
        }
        Ok(())
    }
}

/// A profile that comes with the program.
pub struct BuiltIn {
    pub name: &'static str,
    pub source: &'static str,
}

macro_rules! built_in {
    ($($name:literal),*) => {
        [$(BuiltIn { name: $name, source: include_str!(concat!("../../devices/", $name, ".toml")) }),*]
    };
}

pub static BUILT_IN: [BuiltIn; 5] = built_in!("senva-tg", "vega", "weg-sca06", "lauda", "pm125");

impl BuiltIn {
    pub fn profile(&self) -> Profile {
        import::toml::read(self.source, self.name).expect("a test reads every built-in profile")
    }

    /// The one for a PROFIBUS ident number.
    pub(super) fn identified(ident: u16) -> Option<&'static Profile> {
        static PROFILES: LazyLock<Vec<Profile>> =
            LazyLock::new(|| BUILT_IN.iter().map(BuiltIn::profile).collect());
        PROFILES.iter().find(|profile| profile.ident == Some(ident))
    }
}
