//! The ways in which a field can be written in a frame.

use serde::Deserialize;

use crate::Value;
use crate::wire::text::escaped;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Encoding {
    Binary {
        form: Form,
        size: usize,
        is_little_endian: bool,
    },
    Bcd,
    /// Characters that spell a number.
    Decimal,
    Hex,
    Text,
    Bytes,
}

impl Default for Encoding {
    fn default() -> Self {
        Self::Binary { form: Form::Unsigned, size: 1, is_little_endian: false }
    }
}

impl TryFrom<String> for Encoding {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let name = name.to_ascii_lowercase();
        let (stem, is_little_endian) =
            (name.trim_end_matches("le").trim_end_matches("be"), name.ends_with("le"));
        let binary =
            |form, bits: &str| Self::Binary { form, size: bits.parse().unwrap_or(0) / 8, is_little_endian };
        Ok(match (name.as_str(), stem.split_at_checked(1)) {
            ("bcd", _) => Self::Bcd,
            ("decimal", _) => Self::Decimal,
            ("hex", _) => Self::Hex,
            ("text", _) => Self::Text,
            ("bytes", _) => Self::Bytes,
            (_, Some(("u", bits @ ("8" | "16" | "24" | "32" | "48" | "64")))) => binary(Form::Unsigned, bits),
            (_, Some(("i", bits @ ("8" | "16" | "24" | "32" | "48" | "64")))) => binary(Form::Signed, bits),
            (_, Some(("f", bits @ ("32" | "64")))) => binary(Form::Float, bits),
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
    /// The size that the type itself fixes.
    pub fn size(self) -> Option<usize> {
        if let Self::Binary { size, .. } = self { Some(size) } else { None }
    }

    pub fn is_number(self) -> bool {
        !matches!(self, Self::Text | Self::Bytes)
    }

    pub fn is_integer(self) -> bool {
        self.is_number() && !matches!(self, Self::Binary { form: Form::Float, .. })
    }

    /// `None` if the bytes spell no value of this type.
    pub fn read(self, bytes: &[u8]) -> Option<Value> {
        let characters = || std::str::from_utf8(bytes).ok().map(|text| text.trim_matches(' '));
        match self {
            Self::Binary { form, size, is_little_endian } => {
                let push = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
                let bits = if is_little_endian {
                    bytes.iter().rev().fold(0, push)
                } else {
                    bytes.iter().fold(0, push)
                };
                let unused = 64 - 8 * size;
                Some(match form {
                    Form::Unsigned => i64::try_from(bits).map_or(Value::Float(bits as f64), Value::Int),
                    Form::Signed => Value::Int((bits << unused).cast_signed() >> unused),
                    Form::Float if size == 4 => f32::from_bits(bits as u32).into(),
                    Form::Float => f64::from_bits(bits).into(),
                })
            }
            Self::Bcd => (bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]))
                .try_fold(0, |number: i64, digit| {
                    number.checked_mul(10).filter(|_| digit < 10)?.checked_add(digit.into())
                })
                .map(Value::Int),
            Self::Decimal => {
                let text = characters()?;
                let float = || text.parse().ok().filter(|number: &f64| number.is_finite()).map(Value::Float);
                text.parse().ok().map(Value::Int).or_else(float)
            }
            Self::Hex => i64::from_str_radix(characters()?, 16).ok().map(Value::Int),
            Self::Text => Some(escaped(bytes).into()),
            Self::Bytes => Some(bytes.into()),
        }
    }
}

/// A position in `len` bytes, from their end if it is negative.
pub fn position(at: i16, len: usize) -> Option<usize> {
    if at < 0 { len.checked_add_signed(at.into()) } else { Some(at.unsigned_abs().into()) }
}
