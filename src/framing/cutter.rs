//! Moves through a channel's bytes, record by record, and decides how long to wait for more.

use std::time::Duration;

use bustap_dissectors::{Bits, Candidate, Info, Status, Window};

use super::detector::Standing;
use super::judge::{CREDIBLE, FULL_SUPPORT, Future, Judge, MOST_STRAYS, Pick, Scratch, Verdict};
use super::{Backlog, Cut, Detector, salvage};
use crate::stream::Time;

/// Unexplained bytes are given up once there are this many.
const MOST_UNEXPLAINED: usize = 8192;
/// No frame is longer, whatever a plug-in says.
const LONGEST_FRAME: usize = 65_536;
/// On a busy line, a good frame is held up by an unfinished one before it for about this long.
const OVERDUE: Duration = Duration::from_millis(25);
/// A bus counts as leaving stray bytes for this many frames after the last one.
const STRAY_MEMORY: u32 = 1000;

/// How soon the bytes at hand must be turned into records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// More is on its way.
    Open,
    /// The line has paused: show what is complete, but let an unfinished frame be finished.
    Quiet,
    /// A pipe has paused for long: also show what fits no protocol.
    Stale,
    /// Nothing more belongs to these bytes.
    Ended,
}

enum Found {
    Frame(usize, Pick),
    /// Nothing up to `scanned`, where something of this potential may begin.
    Blocked(Option<Bits>),
}

#[derive(Default)]
pub struct Cutter {
    /// No good frame starts between the head and here.
    scanned: usize,
    /// The bytes up to here are to be salvaged now.
    condemned: usize,
    follows_damaged_frame: bool,
    stray_memory: u32,
    next_rescue: Time,
    scratch: Scratch,
}

impl Cutter {
    /// The next record, if it can be told yet. The caller must take it from the backlog.
    pub fn next(&mut self, backlog: &Backlog, detector: &mut Detector, urgency: Urgency) -> Option<Cut> {
        let head = backlog.head();
        while head < backlog.end() {
            if head < self.condemned {
                let cut = self
                    .second_look(backlog, detector)
                    .unwrap_or_else(|| salvage::next(backlog, detector, self.condemned));
                self.follows_damaged_frame =
                    matches!(cut, Cut::Frame(..)) || (self.follows_damaged_frame && cut.len() <= MOST_STRAYS);
                return Some(self.count(cut, detector));
            }
            self.follows_damaged_frame = false;
            self.scanned = self.scanned.max(head);
            let (at, pick) = match self.search(backlog, detector, urgency) {
                Found::Frame(at, pick) => (at, pick),
                Found::Blocked(potential) => return self.give_up(backlog, detector, urgency, potential),
            };
            if at == head {
                return Some(Cut::Frame(0, self.accept(pick, detector)));
            }
            if detector.probed()[pick.entry].standing == Standing::Unseen && !detector.is_falling_back {
                // The bytes before it deserve a second look, now that their protocol is known.
                detector.promote(pick.entry, pick.score);
                self.scanned = head;
            } else {
                self.condemned = self.end_of_damage(backlog, detector, urgency, at, pick)?;
            }
        }
        None
    }

    /// The frame that `next` would give for the window of a lone read, if that is all of it and beyond doubt.
    #[inline]
    pub fn whole(&mut self, window: &Window, detector: &mut Detector) -> Option<Candidate> {
        let pick = self.scratch.sure_whole(window, detector)?;
        self.follows_damaged_frame = false;
        Some(self.accept(pick, detector))
    }

    #[inline]
    fn accept(&mut self, pick: Pick, detector: &mut Detector) -> Candidate {
        detector.promote(pick.entry, pick.score);
        self.stray_memory = self.stray_memory.saturating_sub(1);
        pick.candidate
    }

    /// A reply may be recognised only once its damaged request has been tracked.
    fn second_look(&mut self, backlog: &Backlog, detector: &Detector) -> Option<Cut> {
        if !self.follows_damaged_frame || !detector.is_locked() {
            return None;
        }
        let room = self.condemned - backlog.head();
        match self.judge(backlog, detector, Future::Ignored).verdict(backlog.head()) {
            Verdict::Frame(Pick { entry: 0, candidate, .. }) if candidate.len <= room => {
                Some(Cut::Frame(0, candidate))
            }
            _ => None,
        }
    }

    fn count(&mut self, cut: Cut, detector: &mut Detector) -> Cut {
        if let Cut::Noise(len) = cut {
            self.stray_memory = STRAY_MEMORY;
            detector.count_noise(len);
        }
        cut
    }

    fn judge<'a>(&'a mut self, backlog: &'a Backlog, detector: &'a Detector, future: Future) -> Judge<'a> {
        let stray_penalty = if self.stray_memory > 0 || !detector.has_seen_frames() { 3 } else { 10 };
        Judge { backlog, detector, scratch: &mut self.scratch, future, stray_penalty }
    }

    /// Looks for the next good frame.
    #[inline]
    fn search(&mut self, backlog: &Backlog, detector: &Detector, urgency: Urgency) -> Found {
        let future = if urgency == Urgency::Ended { Future::Nothing } else { Future::Awaited };
        let limit = backlog.end().min(backlog.head() + MOST_UNEXPLAINED);
        while self.scanned < limit {
            let at = self.scanned;
            match self.judge(backlog, detector, future).verdict(at) {
                Verdict::Frame(pick) => return Found::Frame(at, pick),
                Verdict::Wait(potential) if future == Future::Awaited => {
                    // Unknown traffic must not be held up for every faint hope.
                    let is_worth_it =
                        !detector.is_falling_back || potential >= CREDIBLE || backlog.end() - at < 16;
                    if is_worth_it && backlog.end() - at <= LONGEST_FRAME {
                        let rescued = self.rescue(backlog, detector, urgency, potential);
                        return rescued.unwrap_or(Found::Blocked(Some(potential)));
                    }
                }
                _ => {}
            }
            self.scanned += 1;
        }
        Found::Blocked(None)
    }

    /// Finds a good frame that has waited long enough at or behind something unfinished.
    fn rescue(
        &mut self,
        backlog: &Backlog,
        detector: &Detector,
        urgency: Urgency,
        potential: Bits,
    ) -> Option<Found> {
        let blocked = self.scanned;
        let is_quiet = urgency >= Urgency::Quiet;
        if !is_quiet {
            let now = backlog
                .last_time()
                .filter(|&now| now >= self.next_rescue && backlog.age(blocked) >= OVERDUE)?;
            self.next_rescue = now + OVERDUE / 2;
        }
        // The bytes of one frame come back to back, however long it is.
        let may_look_inside = is_quiet || potential < CREDIBLE || backlog.idle_after(blocked) >= OVERDUE;
        let limit = if may_look_inside { backlog.end() } else { blocked + 1 };
        let mut judge = self.judge(backlog, detector, Future::Ignored);
        let (mut obstacle, mut first) = (potential, None);
        for at in blocked..limit {
            match judge.verdict(at) {
                Verdict::Frame(pick) if !is_quiet && backlog.age(at + pick.candidate.len - 1) < OVERDUE => {
                    return None;
                }
                Verdict::Frame(pick) if at == blocked => {
                    // A short reading must not cut into a likelier long one that the adapter has yet to finish.
                    let end = at + pick.candidate.len;
                    let needed = if backlog.end() - end <= MOST_STRAYS { 1 } else { FULL_SUPPORT };
                    if pick.candidate.evidence >= potential
                        || (is_quiet && judge.support(pick.entry, end) >= Some(needed))
                    {
                        return Some(Found::Frame(at, pick));
                    }
                    first = Some(Found::Frame(at, pick));
                }
                // Once the obstacle has proved false, so has what it said against the frames before this one.
                Verdict::Frame(pick) if obstacle < CREDIBLE || is_real_traffic(&mut judge, at, pick) => {
                    return first.or(Some(Found::Frame(at, pick)));
                }
                Verdict::Frame(pick) => first = first.or(Some(Found::Frame(at, pick))),
                Verdict::Wait(potential) => obstacle = obstacle.max(potential),
                Verdict::No => {}
            }
        }
        None
    }

    /// Where the unexplained bytes before the frame at `at` end. That is beyond the frame if it is
    /// only data inside a damaged one. `None` if it takes more bytes to tell.
    fn end_of_damage(
        &mut self,
        backlog: &Backlog,
        detector: &Detector,
        urgency: Urgency,
        at: usize,
        pick: Pick,
    ) -> Option<usize> {
        let (head, end) = (backlog.head(), at + pick.candidate.len);
        if at - head <= MOST_STRAYS {
            return Some(at);
        }
        let future = if urgency == Urgency::Open { Future::Awaited } else { Future::Nothing };
        let conversation = &detector.probed()[0].conversation;
        let outer_end = (head..=head + MOST_STRAYS).find_map(|start| {
            let outer = conversation.salvage(&backlog.window(start..backlog.end()))?;
            let is_around =
                outer.status == Status::BadCheck && outer.evidence >= 12 && start + outer.len > end;
            is_around.then_some(start + outer.len)
        });
        let Some(outer_end) = outer_end.filter(|_| detector.is_locked()) else { return Some(at) };
        let mut judge = self.judge(backlog, detector, future);
        let is_inside = judge.support(pick.entry, end)? < 8 && judge.support(0, outer_end)? >= 12;
        Some(if is_inside { outer_end } else { at })
    }

    /// With no good frame in sight: a record of the bytes that cannot or need not wait any longer.
    fn give_up(
        &mut self,
        backlog: &Backlog,
        detector: &mut Detector,
        urgency: Urgency,
        potential: Option<Bits>,
    ) -> Option<Cut> {
        let (head, end) = (backlog.head(), backlog.end());
        if urgency == Urgency::Ended && self.scanned == end {
            salvage::guess_protocol(backlog, detector);
            detector.is_falling_back = !detector.is_locked();
            self.condemned = end;
            return Some(self.count(salvage::next(backlog, detector, end), detector));
        }
        let is_full = self.scanned - head >= MOST_UNEXPLAINED;
        let is_old = urgency == Urgency::Stale || backlog.age(head) >= Info::PATIENCE;
        if !detector.is_locked() && (is_full || is_old) {
            detector.is_falling_back = true;
        }
        let is_quiet = urgency >= Urgency::Quiet;
        let is_settled = detector.is_falling_back || (detector.is_locked() && is_quiet);
        if !(is_settled || is_full || is_old) {
            return None;
        }
        let cut = salvage::next(backlog, detector, end);
        let is_whole = matches!(cut, Cut::Frame(_, Candidate { status: Status::Ok | Status::BadCheck, .. }));
        let is_clear = match potential {
            _ if head + cut.len() < self.scanned => true,
            None => is_quiet && (is_whole || matches!(cut, Cut::Noise(_)) || urgency == Urgency::Stale),
            // What may begin inside a whole frame that ends with the burst is not worth a wait.
            Some(_) if detector.is_locked() => {
                is_quiet && is_whole && self.scanned > head && head + cut.len() == end
            }
            Some(potential) => is_quiet && is_whole && potential < CREDIBLE,
        };
        match (is_clear, is_full) {
            (true, _) => Some(self.count(cut, detector)),
            (false, true) => Some(self.count(salvage::next(backlog, detector, self.scanned), detector)),
            (false, false) => None,
        }
    }
}

/// Whether the frame at `at` and those after it are traffic, not data inside an unfinished frame.
fn is_real_traffic(judge: &mut Judge, at: usize, pick: Pick) -> bool {
    let backlog = judge.backlog;
    let (mut end, mut frames, mut evidence) = (at + pick.candidate.len, 1, pick.candidate.evidence);
    loop {
        let remaining = backlog.end() - end;
        let next = (0..remaining.min(MOST_STRAYS + 1))
            .find_map(|strays| Some((strays, judge.strongest(pick.entry, end + strays, &[]).0?)));
        if let Some((strays, next)) = next {
            (end, frames, evidence) = (end + strays + next.len.max(1), frames + 1, evidence + next.evidence);
            continue;
        }
        let is_last = remaining <= MOST_STRAYS;
        let goes_on = !is_last && judge.strongest(pick.entry, end, &[]).1 >= Some(CREDIBLE);
        return evidence >= CREDIBLE
            && match frames {
                1 => {
                    (is_last && backlog.is_quiet)
                        || (goes_on && backlog.follows_silence(at) && backlog.follows_silence(end))
                }
                _ => is_last || goes_on,
            };
    }
}
