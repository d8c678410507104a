//! The columns of a logic analyser's table, and what their cells say.

use std::time::Duration;

use crate::source::log::bytes::strings::unescape;
use crate::source::log::text::words::{is_among, words};
use crate::source::log::time::stamp::{self, Stamp};
use crate::stream::LineError;

const SEPARATORS: [char; 4] = ['\t', ';', '|', ','];

/// How the bytes are written where a cell does not show it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    Hex,
    Decimal,
    Characters,
}

#[derive(Clone)]
pub struct Columns {
    separator: char,
    time: Option<usize>,
    /// The length of the time column's unit, in seconds.
    unit: f64,
    /// One column, or one for each wire, with its title.
    values: Vec<(usize, String)>,
    channel: Option<usize>,
    errors: Vec<(usize, String)>,
    pub spelling: Option<Spelling>,
}

/// The time of a row: seconds, which may be before the trigger, or a date and time.
#[derive(Clone, Copy)]
pub enum Moment {
    Seconds(f64),
    Stamp(Stamp),
}

pub struct Row {
    pub moment: Option<Moment>,
    /// The name of the wire and the cell, for each byte.
    pub values: Vec<(String, String)>,
    pub error: Option<LineError>,
}

fn cells(line: &str, separator: char) -> Vec<String> {
    let (mut cells, mut cell, mut is_quoted) = (Vec::new(), String::new(), false);
    let mut characters = line.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '"' if is_quoted && characters.next_if_eq(&'"').is_some() => cell.push('"'),
            // A lone quote is the byte 22, shown as a character.
            '"' if is_quoted || (cell.trim().is_empty() && characters.clone().any(|c| c == '"')) => {
                is_quoted = !is_quoted
            }
            _ if character == separator && !is_quoted => cells.push(std::mem::take(&mut cell)),
            _ => cell.push(character),
        }
    }
    cells.push(cell);
    cells.into_iter().map(|cell| if cell == " " { cell } else { cell.trim().into() }).collect()
}

fn separator_of(line: &str) -> Option<char> {
    SEPARATORS.into_iter().find(|separator| line.contains(*separator))
}

fn unit_of(word: &str) -> Option<f64> {
    [("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("µs", 1e-6), ("μs", 1e-6), ("ns", 1e-9)]
        .into_iter()
        .find_map(|(name, seconds)| (name == word).then_some(seconds))
}

impl Columns {
    /// The columns that a line of titles names.
    pub fn from_titles(line: &str) -> Option<Self> {
        let separator = separator_of(line)?;
        let titles = cells(line, separator);
        let has = |index: usize, list: &str| words(&titles[index]).any(|(word, _)| is_among(&word, list));
        let all = |list: &'static str| (0..titles.len()).filter(move |&index| has(index, list));
        let titled = |index: usize| (index, titles[index].to_lowercase());
        let errors: Vec<_> = all("error errors parity framing status").map(titled).collect();
        let time = all("time timestamp t start seconds zeit").next();
        let is_free = |index: &usize| Some(*index) != time && errors.iter().all(|(error, _)| error != index);
        let wires: Vec<_> = all("tx rx txd rxd")
            .filter(|index| is_free(index) && !(has(*index, "tx") && has(*index, "rx")))
            .collect();
        let value = all("hex").chain(all("value byte data dec decimal wert")).find(is_free);
        let values = if wires.len() == 2 { wires } else { vec![value.or(wires.first().copied())?] };
        let spellings = [("hex", Spelling::Hex), ("dec decimal", Spelling::Decimal)];
        let is_titles =
            titles.iter().all(|title| !title.starts_with(|c: char| c.is_ascii_digit()) && title.len() < 40);
        (is_titles && (time.is_some() || !errors.is_empty())).then(|| Self {
            separator,
            time,
            unit: time
                .and_then(|time| words(&titles[time]).find_map(|(word, _)| unit_of(&word)))
                .unwrap_or(1.0),
            channel: all("channel direction dir name wire line source port tx")
                .find(|index| is_free(index) && !values.contains(index)),
            spelling: spellings
                .into_iter()
                .find(|(list, _)| has(values[0], list))
                .map(|(_, spelling)| spelling),
            values: values.into_iter().map(titled).collect(),
            errors: errors.clone(),
        })
    }

    /// The columns of a table without titles: fine seconds, then the byte, then perhaps the wire.
    pub fn from_row(line: &str) -> Option<Self> {
        // A cell may hold another of the separators, but the time holds none, unless it is a decimal comma.
        let separator = line.chars().find(|&c| {
            SEPARATORS.contains(&c)
                && (c != ',' || line.split(',').next().is_some_and(|time| time.contains('.')))
        })?;
        let cells = cells(line, separator);
        let (_, fraction) = cells[0].split_once(['.', ','])?;
        let is_name = |cell: &String| {
            cell.is_empty() || (cell.contains(char::is_alphabetic) && byte(cell, Spelling::Hex).is_none())
        };
        let columns = Self {
            separator,
            time: Some(0),
            unit: 1.0,
            values: vec![(1, String::new())],
            channel: Some(2),
            errors: Vec::new(),
            spelling: None,
        };
        (fraction.len() >= 4 && cells.iter().skip(2).all(is_name) && columns.row(line).is_some())
            .then_some(columns)
    }

    pub fn is_timed(&self) -> bool {
        self.time.is_some()
    }

    /// `None` if the line lacks a time, or has no cell for the byte.
    pub fn row(&self, line: &str) -> Option<Row> {
        let cells = cells(line, self.separator);
        cells.get(self.values[0].0)?;
        let cell = |index: usize| cells.get(index).map_or("", String::as_str);
        let moment = match self.time {
            Some(index) => Some(self.moment(cell(index))?),
            None => None,
        };
        let wire = |title: &str| -> String {
            let name = if self.values.len() > 1 { title } else { self.channel.map_or("", cell) };
            name.trim_end_matches('.').to_lowercase()
        };
        let values = self.values.iter().filter(|(index, _)| !cell(*index).is_empty());
        let error =
            self.errors.iter().find_map(|(index, title)| line_error(title, &cell(*index).to_lowercase()));
        Some(Row {
            moment,
            values: values.map(|(index, title)| (wire(title), cell(*index).into())).collect(),
            error,
        })
    }

    fn moment(&self, cell: &str) -> Option<Moment> {
        let number = cell.trim_end_matches(char::is_alphabetic);
        let unit = if number.len() < cell.len() { unit_of(&cell[number.len()..]) } else { Some(self.unit) };
        let seconds =
            number.trim().replace(',', ".").parse::<f64>().ok().zip(unit).map(|(count, unit)| count * unit);
        match seconds {
            Some(seconds) => (seconds.abs() < 1e11).then_some(Moment::Seconds(seconds)),
            None => Some(Moment::Stamp(stamp::take(&mut cell.into(), false)?.0)),
        }
    }
}

impl Moment {
    /// As a stamp, with `lead` seconds added to a count.
    pub fn stamp(self, lead: f64) -> Stamp {
        match self {
            Self::Seconds(seconds) => Stamp::Count(Duration::from_secs_f64((seconds + lead).max(0.0))),
            Self::Stamp(stamp) => stamp,
        }
    }
}

fn line_error(title: &str, cell: &str) -> Option<LineError> {
    if cell.trim().is_empty() || is_among(cell, "0 - false no none ok") {
        return None;
    }
    let kinds = [("parity", LineError::Parity), ("fram", LineError::Framing), ("break", LineError::Break)];
    let named_in = |text: &str| kinds.into_iter().find(|(name, _)| text.contains(name)).map(|(_, kind)| kind);
    named_in(cell).or(named_in(title)).or(title.contains("error").then_some(LineError::ParityOrFraming))
}

/// The byte in a cell.
pub fn byte(cell: &str, spelling: Spelling) -> Option<u8> {
    let in_brackets = cell.strip_suffix(')').and_then(|cell| cell.rsplit_once('(')).map(|(_, number)| number);
    let cell = in_brackets.filter(|number| number.starts_with("0x")).unwrap_or(cell);
    if let Some(digits) = cell
        .strip_prefix("0x")
        .or(cell.strip_prefix("0X"))
        .or(cell.strip_suffix('h').filter(|digits| digits.len() == 2))
    {
        return u8::from_str_radix(digits, 16).ok();
    }
    if let Some(bits) = cell.strip_prefix("0b").filter(|bits| bits.len() >= 7) {
        return u8::from_str_radix(&bits.replace(' ', ""), 2).ok();
    }
    match (spelling, cell) {
        (Spelling::Hex, _) if cell.len() <= 2 => u8::from_str_radix(cell, 16).ok(),
        (Spelling::Hex, _) => None,
        (Spelling::Decimal, _) => cell.parse().ok(),
        (Spelling::Characters, "COMMA") => Some(b','),
        (Spelling::Characters, "' '") => Some(b' '),
        (Spelling::Characters, _) => {
            let code = cell.strip_prefix('\'').and_then(|cell| cell.strip_suffix('\'')?.parse().ok());
            code.or_else(|| <[u8; 1]>::try_from(unescape(cell, true)).ok().map(|[byte]| byte))
        }
    }
}
