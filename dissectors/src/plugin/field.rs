//! One line of a table of fields.

use std::collections::BTreeMap;
use std::ops::Range;

use memchr::memmem;
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::template::Template;
use crate::Value;
use crate::shape::{Marker, position};
use crate::wire::encoding::Encoding;

/// A table of fields, in the order of the file.
#[derive(Default)]
pub struct Fields(Vec<(Spanned<String>, Field)>);

impl Fields {
    pub fn iter(&self) -> impl Iterator<Item = &(Spanned<String>, Field)> {
        self.0.iter()
    }
}

impl<'de> Deserialize<'de> for Fields {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut fields = Vec::from_iter(BTreeMap::<Spanned<String>, Field>::deserialize(deserializer)?);
        fields.sort_by_key(|(name, _)| name.span().start);
        Ok(Self(fields))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a field such as { type = \"u8\" }")]
pub struct Field {
    #[serde(default = "Encoding::byte", rename = "type")]
    pub encoding: Encoding,
    at: Option<i16>,
    /// It is read from where the last field began.
    #[serde(default)]
    pub again: bool,
    size: Option<Size>,
    #[serde(default)]
    until: Marker,
    #[serde(default)]
    list: bool,
    mask: Option<u32>,
    scale: Option<f64>,
    offset: Option<f64>,
    pub unit: Option<String>,
    #[serde(default)]
    labels: Labels,
    pub title: Option<String>,
    #[serde(default)]
    hex: bool,
    /// `--redact` removes it.
    #[serde(default)]
    pub private: bool,
    /// The name under which it is a named value too.
    pub value: Option<Spanned<Template>>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number of bytes, or the name of the field that holds it")]
enum Size {
    Bytes(u16),
    Field(String),
}

#[derive(Default, Deserialize)]
#[serde(from = "BTreeMap<String, String>")]
struct Labels {
    by_text: BTreeMap<String, String>,
    by_number: BTreeMap<i64, String>,
    has_words: bool,
}

impl From<BTreeMap<String, String>> for Labels {
    fn from(by_text: BTreeMap<String, String>) -> Self {
        let number = |key: &str| {
            key.strip_prefix("0x").map_or(key.parse(), |digits| i64::from_str_radix(digits, 16)).ok()
        };
        let by_number =
            by_text.iter().filter_map(|(key, label)| Some((number(key)?, label.clone()))).collect();
        Self { has_words: by_text.keys().any(|key| number(key).is_none()), by_text, by_number }
    }
}

impl Labels {
    fn of(&self, value: &Value) -> Option<&str> {
        match value {
            _ if self.by_text.is_empty() => None,
            Value::Int(number) => self.by_number.get(number),
            _ => self.by_text.get(&value.to_string()),
        }
        .map(String::as_str)
    }
}

impl Field {
    pub fn validate(&self) -> Result<(), &'static str> {
        let (encoding, is_scaled) = (self.encoding, self.scale.or(self.offset).is_some());
        let has_extent = self.size.is_some() || !self.until.is_empty();
        let mistakes = [
            (self.again && self.at.is_some(), "give only one of `at` and `again`"),
            (self.size.is_some() && !self.until.is_empty(), "give only one of `size` and `until`"),
            (
                has_extent && encoding.size().is_some() && !self.list,
                "this type has its own size; name a `type` such as bytes, text or u16",
            ),
            (
                self.list && (encoding.size().is_none() || !encoding.is_integer()),
                "a list needs a type from u8 to i64",
            ),
            (
                self.list && (is_scaled || self.mask.is_some()),
                "a list cannot be scaled or masked; a script can do that",
            ),
            (is_scaled && !encoding.is_number(), "only numbers can be scaled"),
            (
                self.mask.is_some_and(|mask| mask == 0 || !encoding.is_integer()),
                "a mask needs a whole number and at least one bit",
            ),
            (
                self.labels.has_words && encoding.is_number(),
                "the labels of a number are written { 0 = \"off\", 0x10 = \"on\" }",
            ),
        ];
        mistakes.iter().find(|(is_made, _)| *is_made).map_or(Ok(()), |(_, message)| Err(message))
    }

    pub fn size_field(&self) -> Option<&str> {
        if let Some(Size::Field(name)) = &self.size { Some(name) } else { None }
    }

    /// The most by which it takes the reading further into the frame, if that is fixed.
    pub fn reach(&self) -> Option<usize> {
        let size = match self.size {
            Some(Size::Bytes(size @ 1..)) => size.into(),
            Some(_) => return None,
            None => self.encoding.size().filter(|_| !self.list)?,
        };
        Some(usize::try_from(self.at.unwrap_or(0)).ok()? + size - usize::from(self.again))
    }

    pub fn hex_digits(&self) -> usize {
        if self.hex { 2 * self.encoding.size().unwrap_or(1) } else { 0 }
    }

    /// Its bytes and the start of the next field, if the frame holds it. `rest` is the content not yet
    /// read, and `counted` the value of its size field.
    pub fn locate(
        &self,
        frame: &[u8],
        rest: Range<usize>,
        counted: Option<usize>,
    ) -> Option<(Range<usize>, usize)> {
        let start = self.at.map_or(Some(rest.start), |at| position(at, frame.len()))?;
        // A field that is placed by hand may also lie in the markers.
        let limit = if self.at.is_some() { frame.len() } else { rest.end };
        let size = match &self.size {
            Some(Size::Bytes(size)) => Some(usize::from(*size)),
            Some(Size::Field(_)) => Some(counted?),
            None => self.encoding.size().filter(|_| !self.list),
        };
        if let Some(size) = size {
            return start.checked_add(size).filter(|&end| end <= limit).map(|end| (start..end, end));
        }
        let open = frame.get(start..rest.end).filter(|open| !open.is_empty())?;
        Some(match memmem::find(open, &self.until).filter(|_| !self.until.is_empty()) {
            Some(len) => (start..start + len, start + len + self.until.len()),
            None => (start..rest.end, rest.end),
        })
    }

    /// The value and its label, or `None` if the bytes spell no value.
    pub fn read(&self, bytes: &[u8]) -> Option<(Value, Option<&str>)> {
        if let Some(size) = self.encoding.size().filter(|_| self.list) {
            let number =
                |bytes| if let Value::Int(number) = self.encoding.read(bytes)? { Some(number) } else { None };
            return Some((Value::List(bytes.chunks_exact(size).map(number).collect::<Option<_>>()?), None));
        }
        let raw = match (self.encoding.read(bytes)?, self.mask) {
            (Value::Int(number), Some(mask)) => {
                Value::Int((number & i64::from(mask)) >> mask.trailing_zeros())
            }
            (value, _) => value,
        };
        let label = self.labels.of(&raw);
        let value = match raw.as_f64().filter(|_| self.scale.or(self.offset).is_some()) {
            Some(number) => {
                Value::Float(tidy(number * self.scale.unwrap_or(1.0), self.offset.unwrap_or(0.0)))
            }
            None => raw,
        };
        Some((value, label))
    }
}

/// The sum without the error of binary fractions: 21.3, not 21.300000000000004.
pub fn tidy(number: f64, offset: f64) -> f64 {
    let decimals = (13.0 - number.abs().max(offset.abs()).log10()).clamp(0.0, 40.0) as usize;
    format!("{:.decimals$}", number + offset).parse().unwrap_or(number + offset) + 0.0
}
