//! BACnet's tagged values.

use std::ops::Range;

use super::names;
use crate::Value;
use crate::wire::cursor::{Cursor, words};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Application,
    Context,
    Opening,
    Closing,
}

pub struct Tag<'a> {
    pub class: Class,
    pub number: u8,
    pub content: &'a [u8],
    /// The low bits of the first byte, which hold the value of a boolean.
    low_bits: u8,
    pub span: Range<usize>,
}

const BOOLEAN: u8 = 1;
/// In place of a part of a date or time.
const ANY: u8 = 255;

fn two_digits(part: u8) -> String {
    if part == ANY { "*".into() } else { format!("{part:02}") }
}

fn date(year: u8, month: u8, day: u8, weekday: u8) -> String {
    const WEEKDAYS: [&str; 7] =
        ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
    // The day of the week only matters where the rest leaves it open.
    let weekday =
        WEEKDAYS.get(usize::from(weekday).wrapping_sub(1)).filter(|_| [year, month, day].contains(&ANY));
    let weekday = weekday.map(|name| format!(" ({name})")).unwrap_or_default();
    if [year, month, day] == [ANY; 3] {
        return format!("any date{weekday}");
    }
    let year = if year == ANY { "*".into() } else { (1900 + u32::from(year)).to_string() };
    let [month, day] = [(month, 13, &["odd", "even"][..]), (day, 32, &["last", "odd", "even"])].map(
        |(part, first, words)| {
            part.checked_sub(first)
                .and_then(|index| words.get(usize::from(index)))
                .map_or_else(|| two_digits(part), |word| (*word).into())
        },
    );
    format!("{year}-{month}-{day}{weekday}")
}

/// The tag at the start of `bytes`, with a span from 0.
fn parse(bytes: &[u8]) -> Option<Tag<'_>> {
    let mut rest = bytes.iter().copied();
    let first = rest.next()?;
    let number = if first >> 4 == 15 { rest.next()? } else { first >> 4 };
    let mut big_endian = |len| (0..len).try_fold(0, |value, _| Some(value << 8 | usize::from(rest.next()?)));
    let (class, low_bits) = (if first & 8 == 0 { Class::Application } else { Class::Context }, first & 7);
    let (class, len) = match (class, low_bits) {
        (Class::Context, 6) => (Class::Opening, 0),
        (Class::Context, 7) => (Class::Closing, 0),
        (Class::Application, _) if number == BOOLEAN => (class, 0),
        (_, 5) => match big_endian(1)? {
            254 => (class, big_endian(2)?),
            255 => (class, big_endian(4)?),
            len => (class, len),
        },
        (_, len) => (class, len.into()),
    };
    let start = bytes.len() - rest.len();
    Some(Tag { class, number, content: bytes[start..].get(..len)?, low_bits, span: 0..start + len })
}

/// Takes the next tag if `is_wanted` says so.
pub fn take_if<'a>(cursor: &mut Cursor<'a, '_>, is_wanted: impl FnOnce(&Tag) -> bool) -> Option<Tag<'a>> {
    let tag = parse(cursor.rest()).filter(|tag| is_wanted(tag))?;
    let (_, span) = cursor.take(tag.span.end)?;
    Some(Tag { span, ..tag })
}

pub fn context<'a>(cursor: &mut Cursor<'a, '_>, number: u8) -> Option<Tag<'a>> {
    take_if(cursor, |tag| (tag.class, tag.number) == (Class::Context, number))
}

pub fn opening<'a>(cursor: &mut Cursor<'a, '_>, number: u8) -> Option<Tag<'a>> {
    take_if(cursor, |tag| (tag.class, tag.number) == (Class::Opening, number))
}

pub fn closing<'a>(cursor: &mut Cursor<'a, '_>, number: u8) -> Option<Tag<'a>> {
    take_if(cursor, |tag| (tag.class, tag.number) == (Class::Closing, number))
}

/// Takes all that the tags with this number enclose, as one value.
pub fn enclosed(cursor: &mut Cursor, number: u8) -> Option<(Value, Range<usize>)> {
    let start = opening(cursor, number)?.span.end;
    let (mut values, mut depth) = (Vec::new(), 0);
    let end = loop {
        let tag = take_if(cursor, |_| true)?;
        match tag.class {
            Class::Closing if depth == 0 => break tag.span.start,
            Class::Closing => depth -= 1,
            Class::Opening => depth += 1,
            _ => values.push(tag.value()),
        }
    };
    let value = match <[Value; 1]>::try_from(values) {
        Ok([only]) => only,
        Err(values) => values.iter().map(Value::to_string).collect::<Vec<_>>().join(", ").into(),
    };
    Some((value, start..end))
}

pub fn application<'a>(cursor: &mut Cursor<'a, '_>) -> Option<Tag<'a>> {
    take_if(cursor, |tag| tag.class == Class::Application)
}

/// The type and instance of an object identifier.
pub fn object(identifier: u32) -> (u32, u32) {
    (identifier >> 22, identifier & 0x3F_FFFF)
}

pub fn object_name(identifier: u32) -> String {
    let (kind, instance) = object(identifier);
    format!("{} {instance}", names::object_type(kind))
}

impl Tag<'_> {
    pub fn unsigned(&self) -> u32 {
        self.content.iter().fold(0, |value, &byte| value << 8 | u32::from(byte))
    }

    pub fn value(&self) -> Value {
        let wide = |start: i64| self.content.iter().fold(start, |value, &byte| value << 8 | i64::from(byte));
        match (self.class, self.number, self.content) {
            (Class::Application, 0, _) => "null".into(),
            (Class::Application, BOOLEAN, _) => (self.low_bits != 0).into(),
            (Class::Application, 2 | 9, _) => wide(0).into(),
            (Class::Application, 3, [first, ..]) => wide(-i64::from(first >> 7)).into(),
            (Class::Application, 4, [_, _, _, _]) => f32::from_bits(self.unsigned()).into(),
            (Class::Application, 5, [_, _, _, _, _, _, _, _]) => {
                f64::from_bits(wide(0).cast_unsigned()).into()
            }
            (Class::Application, 7, [0, text @ ..]) => String::from_utf8_lossy(text).into_owned().into(),
            (Class::Application, 7, [4, text @ ..]) => {
                String::from_utf16_lossy(&words(text).collect::<Vec<_>>()).into()
            }
            (Class::Application, 7, [5, text @ ..]) => {
                text.iter().copied().map(char::from).collect::<String>().into()
            }
            (Class::Application, 8, [unused, bits @ ..]) => {
                let mut digits: String = bits.iter().map(|byte| format!("{byte:08b}")).collect();
                digits.truncate(digits.len().saturating_sub(usize::from(*unused)));
                digits.into()
            }
            (Class::Application, 10, &[year, month, day, weekday]) => date(year, month, day, weekday).into(),
            (Class::Application, 11, &[hour, minute, second, hundredth]) => {
                let [hour, minute, second, hundredth] = [hour, minute, second, hundredth].map(two_digits);
                format!("{hour}:{minute}:{second}.{hundredth}").into()
            }
            (Class::Application, 12, [_, _, _, _]) => object_name(self.unsigned()).into(),
            _ => self.content.into(),
        }
    }
}
