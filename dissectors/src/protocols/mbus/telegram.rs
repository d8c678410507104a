//! The link layer: control byte, primary address, and the kind of content.

use super::fixed::Counters;
use super::header::{Header, Meter};
use super::{field, names};
use crate::link::ft12::{Form, Parts};
use crate::{Fit, Frame, Role, Status, Tree};

/// The meter that was selected by its secondary address.
pub const SELECTED: u8 = 0xFD;
/// Every meter answers.
pub const ANYONE: u8 = 0xFE;
/// No meter answers.
pub const BROADCAST: u8 = 0xFF;
pub const RESET: u8 = 0x40;
const FROM_MASTER: u8 = 0x40;

pub fn role_of(body: &[u8]) -> Role {
    match body.first() {
        Some(control) if control & FROM_MASTER != 0 => Role::Request,
        Some(_) => Role::Response,
        None => Role::Other,
    }
}

#[derive(Clone, Copy)]
pub enum Content<'a> {
    None,
    Selection(Meter<'a>),
    /// The variable data structure.
    Records(Header<'a>, &'a [u8]),
    /// The fixed data structure of old meters.
    Counters(Counters<'a>),
    Error(u8),
    Other(u8, &'a [u8]),
}

pub struct Telegram<'a> {
    pub parts: Parts<'a>,
    pub control: Option<u8>,
    pub address: Option<u8>,
}

impl<'a> Telegram<'a> {
    pub fn of(frame: &Frame<'a>) -> Self {
        let parts = Parts::of(frame);
        Self { parts, control: parts.body.first().copied(), address: parts.body.get(1).copied() }
    }

    pub fn is_reply(&self) -> bool {
        role_of(self.parts.body) == Role::Response
    }

    /// Where the sum stands.
    pub fn end_of_data(&self) -> usize {
        self.parts.body_at + self.parts.body.len()
    }

    pub fn content(&self) -> Content<'a> {
        let [_, _, kind, ref data @ ..] = *self.parts.body else { return Content::None };
        let records = |(records, header)| Content::Records(header, records);
        let known = match kind {
            0x52 => Meter::parse(data).ok().map(|(_, meter)| Content::Selection(meter)),
            0x51 | 0x78 => Some(Content::Records(Header::default(), data)),
            0x5A | 0x7A => Header::short(data).ok().map(records),
            0x5B | 0x72 => Header::long(data).ok().map(records),
            0x73 => Counters::of(data).map(Content::Counters),
            0x70 => Some(Content::Error(data.first().copied().unwrap_or(0))),
            _ => None,
        };
        known.unwrap_or(Content::Other(kind, data))
    }

    pub fn add_fields(&self, tree: &mut Tree) {
        let byte = |at: usize| self.parts.span(at..at + 1);
        if let Some(control) = self.control {
            tree.add(&field::CONTROL, byte(0), control).label(names::control(control));
        }
        if let Some(address) = self.address {
            tree.add(&field::ADDRESS, byte(1), address);
            match address {
                SELECTED => tree.label("the selected meter"),
                ANYONE => tree.label("any meter"),
                BROADCAST => tree.label("all meters"),
                _ => {}
            }
        }
        if let Some(&kind) = self.parts.body.get(2) {
            tree.add(&field::CONTENT, byte(2), kind).label(names::content(kind));
        }
        let at = byte(3).start;
        match self.content() {
            Content::None | Content::Other(_, []) => {}
            Content::Selection(meter) => meter.add_fields(at, tree),
            Content::Records(header, data) => {
                header.add_fields(at, tree);
                if header.is_encrypted {
                    tree.add(&field::DATA, self.end_of_data() - data.len()..self.end_of_data(), data)
                        .label("encrypted");
                }
            }
            Content::Counters(counters) => counters.add_fields(at, tree),
            Content::Error(code) => {
                tree.add(&field::ERROR, at..self.end_of_data(), code).label(names::error(code))
            }
            Content::Other(_, data) => drop(tree.add(&field::DATA, at..self.end_of_data(), data)),
        }
    }
}

/// What speaks for M-Bus. IEC 60870-5 has the same short frames, and a type where M-Bus has the content byte.
pub fn fit(frame: &[u8]) -> Fit {
    let Some(parts) = Parts::of_whole(frame) else { return Fit::No };
    let content = || Telegram::of(&Frame::new(frame, Status::Ok, Role::Other)).content();
    match (parts.form, parts.body) {
        (Form::Acknowledge, _) => Fit::Possible,
        (Form::Short, &[RESET | 0x4B | 0x5B | 0x6B | 0x7B, SELECTED | ANYONE]) => Fit::Likely,
        (Form::Short, &[RESET | 0x49 | 0x0B | 0x4A | 0x5A | 0x6A | 0x7A | 0x4B | 0x5B | 0x6B | 0x7B, _]) => {
            Fit::Possible
        }
        (Form::Long, &[0x08 | 0x18 | 0x28 | 0x38, _, kind, ref data @ ..]) => match content() {
            Content::Records(Header { meter: Some(_), .. }, _) | Content::Counters(_) if kind > 0x70 => {
                Fit::Proven
            }
            Content::Error(_) if data.len() <= 2 => Fit::Likely,
            Content::Records(..) if kind > 0x70 => Fit::Likely,
            _ => Fit::Possible,
        },
        // An electricity meter that pushes DLMS.
        (Form::Long, &[0x53 | 0x73, BROADCAST, ..=0x1F, 0x01, 0x67, ..]) => Fit::Proven,
        (Form::Long, &[0x43 | 0x53 | 0x63 | 0x73, address, kind, ref data @ ..]) => {
            match (kind, data.len()) {
                (0x52, Meter::LEN..) if address == SELECTED => Fit::Proven,
                (0x50, ..=2) | (0x51 | 0x52, _) | (0xB8..=0xBF, 0) => Fit::Likely,
                _ => Fit::Possible,
            }
        }
        _ => Fit::No,
    }
}
