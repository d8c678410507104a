//! How the framing engine asks a protocol whether a frame starts here.

use std::time::Duration;

use crate::{Role, Status};

/// Strength of evidence: `n` bits mean that other bytes would look like this once in 2ⁿ times.
///
/// A fixed byte is worth 8, a CRC-16 is worth 16, and so is being the reply that was just asked for.
/// From 26, a frame that follows another is taken at once; weaker ones need a neighbour or a silence.
pub type Bits = i32;

/// One way to read the bytes at the start of a [`Window`] as a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidate {
    /// Its length in bytes, at least 1.
    pub len: usize,
    /// Its state of repair.
    pub status: Status,
    /// Its side of the exchange.
    pub role: Role,
    /// How sure the protocol is.
    pub evidence: Bits,
}

impl Candidate {
    /// A good frame.
    pub fn new(len: usize, role: Role, evidence: Bits) -> Self {
        Self { len, status: Status::Ok, role, evidence }
    }

    /// The same with another status.
    pub fn with_status(self, status: Status) -> Self {
        Self { status, ..self }
    }
}

/// A protocol's answer to a probe. Leaving it untouched means that no frame starts here.
#[derive(Debug, Default)]
pub struct Offers {
    complete: Vec<Candidate>,
    incomplete: Option<Bits>,
}

impl Offers {
    /// A frame may start here. Offer every reading that fits; the engine looks at what follows each.
    #[inline]
    pub fn offer(&mut self, candidate: Candidate) {
        self.complete.push(candidate);
    }

    /// A frame may start here, but more bytes are needed. It would have this much evidence;
    /// 0 says that it is too early to tell.
    #[inline]
    pub fn need_more(&mut self, potential: Bits) {
        self.incomplete = self.incomplete.max(Some(potential));
    }

    /// The readings on offer.
    #[inline]
    pub fn complete(&self) -> &[Candidate] {
        &self.complete
    }

    /// The best potential among the readings that need more bytes.
    #[inline]
    pub fn incomplete(&self) -> Option<Bits> {
        self.incomplete
    }

    /// Forgets everything, for the next probe.
    #[inline]
    pub fn clear(&mut self) {
        self.complete.clear();
        self.incomplete = None;
    }
}

/// What the timestamps say about a stream, by position.
#[doc(hidden)]
pub trait Silences {
    /// The estimated idle time before the byte at `position`.
    fn idle_before(&self, position: usize) -> Option<Duration>;
    /// The first position after `position`, up to `limit`, that follows a silence.
    fn next_silence(&self, position: usize, limit: usize) -> Option<usize>;
    /// Whether silences can be seen at all.
    fn has_silences(&self) -> bool;
    /// Whether the reads are the lines of a program's log.
    fn is_logged(&self) -> bool;
}

/// The bytes from one position of a stream onwards, and what is known around them.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Window<'a> {
    /// From the position to the last byte received. Never empty.
    pub bytes: &'a [u8],
    /// The bytes between the previous record and the position.
    pub skipped: &'a [u8],
    /// What this wire usually carries, where the two directions are apart.
    pub sender: Option<Role>,
    timing: Option<(&'a dyn Silences, usize)>,
}

impl<'a> Window<'a> {
    /// A window without timing.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, skipped: &[], sender: None, timing: None }
    }

    #[doc(hidden)]
    #[inline]
    pub fn timed(self, silences: &'a dyn Silences, position: usize) -> Self {
        Self { timing: Some((silences, position)), ..self }
    }

    /// The window that begins `len` bytes later, if any bytes are left.
    pub fn after(&self, len: usize) -> Option<Self> {
        let bytes = self.bytes.get(len..).filter(|bytes| !bytes.is_empty())?;
        let timing = self.timing.map(|(silences, position)| (silences, position + len));
        Some(Self { bytes, skipped: &[], sender: self.sender, timing })
    }

    /// The estimated idle time before the first byte.
    pub fn idle_before(&self) -> Option<Duration> {
        self.timing.and_then(|(silences, position)| silences.idle_before(position))
    }

    /// Whether any idle time was seen before the first byte, even too little for a silence.
    pub(crate) fn follows_pause(&self) -> bool {
        self.idle_before().is_some_and(|idle| !idle.is_zero())
    }

    /// Whether the input shows silences at all. Raw bytes do not.
    pub fn has_silences(&self) -> bool {
        self.timing.is_some_and(|(silences, _)| silences.has_silences())
    }

    /// Whether the bytes come from a program's log, in which each line ends in a silence.
    pub(crate) fn is_logged(&self) -> bool {
        self.timing.is_some_and(|(silences, _)| silences.is_logged())
    }

    /// The number of bytes before the next silence, if there is one within `limit` bytes.
    pub fn until_silence(&self, limit: usize) -> Option<usize> {
        let (silences, position) = self.timing?;
        let end = silences.next_silence(position, position + limit.min(self.bytes.len()))?;
        Some(end - position)
    }

    /// The number of bytes before the next silence or the end of the window, at most `limit`.
    pub fn burst(&self, limit: usize) -> usize {
        self.until_silence(limit).unwrap_or(limit.min(self.bytes.len()))
    }

    /// A damaged frame whose header claims `len` bytes: truncated if fewer are there.
    pub fn damaged(&self, len: usize, role: Role, evidence: Bits) -> Candidate {
        // An exact fit outweighs a silence, which may be the adapter's doing.
        let present = if len == self.bytes.len() { len } else { self.burst(len) };
        let status = if present < len { Status::Truncated } else { Status::BadCheck };
        Candidate::new(present, role, evidence).with_status(status)
    }
}
