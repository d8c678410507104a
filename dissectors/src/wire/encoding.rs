//! How a value is laid out in bytes.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use super::text::escaped;
use crate::Value;

/// The order on the wire of the bytes of a number whose most significant byte is A.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

impl Order {
    pub const ALL: [Self; 4] = [Self::Abcd, Self::Cdab, Self::Badc, Self::Dcba];

    pub fn name(self) -> &'static str {
        ["ABCD", "CDAB", "BADC", "DCBA"][self as usize]
    }

    fn swaps_bytes(self) -> bool {
        matches!(self, Self::Badc | Self::Dcba)
    }

    fn reverses_words(self) -> bool {
        matches!(self, Self::Cdab | Self::Dcba)
    }
}

impl FromStr for Order {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = Self::ALL.into_iter().find(|order| order.name().eq_ignore_ascii_case(text));
        known.ok_or_else(|| format!("'{text}' is no byte order; use ABCD, CDAB, BADC or DCBA"))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Unsigned,
    Signed,
    SignMagnitude,
    Float,
    Bcd,
    /// Each register holds four decimal digits.
    Mod10k,
    Bool,
    Text,
    /// A number written out in ASCII.
    Decimal,
    Hex,
    Bytes,
}

impl Kind {
    /// Each with its name and the widths in bits that may follow the name.
    const NAMES: [(Self, &str, &[usize]); 11] = [
        (Self::Unsigned, "u", &[8, 16, 32, 48, 64]),
        (Self::Signed, "i", &[8, 16, 32, 48, 64]),
        (Self::SignMagnitude, "sm", &[8, 16, 32]),
        (Self::Float, "f", &[16, 32, 64]),
        (Self::Bcd, "bcd", &[8, 16, 32, 48, 64]),
        (Self::Mod10k, "mod10k-", &[32, 48, 64]),
        (Self::Bool, "bool", &[]),
        (Self::Text, "string", &[]),
        (Self::Decimal, "decimal", &[]),
        (Self::Hex, "hex", &[]),
        (Self::Bytes, "bytes", &[]),
    ];

    pub fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::Decimal)
    }

    pub fn has_width(self, bits: usize) -> bool {
        Self::NAMES[self as usize].2.contains(&bits)
    }
}

/// A run of bits, counted from the least significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BitField {
    pub first: u8,
    pub count: u8,
}

impl BitField {
    pub fn between(one_end: u8, other_end: u8) -> Self {
        Self { first: one_end.min(other_end), count: one_end.abs_diff(other_end).saturating_add(1) }
    }

    pub fn end(self) -> usize {
        usize::from(self.first) + usize::from(self.count)
    }
}

/// A value before scale and offset.
#[derive(Clone, Debug, PartialEq)]
pub enum Raw {
    Whole(i128),
    Real(f64),
    Text(String),
    /// The bytes are not what the type says: a letter among digits, say.
    Unreadable,
}

impl Raw {
    pub fn whole(&self) -> Option<i64> {
        match *self {
            Self::Whole(number) => number.try_into().ok(),
            Self::Real(number) if number.fract() == 0.0 => Some(number as i64),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Encoding {
    pub kind: Kind,
    /// In bytes: at most 8, unless it is text. 0 if a plug-in leaves it to the field.
    pub len: usize,
    pub order: Order,
    pub bits: Option<BitField>,
}

impl Default for Encoding {
    fn default() -> Self {
        Self::new(Kind::Unsigned, 2)
    }
}

/// A type as plug-ins spell it.
impl TryFrom<String> for Encoding {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let name = name.to_ascii_lowercase();
        let order = if name.ends_with("le") { Order::Dcba } else { Order::Abcd };
        let binary = |kind, bits: &str| Self { order, ..Self::new(kind, bits.parse().unwrap_or(0) / 8) };
        Ok(match (name.as_str(), name.trim_end_matches("le").trim_end_matches("be").split_at_checked(1)) {
            ("bcd", _) => Self::new(Kind::Bcd, 0),
            ("decimal", _) => Self::new(Kind::Decimal, 0),
            ("hex", _) => Self::new(Kind::Hex, 0),
            ("text", _) => Self::new(Kind::Text, 0),
            ("bytes", _) => Self::new(Kind::Bytes, 0),
            (_, Some(("u", bits @ ("8" | "16" | "24" | "32" | "48" | "64")))) => binary(Kind::Unsigned, bits),
            (_, Some(("i", bits @ ("8" | "16" | "24" | "32" | "48" | "64")))) => binary(Kind::Signed, bits),
            (_, Some(("f", bits @ ("32" | "64")))) => binary(Kind::Float, bits),
            _ => {
                return Err(format!(
                    "unknown type `{name}`; use u8 to u64, i8 to i64, f32 or f64 (with le for the low byte first, \
                     as in u16le), bcd, decimal, hex, text or bytes"
                ));
            }
        })
    }
}

impl Encoding {
    pub fn new(kind: Kind, len: usize) -> Self {
        Self { kind, len, order: Order::Abcd, bits: None }
    }

    pub fn byte() -> Self {
        Self::new(Kind::Unsigned, 1)
    }

    /// The size that the type itself fixes.
    pub fn size(self) -> Option<usize> {
        Some(self.len).filter(|&len| len > 0)
    }

    pub fn is_number(self) -> bool {
        !matches!(self.kind, Kind::Text | Kind::Bytes)
    }

    pub fn is_integer(self) -> bool {
        self.is_number() && self.kind != Kind::Float
    }

    /// A field of a frame, in which text has no padding. `None` if the bytes spell no value of this type.
    pub fn read(self, bytes: &[u8]) -> Option<Value> {
        let characters = || std::str::from_utf8(bytes).ok().map(|text| text.trim_matches(' '));
        let raw = match self.kind {
            Kind::Text => return Some(escaped(bytes).into()),
            Kind::Bytes => return Some(bytes.into()),
            Kind::Hex => return i64::from_str_radix(characters()?, 16).ok().map(Value::Int),
            Kind::Decimal => decimal(characters()?)?,
            Kind::Bcd => digits(bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]).map(i128::from), 10),
            _ => self.decode(bytes),
        };
        match raw {
            Raw::Whole(number) => Some(number.try_into().map_or(Value::Float(number as f64), Value::Int)),
            Raw::Real(number) => Some(Value::Float(number)),
            _ => None,
        }
    }

    /// A type as profiles spell it.
    pub fn named(name: &str) -> Option<Self> {
        Kind::NAMES[..Kind::Hex as usize].iter().find_map(|&(kind, prefix, widths)| {
            match name.strip_prefix(prefix)? {
                "" if widths.is_empty() => Some(Self::new(kind, 1)),
                width => width
                    .parse()
                    .ok()
                    .filter(|bits| widths.contains(bits))
                    .map(|bits| Self::new(kind, bits / 8)),
            }
        })
    }

    /// Whether it takes several registers, so that their order is in question.
    pub fn is_wide(self) -> bool {
        self.len > 2 && !self.kind.is_text()
    }

    /// The bytes of a number as one integer, most significant first.
    pub fn pattern(self, bytes: &[u8]) -> u64 {
        let word = |pattern: u64, word: &[u8]| {
            let push = |pattern: u64, byte: &u8| pattern << 8 | u64::from(*byte);
            if self.order.swaps_bytes() {
                word.iter().rfold(pattern, push)
            } else {
                word.iter().fold(pattern, push)
            }
        };
        if self.order.reverses_words() {
            bytes.chunks(2).rfold(0, word)
        } else {
            bytes.chunks(2).fold(0, word)
        }
    }

    pub fn decode(self, bytes: &[u8]) -> Raw {
        let field = self.bits.unwrap_or(BitField { first: 0, count: 8 * self.len.min(8) as u8 });
        let size = 1i128 << field.count;
        let number = i128::from(self.pattern(bytes) >> field.first) % size;
        match self.kind {
            Kind::Text => Raw::Text(self.text(bytes)),
            Kind::Decimal => decimal(&self.text(bytes)).unwrap_or(Raw::Unreadable),
            Kind::Signed if number >= size / 2 => Raw::Whole(number - size),
            Kind::SignMagnitude if number >= size / 2 => Raw::Whole(size / 2 - number),
            Kind::Bcd => digits((0..16).rev().map(|place| number >> (4 * place) & 0xF), 10),
            Kind::Mod10k => digits((0..4).rev().map(|place| number >> (16 * place) & 0xFFFF), 10_000),
            Kind::Float => Raw::Real(match self.len {
                2 => shortest(half_float(number as u16)),
                4 => shortest(f32::from_bits(number as u32)),
                _ => f64::from_bits(number as u64),
            }),
            _ => Raw::Whole(number),
        }
    }

    /// Up to the first NUL, as UTF-8 or else Latin-1.
    fn text(self, bytes: &[u8]) -> String {
        let mut bytes = bytes.to_vec();
        if self.order.swaps_bytes() {
            bytes.chunks_mut(2).for_each(<[u8]>::reverse);
        }
        bytes.truncate(memchr::memchr(0, &bytes).unwrap_or(bytes.len()));
        let latin = |bytes: Vec<u8>| bytes.into_iter().map(char::from).collect();
        String::from_utf8(bytes)
            .unwrap_or_else(|error| latin(error.into_bytes()))
            .trim_end_matches(' ')
            .into()
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(Kind::NAMES[self.kind as usize].1)?;
        match self.kind {
            Kind::Text | Kind::Decimal => write!(f, "({})", self.len)?,
            Kind::Bool => {}
            _ => write!(f, "{}", 8 * self.len)?,
        }
        if self.order != Order::Abcd {
            write!(f, " {}", self.order.name())?;
        }
        match self.bits {
            Some(BitField { first, count: 1 }) => write!(f, " bit {first}"),
            Some(bits) => write!(f, " bits {}-{}", bits.first, bits.end() - 1),
            None => Ok(()),
        }
    }
}

fn digits(mut digits: impl Iterator<Item = i128>, base: i128) -> Raw {
    let push = |number: i128, digit| (digit < base && number < 1 << 64).then(|| number * base + digit);
    digits.try_fold(0, push).map_or(Raw::Unreadable, Raw::Whole)
}

/// Padding may come before the sign, as in `00-100`.
fn decimal(text: &str) -> Option<Raw> {
    let text = text.trim();
    let (sign, digits) = match text.split_once('-') {
        Some((padding, digits)) if padding.bytes().all(|byte| byte == b'0') => (-1, digits.trim_start()),
        _ => (1, text.strip_prefix('+').unwrap_or(text)),
    };
    if !digits.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
        return None;
    }
    let whole = digits.parse::<i64>().map(|number| Raw::Whole((sign * number).into()));
    // Adding zero turns -0 into 0.
    let real = || digits.parse().ok().filter(|number: &f64| number.is_finite());
    whole.ok().or_else(|| real().map(|number| Raw::Real(sign as f64 * number + 0.0)))
}

fn half_float(bits: u16) -> f32 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f32::from(bits & 1023));
    let magnitude = match exponent {
        0 => fraction * 2f32.powi(-24),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        _ => (1024.0 + fraction) * 2f32.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

fn shortest(number: f32) -> f64 {
    Value::from(number).as_f64().unwrap_or(f64::NAN)
}
