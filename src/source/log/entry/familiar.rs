//! Kinds of line that have so often held no bytes that they are no longer read. Most of a long log is those.

use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};

use super::Heading;

/// Lines with one byte each have shown what they are by then.
const ENOUGH_SIGHTINGS: u32 = 130;
const MOST_KINDS: usize = 1 << 14;

/// Stands for the lines that differ only in their digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Skeleton(u64);

impl Skeleton {
    pub fn of(line: &str) -> Self {
        let mut hasher = FxHasher::default();
        let blank = |byte: u8| if byte.is_ascii_digit() { b'0' } else { byte };
        let (words, rest) = line.as_bytes().as_chunks::<16>();
        words.iter().for_each(|word| hasher.write(&word.map(blank)));
        rest.iter().for_each(|&byte| hasher.write_u8(blank(byte)));
        Self(hasher.finish())
    }
}

#[derive(Default)]
pub struct Familiar {
    /// How often each was chatter; `None` once one of them was more.
    kinds: FxHashMap<Skeleton, Option<(u32, Option<Heading>)>>,
}

impl Familiar {
    /// The heading that such a line makes, without its time, if it is known to be chatter.
    pub fn chatter(&self, line: Skeleton) -> Option<Option<Heading>> {
        let (sightings, heading) = (*self.kinds.get(&line)?)?;
        (sightings >= ENOUGH_SIGHTINGS).then_some(heading)
    }

    pub fn learn(&mut self, line: Skeleton, is_chatter: bool, heading: Option<Heading>) {
        if self.kinds.len() == MOST_KINDS {
            self.kinds.retain(|_, kind| kind.is_some_and(|(sightings, _)| sightings > 1));
            self.kinds.extract_if(|_, _| true).take(MOST_KINDS / 16).count();
        }
        let kind = self.kinds.entry(line).or_insert(Some((0, None)));
        let heading = heading.map(|heading| Heading { stamp: None, ..heading });
        *kind = kind.filter(|_| is_chatter).map(|(sightings, _)| (sightings + 1, heading));
    }
}
