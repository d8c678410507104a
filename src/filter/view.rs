//! A record as a filter sees it. Each part of the decode is made at most once, and only if asked for.

use std::time::Duration;

use bustap_dissectors::{Data, Note, Reading, Space, Tree, Value};

use super::literal::Number;
use super::name::{Key, ROLES, SEVERITIES, STATUSES, Subject, essence};
use crate::record::{Record, Station};

/// One value of a subject.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    Number(Number),
    Flag(bool),
    Text(&'a [u8]),
    Bytes(&'a [u8]),
    List(&'a [i64]),
    /// Microseconds since 1970.
    Time(i64),
    Station(Station),
}

impl<'a> Item<'a> {
    pub fn count(count: impl TryInto<i64>) -> Self {
        Self::Number(Number::Int(count.try_into().unwrap_or(i64::MAX)))
    }

    /// Rounded to the microsecond, as the output is.
    fn duration(duration: Duration, micros_per_unit: f64) -> Self {
        Self::Number(Number::Float(((duration.as_nanos() + 500) / 1000) as f64 / micros_per_unit))
    }

    fn of(value: &'a Value) -> Self {
        match value {
            Value::Int(number) => Self::Number(Number::Int(*number)),
            Value::Float(number) if number.is_nan() => Self::Text(b"NaN"),
            Value::Float(f64::INFINITY) => Self::Text(b"inf"),
            Value::Float(f64::NEG_INFINITY) => Self::Text(b"-inf"),
            Value::Float(number) => Self::Number(Number::Float(*number)),
            Value::Bool(flag) => Self::Flag(*flag),
            Value::Text(text) => Self::Text(text.as_bytes()),
            Value::Bytes(bytes) => Self::Bytes(bytes),
            Value::List(items) => Self::List(items),
            _ => Self::Text(b""),
        }
    }
}

/// Says whether an item, with the label that explains it, is the one looked for.
pub type Visitor<'v> = dyn FnMut(Item, Option<&str>) -> bool + 'v;

/// The work that a subject needs, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cost {
    AtHand,
    Notes,
    Fields,
    Readings,
    Summary,
}

impl Subject {
    pub fn cost(&self) -> Cost {
        match self {
            Self::Key(Key::Notes | Key::NoteCode | Key::NoteSeverity | Key::NoteText, _) => Cost::Notes,
            Self::Field(_) | Self::Family(_) => Cost::Fields,
            Self::Key(Key::ValueName | Key::ValueValue | Key::ValueUnit | Key::ValueLabel, _)
            | Self::Value(_) => Cost::Readings,
            Self::Key(Key::Summary, _) => Cost::Summary,
            Self::Key(..) => Cost::AtHand,
        }
    }
}

/// Buffers that outlive a record.
#[derive(Default)]
pub struct Scratch {
    notes: Vec<Note>,
    tree: Tree,
    readings: Vec<Reading>,
    raw_readings: Vec<Reading>,
    summary: String,
}

pub struct View<'a> {
    record: &'a Record<'a>,
    scratch: &'a mut Scratch,
    is_unanswered: bool,
    /// One bit for each [`Cost`] that has been paid.
    made: u8,
}

impl<'a> View<'a> {
    pub fn new(record: &'a Record<'a>, is_unanswered: bool, scratch: &'a mut Scratch) -> Self {
        Self { record, scratch, is_unanswered, made: 0 }
    }

    fn make(&mut self, part: Cost) {
        if self.made & 1 << part as u8 != 0 {
            return;
        }
        self.made |= 1 << part as u8;
        let Scratch { notes, tree, readings, summary, .. } = self.scratch;
        match part {
            Cost::AtHand => {}
            Cost::Notes => {
                notes.clear();
                self.record.notes(notes);
            }
            Cost::Fields => {
                tree.clear();
                self.record.fields(tree);
            }
            Cost::Readings => {
                readings.clear();
                self.record.readings(readings);
            }
            Cost::Summary => {
                summary.clear();
                self.record.summary(summary);
            }
        }
    }

    /// Whether the visitor accepts any item of the subject.
    pub fn any(&mut self, subject: &Subject, visit: &mut Visitor) -> bool {
        self.make(subject.cost());
        let mut fields = self.scratch.tree.fields().iter().filter_map(|field| Some((field.def?.name, field)));
        match subject {
            Subject::Key(key, _) => self.any_of_key(*key, visit),
            Subject::Field(wanted) => fields.any(|(name, field)| {
                name == *wanted && visit(Item::of(&field.value), field.label.as_deref())
            }),
            Subject::Family(start) => {
                fields.any(|(name, _)| name.starts_with(start) && visit(Item::Flag(true), None))
            }
            Subject::Value(name) => self.any_value(name, visit),
        }
    }

    fn any_value(&mut self, name: &str, visit: &mut Visitor) -> bool {
        let Scratch { readings, raw_readings, .. } = self.scratch;
        raw_readings.clear();
        // Naming every register is slow, so it is done only for what `Coil 7` or `Inputs` can mean.
        if let Ok(address) = name[name.trim_end_matches(|last: char| last.is_ascii_digit()).len()..].parse() {
            self.record.data(&mut |data| {
                near(data, address).iter().for_each(|data| data.raw_readings(raw_readings))
            });
        } else if name.ends_with("puts") {
            self.record.data(&mut |data| data.raw_readings(raw_readings));
        }
        let mut named =
            readings.iter().chain(&*raw_readings).filter(|reading| essence(&reading.name).eq(name.chars()));
        named.any(|reading| visit(Item::of(&reading.value), reading.label.as_deref()))
    }

    fn any_of_key(&self, key: Key, visit: &mut Visitor) -> bool {
        fn text(text: &str) -> Item<'_> {
            Item::Text(text.as_bytes())
        }
        let word = |visit: &mut Visitor, words: &[&str], word: &str| {
            words
                .iter()
                .position(|known| *known == word)
                .is_some_and(|rank| visit(Item::count(rank), Some(word)))
        };
        let record = self.record;
        let (mut notes, mut readings) = (self.scratch.notes.iter(), self.scratch.readings.iter());
        let item = match key {
            Key::Number => Some(Item::count(record.number)),
            Key::Time => record.wall_time().map(|time| Item::Time(time.timestamp_micros())),
            Key::Seconds => record.times.map(|times| Item::duration(times.since_origin(), 1e6)),
            Key::Channel => Some(text(&record.channel.name)),
            Key::Station => record.station.map(Item::Station),
            Key::Device => record.annotation.map(|annotation| text(annotation.device)),
            Key::Repeat => Some(Item::Flag(record.annotation.is_some_and(|annotation| annotation.repeat))),
            Key::Unanswered => Some(Item::Flag(self.is_unanswered)),
            Key::Hex => Some(Item::Bytes(record.frame.bytes)),
            Key::Text => Some(Item::Text(record.frame.bytes)),
            Key::Length => Some(Item::count(record.frame.bytes.len())),
            Key::Summary => Some(text(&self.scratch.summary)),
            Key::ReplyTo => record.reply_to.map(Item::count),
            Key::Latency => record.latency.map(|latency| Item::duration(latency, 1e3)),
            // The first word of an id stands for all its framings.
            Key::Protocol => {
                return record.protocol_id().is_some_and(|id| visit(text(id), id.split('-').next()));
            }
            Key::Status => return word(visit, STATUSES, record.frame.status.name()),
            Key::Role => return record.role().is_some_and(|role| word(visit, ROLES, role.name())),
            Key::Notes => return notes.any(|note| visit(text(note.code), Some(&note.text))),
            Key::NoteCode => return notes.any(|note| visit(text(note.code), None)),
            Key::NoteSeverity => return notes.any(|note| word(visit, SEVERITIES, note.severity.name())),
            Key::NoteText => return notes.any(|note| visit(text(&note.text), None)),
            Key::ValueName => return readings.any(|reading| visit(text(&reading.name), None)),
            Key::ValueValue => {
                return readings.any(|reading| visit(Item::of(&reading.value), reading.label.as_deref()));
            }
            Key::ValueUnit => {
                return readings.flat_map(|reading| &reading.unit).any(|unit| visit(text(unit), None));
            }
            Key::ValueLabel => {
                return readings.flat_map(|reading| &reading.label).any(|label| visit(text(label), None));
            }
        };
        item.is_some_and(|item| visit(item, None))
    }
}

/// The register at `address`, or the byte of bits that holds it.
fn near(mut data: Data, address: u16) -> Option<Data> {
    let (items, size) =
        if matches!(data.space, Space::Coils | Space::DiscreteInputs) { (8, 1) } else { (1, 2) };
    let groups = address.checked_sub(data.address).filter(|&index| index < data.count)? / items;
    data.bytes = data.bytes.get(usize::from(groups) * size..)?;
    data.address += groups * items;
    data.count = items.min(data.count - groups * items);
    Some(data)
}
