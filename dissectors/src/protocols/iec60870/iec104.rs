//! IEC 60870-5-104: numbered ASDUs on a TCP connection.

use std::sync::LazyLock;

use super::apci::{self, Control};
use super::connection::{Connection, Slip};
use super::show;
use crate::wire::text::push_number;
use crate::{Conversation, Detection, Export, Frame, Info, Medium, Note, Protocol, Reading, Status, Tree};

const PORT: u16 = 2404;

crate::fields! {
    LENGTH = "iec104.length", "Length";
    FORMAT = "iec104.format", "Format";
    SEND = "iec104.send", "Send number";
    RECEIVE = "iec104.receive", "Receive number";
    FUNCTION = "iec104.function", "Function", hex 2;
}

pub(crate) struct Iec104;

impl Protocol for Iec104 {
    fn info(&self) -> &Info {
        static INFO: LazyLock<Info> = LazyLock::new(|| Info {
            detection: Detection::On(Medium::Tcp),
            port: Some(PORT),
            ..Info::new("iec104", "IEC 60870-5-104", [ALL, show::ALL].concat().leak())
        });
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::<Connection>::default()
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        match (Control::of(frame.bytes), apci::asdu_of(frame.bytes)) {
            (Some(Control::Information { .. }), Some(asdu)) => asdu.summary(out),
            (Some(Control::Supervisory { receive }), _) => {
                out.push_str("Acknowledge of all before ");
                push_number(out, receive);
            }
            (Some(Control::Unnumbered { function, is_confirmation }), _) => {
                out.push_str(apci::unnumbered_name(function, is_confirmation));
            }
            _ => out.push_str("Part of an IEC 104 frame"),
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        let Some(control) = Control::of(frame.bytes) else { return };
        tree.add(&LENGTH, 1..2, frame.bytes[1]);
        match control {
            Control::Information { send, receive } => {
                tree.add(&FORMAT, 2..3, "I").add(&SEND, 2..4, send).add(&RECEIVE, 4..6, receive);
                apci::asdu_of(frame.bytes).inspect(|asdu| asdu.fields(tree));
            }
            Control::Supervisory { receive } => {
                tree.add(&FORMAT, 2..3, "S").add(&RECEIVE, 4..6, receive);
            }
            Control::Unnumbered { function, is_confirmation } => {
                tree.add(&FORMAT, 2..3, "U").add(&FUNCTION, 2..3, frame.bytes[2]);
                tree.label(apci::unnumbered_name(function, is_confirmation));
            }
        }
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        out.extend(Control::of(frame.bytes).and_then(|control| Slip::note(&frame.memo, control)));
        if let Some(asdu) = apci::asdu_of(frame.bytes).filter(|_| frame.status != Status::Truncated) {
            asdu.notes(out);
        }
    }

    fn readings(&self, frame: &Frame, out: &mut Vec<Reading>) {
        if let Some(asdu) = apci::asdu_of(frame.bytes).filter(|_| frame.is_ok()) {
            asdu.readings(out);
        }
    }

    fn export(&self, frame: &Frame, _exchange: u16, _prefix: &mut Vec<u8>) -> Option<Export> {
        frame.is_ok().then_some(Export::on_port(PORT))
    }
}
