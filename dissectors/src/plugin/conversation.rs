//! Offers the frames of a plug-in to the framing engine, and pairs them.

use std::sync::Arc;

use super::decode::Decoded;
use super::file;
use super::rules::{Rules, content, memo_of};
use crate::shape::Shape;
use crate::{
    Bits, Candidate, Conversation, Frame, Memo, Offers, Pairing, Pending, Place, Role, Stamp, Status, Turn,
    Value, Window,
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
    /// The station and the fields to match.
    keys: Vec<Option<Value>>,
    memo: Memo,
}

pub struct Bus {
    rules: Arc<Rules>,
    pairing: Pairing<Request>,
    /// The request whose responses may go on.
    answered: Option<Pending<Request>>,
    /// The last record was a good frame.
    is_in_step: bool,
}

fn keys(rules: &file::Pairing, decoded: &Decoded) -> Vec<Option<Value>> {
    let names = rules.station.iter().chain(&rules.matched);
    names.map(|name| decoded.get(name.get_ref()).map(|item| item.value.clone())).collect()
}

/// Whether a frame can answer a request. A field that either lacks does not count, but it takes one to be late.
fn fits(rules: &file::Pairing, decoded: &Decoded) -> impl Fn(&Pending<Request>) -> bool {
    let keys = keys(rules, decoded);
    move |pending| {
        let mut pairs = pending.request.keys.iter().zip(&keys);
        pairs.all(|(asked, got)| asked.is_none() || got.is_none() || asked == got)
            && (!pending.is_given_up || keys.iter().any(Option::is_some))
    }
}

impl Bus {
    pub fn new(rules: Arc<Rules>) -> Self {
        let is_pipelined = rules.file.conversation.as_ref().is_some_and(|rules| rules.pipelined);
        let pairing = if is_pipelined { Pairing::pipelined(MOST_PIPELINED) } else { Pairing::default() };
        Self { rules, pairing, answered: None, is_in_step: false }
    }

    fn decode<'a>(&'a self, shape: &'a Shape, frame: &[u8], status: Status) -> Decoded<'a> {
        let content = content(shape, frame.len(), status);
        Decoded::new(&self.rules.file, self.rules.placing_messages(), shape, frame, content, [])
    }

    /// The role of a frame, and whether it is the response that is due.
    fn role(&self, decoded: &Decoded, wire: &[u8], window: &Window) -> (Role, bool) {
        let rules = self.rules.file.conversation.as_ref();
        let request = rules.and_then(|rules| self.pairing.find(fits(rules, decoded)));
        let request = request.filter(|pending| !pending.is_given_up).map(|pending| &pending.request);
        let by_turn = rules.map(|rules| {
            let answers = request.is_some_and(|request| rules.mirrored || request.bytes != wire);
            window.sender.unwrap_or(if answers { Role::Response } else { Role::Request })
        });
        let role = decoded.role().or(by_turn).unwrap_or(Role::Other);
        (role, role == Role::Response && request.is_some())
    }

    fn probe_shape(&self, shape: &Shape, window: &Window, offers: &mut Offers) {
        if !window.bytes.starts_with(&shape.start) {
            if shape.start.starts_with(window.bytes) {
                offers.need_more(0);
            }
            return;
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
        let decoded = self.decode(shape, frame, Status::Ok);
        if shape.checksum.is_none() && (!decoded.is_well_formed || shape.next_start(wire).is_some()) {
            return;
        }
        let (role, is_expected) = self.role(&decoded, wire, window);
        // The stump of one frame and the whole of the next can pass a short checksum together.
        let hides_frame = shape
            .next_start(wire)
            .map(|at| shape.plain(&wire[at..]))
            .is_some_and(|inner| shape.is_sound(&inner, inner.bytes.len()));
        let evidence = match frame.len() {
            _ if !decoded.is_well_formed || index > 0 || hides_frame => DOUBTFUL,
            // A lone control character counts only where a frame is due.
            1 if window.skipped.is_empty() && self.is_in_step => IN_STEP,
            1 if window.skipped.is_empty() => 8,
            1 => -4,
            _ => full + if is_expected { EXPECTED } else { 0 },
        };
        let status = if decoded.is_well_formed { Status::Ok } else { Status::Malformed };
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
        let decoded = self.decode(shape, frame, status);
        let has_fields = decoded.is_well_formed && decoded.items.iter().any(|item| item.field.is_some());
        let signs =
            [!shape.start.is_empty(), whole.is_some() && !shape.end.is_empty() && shape.has_end(frame)];
        let evidence = match signs.into_iter().filter(|&sign| sign).count() {
            _ if wire.len() < 3 => return None,
            0 if has_fields => 6,
            0 => return None,
            // Too little to take another protocol's frame for a damaged one.
            _ if !shape.allows_head(frame) || (whole.is_some() && shape.misfit(frame).is_some()) => 7,
            1 if has_fields && whole.is_some() => 14,
            1 => 8,
            _ => 16,
        };
        // Whatever the damage hit, a frame after a request is most likely its response.
        let role = match (decoded.role(), self.pairing.awaited()) {
            (None, Some(_)) => window.sender.unwrap_or(Role::Response),
            _ => self.role(&decoded, wire, window).0,
        };
        Some(Candidate::new(wire.len(), role, evidence).with_status(status))
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        if !self.rules.can_begin_with(window.bytes[0]) {
            return;
        }
        self.rules.shapes().for_each(|shape| self.probe_shape(shape, window, offers));
        self.filler(window).into_iter().for_each(|filler| offers.offer(filler));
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
        let rules = &*self.rules;
        let Some(pairing) = &rules.file.conversation else { return Place::default() };
        let (_, decoded) = rules.decode(frame, rules.placing_messages());
        let station = pairing.station.as_ref().and_then(|name| decoded.number(name.get_ref()));
        // A damaged address must not make up a station.
        let station = station.filter(|_| frame.is_ok());
        match frame.role {
            Role::Request => {
                self.answered = None;
                let memo = memo_of(pairing.remember.iter().map(|name| decoded.number(name.get_ref())));
                let (keys, memo) =
                    if frame.is_ok() { (keys(pairing, &decoded), memo) } else { Default::default() };
                let wants_reply = decoded.messages.iter().all(|message| message.reply != Some(false));
                let request = Request { bytes: frame.bytes.into(), keys, memo };
                if wants_reply {
                    return self.pairing.ask(request, station, stamp);
                }
                self.pairing.move_on();
                Place::new(Turn::Aside, station)
            }
            Role::Response => {
                let fits = fits(pairing, &decoded);
                let fits =
                    |pending: &Pending<_>| if frame.is_ok() { fits(pending) } else { !pending.is_given_up };
                let reply =
                    |pending: &Pending<Request>| pending.reply(station).with_memo(pending.request.memo);
                if let Some(pending) = self.pairing.take(fits) {
                    return reply(self.answered.insert(pending));
                }
                let is_one_of_several = decoded.messages.iter().any(|message| message.several);
                match self.answered.as_ref().filter(|&answered| is_one_of_several && fits(answered)) {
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
