//! Solarman V5: the wrapper in which inverters' data loggers carry Modbus RTU frames.

use super::exchange::{Exchange, Seen};
use super::shape::{self, Shape};
use super::{Envelope, Message, Modbus, field, push_mbap};
use crate::wire::checksum::{MODBUS, sum8};
use crate::{
    Bits, Candidate, Conversation, FieldDef, Frame, Info, Layout, Note, Offers, Place, Role, Stamp, Status,
    Tree, Window, code,
};

crate::fields! {
    CONTROL = "solarman.control", "Control", hex 4;
    SEQUENCE = "solarman.sequence", "Sequence number";
    LOGGER = "solarman.logger", "Logger's serial number";
    ERROR = "solarman.error", "Logger's error";
    DATA = "solarman.data", "Data";
    SUM = "solarman.sum", "Checksum", hex 2;
    SUM_COMPUTED = "solarman.sum_computed", "Computed checksum", hex 2;
}

static FIELDS: [&FieldDef; ALL.len() + field::ALL.len()] = {
    let (mut fields, mut at) = ([&CONTROL; _], 0);
    while at < fields.len() {
        fields[at] = if at < ALL.len() { ALL[at] } else { field::ALL[at - ALL.len()] };
        at += 1;
    }
    fields
};

pub(crate) static SOLARMAN: Modbus = Modbus {
    info: Info { port: Some(8899), ..Info::new("solarman-v5", "Modbus in Solarman V5", &FIELDS) },
    envelope: &Solarman,
};

const START: u8 = 0xA5;
const END: u8 = 0x15;
const HEADER: usize = 11;
const MOST_PAYLOAD: usize = 2048;
/// The kinds of frame, in the second control byte.
const REQUEST: u8 = 0x45;
const REPLY: u8 = 0x15;
/// The first byte of a payload that is for the inverter, and not for the logger itself.
const FOR_INVERTER: u8 = 2;
const SHORTEST_RTU: usize = 5;
/// Two delimiters, the sum, and most of the length and the control bytes.
const GOOD_FRAME: Bits = 40;

/// The length and role of the frame with this header.
fn header(bytes: &[u8]) -> Option<(usize, Role)> {
    let [START, low, high, 0x10, kind, ..] = *bytes else { return None };
    let payload = usize::from(u16::from_le_bytes([low, high]));
    let role = match kind {
        REQUEST => Role::Request,
        REPLY => Role::Response,
        0x11..=0x1F | 0x41..=0x4F => Role::Other,
        _ => return None,
    };
    (payload <= MOST_PAYLOAD).then_some((HEADER + payload + 2, role))
}

/// The sum as received and as computed.
fn sum(frame: &[u8]) -> Option<(u8, u8)> {
    let [_, covered @ .., received, _] = frame else { return None };
    header(frame).filter(|(len, _)| *len == frame.len()).map(|_| (*received, sum8(covered)))
}

/// What stands where an RTU frame should, and its position.
fn inner(frame: &[u8]) -> Option<(&[u8], usize)> {
    let (len, role) = header(frame).filter(|_| frame.get(HEADER) == Some(&FOR_INVERTER))?;
    let at = match role {
        Role::Request => HEADER + 15,
        Role::Response => HEADER + 14,
        Role::Other => return None,
    };
    Some((frame.get(at..frame.len().min(len - 2))?, at))
}

/// The unit and PDU of an RTU frame with a good CRC. Some loggers put zeros after it.
fn checked(rtu: &[u8], role: Role) -> Option<&[u8]> {
    let len = match shape::of(rtu.get(1..)?, role) {
        Shape::Sized(len, _) if len + 3 <= rtu.len() => len + 3,
        _ => rtu.len(),
    };
    (len >= 4 && MODBUS.checksum(&rtu[..len]) == 0).then(|| &rtu[..len - 2])
}

/// What a logger sends in place of the inverter's reply: a code, or nothing at all.
fn error(frame: &Frame) -> Option<Option<u8>> {
    let (rtu, _) = inner(frame.bytes).filter(|_| frame.is_ok() && frame.role == Role::Response)?;
    (rtu.len() < SHORTEST_RTU).then(|| rtu.first().copied())
}

struct Solarman;

impl Envelope for Solarman {
    fn conversation(&self) -> Box<dyn Conversation> {
        Box::new(Connection(Exchange::on_network()))
    }

    fn open<'a>(&self, frame: &Frame<'a>) -> Message<'a> {
        let (rtu, at) = inner(frame.bytes).filter(|_| error(frame).is_none()).unwrap_or_default();
        Message::new(frame, checked(rtu, frame.role).unwrap_or(rtu), Layout::binary(at))
    }

    fn without_modbus(&self, frame: &Frame) -> Option<String> {
        let what = match (error(frame), frame.bytes.get(4)?) {
            (Some(Some(code)), _) => {
                return Some(format!("The logger has no reply from the device: error {code:02X}"));
            }
            (Some(None), _) => return Some("The logger has no reply from the device".into()),
            _ if inner(frame.bytes).is_some() => return None,
            (_, kind) => match kind & 15 {
                1 => "handshake",
                2 => "data",
                3 => "network information",
                5 => "command",
                7 => "heartbeat",
                8 => "report",
                _ => "message",
            },
        };
        Some(format!("Logger {what}{}", if frame.bytes[4] < 0x40 { ": reply" } else { "" }))
    }

    fn header_fields(&self, frame: &Frame, tree: &mut Tree) {
        let [_, _, _, low, high, sequence, _, a, b, c, d, ref rest @ ..] = *frame.bytes else { return };
        tree.add(&CONTROL, 3..5, u16::from_le_bytes([low, high])).add(&SEQUENCE, 5..6, sequence);
        tree.add(&LOGGER, 7..HEADER, u32::from_le_bytes([a, b, c, d]));
        match (error(frame), inner(frame.bytes), rest) {
            (Some(Some(code)), Some((_, at)), _) => drop(tree.add(&ERROR, at..at + 1, code)),
            (_, None, [data @ .., _, _]) => drop(tree.add(&DATA, HEADER..HEADER + data.len(), data)),
            _ => {}
        }
    }

    fn trailer_fields(&self, frame: &Frame, tree: &mut Tree) {
        if let Some((received, computed)) = sum(frame.bytes) {
            let at = frame.bytes.len() - 2;
            tree.check([&SUM, &SUM_COMPUTED], at..at + 1, received.into(), computed.into());
        }
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        out.extend(match (frame.status, sum(frame.bytes)) {
            (Status::BadCheck, Some((got, sum))) if got != sum => {
                Some(Note::bad_check("Checksum", 2, got.into(), sum.into()))
            }
            (Status::BadCheck, _) => {
                Some(Note::error(code::BAD_CHECK, "the wrapper is good, but the Modbus CRC in it is wrong"))
            }
            _ => error(frame)
                .and_then(|_| self.without_modbus(frame))
                .map(|text| Note::warning(code::EXCEPTION, text)),
        });
    }

    fn is_sound(&self, frame: &Frame) -> bool {
        frame.is_ok() && inner(frame.bytes).is_some() && error(frame).is_none()
    }

    fn export(&self, frame: &Frame, exchange: u16, prefix: &mut Vec<u8>) -> &'static str {
        // Wireshark does not know the wrapper: it gets the message, with the whole frame as a trailer.
        let message = self.open(frame).bytes;
        push_mbap(prefix, exchange, message.len());
        prefix.extend_from_slice(&message);
        "mbudp"
    }
}

struct Connection(Exchange);

impl Conversation for Connection {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        let bytes = window.bytes;
        if bytes[0] != START {
            return;
        }
        let Some((len, role)) = header(bytes) else {
            return if bytes.len() < 5 {
                offers.need_more(0)
            };
        };
        match bytes.get(..len) {
            None => offers.need_more(GOOD_FRAME),
            Some(frame @ [.., END])
                if sum(frame).is_some_and(|(received, computed)| received == computed) =>
            {
                let is_damaged = inner(frame)
                    .is_some_and(|(rtu, _)| rtu.len() >= SHORTEST_RTU && checked(rtu, role).is_none());
                let status = if is_damaged { Status::BadCheck } else { Status::Ok };
                offers.offer(Candidate::new(len, role, GOOD_FRAME).with_status(status));
            }
            Some(_) => {}
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        header(window.bytes).map(|(len, role)| window.damaged(len, role, 20))
    }

    fn track(&mut self, frame: &Frame, window: &Window, stamp: Stamp) -> Place {
        // The logger repeats the first byte of the sequence number, and counts for itself in the second.
        let transaction = frame.bytes.get(5).copied().map(u16::from);
        if Solarman.is_sound(frame) {
            let message = &Solarman.open(frame).bytes;
            return self.0.track(Seen { frame, window, message, transaction, sound: true, stamp });
        }
        let is_reply = frame.role == Role::Response && inner(frame.bytes).is_some();
        if is_reply { self.0.settle(transaction) } else { Place::default() }
    }

    fn interrupted(&mut self) {
        self.0.interrupt();
    }
}
