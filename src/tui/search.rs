//! Looks through the listed records for the next one of a kind, a slice at a time.

use bustap_dissectors::Severity;
use bustap_dissectors::text::hex_digit;
use memchr::memmem;

use super::model::{Model, severity};
use super::store::{Scratch, is_marked};
use super::work::Slice;
use crate::record::Record;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Back,
}

/// The item before or after `current`, round and round.
pub fn neighbour<T: Copy + PartialEq>(items: &[T], current: T, direction: Direction) -> T {
    let index = items.iter().position(|item| *item == current).unwrap_or(0);
    items[(index + if direction == Direction::Forward { 1 } else { items.len() - 1 }) % items.len()]
}

#[derive(Clone)]
pub enum Target {
    Fault,
    Marked,
    /// The text in lower case, and the bytes that it stands for if it is hex.
    Text(String, Option<Vec<u8>>),
    Evidence(Vec<u64>),
}

/// `01 03`, `01:03`, `0x01, 0x03` or `0103`.
fn parse_hex(text: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for word in text.split([' ', ':', '-', ',']) {
        let (pairs, []) = word.trim_start_matches("0x").as_bytes().as_chunks() else { return None };
        for &[high, low] in pairs {
            bytes.push(hex_digit(high)? << 4 | hex_digit(low)?);
        }
    }
    (!bytes.is_empty()).then_some(bytes)
}

impl Target {
    /// In quotes, digits are text only.
    pub fn text(typed: &str) -> Self {
        let text = typed.trim().to_lowercase();
        let bytes = parse_hex(&text);
        Self::Text(
            text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(&text).into(),
            bytes,
        )
    }

    pub fn name(&self) -> String {
        match self {
            Self::Fault => "fault".into(),
            Self::Marked => "marked frame".into(),
            Self::Text(text, _) => format!("frame with \"{text}\""),
            Self::Evidence(_) => "evidence".into(),
        }
    }

    fn is_in(&self, record: &Record, model: &Model) -> bool {
        match self {
            Self::Fault => severity(record, &model.notes(record)) > Severity::Info,
            Self::Marked => is_marked(record),
            Self::Evidence(numbers) => numbers.contains(&record.number),
            Self::Text(text, bytes) => {
                bytes.as_ref().is_some_and(|bytes| memmem::find(record.frame.bytes, bytes).is_some())
                    || words_of(record, model).to_lowercase().contains(text)
            }
        }
    }
}

fn words_of(record: &Record, model: &Model) -> String {
    let mut words = String::with_capacity(256);
    if record.is_damaged() {
        words.extend([record.frame.status.name(), "\n"]);
    }
    record.summary(&mut words);
    model.notes(record).iter().for_each(|note| words.extend(["\n", &note.text]));
    let mut readings = Vec::new();
    record.readings(&mut readings);
    for reading in &readings {
        words.extend(["\n", &reading.name, "\n", reading.label.as_deref().unwrap_or_default()]);
    }
    words.push('\n');
    words
        .extend(record.frame.bytes.iter().map(|&byte| if byte.is_ascii() { char::from(byte) } else { '\0' }));
    words
}

pub enum Found {
    NotYet,
    Nothing,
    Record { number: u64, has_wrapped: bool },
}

pub struct Search {
    pub target: Target,
    direction: Direction,
    /// The record that was looked at last.
    at: u64,
    left: usize,
    has_wrapped: bool,
}

impl Search {
    /// Goes once round the list, beginning beside record `from`.
    pub fn new(target: Target, direction: Direction, from: u64, model: &Model) -> Self {
        let left = model.store.numbers().count();
        Self { target, direction, at: from, left, has_wrapped: false }
    }

    pub fn advance(&mut self, model: &Model, slice: &mut Slice) -> Found {
        let (rows, mut scratch) = (&model.rows, Scratch::default());
        self.left = self.left.min(rows.len());
        while self.left > 0 {
            if !slice.goes_on() {
                return Found::NotYet;
            }
            self.left -= 1;
            let (next, other_end) = match self.direction {
                Direction::Forward => (Some(rows.count_before(self.at + 1)), 0),
                Direction::Back => (rows.count_before(self.at).checked_sub(1), rows.len() - 1),
            };
            let next = next.and_then(|position| rows.number_at(position));
            self.has_wrapped |= next.is_none();
            self.at = next.or_else(|| rows.number_at(other_end)).unwrap_or(0);
            if model
                .store
                .record(self.at, &mut scratch)
                .is_some_and(|record| self.target.is_in(&record, model))
            {
                return Found::Record { number: self.at, has_wrapped: self.has_wrapped };
            }
        }
        Found::Nothing
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hex_is_read_as_people_type_it() {
        for text in ["01 c3", "01:c3", "0x01, 0xc3", "01c3", "01-c3"] {
            assert_eq!(parse_hex(text), Some(vec![0x01, 0xC3]), "{text}");
        }
        for text in ["", "1", "alarm", "01 c", "\"01\"", "é"] {
            assert_eq!(parse_hex(text), None, "{text}");
        }
    }
}
