//! Finds and pairs DL/T 645 frames.

use super::message::{self, END, HEADER, Identifier, Message, START, WAKE_UP, WAKE_UPS};
use crate::{
    Bits, Candidate, Conversation, Frame, Offers, Pairing, Place, Role, Stamp, Status, Turn, Window,
};

/// Three delimiters, the sum, and a little for the length.
const GOOD_FRAME: Bits = 36;
/// The second start byte stands this far after the first.
const SECOND_START: usize = 7;

#[derive(PartialEq)]
struct Request {
    address: [u8; 6],
    function: u8,
    identifier: Option<Identifier>,
}

#[derive(Default)]
pub struct Bus {
    pairing: Pairing<Request>,
}

fn role_of(message: &Message) -> Role {
    if message.is_reply() { Role::Response } else { Role::Request }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        let bytes = window.bytes;
        if !matches!(bytes[0], WAKE_UP | START) {
            return;
        }
        let start = message::start_in(bytes);
        if [start, start + SECOND_START]
            .into_iter()
            .any(|at| bytes.get(at).is_some_and(|&byte| byte != START))
        {
            return;
        }
        let Some(message) = Message::at(bytes) else { return offers.need_more(0) };
        match bytes.get(message.claimed_len() - 1) {
            None => offers.need_more(GOOD_FRAME),
            Some(&END) if message.sum().is_some_and(|(received, computed)| received == computed) => {
                offers.offer(match start.saturating_sub(WAKE_UPS) {
                    0 => Candidate::new(message.claimed_len(), role_of(&message), GOOD_FRAME),
                    padding => Candidate::new(padding, Role::Other, GOOD_FRAME).with_status(Status::Noise),
                });
            }
            Some(_) => {}
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let (bytes, start) = (window.bytes, message::start_in(window.bytes));
        let Some(message) = Message::at(bytes) else {
            return (bytes.get(start) == Some(&START))
                .then(|| window.damaged(start + HEADER, Role::Other, 8));
        };
        let delimiters = [(start, START), (start + SECOND_START, START), (message.claimed_len() - 1, END)];
        let right = delimiters.into_iter().filter(|(at, byte)| bytes.get(*at) == Some(byte)).count();
        let evidence = [0, if start > 1 { 8 } else { 0 }, 14, 20][right];
        let candidate = window.damaged(message.claimed_len(), role_of(&message), evidence);
        let is_malformed =
            candidate.status == Status::BadCheck && message.sum().is_some_and(|(got, sum)| got == sum);
        (evidence > 0)
            .then(|| if is_malformed { candidate.with_status(Status::Malformed) } else { candidate })
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        if frame.status == Status::Noise {
            return Place::new(Turn::Padding, None);
        }
        let Some(message) = Message::at(frame.bytes).filter(|_| frame.is_ok()) else {
            if frame.role == Role::Request {
                self.pairing.clear();
            }
            let (place, request) = self.pairing.answer_damaged();
            return request
                .map_or(Place::default(), |request| place.identified(message::identity(request.address)));
        };
        let (address, function, identifier) = (message.address, message.function(), message.identifier());
        let place = if message.is_reply() {
            let (place, _) = self.pairing.answer(None, |asked| {
                // A meter confirms a new address under that address.
                (message::includes(asked.request.address, address) || matches!(function, 0x0A | 0x15))
                    && asked.request.function == function
                    && (identifier.is_none() || identifier == asked.request.identifier)
            });
            place
        } else if message.is_broadcast() {
            self.pairing.move_on();
            Place::default()
        } else {
            self.pairing.ask(Request { address, function, identifier }, None, stamp)
        };
        place.identified(message::identity(address))
    }

    fn interrupted(&mut self) {
        self.pairing.interrupt();
    }
}
