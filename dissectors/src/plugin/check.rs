//! The `checksum` of a `[[frame]]`.

use std::ops::Range;

use serde::{Deserialize, Deserializer};

use super::encoding::position;
use crate::wire::checksum::Checksum;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Check {
    #[serde(rename = "type", deserialize_with = "checksum")]
    pub kind: Checksum,
    #[serde(default)]
    from: u16,
    to: Option<i16>,
    #[serde(default)]
    pub after_end: bool,
    #[serde(default)]
    xor: u16,
    mask: Option<u16>,
}

fn checksum<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Checksum, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
}

pub struct Verdict {
    pub span: Range<usize>,
    /// `None` if the characters spell no number.
    pub received: Option<u32>,
    pub computed: u32,
}

impl Verdict {
    pub fn is_good(&self) -> bool {
        self.received == Some(self.computed)
    }
}

impl Check {
    /// `marker` is the size of the end marker.
    pub fn verdict(&self, frame: &[u8], marker: usize) -> Option<Verdict> {
        let end = frame.len().checked_sub(if self.after_end { 0 } else { marker })?;
        let span = end.checked_sub(self.kind.size())?..end;
        let to = self.to.map_or(Some(span.start), |to| position(to, frame.len()))?;
        let computed = self.kind.compute(frame.get(self.from.into()..to).unwrap_or_default());
        let computed = (computed ^ u32::from(self.xor)) & u32::from(self.mask.unwrap_or(u16::MAX));
        Some(Verdict { received: self.kind.read(&frame[span.clone()]), span, computed })
    }
}
