//! What the points of DNP3 and IEC 60870-5 have in common: kinds of value, time tags and flags.

use std::fmt::Write;
use std::ops::Range;

use chrono::{DateTime, Datelike, Timelike};

use crate::wire::text::{Figures, escaped, push_hex_preview, push_number};
use crate::{Reading, Tree, Value};

/// A summary gives this many points.
pub const SHOWN: usize = 3;

/// Appends how many of `total` points a summary has left out.
pub fn push_more(out: &mut String, total: usize) {
    if total > SHOWN {
        out.push_str(", and ");
        push_number(out, total - SHOWN);
        out.push_str(" more");
    }
}

/// A time tag, as the device's clock had it.
#[derive(Clone, Copy)]
pub struct Moment {
    /// The year, month, day and hour. Short tags do without.
    pub hour: Option<(u32, u32, u32, u32)>,
    pub minute: u32,
    pub millisecond: u32,
}

impl Moment {
    /// From milliseconds since 1970.
    pub fn from_epoch(milliseconds: u64) -> Self {
        let time = DateTime::from_timestamp_millis(milliseconds as i64).unwrap_or_default().naive_utc();
        let hour = Some((time.year() as u32, time.month(), time.day(), time.hour()));
        Self { hour, minute: time.minute(), millisecond: (milliseconds % 60_000) as u32 }
    }

    /// Appends `2026-04-21 10:50:37.983`, or `xx:50:37.983`.
    pub fn push_to(&self, out: &mut String) {
        let mut figures = Figures::default();
        match self.hour {
            Some((year, month, day, hour)) => {
                figures.digits(year, 4).text(b"-").digits(month, 2).text(b"-").digits(day, 2);
                figures.text(b" ").digits(hour, 2)
            }
            None => figures.text(b"xx"),
        };
        figures.text(b":").digits(self.minute, 2).text(b":").digits(self.millisecond / 1000, 2);
        figures.text(b".").digits(self.millisecond, 3).push_to(out);
    }
}

/// The value of a point. Unlike a `Value` it costs nothing to make.
#[derive(Clone, Copy)]
pub enum Amount<'a> {
    Int(i64),
    /// A state or an order, with its name.
    Named(u8, &'static str),
    Single(f32),
    Double(f64),
    Time(Moment),
    /// Text if it looks like it.
    Octets(&'a [u8]),
    Bytes(&'a [u8]),
}

impl Amount<'_> {
    pub fn int(value: impl Into<i64>) -> Self {
        Self::Int(value.into())
    }

    /// The state in the lowest bit.
    pub fn state(bits: u8) -> Self {
        Self::Named(bits & 1, ["off", "on"][usize::from(bits & 1)])
    }

    /// The state of two contacts, in the lowest two bits.
    pub fn double_state(bits: u8) -> Self {
        Self::Named(bits & 3, ["intermediate", "off", "on", "indeterminate"][usize::from(bits & 3)])
    }

    pub fn name(&self) -> Option<&'static str> {
        if let Self::Named(_, name) = self { Some(name) } else { None }
    }

    fn value(&self) -> Value {
        match *self {
            Self::Int(value) => value.into(),
            Self::Named(value, _) => value.into(),
            Self::Single(value) => value.into(),
            Self::Double(value) => value.into(),
            Self::Time(moment) => {
                let mut text = String::new();
                moment.push_to(&mut text);
                text.into()
            }
            Self::Octets(bytes) => as_text(bytes).map_or(bytes.into(), Value::from),
            Self::Bytes(bytes) => bytes.into(),
        }
    }

    pub fn reading(&self, name: String, label: String, span: Range<usize>) -> Reading {
        Reading { label: (!label.is_empty()).then(|| label.into()), ..Reading::new(name, self.value(), span) }
    }

    pub fn push_to(&self, out: &mut String) {
        match *self {
            Self::Int(value) => push_number(out, value),
            Self::Named(value, _) => push_number(out, value),
            Self::Single(value) if value == 0.0 || (1e-6..1e15).contains(&value.abs()) => {
                let _ = write!(out, "{value}");
            }
            Self::Single(_) | Self::Double(_) => drop(write!(out, "{}", self.value())),
            Self::Time(moment) => moment.push_to(out),
            Self::Octets(bytes) if let Some(text) = as_text(bytes) => out.extend(["\"", &text, "\""]),
            Self::Octets(bytes) | Self::Bytes(bytes) => push_hex_preview(out, bytes),
        }
    }
}

/// The printable text that the bytes are, but for zeros at their end.
fn as_text(bytes: &[u8]) -> Option<String> {
    let text = &bytes[..=bytes.iter().rposition(|&byte| byte != 0)?];
    text.iter().all(|byte| matches!(byte, b' '..=b'~')).then(|| escaped(text))
}

/// Writes a list with commas.
pub struct Remarks<'a> {
    out: &'a mut String,
    start: usize,
}

impl<'a> Remarks<'a> {
    /// A list that begins at the end of `out`.
    pub fn new(out: &'a mut String) -> Self {
        Self { start: out.len(), out }
    }

    /// Goes on with the list that `out` is.
    pub fn after(out: &'a mut String) -> Self {
        Self { start: 0, out }
    }

    /// Appends a list in brackets, unless it turns out empty.
    pub fn bracketed(out: &mut String, fill: impl FnOnce(&mut Remarks)) {
        let before = out.len();
        out.push_str(" (");
        fill(&mut Remarks::new(out));
        if out.len() == before + 2 { out.truncate(before) } else { out.push(')') }
    }

    /// The names of the flags that are set.
    pub fn of_flags(bits: u16, names: &[(u16, &'static str)]) -> String {
        let mut text = String::new();
        Remarks::new(&mut text).flags(bits, names);
        text
    }

    /// Labels the last field with a list, unless it is empty.
    pub fn label(tree: &mut Tree, list: String) {
        if !list.is_empty() {
            tree.label(list);
        }
    }

    /// The place to write one more item.
    pub fn next(&mut self) -> &mut String {
        if self.out.len() > self.start {
            self.out.push_str(", ");
        }
        self.out
    }

    pub fn extend(&mut self, items: impl IntoIterator<Item = &'static str>) {
        items.into_iter().for_each(|item| self.next().push_str(item));
    }

    pub fn flags(&mut self, bits: u16, names: &[(u16, &'static str)]) {
        if bits != 0 {
            self.extend(names.iter().filter(|(bit, _)| bits & bit != 0).map(|&(_, name)| name));
        }
    }
}
