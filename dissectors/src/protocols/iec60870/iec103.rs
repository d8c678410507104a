//! IEC 60870-5-103: the interface of protection relays, in FT1.2 frames with a one-byte address.

use super::link::{self, Exchange, Link};
use super::relay::{self, Asdu, HEADER};
use super::widths::Finder;
use crate::link::ft12::{Dialect, FAMILY, Form, Parts};
use crate::{
    Candidate, Conversation, Export, Fit, Frame, Info, Note, Offers, Place, Protocol, Reading, Stamp, Tree,
    Window,
};

static DIALECT: Dialect = link::dialect(2..=2);

crate::fields! {
    CONTROL = "iec103.control", "Control", hex 2;
    FUNCTION = "iec103.function", "Function";
    COUNT_BIT = "iec103.fcb", "Frame count bit";
    CLASS_1 = "iec103.acd", "Class 1 data waits";
    ADDRESS = "iec103.address", "Link address";
    SUM = "iec103.sum", "Checksum", hex 2;
    SUM_COMPUTED = "iec103.sum_computed", "Computed checksum", hex 2;
    TYPE = "iec103.type", "Type";
    COUNT = "iec103.count", "Elements";
    CAUSE = "iec103.cause", "Cause";
    COMMON_ADDRESS = "iec103.common_address", "Common address";
    FUNCTION_TYPE = "iec103.fun", "Function type";
    INFORMATION = "iec103.inf", "Information number";
    DATA = "iec103.data", "Data";
    TIME = "iec103.time", "Time";
}

pub(crate) struct Iec103;

fn asdu_of<'a>(frame: &Frame<'a>) -> Option<Asdu<'a>> {
    Asdu::in_frame(Parts::of(frame)).filter(|_| frame.is_ok())
}

impl Protocol for Iec103 {
    fn info(&self) -> &Info {
        static INFO: Info = Info { family: FAMILY, ..Info::new("iec103", "IEC 60870-5-103", ALL) };
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::<Bus>::default()
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        link::summary(Parts::of(frame), 1, out, |link, out| Asdu::of(link).map(|asdu| asdu.summary(out)));
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        link::fields(Parts::of(frame), 1, ALL, tree, |link, tree| {
            let Some(asdu) = Asdu::of(link) else { return };
            let byte = |at: usize| asdu.start + at..asdu.start + at + 1;
            tree.add(&TYPE, byte(0), asdu.id).label(relay::type_name(asdu.id).unwrap_or("private"));
            tree.add(&COUNT, byte(1), asdu.count());
            tree.add(&CAUSE, byte(2), asdu.cause).label(relay::cause_name(asdu.cause).unwrap_or("private"));
            tree.add(&COMMON_ADDRESS, byte(3), asdu.common_address);
            tree.add(&FUNCTION_TYPE, byte(4), asdu.function).add(&INFORMATION, byte(5), asdu.information);
            let data = asdu.start + HEADER..asdu.start + HEADER + asdu.data.len();
            if !data.is_empty() {
                tree.add(&DATA, data.clone(), asdu.data);
            }
            if let Some(time) = asdu.time() {
                tree.add(&TIME, data, time);
            }
        });
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        link::notes(frame, out);
        asdu_of(frame).inspect(|asdu| asdu.notes(out));
    }

    fn readings(&self, frame: &Frame, out: &mut Vec<Reading>) {
        asdu_of(frame).inspect(|asdu| asdu.readings(out));
    }

    fn export(&self, frame: &Frame, _exchange: u16, _prefix: &mut Vec<u8>) -> Option<Export> {
        frame.is_ok().then_some(Export::on_port(link::DECODE_AS_PORT))
    }
}

#[derive(Default)]
struct Bus {
    exchange: Exchange,
    /// Once a frame has ruled out 101, its many field widths need not be tried again.
    is_proven: bool,
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        DIALECT.probe(window, self.exchange.is_waiting(), offers);
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        DIALECT.salvage(window)
    }

    fn fit(&self, frame: &[u8]) -> Fit {
        let Some(parts) = Parts::of_whole(frame) else { return Fit::No };
        let Some(link) = Link::of(parts, 1) else { return Fit::Possible };
        if parts.form == Form::Short {
            return link.short_fits()[1];
        }
        let Some(asdu) = Asdu::of(&link).filter(|_| link.is_defined() && link.control < 0x80) else {
            return Fit::No;
        };
        let is_marked = asdu.is_standard() || (asdu.is_single() && asdu.is_filled().is_none());
        match (is_marked, asdu.repeats_address()) {
            (true, true) if self.is_proven || Finder::default().least_cost(parts).is_none() => Fit::Proven,
            (true, _) if asdu.is_standard() => Fit::Likely,
            _ if asdu.is_filled() == Some(false) && !asdu.repeats_address() => Fit::No,
            (false, false) if relay::type_name(asdu.id).is_none() => Fit::No,
            _ => Fit::Possible,
        }
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        self.is_proven = self.is_proven || (frame.is_ok() && self.fit(frame.bytes) == Fit::Proven);
        self.exchange.track(frame, Link::of(Parts::of(frame), 1), stamp)
    }

    fn interrupted(&mut self) {
        self.exchange.interrupt();
    }
}
