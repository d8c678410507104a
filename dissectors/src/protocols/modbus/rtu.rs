//! Modbus RTU: binary frames that end in a CRC-16.

use std::borrow::Cow;

use super::exchange::{Exchange, Seen, classify};
use super::request::Oddity;
use super::shape::{self, Shape};
use super::{EXCEPTION_BIT, Envelope, Message, Modbus, field, names, push_mbap};
use crate::wire::checksum::MODBUS;
use crate::wire::cursor::word;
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
/// Filling a line of a log exactly. It is less than a CRC, so that one on the next line is waited for.
const WHOLE_LINE: Bits = 12;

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
        Self::of(frame.bytes).filter(|_| {
            frame.status != Status::Truncated && Oddity::from_memo(&frame.memo) != Some(Oddity::NoChecksum)
        })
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
        let oddity = Oddity::from_memo(&frame.memo);
        Message::new(
            frame,
            message(frame, oddity),
            Layout::binary((oddity == Some(Oddity::WideCount)).into()),
        )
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
        let has_crc = Crc::of_whole(frame).is_some();
        push_mbap(prefix, exchange, frame.bytes.len() - if has_crc { 2 } else { 0 });
        "mbudp"
    }
}

/// The frame without its CRC, and with a byte count of one byte.
#[inline]
fn message<'a>(frame: &Frame<'a>, oddity: Option<Oddity>) -> Cow<'a, [u8]> {
    match (frame.bytes, oddity) {
        (bytes, Some(Oddity::NoChecksum)) => bytes.into(),
        ([unit, function, _, rest @ .., _, _], Some(Oddity::WideCount)) => {
            [&[*unit, *function], rest].concat().into()
        }
        (bytes, _) if bytes.len() >= SHORTEST && frame.status != Status::Truncated => {
            bytes[..bytes.len() - 2].into()
        }
        (bytes, _) => bytes.into(),
    }
}

fn oddity(frame: &Frame, window: &Window) -> Option<Oddity> {
    let is_bare = || matches!(shape::of(&frame.bytes[1..], frame.role), Shape::Sized(len, _) if len + 1 == frame.bytes.len());
    match *frame.bytes {
        _ if !frame.is_ok() => None,
        [_, 1..=4, 0, count, _, _, _, ..]
            if frame.role == Role::Response && usize::from(count) + 6 == frame.bytes.len() =>
        {
            Some(Oddity::WideCount)
        }
        [_, _, ..] if window.is_logged() && is_bare() => Some(Oddity::NoChecksum),
        _ => None,
    }
}

#[derive(Default)]
struct Bus {
    exchange: Exchange,
    /// A request, and a response, have come with a good CRC.
    checks_requests: bool,
    checks_responses: bool,
    has_wide_counts: bool,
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
            // An illegal count is no misreading where the frame is all of a line.
            Some(crc) if crc.is_good() && shape < 0 && window.is_logged() && window.burst(LONGEST) == len => {
                offers.offer(Candidate::new(len, role, evidence() + WHOLE_LINE));
            }
            Some(crc) if crc.is_good() => offers.offer(Candidate::new(len, role, evidence())),
            Some(crc) if crc.is_swapped() => {
                offers.offer(Candidate::new(len, role, evidence() + SWAPPED).with_status(Status::BadCheck));
            }
            _ => {}
        }
    }

    /// The length of the awaited response, if it is there with a byte count of two bytes.
    fn with_wide_count(&self, window: &Window) -> Option<usize> {
        let &[unit, function @ 1..=4, 0, count @ (1..), ..] = window.bytes else { return None };
        let due = self.exchange.awaited().filter(|due| due.sound && due.fits(&[unit, function, count]))?;
        let frame = window.bytes.get(..usize::from(count) + 6)?;
        // With one register it has the form of a request.
        let may_be_request = frame.len() == 8 && matches!(word(frame, 4), Some(1..=125));
        let is_response =
            window.sender.map_or(self.has_wide_counts || !may_be_request, |sender| sender == Role::Response);
        (is_response && !due.is_repeated_by(&frame[..frame.len() - 2]) && Crc::of(frame)?.is_good())
            .then_some(frame.len())
    }

    /// Offers a line of a log that is a message to the byte, as some programs log them before they add the CRC.
    fn offer_bare(&self, window: &Window, offers: &mut Offers) {
        let line = &window.bytes[..window.burst(LONGEST)];
        let (role, Some(shape)) = classify(&self.exchange, None, line, window) else { return };
        let support = self.exchange.support(None, line, role, window);
        let is_plausible = shape > 0 && (line.len() >= 5 || support >= CRC);
        if is_plausible && !(role == Role::Response && self.checks_responses) {
            offers.offer(Candidate::new(line.len(), role, WHOLE_LINE + shape + support));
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
            // A diagnostic message has whole words, so the odd one of two lengths is the frame and a stray zero.
            let is_odd = function == 8 && len % 2 == 1 && (previous + 1 == len || bytes.get(len) == Some(&0));
            if len >= SHORTEST && !is_odd && digest.clone().finalize() == 0 {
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
        // A write that begins amid other bytes, to a unit that nobody knows, is more likely their data.
        let is_amid = !window.skipped.is_empty() && !window.follows_pause() && support < 4;
        let lacks_last =
            |len: usize| bytes.len() + 1 == len && MODBUS.checksum(&bytes[..len - 2]) as u8 == bytes[len - 2];
        let candidate = match shape::of(&bytes[1..], role) {
            Shape::Sized(..) if is_amid && matches!(bytes[1], 5 | 6 | 15 | 16) => return None,
            Shape::Sized(pdu_len, shape @ 1..) if lacks_last(pdu_len + OVERHEAD) => {
                window.damaged(pdu_len + OVERHEAD, role, shape + support + WHOLE_LINE)
            }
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
        if let Some(len) = self.with_wide_count(window) {
            return offers.offer(Candidate::new(len, Role::Response, 2 * CRC));
        }
        if !self.checks_requests && window.skipped.is_empty() && window.is_logged() {
            self.offer_bare(window, offers);
        }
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
            let (role, shape) = classify(&self.exchange, None, message, window);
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
        let (sound, oddity) = (Rtu.is_sound(frame), oddity(frame, window));
        let is_checked = sound && oddity != Some(Oddity::NoChecksum);
        self.checks_requests |= is_checked && frame.role == Role::Request;
        self.checks_responses |= is_checked && frame.role == Role::Response;
        self.has_wide_counts |= oddity == Some(Oddity::WideCount);
        let message = &message(frame, oddity);
        let place = self.exchange.track(Seen { frame, window, message, transaction: None, sound, stamp });
        oddity.map_or(place, |oddity| place.with_memo(oddity.add_to(place.memo)))
    }

    fn interrupted(&mut self) {
        self.exchange.interrupt();
    }
}
