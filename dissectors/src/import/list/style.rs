//! The column that the addresses are taken from, and how they are read.

use std::fmt;

use super::{address::Address, cells, columns::Column};
use super::{grid::Row, sheet::Sheet};
use crate::{Space, device::Numbering};

pub struct Style {
    index: usize,
    header: String,
    is_hex: bool,
    pub numbering: Numbering,
    /// Whether numbers above 49999 go on counting holding registers.
    runs_on: bool,
}

impl Style {
    pub fn of(sheet: &Sheet, numbering: Option<Numbering>) -> Self {
        let styles: Vec<_> =
            sheet.indexes(Column::Address).map(|index| Self::of_column(sheet, index)).collect();
        // The 40001 style also tells the table, and leaves no doubt where counting starts.
        let wanted = numbering.unwrap_or(Numbering::MODICON);
        let rank = |style: &Self| (style.numbering != wanted, style.numbering != Numbering::WIRE);
        let style = styles.into_iter().min_by_key(rank).unwrap_or_else(|| Self::of_column(sheet, 0));
        Self { numbering: numbering.unwrap_or(style.numbering), ..style }
    }

    fn of_column(sheet: &Sheet, index: usize) -> Self {
        let header = sheet.title(index).split_whitespace().collect::<Vec<_>>().join(" ");
        let says =
            |words: &[&str]| words.iter().any(|word| header.to_lowercase().replace(' ', "-").contains(word));
        let has_hex_letters = |cell: &str| {
            cell.starts_with(|first: char| first.is_ascii_digit())
                && Address::parse(cell, false).is_none()
                && Address::parse(cell, true).is_some()
        };
        let column = || sheet.rows.iter().filter_map(|row| row.get(index));
        // One slip of the finger among decimal numbers must not change them all.
        let is_hex_like = |cell: &&str| has_hex_letters(cell) || (cell.len() == 4 && cell.starts_with('0'));
        let is_hex =
            says(&["hex"]) || (column().any(has_hex_letters) && column().filter(is_hex_like).count() > 1);
        let numbering = match () {
            () if let Some(numbering) = sunspec_numbering(sheet, index) => numbering,
            () if says(&["0-based", "zero-based", "base-0", "pdu"]) => Numbering::WIRE,
            () if is_modicon(sheet, index, is_hex) => Numbering::MODICON,
            () if says(&["1-based", "one-based", "base-1"]) => Numbering::From(1),
            () => Numbering::WIRE,
        };
        let is_high = |cell: &&str| {
            Address::parse(cell, is_hex).is_some_and(|at| (50_000..100_000).contains(&at.number))
        };
        Self { index, header, is_hex, numbering, runs_on: column().filter(is_high).count() > 1 }
    }

    pub fn cell<'a>(&self, row: &'a Row) -> &'a str {
        row.get(self.index).unwrap_or_default()
    }

    pub fn parse(&self, row: &Row) -> Option<Address> {
        Address::parse(self.cell(row), self.is_hex)
    }

    /// The table that the address implies, and its number on the wire. The row itself may have `named` some.
    pub fn on_the_wire(&self, address: Address, named: &[Space]) -> Result<(Option<Space>, u16), String> {
        let run_on = |space| {
            let beyond = i64::from(address.number) - self.numbering.written(space, 0);
            let is_modicon = matches!(self.numbering, Numbering::Modicon(_));
            u16::try_from(beyond).ok().filter(|&at| is_modicon && at >= 9999).map(|at| (Some(space), at))
        };
        let place = match named {
            [space @ (Space::HoldingRegisters | Space::InputRegisters)]
                if let Some(place) = run_on(*space) =>
            {
                Some(place)
            }
            _ => address
                .on_the_wire(self.numbering)
                .or(run_on(Space::HoldingRegisters).filter(|_| self.runs_on)),
        };
        place.ok_or_else(|| match self.numbering {
            Numbering::From(first) => {
                format!("the address {} is not from {first} to {}", address.number, 65535 + i32::from(first))
            }
            Numbering::Modicon(_) => {
                format!("the address {} is not in the style of {}", address.number, self.numbering)
            }
        })
    }
}

/// A SunSpec device has the name of its maker at 40004 on the wire, which shows how a list counts.
fn sunspec_numbering(sheet: &Sheet, index: usize) -> Option<Numbering> {
    let is_maker = |row: &&Row| {
        let mut names = sheet.cells(row, Column::Name).map(str::to_lowercase);
        names.any(|name| matches!(&*name, "mn" | "c_manufacturer"))
    };
    match Address::parse(sheet.rows.iter().find(is_maker)?.get(index)?, false)?.number {
        40_004 => Some(Numbering::WIRE),
        40_005 => Some(Numbering::From(1)),
        _ => None,
    }
}

/// Whether the addresses are in 40001 style, but for a few mistakes.
fn is_modicon(sheet: &Sheet, index: usize, is_hex: bool) -> bool {
    let (mut fits, mut misfits) = (0, 0);
    for row in &sheet.rows {
        let Some(address) = row.get(index).and_then(|cell| Address::parse(cell, is_hex)) else { continue };
        let named = sheet.tables(row);
        let is_bit = || sheet.cells(row, Column::Type).any(cells::is_bit_type);
        let modicon = address.on_the_wire(Numbering::MODICON);
        match modicon.and_then(|(space, _)| space).filter(|space| named.is_empty() || named.contains(space)) {
            // There is no register 40000 in that style, but maps that count from 0 often begin there.
            _ if matches!(address.number, 30_000 | 40_000) => return false,
            _ if address.digits == 0 => misfits += 1,
            _ if address.number > 65_536 && modicon.is_some() => fits += 1,
            Some(Space::InputRegisters | Space::HoldingRegisters) => fits += 1,
            Some(Space::DiscreteInputs) if !named.is_empty() || is_bit() => fits += 1,
            // Spreadsheets drop the zeros before the number of a coil.
            Some(_) if address.digits >= 5 || !named.is_empty() || is_bit() => {}
            // 40001 plus an address above 9999.
            _ if (50_000..100_000).contains(&address.number) => {}
            _ => misfits += 1,
        }
    }
    // Nor does a list in that style begin at 33000, or have many plain addresses beside.
    let least = sheet.column(index).filter_map(|cell| Address::parse(cell, is_hex)).map(|at| at.number).min();
    let begins_round = least.is_some_and(|least| (30_000..40_000).contains(&least) && least % 1000 == 0);
    fits > misfits * if misfits < 3 { 2 } else { 5 } && !begins_round
}

impl fmt::Display for Style {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (how, others) = match self.numbering {
            Numbering::WIRE => ("as on the wire, from 0".into(), ",addresses=1 or ,addresses=40001"),
            Numbering::From(first) => (format!("from {first}, so {first} is address 0"), ",addresses=0"),
            style => (
                format!("in {style} style, so {style} is holding register 0"),
                ",addresses=0 or ,addresses=1",
            ),
        };
        let hex = if self.is_hex { "in hex, " } else { "" };
        write!(f, "the addresses in column '{}' are read {hex}{how} (else add {others})", self.header)
    }
}
