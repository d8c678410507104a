//! All that is known of one type of device.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::Deserialize;

use super::numbering::{Correction, Numbering};
use super::point::{Point, Template};
use super::{cell::Cell, gsd::Gsd};
use super::{lauda, pm125_setup};
use crate::Space;
use crate::wire::encoding::{BitField, Encoding, Kind, Order};

/// The limit for one file.
pub const MOST_POINTS: usize = 200_000;
/// The limit for one string, in bytes.
const LONGEST_TEXT: usize = 1024;

/// The points of one space, by address.
#[derive(Debug, Default)]
pub(crate) struct Table {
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
pub(crate) struct Setting {
    pub address: u16,
    pub value: i64,
}

/// A station takes the profiles of one family from the most specific choice only.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Registers,
    Cyclic,
    Description,
    SunSpec,
}

/// A SunSpec model. Its addresses count from its header.
#[derive(Debug, Default)]
pub struct Model {
    pub id: u16,
    /// The registers after the header, and those of each repeat of its last group.
    pub len: usize,
    pub repeat: usize,
    pub profile: Profile,
}

/// What the user says of a station's SunSpec models.
#[derive(Debug, Default)]
pub struct Chain {
    /// The address of the marker or of a model's header.
    pub base: Option<u16>,
    /// The model at `base`, for a capture without its header.
    pub first: Option<u16>,
    /// Beside the built-in ones.
    pub models: Vec<Model>,
}

/// What comes with the program, and applies unasked.
pub struct Catalogue {
    pub by_ident: fn(u16) -> Option<&'static Profile>,
    pub sunspec_model: fn(u16) -> Option<&'static Model>,
}

#[derive(Debug, Default)]
pub struct Profile {
    pub name: String,
    pub title: String,
    /// The PROFIBUS ident number of the device type.
    pub ident: Option<u16>,
    pub gsd: Option<Gsd>,
    pub lauda: Option<lauda::Commands>,
    pub pm125: Option<pm125_setup::Setup>,
    pub sunspec: Option<Chain>,
    /// How the addresses of its file were read.
    pub(crate) numbering: Numbering,
    /// The registers that points take their scale from.
    pub(crate) factors: BTreeSet<u16>,
    /// Spaces that show the table of another.
    pub mirrors: BTreeMap<Space, Space>,
    pub(crate) tables: BTreeMap<Space, Table>,
    /// The size that cyclic data must have for its table to apply.
    pub(crate) sizes: BTreeMap<Space, usize>,
    pub(crate) unnamed: Option<Template>,
    /// Whether writes to unnamed addresses are saved.
    pub(crate) non_volatile: bool,
    pub(crate) volatile_when: Vec<Setting>,
    pub(crate) expands_single_writes: bool,
    pub(crate) needs_whole_values: bool,
    /// The addresses whose values other points depend on.
    pub(crate) settings: Vec<u16>,
}

impl Profile {
    pub(crate) fn named(name: &str) -> Self {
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

    pub(crate) fn table(&self, space: Space) -> Option<&Table> {
        self.tables.get(self.mirrors.get(&space).unwrap_or(&space))
    }

    pub(crate) fn family(&self) -> Family {
        let is_cyclic = self.tables.keys().any(|&space| Cell::of(space) == Cell::Byte);
        match self.gsd {
            Some(_) => Family::Description,
            None if self.sunspec.is_some() && self.tables.is_empty() => Family::SunSpec,
            None if is_cyclic || self.lauda.is_some() || self.pm125.is_some() => Family::Cyclic,
            None => Family::Registers,
        }
    }

    /// Moves and turns the values as the user says.
    pub(crate) fn correct(&mut self, correction: Correction) -> Result<(), String> {
        if correction == Correction::default() {
            return Ok(());
        }
        if self.family() != Family::Registers {
            return Err("addresses=, table= and order= are only for maps of registers".into());
        }
        let read_as = self.numbering;
        let moved =
            |space, address| correction.place(read_as, space, address).map_or(address, |place| place.1);
        self.volatile_when.iter_mut().for_each(|it| it.address = moved(Space::HoldingRegisters, it.address));
        self.settings = self.volatile_when.iter().map(|setting| setting.address).collect();
        self.factors.clear();
        for (space, table) in std::mem::take(&mut self.tables) {
            for mut point in table.points.into_values().flatten() {
                let misfit = || format!("{}: its address does not fit {correction}", point.name);
                let (table, address) = correction.place(read_as, space, point.address).ok_or_else(misfit)?;
                (point.address, point.encoding.order) = (address, correction.order_of(&point));
                let unit = point.unit_from.as_mut().map(|from| &mut from.address);
                for other in [point.status.as_mut(), point.scale_from.as_mut(), unit].into_iter().flatten() {
                    *other = moved(space, *other);
                }
                self.add(table, point)?;
            }
        }
        self.numbering = correction.numbering.unwrap_or(read_as);
        Ok(())
    }

    /// Checks a point and fits it to the cells of its space. A second copy of a point is dropped.
    pub(crate) fn add(&mut self, space: Space, mut point: Point) -> Result<(), String> {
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
        if encoding.len == 2 && !encoding.kind.is_text() && encoding.order == Order::Cdab {
            encoding.order = Order::Abcd;
        }
        match cell {
            Cell::Bit => *encoding = Encoding::new(Kind::Bool, 1),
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
        self.factors.extend(point.scale_from);
        let table = self.tables.entry(space).or_default();
        table.longest = table.longest.max(addresses.len());
        let neighbours = table.points.entry(point.address).or_default();
        if neighbours.last() != Some(&point) {
            neighbours.push(point);
        }
        Ok(())
    }
}
