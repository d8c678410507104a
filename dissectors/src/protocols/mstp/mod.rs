//! BACnet MS/TP: the token-passing link layer, and the commonest services on it.

mod apdu;
mod bus;
mod field;
mod link;
mod names;
mod npdu;
mod property;
mod tags;

use std::fmt::Write;

use crate::wire::cursor::Cursor;
use crate::wire::text::push_hex_preview;
use crate::{Conversation, Export, Frame, Info, Layout, Note, Protocol, Reading, Status, Tree, Turn, code};
use apdu::Message;
use link::{BROADCAST, HEADER, Link, Payload};

pub(crate) struct Mstp;

static INFO: Info = Info { link_type: Some(165), ..Info::new("bacnet-mstp", "BACnet MS/TP", field::ALL) };

/// Adds the fields of a BACnet message, and returns what it says.
fn decode(payload: &Payload, tree: &mut Tree) -> Message {
    let mut cursor = Cursor::new(&payload.bytes, payload.layout, tree);
    let mut message = Message::default();
    npdu::decode(&mut cursor, &mut message);
    cursor.remainder(&field::DATA);
    message
}

fn message_of(frame: &Frame) -> Option<Message> {
    let link = Link::of(frame).filter(Link::carries_bacnet)?;
    Some(decode(&link.payload(), &mut Tree::default()))
}

impl Protocol for Mstp {
    fn info(&self) -> &Info {
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::new(bus::Bus::new())
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        let Some(link) = Link::of(frame) else {
            return out.push_str(if frame.turn == Turn::Padding {
                "Pad byte"
            } else {
                "Part of an MS/TP frame"
            });
        };
        match message_of(frame).filter(|message| !message.summary.is_empty()) {
            Some(message) => out.extend([&message.summary, ","]),
            None => out.push_str(names::frame_type(link.kind)),
        }
        let _ = match link.destination {
            BROADCAST => write!(out, " from {} to all", link.source),
            destination => write!(out, " from {} to {destination}", link.source),
        };
        if link.length > 0 && !link.carries_bacnet() {
            out.push_str(": ");
            push_hex_preview(out, &link.payload().bytes);
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        let Some(link) = Link::of(frame) else { return };
        let mut header = Cursor::new(&frame.bytes[2..], Layout::binary(2), tree);
        header.named(&field::TYPE, names::frame_type);
        header.u8(&field::DESTINATION);
        header.u8(&field::SOURCE);
        header.u16(&field::LENGTH);
        if let Some((received, computed)) = link.header_check() {
            tree.check(
                [&field::HEADER_CRC, &field::HEADER_CRC_COMPUTED],
                HEADER - 1..HEADER,
                received,
                computed,
            );
        }
        let payload = link.payload();
        if link.carries_bacnet() {
            decode(&payload, tree);
        } else {
            let mut cursor = Cursor::new(&payload.bytes, payload.layout, tree);
            if link.kind >= 128 {
                cursor.u16(&field::VENDOR);
            }
            cursor.remainder(&field::DATA);
        }
        if let Some((received, computed)) = link.data_check() {
            let span = frame.bytes.len() - link.check_len()..frame.bytes.len();
            tree.check([&field::DATA_CRC, &field::DATA_CRC_COMPUTED], span, received, computed);
        }
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        let Some(link) = Link::of(frame) else { return };
        if frame.status == Status::BadCheck {
            let checks = [("header CRC", 2, link.header_check()), ("data CRC", 4, link.data_check())];
            out.extend(checks.into_iter().find_map(|(name, digits, check)| {
                let (received, computed) = check.filter(|(received, computed)| received != computed)?;
                Some(Note::bad_check(name, digits, received, computed))
            }));
        }
        if let Some(station) = bus::token_dropped_by(&frame.memo) {
            out.push(Note::warning(code::TOKEN_LOSS, format!("station {station} did not take up the token")));
        }
        if frame.is_ok()
            && link.carries_bacnet()
            && npdu::Outline::of(&link.payload().bytes).is_some_and(|outline| outline.is_refusal())
        {
            out.extend(message_of(frame).map(|message| Note::warning(code::EXCEPTION, message.summary)));
        }
    }

    fn readings(&self, frame: &Frame, out: &mut Vec<Reading>) {
        out.extend(
            message_of(frame).filter(|_| frame.is_ok()).into_iter().flat_map(|message| message.readings),
        );
    }

    fn export(&self, frame: &Frame, _exchange: u16, _prefix: &mut Vec<u8>) -> Option<Export> {
        matches!(frame.status, Status::Ok | Status::BadCheck).then_some(Export::new("mstp", None))
    }
}
