//! Finds and pairs PPI frames. An exchange has four: a job, an acknowledge, a fetch and the reply.

use super::s7::Message;
use crate::link::ft12::{Dialect, Form, Parts};
use crate::{Candidate, Conversation, Fit, Frame, Offers, Pairing, Place, Role, Stamp, Turn, Window};

pub const TOKEN: u8 = 0xDC;
pub const STATUS_REQUEST: u8 = 0x49;
/// Without its two frame count bits. A job has the same code.
pub const FETCH: u8 = 0x4C;

static LINK: Dialect = Dialect { short: 3..=3, long: 4..=249, role: role_of };

fn role_of(body: &[u8]) -> Role {
    body.get(2)
        .map_or(Role::Other, |control| if control & 0x40 != 0 { Role::Request } else { Role::Response })
}

/// What the function code of a reply says, if it is a refusal.
pub fn refusal(control: u8) -> Option<&'static str> {
    match control & 0x4F {
        1 => Some("Refused: user error"),
        2 => Some("Refused: no resources"),
        3 => Some("Refused: service not activated"),
        _ => None,
    }
}

#[derive(PartialEq)]
enum Request {
    /// Its reference, and its parameters.
    Job(u16, Vec<u8>),
    Status,
}

#[derive(Default)]
pub struct Bus {
    pairing: Pairing<Request>,
    /// The station that the last frame asked, which may acknowledge.
    asked: Option<u16>,
    master: Option<u8>,
    /// The parameters of the job that the last frame answered, which name its values.
    answered: Vec<u8>,
}

impl Bus {
    /// A step between a job and its reply, which neither answers the job nor gives up on it.
    fn step(&self, station: Option<u16>) -> Place {
        let is_open = self.pairing.awaited().is_some_and(|pending| pending.request != Request::Status);
        Place::new(if is_open { Turn::Sequel } else { Turn::Aside }, station)
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        match *window.bytes {
            [TOKEN, ..=126, from, ..] if self.master == Some(from) => {
                offers.offer(Candidate::new(3, Role::Other, 18))
            }
            [TOKEN] | [TOKEN, _] => offers.need_more(0),
            _ => LINK.probe(window, self.asked.is_some(), offers),
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        LINK.salvage(window)
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        self.answered.clear();
        let (parts, asked) = (Parts::of(frame), self.asked.take());
        let &[to, from, control, ..] = parts.body else {
            return self.step(asked.filter(|_| frame.bytes.len() == 1));
        };
        let message = Message::in_frame(&parts);
        if frame.role == Role::Request {
            self.asked = Some(to.into());
            self.master = Some(from).filter(|_| frame.is_ok()).or(self.master);
        }
        match (frame.role, message) {
            (Role::Response, _) if !frame.is_ok() => self.pairing.answer_damaged().0,
            _ if !frame.is_ok() => self.step(None),
            (Role::Request, Some(job)) => {
                self.pairing.ask(Request::Job(job.reference, job.parameters.into()), self.asked, stamp)
            }
            (Role::Request, None) if control == STATUS_REQUEST && self.step(None).turn == Turn::Aside => {
                Place { turn: Turn::Scan, ..self.pairing.ask(Request::Status, self.asked, stamp) }
            }
            (Role::Request, None) => self.step(self.asked),
            (_, None) if refusal(control).is_none() && self.step(None).turn == Turn::Sequel => {
                self.step(Some(from.into()))
            }
            (_, reply) => {
                let (place, request) = self.pairing.answer(Some(from.into()), |pending| {
                    pending.station == Some(from.into())
                        && match (&pending.request, &reply) {
                            (Request::Job(reference, _), Some(reply)) => *reference == reply.reference,
                            (_, reply) => reply.is_none() && !pending.is_given_up,
                        }
                });
                if let Some(Request::Job(_, parameters)) = request {
                    self.answered = parameters;
                }
                place
            }
        }
    }

    fn earlier(&self) -> &[u8] {
        &self.answered
    }

    fn interrupted(&mut self) {
        self.pairing.interrupt();
    }

    fn fit(&self, frame: &[u8]) -> Fit {
        let Some(parts) = Parts::of_whole(frame) else {
            return if frame.len() == 3 { Fit::Possible } else { Fit::No };
        };
        match (parts.form, parts.body) {
            (Form::Acknowledge, _) => Fit::Possible,
            (Form::Short, &[..=126, ..=126, control])
                if matches!(control & 0xCF, 0..=3 | STATUS_REQUEST | FETCH) =>
            {
                Fit::Possible
            }
            (Form::Long, &[..=126, ..=126, control, ..]) if matches!(control & 0xCF, FETCH | 0x08) => {
                if Message::in_frame(&parts).is_some() {
                    Fit::Proven
                } else {
                    Fit::Possible
                }
            }
            _ => Fit::No,
        }
    }
}
