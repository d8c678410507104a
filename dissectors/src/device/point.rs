//! One named value of a device, and how it is shown.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use serde::Deserialize;

use crate::wire::encoding::{Encoding, Raw};
use crate::{Note, Reading, Value, code};

/// The value of a reading that the device itself says is not to be used.
pub const INVALID: &str = "invalid";

pub type Labels = BTreeMap<i64, String>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Rights {
    #[serde(rename = "r")]
    Read,
    #[serde(rename = "w")]
    Write,
    #[default]
    #[serde(rename = "rw")]
    ReadWrite,
    /// Only 0 may be written, which resets the value.
    #[serde(rename = "rw0")]
    Reset,
}

impl Rights {
    pub fn name(self) -> &'static str {
        ["r", "w", "rw", "rw0"][self as usize]
    }
}

/// The raw values by which a device reports a fault.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "true, or a list of numbers")]
pub enum Faults {
    AllButZero(bool),
    Listed(Vec<i64>),
}

/// A text in which a run of `#` stands for a number with leading zeros, such as `E##`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Template(String);

impl Template {
    pub fn fill(&self, number: i64) -> String {
        let (before, rest) = self.0.split_at(self.0.find('#').unwrap_or(self.0.len()));
        let after = rest.trim_start_matches('#');
        format!("{before}{number:0width$}{after}", width = (rest.len() - after.len()).min(20))
    }
}

/// A unit that depends on a setting of the device.
#[derive(Clone, Debug, PartialEq)]
pub struct UnitFrom {
    pub address: u16,
    pub units: Labels,
}

/// What a map leaves open about a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Something that could change it was not understood, so it is shown raw.
    Meaning,
    /// It is taken as unsigned for want of a type.
    Sign,
    /// It has several registers, and may be an integer or a float.
    Type,
}

/// The float with these bits, if it is of a size that devices measure.
pub fn likely_float(pattern: u32) -> Option<f32> {
    Some(f32::from_bits(pattern)).filter(|number| (1e-4..1e10).contains(&number.abs()))
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Point {
    pub name: String,
    /// Of a register, a bit or a byte, as on the wire.
    pub address: u16,
    pub encoding: Encoding,
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    /// The address of a register that holds a further scale, as a signed power of ten.
    pub scale_from: Option<u16>,
    pub doubt: Option<Doubt>,
    pub unit: Option<String>,
    pub unit_from: Option<UnitFrom>,
    /// By raw value.
    pub labels: Labels,
    /// By bit number.
    pub flags: Labels,
    /// The label of any other value but zero.
    pub other_label: Option<Template>,
    pub rights: Rights,
    pub non_volatile: bool,
    /// The address of the point that voids this one unless it is zero.
    pub status: Option<u16>,
    /// Raw values, or bit patterns, that stand for no value.
    pub invalid: Vec<i64>,
    pub faults: Option<Faults>,
    /// The faults that stop the device.
    pub severe: Vec<i64>,
}

impl Point {
    pub fn new(name: impl Into<String>, address: u16, encoding: Encoding) -> Self {
        Self { name: name.into(), address, encoding, ..Self::default() }
    }

    /// The raw value in `bytes`, and its reading.
    pub(super) fn read(&'static self, bytes: &[u8], span: Range<usize>) -> (Raw, Reading) {
        let raw = self.encoding.decode(bytes);
        let is_marker =
            |&marker: &i64| Some(marker) == raw.whole() || marker as u64 == self.encoding.pattern(bytes);
        if self.invalid.iter().any(is_marker) {
            return (Raw::Unreadable, self.voided(None, span));
        }
        let reading = self.show(&raw, span);
        (raw, reading)
    }

    pub(super) fn show(&'static self, raw: &Raw, span: Range<usize>) -> Reading {
        let value = match *raw {
            Raw::Unreadable => return self.voided(Some(format!("not a {}", self.encoding).into()), span),
            Raw::Text(ref text) => text.clone().into(),
            Raw::Whole(number) if self.scale.is_some() || self.offset.is_some() => {
                self.scaled(number as f64).into()
            }
            // Digits are not lost where a 64-bit counter is beyond the range of `Value::Int`.
            Raw::Whole(number) => {
                i64::try_from(number).map_or_else(|_| number.to_string().into(), Value::Int)
            }
            Raw::Real(number) => self.scaled(number).into(),
        };
        let mut reading = Reading::new(self.name.as_str(), value, span);
        reading.unit = self.unit.as_deref().map(Cow::Borrowed);
        reading.label = raw.whole().and_then(|number| self.label(number));
        if let Some(doubt) = self.doubt {
            self.admit(doubt, raw, &mut reading);
        }
        reading
    }

    fn admit(&self, doubt: Doubt, raw: &Raw, reading: &mut Reading) {
        let (number, size) = (raw.whole().unwrap_or(0), 1i128 << (8 * self.encoding.len.min(8)));
        match doubt {
            Doubt::Meaning => reading.label = Some("raw".into()),
            Doubt::Type
                if let Some(float) = likely_float(number as u32).filter(|_| self.encoding.len == 4) =>
            {
                (reading.value, reading.label) = (float.into(), Some("guessed to be a float".into()));
            }
            // Only a small negative number is as likely as a large positive one.
            _ if reading.label.is_none() && i128::from(number) >= size / 4 * 3 => {
                let signed = self.scaled((i128::from(number) - size) as f64);
                reading.label = Some(format!("{} if signed", Value::from(signed)).into());
            }
            _ => {}
        }
    }

    pub(super) fn voided(&'static self, reason: Option<Cow<'static, str>>, span: Range<usize>) -> Reading {
        Reading { label: reason, ..Reading::new(self.name.as_str(), INVALID, span) }
    }

    /// The note for a value that the device delivers, if it means a fault.
    pub(super) fn fault(&self, raw: &Raw, reading: &Reading) -> Option<Note> {
        let number = raw.whole()?;
        if self.severe.contains(&number) {
            return Some(Note::error(code::DEVICE_FAULT, reading.to_string()));
        }
        let is_fault = match self.faults.as_ref()? {
            Faults::AllButZero(is_on) => *is_on && number != 0,
            Faults::Listed(faults) => faults.contains(&number),
        };
        is_fault.then(|| Note::warning(code::DEVICE_FAULT, reading.to_string()))
    }

    fn label(&'static self, number: i64) -> Option<Cow<'static, str>> {
        if let Some(label) = self.labels.get(&number) {
            return Some(label.into());
        }
        if self.flags.is_empty() {
            return self.other_label.as_ref().filter(|_| number != 0).map(|label| label.fill(number).into());
        }
        let width = self.encoding.bits.map_or(8 * self.encoding.len.min(8), |bits| bits.count.into());
        let name = |bit| self.flags.get(&bit).cloned().unwrap_or_else(|| format!("bit {bit}"));
        let set: Vec<_> = (0..width as i64).filter(|bit| number >> bit & 1 == 1).map(name).collect();
        Some(if set.is_empty() { "none".into() } else { set.join(", ").into() })
    }

    /// Rounds away the error of binary fractions, so that 3 × 0.1 is 0.3.
    fn scaled(&self, number: f64) -> f64 {
        if self.scale.is_none() && self.offset.is_none() {
            return number;
        }
        self.scaled_by(number, 0)
    }

    pub(super) fn scaled_by(&self, number: f64, power: i16) -> f64 {
        let product = number * self.scale.unwrap_or(1.0) * 10f64.powi(power.into());
        let offset = self.offset.unwrap_or(0.0);
        let decimals = 14.0 - product.abs().max(offset.abs()).log10().floor();
        if !(0.0..=22.0).contains(&decimals) {
            return product + offset;
        }
        let shift = 10f64.powi(decimals as i32);
        ((product + offset) * shift).round() / shift + 0.0
    }
}
