//! Finds and pairs WEGTP telegrams. A reply has no delimiter: its request tells its length.

use super::telegram::{
    self, ACK, Asked, BROADCAST, Command, ETX, HEADER, MOST_PARAMETERS, NAK, Request, STX,
};
use crate::wire::checksum::xor;
use crate::{
    Bits, Candidate, Conversation, Frame, Offers, Pairing, Pending, Place, Role, Stamp, Status, Turn, Window,
};

const REQUEST: Bits = 36;
const EXPECTED_REPLY: Bits = 28;
const LONGEST_REQUEST: usize = HEADER + 4 * MOST_PARAMETERS + 2;
const LONGEST_READ: usize = HEADER + 2 * MOST_PARAMETERS + 2;
/// What a line driver leaves when it switches.
const STRAYS: [u8; 3] = [0x00, 0xFE, 0xFF];
/// How many read requests are kept, to recognise one when it comes damaged.
const REMEMBERED_READS: usize = 32;

/// What is kept of a request. What it asked is `None` where damage hides it.
struct Sent {
    bytes: [u8; LONGEST_REQUEST],
    asked: Option<Asked>,
}

impl PartialEq for Sent {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

pub struct Bus {
    pairing: Pairing<Sent>,
    known_addresses: u32,
    /// A ring of recent reads, each padded with zeros.
    reads: Vec<[u8; LONGEST_READ]>,
    next_read: usize,
}

fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0))
}

/// Whether a reply from `address` would answer the request. Any drive answers address 0.
fn addresses(pending: &Pending<Sent>, address: u8) -> bool {
    pending.station.is_none_or(|asked| asked == address.into() || asked == 0)
}

impl Bus {
    pub fn new() -> Self {
        Self { pairing: Pairing::keeping(1), known_addresses: 0, reads: Vec::new(), next_read: 0 }
    }

    fn pending_for(&self, address: u8) -> Option<&Sent> {
        self.pairing.awaited().filter(|pending| addresses(pending, address)).map(|pending| &pending.request)
    }

    fn probe_reply(&self, address: u8, window: &Window, offers: &mut Offers) {
        let bytes = window.bytes;
        let Some(&second) = bytes.get(1) else { return offers.need_more(0) };
        let pending = self.pending_for(address);
        let asked = pending.and_then(|pending| pending.asked);
        // The reply that is due has begun, and this is its data.
        let has_begun = window.skipped.first().copied().and_then(telegram::address).is_some_and(|first| {
            self.pending_for(first)
                .and_then(|it| it.asked)
                .is_some_and(|it| window.skipped.len() < it.reply_len())
        });
        if has_begun {
            return;
        }
        // Deep inside damage, the first match is more likely data than the reply.
        let due = asked.filter(|_| window.skipped.len() <= 2 * HEADER);
        let values =
            due.filter(|asked| asked.command == Command::Read).map(|asked| bytes.get(..asked.reply_len()));
        if values == Some(None) {
            offers.need_more(EXPECTED_REPLY);
        }
        // Values can begin like any shorter reply. But only a request follows a reply, after a stray byte or two.
        let may_end = |len: usize| match values {
            Some(Some(values)) if xor(values) != 0 => true,
            Some(_) => bytes[len..].iter().take(3).find(|byte| !STRAYS.contains(byte)) == Some(&STX),
            None => true,
        };
        let mut offer = |len, evidence| offers.offer(Candidate::new(len, Role::Response, evidence));
        let values = values.flatten().filter(|values| xor(values) == 0);
        let is_verdict =
            due.is_some_and(|asked| second == NAK || (second == ACK && asked.command != Command::Read));
        if let Some(values) = values {
            offer(values.len(), EXPECTED_REPLY);
        }
        if is_verdict && may_end(2) {
            // A NAK and the start of a request seldom get a right BCC.
            offer(2, EXPECTED_REPLY - if values.is_some() { 6 } else { 1 });
        }
        if values.is_some() || is_verdict {
            return;
        }
        let context = match (pending.map(|pending| pending.asked), self.known_addresses >> address & 1) {
            (Some(Some(_)), _) => 1,
            (Some(None), known) => 5 + 4 * known as Bits,
            (None, known) => 5 * known as Bits - 1,
        };
        if matches!(second, ACK | NAK) && may_end(2) {
            offer(2, context + 6);
        }
        let mut check = bytes[0] ^ second;
        for (pair, len) in bytes[2..].as_chunks::<2>().0.iter().take(MOST_PARAMETERS).zip((4..).step_by(2)) {
            check ^= pair[0] ^ pair[1];
            if check == 0 && may_end(len) {
                offer(len, context + 6);
            }
        }
        if bytes.len() < 2 + 2 * MOST_PARAMETERS {
            offers.need_more((context + 6).max(0));
        }
    }

    fn remember(&mut self, request: &[u8]) {
        let padded = padded(request);
        if !self.reads.contains(&padded) {
            match self.reads.get_mut(self.next_read) {
                Some(slot) => *slot = padded,
                None => self.reads.push(padded),
            }
            self.next_read = (self.next_read + 1) % REMEMBERED_READS;
        }
    }

    /// The one earlier read that a single changed or missing byte would turn into `damaged`.
    fn recover(&self, damaged: &[u8]) -> Option<Request<'_>> {
        let originals = self.reads.iter().filter_map(|padded| padded.get(..Request(padded).claimed_len()?));
        let mut similar = originals.filter(|original| {
            let same_start = original.iter().zip(damaged).take_while(|(a, b)| a == b).count();
            let same_end =
                original.iter().rev().zip(damaged.iter().rev()).take_while(|(a, b)| a == b).count();
            original.len().wrapping_sub(damaged.len()) <= 1 && same_start + same_end + 1 >= original.len()
        });
        similar.next().filter(|_| similar.next().is_none()).map(Request)
    }

    fn track_request(&mut self, frame: &Frame, stamp: Stamp) -> Place {
        let request = Request(frame.bytes);
        let (address, asked) = match (frame.is_ok(), request.address()) {
            (true, address) => (address, Asked::of(request)),
            (false, address) => match self.recover(frame.bytes) {
                Some(original) => (original.address(), Asked::of(original).map(Asked::recovered)),
                None => (address.filter(|address| self.known_addresses >> address & 1 == 1), None),
            },
        };
        if frame.is_ok() {
            self.known_addresses |= address.map_or(0, |address| 1 << address);
            if request.command() == Some(Command::Read) {
                self.remember(frame.bytes);
            }
        }
        if address == Some(BROADCAST) {
            self.pairing.clear();
            return Place::new(Turn::Aside, Some(BROADCAST.into()));
        }
        self.pairing.ask(Sent { bytes: padded(frame.bytes), asked }, address.map(u16::from), stamp)
    }

    fn track_reply(&mut self, frame: &Frame) -> Place {
        let address = frame.bytes.first().copied().and_then(telegram::address);
        let (place, sent) = self.pairing.answer(address.map(u16::from), |pending| {
            !frame.is_ok() || address.is_some_and(|address| addresses(pending, address))
        });
        let fits = |asked: &Asked| {
            !frame.is_ok() || frame.bytes.len() == asked.reply_len() || frame.bytes.get(1..) == Some(&[NAK])
        };
        place.with_memo(sent.and_then(|sent| sent.asked).filter(fits).map(Asked::to_memo).unwrap_or_default())
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        let bytes = window.bytes;
        if let Some(address) = telegram::address(bytes[0]).filter(|&address| address != BROADCAST) {
            return self.probe_reply(address, window, offers);
        }
        let request = Request(bytes);
        if bytes[0] != STX || request.sound_header_bytes() < bytes.len().min(HEADER) {
            return;
        }
        match request.claimed_len().map(|len| bytes.get(..len)) {
            None => offers.need_more(0),
            Some(None) => offers.need_more(REQUEST),
            Some(Some(whole @ [.., ETX, _])) if xor(whole) == 0 => {
                offers.offer(Candidate::new(whole.len(), Role::Request, REQUEST))
            }
            Some(Some(_)) => {}
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let (bytes, request) = (window.bytes, Request(window.bytes));
        let sound = request.sound_header_bytes();
        if sound >= 3 || (sound == 2 && bytes[0] == STX && request.address().is_some()) {
            let burst = window.burst(LONGEST_REQUEST);
            let candidate = window.damaged(
                request.claimed_len().unwrap_or(burst.max(HEADER + 4)),
                Role::Request,
                4 * sound as Bits,
            );
            let is_malformed = candidate.status == Status::BadCheck && xor(&bytes[..candidate.len]) == 0;
            return Some(if is_malformed { candidate.with_status(Status::Malformed) } else { candidate });
        }
        let len = self.pairing.awaited()?.request.asked?.reply_len();
        let is_addressed =
            telegram::address(bytes[0]).is_some_and(|address| self.pending_for(address).is_some());
        // Nothing has come to make it the start of a value.
        if is_addressed
            && bytes.get(1) == Some(&NAK)
            && bytes[2..].len() <= 2
            && bytes[2..].iter().all(|byte| STRAYS.contains(byte))
        {
            return Some(Candidate::new(2, Role::Response, EXPECTED_REPLY));
        }
        let candidate = window.damaged(len, Role::Response, if is_addressed { 10 } else { 6 });
        let candidate =
            if len == 2 && candidate.len == 2 { candidate.with_status(Status::Malformed) } else { candidate };
        (is_addressed || (len > 2 && len == bytes.len())).then_some(candidate)
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        if frame.role == Role::Request { self.track_request(frame, stamp) } else { self.track_reply(frame) }
    }
}
