//! Tells apart the protocols that share a frame format. Any of them may cut a frame; its content says whose it is.

use bustap_dissectors::{Candidate, Fit, Frame, Offers, Role, Stamp, Status, Window};

use super::Detector;
use super::detector::{Entry, Standing};

/// Which member of a family a link is using.
#[derive(Default)]
pub struct Family {
    /// Its id, and the best that a frame has said for it.
    chosen: Option<(&'static str, Fit)>,
}

/// The protocols that use a family's format, each with its index. The family's own is not one.
fn members(detector: &Detector) -> impl Iterator<Item = (usize, &Entry)> {
    let is_member =
        |entry: &Entry| entry.protocol.info().family.is_some_and(|id| id != entry.protocol.info().id);
    detector.probed().iter().enumerate().filter(move |(_, entry)| is_member(entry))
}

/// The role that this protocol gives to a frame which another has cut.
fn role_in(entry: &Entry, window: &Window, status: Status) -> Option<Role> {
    let mut offers = Offers::default();
    match status {
        Status::Ok => entry.conversation.probe(window, &mut offers),
        _ => offers.offer(entry.conversation.salvage(window)?),
    }
    offers.complete().iter().find(|offer| offer.len == window.bytes.len()).map(|offer| offer.role)
}

impl Family {
    /// Whether the frames of the protocol at `index` may be another's.
    #[inline]
    pub fn concerns(detector: &Detector, index: usize) -> bool {
        let entry = detector.probed().get(index);
        entry
            .is_some_and(|entry| entry.protocol.info().family.is_some() && entry.standing != Standing::Forced)
    }

    pub fn is_decided(&self) -> bool {
        self.chosen.is_some()
    }

    /// Learns from a good frame.
    pub fn see(&mut self, detector: &mut Detector, window: &Window) {
        let fit = |entry: &Entry| entry.conversation.fit(window.bytes);
        let held =
            self.chosen.and_then(|(id, best)| Some((fit(&detector.probed()[detector.index_of(id)?]), best)));
        let needed = match held {
            Some((Fit::Possible | Fit::Likely, Fit::Proven)) => return,
            Some((Fit::Proven, _)) => return self.chosen = self.chosen.map(|(id, _)| (id, Fit::Proven)),
            Some((Fit::No, Fit::Likely)) => Fit::Likely,
            _ => Fit::Proven,
        };
        let best = members(detector).map(|(index, entry)| (index, fit(entry))).max_by_key(|(_, fit)| *fit);
        match best.filter(|(_, fit)| *fit >= needed) {
            Some((index, fit)) => self.choose(detector, index, fit),
            None if self.chosen.is_none() => Self::rehearse(detector, window),
            None => {}
        }
    }

    /// Lets every member follow an undecided conversation, since a bare acknowledge is only found where one is due.
    fn rehearse(detector: &mut Detector, window: &Window) {
        let roles =
            members(detector).filter_map(|(index, entry)| Some((index, role_in(entry, window, Status::Ok)?)));
        for (index, role) in roles.collect::<Vec<_>>() {
            let frame = Frame::new(window.bytes, Status::Ok, role);
            detector.entry_mut(index).conversation.track(&frame, window, Stamp::default());
        }
    }

    /// No proof has come: takes the member that these frames speak for most, if there is one.
    pub fn settle(&mut self, detector: &mut Detector, frames: &[&[u8]]) {
        let score = |entry: &Entry| -> i32 {
            let vote = |frame: &&[u8]| match entry.conversation.fit(frame) {
                Fit::No => -2,
                Fit::Possible => 0,
                Fit::Likely | Fit::Proven => 1,
            };
            frames.iter().map(vote).sum()
        };
        let mut scores: Vec<_> = members(detector).map(|(index, entry)| (score(entry), index)).collect();
        scores.sort_unstable();
        if let Some((best @ 1.., index)) = scores.pop()
            && scores.last().is_none_or(|(second, _)| *second < best)
        {
            self.choose(detector, index, Fit::Likely);
        }
    }

    fn choose(&mut self, detector: &mut Detector, index: usize, fit: Fit) {
        detector.announce(index, fit == Fit::Proven);
        let entry = detector.entry_mut(index);
        entry.conversation = entry.protocol.conversation();
        self.chosen = Some((entry.protocol.info().id, fit));
    }

    /// The index of the protocol that shows a frame which the one with `id` has cut, and its reading there.
    pub fn assign(
        &self,
        detector: &mut Detector,
        id: &str,
        window: &Window,
        cut: Candidate,
    ) -> Option<(usize, Candidate)> {
        let own = detector.index_of(id).filter(|&own| Self::concerns(detector, own))?;
        let fits = |index: &usize| {
            cut.status != Status::Ok || detector.probed()[*index].conversation.fit(window.bytes) != Fit::No
        };
        let member = self.chosen.and_then(|(id, _)| detector.index_of(id)).filter(fits);
        let index = member.or_else(|| detector.index_of(detector.probed()[own].protocol.info().family?))?;
        if member == Some(0) && own == 0 {
            return Some((0, cut));
        }
        let mut cut = cut;
        cut.role = role_in(&detector.probed()[index], window, cut.status).unwrap_or(Role::Other);
        if member.is_none() {
            return Some((index, cut));
        }
        detector.make_current(index);
        Some((0, cut))
    }
}
