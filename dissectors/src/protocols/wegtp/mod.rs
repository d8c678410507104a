//! WEGTP, the protocol of WEG servo drives.

mod bus;
mod telegram;

use std::fmt::Write;

use crate::wire::checksum::xor;
use crate::wire::cursor::words;
use crate::{
    Access, Conversation, Data, Frame, Info, Layout, Note, Protocol, Role, Space, Status, Tree, code,
};
use telegram::{ACK, Asked, BROADCAST, Command, HEADER, NAK, Request};

mod field {
    crate::fields! {
        ADDRESS = "wegtp.address", "Address";
        COMMAND = "wegtp.command", "Command";
        EEPROM = "wegtp.eeprom", "Saved in EEPROM";
        COUNT = "wegtp.count", "Count";
        PARAMETERS = "wegtp.parameters", "Parameters";
        VALUES = "wegtp.values", "Values";
        ACCEPTED = "wegtp.accepted", "Accepted";
        BCC = "wegtp.bcc", "BCC", hex 2;
        BCC_COMPUTED = "wegtp.bcc_computed", "Computed BCC", hex 2;
    }
}

pub(crate) struct Wegtp;

static INFO: Info = Info::new("wegtp", "WEGTP", field::ALL);

/// What a frame says, as far as its bytes go.
enum Content<'a> {
    Request(Request<'a>),
    /// The values of a read, without address and BCC.
    Values(&'a [u8]),
    Accepted,
    Refused,
}

impl<'a> Content<'a> {
    fn of(frame: &Frame<'a>) -> Self {
        match (frame.role, frame.bytes) {
            (Role::Request, bytes) => Self::Request(Request(bytes)),
            (_, [_, ACK]) if frame.is_ok() => Self::Accepted,
            (_, [_, NAK]) if frame.is_ok() => Self::Refused,
            (_, bytes) => {
                Self::Values(bytes.get(1..bytes.len() - usize::from(has_bcc(frame))).unwrap_or_default())
            }
        }
    }
}

fn has_bcc(frame: &Frame) -> bool {
    frame.status != Status::Truncated && frame.bytes.len() > 2
}

/// The BCC as received and as computed.
fn bcc(frame: &Frame) -> Option<(u32, u32)> {
    let (&received, covered) = frame.bytes.split_last().filter(|_| has_bcc(frame))?;
    Some((received.into(), xor(covered).into()))
}

fn push_list(out: &mut String, items: impl Iterator<Item = (Option<u16>, Option<u16>)>) {
    for (i, item) in items.enumerate() {
        out.push_str(if i == 0 { " " } else { ", " });
        let _ = match item {
            (Some(parameter), Some(value)) => write!(out, "P{parameter:04} = {value}"),
            (Some(parameter), None) => write!(out, "P{parameter:04}"),
            (None, value) => write!(out, "{}", value.unwrap_or_default()),
        };
    }
}

impl Protocol for Wegtp {
    fn info(&self) -> &Info {
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::new(bus::Bus::new())
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        let asked = Asked::from_memo(&frame.memo);
        match Content::of(frame) {
            Content::Request(request) => {
                out.push_str(request.command().map_or("Request", Command::title));
                push_list(out, request.items().map(|(parameter, value)| (Some(parameter), value)));
                out.push_str(match request.address() {
                    Some(0) => " (any drive)",
                    Some(BROADCAST) => " (all drives)",
                    _ => "",
                });
            }
            Content::Values(values) => {
                out.push_str(if asked.is_some() { "Read" } else { "Read reply:" });
                let parameter = |i| asked.as_ref().and_then(|asked| asked.parameters().get(i).copied());
                push_list(out, words(values).enumerate().map(|(i, value)| (parameter(i), Some(value))));
            }
            verdict => {
                if let Some(asked) = asked {
                    out.push_str(asked.command.title());
                    push_list(out, asked.parameters().iter().map(|&parameter| (Some(parameter), None)));
                    out.push_str(": ");
                }
                out.push_str(match verdict {
                    Content::Accepted => "ACK",
                    _ => "NAK, no such parameter or a value out of range",
                });
            }
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        let list = |items: &mut dyn Iterator<Item = u16>| items.map(i64::from).collect::<Vec<_>>();
        let content = Content::of(frame);
        let at = usize::from(matches!(content, Content::Request(_)));
        if let Some(address) = frame.bytes.get(at).copied().and_then(telegram::address) {
            tree.add(&field::ADDRESS, at..at + 1, address);
        }
        if let Some(asked) = Asked::from_memo(&frame.memo) {
            tree.add(&field::COMMAND, 0..0, asked.command.name());
            tree.add(&field::PARAMETERS, 0..0, list(&mut asked.parameters().iter().copied()))
                .label("from the request");
        }
        match content {
            Content::Request(request) => {
                if let (Some(command), Some(count)) = (request.command(), request.count()) {
                    let span = HEADER..HEADER + request.items().count() * command.item_len();
                    tree.add(&field::COMMAND, 2..3, command.name());
                    if command != Command::Read {
                        tree.add(&field::EEPROM, 2..3, command == Command::Save);
                    }
                    tree.add(&field::COUNT, 3..4, count as u8);
                    tree.add(&field::PARAMETERS, span.clone(), list(&mut request.items().map(|item| item.0)));
                    if command != Command::Read {
                        tree.add(&field::VALUES, span, list(&mut request.items().filter_map(|item| item.1)));
                    }
                }
            }
            Content::Values([]) => {}
            Content::Values(values) => {
                tree.add(&field::VALUES, 1..1 + values.len(), list(&mut words(values)));
            }
            Content::Accepted => tree.add(&field::ACCEPTED, 1..2, true).label("ACK"),
            Content::Refused => tree.add(&field::ACCEPTED, 1..2, false).label("NAK"),
        }
        if let Some((received, computed)) = bcc(frame) {
            let span = frame.bytes.len() - 1..frame.bytes.len();
            tree.check([&field::BCC, &field::BCC_COMPUTED], span, received, computed);
        }
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        if let Some((received, computed)) = bcc(frame).filter(|_| frame.status == Status::BadCheck) {
            out.push(Note::bad_check("BCC", 2, received, computed));
        }
        if Asked::from_memo(&frame.memo).is_some_and(|asked| asked.is_recovered) {
            out.push(Note::info(
                "recovered",
                "the request was damaged; its parameters are those of an earlier one like it",
            ));
        }
        match Content::of(frame) {
            Content::Request(request) if frame.is_ok() && request.command() == Some(Command::Save) => {
                let note = |(parameter, _)| {
                    Note::info(code::NON_VOLATILE_WRITE, format!("P{parameter:04} in the EEPROM"))
                };
                out.extend(request.items().map(note));
            }
            Content::Refused => {
                let mut text = String::new();
                self.summary(frame, &mut text);
                out.push(Note::warning(code::EXCEPTION, text));
            }
            _ => {}
        }
    }

    fn data(&self, frame: &Frame, visit: &mut dyn FnMut(Data)) {
        let mut parameter = |access, number, at: usize, len: usize| {
            if let Some(bytes) = frame.bytes.get(at..at + len).filter(|_| frame.is_ok()) {
                visit(Data::new(Space::Parameters, access, number, 1, bytes, Layout::binary(at)));
            }
        };
        match (Content::of(frame), Asked::from_memo(&frame.memo)) {
            (Content::Request(request), _) => {
                for (i, (number, value)) in request.items().enumerate() {
                    match value {
                        Some(_) => parameter(Access::Write, number, HEADER + 4 * i + 2, 2),
                        None => parameter(Access::Ask, number, HEADER + 2 * i, 0),
                    }
                }
            }
            (Content::Values(_), Some(asked)) => {
                for (i, &number) in asked.parameters().iter().enumerate() {
                    parameter(Access::Read, number, 1 + 2 * i, 2);
                }
            }
            _ => {}
        }
    }
}
