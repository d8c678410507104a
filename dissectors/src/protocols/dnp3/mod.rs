//! DNP3 (IEEE 1815), whose frames are the same on a serial line, TCP and UDP.

mod application;
mod bus;
mod field;
mod link;
mod message;
mod names;
mod objects;
mod point;
mod transport;

use crate::wire::text::push_number;
use crate::{Conversation, Export, Frame, Info, Note, Protocol, Reading, Status, Tree, code};
use link::{Check, Link, function};
use message::Message;
use transport::Piece;

pub(crate) struct Dnp3;

static INFO: Info = Info { port: Some(20_000), ..Info::new("dnp3", "DNP3", field::ALL) };

/// The link frame, if its header can be believed.
fn link_of<'a>(frame: &Frame<'a>) -> Option<Link<'a>> {
    Link::at(frame.bytes).filter(|link| frame.is_ok() || link.has_good_header())
}

/// The message that a good frame finishes.
fn message_of(frame: &Frame) -> Option<Message> {
    Message::of(frame, &Link::at(frame.bytes).filter(|_| frame.is_ok())?).filter(|message| message.is_whole)
}

fn bad_block(link: &Link) -> Option<Check> {
    link.block_checks().find(|check| !check.is_good())
}

impl Protocol for Dnp3 {
    fn info(&self) -> &Info {
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::<bus::Bus>::default()
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        let Some(link) = link_of(frame) else { return out.push_str("DNP3 frame without a good header") };
        match (Message::of(frame, &link), Piece::of(&link)) {
            (Some(message), _) => message.summary(out),
            (None, Some(piece)) => {
                out.push_str(if piece.is_last() { "Last piece" } else { "Further piece" });
                out.push_str(" of a message, sequence ");
                push_number(out, piece.sequence());
            }
            (None, None) => out.push_str(names::link_function(link.function())),
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        let Some(link) = Link::at(frame.bytes) else { return };
        let add_check = |tree: &mut Tree, defs, check: Option<Check>| {
            if let Some(Check { span, received, computed }) = check {
                tree.check(defs, span, received.into(), computed.into());
            }
        };
        tree.add(&field::LENGTH, 2..3, link.length);
        tree.add(&field::CONTROL, 3..4, link.control).label(match link.is_from_master() {
            true => "from the master",
            false => "from the outstation",
        });
        tree.nest(|tree| {
            tree.add(&field::LINK_FUNCTION, 3..4, link.control & 0x0F)
                .label(names::link_function(link.function()));
        });
        tree.add(&field::DESTINATION, 4..6, link.destination);
        tree.add(&field::SOURCE, 6..8, link.source);
        add_check(tree, [&field::HEADER_CRC, &field::HEADER_CRC_COMPUTED], link.header_check());
        let Some(piece) = link_of(frame).as_ref().and_then(Piece::of) else { return };
        tree.add(&field::TRANSPORT_SEQUENCE, link::span_of(0..1), piece.sequence());
        tree.nest(|tree| {
            tree.add(&field::FIRST, link::span_of(0..1), piece.is_first());
            tree.add(&field::LAST, link::span_of(0..1), piece.is_last());
        });
        if let Some(message) = Message::of(frame, &link) {
            message.fields(tree);
        }
        if !frame.is_ok() {
            add_check(tree, [&field::BLOCK_CRC, &field::BLOCK_CRC_COMPUTED], bad_block(&link));
        }
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        let Some(link) = Link::at(frame.bytes) else { return };
        if frame.status == Status::BadCheck {
            let header =
                link.header_check().filter(|check| !check.is_good()).map(|check| ("header CRC", check));
            out.extend(
                header.or_else(|| Some(("block CRC", bad_block(&link)?))).map(|(name, check)| {
                    Note::bad_check(name, 4, check.received.into(), check.computed.into())
                }),
            );
        } else if let Some(message) = message_of(frame) {
            message.notes(out);
        } else if frame.memo == bus::LOOSE {
            out.push(Note::info(code::QUIRK, "an earlier piece of this message is missing"));
        } else if frame.is_ok() && matches!(link.function(), function::NACK | function::NOT_SUPPORTED) {
            out.push(Note::warning(code::EXCEPTION, names::link_function(link.function())));
        }
    }

    fn readings(&self, frame: &Frame, out: &mut Vec<Reading>) {
        if let Some(message) = message_of(frame) {
            message.readings(out);
        }
    }

    fn export(&self, frame: &Frame, _exchange: u16, _prefix: &mut Vec<u8>) -> Option<Export> {
        // This one takes a packet for a frame, whatever carried it, and checks every CRC.
        link_of(frame).is_some_and(|link| link.is_whole()).then_some(Export::new("dnp3.udp", None))
    }
}
