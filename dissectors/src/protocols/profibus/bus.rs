//! Finds and pairs PROFIBUS telegrams, and follows the token and each slave's start-up.

use super::context::{Context, State};
use super::diagnosis::Diagnosis;
use super::service::Service;
use super::telegram::{BROADCAST, Control, Kind, SD3, SD4, Telegram};
use crate::link::ft12::Dialect;
use crate::{Candidate, Conversation, Fit, Frame, Offers, Pairing, Place, Role, Stamp, Status, Turn, Window};

static FDL: Dialect = Dialect { short: 3..=3, long: 3..=249, role: role_of };
/// The addresses, the function code and eight bytes.
const SD3_BODY: usize = 11;

#[derive(Clone, Copy, Default)]
struct Slave {
    state: Option<State>,
    /// The master and function code of the last request.
    last_request: Option<(u8, Control)>,
    last_service: Option<Service>,
    has_answered: bool,
    /// Simple masters leave the frame count bit alone, and then it says nothing.
    count_bit_moves: bool,
}

pub struct Bus {
    pairing: Pairing<Option<Service>>,
    slaves: [Slave; 128],
    masters: u128,
    last_polled: Option<u8>,
    /// The master that has just been given the token, and has yet to show that it has it.
    token_heir: Option<u8>,
}

fn role_of(body: &[u8]) -> Role {
    let role = |&control| if Control(control).is_request() { Role::Request } else { Role::Response };
    body.get(2).map_or(Role::Other, role)
}

impl Bus {
    pub fn new() -> Self {
        let (pairing, slaves) = (Pairing::keeping(1), [Slave::default(); 128]);
        Self { pairing, slaves, masters: 0, last_polled: None, token_heir: None }
    }

    fn is_master(&self, address: u8) -> bool {
        self.masters >> (address & 0x7F) & 1 == 1
    }

    fn track_token(&mut self, from: u8, to: u8) -> Place {
        self.pairing.clear();
        self.masters |= 1 << from;
        let token_dropped_by =
            self.token_heir.filter(|&heir| heir != from && self.is_master(heir) | (heir == to));
        self.token_heir = (to != from).then_some(to);
        Place::new(Turn::Aside, None).with_memo(Context { token_dropped_by, ..Context::default() }.to_memo())
    }

    fn track_request(&mut self, telegram: &Telegram, is_sound: bool, stamp: Stamp) -> Place {
        let (Some(master), Some(address), Some(control)) =
            (telegram.source, telegram.destination, telegram.control)
        else {
            return Place::default();
        };
        let slave = &mut self.slaves[usize::from(address)];
        let is_again = self.last_polled.replace(address) == Some(address);
        let service = telegram.service();
        let mut turn = match () {
            () if !control.wants_reply() || address == BROADCAST => Turn::Aside,
            () if control.is_status_request() => Turn::Scan,
            () => Turn::Poll,
        };
        let station = (is_sound || slave.last_request.is_some()).then_some(address);
        if !is_sound {
            slave.last_request = slave.last_request.map(|(master, _)| (master, Control(0)));
        } else if turn == Turn::Poll {
            let earlier =
                slave.last_request.replace((master, control)).filter(|(earlier, _)| *earlier == master);
            let earlier_bit = earlier.and_then(|(_, earlier)| earlier.count_bit());
            let is_repeat = match control.count_bit() {
                Some(_) => !slave.has_answered || (is_again && slave.count_bit_moves),
                None => !slave.has_answered && is_again,
            };
            let is_same_service = std::mem::replace(&mut slave.last_service, service) == service;
            if is_repeat && is_same_service && earlier == Some((master, control)) {
                turn = Turn::Retry;
            }
            slave.count_bit_moves |=
                earlier_bit.zip(control.count_bit()).is_some_and(|(before, now)| before != now);
            slave.has_answered = false;
        }
        self.masters |= u128::from(is_sound) << master;
        self.pairing.clear();
        if turn != Turn::Aside {
            self.pairing.add(service, station.map(u16::from), stamp);
        }
        let context =
            Context { service, state: slave.state.filter(|_| service.is_some()), ..Context::default() };
        Place::new(turn, station.map(u16::from)).with_memo(context.to_memo())
    }

    fn track_reply(&mut self, telegram: &Telegram, is_sound: bool) -> Place {
        let source = telegram.source.filter(|_| is_sound).map(u16::from);
        let (place, service) = self
            .pairing
            .answer(source, |pending| source.zip(pending.station).is_none_or(|(from, to)| from == to));
        let mut context = Context { service: service.flatten(), ..Context::default() };
        if let Some(slave) =
            place.station.filter(|_| is_sound).map(|address| &mut self.slaves[usize::from(address)])
        {
            slave.has_answered = true;
            let service = context.service.or(telegram.service());
            let before = slave.state;
            slave.state = service.and_then(|service| state_after(service, telegram, before)).or(before);
            let [was_running, is_running] =
                [before, slave.state].map(|state| state == Some(State::DataExchange));
            context.state = slave.state.filter(|_| service.is_some());
            context.has_started = is_running && !was_running && before.is_some();
            context.has_dropped_out = was_running && slave.state == Some(State::WaitsForParameters);
        }
        place.with_memo(context.to_memo())
    }
}

/// The state that this reply shows or brings about.
fn state_after(service: Service, reply: &Telegram, before: Option<State>) -> Option<State> {
    let is_refusal = reply.control.is_some_and(Control::is_refusal);
    match service {
        Service::DataExchange if is_refusal => Some(State::WaitsForParameters),
        _ if is_refusal => None,
        Service::DataExchange => Some(State::DataExchange),
        Service::SetPrm if before != Some(State::DataExchange) => Some(State::WaitsForConfiguration),
        Service::ChkCfg if before != Some(State::DataExchange) => Some(State::Configured),
        Service::SlaveDiag => {
            Diagnosis::of(reply.data)?.wants_parameters().then_some(State::WaitsForParameters)
        }
        _ => None,
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        match *window.bytes {
            [SD3, ..] => FDL.probe_fixed(window.bytes, SD3_BODY, offers),
            [SD4] | [SD4, _] => offers.need_more(0),
            // The token has no checksum, and is believed only in context.
            [SD4, to @ ..BROADCAST, from @ ..BROADCAST, ..] => {
                // What looks like an unknown master may be the start of the telegram after a cut token.
                for at in [1, 2].into_iter().filter(|&at| !self.is_master(window.bytes[at])) {
                    let mut inner = Offers::default();
                    window.after(at).inspect(|window| FDL.probe(window, false, &mut inner));
                    inner.incomplete().into_iter().for_each(|potential| offers.need_more(potential));
                    if !inner.complete().is_empty() {
                        return;
                    }
                }
                let evidence = match (self.is_master(from), self.is_master(to)) {
                    (true, true) => 26,
                    (true, false) => 18,
                    (false, _) if self.masters != 0 && window.skipped.len() > 2 => 3,
                    (false, is_known) => {
                        if is_known || to == from {
                            16
                        } else {
                            10
                        }
                    }
                };
                offers.offer(Candidate::new(3, Role::Other, evidence));
            }
            _ => FDL.probe(window, self.pairing.awaited().is_some(), offers),
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        FDL.salvage(window).or_else(|| match window.bytes {
            [SD3, _, ..] => Some(FDL.damaged(window, 1, SD3_BODY, 8)),
            [SD4, _, ..] => {
                let token = window.damaged(3, Role::Other, 7);
                Some(if token.len == 3 { token.with_status(Status::Malformed) } else { token })
            }
            _ => None,
        })
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        let telegram = Telegram::of(frame);
        if let (Kind::Token, true, Some(from), Some(to)) =
            (telegram.kind, frame.is_ok(), telegram.source, telegram.destination)
        {
            return self.track_token(from, to);
        }
        self.token_heir = None;
        match frame.role {
            Role::Request => self.track_request(&telegram, frame.is_ok(), stamp),
            Role::Response => self.track_reply(&telegram, frame.is_ok()),
            Role::Other => {
                self.interrupted();
                Place::default()
            }
        }
    }

    fn fit(&self, frame: &[u8]) -> Fit {
        Telegram::of(&Frame::new(frame, Status::Ok, Role::Other)).fit()
    }

    fn interrupted(&mut self) {
        (self.token_heir, self.last_polled) = (None, None);
    }
}
