//! The requests that await a response, and the pairing of the two.

use std::collections::HashSet;
use std::time::Duration;

use super::EXCEPTION_BIT;
use super::pace::Pace;
use super::request::{Asked, Oddity, Request, head};
use super::shape::{self, Shape};
use crate::{Bits, Frame, Memo, Pairing, Pending, Place, Role, Stamp, Turn, Window};

const MOST_PENDING_NETWORK: usize = 1024;
/// A client that reuses a transaction id after this long has given up on the earlier request.
const REUSE_AFTER: Duration = Duration::from_millis(500);
/// With a quick server it does so sooner, but requests closer than this were sent together.
const SOONEST_REUSE: Duration = Duration::from_millis(20);

/// On a serial line a later reply is that of a request which was lost, if anything was lost.
const OLDEST_INTERRUPTED: Duration = Duration::from_secs(2);
const OLDEST: Duration = Duration::from_secs(60);

/// A reply whose transaction id is at most this far behind is that of an earlier request.
const MOST_BEHIND: u16 = 64;

const EXPECTED: Bits = 16;
const KNOWN_UNIT: Bits = 6;
const UNASKED: Bits = 6;

#[derive(Clone, Copy, Default)]
struct ByteSet([u64; 4]);

impl ByteSet {
    fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 != 0
    }

    fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte / 64)] |= 1 << (byte % 64);
    }
}

/// What has been seen on one Modbus link.
#[derive(Default)]
pub struct Exchange {
    pairing: Pairing<Request>,
    units: ByteSet,
    functions: ByteSet,
    /// Against the standard, some devices have the broadcast address.
    unit_zero_answers: bool,
    has_paired: bool,
    /// The longest that a response has taken lately.
    slowest: Option<Duration>,
    pace: Pace,
    last_request: Option<Request>,
    /// No request has come since the last interruption.
    is_interrupted: bool,
}

impl Exchange {
    /// For a client that sends several requests at once.
    pub fn on_network() -> Self {
        Self { pairing: Pairing::keeping(MOST_PENDING_NETWORK), ..Self::default() }
    }

    pub fn knows_unit(&self, unit: u8) -> bool {
        self.units.contains(unit)
    }

    pub fn knows_function(&self, function: u8) -> bool {
        self.functions.contains(function)
    }

    /// The request whose response is due next on a serial line.
    pub fn awaited(&self) -> Option<&Request> {
        self.pairing.awaited().map(|pending| &pending.request)
    }

    /// The latest request, unless a recent one waits beside it.
    fn sole_request(&self) -> Option<Stamp> {
        let latest = self.pairing.awaited()?.stamp;
        let oldest = self.pairing.find(|pending| pending.age(latest).is_none_or(|age| age <= REUSE_AFTER))?;
        (oldest.stamp == latest).then_some(latest)
    }

    pub fn find(&self, transaction: Option<u16>, message: &[u8]) -> Option<&Request> {
        let found = self.pairing.find(fits(transaction, message));
        found
            .or_else(|| self.pairing.find(fits_loosely(transaction, message)))
            .or_else(|| self.pairing.find(fits_oddly(transaction, message, self.sole_request())))
            .map(|pending| &pending.request)
    }

    /// What the conversation adds to the evidence that `message` is a frame in this role.
    #[inline]
    pub fn support(&self, transaction: Option<u16>, message: &[u8], role: Role, window: &Window) -> Bits {
        let &[unit, function, ..] = message else { return 0 };
        let is_broadcast = unit == 0 && !self.unit_zero_answers && transaction.is_none();
        let known = match (is_broadcast, role) {
            (true, Role::Request) if matches!(function, 5 | 6 | 8 | 15 | 16 | 21 | 22) => 2,
            (true, _) => -2,
            (false, _) if self.knows_unit(unit) => KNOWN_UNIT,
            (false, _) => 0,
        };
        let side = if window.sender.is_some_and(|sender| sender != role) { -4 } else { 0 };
        let expected = match (role, transaction) {
            (Role::Request, _) => false,
            (_, None) => self.awaited().is_some_and(|pending| pending.fits(message)),
            (_, Some(_)) => self.find(transaction, message).is_some(),
        };
        known + side + if expected { EXPECTED } else { 0 }
    }

    /// What speaks against a response that nobody asked for, on a bus whose requests are heard.
    pub fn doubt(&self, message: &[u8], role: Role) -> Bits {
        let is_unasked = role == Role::Response && self.has_paired && self.find(None, message).is_none();
        if is_unasked { UNASKED } else { 0 }
    }

    /// The role of a message that has the length of a request and of a response.
    pub fn settle_role(&self, transaction: Option<u16>, message: &[u8], window: &Window) -> Role {
        let pdu = message.get(1..).unwrap_or_default();
        let evidence = |role| match shape::of(pdu, role) {
            Shape::Sized(_, evidence) => evidence,
            _ => 0,
        };
        if let Some(sender) = window.sender {
            return sender;
        }
        let request = match transaction {
            None => self.awaited().filter(|pending| pending.fits(message)),
            Some(_) => self.find(transaction, message).filter(|request| request.transaction == transaction),
        };
        let is_response = match request {
            Some(request) if request.unit() == 0 && !self.unit_zero_answers && transaction.is_none() => false,
            Some(request)
                if request.is_repeated_by(message) && matches!(pdu, [1..=4 | 20, ..] | [8, 0, 4, ..]) =>
            {
                false
            }
            Some(request) if request.is_like(message) => !self.pace.is_masters_turn(request, message, window),
            Some(_) => true,
            // A counter in a diagnostic message can only come from the device.
            None if matches!(pdu, [8, 0, 2 | 11..=19, high, low] if high | low != 0) => true,
            None => evidence(Role::Response) > evidence(Role::Request),
        };
        if is_response { Role::Response } else { Role::Request }
    }

    /// Records a message. Its bytes can be believed if it is `sound`.
    pub fn track(&mut self, seen: Seen) -> Place {
        let &[unit, function, ..] = seen.message else { return Place::default() };
        if seen.sound {
            self.units.insert(unit);
            self.functions.insert(function & !EXCEPTION_BIT);
        }
        match seen.frame.role {
            Role::Request => self.request(unit, &seen),
            _ => self.response(unit, &seen),
        }
    }

    fn request(&mut self, unit: u8, seen: &Seen) -> Place {
        let Seen { message, transaction, stamp, sound, .. } = *seen;
        let is_two_faced = shape::is_two_faced(&message[1..]);
        let request = Request {
            transaction,
            head: head(message),
            len: message.len(),
            idle_before: if is_two_faced { seen.window.idle_before() } else { None },
            sound,
            is_rerun: self.last_request.is_some_and(|last| last.is_like(message)),
        };
        (self.last_request, self.is_interrupted) = (is_two_faced.then_some(request), false);
        let station = (sound || self.knows_unit(unit)).then_some(unit.into());
        let place = if transaction.is_none() {
            self.pairing.ask(request, station, stamp)
        } else {
            let reuse_after =
                self.slowest.map_or(REUSE_AFTER, |slowest| (4 * slowest).clamp(SOONEST_REUSE, REUSE_AFTER));
            self.pairing.give_up(|earlier| {
                earlier.request.transaction == transaction
                    && (earlier.is_interrupted || earlier.age(stamp).is_some_and(|age| age > reuse_after))
            });
            self.pairing.add(request, station, stamp);
            Place::new(Turn::Poll, station)
        };
        let is_broadcast = transaction.is_none() && unit == 0 && !self.unit_zero_answers;
        if is_broadcast || matches!(message, [_, 8, 0, 4, ..]) {
            Place::new(Turn::Aside, station)
        } else {
            place
        }
    }

    fn response(&mut self, unit: u8, seen: &Seen) -> Place {
        let Seen { message, transaction, stamp, sound, .. } = *seen;
        let found = match sound {
            true => (self.pairing.take(fits(transaction, message)))
                .or_else(|| self.pairing.take(fits_loosely(transaction, message)))
                .or_else(|| self.pairing.take(fits_oddly(transaction, message, self.sole_request()))),
            false => self.pairing.take(|pending| !pending.is_given_up),
        };
        let is_fresh = |pending: &Pending<Request>| {
            let oldest = if pending.is_interrupted { OLDEST_INTERRUPTED } else { OLDEST };
            transaction.is_some() || pending.age(stamp).is_none_or(|age| age <= oldest)
        };
        let Some(pending @ Pending { request, .. }) = found.filter(is_fresh) else {
            // A capture may begin while requests are open, but a log shows what its program waits for.
            let due = self.awaited().filter(|due| seen.window.is_logged() && due.fits(message));
            let ahead = due.and_then(|due| due.transaction).filter(|id| {
                transaction.is_some_and(|own| (1..=MOST_BEHIND).contains(&id.wrapping_sub(own)))
            });
            let memo = ahead.map(|id| Oddity::Transaction(id).add_to(Memo::default())).unwrap_or_default();
            return Place::new(Turn::Unasked, (sound || self.knows_unit(unit)).then_some(unit.into()))
                .with_memo(memo);
        };
        let waited = pending.age(stamp);
        if shape::is_two_faced(&message[1..]) {
            self.pace.presume(&request, seen.window);
        } else if let Some(latency) = waited.filter(|_| !pending.is_given_up) {
            self.pace.learn(latency);
        }
        self.has_paired = true;
        self.unit_zero_answers |= unit == 0 && sound;
        let took = waited.map(|waited| waited.min(REUSE_AFTER));
        self.slowest = self.slowest.map(|slowest| slowest - slowest / 16).max(took);
        let asked = Asked::of_request(&request.head[1..]).filter(|_| request.sound);
        let station = Some(if request.sound { request.unit() } else { unit }.into());
        let memo = asked.map(Asked::to_memo).unwrap_or_default();
        let other_id = request.transaction.filter(|&id| Some(id) != transaction);
        Place {
            station,
            memo: other_id.map_or(memo, |id| Oddity::Transaction(id).add_to(memo)),
            ..pending.reply(None)
        }
    }

    /// Places a response that has nothing to go by but its transaction id.
    pub fn settle(&mut self, transaction: Option<u16>) -> Place {
        self.pairing.answer(None, |pending| pending.request.transaction == transaction).0
    }

    /// A request may have had its response, so only the latest with each transaction id goes on waiting.
    pub fn interrupt(&mut self) {
        if !std::mem::replace(&mut self.is_interrupted, true) {
            let mut ids = HashSet::new();
            self.pairing.give_up(|pending| !ids.insert(pending.request.transaction));
            self.pairing.interrupt();
        }
    }
}

fn fits(transaction: Option<u16>, message: &[u8]) -> impl Fn(&Pending<Request>) -> bool {
    move |Pending { request, .. }| request.transaction == transaction && request.fits(message)
}

/// A gateway may change the unit, and a device may send less than was asked for.
fn fits_loosely(transaction: Option<u16>, message: &[u8]) -> impl Fn(&Pending<Request>) -> bool {
    let function = message.get(1).filter(|_| transaction.is_some()).map(|function| function & !EXCEPTION_BIT);
    move |Pending { request, .. }| request.transaction == transaction && Some(request.function()) == function
}

/// Some devices swap the bytes of the transaction id, or leave it 0, which can only mean the `sole` request.
fn fits_oddly(
    transaction: Option<u16>,
    message: &[u8],
    sole: Option<Stamp>,
) -> impl Fn(&Pending<Request>) -> bool {
    move |Pending { request, stamp, .. }| {
        let ids = transaction.zip(request.transaction);
        ids.is_some_and(|(own, asked)| own == asked.swap_bytes() || own == 0 && sole == Some(*stamp))
            && request.fits(message)
    }
}

/// A message as the engine accepted it.
pub struct Seen<'a> {
    pub frame: &'a Frame<'a>,
    pub window: &'a Window<'a>,
    /// The unit and PDU.
    pub message: &'a [u8],
    pub transaction: Option<u16>,
    pub sound: bool,
    pub stamp: Stamp,
}

/// The role of a message whose end is known, and the evidence of its shape if it has a right one.
pub fn classify(
    exchange: &Exchange,
    transaction: Option<u16>,
    message: &[u8],
    window: &Window,
) -> (Role, Option<Bits>) {
    let pdu = message.get(1..).unwrap_or_default();
    let fit = |role| match shape::of(pdu, role) {
        Shape::Sized(len, evidence) if len == pdu.len() => Some(evidence),
        Shape::Open => Some(0),
        _ => None,
    };
    match (fit(Role::Request), fit(Role::Response)) {
        (Some(evidence), None) => (Role::Request, Some(evidence)),
        (None, Some(evidence)) => (Role::Response, Some(evidence)),
        (None, None) if pdu.first().is_some_and(|function| function & EXCEPTION_BIT != 0) => {
            (Role::Response, None)
        }
        (request, response) => (exchange.settle_role(transaction, message, window), request.max(response)),
    }
}
