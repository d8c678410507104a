//! Modbus/TCP and Modbus/UDP: a header with transaction id and length, and no checksum.

use super::exchange::{Exchange, Seen, classify};
use super::shape::{self, Shape};
use super::{Envelope, Message, Modbus, PORT, field};
use crate::wire::checksum::MODBUS;
use crate::wire::cursor::{Cursor, word};
use crate::{
    Bits, Candidate, Conversation, Detection, Frame, Info, Layout, Medium, Note, Offers, Place, Role, Stamp,
    Status, Tree, Window, code,
};

pub(crate) static TCP: Modbus = over(Medium::Tcp, "modbus-tcp", "Modbus/TCP", &Mbap { dissector: "mbtcp" });
pub(crate) static UDP: Modbus = over(Medium::Udp, "modbus-udp", "Modbus/UDP", &Mbap { dissector: "mbudp" });

const fn over(medium: Medium, id: &'static str, title: &'static str, envelope: &'static Mbap) -> Modbus {
    let info =
        Info { detection: Detection::On(medium), port: Some(PORT), ..Info::new(id, title, field::ALL) };
    Modbus { info, envelope }
}

const HEADER: usize = 6;
/// The standard stops at 254, but devices go a little beyond.
const MOST_LENGTH: usize = 300;
/// Three zero bytes, which count for less than others because data is full of them.
const ZEROS: Bits = 12;
const LENGTH_FITS: Bits = 8;
/// Beginning where a record ended, and ending with the read or at another header.
const IN_STEP: Bits = 14;

struct Mbap {
    dissector: &'static str,
}

impl Envelope for Mbap {
    fn conversation(&self) -> Box<dyn Conversation> {
        Box::new(Connection { exchange: Exchange::on_network(), is_established: false })
    }

    fn open<'a>(&self, frame: &Frame<'a>) -> Message<'a> {
        Message::new(frame, message(frame.bytes), Layout::binary(HEADER))
    }

    fn header_fields(&self, frame: &Frame, tree: &mut Tree) {
        let mut cursor = Cursor::new(frame.bytes, Layout::binary(0), tree);
        cursor.u16(&field::TRANSACTION).and_then(|_| cursor.take(2)).and_then(|_| cursor.u16(&field::LENGTH));
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        let real = message(frame.bytes).len();
        if let Some(claimed) =
            word(frame.bytes, 4).filter(|&claimed| frame.is_ok() && usize::from(claimed) != real)
        {
            out.push(Note::warning(code::QUIRK, format!("the length field says {claimed} for {real} bytes")));
        }
    }

    fn export(&self, _frame: &Frame, _exchange: u16, _prefix: &mut Vec<u8>) -> &'static str {
        self.dissector
    }
}

fn message(frame: &[u8]) -> &[u8] {
    frame.get(HEADER..).unwrap_or_default()
}

/// The length of the frame that starts with this whole header, if it is one.
fn claimed_len(bytes: &[u8]) -> Option<usize> {
    let length = usize::from(word(bytes, 4)?);
    (word(bytes, 2)? == 0 && (2..=MOST_LENGTH).contains(&length)).then_some(HEADER + length)
}

/// The same, unless the function is 0: data is full of such would-be headers.
fn likely_len(bytes: &[u8]) -> Option<usize> {
    claimed_len(bytes).filter(|_| bytes.get(HEADER + 1) != Some(&0))
}

/// Whether the window lies in the data of an unfinished message whose header and function agree
/// on its length. Nothing damages bytes on a connection, so the rest will come.
fn is_inside_message(window: &Window) -> bool {
    let received = window.skipped.len() + window.bytes.len();
    let Some(len) = claimed_len(window.skipped).filter(|&len| len > received) else { return false };
    let pdu = window.skipped.get(HEADER + 1..).unwrap_or_default();
    let agrees = |role| matches!(shape::of(pdu, role), Shape::Sized(own, _) if HEADER + 1 + own == len);
    agrees(Role::Request) || agrees(Role::Response)
}

/// An RTU frame about register 0 has the zeros too. If its CRC was hit, it is known by its shape.
fn is_rtu(frame: &[u8]) -> bool {
    let is_sized =
        |pdu: &[u8], role, len| matches!(shape::of(pdu, role), Shape::Sized(own, 1..) if own == len);
    let is_message = |role| is_sized(&frame[HEADER + 1..], role, frame.len() - HEADER - 1);
    MODBUS.checksum(frame) == 0
        || is_sized(&frame[1..], Role::Request, frame.len() - 3)
            && !is_message(Role::Request)
            && !is_message(Role::Response)
}

struct Connection {
    exchange: Exchange,
    /// A good message has been seen, so an odd one needs less proof.
    is_established: bool,
}

/// Whether a frame of this length ends with the read, or where another may begin.
fn ends_cleanly(window: &Window, len: usize) -> bool {
    let after = &window.bytes[len..];
    after.is_empty() || likely_len(after).is_some()
}

impl Connection {
    /// A request or an awaited response whose function gives a length that fits, while its header does not.
    fn mismeasured(&self, window: &Window) -> Option<Candidate> {
        let (bytes, message) = (window.bytes, message(window.bytes));
        let role = window.sender.unwrap_or(Role::Response);
        let Shape::Sized(pdu_len, 1..) = shape::of(message.get(1..)?, role) else { return None };
        let len = HEADER + 1 + pdu_len;
        let is_whole = len <= bytes.len() && claimed_len(bytes) != Some(len) && ends_cleanly(window, len);
        let is_expected = || match role {
            Role::Request => window.skipped.is_empty() && self.exchange.knows_unit(message[0]),
            _ => (self.exchange.find(word(bytes, 0), message))
                .is_some_and(|request| request.fits(message) && request.transaction == word(bytes, 0)),
        };
        (is_whole && word(bytes, 2)? == 0 && is_expected())
            .then(|| Candidate::new(len, role, 2 * ZEROS + IN_STEP))
    }
}

impl Conversation for Connection {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        let bytes = window.bytes;
        if bytes.len() < HEADER {
            if bytes.iter().skip(2).take(2).all(|&byte| byte == 0) {
                offers.need_more(0);
            }
            return;
        }
        if self.is_established
            && claimed_len(bytes).is_none_or(|len| len > bytes.len() || !ends_cleanly(window, len))
            && let Some(candidate) = self.mismeasured(window)
        {
            return offers.offer(candidate);
        }
        let Some(len) = claimed_len(bytes).filter(|_| !is_inside_message(window)) else { return };
        let is_likely = likely_len(bytes).is_some();
        let Some(message) = bytes.get(HEADER..len) else {
            if is_likely {
                offers.need_more(2 * ZEROS);
            }
            return;
        };
        if !self.is_established && is_rtu(&bytes[..len]) {
            return;
        }
        let ends_cleanly = ends_cleanly(window, len);
        let in_step =
            if self.is_established && window.skipped.is_empty() && ends_cleanly { IN_STEP } else { 0 };
        if !is_likely && in_step == 0 {
            return;
        }
        let transaction = word(bytes, 0);
        let (role, shape) = classify(&self.exchange, transaction, message, window);
        // Any garbage with a few zeros in it could be an unknown function.
        let begins_cleanly = window.skipped.is_empty() || window.follows_pause();
        if !self.is_established && shape.unwrap_or(0) == 0 && !(begins_cleanly && ends_cleanly) {
            if begins_cleanly && bytes.len() < len + HEADER {
                offers.need_more(ZEROS);
            }
            return;
        }
        let support = self.exchange.support(transaction, message, role, window);
        offers.offer(match shape {
            Some(0) => Candidate::new(len, role, ZEROS + in_step + support),
            Some(shape) => Candidate::new(len, role, ZEROS + LENGTH_FITS + shape.max(in_step) + support),
            None => Candidate::new(len, role, ZEROS - 4 + in_step + support).with_status(Status::Malformed),
        });
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let len = likely_len(window.bytes)?;
        let present = len.min(window.bytes.len());
        let role =
            self.exchange.settle_role(word(window.bytes, 0), message(&window.bytes[..present]), window);
        let status = if present < len { Status::Truncated } else { Status::Malformed };
        Some(Candidate::new(present, role, ZEROS - 2).with_status(status))
    }

    fn track(&mut self, frame: &Frame, window: &Window, stamp: Stamp) -> Place {
        self.is_established |= frame.is_ok();
        // TCP has checked the bytes, so even a message that was cut short can be believed.
        let (message, transaction) = (message(frame.bytes), word(frame.bytes, 0));
        self.exchange.track(Seen { frame, window, message, transaction, sound: true, stamp })
    }

    fn interrupted(&mut self) {
        self.exchange.interrupt();
    }
}
