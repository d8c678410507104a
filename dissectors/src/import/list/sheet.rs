//! Finds the header rows of a grid, and gives the cells of a row by their meaning.

use super::columns::{Column, header_score, meanings};
use super::grid::{Grid, MOST_TITLE_ROWS, Row};
use super::types::{self, Type};
use super::{address::Address, cells, units};
use crate::wire::encoding::Order;
use crate::{Space, device::point::Rights};

/// In a column of types, a bare number is the vendor's code and no function.
pub fn table_as_type(text: &str) -> Option<Vec<Space>> {
    let is_marked = text.len() <= 5 && text.contains('x') && !text.starts_with("0x");
    // Nor is the 1 of `DEC 1`.
    let is_named =
        !text.contains(|next: char| next.is_ascii_digit()) || text.to_lowercase().starts_with("fc");
    cells::table_in_words(text)
        .map(|space| vec![space])
        .or_else(|| cells::tables(text).filter(|_| is_marked || is_named))
}

/// The rows under one header.
pub struct Sheet {
    pub name: String,
    pub separator: u8,
    /// The text above the header.
    pub titles: Vec<String>,
    /// Empty if the list has no header.
    pub headers: Vec<String>,
    /// With their indexes, the preferred ones first.
    pub columns: Vec<(Column, usize)>,
    pub rows: Vec<Row>,
}

fn has_address(row: &Row) -> bool {
    // Ah is hex too.
    row.cells.iter().any(|cell| {
        cell.contains(|next: char| next.is_ascii_digit()) && Address::parse(cell, false).is_some()
    })
}

impl Sheet {
    /// One for each header of the grid, or one without a header.
    pub fn split(grid: Grid) -> Vec<Self> {
        let Grid { name, separator, mut rows } = grid;
        rows.retain(|row| {
            !["# ", "```"].iter().any(|mark| row.cells[0].starts_with(mark))
                || header_score(&row.cells).is_some()
        });
        let sheet = |titles, headers: Vec<String>| Self {
            name: name.clone(),
            separator,
            titles,
            columns: meanings(&headers),
            headers,
            rows: Vec::new(),
        };
        // Below the first rows with addresses, a header begins a second sheet.
        let top =
            (0..rows.len().min(MOST_TITLE_ROWS)).filter_map(|at| Some((at, header_score(&rows[at].cells)?)));
        let mut top = top.peekable();
        let first = top.peek().map_or(0, |(at, _)| *at);
        let top = top.take_while(|&(at, _)| {
            !rows[first..at].iter().any(|row| row.lone_cell().is_none() && has_address(row))
        });
        let Some((at, _)) = top.min_by_key(|&(_, score)| usize::MAX - score) else {
            return vec![Self { rows, ..sheet(Vec::new(), Vec::new()) }];
        };
        let mut rows = rows.into_iter().peekable();
        let titles = rows.by_ref().take(at).map(|row| row.cells.join(" ")).collect();
        let header = rows.next().map(|row| row.cells).unwrap_or_default();
        let second = rows
            .next_if(|row| row.lone_cell().is_none() && !has_address(row) && joined(&header, row).is_some());
        let mut sheets = vec![sheet(titles, second.and_then(|row| joined(&header, &row)).unwrap_or(header))];
        for row in rows {
            let Some(last) = sheets.last_mut().filter(|last| last.headers != row.cells) else { continue };
            if has_address(&row) || header_score(&row.cells).is_none_or(|score| score < 3) {
                last.rows.push(row);
            } else {
                let title = last.rows.pop_if(|row| row.lone_cell().is_some()).map(|row| row.cells.join(" "));
                sheets.push(sheet(title.into_iter().collect(), row.cells));
            }
        }
        sheets
    }

    pub fn width(&self) -> usize {
        self.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)
    }

    pub fn title(&self, index: usize) -> String {
        self.headers
            .get(index)
            .filter(|title| !title.is_empty())
            .cloned()
            .unwrap_or_else(|| (index + 1).to_string())
    }

    /// The filled cells of a column.
    pub fn column(&self, index: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter(|row| row.lone_cell().is_none()).filter_map(move |row| row.get(index))
    }

    pub fn meaning(&self, index: usize) -> Option<Column> {
        self.columns.iter().find(|column| column.1 == index).map(|column| column.0)
    }

    /// Gives a column another meaning, after the columns that have it already.
    pub fn set(&mut self, index: usize, meaning: Column) {
        self.columns.retain(|column| column.1 != index);
        self.columns.push((meaning, index));
    }

    pub fn has(&self, column: Column) -> bool {
        self.indexes(column).next().is_some()
    }

    pub fn rename(&mut self, from: Column, to: Column) {
        self.columns.iter_mut().filter(|(column, _)| *column == from).for_each(|(column, _)| *column = to);
    }

    /// The headers of the columns that have no meaning here.
    pub fn unused(&self) -> Vec<&str> {
        let is_used = |index| self.meaning(index).is_some_and(|meaning| meaning != Column::Ignored);
        let unused =
            self.headers.iter().enumerate().filter(|&(index, header)| !is_used(index) && !header.is_empty());
        unused.map(|(_, header)| header.as_str()).collect()
    }

    /// Whether a separator inside a cell has pushed later cells out of their columns.
    pub fn is_shifted(&self, row: &Row) -> bool {
        let Some(last) = self.headers.len().checked_sub(1) else { return false };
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

    /// A column called Type may hold the data type, the table or the access. Fails with a text that is none of them.
    pub fn data_type<'a>(&self, row: &'a Row) -> Result<Option<Type>, &'a str> {
        let is_other = |text: &&str| {
            table_as_type(text).is_some()
                || cells::rights(text).is_some()
                || cells::labels(text).is_some()
                || units::in_type(text).is_some()
        };
        let texts = || self.cells(row, Column::Type);
        // Of `Unsigned` and `32 bit` in two columns, neither is the whole type.
        let both =
            || Type::parse(&texts().take(2).collect::<Vec<_>>().join(" ")).filter(|both| both.len.is_some());
        match (both().or_else(|| texts().find_map(Type::parse)), texts().find(|text| !is_other(text))) {
            (None, Some(text)) => Err(text),
            (found, _) => Ok(found.or_else(|| self.cells(row, Column::Table).find_map(Type::parse))),
        }
    }

    pub fn range(&self, row: &Row) -> (Option<f64>, Option<f64>) {
        let end = |column| self.cell(row, column).and_then(|text| cells::number(text, b';'));
        let both = self.cells(row, Column::Values).find_map(cells::range);
        (end(Column::Min).or(both.map(|both| both.0)), end(Column::Max).or(both.map(|both| both.1)))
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

/// The titles of a header of two rows, if the second says more.
fn joined(header: &[String], second: &Row) -> Option<Vec<String>> {
    let title = |index: usize| {
        let above = header.get(index).map_or("", String::as_str);
        format!("{above} {}", second.get(index).unwrap_or_default()).trim().to_owned()
    };
    let titles: Vec<_> = (0..header.len().max(second.cells.len())).map(title).collect();
    (header_score(&titles) > header_score(header)).then_some(titles)
}

/// For the tables of programs, whose titles are fixed.
impl Sheet {
    pub fn has_title(&self, title: &str) -> bool {
        self.headers.iter().any(|header| header.eq_ignore_ascii_case(title))
    }

    pub fn under<'a>(&self, title: &str, row: &'a Row) -> Option<&'a str> {
        row.get(self.headers.iter().position(|header| header.eq_ignore_ascii_case(title))?)
    }

    pub fn number_under(&self, title: &str, row: &Row) -> Result<Option<f64>, String> {
        let parse = |text| cells::number(text, b';').ok_or(format!("cannot read '{text}' under {title}"));
        self.under(title, row).map(parse).transpose()
    }
}
