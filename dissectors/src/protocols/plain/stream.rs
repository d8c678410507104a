//! Cuts plain frames, and learns their checksum.

use super::cover::Cover;
use super::framing::{Cut, Framing};
use crate::shape::LONGEST_FRAME as LONGEST;
use crate::wire::checksum::Checksum;
use crate::wire::text::{is_text, without_parity};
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
        let cut = framing.cut(bytes).filter(|cut| cut.content.len() >= 3)?;
        let holds = |&(_, checksum, cover): &(u8, Checksum, Cover)| cover.holds(checksum, &cut);
        self.standing.retain(holds);
        if self.standing.is_empty() {
            let all = (0..).zip(Checksum::all()).flat_map(|(index, checksum)| {
                Cover::of(&framing.shape).iter().map(move |&cover| (index, checksum, cover))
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
        memo[1..4].copy_from_slice(&[frames as u8, index, cover as u8]);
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
        if self.cover.is_some() { self.cover.as_slice() } else { Cover::of(&self.framing.shape) }
    }

    /// The cover under which the checksum is right.
    fn matching_cover(&self, checksum: Checksum, cut: &Cut) -> Option<Cover> {
        self.covers().iter().copied().find(|cover| cover.holds(checksum, cut))
    }

    fn is_good(&self, bytes: &[u8]) -> bool {
        let cover = |checksum| self.matching_cover(checksum, &self.framing.cut(bytes)?);
        self.checksum.is_none_or(|checksum| cover(checksum).is_some())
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
        let Some(shape) = self.framing.begun(bytes) else { return };
        let cut = match self.framing.cut(bytes) {
            Some(cut) => cut,
            None if bytes.len() < LONGEST => return offers.need_more(GIVEN),
            None if shape.start.is_empty() => {
                return offers
                    .offer(Candidate::new(LONGEST, Role::Other, GIVEN).with_status(Status::Truncated));
            }
            _ => return,
        };
        let mut candidate = Candidate::new(cut.plain.wire_len(cut.end), Role::Other, GIVEN);
        if let Some(checksum) = self.checksum {
            let cover = self.matching_cover(checksum, &cut);
            candidate.len += cover.unwrap_or(self.covers()[0]).trailing(checksum);
            if cover.is_none() && !cut.content.is_empty() {
                candidate.status = Status::BadCheck;
            }
        }
        if candidate.len > bytes.len() {
            return offers.need_more(GIVEN);
        }
        if self.checksum.is_none() || candidate.status != Status::Ok {
            // A start delimiter inside means that the frame before it lost its end.
            if shape.escape.is_none()
                && !shape.start.is_empty()
                && let Some(inner) = memchr::memmem::find(&bytes[cut.content.clone()], &shape.start)
            {
                candidate = Candidate::new(cut.content.start + inner, Role::Other, GIVEN)
                    .with_status(Status::Truncated);
            }
        }
        offers.offer(candidate);
        if shape.line && cut.end == bytes.len() && bytes[cut.end - 1] & 0x7F == b'\r' {
            offers.need_more(GIVEN);
        }
    }

    /// A line, if the traffic is text.
    fn salvage_line(&self, window: &Window) -> Option<Candidate> {
        const SAMPLE: usize = 128;
        let bytes = window.bytes;
        let is_text_up_to = |len: usize| is_text(&without_parity(&bytes[..bytes.len().min(len)]));
        match self.framing.cut(bytes) {
            Some(cut) => {
                // Amid lines, one with odd characters is a line too.
                let printable = bytes[..cut.end].iter().filter(|byte| matches!(byte, b' '..=b'~')).count();
                let is_line = (is_text_up_to(cut.end) && (self.lines > 0 || cut.end >= 8))
                    || (bytes.len() >= 3 && is_text_up_to(SAMPLE))
                    || (self.lines >= 4 && 2 * printable >= cut.end);
                is_line.then(|| Candidate::new(cut.end, Role::Other, GIVEN))
            }
            _ => (self.lines > 0 && is_text_up_to(SAMPLE)).then(|| {
                Candidate::new(bytes.len().min(LONGEST), Role::Other, GIVEN).with_status(Status::Truncated)
            }),
        }
    }
}

impl Conversation for Stream {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        let shape = &self.framing.shape;
        match shape.size {
            _ if shape.gap => self.probe_gap(window, offers),
            Some(size) => self.probe_fixed(size.into(), window, offers),
            _ if shape.is_line() && !window.skipped.is_empty() => {}
            None => self.probe_delimited(window, offers),
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let rest = Candidate::new(window.bytes.len().min(LONGEST), Role::Other, GIVEN)
            .with_status(Status::Truncated);
        let shape = &self.framing.shape;
        match shape.size {
            _ if shape.gap && self.checksum.is_some() => {
                Some(Candidate { len: window.burst(LONGEST), status: Status::BadCheck, ..rest })
            }
            _ if shape.gap && window.has_silences() => {
                let len = window.until_silence(LONGEST).or((rest.len == LONGEST).then_some(LONGEST));
                Some(len.map_or(rest, |len| Candidate::new(len, Role::Other, GIVEN)))
            }
            _ if shape.gap => None,
            _ if shape.line && self.checksum.is_none() => self.salvage_line(window),
            _ if shape.is_line() => Some(rest),
            None => self.framing.begun(window.bytes).map(|_| rest),
            Some(size) => Some(window.damaged(size.into(), Role::Other, GIVEN)),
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
        memo[0] = self.covers()[0] as u8;
        if let (true, Some(cut)) = (frame.is_ok(), self.framing.cut(frame.bytes)) {
            self.cover = self.matching_cover(checksum, &cut).or(self.cover);
            (memo[0], self.failures) = (self.covers()[0] as u8, 0);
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
