//! FT1.2 frames that fit none of the protocols which use that format, or do not show which.

use crate::link::ft12::{Dialect, FAMILY, Form, LONG, Parts};
use crate::wire::text::push_hex_preview;
use crate::{
    Candidate, Conversation, Frame, Info, Note, Offers, Pairing, Place, Protocol, Role, Stamp, Tree, Turn,
    Window,
};

crate::fields! {
    BODY = "ft12.body", "Body";
    SUM = "ft12.sum", "Checksum", hex 2;
    SUM_COMPUTED = "ft12.sum_computed", "Computed checksum", hex 2;
}

static ANY: Dialect = Dialect { short: 1..=3, long: 1..=255, role: role_of };

/// In a short frame of two bytes, M-Bus and IEC 60870-5 agree on the bit that asks and on the address.
fn role_of(body: &[u8]) -> Role {
    match body {
        [control, _] if control & 0x40 != 0 => Role::Request,
        [_, _] => Role::Response,
        _ => Role::Other,
    }
}

pub(crate) struct Ft12;

impl Protocol for Ft12 {
    fn info(&self) -> &Info {
        static INFO: Info = Info { family: FAMILY, ..Info::new("ft12", "FT1.2 of no known protocol", ALL) };
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::new(Bus { pairing: Pairing::keeping(1), has_told: false })
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        let parts = Parts::of(frame);
        out.push_str(match parts.form {
            Form::Acknowledge => "Short acknowledge",
            Form::Short => "FT1.2 short frame: ",
            Form::Long => "FT1.2 long frame: ",
        });
        push_hex_preview(out, parts.body);
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        let parts = Parts::of(frame);
        if !parts.body.is_empty() {
            tree.add(&BODY, parts.span(0..parts.body.len()), parts.body);
        }
        parts.add_check([&SUM, &SUM_COMPUTED], tree);
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        out.extend(Parts::of(frame).damage(frame.status, "Checksum"));
    }
}

struct Bus {
    pairing: Pairing<u8>,
    has_told: bool,
}

impl Bus {
    /// Whether a long frame has the control and address bytes of the reply that is due.
    fn is_reply(&self, bytes: &[u8]) -> bool {
        let asked = self.pairing.awaited().and_then(|pending| pending.station);
        matches!(*bytes, [_, _, _, _, control, address, ..] if control & 0x40 == 0 && asked == Some(address.into()))
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        match window.bytes[0] == LONG && self.is_reply(window.bytes) {
            true => Dialect { role: |_| Role::Response, ..ANY.clone() }.probe(window, false, offers),
            false => ANY.probe(window, self.pairing.awaited().is_some(), offers),
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        ANY.salvage(window)
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        match (frame.role, Parts::of(frame).body) {
            (Role::Request, &[control, address @ ..=0xFE]) if frame.is_ok() => {
                self.pairing.ask(control, Some(address.into()), stamp)
            }
            // What it answers may be a long frame, whose meaning is unknown.
            (Role::Response, _) => self.pairing.take(|_| true).map_or(Place::default(), |it| it.reply(None)),
            _ => Place::new(Turn::Aside, None),
        }
    }

    fn discovery(&mut self) -> Option<String> {
        let text = "FT1.2 frames that show none of PROFIBUS, PPI, M-Bus, IEC 101 and IEC 103 are listed as ft12; \
                    --protocol names one";
        (!std::mem::replace(&mut self.has_told, true)).then(|| text.into())
    }
}
