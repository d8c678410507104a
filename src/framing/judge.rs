//! Decides whether a frame starts at one position, by its own evidence and by its surroundings.

use bustap_dissectors::{Bits, Candidate, Offers, Status, Window};

use super::detector::Standing;
use super::{Backlog, Detector};

/// Being the very first or last bytes of the input.
const AT_EDGE: Bits = 12;
/// Touching a record or a silence.
const AT_BOUNDARY: Bits = 8;
const AFTER_STRAYS: Bits = 5;
/// A capture that begins in mid-frame has its first whole one this early, with few places to be lucky.
const FIRST_FRAME_WITHIN: usize = 256;
/// A line driver that switches leaves up to this many bytes.
pub const MOST_STRAYS: usize = 2;
/// A score that needs no look at what follows.
const SURE: Bits = 34;
/// How far a sure reading must be ahead of any other at the same position.
const CLEAR_LEAD: Bits = 14;
/// The evidence of something that is hardly there by chance.
pub const CREDIBLE: Bits = 22;
/// A frame that is weaker than this cannot introduce its protocol, however many follow.
const LEAST_TO_INTRODUCE: Bits = 10;
/// Most overheard connections carry something else. To count, one must begin a read with such a frame.
const LEAST_FROM_STRANGER: Bits = 20;
/// What a frame gains by a credible one right after it.
pub const FULL_SUPPORT: Bits = 20;
const MOST_FOLLOWERS: usize = 3;

/// A candidate, with the index of its protocol.
#[derive(Clone, Copy, Debug)]
pub struct Pick {
    pub entry: usize,
    pub candidate: Candidate,
    /// Its evidence, with that of its surroundings.
    pub score: Bits,
}

pub enum Verdict {
    No,
    /// It takes more bytes to tell. What may start here would have this much evidence.
    Wait(Bits),
    Frame(Pick),
}

/// Buffers that are kept between positions.
#[derive(Default)]
pub struct Scratch {
    offers: Offers,
    picks: Vec<Pick>,
}

impl Scratch {
    /// The good frame of the protocol in use that fills the window, if a verdict would take it at once.
    /// The window must begin where a record ended.
    #[inline]
    pub fn sure_whole(&mut self, window: &Window, detector: &Detector) -> Option<Pick> {
        self.offers.clear();
        detector.probed().first()?.conversation.probe(window, &mut self.offers);
        let &[candidate] = self.offers.complete() else { return None };
        let pick = Pick { entry: 0, candidate, score: candidate.evidence + AT_BOUNDARY };
        let is_whole = candidate.len == window.bytes.len() && candidate.status == Status::Ok;
        sure_pick(&[pick], self.offers.incomplete(), detector).filter(|_| is_whole)
    }
}

/// What is known of the bytes after the last one received.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Future {
    /// They will come, so a doubt is a reason to wait.
    Awaited,
    /// They may come, but a verdict is due now.
    Ignored,
    /// There are none.
    Nothing,
}

pub struct Judge<'a> {
    pub backlog: &'a Backlog,
    pub detector: &'a Detector,
    pub scratch: &'a mut Scratch,
    pub future: Future,
    /// What it costs a reading to leave stray bytes behind it.
    pub stray_penalty: Bits,
}

impl Judge<'_> {
    #[inline]
    pub fn verdict(&mut self, at: usize) -> Verdict {
        let is_stranger = self.detector.is_stranger();
        if is_stranger && !self.backlog.follows_silence(at) {
            return Verdict::No;
        }
        match self.probe(at) {
            Verdict::Frame(Pick { candidate, .. })
                if is_stranger
                    && (candidate.status != Status::Ok || candidate.evidence < LEAST_FROM_STRANGER) =>
            {
                Verdict::No
            }
            verdict => verdict,
        }
    }

    #[inline]
    fn probe(&mut self, at: usize) -> Verdict {
        let window = self.backlog.window(at..self.backlog.end());
        let Scratch { offers, picks } = &mut *self.scratch;
        offers.clear();
        picks.clear();
        for (entry, protocol) in self.detector.probed().iter().enumerate() {
            protocol.conversation.probe(&window, offers);
            if offers.complete().len() > picks.len() {
                let start = start_bonus(self.backlog, at);
                let fresh = &offers.complete()[picks.len()..];
                picks.extend(fresh.iter().map(|&candidate| Pick {
                    entry,
                    candidate,
                    score: candidate.evidence + start,
                }));
                if let Some(pick) = sure_pick(picks, offers.incomplete(), self.detector) {
                    return Verdict::Frame(pick);
                }
            }
        }
        match (picks.is_empty(), offers.incomplete()) {
            (true, potential) => potential.map_or(Verdict::No, Verdict::Wait),
            (false, potential) => self.weigh(at, potential),
        }
    }

    /// Chooses among readings of which none is sure, by what follows each.
    fn weigh(&mut self, at: usize, potential: Option<Bits>) -> Verdict {
        let otherwise = potential.map_or(Verdict::No, Verdict::Wait);
        let is_awaited = self.future == Future::Awaited;
        let mut best: Option<(Pick, Bits, Bits)> = None;
        for index in 0..self.scratch.picks.len() {
            let mut pick = self.scratch.picks[index];
            let Candidate { len, evidence, .. } = pick.candidate;
            let standing = self.detector.probed()[pick.entry].standing;
            let is_hopeless = pick.score + most_support(standing) < standing.threshold();
            if is_hopeless
                || pick.candidate.len == 0
                || (standing == Standing::Unseen && evidence < LEAST_TO_INTRODUCE)
            {
                continue;
            }
            let Some(support) = self.support(pick.entry, at + len) else {
                return Verdict::Wait(potential.unwrap_or(0).max(evidence));
            };
            pick.score += support;
            let margin = pick.score - standing.threshold();
            if margin >= 0 && best.is_none_or(|(_, best_margin, _)| margin > best_margin) {
                best = Some((pick, margin, support));
            }
        }
        let Some((pick, _, support)) = best else { return otherwise };
        let most = most_support(self.detector.probed()[pick.entry].standing);
        let may_be_beaten = potential
            .is_some_and(|potential| support == 0 || potential + most >= pick.candidate.evidence + support);
        if is_awaited && may_be_beaten {
            return otherwise;
        }
        match self.has_stronger_rival(at, pick, support) {
            None => Verdict::Wait(pick.candidate.evidence),
            Some(true) => otherwise,
            Some(false) => Verdict::Frame(pick),
        }
    }

    /// The evidence that a frame ends at `end`, from what comes next. `None` if that has yet to come.
    pub fn support(&mut self, entry: usize, end: usize) -> Option<Bits> {
        let direct = self.chain(entry, end);
        if direct.is_some_and(|direct| direct > AT_BOUNDARY) {
            return direct;
        }
        let mut best = direct;
        for start in end + 1..=(end + MOST_STRAYS).min(self.backlog.end()) {
            match self.chain(entry, start).map(|chain| chain - self.stray_penalty) {
                Some(chain) if chain > AT_BOUNDARY => return Some(chain),
                chain => best = best.zip(chain).map(|(best, chain)| best.max(chain)),
            }
        }
        best
    }

    /// The evidence of the unbroken run of frames from `start` on.
    fn chain(&mut self, entry: usize, start: usize) -> Option<Bits> {
        let standing = self.detector.probed()[entry].standing;
        let (most, is_unseen) = (most_support(standing), standing == Standing::Unseen);
        let mut total =
            if self.backlog.follows_silence(start) && start < self.backlog.end() { AT_BOUNDARY } else { 0 };
        let mut at = start;
        for _ in 0..MOST_FOLLOWERS {
            if at == self.backlog.end() {
                total += match self.future {
                    Future::Awaited => return None,
                    Future::Ignored if self.backlog.is_quiet => AT_BOUNDARY,
                    Future::Ignored => 0,
                    Future::Nothing => AT_EDGE,
                };
                break;
            }
            // Damage in a frame of the protocol in use is followed by good frames too, and proves no other.
            match self.strongest_of(entry, at, &[], !is_unseen) {
                (Some(next), potential)
                    if next.evidence >= CREDIBLE || potential.is_none() || self.future != Future::Awaited =>
                {
                    // Data in a damaged frame can hold a few weak frames in a row.
                    total +=
                        next.evidence.max(0) / if next.evidence >= CREDIBLE || is_unseen { 1 } else { 2 };
                    at += next.len;
                }
                (_, Some(_)) if self.future == Future::Awaited => return None,
                (_, Some(CREDIBLE..)) => {
                    total += AFTER_STRAYS;
                    break;
                }
                _ => break,
            }
            if total >= most {
                break;
            }
        }
        Some(total.min(most))
    }

    /// The best reading at `at` by the protocol `entry` or one in use, and the potential of unfinished ones.
    pub fn strongest(
        &mut self,
        entry: usize,
        at: usize,
        skipped: &[u8],
    ) -> (Option<Candidate>, Option<Bits>) {
        self.strongest_of(entry, at, skipped, true)
    }

    fn strongest_of(
        &mut self,
        entry: usize,
        at: usize,
        skipped: &[u8],
        or_in_use: bool,
    ) -> (Option<Candidate>, Option<Bits>) {
        let mut window = self.backlog.window(at..self.backlog.end());
        window.skipped = skipped;
        let offers = &mut self.scratch.offers;
        offers.clear();
        for (index, protocol) in self.detector.probed().iter().enumerate() {
            if index == entry || (or_in_use && protocol.standing < Standing::Unseen) {
                protocol.conversation.probe(&window, offers);
            }
        }
        (offers.complete().iter().copied().max_by_key(|candidate| candidate.evidence), offers.incomplete())
    }

    /// Whether a better frame starts inside this one, which then matches only by chance.
    /// `None` if that frame has yet to be finished.
    fn has_stronger_rival(&mut self, at: usize, pick: Pick, support: Bits) -> Option<bool> {
        let backlog = self.backlog;
        let (end, own) = (at + pick.candidate.len, pick.candidate.evidence);
        let is_doubtful = self.future == Future::Awaited && (support <= AT_BOUNDARY || own < CREDIBLE);
        for inside in at + 1..end {
            let (rival, potential) = self.strongest(pick.entry, inside, backlog.slice(at..inside));
            if let Some(rival) = rival.filter(|rival| rival.evidence >= own) {
                let support = self.support(pick.entry, inside + rival.len).or((!is_doubtful).then_some(0))?;
                // Data inside a frame is no rival unless something speaks for its end.
                if (support > 0 || inside + rival.len > end) && rival.evidence + support > pick.score {
                    return Some(true);
                }
            } else if is_doubtful
                && potential
                    .is_some_and(|potential| potential == 0 || potential >= own.max(LEAST_TO_INTRODUCE))
            {
                return None;
            }
        }
        Some(false)
    }
}

/// The most that later frames can say for one. A new protocol has more to prove, and gets more room.
fn most_support(standing: Standing) -> Bits {
    if standing == Standing::Unseen { FULL_SUPPORT + 10 } else { FULL_SUPPORT }
}

fn start_bonus(backlog: &Backlog, at: usize) -> Bits {
    match at - backlog.head() {
        _ if at == 0 => AT_EDGE,
        0 => AT_BOUNDARY,
        _ if backlog.follows_silence(at) => AT_BOUNDARY,
        1..=MOST_STRAYS => AFTER_STRAYS,
        _ if at < FIRST_FRAME_WITHIN => AFTER_STRAYS,
        _ => 0,
    }
}

#[inline]
fn sure_pick(picks: &[Pick], potential: Option<Bits>, detector: &Detector) -> Option<Pick> {
    let (index, best) = picks.iter().enumerate().max_by_key(|(_, pick)| pick.score)?;
    let is_sure = best.score >= SURE.max(detector.probed()[best.entry].standing.threshold() + 4)
        && best.candidate.len > 0
        && potential.is_none_or(|potential| potential < best.candidate.evidence)
        && picks
            .iter()
            .enumerate()
            .all(|(other, pick)| other == index || pick.score + CLEAR_LEAD <= best.score);
    is_sure.then_some(*best)
}
