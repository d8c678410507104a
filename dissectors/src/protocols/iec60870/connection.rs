//! Finds the frames of IEC 104, follows their numbers and pairs commands with confirmations.

use super::apci::{self, Control, HEADER, START};
use super::asdu::{Asdu, Widths};
use super::types::{self, cause};
use crate::{
    Bits, Candidate, Conversation, Frame, Memo, Note, Offers, Pairing, Pending, Place, Role, Stamp, Status,
    Turn, Window, code,
};

/// There is no checksum. The start byte and the fixed control bytes are all the evidence, with a
/// length that the type and count of the ASDU bear out.
const UNNUMBERED: Bits = 36;
const SUPERVISORY: Bits = 26;
const FILLED: Bits = 22;
const UNKNOWN_TYPE: Bits = 11;
/// Beginning where a record ended, on a connection that has had good frames.
const IN_STEP: Bits = 15;
/// So many commands may be unconfirmed, and so many unfinished.
const MOST_OPEN: usize = 64;
const NUMBERS: u16 = 1 << 15;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Asked {
    Unnumbered(u8),
    Command { id: u8, address: Option<u32> },
}

/// A number that is not the one that was due, as kept in a memo.
#[derive(Clone, Copy)]
pub enum Slip {
    Sent { due: u16 },
    Acknowledged { due: u16 },
}

impl Slip {
    fn memo(self) -> Memo {
        let (kind, [low, high]) = match self {
            Self::Sent { due } => (1, due.to_le_bytes()),
            Self::Acknowledged { due } => (2, due.to_le_bytes()),
        };
        let mut memo = Memo::default();
        memo[..3].copy_from_slice(&[kind, low, high]);
        memo
    }

    pub fn note(memo: &Memo, control: Control) -> Option<Note> {
        let due = u16::from_le_bytes([memo[1], memo[2]]);
        let text = match (memo[0], control) {
            (1, Control::Information { send, .. }) => format!("send number {send} where {due} was due"),
            (2, Control::Information { receive, .. } | Control::Supervisory { receive }) => {
                format!("receive number {receive}, but the other side's next frame is {due}")
            }
            _ => return None,
        };
        Some(Note::warning(code::LOST_TRANSACTION, text))
    }
}

pub struct Connection {
    unconfirmed: Pairing<Asked>,
    /// Commands that have been confirmed, and whose data or termination may follow.
    unfinished: Pairing<Asked>,
    /// A test by the controlled station.
    tested: Option<Stamp>,
    /// The next send number of the controlling station, and of the controlled one.
    due: [Option<u16>; 2],
    is_established: bool,
}

impl Default for Connection {
    fn default() -> Self {
        let [unconfirmed, unfinished] = [(); 2].map(|()| Pairing::pipelined(MOST_OPEN));
        Self { unconfirmed, unfinished, tested: None, due: [None; 2], is_established: false }
    }
}

/// Whether a frame of this length ends with the read, or where another may begin.
fn ends_cleanly(window: &Window, len: usize) -> bool {
    window.bytes.get(len).is_none_or(|&next| next == START)
}

fn unnumbered_role(function: u8, is_confirmation: bool, sender: Option<Role>) -> Role {
    let role = if is_confirmation { Role::Response } else { Role::Request };
    // Either side may test.
    if function == apci::TEST && sender.is_some_and(|sender| sender != role) { Role::Other } else { role }
}

impl Connection {
    fn probe_information(&self, window: &Window, in_step: Bits, offers: &mut Offers) {
        let (bytes, len) = (window.bytes, apci::claimed_len(window.bytes));
        // That is the long frame of FT1.2.
        if !self.is_established && bytes[1] == bytes[2] && bytes[3] == START {
            return;
        }
        let Some(asdu) = apci::asdu_of(bytes) else { return offers.need_more(0) };
        let is_filled = asdu.due_len().map(|due| HEADER + Widths::FULL.header_len() + due == len);
        let begins_cleanly = window.skipped.is_empty() || window.follows_pause();
        let evidence = match (is_filled, cause::name(asdu.cause)) {
            (Some(true), Some(_)) if asdu.count > 0 => FILLED,
            _ if in_step > 0 && ends_cleanly(window, len) => UNKNOWN_TYPE,
            (None, Some(_)) if asdu.id >= 125 && begins_cleanly && ends_cleanly(window, len) => UNKNOWN_TYPE,
            _ => return,
        };
        if bytes.len() < len {
            return offers.need_more(evidence + in_step);
        }
        let role = asdu.role().or(window.sender).unwrap_or(Role::Response);
        let status = if is_filled == Some(false) { Status::Malformed } else { Status::Ok };
        offers.offer(Candidate::new(len, role, evidence + in_step).with_status(status));
    }

    /// Checks the numbers of a frame from one side: 0 for the controlling station.
    fn follow(&mut self, mut side: usize, send: Option<u16>, receive: u16) -> Option<Slip> {
        // The content of a frame does not always show its side.
        if send.is_some() && self.due[side] != send && self.due[1 - side] == send && send != Some(0) {
            side = 1 - side;
        }
        if let Some(send) = send {
            match self.due[side].replace((send + 1) % NUMBERS) {
                Some(due) if due == send => {}
                // A log or a device server does not show where a new connection begins.
                Some(_) if send == 0 => self.due[1 - side] = None,
                Some(due) => return Some(Slip::Sent { due }),
                None => {}
            }
        }
        // An acknowledgement may lag behind, but cannot be ahead.
        let is_ahead = |due: &mut u16| (1..NUMBERS / 2).contains(&(receive.wrapping_sub(*due) % NUMBERS));
        self.due[1 - side].take_if(is_ahead).filter(|_| receive != 0).map(|due| Slip::Acknowledged { due })
    }

    fn track_unnumbered(&mut self, function: u8, is_confirmation: bool, role: Role, stamp: Stamp) -> Place {
        let asked = Asked::Unnumbered(function);
        match role {
            Role::Request => self.unconfirmed.ask(asked, None, stamp),
            Role::Response => self.unconfirmed.answer(None, |pending| pending.request == asked).0,
            Role::Other => {
                let request = std::mem::replace(&mut self.tested, (!is_confirmation).then_some(stamp));
                Place { request: request.filter(|_| is_confirmation), ..self.unconfirmed.beside(None) }
            }
        }
    }

    fn track_asdu(&mut self, asdu: &Asdu, role: Role, stamp: Stamp) -> Place {
        let station = Some(asdu.common_address).filter(|_| !asdu.is_global());
        let command = |id| Asked::Command { id, address: asdu.first_address() };
        let is = |asked: Asked| {
            move |pending: &Pending<Asked>| {
                pending.request == asked
                    && pending.station.zip(station).is_none_or(|(asked, own)| asked == own)
            }
        };
        let interrogation = |id| is(Asked::Command { id, address: Some(0) });
        let request = match (role, asdu.cause) {
            (Role::Request, cause::ACTIVATION | cause::DEACTIVATION) => {
                return self.unconfirmed.ask(command(asdu.id), station, stamp);
            }
            (Role::Request, _) if asdu.id == types::READ => {
                return self.unconfirmed.ask(command(asdu.id), station, stamp);
            }
            (Role::Request, _) => return self.unconfirmed.beside(station),
            (
                _,
                cause::CONFIRMATION
                | cause::DEACTIVATION_CONFIRMED
                | cause::FIRST_REFUSAL..=cause::LAST_REFUSAL,
            ) => {
                return self.confirm(is(command(asdu.id)), station);
            }
            (_, cause::REQUEST) if self.unconfirmed.find(is(command(types::READ))).is_some() => {
                return self.unconfirmed.answer(station, is(command(types::READ))).0;
            }
            // Some stations answer a command with its termination alone.
            (_, cause::TERMINATION) if self.unconfirmed.find(is(command(asdu.id))).is_some() => {
                return self.unconfirmed.answer(station, is(command(asdu.id))).0;
            }
            (_, cause::REQUEST) => self.unfinished.find(is(command(types::READ))),
            (_, cause::TERMINATION) => self.unfinished.find(is(command(asdu.id))),
            (_, cause::FIRST_INTERROGATED..=cause::LAST_INTERROGATED) => {
                self.unfinished.find(interrogation(types::INTERROGATION))
            }
            (_, cause::FIRST_COUNTED..=cause::LAST_COUNTED) => {
                self.unfinished.find(interrogation(types::COUNTER_INTERROGATION))
            }
            _ => None,
        };
        Place { request: request.map(|pending| pending.stamp), ..Place::new(Turn::Sequel, station) }
    }

    fn confirm(&mut self, fits: impl Fn(&Pending<Asked>) -> bool, station: Option<u16>) -> Place {
        let Some(pending) = self.unconfirmed.take(&fits) else {
            return match self.unfinished.find(fits).filter(|pending| pending.station.is_none()) {
                // Every station confirms a command to all.
                Some(pending) => Place::new(Turn::Sequel, station).answering(pending.stamp),
                None => Place::new(Turn::Unasked, station),
            };
        };
        self.unfinished.take(fits);
        self.unfinished.add(pending.request, pending.station, pending.stamp);
        pending.reply(station)
    }
}

impl Conversation for Connection {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        if window.bytes[0] != START {
            return;
        }
        let in_step = if self.is_established && window.skipped.is_empty() { IN_STEP } else { 0 };
        match Control::of(window.bytes) {
            None if window.bytes.len() < HEADER => offers.need_more(0),
            None => {}
            Some(Control::Information { .. }) => self.probe_information(window, in_step, offers),
            Some(Control::Supervisory { .. }) => {
                offers.offer(Candidate::new(HEADER, Role::Other, SUPERVISORY + in_step))
            }
            Some(Control::Unnumbered { function, is_confirmation }) => {
                offers.offer(Candidate::new(
                    HEADER,
                    unnumbered_role(function, is_confirmation, window.sender),
                    UNNUMBERED,
                ));
            }
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        Control::of(window.bytes)?;
        let len = apci::claimed_len(window.bytes);
        let role = apci::asdu_of(window.bytes).and_then(|asdu| asdu.role()).unwrap_or(Role::Other);
        let status = if window.bytes.len() < len { Status::Truncated } else { Status::Malformed };
        Some(Candidate::new(len.min(window.bytes.len()), role, 10).with_status(status))
    }

    fn track(&mut self, frame: &Frame, window: &Window, stamp: Stamp) -> Place {
        self.is_established |= frame.is_ok();
        let side = |role| usize::from(role != Role::Request);
        let (place, slip) = match (Control::of(frame.bytes), apci::asdu_of(frame.bytes)) {
            (Some(Control::Information { send, receive }), Some(asdu)) if frame.role != Role::Other => (
                self.track_asdu(&asdu, frame.role, stamp),
                self.follow(side(frame.role), Some(send), receive),
            ),
            (Some(Control::Supervisory { receive }), _) => {
                // The side that connects is not always the one that controls, so both must rule it out.
                let sender = window.sender.map(side).filter(|&side| self.due[side] != Some(receive));
                (self.unconfirmed.beside(None), sender.and_then(|side| self.follow(side, None, receive)))
            }
            (Some(Control::Unnumbered { function, is_confirmation }), _) => {
                if function == apci::START_TRANSFER {
                    self.due = [None; 2];
                }
                (self.track_unnumbered(function, is_confirmation, frame.role, stamp), None)
            }
            _ => {
                self.interrupted();
                (Place::default(), None)
            }
        };
        slip.map_or(place, |slip| place.with_memo(slip.memo()))
    }

    fn interrupted(&mut self) {
        self.due = [None; 2];
        self.unconfirmed.interrupt();
    }
}
