//! What came back in place of a good reply. Bytes are called damage only when nothing else explains them.

use bustap_dissectors::{Detection, Role, Status, Turn};

use super::likeness::{self, without_leading_strays};
use super::trial::Trial;
use crate::doctor::exchange::{Exchange, Medium, Part, Witness};
use crate::doctor::structure;
use crate::stats::{Quality, is_pulse};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sight {
    /// A request that the logging master did not send, or frames of another protocol.
    OtherTraffic,
    /// A good response in the serial form of a network protocol, or the other way round.
    OtherTransport,
    /// A good response of another station.
    OtherStation,
    /// A good response of the station that is not what was asked for.
    Misfit,
    /// A good reply, and more.
    Extra,
    /// The request again, cut or garbled.
    Echo,
    /// The rest of a reply that began before the request.
    Leftover,
    /// The request or the reply, with only so many data bits.
    DataBits(u8),
    /// A stray byte, and the reply less as much at its end.
    Shifted,
    LacksStart,
    LacksLast,
    /// The reply, after a terminal driver has changed it.
    Cooked,
    /// The beginning of the reply.
    Cut,
    /// The reply, with a checksum of another kind.
    OtherChecksum,
    FlippedBit,
    /// Of the form of the reply, with a wrong checksum.
    BadCheck,
    Text,
    /// Only bytes that a line gives when nobody sends.
    Strays,
    Garbage,
}

impl Sight {
    /// Whether the station has not been heard in it.
    pub fn is_silence(self) -> bool {
        matches!(self, Self::OtherTraffic | Self::Echo | Self::Strays)
    }
}

pub struct Returned<'a> {
    exchange: &'a Exchange,
    request: &'a Part,
    /// The bytes that are in no good frame.
    pub loose: Vec<u8>,
}

impl<'a> Returned<'a> {
    pub fn new(exchange: &'a Exchange, request: &'a Part) -> Self {
        let loose = exchange.returned().filter(|part| !part.is_sound() && !part.is_accounted_for);
        Self { exchange, request, loose: loose.flat_map(|part| exchange.bytes_of(part)).copied().collect() }
    }

    /// `earlier` are the loose bytes of the exchange before. `None` if there is nothing to explain.
    pub fn sight(&self, earlier: &[u8], may_search: bool) -> Option<Sight> {
        let (sent, mut parts) = (self.exchange.bytes_of(self.request), self.exchange.returned());
        let is_logged = self.request.witness != Witness::Tap;
        let is_answered =
            parts.clone().any(|part| part.is_sound() && part.turn == Turn::Answer && self.is_own(part));
        if self.exchange.has_wrong_size() {
            return Some(Sight::Misfit);
        }
        if let Some(sight) = self.of_good_frames(is_answered) {
            return Some(sight);
        }
        let is_wrapped =
            self.exchange.parts.iter().any(|part| part.witness == Witness::Sender && !part.is_sound());
        if self.loose.is_empty() || is_wrapped || self.request.turn == Turn::Aside {
            return None;
        }
        let mut trial = Trial::new(self.request.protocol?, sent);
        if is_logged && !earlier.is_empty() {
            let stream = [earlier, &self.loose].concat();
            if trial.has_response_across(&stream, 0..earlier.len()) {
                return Some(Sight::Leftover);
            }
        }
        let is_echo = |trial: &Trial| !trial.is_mirrored() && likeness::is_echo(sent, &self.loose);
        if parts.clone().any(Part::is_sound) {
            let is_extra = self.request.witness == Witness::Sender && parts.any(Part::is_damage);
            return if is_echo(&trial) {
                Some(Sight::Echo)
            } else {
                (is_answered && is_extra).then_some(Sight::Extra)
            };
        }
        let first = parts.find(|part| part.quality != Quality::Stray);
        let status = first.filter(|first| first.turn == Turn::Answer).map(|first| first.status);
        let repaired = || self.repaired(&mut Trial::new(self.request.protocol?, sent), status);
        let is_idle = self.loose.iter().copied().all(is_pulse) && !structure::is_flood(&self.loose);
        Some(match status {
            _ if is_idle => Sight::Strays,
            _ if may_search && let Some(sight) = repaired() => sight,
            _ if is_echo(&trial) => Sight::Echo,
            Some(Status::Truncated) if is_logged && self.bare().len() < self.loose.len() => Sight::Shifted,
            Some(Status::Truncated) => Sight::Cut,
            _ if self.loose.len() <= 2 && sent.starts_with(&self.loose) => Sight::Cut,
            Some(Status::BadCheck) if may_search && structure::ends_in_crc(self.bare()) => {
                Sight::OtherChecksum
            }
            Some(Status::BadCheck)
                if may_search && likeness::is_one_bit_from_good(&mut trial, self.bare()) =>
            {
                Sight::FlippedBit
            }
            Some(Status::BadCheck) => Sight::BadCheck,
            _ if structure::is_sentence(&self.loose) && !structure::is_sentence(sent) => Sight::Text,
            _ => Sight::Garbage,
        })
    }

    fn bare(&self) -> &[u8] {
        let is_stray = self.exchange.returned().next().is_some_and(|first| first.protocol.is_none());
        if is_stray { without_leading_strays(&self.loose) } else { &self.loose }
    }

    fn is_own(&self, part: &Part) -> bool {
        part.protocol_id() == self.request.protocol_id()
            && (self.request.witness != Witness::Sender || part.station == self.request.station)
    }

    fn of_good_frames(&self, is_answered: bool) -> Option<Sight> {
        let good = || self.exchange.returned().filter(|part| part.is_sound() && !part.is_accounted_for);
        let is_for_networks =
            |part: &Part| part.protocol.is_some_and(|own| matches!(own.info().detection, Detection::On(_)));
        let is_other_protocol = |part: &Part| part.protocol_id() != self.request.protocol_id();
        if let Some(other) = good().find(|part| part.role != Role::Response) {
            // A reply with a fault of its own can pass for a request.
            let is_like_reply = self.is_own(other)
                && !is_answered
                && good().count() == 1
                && self.exchange.bytes_of(other).get(..2) == self.exchange.bytes_of(self.request).get(..2);
            let is_lineless = self.request.medium == Medium::Network && !is_other_protocol(other);
            return Some(if is_like_reply || is_lineless { Sight::Misfit } else { Sight::OtherTraffic });
        }
        let unasked = good().find(|part| part.turn == Turn::Unasked).filter(|_| !is_answered)?;
        // Damage before it may have been its request.
        let is_direct = self
            .exchange
            .returned()
            .take_while(|part| part.number < unasked.number)
            .all(|part| !part.is_damage());
        let is_masters_log = self.request.witness == Witness::Sender;
        match () {
            () if self.request.turn == Turn::Aside && !is_masters_log => None,
            () if is_for_networks(unasked) != is_for_networks(self.request) => Some(Sight::OtherTransport),
            () if is_masters_log
                && (is_other_protocol(unasked)
                    || good().count() > 1 && unasked.station != self.request.station) =>
            {
                Some(Sight::OtherTraffic)
            }
            () if !is_direct || is_other_protocol(unasked) => None,
            () if unasked.station == self.request.station => self.request.station.map(|_| Sight::Misfit),
            () => is_masters_log.then_some(Sight::OtherStation),
        }
    }

    /// The change that makes a good reply of the bytes. Its checksum is the proof.
    fn repaired(&self, trial: &mut Trial, status: Option<Status>) -> Option<Sight> {
        let (sent, bare) = (self.exchange.bytes_of(self.request), self.bare());
        if self.request.medium == Medium::Network {
            return None;
        }
        let is_shifted = bare.len() < self.loose.len() && self.request.witness != Witness::Tap;
        let is_whole = status == Some(Status::BadCheck);
        // The last byte of a reply whose driver lets go early is missing, or ends in ones.
        let ends_in_ones = bare.split_last().filter(|(last, _)| is_whole && **last >= 0xE0);
        Some(match () {
            () if likeness::lacks_last(trial, bare) => {
                if is_shifted {
                    Sight::Shifted
                } else {
                    Sight::LacksLast
                }
            }
            () if likeness::is_cooked(trial, bare) => Sight::Cooked,
            () if likeness::lacks_start(trial, sent, &self.loose) => Sight::LacksStart,
            () if let Some(bits) = likeness::data_bits(trial, sent, bare) => Sight::DataBits(bits),
            () if ends_in_ones.is_some_and(|(_, rest)| likeness::lacks_last(trial, rest)) => Sight::LacksLast,
            () => return None,
        })
    }
}
