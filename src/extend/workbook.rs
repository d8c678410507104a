//! The sheets of xlsx and ods workbooks, as tables of text.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use bustap_dissectors::import::{Grid, MOST_COLUMNS, MOST_ROWS, READABLE};
use calamine::{Data, Ods, Reader, SheetType, Xlsx};
use quick_xml::events::{BytesStart, Event};

/// The limits for a workbook: its unpacked size, and its cells and their text once repeats are written out.
const MOST_UNPACKED: u64 = 64 << 20;
const MOST_CELLS: usize = 2_000_000;
const MOST_TEXT: usize = 32 << 20;
const TOO_LARGE: &str = "the workbook is over the limit of 64 MB unpacked, 2,000,000 cells or 32 MB of text; \
    save the sheet with the registers as CSV";

/// None if the file is no workbook.
pub fn read(bytes: &[u8]) -> Result<Option<Vec<Grid>>> {
    if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        bail!("this is an old (xls) or encrypted Office file; save it as xlsx, ods or CSV");
    }
    if !bytes.starts_with(b"PK\x03\x04") {
        return Ok(None);
    }
    let damaged = "the workbook is damaged";
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).context(damaged)?;
    let (mut left, mut content) = (MOST_UNPACKED, Vec::new());
    // The sizes that an archive states may be false.
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).context(damaged)?.take(left + 1);
        let size = std::io::copy(&mut part, &mut std::io::sink()).context(damaged)?;
        left = left.checked_sub(size).context(TOO_LARGE)?;
    }
    if archive.index_for_name("xl/workbook.xml").is_some() {
        return xlsx(bytes).map(Some);
    }
    let Ok(mut part) = archive.by_name("content.xml") else {
        bail!("this is a zip archive, but no workbook; {READABLE}")
    };
    part.read_to_end(&mut content).context(damaged)?;
    measure_ods(&content)?;
    drop(content);
    ods(bytes).map(Some)
}

/// Excel keeps 15 digits, and shows 0.1 for a formula that gave 0.10000000000000002.
fn text(cell: &Data) -> String {
    match cell {
        Data::Float(number) => format!("{number:.14e}").parse().unwrap_or(*number).to_string(),
        Data::DateTime(_) => "a date".into(),
        other => other.to_string(),
    }
}

/// Cell by cell, as a sheet with two far corners would take gigabytes as a whole.
fn xlsx(bytes: &[u8]) -> Result<Vec<Grid>> {
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let (mut grids, mut cells, mut size) = (Vec::new(), 0, 0);
    for sheet in workbook.sheets_metadata().to_vec().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet)
    {
        let (mut reader, mut grid) = (workbook.worksheet_cells_reader(&sheet.name)?, Grid::new(&sheet.name));
        let (mut line, mut row) = (0, Vec::<String>::new());
        while let Some(cell) = reader.next_cell()? {
            let (number, column) = cell.get_position();
            if number as usize + 1 != line {
                grid.push(std::mem::replace(&mut line, number as usize + 1), row.iter().map(String::as_str));
                row.clear();
            }
            let (text, column) = (text(&cell.get_value().clone().into()), column as usize);
            (cells, size) = (cells + 1, size + text.len());
            if column < MOST_COLUMNS && !text.is_empty() {
                cells += column.saturating_sub(row.len());
                row.resize(row.len().max(column + 1), String::new());
                row[column] = text;
            }
            ensure!(cells <= MOST_CELLS && size <= MOST_TEXT, TOO_LARGE);
        }
        grid.push(line, row.iter().map(String::as_str));
        grids.push(grid);
    }
    Ok(grids)
}

fn ods(bytes: &[u8]) -> Result<Vec<Grid>> {
    let mut workbook = Ods::new(Cursor::new(bytes))?;
    let names = workbook.sheet_names();
    let grid = |name: String| {
        let (range, mut grid) = (workbook.worksheet_range(&name)?, Grid::new(&name));
        let first = range.start().map_or(0, |(row, _)| row as usize);
        for (line, row) in (first + 1..).zip(range.rows()).take(MOST_ROWS + 1) {
            grid.push(line, row.iter().map(text).collect::<Vec<_>>().iter().map(String::as_str));
        }
        Ok(grid)
    };
    names.into_iter().map(grid).collect()
}

/// An ods sheet is read as a whole, with every repeat of a row or cell written out, so its size is worked out first.
fn measure_ods(content: &[u8]) -> Result<()> {
    let number = |tag: &BytesStart, name: &str| {
        let attribute = tag.try_get_attribute(name).ok().flatten();
        attribute
            .and_then(|attribute| attribute.value.parse::<u32>().ok())
            .map_or(1, |number| number as usize)
    };
    let mut reader = quick_xml::Reader::from_reader(content);
    let (mut earlier, mut size) = (0, 0usize);
    // The rows and columns so far, the repeats of the present ones, and those up to the last cell with content.
    let ([mut rows, mut columns], [mut row_repeats, mut repeats], [mut height, mut width]) =
        ([0; 2], [1; 2], [0; 2]);
    loop {
        let length = match reader.read_event().context("the workbook is damaged")? {
            Event::Eof => return Ok(()),
            Event::Start(tag) | Event::Empty(tag) => match tag.name().as_ref() {
                "table:table" => {
                    earlier += height * width;
                    [rows, height, width] = [0; 3];
                    0
                }
                "table:table-row" => {
                    row_repeats = number(&tag, "table:number-rows-repeated");
                    (rows, columns) = (rows + row_repeats, 0);
                    0
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    repeats = number(&tag, "table:number-columns-repeated");
                    columns += repeats;
                    let has_value = |name: &str| name.contains("value") || name.contains("formula");
                    let values =
                        tag.attributes().flatten().filter(|attribute| has_value(attribute.key.as_ref()));
                    values.map(|attribute| 1 + attribute.value.len()).sum()
                }
                "text:s" => number(&tag, "text:c"),
                _ => 0,
            },
            Event::Text(text) => text.trim().len(),
            _ => 0,
        };
        if length > 0 {
            (height, width) = (rows, width.max(columns));
            size = size.saturating_add(length.saturating_mul(repeats).saturating_mul(row_repeats));
            ensure!(height.saturating_mul(width) <= MOST_CELLS - earlier && size <= MOST_TEXT, TOO_LARGE);
        }
    }
}
