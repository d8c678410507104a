//! The words for what came back.

use super::sight::Sight;
use crate::doctor::finding::{Evidence, Finding, out_of, subject};
use crate::doctor::kind::{Cause, Kind};
use crate::record::Station;
use bustap_dissectors::Severity;

/// What came back after some of the requests to one station.
pub struct Case<'a> {
    pub station: Option<Station>,
    pub sight: Sight,
    pub evidence: &'a Evidence,
    pub requests: u64,
    /// The bytes of the first such exchange.
    pub example: &'a str,
    pub repeats: bool,
}

impl Case<'_> {
    pub fn finding(&self, kind: Kind, severity: Severity) -> Finding {
        let (name, requests) = (subject(self.station), out_of(self.evidence.count, self.requests, "request"));
        let answered = |how: &str| format!("{name} answered {requests} {how}.");
        let after = |what: &str| format!("After {requests}, {what}.");
        let seen = match self.sight {
            _ if kind == Kind::DuplicateAddress => answered("with garbage, as when two devices send at once"),
            _ if kind == Kind::ShortRead && self.sight != Sight::Cut => after(
                "what the master read was out of step: taken as one stream across its requests, it holds good replies",
            ),
            Sight::OtherTraffic => after("the master received traffic that it did not send or ask for"),
            Sight::OtherTransport => {
                answered("in another form of the protocol: one is for networks, one for serial lines")
            }
            Sight::OtherStation => after("a good reply came from another address than was asked"),
            Sight::Misfit => answered("with another function, count or address than was asked for"),
            Sight::Extra => answered("well, but with further bytes around the reply"),
            Sight::Echo => after("the request itself came back, cut or garbled"),
            Sight::DataBits(bits) => after(&format!(
                "no byte that came back is above {:02X}, as when the port is set to {bits} data bits",
                (1 << bits) - 1
            )),
            Sight::Shifted => {
                after("a stray byte came before the reply, and the master read as much less of its end")
            }
            Sight::LacksStart => answered("with a reply that is good but for its first byte or two"),
            Sight::LacksLast => answered("with a reply that is good but for its last byte"),
            Sight::Cooked => {
                answered("with a reply that is good but for a lost 11 or 13, or a changed 0A or 0D")
            }
            Sight::Cut => answered("with only the beginning of a reply"),
            Sight::OtherChecksum => answered("with a checksum of another kind than the protocol's"),
            Sight::BadCheck | Sight::FlippedBit => {
                answered("with a reply of the right form, but a wrong checksum")
            }
            Sight::Text => after("text came back"),
            Sight::Leftover | Sight::Strays | Sight::Garbage => after("bytes came back that are no reply"),
        };
        let again = if self.repeats { " The bytes repeat exactly, which noise does not do." } else { "" };
        let finding = Finding::new(kind, severity, self.evidence, format!("{seen}{again} {}", self.example));
        let is_of_the_line =
            matches!(kind, Kind::TwoMasters | Kind::Echo | Kind::TurnaroundGlitch | Kind::WrongParity);
        let finding = finding.at(self.station.filter(|_| !is_of_the_line));
        match (kind, self.sight) {
            (Kind::WrongParity, _) => finding.because(Cause::DataBits),
            _ if let Some(advice) = self.advice(kind) => finding.advising_only(advice),
            _ => finding,
        }
    }

    /// Where the general advice of the kind does not fit.
    fn advice(&self, kind: Kind) -> Option<&'static str> {
        Some(match (kind, self.sight) {
            (Kind::Echo, _) => {
                "The master's receiver is on while it sends, or picks up its own signal, and it takes that for the \
                 reply. Check the direction control (DE and RE), the adapter's supply and ground, and that A and B \
                 are both connected. To tell, unplug the bus: an echo stays."
            }
            (Kind::WrongReply, Sight::OtherStation) => {
                "The device answers under its own address, whichever is asked: poll it by that one. It could also be \
                 the reply to another master or to an earlier request; then it comes when this master is quiet too."
            }
            (Kind::WrongReply, Sight::Cooked) => {
                "The port treats the bytes as text. Put it in raw mode, and turn software flow control (XON/XOFF) off."
            }
            (Kind::WrongReply, Sight::Text) => {
                "Something on this port speaks another protocol: the device in another mode, a console or boot log, or \
                 the greeting or heartbeat of a device server. The text may tell which."
            }
            (Kind::UnknownProtocol, _) => {
                "Something on the bus sends them on purpose, perhaps in a second protocol."
            }
            (Kind::WrongReply, Sight::Extra) => {
                "They may be the rest of an earlier reply that the master did not read, a header that the device or a \
                 gateway adds, or noise on the idle line. A longer log tells: a header is the same each time."
            }
            (Kind::WrongReply, Sight::Misfit) => return None,
            (Kind::WrongReply, _) => {
                "The capture does not show why. The device may have other line settings or another protocol, A and B \
                 may be swapped, or someone else may be sending: listen without polling, and see whether bytes still \
                 come. Over a network, check the port and the gateway's mode."
            }
            (Kind::DeviceQuirk, Sight::Extra) => {
                "The device or a gateway adds them, and a strict master drops the reply. Look for a setting such as a \
                 header, registration or heartbeat packet, or have the master discard them."
            }
            (Kind::DeviceQuirk, _) => {
                "The device probably computes its checksum in a way of its own: ask the vendor. A slightly wrong speed, \
                 parity or stop bit can also spoil the same bit each time, and so can two devices with one address: \
                 try the device alone, with another adapter."
            }
            _ => return None,
        })
    }
}
