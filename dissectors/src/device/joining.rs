//! Joins a value whose registers come in neighbouring replies, unless it may have changed in between.

use std::collections::BTreeMap;
use std::time::Duration;

use super::{cell::Cell, point::Point, run::Run};
use crate::wire::encoding::Kind;
use crate::{Access, Space, Stamp};

/// How far the next reply may be from the last. A request lies between them, and perhaps noise.
const MOST_RECORDS: u64 = 4;
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// A low word further than this from 0 and from 65535 has had no carry of late.
const MARGIN: u16 = 0x1000;

/// The start of a value, from the end of the last reply.
struct Start {
    place: (Space, u16),
    bytes: Vec<u8>,
    stamp: Stamp,
}

#[derive(Default)]
pub struct Joiner {
    now: Option<Stamp>,
    start: Option<Start>,
    /// The bits that each number had the last time.
    earlier: BTreeMap<(Space, u16), u64>,
}

impl Joiner {
    pub fn begin(&mut self, now: Stamp) {
        self.now = Some(now);
        self.start.take_if(|Start { stamp, .. }| {
            let pause = now.end.zip(stamp.end).map(|(now, then)| now.saturating_sub(then));
            now.number > stamp.number + MOST_RECORDS || pause > Some(LONGEST_PAUSE)
        });
    }

    /// Takes the run's part of a value. Gives all its bytes once they are there, and can be trusted.
    pub fn join(&mut self, point: &Point, run: &Run) -> Option<Vec<u8>> {
        let stamp = self.now.filter(|_| run.data.access == Access::Read && run.cell == Cell::Word)?;
        let (share, place) = (run.share(point), (run.data.space, point.address));
        let before = 2 * (share.start - usize::from(point.address));
        let mut bytes = match before {
            0 => Vec::new(),
            _ => self.start.take_if(|start| start.place == place && start.bytes.len() == before)?.bytes,
        };
        bytes.extend(run.get(share)?.0);
        if bytes.len() < point.encoding.len {
            self.start = Some(Start { place, bytes, stamp });
            return None;
        }
        let pattern = point.encoding.pattern(&bytes);
        let is_safe = match self.earlier.insert(place, pattern) {
            _ if point.encoding.kind == Kind::Text => true,
            Some(earlier) if earlier >> 16 == pattern >> 16 => earlier.abs_diff(pattern) < MARGIN.into(),
            Some(_) => false,
            None => point.encoding.kind == Kind::Unsigned && (MARGIN..=!MARGIN).contains(&(pattern as u16)),
        };
        is_safe.then_some(bytes)
    }
}
