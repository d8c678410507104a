//! Cuts a text into tables of cells.

use super::columns::header_score;
use crate::device::profile::MOST_POINTS;
use crate::import::outcome::Problem;

/// The header is looked for in this many rows.
pub const MOST_TITLE_ROWS: usize = 100;
pub const MOST_ROWS: usize = MOST_POINTS + MOST_TITLE_ROWS;
pub const MOST_COLUMNS: usize = 256;

#[derive(Clone)]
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

/// A CSV file, a sheet of a workbook, or the tables of a Markdown file that have one header.
pub struct Grid {
    pub name: String,
    pub(super) separator: u8,
    pub(super) rows: Vec<Row>,
}

impl Grid {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), separator: b';', rows: Vec::new() }
    }

    /// An empty row is dropped.
    pub fn push<'a>(&mut self, line: usize, cells: impl Iterator<Item = &'a str>) {
        let row = Row { line, cells: cells.take(MOST_COLUMNS).map(tidy).collect() };
        if (0..row.cells.len()).any(|index| row.get(index).is_some()) {
            self.rows.push(row);
        }
    }

    pub(super) fn in_text(text: &str, name: &str) -> Result<Vec<Self>, Problem> {
        if text.lines().any(is_rule) {
            return Ok(Self::in_markdown(text, name));
        }
        let score = |&separator: &u8| {
            let rows = Self::separated(text, name, separator, MOST_TITLE_ROWS).rows;
            let header = rows.iter().filter_map(|row| header_score(&row.cells)).max();
            (header, rows.iter().filter(|row| row.cells.len() > 1).count())
        };
        let separator = b"|,;\t".iter().copied().max_by_key(score).unwrap_or(b',');
        let grid = Self::separated(text, name, separator, MOST_ROWS + 1);
        let is_open = |row: &&Row| row.cells.last().is_some_and(|cell| cell.contains('\n'));
        match grid.rows.last().filter(is_open).filter(|_| !text.trim_end().ends_with('"')) {
            Some(row) => {
                Err(Problem::at(row.line, "a quote is not closed, so the rest of the file is one cell"))
            }
            None => Ok(vec![grid]),
        }
    }

    fn separated(text: &str, name: &str, separator: u8, most: usize) -> Self {
        let mut grid = Self { separator, ..Self::new(name) };
        let mut builder = csv::ReaderBuilder::new();
        let reader =
            builder.delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
        for record in reader.into_records().map_while(Result::ok) {
            // A record's position is before the empty lines that precede it.
            let empty = |from| text.bytes().skip(from).take_while(|&byte| byte == b'\n').count();
            let line = record.position().map_or(0, |at| at.line() as usize + empty(at.byte() as usize));
            grid.push(line, record.iter());
            if grid.rows.len() >= most {
                break;
            }
        }
        grid
    }

    /// Tables with the same header are one, with their headings as rows. The prose between them is dropped.
    fn in_markdown(text: &str, name: &str) -> Vec<Self> {
        let (mut grids, mut headings, mut is_inside) = (Vec::<Self>::new(), Self::new(name), false);
        let mut header = "";
        let mut lines = (1..).zip(text.lines().map(str::trim)).take(2 * MOST_ROWS).peekable();
        while let Some((number, line)) = lines.next() {
            if lines.next_if(|(_, next)| is_rule(next)).is_some() {
                if std::mem::replace(&mut header, line) != line || grids.is_empty() {
                    let heading = headings.rows.last().map_or(name, |row| &row.cells[0]);
                    grids.push(Self::new(heading));
                }
                grids.last_mut().into_iter().for_each(|grid| grid.rows.append(&mut headings.rows));
                is_inside = true;
            }
            is_inside &= line.contains('|');
            match grids.last_mut().filter(|_| is_inside) {
                Some(grid) => {
                    let plain =
                        line.replace("\\|", "/").replace("\\_", "_").replace("**", "").replace('`', "");
                    let plain = plain.replace("<br>", "\n").replace("<br/>", "\n").replace("<br />", "\n");
                    grid.push(number, plain.strip_prefix('|').unwrap_or(&plain).split('|'));
                }
                None if line.starts_with('#')
                    || super::cells::table_in_title(line).is_some() && line.len() < 60 =>
                {
                    headings.push(number, [line.trim_start_matches('#')].into_iter());
                }
                None => {}
            }
        }
        grids
    }
}

/// The line under the header of a Markdown table.
pub fn is_rule(line: &str) -> bool {
    line.contains('|') && line.contains('-') && line.chars().all(|next| "|-: \t".contains(next))
}
