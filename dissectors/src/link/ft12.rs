//! FT1.2, the frame format that PROFIBUS, PPI, M-Bus and IEC 60870-5 share.
//!
//! A frame is `68 L L 68 body sum 16`, or `10 body sum 16` with a body of fixed length, or a lone `E5`.
//! That says nothing about which protocol is on the wire. So each names `FAMILY` in its `Info`, probes
//! with a `Dialect` whatever the body holds, and judges the body in `Conversation::fit`. The framing
//! engine holds the first frames back until one protocol is proven.

use std::ops::{Range, RangeInclusive};

use crate::wire::checksum::sum8;
use crate::{Bits, Candidate, FieldDef, Frame, Note, Offers, Role, Status, Tree, Window, code};

pub const FAMILY: Option<&str> = Some("ft12");

pub const SHORT: u8 = 0x10;
pub const LONG: u8 = 0x68;
pub const ACK: u8 = 0xE5;
pub const END: u8 = 0x16;
/// The start, the length twice, and the start again.
pub const LONG_HEADER: usize = 4;

/// Two delimiters and the sum; with the repeated length, a third delimiter too.
const FIXED_LENGTH: Bits = 26;
const VARIABLE_LENGTH: Bits = 42;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Short,
    Long,
    Acknowledge,
}

/// The parts of a frame, as far as its bytes go.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub form: Form,
    pub body: &'a [u8],
    pub body_at: usize,
    /// The sum as received, unless the frame was cut short.
    sum: Option<u8>,
}

impl<'a> Parts<'a> {
    /// A frame without a known delimiter is a long one whose first byte was hit.
    pub fn of(frame: &Frame<'a>) -> Self {
        match frame.bytes.first() {
            Some(&SHORT) => Self::in_form(Form::Short, frame),
            Some(&ACK) if frame.bytes.len() == 1 => Self::in_form(Form::Acknowledge, frame),
            _ => Self::in_form(Form::Long, frame),
        }
    }

    /// The parts of a whole frame, if it has one of the three forms.
    pub fn of_whole(bytes: &'a [u8]) -> Option<Self> {
        matches!(bytes, [SHORT | LONG, ..] | [ACK])
            .then(|| Self::of(&Frame::new(bytes, Status::Ok, Role::Other)))
    }

    pub fn in_form(form: Form, frame: &Frame<'a>) -> Self {
        let body_at = frame.bytes.len().min(if form == Form::Long { LONG_HEADER } else { 1 });
        match &frame.bytes[body_at..] {
            [body @ .., sum, _] if frame.status != Status::Truncated && !body.is_empty() => {
                Self { form, body, body_at, sum: Some(*sum) }
            }
            body => Self { form, body, body_at, sum: None },
        }
    }

    /// Where these bytes of the body lie in the frame.
    pub fn span(&self, bytes: Range<usize>) -> Range<usize> {
        self.body_at + bytes.start..self.body_at + bytes.end
    }

    /// Adds the sum as received and as computed.
    pub fn add_check(&self, defs: [&'static FieldDef; 2], tree: &mut Tree) {
        if let Some(received) = self.sum {
            let span = self.span(self.body.len()..self.body.len() + 1);
            tree.check(defs, span, received.into(), sum8(self.body).into());
        }
    }

    /// What is wrong with a frame of this status. The protocol calls its sum `name`.
    pub fn damage(&self, status: Status, name: &str) -> Option<Note> {
        match status {
            Status::BadCheck => Some(Note::bad_check(name, 2, self.sum?.into(), sum8(self.body).into())),
            Status::Malformed => {
                Some(Note::error(code::QUIRK, "a delimiter or the repeated length is wrong"))
            }
            _ => None,
        }
    }
}

/// How one protocol uses the format.
#[derive(Clone)]
pub struct Dialect {
    /// The lengths of the body of a short frame, and of a long one.
    pub short: RangeInclusive<usize>,
    pub long: RangeInclusive<u8>,
    /// The role of a frame by its body, which may be cut short.
    pub role: fn(&[u8]) -> Role,
}

impl Dialect {
    /// An acknowledge has no sum, and is believed only where one `is_due`.
    #[inline]
    pub fn probe(&self, window: &Window, is_due: bool, offers: &mut Offers) {
        let bytes = window.bytes;
        match *bytes {
            [SHORT, ..] => self.short.clone().for_each(|len| self.probe_fixed(bytes, len, offers)),
            [LONG, len, again, LONG, ..] if len == again && self.long.contains(&len) => {
                self.probe_body(bytes, LONG_HEADER, len.into(), VARIABLE_LENGTH, offers);
            }
            [LONG] | [LONG, _] | [LONG, _, _] => offers.need_more(0),
            [ACK, ..] => {
                let evidence = if is_due && window.skipped.len() <= 2 { FIXED_LENGTH } else { 5 };
                offers.offer(Candidate::new(1, Role::Response, evidence));
            }
            _ => {}
        }
    }

    /// Probes for a body of `len` bytes after one start byte.
    pub fn probe_fixed(&self, bytes: &[u8], len: usize, offers: &mut Offers) {
        self.probe_body(bytes, 1, len, FIXED_LENGTH, offers);
    }

    fn probe_body(&self, bytes: &[u8], at: usize, len: usize, evidence: Bits, offers: &mut Offers) {
        match bytes.get(at..at + len + 2) {
            None => offers.need_more(evidence),
            Some([body @ .., sum, END]) if sum8(body) == *sum => {
                offers.offer(Candidate::new(at + len + 2, (self.role)(body), evidence));
            }
            Some(_) => {}
        }
    }

    pub fn salvage(&self, window: &Window) -> Option<Candidate> {
        let bytes = window.bytes;
        let long = |len: u8, evidence| self.damaged(window, LONG_HEADER, len.into(), evidence);
        Some(match *bytes {
            [LONG, len, again, LONG, ..] => {
                long(if usize::from(again) + LONG_HEADER + 2 == bytes.len() { again } else { len }, 18)
            }
            [LONG, len, again, ..] | [_, len, again, LONG, ..]
                if len == again && self.long.contains(&len) =>
            {
                long(len, 14)
            }
            [LONG, _, LONG, ..] | [LONG, _] => long(*self.long.end(), 8),
            [SHORT, _, ..] => {
                let ended = self.short.clone().find(|len| bytes.get(len + 2) == Some(&END));
                self.damaged(window, 1, ended.unwrap_or(*self.short.end()), 8)
            }
            _ => return None,
        })
    }

    /// A damaged frame whose body should have `len` bytes from `at` on.
    pub fn damaged(&self, window: &Window, at: usize, len: usize, evidence: Bits) -> Candidate {
        let rest = window.bytes.get(at..).unwrap_or_default();
        let candidate = window.damaged(at + len + 2, (self.role)(&rest[..len.min(rest.len())]), evidence);
        match window.bytes.get(at..candidate.len) {
            _ if candidate.status == Status::Truncated => candidate,
            Some([body @ .., sum, _]) if body.len() >= *self.short.start() && sum8(body) != *sum => candidate,
            _ => candidate.with_status(Status::Malformed),
        }
    }
}
