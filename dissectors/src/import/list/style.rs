//! The column that the addresses are taken from, and how they are read.

use std::fmt;

use super::sheet::{Row, Sheet};
use super::{address::Address, cells, columns::Column};
use crate::{Space, import::overrides::Numbering};

pub struct Style {
    index: usize,
    header: String,
    is_hex: bool,
    numbering: Numbering,
}

impl Style {
    pub fn of(sheet: &Sheet, numbering: Option<Numbering>) -> Self {
        let styles: Vec<_> =
            sheet.indexes(Column::Address).map(|index| Self::of_column(sheet, index)).collect();
        // The 40001 style also tells the table, and leaves no doubt where counting starts.
        let wanted = numbering.unwrap_or(Numbering::Modicon);
        let rank = |style: &Self| (style.numbering != wanted, style.numbering != Numbering::FromZero);
        let style = styles.into_iter().min_by_key(rank).unwrap_or_else(|| Self::of_column(sheet, 0));
        Self { numbering: numbering.unwrap_or(style.numbering), ..style }
    }

    fn of_column(sheet: &Sheet, index: usize) -> Self {
        let header = sheet.headers[index].split_whitespace().collect::<Vec<_>>().join(" ");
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
            () if is_modicon(sheet, index, is_hex) => Numbering::Modicon,
            () if says(&["1-based", "one-based", "base-1"]) => Numbering::FromOne,
            () => Numbering::FromZero,
        };
        Self { index, header, is_hex, numbering }
    }

    pub fn cell<'a>(&self, row: &'a Row) -> &'a str {
        row.get(self.index).unwrap_or_default()
    }

    pub fn parse(&self, row: &Row) -> Option<Address> {
        Address::parse(self.cell(row), self.is_hex)
    }

    /// The table that the address implies, and its number on the wire.
    pub fn on_the_wire(&self, address: Address) -> Result<(Option<Space>, u16), String> {
        let plain = |first| {
            address.number.checked_sub(first).and_then(|number| Some((None, number.try_into().ok()?)))
        };
        let (place, expected) = match self.numbering {
            Numbering::FromZero => (plain(0), "from 0 to 65535"),
            Numbering::FromOne => (plain(1), "from 1 to 65536"),
            Numbering::Modicon => {
                (address.modicon().map(|(space, number)| (Some(space), number)), "in the style of 40001")
            }
        };
        place.ok_or_else(|| format!("the address {} is not {expected}", address.number))
    }
}

/// Whether the addresses are in 40001 style, but for a few mistakes.
fn is_modicon(sheet: &Sheet, index: usize, is_hex: bool) -> bool {
    let (mut fits, mut misfits) = (0, 0);
    for row in &sheet.rows {
        let Some(address) = row.get(index).and_then(|cell| Address::parse(cell, is_hex)) else { continue };
        let named = sheet.tables(row);
        let is_bit = || sheet.cells(row, Column::Type).any(cells::is_bit_type);
        match address
            .modicon()
            .map(|(space, _)| space)
            .filter(|space| named.is_empty() || named.contains(space))
        {
            // There is no register 40000 in that style, but maps that count from 0 often begin there.
            _ if matches!(address.number, 30_000 | 40_000) => return false,
            _ if address.digits == 0 => misfits += 1,
            _ if address.number > 65_536 && address.modicon().is_some() => fits += 1,
            Some(Space::InputRegisters | Space::HoldingRegisters) => fits += 1,
            Some(Space::DiscreteInputs) if !named.is_empty() || is_bit() => fits += 1,
            // Spreadsheets drop the zeros before the number of a coil.
            Some(_) if address.digits >= 5 || !named.is_empty() || is_bit() => {}
            _ => misfits += 1,
        }
    }
    fits > 2 * misfits
}

impl fmt::Display for Style {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (how, others) = match self.numbering {
            Numbering::FromZero => ("as on the wire, from 0", ",addresses=1 or ,addresses=40001"),
            Numbering::FromOne => ("from 1, so 1 is address 0", ",addresses=0"),
            Numbering::Modicon => {
                ("in 40001 style, so 40001 is holding register 0", ",addresses=0 or ,addresses=1")
            }
        };
        let hex = if self.is_hex { "in hex, " } else { "" };
        write!(f, "the addresses in column '{}' are read {hex}{how} (else add {others})", self.header)
    }
}
