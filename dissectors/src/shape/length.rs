//! The field that tells how long a frame is.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Deserializer};

use crate::Value;
use crate::wire::encoding::Encoding;

/// The frame has `value * times + add` bytes, or as many as `sizes` lists for the value.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Length {
    pub at: u16,
    #[serde(default = "Encoding::byte", rename = "type")]
    pub encoding: Encoding,
    pub size: Option<u8>,
    pub mask: Option<u32>,
    pub times: Option<u8>,
    pub add: Option<i16>,
    #[serde(default, deserialize_with = "sizes")]
    pub sizes: BTreeMap<i64, u16>,
}

fn sizes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<BTreeMap<i64, u16>, D::Error> {
    let number =
        |key: &str| key.strip_prefix("0x").map_or(key.parse(), |digits| i64::from_str_radix(digits, 16));
    let sizes = BTreeMap::<String, u16>::deserialize(deserializer)?.into_iter();
    (sizes.map(|(key, size)| Some((number(&key).ok()?, size))).collect::<Option<_>>())
        .ok_or_else(|| serde::de::Error::custom("sizes are written { 1 = 8, 0x10 = 24 }"))
}

impl Length {
    /// A byte that has yet to be given its `add` or its `sizes`.
    pub fn byte(at: u16) -> Self {
        let (encoding, sizes) = (Encoding::byte(), BTreeMap::new());
        Self { at, encoding, size: None, mask: None, times: None, add: None, sizes }
    }

    pub fn span(&self) -> Range<usize> {
        let at = usize::from(self.at);
        at..at + self.encoding.size().or(self.size.map(usize::from)).unwrap_or(0)
    }

    pub fn value(&self, bytes: &[u8]) -> Option<i64> {
        let Value::Int(value) = self.encoding.read(bytes.get(self.span())?)? else { return None };
        Some(self.mask.map_or(value, |mask| value & i64::from(mask)))
    }

    pub fn total(&self, bytes: &[u8]) -> Option<usize> {
        let value = self.value(bytes)?;
        let total = match (self.sizes.get(&value), self.add) {
            (Some(&size), _) => size.into(),
            (None, add) => value.checked_mul(self.times.unwrap_or(1).into())?.checked_add(add?.into())?,
        };
        usize::try_from(total).ok().filter(|&total| total >= self.span().end)
    }
}
