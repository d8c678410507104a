//! What each row says by itself.

use super::scale;
use super::units::{self, Quantity};
use super::{
    address::Address,
    cells,
    columns::Column,
    grid::Row,
    sheet::Sheet,
    style::Style,
    types::{self, Type},
};
use crate::Space;
use crate::device::{Correction, Point, cell::Cell};
use crate::import::collector::Entry;
use crate::import::outcome::Problem;
use crate::wire::encoding::{BitField, Encoding, Kind};

/// A value, with what its row leaves open.
pub struct Listed<'a> {
    pub row: &'a Row,
    /// Has no table if the row names none.
    pub entry: Entry,
    pub given: Option<Type>,
    /// Whether the type, a length or a range of addresses gives the width.
    pub has_width: bool,
    pub has_order: bool,
    /// A scale that may multiply or divide.
    pub open_scale: Option<f64>,
    /// The registers up to the address of the next row.
    pub room: Option<usize>,
}

impl Listed<'_> {
    pub fn quantity(&self) -> Option<Quantity> {
        units::quantity(self.entry.point.unit.as_deref()?)
    }

    /// By its unit, or else by the words of its row.
    pub fn likely_quantity(&self) -> Option<Quantity> {
        let is_bare = self.entry.point.unit.is_none() && self.entry.point.labels.is_empty();
        self.quantity().or_else(|| {
            self.row.cells.iter().filter(|_| is_bare).find_map(|cell| units::quantity_in_name(cell))
        })
    }

    pub fn is_bit(&self) -> bool {
        self.entry.spaces.iter().any(|&space| Cell::of(space) == Cell::Bit)
            || self.entry.point.encoding.kind == Kind::Bool
    }
}

pub struct Rows<'a> {
    pub sheet: &'a Sheet,
    pub style: &'a Style,
    pub correction: Correction,
    /// The table that the file's name or the last heading speaks of.
    pub heading: Option<Space>,
}

impl<'a> Rows<'a> {
    /// The values, and the rows that have none.
    pub fn read(mut self) -> (Vec<Listed<'a>>, Vec<Problem>) {
        let (mut listed, mut skipped) = (Vec::<Listed>::new(), Vec::new());
        let (mut last, mut waiting) = (0, 0);
        for row in &self.sheet.rows {
            let address = self.style.parse(row);
            if let Some(number) = address.map(|address| address.number).filter(|&number| number != last) {
                let room = number.checked_sub(last).map(|room| room as usize);
                listed[waiting..].iter_mut().for_each(|earlier| earlier.room = room);
                (last, waiting) = (number, listed.len());
            }
            let value = match address {
                Some(address) => self.value(row, address),
                None => self.heading(row),
            };
            match value {
                Ok(value) => listed.extend(value),
                Err(error) => skipped.push(Problem::at(row.line, error)),
            }
        }
        (listed, skipped)
    }

    fn heading(&mut self, row: &Row) -> Result<Option<Listed<'a>>, String> {
        self.heading = row.lone_cell().and_then(cells::table_in_title).or(self.heading);
        match (row.lone_cell(), self.style.cell(row)) {
            (Some(title), _) if !title.starts_with(|first: char| first.is_ascii_digit()) => Ok(None),
            (_, "") => Err(format!(
                "'{}' has no address",
                row.cells.iter().find(|cell| !cell.is_empty()).map_or("", |cell| cell)
            )),
            (_, text) => Err(format!("'{text}' is not an address")),
        }
    }

    fn value(&self, row: &'a Row, address: Address) -> Result<Option<Listed<'a>>, String> {
        let sheet = self.sheet;
        if sheet
            .cells(row, Column::Type)
            .any(|text| ["reserved", "pad"].iter().any(|word| text.to_lowercase().starts_with(word)))
        {
            return Ok(None);
        }
        let names = || sheet.cells(row, Column::Name).chain(sheet.cells(row, Column::Description));
        // A column such as Parameter may only number the rows.
        let name = names().find(|name| name.contains(char::is_alphabetic)).or(names().next());
        let name = name.ok_or_else(|| format!("address {} has no name", self.style.cell(row)))?;
        if ["reserved", "spare", "unused", "not used"].contains(&&*name.to_lowercase()) {
            return Ok(None);
        }
        self.named(row, name, address).map(Some).map_err(|error| format!("{name}: {error}"))
    }

    fn named(&self, row: &'a Row, name: &str, address: Address) -> Result<Listed<'a>, String> {
        let sheet = self.sheet;
        if sheet.is_shifted(row) {
            return Err(
                "the row has more cells than the header; put quotes around cells with a separator".into()
            );
        }
        let mut spaces = sheet.tables(row);
        let (implied, number) = self.style.on_the_wire(address, &spaces)?;
        if let Some(space) = implied.or(self.heading.filter(|_| spaces.is_empty())) {
            spaces = vec![space];
        }
        let fits = |&table: &Space| spaces.iter().all(|&space| Cell::of(space) == Cell::of(table));
        if let Some(table) = self.correction.table.filter(fits) {
            spaces = vec![table];
        }
        let mut point = Point::new(name, number, Encoding::default());
        let label_cells = [Column::Values, Column::Unit, Column::Description]
            .into_iter()
            .flat_map(|column| sheet.cells(row, column));
        (point.labels, point.flags) = label_cells.filter_map(cells::labels).next().unwrap_or_default();
        point.rights = sheet.rights(row).unwrap_or_default();
        let unit = sheet.cell(row, Column::Station).and_then(|unit| unit.parse().ok());
        let entry = Entry { spaces, ..Entry::new(Space::Coils, point).of_unit(unit) };
        let mut listed = Listed {
            row,
            entry,
            given: None,
            has_width: true,
            has_order: false,
            open_scale: None,
            room: None,
        };
        if let Err(reason) = self.encode(&mut listed, address).and_then(|()| {
            scale::read(sheet, row, &mut listed.entry.point).map(|open| listed.open_scale = open)
        }) {
            listed.entry.doubt(reason);
        }
        Ok(listed)
    }

    fn encode(&self, listed: &mut Listed, mut address: Address) -> Result<(), String> {
        let (sheet, row) = (self.sheet, listed.row);
        // `7 / 8` with `Current / voltage` is two values, of which the first is read.
        if self.style.cell(row).contains('/') && listed.entry.point.name.contains('/') {
            address.registers = None;
        }
        let count = |column| sheet.cell(row, column).and_then(cells::count);
        let mut bytes = address
            .registers
            .or(count(Column::Registers))
            .map(|registers| 2 * registers)
            .or(count(Column::Bytes));
        // Where the type is not understood, the length still says how much to show raw.
        listed.entry.point.encoding.len = bytes.filter(|bytes| matches!(bytes, 4 | 8)).unwrap_or(2);
        listed.given = match sheet.data_type(row) {
            Ok(given) => given,
            Err(_) if listed.is_bit() => None,
            Err(bits @ ("16" | "32" | "64")) => {
                bytes = bits.parse::<usize>().ok().map(|bits| bits / 8);
                None
            }
            Err(code) if code.parse::<u8>().is_ok() => {
                return Err(format!("the type code {code} is not understood"));
            }
            Err(text) => return Err(format!("'{text}' is no known type, such as uint16, int32 or float")),
        };
        if let Some(sign) = sheet
            .cell(row, Column::Signed)
            .filter(|_| listed.given.is_none_or(|given| given.kind == Kind::Unsigned))
        {
            let kind = if cells::is_yes(sign) { Kind::Signed } else { Kind::Unsigned };
            listed.given = Some(Type { kind, ..listed.given.unwrap_or_default() });
        }
        let given = listed.given.unwrap_or_default();
        listed.has_width = bytes.is_some() || given.width().is_some() || given.kind == Kind::Bool;
        let encoding = &mut listed.entry.point.encoding;
        *encoding = match given.kind {
            Kind::Text => Encoding::new(Kind::Text, bytes.or(given.len).unwrap_or(0)),
            _ => given.encoding(bytes).ok_or(format!("no number takes {} bytes", bytes.unwrap_or(0)))?,
        };
        // Bits may also head the width.
        let is_width = |text: &&str| {
            matches!(*text, "16" | "32" | "64")
                && bytes.or(given.width()).is_none_or(|bytes| Ok(8 * bytes) == text.parse())
        };
        let bits = sheet.cell(row, Column::Bit).filter(|text| !is_width(text)).and_then(cells::bits);
        let is_flag = listed.given.is_none() || given.kind == Kind::Bool;
        let named =
            sheet.cells(row, Column::Name).chain(sheet.cells(row, Column::Description)).filter(|_| is_flag);
        let in_brackets = named.filter(|name| name.ends_with([')', ']'])).find_map(types::bit_number);
        let first =
            address.bit.filter(|&bit| bit > 0 || given.bit_count.is_some() || given.kind == Kind::Bool);
        let first = first.or(given.bit).or(in_brackets);
        encoding.bits = bits.or(match (first, given.bit_count) {
            (first, Some(count)) => Some(BitField { first: first.unwrap_or(0), count }),
            (first, None) => first.map(|first| BitField { first, count: 1 }),
        });
        let order = sheet.order(row)?.or(given.order);
        (listed.has_order, encoding.order) = (order.is_some(), order.unwrap_or_default());
        Ok(())
    }
}
