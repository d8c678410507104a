//! Cuts plain frames, and learns their checksum.

use super::cover::Cover;
use super::framing::{Extent, Framing, LONGEST, Search, is_text};
use crate::wire::checksum::Checksum;
use crate::wire::text::without_parity;
use crate::{Bits, Candidate, Conversation, Frame, Memo, Offers, Place, Role, Stamp, Status, Turn, Window};

/// The user has said that frames look like this.
const GIVEN: Bits = 30;
/// A checksum is used to find the end of a frame up to this length.
const LONGEST_SEARCHED: usize = 256;
/// After this many wrong checksums in a row, the cover is learned anew.
const RELEARN_AFTER: u8 = 3;
/// The bits that different frames must have matched before a checksum is named. There are about
/// 2⁷ guesses, so one is lucky once in some 2²⁵ captures.
const PROOF: u32 = 32;
const MOST_FRAMES_EXAMINED: u32 = 200;

pub struct Stream {
    framing: Framing,
    checksum: Option<Checksum>,
    cover: Option<Cover>,
    failures: u8,
    lines: u8,
    search: Guesses,
}

/// The checksums that the latest frames all satisfy.
#[derive(Default)]
struct Guesses {
    /// Each with its index in `Checksum::all`.
    standing: Vec<(u8, Checksum, Cover)>,
    different_frames: Vec<Vec<u8>>,
    examined: u32,
    news: Option<Memo>,
}

impl Guesses {
    /// Returns a memo if this frame completes the proof of a checksum.
    fn examine(&mut self, framing: &Framing, bytes: &[u8]) -> Option<Memo> {
        self.examined = self.examined.saturating_add(1);
        if self.examined > MOST_FRAMES_EXAMINED
            || bytes.len() > LONGEST_SEARCHED
            || self.different_frames.iter().any(|seen| seen == bytes)
        {
            return None;
        }
        let Search::Found(extent) = framing.search(bytes) else { return None };
        if extent.content.len() < 3 {
            return None;
        }
        let holds =
            |&(_, checksum, cover): &(u8, Checksum, Cover)| cover.holds(framing, checksum, bytes, &extent);
        self.standing.retain(holds);
        if self.standing.is_empty() {
            let all = (0..).zip(Checksum::all()).flat_map(|(index, checksum)| {
                Cover::of(framing).iter().map(move |&cover| (index, checksum, cover))
            });
            self.standing.extend(all.filter(holds));
            self.different_frames.clear();
        }
        self.different_frames.push(bytes.to_vec());
        let frames = self.different_frames.len() as u32;
        let &(index, _, cover) =
            self.standing.iter().find(|(_, checksum, _)| frames * u32::from(checksum.bits()) >= PROOF)?;
        self.examined = u32::MAX;
        let mut memo = Memo::default();
        memo[1..4].copy_from_slice(&[frames as u8, index, cover.code()]);
        self.news = Some(memo);
        self.news
    }
}

/// The checksum that was proved by the frame with this memo, in words.
pub fn discovery_in(memo: &Memo) -> Option<String> {
    let checksum = Checksum::all().nth(memo[2].into()).filter(|_| memo[1] > 0)?;
    let (frames, covered) = (memo[1], Cover::from_code(memo[3]).description());
    Some(format!(
        "{frames} different frames in a row satisfy the checksum {checksum} over {covered}; --checksum {checksum} verifies all"
    ))
}

impl Stream {
    pub fn new(framing: Framing, checksum: Option<Checksum>) -> Self {
        Self { framing, checksum, cover: None, failures: 0, lines: 0, search: Guesses::default() }
    }

    fn covers(&self) -> &[Cover] {
        if self.cover.is_some() { self.cover.as_slice() } else { Cover::of(&self.framing) }
    }

    /// The cover under which the checksum of the frame at the start of `bytes` is right.
    fn matching_cover(&self, checksum: Checksum, bytes: &[u8], extent: &Extent) -> Option<Cover> {
        self.covers().iter().copied().find(|cover| cover.holds(&self.framing, checksum, bytes, extent))
    }

    fn is_good(&self, bytes: &[u8]) -> bool {
        let extent = Extent { content: 0..bytes.len(), end: bytes.len() };
        self.checksum.is_none_or(|checksum| self.matching_cover(checksum, bytes, &extent).is_some())
    }

    fn probe_gap(&self, window: &Window, offers: &mut Offers) {
        let is_at_start = window.skipped.is_empty() || !window.has_silences() || window.follows_pause();
        if !is_at_start {
            return;
        }
        let bytes = window.bytes;
        let silence = window
            .until_silence(LONGEST)
            .or((bytes.len() >= LONGEST && self.checksum.is_none()).then_some(LONGEST));
        if let Some(len) = silence.filter(|&len| self.is_good(&bytes[..len])) {
            return offers.offer(Candidate::new(len, Role::Other, GIVEN));
        }
        let Some(checksum) = self.checksum else { return offers.need_more(GIVEN) };
        // The adapter may have split or merged frames. Eight bits are too few to find an end without a silence.
        let is_possible_end = |&len: &usize| {
            checksum.bits() > 8 || window.after(len - 1).is_some_and(|last| last.until_silence(1).is_some())
        };
        match (checksum.size() + 1..=bytes.len().min(LONGEST_SEARCHED))
            .filter(is_possible_end)
            .find(|&len| self.is_good(&bytes[..len]))
        {
            Some(len) if silence.is_some() || len < bytes.len() => {
                offers.offer(Candidate::new(len, Role::Other, Bits::from(checksum.bits()).min(12)))
            }
            _ if bytes.len() < LONGEST_SEARCHED => offers.need_more(12),
            _ => {}
        }
    }

    fn probe_fixed(&self, len: usize, window: &Window, offers: &mut Offers) {
        let Some(frame) = window.bytes.get(..len) else { return offers.need_more(GIVEN) };
        if let Some(checksum) = self.checksum {
            let evidence = if window.skipped.is_empty() { GIVEN } else { Bits::from(checksum.bits()) };
            return if self.is_good(frame) {
                offers.offer(Candidate::new(len, Role::Other, evidence))
            };
        }
        // Without a checksum, only a whole frame between two silences can show that the count has slipped.
        let ends_at_silence = window.after(len - 1).is_some_and(|last| last.until_silence(1).is_some());
        if let Some((part, next)) = window
            .until_silence(len - 1)
            .filter(|_| !ends_at_silence)
            .and_then(|part| Some((part, window.after(part)?)))
        {
            match next.until_silence(len) {
                Some(next_len) if next_len == len => {
                    return offers
                        .offer(Candidate::new(part, Role::Other, GIVEN).with_status(Status::Truncated));
                }
                None if next.bytes.len() <= len => offers.need_more(GIVEN),
                _ => {}
            }
        }
        offers.offer(Candidate::new(len, Role::Other, GIVEN));
    }

    fn probe_delimited(&self, window: &Window, offers: &mut Offers) {
        let bytes = window.bytes;
        let extent = match self.framing.search(bytes) {
            Search::Found(extent) => extent,
            Search::Unfinished if bytes.len() < LONGEST => return offers.need_more(GIVEN),
            Search::Unfinished if matches!(self.framing, Framing::Line { .. }) => {
                return offers
                    .offer(Candidate::new(LONGEST, Role::Other, GIVEN).with_status(Status::Truncated));
            }
            _ => return,
        };
        let mut candidate = Candidate::new(extent.end, Role::Other, GIVEN);
        if let Some(checksum) = self.checksum {
            let cover = self.matching_cover(checksum, bytes, &extent);
            candidate.len += cover.unwrap_or(self.covers()[0]).trailing(checksum);
            if cover.is_none() && !extent.content.is_empty() {
                candidate.status = Status::BadCheck;
            }
        }
        if candidate.len > bytes.len() {
            return offers.need_more(GIVEN);
        }
        if self.checksum.is_none() || candidate.status != Status::Ok {
            // A start delimiter inside means that the frame before it lost its end.
            if let Framing::Delimited { start, dle: false, .. } = &self.framing
                && let Some(inner) = memchr::memmem::find(&bytes[extent.content.clone()], start)
            {
                candidate = Candidate::new(extent.content.start + inner, Role::Other, GIVEN)
                    .with_status(Status::Truncated);
            }
        }
        offers.offer(candidate);
        if self.framing == (Framing::Line { end: None })
            && extent.end == bytes.len()
            && bytes[extent.end - 1] & 0x7F == b'\r'
        {
            offers.need_more(GIVEN);
        }
    }

    /// A line, if the traffic is text.
    fn salvage_line(&self, window: &Window) -> Option<Candidate> {
        const SAMPLE: usize = 128;
        let bytes = window.bytes;
        let is_text_up_to = |len: usize| is_text(&without_parity(&bytes[..bytes.len().min(len)]));
        match self.framing.search(bytes) {
            Search::Found(extent) => {
                // Amid lines, one with odd characters is a line too.
                let printable = bytes[..extent.end].iter().filter(|byte| matches!(byte, b' '..=b'~')).count();
                let is_line = (is_text_up_to(extent.end) && (self.lines > 0 || extent.end >= 8))
                    || (bytes.len() >= 3 && is_text_up_to(SAMPLE))
                    || (self.lines >= 4 && 2 * printable >= extent.end);
                is_line.then(|| Candidate::new(extent.end, Role::Other, GIVEN))
            }
            _ => (self.lines > 0 && is_text_up_to(SAMPLE)).then(|| {
                Candidate::new(bytes.len().min(LONGEST), Role::Other, GIVEN).with_status(Status::Truncated)
            }),
        }
    }
}

impl Conversation for Stream {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        match self.framing {
            Framing::Gap => self.probe_gap(window, offers),
            Framing::Fixed(len) => self.probe_fixed(len, window, offers),
            Framing::Line { .. } if !window.skipped.is_empty() => {}
            Framing::Line { .. } | Framing::Delimited { .. } => self.probe_delimited(window, offers),
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let rest = Candidate::new(window.bytes.len().min(LONGEST), Role::Other, GIVEN)
            .with_status(Status::Truncated);
        match &self.framing {
            Framing::Gap if self.checksum.is_some() => {
                Some(Candidate { len: window.burst(LONGEST), status: Status::BadCheck, ..rest })
            }
            Framing::Gap if window.has_silences() => {
                let len = window.until_silence(LONGEST).or((rest.len == LONGEST).then_some(LONGEST));
                Some(len.map_or(rest, |len| Candidate::new(len, Role::Other, GIVEN)))
            }
            Framing::Gap => None,
            Framing::Line { end: None } if self.checksum.is_none() => self.salvage_line(window),
            Framing::Line { .. } => Some(rest),
            Framing::Delimited { .. } => {
                (!matches!(self.framing.search(window.bytes), Search::Nothing)).then_some(rest)
            }
            Framing::Fixed(len) => Some(window.damaged(*len, Role::Other, GIVEN)),
        }
    }

    fn track(&mut self, frame: &Frame, _window: &Window, _stamp: Stamp) -> Place {
        self.lines = self.lines.saturating_add(frame.is_ok().into());
        let place = Place::new(Turn::Aside, None);
        let Some(checksum) = self.checksum else {
            let proof = frame.is_ok().then(|| self.search.examine(&self.framing, frame.bytes)).flatten();
            return place.with_memo(proof.unwrap_or_default());
        };
        let mut memo = Memo::default();
        memo[0] = self.covers()[0].code();
        if let (true, Search::Found(extent)) = (frame.is_ok(), self.framing.search(frame.bytes)) {
            self.cover = self.matching_cover(checksum, frame.bytes, &extent).or(self.cover);
            (memo[0], self.failures) = (self.covers()[0].code(), 0);
        } else if frame.status == Status::BadCheck {
            self.failures = self.failures.saturating_add(1);
            self.cover.take_if(|_| self.failures >= RELEARN_AFTER);
        }
        place.with_memo(memo)
    }

    /// Noise that happens to hold a line now and then must not add up to text.
    fn interrupted(&mut self) {
        self.lines /= 2;
    }

    fn discovery(&mut self) -> Option<String> {
        discovery_in(&self.search.news.take()?)
    }
}
