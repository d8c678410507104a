//! Bytes inside a frame that can only have certain values.

use serde::Deserialize;

use super::check::position;
use crate::Bits;

/// Under `mask`, each of `size` bytes `is` one value, or lies between `from` and `to`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Guard {
    pub at: i16,
    size: Option<u8>,
    mask: Option<u8>,
    is: Option<u8>,
    from: Option<u8>,
    to: Option<u8>,
}

impl Guard {
    fn bounds(&self) -> (u8, u8) {
        (self.is.or(self.from).unwrap_or(0), self.is.or(self.to).unwrap_or(u8::MAX))
    }

    pub fn is_well_formed(&self) -> bool {
        self.is.is_some() != self.from.or(self.to).is_some() && self.bounds().0 <= self.bounds().1
    }

    /// Whether those of its bytes that are there have such values.
    #[inline]
    pub fn allows(&self, frame: &[u8]) -> bool {
        let ((least, most), mask) = (self.bounds(), self.mask.unwrap_or(u8::MAX));
        let own = position(self.at, frame.len()).and_then(|at| frame.get(at..)).unwrap_or_default();
        own.iter().take(self.size.unwrap_or(1).into()).all(|byte| (least..=most).contains(&(byte & mask)))
    }

    pub fn evidence(&self) -> Bits {
        let ((least, most), mask) = (self.bounds(), self.mask.unwrap_or(u8::MAX));
        let free = u8::BITS - most.saturating_sub(least).leading_zeros();
        mask.count_ones().saturating_sub(free) as Bits * Bits::from(self.size.unwrap_or(1))
    }
}
