//! Modbus: one PDU dissector under RTU, ASCII, TCP, UDP and Solarman V5 framing.

mod ascii;
mod data;
mod exchange;
mod field;
mod mbap;
mod names;
mod pace;
mod remarks;
mod request;
mod rtu;
mod shape;
mod solarman;
mod summary;
mod tree;

use std::borrow::Cow;

use crate::{Conversation, Data, Export, Frame, Info, Layout, Note, Protocol, Role, Tree};
pub(crate) use ascii::ASCII;
pub(crate) use mbap::{TCP, UDP};
use request::Asked;
pub(crate) use rtu::RTU;
pub(crate) use solarman::SOLARMAN;

const PORT: u16 = 502;
const EXCEPTION_BIT: u8 = 0x80;

/// The unit and PDU of a frame, taken out of their envelope.
struct Message<'a> {
    /// The unit, the function and the data, as far as they go.
    bytes: Cow<'a, [u8]>,
    layout: Layout,
    role: Role,
    /// The range that the request named, for a response.
    asked: Option<Asked>,
}

impl<'a> Message<'a> {
    fn new(frame: &Frame, bytes: impl Into<Cow<'a, [u8]>>, layout: Layout) -> Self {
        Self { bytes: bytes.into(), layout, role: frame.role, asked: Asked::from_memo(&frame.memo) }
    }

    fn pdu(&self) -> &[u8] {
        self.bytes.get(1..).unwrap_or_default()
    }

    fn is_request(&self) -> bool {
        self.role == Role::Request
    }
}

/// What differs between the framings.
trait Envelope: Send + Sync {
    fn conversation(&self) -> Box<dyn Conversation>;

    fn open<'a>(&self, frame: &Frame<'a>) -> Message<'a>;

    /// The summary of a frame that carries no message.
    fn without_modbus(&self, _frame: &Frame) -> Option<String> {
        None
    }

    fn header_fields(&self, _frame: &Frame, _tree: &mut Tree) {}

    fn trailer_fields(&self, _frame: &Frame, _tree: &mut Tree) {}

    fn notes(&self, _frame: &Frame, _out: &mut Vec<Note>) {}

    /// Whether the contents can be believed.
    fn is_sound(&self, frame: &Frame) -> bool {
        frame.is_ok()
    }

    /// Names Wireshark's dissector and appends what it needs before the frame.
    fn export(&self, frame: &Frame, exchange: u16, prefix: &mut Vec<u8>) -> &'static str;
}

/// Modbus in one of its framings.
pub(crate) struct Modbus {
    info: Info,
    envelope: &'static dyn Envelope,
}

impl Protocol for Modbus {
    fn info(&self) -> &Info {
        &self.info
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        self.envelope.conversation()
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        match self.envelope.without_modbus(frame) {
            Some(summary) => out.push_str(&summary),
            None => summary::write(&self.envelope.open(frame), out),
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        self.envelope.header_fields(frame, tree);
        tree::add(&self.envelope.open(frame), tree);
        self.envelope.trailer_fields(frame, tree);
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        self.envelope.notes(frame, out);
        if self.envelope.is_sound(frame) {
            remarks::add(frame, &self.envelope.open(frame), out);
        }
    }

    fn data(&self, frame: &Frame, visit: &mut dyn FnMut(Data)) {
        if self.envelope.is_sound(frame) {
            data::visit(&self.envelope.open(frame), visit);
        }
    }

    fn export(&self, frame: &Frame, exchange: u16, prefix: &mut Vec<u8>) -> Option<Export> {
        // Wireshark would not check the CRC, and show damaged values as good ones.
        self.envelope
            .is_sound(frame)
            .then(|| Export::new(self.envelope.export(frame, exchange, prefix), Some(PORT)))
    }
}

/// Appends the Modbus/TCP header for a message of `len` bytes.
fn push_mbap(prefix: &mut Vec<u8>, transaction: u16, len: usize) {
    prefix.extend([transaction, 0, len as u16].into_iter().flat_map(u16::to_be_bytes));
}
