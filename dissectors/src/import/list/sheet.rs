//! Finds the separator and the header row, and gives the cells of a row by their meaning.

use super::columns::{Column, header_columns};
use super::types::{self, Type};
use super::{address::Address, cells};
use crate::{Space, device::point::Rights, wire::encoding::Order};

/// The header is looked for in this many rows.
const MOST_TITLE_ROWS: usize = 100;
const MOST_COLUMNS: usize = 256;

pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    /// A dash or N/A counts as an empty cell.
    pub fn get(&self, index: usize) -> Option<&str> {
        let cell = self.cells.get(index)?.as_str();
        let is_blank = cell.trim_matches(['-', '–', '—', '/']).is_empty() || cell.eq_ignore_ascii_case("n/a");
        (!is_blank).then_some(cell)
    }

    pub fn lone_cell(&self) -> Option<&str> {
        let mut filled = (0..self.cells.len()).filter_map(|index| self.get(index));
        filled.next().filter(|_| filled.next().is_none())
    }
}

/// Without padding and the marks that make a spreadsheet keep a number as text, and with plain digits.
fn tidy(cell: &str) -> String {
    let cell = cell.trim().trim_start_matches(['\'', '=']).trim_matches(['"', '\0']).trim();
    let narrow = |character| match character {
        '\u{FF01}'..='\u{FF5E}' => char::from((character as u32 - 0xFEE0) as u8),
        other => other,
    };
    cell.chars().map(narrow).collect()
}

/// The rows that have anything in them.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let rows = reader.into_records().map_while(Result::ok).map(|record| {
        // A record's position is before the empty lines that precede it.
        let line = record.position().map_or(0, |at| {
            at.line() as usize
                + text.bytes().skip(at.byte() as usize).take_while(|&byte| byte == b'\n').count()
        });
        Row { line, cells: record.iter().take(MOST_COLUMNS).map(tidy).collect() }
    });
    rows.filter(|row| (0..row.cells.len()).any(|index| row.get(index).is_some()))
}

/// In a column of types, the 2 of `2 x uint16` is no function code.
fn table_as_type(text: &str) -> Option<Vec<Space>> {
    cells::tables(text).filter(|_| text.len() <= 5 || !text.starts_with(|first: char| first.is_ascii_digit()))
}

pub struct Sheet {
    pub separator: u8,
    /// The text above the header.
    pub titles: Vec<String>,
    pub headers: Vec<String>,
    /// With their indexes, the preferred ones first.
    columns: Vec<(Column, usize)>,
    pub rows: Vec<Row>,
}

impl Sheet {
    pub fn find(text: &str) -> Option<Self> {
        let headers = b",;\t|".iter().flat_map(|&separator| {
            let rows = rows(text, separator).take(MOST_TITLE_ROWS).enumerate();
            rows.filter_map(move |(index, row)| Some((separator, index, header_columns(&row.cells)?, row)))
        });
        let (separator, index, columns, header) =
            headers.min_by_key(|(_, _, columns, _)| usize::MAX - columns.len())?;
        let mut rows = rows(text, separator);
        let titles = rows.by_ref().take(index).map(|row| row.cells.join(" ")).collect();
        let is_data = |row: &Row| {
            row.cells != header.cells && !["# ", "```"].iter().any(|mark| row.cells[0].starts_with(mark))
        };
        let rows = rows.filter(is_data).collect();
        let mut sheet = Self { separator, titles, headers: header.cells, columns, rows };
        sheet.settle_addresses();
        sheet.settle_lengths();
        sheet.settle_scales();
        Some(sheet)
    }

    /// Register may head the names or the types, and Offset the addresses.
    fn settle_addresses(&mut self) {
        let number = |row: &Row, index| {
            Address::parse(row.get(index)?, false).map(|address| i64::from(address.number))
        };
        let has_addresses = |&index: &usize| {
            let filled = self.rows.iter().filter_map(|row| row.get(index));
            filled.map(|cell| if Address::parse(cell, true).is_some() { 1 } else { -1 }).sum::<i64>() >= 0
        };
        let (addresses, names): (Vec<_>, Vec<_>) = self.indexes(Column::Address).partition(has_addresses);
        let follows_addresses = |&offset: &usize| {
            let steps = self
                .rows
                .iter()
                .filter_map(|row| Some((number(row, *addresses.first()?)? - number(row, offset)?) % 10_000));
            let steps: Vec<_> = steps.collect();
            addresses.is_empty() || (steps.len() > 1 && steps.iter().all(|step| *step == steps[0]))
        };
        let offsets: Vec<_> = self.indexes(Column::Offset).filter(follows_addresses).collect();
        let has_types = |&index: &usize| {
            self.rows.iter().filter_map(|row| row.get(index)).take(3).all(|cell| Type::parse(cell).is_some())
        };
        let types: Vec<_> = names.iter().copied().filter(has_types).collect();
        let has_other_addresses = !addresses.is_empty() || !offsets.is_empty();
        for (column, index) in &mut self.columns {
            if offsets.contains(index) {
                *column = Column::Address;
            } else if names.contains(index) && has_other_addresses {
                *column = if types.contains(index) { Column::Type } else { Column::Name };
            }
        }
        // An offset counts from 0, whatever the register numbers beside it do.
        self.columns.sort_by_key(|(_, index)| !offsets.contains(index));
    }

    /// A length is in bytes if the rows whose type has a width say so, or if as registers the values
    /// would overlap. If they do either way, it is something else.
    fn settle_lengths(&mut self) {
        let vote = |row: &Row| {
            let (width, length) =
                (self.data_type(row).ok()?.width()?, cells::count(self.cell(row, Column::Registers)?)?);
            Some(i64::from(length == width) - i64::from(2 * length == width))
        };
        let votes: i64 = self.rows.iter().filter_map(vote).sum();
        let is_too_long = votes == 0 && self.overlaps(1) * 4 > self.rows.len();
        if votes > 0 || (is_too_long && self.overlaps(2) == 0) {
            self.rename(Column::Registers, Column::Bytes);
        } else if is_too_long {
            self.columns.retain(|(column, _)| *column != Column::Registers);
        }
    }

    /// How many values reach into the next, if this many of their length make a register.
    fn overlaps(&self, per_register: usize) -> usize {
        let address =
            |row: &Row| Some(Address::parse(self.cell(row, Column::Address)?, false)?.number as usize);
        let overlaps = |[row, next]: &'_ [Row; 2]| {
            let registers = cells::count(self.cell(row, Column::Registers)?)?.div_ceil(per_register);
            Some((1..registers).contains(&address(next)?.checked_sub(address(row)?)?))
        };
        self.rows.array_windows().filter(|pair| overlaps(pair) == Some(true)).count()
    }

    /// Scales such as 0, -1 and -2 are powers of ten.
    fn settle_scales(&mut self) {
        let powers = self
            .rows
            .iter()
            .filter_map(|row| self.cell(row, Column::Scale))
            .map(|cell| cell.parse::<i8>().ok().filter(|power| (-6..=6).contains(power)));
        let powers: Vec<_> = powers.collect::<Option<_>>().unwrap_or_default();
        if powers.iter().any(|&power| power < -1) || (powers.contains(&0) && powers.contains(&-1)) {
            self.rename(Column::Scale, Column::Exponent);
        }
    }

    pub fn rename(&mut self, from: Column, to: Column) {
        self.columns.iter_mut().filter(|(column, _)| *column == from).for_each(|(column, _)| *column = to);
    }

    /// The headers of the columns that have no meaning here.
    pub fn unused(&self) -> Vec<&str> {
        let is_used = |index| self.columns.iter().any(|&(_, used)| used == index);
        let unused =
            self.headers.iter().enumerate().filter(|&(index, header)| !is_used(index) && !header.is_empty());
        unused.map(|(_, header)| header.as_str()).collect()
    }

    /// Whether a separator inside a cell has pushed later cells out of their columns.
    pub fn is_shifted(&self, row: &Row) -> bool {
        let last = self.headers.len() - 1;
        let ends_in_text =
            self.indexes(Column::Description).chain(self.indexes(Column::Values)).any(|index| index == last);
        !ends_in_text && (last + 1..row.cells.len()).any(|index| row.get(index).is_some())
    }

    pub fn indexes(&self, wanted: Column) -> impl Iterator<Item = usize> {
        self.columns.iter().filter(move |(column, _)| *column == wanted).map(|(_, index)| *index)
    }

    /// The filled cells of a row in the columns with this meaning.
    pub fn cells<'a>(&self, row: &'a Row, column: Column) -> impl Iterator<Item = &'a str> {
        self.indexes(column).filter_map(|index| row.get(index))
    }

    pub fn cell<'a>(&self, row: &'a Row, column: Column) -> Option<&'a str> {
        self.cells(row, column).next()
    }

    /// A column called Type may hold the data type, the table or the access.
    pub fn data_type(&self, row: &Row) -> Result<Type, String> {
        let is_other = |text: &&str| table_as_type(text).is_some() || cells::rights(text).is_some();
        let texts = || self.cells(row, Column::Type);
        match (texts().find_map(Type::parse), texts().find(|text| !is_other(text))) {
            (None, Some(text)) => {
                Err(format!("'{text}' is no known type; write one such as uint16, int32 or float"))
            }
            (found, _) => {
                Ok(found.or_else(|| self.cells(row, Column::Table).find_map(Type::parse)).unwrap_or_default())
            }
        }
    }

    pub fn tables(&self, row: &Row) -> Vec<Space> {
        let in_type = || {
            self.cells(row, Column::Type).filter(|text| Type::parse(text).is_none()).find_map(table_as_type)
        };
        self.cells(row, Column::Table).find_map(cells::tables).or_else(in_type).unwrap_or_default()
    }

    pub fn rights(&self, row: &Row) -> Option<Rights> {
        let writable =
            self.cell(row, Column::Writable).map(|text| if cells::is_yes(text) { "rw" } else { text });
        let writable = writable.map(|text| if cells::is_no(text) { "r" } else { text });
        writable
            .into_iter()
            .chain(self.cells(row, Column::Access))
            .chain(self.cells(row, Column::Type))
            .find_map(cells::rights)
    }

    pub fn order(&self, row: &Row) -> Result<Option<Order>, String> {
        let parse = |column, little| {
            let known = |text| {
                types::order(text, little).ok_or(format!("'{text}' is no byte order; write ABCD or CDAB"))
            };
            self.cell(row, column).map(known).transpose()
        };
        let (bytes, words) = (parse(Column::ByteOrder, Order::Dcba)?, parse(Column::WordOrder, Order::Cdab)?);
        Ok(bytes.filter(|&order| order != Order::Abcd).or(words).or(bytes))
    }
}
