//! Modbus RTU: binary frames that end in a CRC-16.

use super::exchange::{Exchange, Seen};
use super::shape::{self, Shape};
use super::{EXCEPTION_BIT, Envelope, Message, Modbus, field, names, push_mbap};
use crate::wire::checksum::MODBUS;
use crate::{
    Bits, Candidate, Conversation, Frame, Info, Layout, Note, Offers, Place, Role, Stamp, Status, Tree,
    Window, code,
};

pub(crate) static RTU: Modbus = Modbus {
    info: Info { needs_gap: true, ..Info::new("modbus-rtu", "Modbus RTU", field::ALL) },
    envelope: &Rtu,
};

/// The unit before the PDU and the CRC after it.
const OVERHEAD: usize = 3;
const SHORTEST: usize = 4;
const LONGEST: usize = 256;
const CRC: Bits = 16;
/// Makes a frame with its CRC bytes swapped lose against any reading with a right CRC.
const SWAPPED: Bits = -2;

#[derive(Clone, Copy)]
struct Crc {
    received: u16,
    computed: u16,
}

impl Crc {
    fn of(frame: &[u8]) -> Option<Self> {
        let (message, crc) = frame.split_last_chunk().filter(|(message, _)| message.len() >= 2)?;
        Some(Self { received: u16::from_le_bytes(*crc), computed: MODBUS.checksum(message) })
    }

    fn of_whole(frame: &Frame) -> Option<Self> {
        Self::of(frame.bytes).filter(|_| frame.status != Status::Truncated)
    }

    fn is_good(self) -> bool {
        self.received == self.computed
    }

    fn is_swapped(self) -> bool {
        !self.is_good() && self.received.swap_bytes() == self.computed
    }
}

struct Rtu;

impl Envelope for Rtu {
    fn conversation(&self) -> Box<dyn Conversation> {
        Box::<Bus>::default()
    }

    fn open<'a>(&self, frame: &Frame<'a>) -> Message<'a> {
        Message::new(frame, message(frame), Layout::binary(0))
    }

    fn trailer_fields(&self, frame: &Frame, tree: &mut Tree) {
        if let Some(crc) = Crc::of_whole(frame) {
            let span = frame.bytes.len() - 2..frame.bytes.len();
            tree.check([&field::CRC, &field::CRC_COMPUTED], span, crc.received.into(), crc.computed.into());
        }
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        if frame.status == Status::Malformed {
            out.push(Note::warning(code::QUIRK, "the CRC is good, but the length does not fit the function"));
        }
        let Some(crc) = Some(frame).filter(|frame| frame.status == Status::BadCheck).and_then(Crc::of_whole)
        else {
            return;
        };
        let ([got_low, got_high], [low, high]) = (crc.received.to_le_bytes(), crc.computed.to_le_bytes());
        let values = format!("CRC received {got_low:02X} {got_high:02X}, computed {low:02X} {high:02X}");
        out.push(match crc.is_swapped() {
            true => Note::warning(
                code::SWAPPED_CRC,
                format!("{values}: a device quirk swaps its bytes; the data is intact"),
            ),
            false => Note::error(code::BAD_CHECK, values),
        });
    }

    fn is_sound(&self, frame: &Frame) -> bool {
        frame.is_ok()
            || (frame.status == Status::BadCheck && Crc::of(frame.bytes).is_some_and(Crc::is_swapped))
    }

    fn export(&self, frame: &Frame, exchange: u16, prefix: &mut Vec<u8>) -> &'static str {
        // Wireshark's RTU dissector cannot tell requests from responses. This one takes the CRC for a trailer.
        push_mbap(prefix, exchange, message(frame).len());
        "mbudp"
    }
}

/// The frame without its CRC.
fn message<'a>(frame: &Frame<'a>) -> &'a [u8] {
    match frame.bytes.len() {
        len if len >= SHORTEST && frame.status != Status::Truncated => &frame.bytes[..len - 2],
        _ => frame.bytes,
    }
}

#[derive(Default)]
struct Bus {
    exchange: Exchange,
}

impl Bus {
    fn offer_sized(&self, window: &Window, pdu_len: usize, role: Role, shape: Bits, offers: &mut Offers) {
        let evidence = || {
            CRC + shape + self.exchange.support(None, window.bytes, role, window)
                - self.exchange.doubt(window.bytes, role)
        };
        let len = pdu_len + OVERHEAD;
        let Some(frame) = window.bytes.get(..len) else { return offers.need_more(evidence()) };
        match Crc::of(frame) {
            Some(crc) if crc.is_good() => offers.offer(Candidate::new(len, role, evidence())),
            Some(crc) if crc.is_swapped() => {
                offers.offer(Candidate::new(len, role, evidence() + SWAPPED).with_status(Status::BadCheck));
            }
            _ => {}
        }
    }

    /// Offers every length at which the CRC comes out right.
    fn offer_open(&self, window: &Window, offers: &mut Offers) {
        let (unit, function) = (window.bytes[0], window.bytes[1]);
        let is_familiar = self.exchange.knows_unit(unit) && unit != 0;
        let is_known = self.exchange.knows_function(function) || function == 8;
        // The search is slow, so it runs only where such a frame is to be expected.
        let is_due = window.skipped.len() <= 2 || window.follows_pause();
        if !(is_due || is_familiar && (is_known || window.skipped.len() < 2 * LONGEST)) {
            return;
        }
        let context = if is_known { 6 } else { 0 };
        let bytes = &window.bytes[..window.bytes.len().min(LONGEST)];
        let mut digest = MODBUS.digest();
        let mut previous = 0;
        for (len, byte) in (1..).zip(bytes.chunks(1)) {
            digest.update(byte);
            if len >= SHORTEST && digest.clone().finalize() == 0 {
                let role = self.exchange.settle_role(None, &bytes[..len - 2], window);
                // Being expected says less here, as the length is free. A zero after a frame always keeps its CRC right.
                let support = self.exchange.support(None, bytes, role, window).min(12);
                let doubt = (len - OVERHEAD).ilog2() as Bits + if previous + 1 == len { 8 } else { 0 };
                offers.offer(Candidate::new(len, role, (CRC + context + support - doubt).min(25)));
                previous = len;
            }
        }
        if bytes.len() < LONGEST {
            offers.need_more(if is_familiar && is_known { 14 } else { 8 });
        }
    }

    /// A damaged frame whose header still gives its length.
    fn salvage_by_header(&self, window: &Window, role: Role) -> Option<Candidate> {
        let bytes = window.bytes;
        let support = self.exchange.support(None, bytes, role, window);
        let candidate = match shape::of(&bytes[1..], role) {
            // Any byte with its top bit set could be an exception.
            Shape::Sized(_, ..4) if bytes[1] >= EXCEPTION_BIT && support < CRC => return None,
            Shape::Sized(pdu_len, shape) => window.damaged(pdu_len + OVERHEAD, role, shape + support),
            Shape::Unfinished if bytes.len() > 1 => window.damaged(LONGEST, role, 4 + support),
            Shape::Open if bytes[1] == 8 || self.exchange.knows_function(bytes[1]) => {
                window.damaged(window.burst(LONGEST).max(SHORTEST), role, 6 + support)
            }
            _ => return None,
        };
        let fits = candidate.status == Status::BadCheck && candidate.len == window.burst(LONGEST);
        Some(Candidate { evidence: candidate.evidence + if fits { 4 } else { 0 }, ..candidate })
    }

    /// A frame whose unit, function or byte count was hit, but that has the length that was due.
    fn salvage_by_length(&self, window: &Window) -> Option<Candidate> {
        let &[unit, function, ..] = window.bytes else { return None };
        let due = self.exchange.awaited().filter(|due| due.unit() == unit || due.function() == function);
        let fits = |len| len == window.bytes.len() || len == window.burst(LONGEST);
        if let Some(len) = due.and_then(|due| due.response_len()).map(|len| len + 2).filter(|&len| fits(len))
        {
            return Some(window.damaged(len, Role::Response, 30));
        }
        let is_familiar = self.exchange.knows_unit(unit) && unit != 0;
        let is_request = fits(8) && is_familiar && names::function(function & !EXCEPTION_BIT).is_none();
        is_request.then(|| window.damaged(8, Role::Request, 8))
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        let pdu = &window.bytes[1..];
        match (shape::of(pdu, Role::Request), shape::of(pdu, Role::Response)) {
            (Shape::Open, _) => self.offer_open(window, offers),
            (Shape::Sized(len, request), Shape::Sized(same, response)) if len == same => {
                let message = &window.bytes[..window.bytes.len().min(len + 1)];
                let role = self.exchange.settle_role(None, message, window);
                self.offer_sized(window, len, role, request.max(response), offers);
            }
            (request, response) => {
                for (shape, role) in [(request, Role::Request), (response, Role::Response)] {
                    match shape {
                        Shape::Sized(len, evidence) => self.offer_sized(window, len, role, evidence, offers),
                        Shape::Unfinished => offers.need_more(0),
                        Shape::Open | Shape::Impossible => {}
                    }
                }
            }
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let burst = &window.bytes[..window.burst(LONGEST)];
        if window.skipped.len() <= 2 && Crc::of(burst).is_some_and(Crc::is_good) {
            let message = &burst[..burst.len() - 2];
            let (role, shape) = super::exchange::classify(&self.exchange, None, message, window);
            let status = if shape.is_some() { Status::Ok } else { Status::Malformed };
            return Some(Candidate::new(burst.len(), role, CRC).with_status(status));
        }
        let by_header = |role| self.salvage_by_header(window, role);
        [self.salvage_by_length(window), by_header(Role::Response), by_header(Role::Request)]
            .into_iter()
            .flatten()
            .max_by_key(|candidate| candidate.evidence)
    }

    fn track(&mut self, frame: &Frame, window: &Window, stamp: Stamp) -> Place {
        let sound = Rtu.is_sound(frame);
        self.exchange.track(Seen { frame, window, message: message(frame), transaction: None, sound, stamp })
    }

    fn interrupted(&mut self) {
        self.exchange.interrupt();
    }
}
