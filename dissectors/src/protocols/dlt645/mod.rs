//! DL/T 645, the protocol of Chinese electricity meters, in its editions of 2007 and 1997.

mod bus;
mod items;
mod message;

use std::fmt::Write;

use crate::wire::decimal::digits;
use crate::wire::text::push_hex_preview;
use crate::{Conversation, Frame, Info, Note, Protocol, Reading, Status, Tree, code};
use message::{ERROR, HAS_MORE, HEADER, Message};

crate::fields! {
    ADDRESS = "dlt645.address", "Address";
    CONTROL = "dlt645.control", "Control", hex 2;
    FUNCTION = "dlt645.function", "Function", hex 2;
    LENGTH = "dlt645.length", "Length";
    IDENTIFIER = "dlt645.identifier", "Data identifier", hex 4;
    ERROR_BITS = "dlt645.error", "Error", hex 2;
    DATA = "dlt645.data", "Data, less 33";
    SUM = "dlt645.sum", "Checksum", hex 2;
    SUM_COMPUTED = "dlt645.sum_computed", "Computed checksum", hex 2;
}

pub(crate) struct Dlt645;

fn readings(message: &Message) -> Vec<Reading> {
    let data = message.data();
    let at = message.start + HEADER;
    match (message.identifier(), message.function()) {
        _ if !message.is_reply() || message.control & ERROR != 0 => Vec::new(),
        // A continuation begins in the middle of a block, and ends with its number.
        (Some(identifier), 0x01 | 0x11) => {
            items::read(identifier, &data[identifier.len()..], at + identifier.len())
        }
        (None, 0x13) if data.len() == 6 => vec![Reading::new("Address", digits(&data), at..at + 6)],
        _ => Vec::new(),
    }
}

impl Protocol for Dlt645 {
    fn info(&self) -> &Info {
        static INFO: Info = Info::new("dlt645", "DL/T 645", ALL);
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::<bus::Bus>::default()
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        let Some(message) = Message::at(frame.bytes) else {
            return out.push_str(if frame.status == Status::Noise {
                "Wake-up bytes"
            } else {
                "Part of a DL/T 645 frame"
            });
        };
        out.push_str(message.function_name());
        let (identifier, data) = (message.identifier(), message.data());
        if let Some(identifier) = identifier {
            let _ = write!(out, " {identifier}");
        }
        let rest = &data[identifier.map_or(0, |identifier| identifier.len())..];
        let readings = if frame.is_ok() { readings(&message) } else { Vec::new() };
        for (i, reading) in readings.iter().enumerate() {
            let _ = write!(out, "{}{reading}", if i == 0 { ": " } else { "; " });
        }
        match (message.error(), identifier.and_then(items::name)) {
            _ if !readings.is_empty() => {}
            (Some(error), _) => out.extend([": refused, ", &error]),
            (_, Some(name)) if rest.is_empty() => out.extend([" (", &name, ")"]),
            _ if rest.is_empty() => out.push_str(if message.is_reply() { ": done" } else { "" }),
            _ => {
                out.push_str(": ");
                push_hex_preview(out, rest);
            }
        }
        if message.is_reply() && message.control & HAS_MORE != 0 {
            out.push_str("; more follows");
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        let Some(message) = Message::at(frame.bytes) else { return };
        let span = |at: usize, len: usize| message.start + at..message.start + at + len;
        tree.add(&ADDRESS, span(1, 6), digits(&message.address));
        tree.add(&CONTROL, span(8, 1), message.control).label(if message.is_reply() {
            "reply"
        } else {
            "request"
        });
        tree.nest(|tree| tree.add(&FUNCTION, span(8, 1), message.function()).label(message.function_name()));
        tree.add(&LENGTH, span(9, 1), message.length);
        let (data, mut skipped) = (message.data(), 0);
        if let Some(identifier) = message.identifier() {
            skipped = identifier.len();
            tree.add(&IDENTIFIER, span(HEADER, skipped), identifier.number());
            items::name(identifier).into_iter().for_each(|name| tree.label(name));
        }
        match (message.error(), &data[skipped..]) {
            (Some(error), &[bits]) => tree.add(&ERROR_BITS, span(HEADER, 1), bits).label(error),
            (_, []) => {}
            (_, rest) => drop(tree.add(&DATA, span(HEADER + skipped, rest.len()), rest)),
        }
        if let Some((received, computed)) = message.sum() {
            tree.check([&SUM, &SUM_COMPUTED], span(HEADER + data.len(), 1), received.into(), computed.into());
        }
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        let Some(message) = Message::at(frame.bytes) else { return };
        out.extend(match frame.status {
            Status::Ok => message.error().map(|error| Note::warning(code::EXCEPTION, error)),
            Status::BadCheck => {
                message.sum().map(|(got, sum)| Note::bad_check("Checksum", 2, got.into(), sum.into()))
            }
            Status::Malformed => Some(Note::error(code::QUIRK, "a delimiter is wrong")),
            _ => None,
        });
    }

    fn readings(&self, frame: &Frame, out: &mut Vec<Reading>) {
        out.extend(Message::at(frame.bytes).filter(|_| frame.is_ok()).iter().flat_map(readings));
    }
}
