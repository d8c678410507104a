//! Finds and pairs M-Bus frames, and follows which meter is selected.

use super::record;
use super::telegram::{self, ANYONE, BROADCAST, Content, RESET, SELECTED, Telegram};
use crate::link::ft12::{Dialect, Form};
use crate::{
    Candidate, Conversation, Fit, Frame, Identity, Memo, Offers, Pairing, Place, Role, Stamp, Turn, Window,
};

static LINK: Dialect = Dialect { short: 2..=2, long: 3..=255, role: telegram::role_of };

#[derive(PartialEq)]
struct Request {
    /// The frame count bit is part of it: with the other one, the master asks for the next telegram.
    body: Vec<u8>,
    identity: Option<Identity>,
}

impl Request {
    fn wants_data(&self) -> bool {
        self.body.first().is_some_and(|control| control & 15 == 0x0B)
    }
}

#[derive(Default)]
pub struct Bus {
    pairing: Pairing<Request>,
    selected: Option<Identity>,
    /// The primary addresses that have answered, a bit each.
    present: [u64; 4],
    unfinished: Option<Unfinished>,
}

/// A reply that said that another telegram follows.
struct Unfinished {
    station: (Option<u16>, Option<Identity>),
    /// Of its request. The same one again asks for the same telegram.
    control: u8,
    number: u8,
}

/// Which telegram of a reply of several it is, from 1; otherwise 0.
pub fn telegram_number(memo: &Memo) -> u8 {
    memo[0]
}

impl Bus {
    fn is_present(&self, address: u8) -> bool {
        self.present[usize::from(address / 64)] >> (address % 64) & 1 == 1
    }

    fn request(&mut self, telegram: &Telegram, address: u8, stamp: Stamp) -> Place {
        let is_reset = telegram.control == Some(RESET);
        // A master resets addresses that nobody has, and selects by wildcards, to search for meters.
        let mut is_search = is_reset && (address >= SELECTED || !self.is_present(address));
        if let Content::Selection(meter) = telegram.content() {
            self.selected = meter.identity();
            is_search = self.selected.is_none();
        }
        let identity = self.selected.filter(|_| address == SELECTED);
        if is_reset {
            (self.selected, self.unfinished) = (self.selected.filter(|_| address != SELECTED), None);
        }
        if address == BROADCAST {
            self.pairing.move_on();
            return Place::default();
        }
        let request = Request { body: telegram.parts.body.into(), identity };
        let place = self.pairing.ask(request, Some(address.into()), stamp).identified(identity);
        if is_search { Place { turn: Turn::Scan, ..place } } else { place }
    }

    fn reply(&mut self, telegram: &Telegram) -> Place {
        let from = telegram.address.map(u16::from);
        let is_acknowledge = telegram.parts.form == Form::Acknowledge;
        let (place, request) = self.pairing.answer(from, |asked| {
            let is_anyone =
                asked.station.is_none_or(|address| address == SELECTED.into() || address == ANYONE.into());
            // Only a reply with an address can be told to be late.
            if is_acknowledge || is_anyone {
                !asked.is_given_up
            } else {
                asked.station == from && asked.request.wants_data()
            }
        });
        if let Some(address) = place.station {
            self.present[usize::from(address / 64)] |= 1 << (address % 64);
        }
        let place = place.identified(request.as_ref().and_then(|request| request.identity));
        let (Content::Records(_, data), Some(control)) =
            (telegram.content(), request.and_then(|it| it.body.first().copied()))
        else {
            return place;
        };
        let station = (place.station, place.identity);
        let has_more = record::has_more(data);
        let number = match self.unfinished.take().filter(|last| last.station == station) {
            Some(last) => last.number.saturating_add((last.control != control).into()),
            None => has_more.into(),
        };
        self.unfinished = has_more.then_some(Unfinished { station, control, number });
        place.with_memo(std::array::from_fn(|at| if at == 0 { number } else { 0 }))
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        LINK.probe(window, self.pairing.awaited().is_some(), offers);
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        LINK.salvage(window)
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        let telegram = Telegram::of(frame);
        match (frame.role, telegram.address.filter(|_| frame.is_ok())) {
            (Role::Request, Some(address)) => self.request(&telegram, address, stamp),
            (Role::Request, None) => {
                self.pairing.ask(Request { body: frame.bytes.into(), identity: None }, None, stamp)
            }
            (Role::Response, _) if frame.is_ok() => self.reply(&telegram),
            (Role::Response, _) => {
                let (place, request) = self.pairing.answer_damaged();
                place.identified(request.and_then(|request| request.identity))
            }
            (Role::Other, _) => Place::default(),
        }
    }

    fn interrupted(&mut self) {
        self.pairing.interrupt();
    }

    fn fit(&self, frame: &[u8]) -> Fit {
        telegram::fit(frame)
    }
}
