//! One comparison.

use std::cmp::Ordering;
use std::ops::Range;

use bustap_dissectors::text::push_hex;
use chrono::{DateTime, SecondsFormat};
use memchr::memmem::Finder;
use regex::bytes::Regex;

use super::literal::{Literal, Number, Quoting};
use super::name::{Kind, Subject};
use super::view::{Item, View};

/// What stands on the left of an operator: `len(modbus.data[2:]) & 1` has every part.
pub struct Operand {
    pub subject: Subject,
    pub slice: Option<Slice>,
    pub is_length: bool,
    pub mask: Option<i64>,
}

#[derive(Clone, Copy)]
pub struct Slice {
    /// From the end, if negative.
    pub start: i64,
    /// `None` for all the rest.
    pub len: Option<usize>,
}

impl Slice {
    fn of<T>(self, items: &[T]) -> Option<&[T]> {
        let distance = usize::try_from(self.start.unsigned_abs()).ok()?;
        let start = if self.start < 0 { items.len().checked_sub(distance)? } else { distance };
        items.get(Range { start, end: self.len.map_or(Some(items.len()), |len| start.checked_add(len))? })
    }
}

impl Operand {
    pub fn kind(&self) -> Kind {
        if self.is_length || self.mask.is_some() { Kind::Number } else { self.subject.kind() }
    }

    /// The slice or length of an item.
    fn shape<'a>(&self, item: Item<'a>) -> Option<Item<'a>> {
        let item = match (self.slice, item) {
            (None, item) => item,
            (Some(slice), Item::Text(text)) => Item::Text(slice.of(text)?),
            (Some(slice), Item::Bytes(bytes)) => Item::Bytes(slice.of(bytes)?),
            (Some(slice), Item::List(items)) => Item::List(slice.of(items)?),
            _ => return None,
        };
        match item {
            _ if !self.is_length => Some(item),
            Item::Text(bytes) | Item::Bytes(bytes) => Some(Item::count(bytes.len())),
            Item::List(items) => Some(Item::count(items.len())),
            _ => Some(Item::count(1)),
        }
    }

    fn masked<'a>(&self, item: Item<'a>) -> Option<Item<'a>> {
        let Some(mask) = self.mask else { return Some(item) };
        let Number::Int(number) = as_number(item)? else { return None };
        Some(Item::count(number & mask))
    }
}

pub enum Test {
    /// The operand alone: it is there, and not a flag that is off or a mask that leaves nothing.
    Present,
    /// Equal to the literal.
    Equal(Literal),
    /// On the side of the literal that the function accepts.
    Order(fn(Ordering) -> bool, Literal),
    /// Equal to a member, or between its two ends.
    In(Vec<(Literal, Option<Literal>)>),
    Contains(Box<Needle>),
    Matches(Regex),
}

pub struct Needle {
    text: Finder<'static>,
    bytes: Option<Finder<'static>>,
    literal: Literal,
}

impl Needle {
    pub fn new(literal: Literal) -> Self {
        let finder = |bytes: &[u8]| Finder::new(bytes).into_owned();
        let one_byte = match literal.number {
            Some(Number::Int(number)) => u8::try_from(number).ok().map(|byte| vec![byte]),
            _ => None,
        };
        let bytes = literal.bytes.as_deref().or(one_byte.as_deref()).map(finder);
        Self { text: finder(&literal.text), bytes, literal }
    }

    fn is_in(&self, item: Item) -> bool {
        match (item, &self.literal.list) {
            (Item::List(items), Some(run)) => {
                run.is_empty() || items.windows(run.len()).any(|window| window == run)
            }
            (_, Some(_)) => false,
            (Item::Bytes(bytes), _) => self.bytes.as_ref().is_some_and(|finder| finder.find(bytes).is_some()),
            (Item::Number(_) | Item::Flag(_), _) => order(item, &self.literal) == Some(Ordering::Equal),
            _ => with_text(item, |text| self.text.find(text).is_some()),
        }
    }
}

impl Test {
    /// Whether a list is tested as a whole, and not element by element.
    fn takes_lists(&self) -> bool {
        match self {
            Self::Equal(literal) => literal.list.is_some(),
            Self::Present => true,
            Self::Contains(needle) => needle.literal.list.is_some(),
            _ => false,
        }
    }

    fn passes(&self, item: Item, label: Option<&str>) -> bool {
        let label = label.map(str::as_bytes);
        let equals = |literal: &Literal| {
            order(item, literal) == Some(Ordering::Equal)
                || label.is_some_and(|label| label.eq_ignore_ascii_case(&literal.text))
        };
        match self {
            Self::Present => !matches!(item, Item::Flag(false)),
            Self::Equal(literal) => equals(literal),
            Self::Order(accepts, literal) => order(item, literal).is_some_and(accepts),
            Self::In(members) => members.iter().any(|(first, last)| match last {
                Some(last) => {
                    order(item, first).is_some_and(Ordering::is_ge)
                        && order(item, last).is_some_and(Ordering::is_le)
                }
                None => equals(first),
            }),
            Self::Contains(needle) => {
                needle.is_in(item) || label.is_some_and(|label| needle.is_in(Item::Text(label)))
            }
            Self::Matches(pattern) => {
                label.is_some_and(|label| pattern.is_match(label))
                    || with_text(item, |text| pattern.is_match(text))
            }
        }
    }
}

/// How many of the operand's items must pass. Every one of these needs at least one item.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Any,
    None,
    All,
    NotAll,
}

pub struct Condition {
    pub operand: Operand,
    pub quantity: Quantity,
    pub test: Test,
}

impl Condition {
    pub fn holds(&self, view: &mut View) -> bool {
        let Self { operand, quantity, test } = self;
        let decisive = matches!(quantity, Quantity::Any | Quantity::None);
        let keeps_label = operand.slice.is_none() && !operand.is_length && operand.mask.is_none();
        let mut is_present = false;
        let mut decides = |item: Item, label: Option<&str>| {
            let item = operand.masked(item);
            is_present |= item.is_some();
            item.is_some_and(|item| test.passes(item, label) == decisive)
        };
        let found = view.any(&operand.subject, &mut |item, label| match operand.shape(item) {
            Some(Item::List(items)) if !test.takes_lists() => {
                items.iter().any(|&number| decides(Item::count(number), None))
            }
            Some(item) => decides(item, label.filter(|_| keeps_label)),
            None => false,
        });
        match quantity {
            Quantity::Any | Quantity::NotAll => found,
            Quantity::None | Quantity::All => is_present && !found,
        }
    }
}

fn as_number(item: Item) -> Option<Number> {
    match item {
        Item::Number(number) => Some(number),
        Item::Flag(flag) => Some(Number::Int(flag.into())),
        Item::Bytes(bytes @ [_, ..]) if bytes.len() < 8 => {
            Some(Number::Int(bytes.iter().fold(0, |number, &byte| number << 8 | i64::from(byte))))
        }
        Item::Station(station) => Some(Number::Int(station.number()?.try_into().ok()?)),
        _ => None,
    }
}

/// `None` if the two cannot be compared.
fn order(item: Item, literal: &Literal) -> Option<Ordering> {
    match (item, literal) {
        (Item::List(items), Literal { list: Some(list), .. }) => Some(items.cmp(list)),
        (_, Literal { list: Some(_), .. }) => None,
        (Item::Bytes(bytes), Literal { bytes: Some(other), .. }) => Some(bytes.cmp(other)),
        (Item::Time(time), _) => Some(time.cmp(&literal.time?)),
        (Item::Station(station), Literal { station: Some(other), .. }) if other.host.is_some() => {
            Some((station.host?, other.number().and(station.number())).cmp(&(other.host?, other.number())))
        }
        (Item::Text(text), _) if text == literal.text => Some(Ordering::Equal),
        // Text protocols carry their numbers as digits.
        (Item::Text(text), Literal { number: Some(number), quoting: Quoting::Bare, .. }) => {
            Number::Float(std::str::from_utf8(text).ok()?.trim().parse().ok()?).order(*number)
        }
        _ => as_number(item)?.order(literal.number?),
    }
}

/// Tests the item as the JSON output spells it.
fn with_text(item: Item, test: impl FnOnce(&[u8]) -> bool) -> bool {
    let text = match item {
        Item::Text(text) => return test(text),
        Item::Number(Number::Int(number)) => return test(itoa::Buffer::new().format(number).as_bytes()),
        Item::Number(Number::Float(number)) => number.to_string(),
        Item::Flag(flag) => flag.to_string(),
        Item::Station(station) => station.to_string(),
        Item::Bytes(bytes) => {
            let mut digits = String::new();
            push_hex(&mut digits, bytes, "");
            digits
        }
        Item::Time(micros) => match DateTime::from_timestamp_micros(micros) {
            Some(time) => time.to_rfc3339_opts(SecondsFormat::Micros, true),
            None => return false,
        },
        Item::List(_) => return false,
    };
    test(text.as_bytes())
}
