//! Modbus ASCII: a colon, hex digits, an LRC, CR and a delimiter that function 08/03 can change.

use std::time::Duration;

use super::exchange::{Exchange, Seen, classify};
use super::{Envelope, Message, Modbus, field, push_mbap};
use crate::wire::checksum::sum8;
use crate::wire::text::{ParityBit, escaped, hex_digit};
use crate::{
    Candidate, Conversation, Frame, Info, Layout, Note, Offers, Place, Stamp, Status, Tree, Window, code,
};

pub(crate) static ASCII: Modbus = Modbus {
    // The standard allows a second between characters.
    info: Info { patience: Duration::from_secs(3), ..Info::new("modbus-ascii", "Modbus ASCII", field::ALL) },
    envelope: &Ascii,
};

const MOST_BYTES: usize = 260;
const LONGEST: usize = 2 * MOST_BYTES + 3;

/// Some devices begin their replies with `>`.
fn is_start(byte: u8) -> bool {
    matches!(byte & 0x7F, b':' | b'>')
}

/// The bytes that the pairs of digits after the first character spell.
struct Decoded {
    bytes: [u8; MOST_BYTES],
    len: usize,
}

impl Decoded {
    fn of(line: &[u8]) -> Self {
        let mut decoded = Self { bytes: [0; MOST_BYTES], len: 0 };
        let pairs = line.get(1..).unwrap_or_default().as_chunks().0;
        for (&[high, low], slot) in pairs.iter().zip(&mut decoded.bytes) {
            let (Some(high), Some(low)) = (hex_digit(high & 0x7F), hex_digit(low & 0x7F)) else { break };
            *slot = high << 4 | low;
            decoded.len += 1;
        }
        decoded
    }

    /// The position of the first character after the digits.
    fn end(&self) -> usize {
        1 + 2 * self.len
    }

    /// The message, and the LRC if the digits reach the CR.
    fn split(&self, line: &[u8]) -> (&[u8], Option<u8>) {
        let bytes = &self.bytes[..self.len];
        match bytes.split_last() {
            Some((&lrc, message)) if line.get(self.end()).is_some_and(|byte| byte & 0x7F == b'\r') => {
                (message, Some(lrc))
            }
            _ => (bytes, None),
        }
    }

    /// The LRC as received and as computed.
    fn lrc(&self, line: &[u8]) -> Option<(u8, u8)> {
        let (message, received) = self.split(line);
        Some((received?, sum8(message).wrapping_neg()))
    }
}

/// Whether the characters are all of a kind. One that differs in bit 7 or in case was hit by noise.
fn is_uniform(line: &[u8], digits: &[u8]) -> bool {
    let (upper, lower) = digits.iter().fold((false, false), |(upper, lower), digit| {
        (upper | (digit & 0x60 == 0x40), lower | (digit & 0x60 == 0x60))
    });
    !(upper && lower) && (line.is_ascii() || ParityBit::of(line).is_some())
}

struct Ascii;

impl Envelope for Ascii {
    fn conversation(&self) -> Box<dyn Conversation> {
        Box::<Bus>::default()
    }

    fn open<'a>(&self, frame: &Frame<'a>) -> Message<'a> {
        // The tail of a frame cannot be decoded, as it is not known where its bytes belong.
        let has_head =
            frame.status != Status::Truncated || frame.bytes.first().copied().is_some_and(is_start);
        let line = if has_head { frame.bytes } else { &[] };
        Message::new(frame, Decoded::of(line).split(line).0.to_vec(), Layout::hex(1))
    }

    fn trailer_fields(&self, frame: &Frame, tree: &mut Tree) {
        let decoded = Decoded::of(frame.bytes);
        if let Some((received, computed)) =
            decoded.lrc(frame.bytes).filter(|_| frame.status != Status::Truncated)
        {
            let span = decoded.end() - 2..decoded.end();
            tree.check([&field::LRC, &field::LRC_COMPUTED], span, received.into(), computed.into());
        }
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        let line = frame.bytes;
        match frame.status {
            Status::Ok => {
                out.extend(ParityBit::of(line).map(ParityBit::note));
                if line.first().is_some_and(|start| start & 0x7F == b'>') {
                    out.push(Note::info(code::QUIRK, "the frame begins with > in place of :"));
                }
            }
            Status::BadCheck => out.extend(
                (Decoded::of(line).lrc(line))
                    .map(|(got, lrc)| Note::bad_check("LRC", 2, got.into(), lrc.into())),
            ),
            Status::Malformed => {
                let shown = escaped(&line[..line.len().min(48)]);
                out.push(Note::error(
                    code::QUIRK,
                    format!("not a colon, a whole message in hex and CR LF: {shown}"),
                ));
            }
            _ => {}
        }
    }

    fn export(&self, frame: &Frame, exchange: u16, prefix: &mut Vec<u8>) -> &'static str {
        // Wireshark has no ASCII dissector: it gets the binary message, with the text as a trailer.
        let message = self.open(frame).bytes;
        push_mbap(prefix, exchange, message.len());
        prefix.extend_from_slice(&message);
        "mbudp"
    }
}

#[derive(Default)]
struct Bus {
    exchange: Exchange,
    /// These end frames beside LF, which other units on the bus may still use. The one before the
    /// latest ends the reply to the change, and stays if that is refused.
    delimiters: [Option<u8>; 2],
    /// What ended the previous frame, if that was its only fault.
    odd_delimiter: Option<u8>,
}

impl Bus {
    fn accept(&mut self, delimiter: u8) {
        if self.delimiters[0] != Some(delimiter) {
            self.delimiters = [Some(delimiter), self.delimiters[0]];
        }
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        if !is_start(window.bytes[0]) {
            return;
        }
        let decoded = Decoded::of(window.bytes);
        let Some(line) = window.bytes.get(..decoded.end() + 2) else {
            return offers.need_more(if decoded.len >= 2 { 32 } else { 0 });
        };
        let delimiter = line[line.len() - 1] & 0x7F;
        let (message, lrc) = decoded.split(line);
        if message.len() >= 2
            && lrc == Some(sum8(message).wrapping_neg())
            && (delimiter == b'\n' || self.delimiters.contains(&Some(delimiter)))
            && is_uniform(line, &line[1..decoded.end()])
        {
            let (role, shape) = classify(&self.exchange, None, message, window);
            // The Senva manual changes the delimiter with a sub-function of one byte.
            let is_whole = shape.is_some() || matches!(message, [_, 8, 3, _, 0]);
            let status = if is_whole { Status::Ok } else { Status::Malformed };
            let evidence = if shape.is_some_and(|shape| shape > 0) { 36 } else { 20 };
            offers.offer(Candidate::new(line.len(), role, evidence).with_status(status));
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let bytes = &window.bytes[..window.bytes.len().min(LONGEST)];
        let is_digit = |byte: &u8| hex_digit(byte & 0x7F).is_some();
        let has_head = is_start(bytes[0]);
        if !has_head && (window.skipped.len() > 2 || !is_digit(&bytes[0])) {
            return None;
        }
        let next_start = bytes.iter().skip(1).position(|&byte| byte == b':').map_or(bytes.len(), |at| at + 1);
        let end = bytes[..next_start].iter().position(|byte| matches!(byte & 0x7F, b'\r' | b'\n'));
        let len =
            end.map_or(next_start, |at| next_start.min(at + if bytes[at] & 0x7F == b'\r' { 2 } else { 1 }));
        let line = &bytes[..len];
        let digits = line.iter().filter(|byte| is_digit(byte)).count();
        if digits < 2 || 2 * digits < len {
            return None;
        }
        let decoded = Decoded::of(line);
        let status = match decoded.lrc(line) {
            _ if end.is_none() || !has_head => Status::Truncated,
            Some((received, computed)) if received != computed => Status::BadCheck,
            _ => Status::Malformed,
        };
        let (role, _) = classify(&self.exchange, None, decoded.split(line).0, window);
        Some(Candidate::new(len, role, if has_head { 16 } else { 8 }).with_status(status))
    }

    fn track(&mut self, frame: &Frame, window: &Window, stamp: Stamp) -> Place {
        let line = frame.bytes;
        if !line.first().copied().is_some_and(is_start) {
            self.interrupted();
            return Place::default();
        }
        let decoded = Decoded::of(line);
        let message = decoded.split(line).0;
        if let ([_, 8, 0, 3, delimiter, 0] | [_, 8, 3, delimiter, 0], true) = (message, frame.is_ok()) {
            self.accept(*delimiter);
        }
        // The change may have been made before the capture began.
        let has_good_lrc =
            !frame.is_ok() && decoded.lrc(line).is_some_and(|(received, computed)| received == computed);
        let odd =
            line.get(decoded.end() + 1).map(|byte| byte & 0x7F).filter(|&byte| has_good_lrc && byte != b'\n');
        if let Some(odd) = odd.filter(|_| odd == self.odd_delimiter) {
            self.accept(odd);
        }
        self.odd_delimiter = odd;
        self.exchange.track(Seen { frame, window, message, transaction: None, sound: frame.is_ok(), stamp })
    }

    fn interrupted(&mut self) {
        self.exchange.interrupt();
    }
}
