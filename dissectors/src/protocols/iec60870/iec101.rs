//! IEC 60870-5-101: ASDUs in FT1.2 frames, balanced or not.

use std::sync::LazyLock;

use super::asdu::Asdu;
use super::link::{self, Exchange, Link};
use super::widths::{Finder, Guess};
use super::{relay, show, types};
use crate::link::ft12::{Dialect, FAMILY, Form, Parts};
use crate::{
    Candidate, Conversation, Export, Fit, Frame, Info, Note, Offers, Place, Protocol, Reading, Stamp, Tree,
    Window,
};

static DIALECT: Dialect = link::dialect(1..=3);

/// A frame whose addresses are dearer than this may fit by chance.
const MOST_COST_OF_PROOF: u32 = 16;

crate::fields! {
    CONTROL = "iec101.control", "Control", hex 2;
    FUNCTION = "iec101.function", "Function";
    COUNT_BIT = "iec101.fcb", "Frame count bit";
    CLASS_1 = "iec101.acd", "Class 1 data waits";
    ADDRESS = "iec101.address", "Link address";
    SUM = "iec101.sum", "Checksum", hex 2;
    SUM_COMPUTED = "iec101.sum_computed", "Computed checksum", hex 2;
    WIDTHS = "iec101.widths", "Field widths";
}

pub(crate) struct Iec101;

fn asdu_of<'a>(frame: &Frame<'a>) -> Option<Asdu<'a>> {
    let guess = Guess::from_memo(&frame.memo);
    guess.asdu(&Link::of(Parts::of(frame), guess.link_address).filter(|_| frame.is_ok())?)
}

impl Protocol for Iec101 {
    fn info(&self) -> &Info {
        static INFO: LazyLock<Info> = LazyLock::new(|| Info {
            family: FAMILY,
            ..Info::new("iec101", "IEC 60870-5-101", [ALL, show::ALL].concat().leak())
        });
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::<Bus>::default()
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        let guess = Guess::from_memo(&frame.memo);
        link::summary(Parts::of(frame), guess.link_address, out, |link, out| {
            guess.asdu(link).map(|asdu| asdu.summary(out))
        });
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        let guess = Guess::from_memo(&frame.memo);
        link::fields(Parts::of(frame), guess.link_address, ALL, tree, |link, tree| {
            if let Some(asdu) = guess.asdu(link) {
                let widths = [
                    guess.link_address,
                    asdu.widths.cause,
                    asdu.widths.common_address,
                    asdu.widths.object_address,
                ];
                tree.add(&WIDTHS, 0..0, widths.map(i64::from).to_vec())
                    .label("link address, cause, common address, object address");
                asdu.fields(tree);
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
    finder: Finder,
    told: Option<Guess>,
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
        let Some(link) = Link::of(parts, 0) else { return Fit::Possible };
        if parts.form == Form::Short {
            return if link.data.is_empty() { link.short_fits()[0] } else { Fit::No };
        }
        let is_private = || {
            let guess = Guess::from_memo(&self.finder.memo());
            let asdu = Link::of(parts, guess.link_address).and_then(|link| guess.asdu(&link));
            asdu.is_some_and(|asdu| {
                asdu.id >= types::FIRST_PRIVATE || (self.finder.has_seen_data() && asdu.is_filled())
            })
        };
        match self.finder.least_cost(parts) {
            _ if !link.is_defined() => Fit::No,
            Some(..=MOST_COST_OF_PROOF)
                if !relay::Asdu::in_frame(parts).is_some_and(|it| it.is_standard()) =>
            {
                Fit::Proven
            }
            Some(_) => Fit::Likely,
            None if is_private() => Fit::Possible,
            None => Fit::No,
        }
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        let parts = Parts::of(frame);
        match parts.form {
            Form::Short if frame.is_ok() => self.finder.see_short(parts.body.len().clamp(1, 3) as u8 - 1),
            Form::Long if frame.is_ok() => self.finder.see_long(parts),
            _ => {}
        }
        let memo = self.finder.memo();
        self.exchange
            .track(frame, Link::of(parts, Guess::from_memo(&memo).link_address), stamp)
            .with_memo(memo)
    }

    fn interrupted(&mut self) {
        self.exchange.interrupt();
    }

    fn discovery(&mut self) -> Option<String> {
        let found = self.finder.found().filter(|&found| self.told.replace(found) != Some(found))?;
        Some(format!("the IEC 101 fields have these widths in bytes: {found}"))
    }
}
