//! Finds and pairs PROFIBUS telegrams, and follows the token and each slave's start-up.

use super::context::{Context, State};
use super::diagnosis::Diagnosis;
use super::dp::Service;
use super::telegram::{BROADCAST, Control, END, Kind, SC, SD1, SD2, SD3, SD4, Telegram};
use crate::wire::checksum::sum8;
use crate::{Bits, Candidate, Conversation, Frame, Offers, Place, Role, Stamp, Status, Turn, Window};

/// Two delimiters and the FCS; with the repeated length, a third delimiter too.
const FIXED_LENGTH: Bits = 26;
const VARIABLE_LENGTH: Bits = 42;
const LENGTHS: std::ops::RangeInclusive<u8> = 3..=249;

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

#[derive(Clone, Copy)]
struct Pending {
    stamp: Stamp,
    slave: Option<u8>,
    service: Option<Service>,
}

pub struct Bus {
    pending: Option<Pending>,
    slaves: [Slave; 128],
    masters: u128,
    last_polled: Option<u8>,
    /// The master that has just been given the token, and has yet to show that it has it.
    token_heir: Option<u8>,
}

impl Default for Bus {
    fn default() -> Self {
        Self {
            pending: None,
            slaves: [Slave::default(); 128],
            masters: 0,
            last_polled: None,
            token_heir: None,
        }
    }
}

fn role_of(control: Option<&u8>) -> Role {
    control.map_or(
        Role::Other,
        |&control| if Control(control).is_request() { Role::Request } else { Role::Response },
    )
}

fn probe_checked(bytes: &[u8], header: usize, len: usize, evidence: Bits, offers: &mut Offers) {
    match bytes.get(header..len) {
        None => offers.need_more(evidence),
        Some([body @ .., check, END]) if sum8(body) == *check => {
            offers.offer(Candidate::new(len, role_of(body.get(2)), evidence))
        }
        Some(_) => {}
    }
}

impl Bus {
    fn is_master(&self, address: u8) -> bool {
        self.masters >> (address & 0x7F) & 1 == 1
    }

    fn track_token(&mut self, from: u8, to: u8) -> Place {
        self.pending = None;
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
        self.pending = (turn != Turn::Aside).then_some(Pending { stamp, slave: station, service });
        let context =
            Context { service, state: slave.state.filter(|_| service.is_some()), ..Context::default() };
        Place::new(turn, station.map(u16::from)).with_memo(context.to_memo())
    }

    fn track_reply(&mut self, telegram: &Telegram, is_sound: bool) -> Place {
        let source = telegram.source.filter(|_| is_sound);
        let pending = self
            .pending
            .take_if(|pending| source.zip(pending.slave).is_none_or(|(from, asked)| from == asked));
        let address = source.or(pending.and_then(|pending| pending.slave));
        let mut context =
            Context { service: pending.and_then(|pending| pending.service), ..Context::default() };
        if let Some(slave) =
            address.filter(|_| is_sound).map(|address| &mut self.slaves[usize::from(address)])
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
        let place =
            Place::new(if pending.is_some() { Turn::Answer } else { Turn::Unasked }, address.map(u16::from));
        pending.map_or(place, |pending| place.answering(pending.stamp)).with_memo(context.to_memo())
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
        let bytes = window.bytes;
        match *bytes {
            [SD1, ..] => probe_checked(bytes, 1, 6, FIXED_LENGTH, offers),
            [SD3, ..] => probe_checked(bytes, 1, 14, FIXED_LENGTH, offers),
            [SD2, length, again, SD2, ..] if length == again && LENGTHS.contains(&length) => {
                probe_checked(bytes, 4, usize::from(length) + 6, VARIABLE_LENGTH, offers);
            }
            [SD2] | [SD2, _] | [SD2, _, _] | [SD4] | [SD4, _] => offers.need_more(0),
            // The token and the short acknowledge have no checksum, and are believed only in context.
            [SD4, to @ ..BROADCAST, from @ ..BROADCAST, ..] => {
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
            [SC, ..] => {
                let is_due = self.pending.is_some() && window.skipped.len() <= 2;
                offers.offer(Candidate::new(1, Role::Response, if is_due { 26 } else { 5 }));
            }
            _ => {}
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let bytes = window.bytes;
        let fitting =
            |lengths: [u8; 2]| lengths.into_iter().find(|&length| usize::from(length) + 6 == bytes.len());
        let (len, evidence) = match *bytes {
            [SD2, length, again, SD2, ..] => {
                (usize::from(fitting([length, again]).unwrap_or(length)) + 6, 18)
            }
            [SD2, length, again, ..] | [_, length, again, SD2, ..]
                if length == again && LENGTHS.contains(&length) =>
            {
                (usize::from(length) + 6, 14)
            }
            [SD2, _, SD2, ..] | [SD2, _] => (255, 8),
            [SD1, _, ..] => (6, 8),
            [SD3, _, ..] => (14, 8),
            [SD4, _, ..] => (3, 7),
            _ => return None,
        };
        let header = Kind::of(bytes[0]).header_len();
        let role = if bytes[0] == SD4 { Role::Other } else { role_of(bytes.get(header + 2)) };
        let candidate = window.damaged(len, role, evidence);
        Some(match bytes.get(header..candidate.len) {
            _ if candidate.status == Status::Truncated => candidate,
            Some([body @ .., check, _]) if body.len() >= 3 && sum8(body) != *check => candidate,
            _ => candidate.with_status(Status::Malformed),
        })
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        let telegram = Telegram::unchecked(frame);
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

    fn interrupted(&mut self) {
        (self.token_heir, self.last_polled) = (None, None);
    }
}
