//! Offers the frames of a plug-in to the framing engine, and pairs them.

use std::sync::Arc;

use super::placing::{Key, Placing, Placings};
use super::rules::Rules;
use crate::shape::Shape;
use crate::{
    Bits, Candidate, Conversation, Frame, Offers, Pairing, Pending, Place, Role, Stamp, Status, Turn, Window,
};

/// The user loaded the plug-in because its frames are expected, so even weak framing gets enough for
/// a few frames in a row to introduce it.
const UNCHECKED: Bits = 14;
const CHECKED: Bits = 20;
/// Just enough to introduce a protocol, and less than any clean reading of the same bytes.
const DOUBTFUL: Bits = 10;
const EXPECTED: Bits = 8;
/// Keeps the engine from looking for frames inside one that has begun.
const BEGUN: Bits = 22;

/// Has a lone character taken at once, before another protocol can wait for more of it.
const IN_STEP: Bits = 26;

/// Too little to introduce a protocol.
const FILLER: Bits = 9;
const LONGEST_FILLER: usize = 256;

const MOST_PIPELINED: usize = 256;

#[derive(PartialEq)]
struct Request {
    bytes: Vec<u8>,
    placing: Arc<Placing>,
}

pub struct Bus {
    rules: Arc<Rules>,
    placings: Placings,
    pairing: Pairing<Request>,
    /// The request whose responses may go on.
    answered: Option<Pending<Request>>,
    /// The last record was a good frame.
    is_in_step: bool,
}

/// Whether a frame can answer a request. A field that either lacks does not count, but it takes one to be late.
fn fits(Placing { keys, .. }: &Placing, pending: &Pending<Request>) -> bool {
    let mut pairs = pending.request.placing.keys.iter().zip(keys);
    pairs.all(|(asked, got)| asked.is_none() || got.is_none() || asked == got)
        && (!pending.is_given_up || keys.iter().any(Option::is_some))
}

impl Bus {
    pub fn new(rules: Arc<Rules>) -> Self {
        let is_pipelined = rules.file.conversation.as_ref().is_some_and(|rules| rules.pipelined);
        let pairing = if is_pipelined { Pairing::pipelined(MOST_PIPELINED) } else { Pairing::default() };
        Self { rules, placings: Placings::default(), pairing, answered: None, is_in_step: false }
    }

    #[inline]
    fn placing(&self, shape: &Shape, frame: &[u8], status: Status, role: Option<Role>) -> Arc<Placing> {
        let key = Key::of(&self.rules, shape, frame, role).filter(|_| status == Status::Ok);
        self.placings
            .get(key, || Placing::of(&self.rules, &self.rules.decode_head(shape, frame, status, role)))
    }

    /// The role of a frame, and whether it is the response that is due.
    fn role(&self, placing: &Placing, wire: &[u8], window: &Window) -> (Role, bool) {
        let rules = self.rules.file.conversation.as_ref();
        let request = self.pairing.find(|pending| fits(placing, pending));
        let request = request.filter(|pending| !pending.is_given_up).map(|pending| &pending.request);
        let by_turn = rules.map(|rules| {
            let answers = request.is_some_and(|request| rules.mirrored || request.bytes != wire);
            window.sender.unwrap_or(if answers { Role::Response } else { Role::Request })
        });
        let role = placing.role.or(by_turn).unwrap_or(Role::Other);
        (role, role == Role::Response && request.is_some())
    }

    fn probe_shape(&self, shape: &Shape, window: &Window, offers: &mut Offers) {
        // For a byte or two, this is quicker than a call that compares slices.
        if shape.start.iter().zip(window.bytes).any(|(marker, byte)| marker != byte) {
            return;
        }
        if window.bytes.len() < shape.start.len() {
            return offers.need_more(0);
        }
        let plain = shape.plain(window.bytes);
        if !shape.allows_head(&plain.bytes) {
            return;
        }
        let full = shape.evidence().max(if shape.checksum.is_some() { CHECKED } else { UNCHECKED });
        let extents = shape.extents(&plain, window);
        if extents.is_open {
            let is_begun = !shape.start.is_empty() && extents.lens.is_empty();
            offers.need_more(if is_begun { full.max(BEGUN) } else { UNCHECKED });
        }
        let is_good =
            |&len: &usize| shape.misfit(&plain.bytes[..len]).is_none() && shape.is_sound(&plain, len);
        let Some(index) = extents.lens.iter().position(is_good) else { return };
        let frame = &plain.bytes[..extents.lens[index]];
        let wire = &window.bytes[..plain.wire_len(frame.len())];
        let placing = self.placing(shape, frame, Status::Ok, None);
        if shape.checksum.is_none() && (!placing.is_well_formed || shape.next_start(wire).is_some()) {
            return;
        }
        let (role, is_expected) = self.role(&placing, wire, window);
        // The stump of one frame and the whole of the next can pass a short checksum together.
        let hides_frame = shape
            .next_start(wire)
            .map(|at| shape.plain(&wire[at..]))
            .is_some_and(|inner| shape.is_sound(&inner, inner.bytes.len()));
        let evidence = match frame.len() {
            _ if !placing.is_well_formed || index > 0 || hides_frame => DOUBTFUL,
            // A lone control character counts only where a frame is due.
            1 if window.skipped.is_empty() && self.is_in_step => IN_STEP,
            1 if window.skipped.is_empty() => 8,
            1 => -4,
            _ => full + if is_expected { EXPECTED } else { 0 },
        };
        let status = if placing.is_well_formed { Status::Ok } else { Status::Malformed };
        offers.offer(Candidate::new(wire.len(), role, evidence).with_status(status));
    }

    /// The filler that follows a record, up to where a frame may begin.
    fn filler(&self, window: &Window) -> Option<Candidate> {
        let is_filler = |byte: &&u8| window.skipped.is_empty() && self.rules.file.filler.contains(byte);
        let run = window.bytes.iter().take(LONGEST_FILLER).take_while(is_filler).count();
        let mut offers = Offers::default();
        // Only the last few can be the head of a frame.
        let head = (run.saturating_sub(4)..run).find(|&len| {
            let rest = window.after(len).unwrap_or(*window);
            offers.clear();
            self.rules.shapes().for_each(|shape| self.probe_shape(shape, &rest, &mut offers));
            !offers.complete().is_empty() || (len > 0 && offers.incomplete().is_some())
        });
        let len = Some(head.unwrap_or(run)).filter(|&len| len > 0)?;
        Some(Candidate::new(len, Role::Other, FILLER).with_status(Status::Noise))
    }

    fn salvage_shape(&self, shape: &Shape, window: &Window) -> Option<Candidate> {
        if !window.bytes.starts_with(&shape.start) || shape.max() == 1 {
            return None;
        }
        let plain = shape.plain(window.bytes);
        let whole = shape.extents(&plain, window).lens.first().map(|&len| plain.wire_len(len));
        let whole =
            whole.filter(|&len| shape.next_start(&window.bytes[..len]).is_none() || shape.checksum.is_some());
        let burst = &window.bytes[..window.burst(plain.wire_len(plain.bytes.len()))];
        let wire = &window.bytes[..whole.or(shape.next_start(burst)).unwrap_or(burst.len())];
        let plain = shape.plain(wire);
        let frame = &*plain.bytes;
        let status = match whole {
            None => Status::Truncated,
            Some(_) if shape.has_end(frame) && !shape.is_sound(&plain, frame.len()) => Status::BadCheck,
            Some(_) => Status::Malformed,
        };
        let placing = self.placing(shape, frame, status, None);
        let signs =
            [!shape.start.is_empty(), whole.is_some() && !shape.end.is_empty() && shape.has_end(frame)];
        let evidence = match signs.into_iter().filter(|&sign| sign).count() {
            _ if wire.len() < 3 => return None,
            0 if placing.has_fields => 6,
            0 => return None,
            // Too little to take another protocol's frame for a damaged one.
            _ if !shape.allows_head(frame) || (whole.is_some() && shape.misfit(frame).is_some()) => 7,
            1 if placing.has_fields && whole.is_some() => 14,
            1 => 8,
            _ => 16,
        };
        // Whatever the damage hit, a frame after a request is most likely its response.
        let role = match (placing.role, self.pairing.awaited()) {
            (None, Some(_)) => window.sender.unwrap_or(Role::Response),
            _ => self.role(&placing, wire, window).0,
        };
        Some(Candidate::new(wire.len(), role, evidence).with_status(status))
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        if !self.rules.can_begin_with(window.bytes[0]) {
            return;
        }
        let before = offers.complete().len();
        self.rules.shapes().for_each(|shape| self.probe_shape(shape, window, offers));
        if offers.complete().len() == before {
            self.filler(window).into_iter().for_each(|filler| offers.offer(filler));
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let candidates = self.rules.shapes().filter_map(|shape| self.salvage_shape(shape, window));
        candidates.chain(self.filler(window)).rev().max_by_key(|candidate| candidate.evidence)
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        if frame.status == Status::Noise {
            return Place::new(Turn::Padding, None);
        }
        self.is_in_step = frame.is_ok();
        if self.rules.file.conversation.is_none() {
            return Place::default();
        }
        let shape = self.rules.shape_of(frame.bytes);
        let placing = self.placing(shape, &shape.plain(frame.bytes).bytes, frame.status, Some(frame.role));
        // A damaged address must not make up a station.
        let station = placing.station.filter(|_| frame.is_ok());
        match frame.role {
            Role::Request => {
                self.answered = None;
                if placing.wants_reply {
                    let placing = if frame.is_ok() { placing } else { Arc::default() };
                    return self.pairing.ask(Request { bytes: frame.bytes.into(), placing }, station, stamp);
                }
                self.pairing.move_on();
                Place::new(Turn::Aside, station)
            }
            Role::Response => {
                let fits = |pending: &Pending<_>| {
                    if frame.is_ok() { fits(&placing, pending) } else { !pending.is_given_up }
                };
                let reply = |pending: &Pending<Request>| {
                    pending.reply(station).with_memo(pending.request.placing.memo)
                };
                if let Some(pending) = self.pairing.take(fits) {
                    return reply(self.answered.insert(pending));
                }
                match self.answered.as_ref().filter(|&answered| placing.is_one_of_several && fits(answered)) {
                    Some(answered) => Place { turn: Turn::Sequel, ..reply(answered) },
                    None => Place::new(Turn::Unasked, station),
                }
            }
            Role::Other => Place::new(Turn::Aside, station),
        }
    }

    fn interrupted(&mut self) {
        self.is_in_step = false;
        self.pairing.interrupt();
    }
}
