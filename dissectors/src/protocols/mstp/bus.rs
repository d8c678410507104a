//! Finds and pairs MS/TP frames, and follows the token.

use super::link::{BROADCAST, HEADER, LONGEST_DATA, Link, PREAMBLE, kind};
use super::npdu::Outline;
use crate::{
    Bits, Candidate, Conversation, Frame, Memo, Offers, Pairing, Pending, Place, Role, Stamp, Status, Turn,
    Window,
};

const GOOD_FRAME: Bits = 36;
const PAD: u8 = 0xFF;
const MOST_POSTPONED: usize = 64;

struct Request {
    client: u8,
    invoke_id: Option<u8>,
}

pub struct Bus {
    pairing: Pairing<Request>,
    /// Requests whose answer comes when the server next holds the token.
    postponed: Pairing<Request>,
    /// The station that has just been given the token, and has yet to show that it has it.
    token_heir: Option<u8>,
    is_active: bool,
}

pub fn token_dropped_by(memo: &Memo) -> Option<u8> {
    (memo[0] != 0).then_some(memo[1])
}

fn outline_of(link: &Link) -> Option<Outline> {
    link.carries_bacnet().then(|| Outline::of(&link.payload().bytes)).flatten()
}

fn role_of(link: &Link) -> Role {
    use kind::*;
    match link.kind {
        POLL_FOR_MASTER | TEST_REQUEST => Role::Request,
        REPLY_TO_POLL | TEST_RESPONSE | POSTPONED => Role::Response,
        _ if outline_of(link).is_some_and(|outline| outline.is_reply()) => Role::Response,
        EXPECTS_REPLY | EXTENDED_EXPECTS_REPLY => Role::Request,
        _ => Role::Other,
    }
}

fn is_good(check: Option<(u32, u32)>) -> bool {
    check.is_none_or(|(received, computed)| received == computed)
}

fn is_between(link: &Link, pending: &Pending<Request>) -> bool {
    (pending.request.client, pending.station) == (link.destination, Some(link.source.into()))
}

impl Bus {
    pub fn new() -> Self {
        let (pairing, postponed) = (Pairing::keeping(1), Pairing::keeping(MOST_POSTPONED));
        Self { pairing, postponed, token_heir: None, is_active: false }
    }

    fn track_reply(&mut self, link: &Link, is_sound: bool) -> Place {
        if let Some(pending) = self.pairing.take(|_| true).filter(|it| !is_sound || is_between(link, it)) {
            let place = pending.reply(None);
            if link.kind == kind::POSTPONED {
                self.postponed.move_on();
                self.postponed.add(pending.request, pending.station, pending.stamp);
            }
            return place;
        }
        let (station, outline) = (Some(link.source.into()), outline_of(link));
        let invoke_id = outline.and_then(|outline| outline.invoke_id);
        match self.postponed.take(|it| is_between(link, it) && it.request.invoke_id == invoke_id) {
            Some(pending) => Place::new(Turn::Sequel, station).answering(pending.stamp),
            None if outline.is_some_and(|outline| outline.is_segment) => Place::new(Turn::Sequel, station),
            None => Place::new(Turn::Unasked, station.filter(|_| is_sound)),
        }
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        let bytes = window.bytes;
        if matches!(bytes, [PAD] | [PAD, 0x55, ..]) && self.is_active && window.skipped.is_empty() {
            offers.offer(Candidate::new(1, Role::Other, 26).with_status(Status::Noise));
            return if bytes.len() == 1 {
                offers.need_more(26)
            };
        }
        if !bytes.starts_with(&PREAMBLE[..bytes.len().min(2)]) {
            return;
        }
        match Link::at(bytes).filter(|_| bytes.len() >= HEADER) {
            None => offers.need_more(0),
            Some(link) if !is_good(link.header_check()) || link.length > LONGEST_DATA => {}
            Some(link) if !link.is_whole() => offers.need_more(GOOD_FRAME),
            Some(link) if is_good(link.data_check()) => {
                offers.offer(Candidate::new(link.claimed_len(), role_of(&link), GOOD_FRAME))
            }
            Some(_) => {}
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let has_preamble = window.bytes.starts_with(&PREAMBLE);
        let Some(link) = Link::at(window.bytes).filter(|_| window.bytes.len() >= HEADER) else {
            return has_preamble.then(|| window.damaged(HEADER, Role::Other, 14));
        };
        match (has_preamble, is_good(link.header_check()) && link.length <= LONGEST_DATA) {
            (true, true) => Some(window.damaged(link.claimed_len(), role_of(&link), 24)),
            // The length cannot be believed.
            (true, false) => {
                let next = window.bytes[2..].windows(2).take(LONGEST_DATA).position(|pair| pair == PREAMBLE);
                let len = window.burst(next.map_or(LONGEST_DATA, |next| next + 2));
                let status = if len < HEADER { Status::Truncated } else { Status::BadCheck };
                Some(Candidate::new(len, Role::Other, 14).with_status(status))
            }
            (false, true) if link.is_whole() && is_good(link.data_check()) => {
                Some(Candidate::new(link.claimed_len(), role_of(&link), 10).with_status(Status::Malformed))
            }
            (false, _) => None,
        }
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        if frame.status == Status::Noise {
            return Place::new(Turn::Padding, None);
        }
        self.is_active = true;
        let heir = self.token_heir.take();
        let Some(link) = Link::of(frame).filter(|link| frame.is_ok() || is_good(link.header_check())) else {
            return Place::default();
        };
        let Link { source, destination, .. } = link;
        let place = match frame.role {
            Role::Response => self.track_reply(&link, frame.is_ok()),
            Role::Request if destination != BROADCAST => {
                let invoke_id = outline_of(&link).and_then(|outline| outline.invoke_id);
                self.pairing.add(Request { client: source, invoke_id }, Some(destination.into()), stamp);
                Place::new(
                    if link.kind == kind::POLL_FOR_MASTER { Turn::Scan } else { Turn::Poll },
                    Some(destination.into()),
                )
            }
            // A router answers a network message, and a server acknowledges a segment, with such a frame.
            _ if link.carries_bacnet()
                && self.pairing.awaited().is_some_and(|pending| is_between(&link, pending)) =>
            {
                self.track_reply(&link, frame.is_ok())
            }
            _ => {
                self.pairing.clear();
                Place::new(Turn::Aside, link.carries_bacnet().then_some(source.into()))
            }
        };
        if link.kind == kind::TOKEN && frame.is_ok() {
            self.token_heir = Some(destination);
        }
        let mut memo = Memo::default();
        if let Some(heir) =
            heir.filter(|&heir| heir != source && frame.is_ok() && frame.role != Role::Response)
        {
            memo[..2].copy_from_slice(&[1, heir]);
        }
        place.with_memo(memo)
    }

    fn interrupted(&mut self) {
        self.token_heir = None;
    }
}
