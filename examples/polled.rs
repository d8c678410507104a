//! A bustap with one more polled protocol.
//!
//! The made-up protocol has frames of `7E`, an address, a command, the length of the data, the data, and the
//! sum of all before it. A reply has bit 7 of the command set.
//!
//!     cargo run --example polled -- dump --hex '7E 05 01 00 84 7E 05 81 02 00 D7 DD'

use std::fmt::Write;
use std::process::ExitCode;

use bustap::dissectors::{
    Candidate, Conversation, Frame, Info, Offers, Pairing, Place, Protocol, Registry, Role, Stamp, Tree,
    Window, fields,
};

const START: u8 = 0x7E;
const REPLY: u8 = 0x80;
/// Eight bits for the start byte, eight for the sum, and a few for the length.
const EVIDENCE: i32 = 20;

fields! {
    ADDRESS = "pump.address", "Address";
    COMMAND = "pump.command", "Command", hex 2;
    DATA = "pump.data", "Data";
}

struct Pump;

impl Protocol for Pump {
    fn info(&self) -> &Info {
        static INFO: Info = Info::new("pump", "Dosing pump", ALL);
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::<Bus>::default()
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        if let [_, _, command, _, data @ .., _] = frame.bytes {
            let _ = write!(out, "Command {} {data:02X?}", command & !REPLY);
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        if let [_, address, command, _, data @ .., _] = frame.bytes {
            tree.add(&ADDRESS, 1..2, *address).add(&COMMAND, 2..3, command & !REPLY);
            tree.add(&DATA, 4..4 + data.len(), data);
        }
    }
}

/// The length and role of the frame that begins with these bytes.
fn header(bytes: &[u8]) -> Option<(usize, Role)> {
    let [START, _, command, len, ..] = *bytes else { return None };
    Some((usize::from(len) + 5, if command & REPLY == 0 { Role::Request } else { Role::Response }))
}

/// Keeps the command of each request.
#[derive(Default)]
struct Bus(Pairing<u8>);

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        match header(window.bytes).map(|(len, role)| (window.bytes.get(..len), role)) {
            Some((Some([covered @ .., sum]), role))
                if covered.iter().copied().fold(0, u8::wrapping_add) == *sum =>
            {
                offers.offer(Candidate::new(covered.len() + 1, role, EVIDENCE));
            }
            Some((Some(_), _)) => {}
            _ if window.bytes[0] == START => offers.need_more(EVIDENCE),
            _ => {}
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        header(window.bytes).map(|(len, role)| window.damaged(len, role, 8))
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        match (frame.role, frame.bytes) {
            (Role::Request, &[_, address, command, ..]) if frame.is_ok() => {
                self.0.ask(command, Some(address.into()), stamp)
            }
            (Role::Response, &[_, address, command, ..]) if frame.is_ok() => {
                let station = Some(address.into());
                self.0
                    .answer(station, |asked| asked.station == station && asked.request == command & !REPLY)
                    .0
            }
            (Role::Response, _) => self.0.answer_damaged().0,
            _ => Place::default(),
        }
    }

    fn interrupted(&mut self) {
        self.0.interrupt();
    }
}

fn main() -> ExitCode {
    let mut protocols = Registry::default();
    protocols.add(Pump);
    bustap::run(protocols)
}
