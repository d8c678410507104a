//! Finds DNP3 frames, joins their pieces and pairs them.

use super::application::Header;
use super::link::{HEADER, Link, START, function};
use super::transport::{Joint, Piece, Reassembly};
use crate::{
    Bits, Candidate, Conversation, Frame, Memo, Offers, Pairing, Pending, Place, Role, Stamp, Status, Turn,
    Window,
};

/// Two start bytes, a CRC and a defined function. Each block adds a CRC more.
const GOOD_HEADER: Bits = 36;
const GOOD_BLOCKS: Bits = 48;
const LONGEST_FRAME: usize = 292;

/// The memo of a piece whose predecessor is missing.
pub const LOOSE: Memo = [1; 16];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Asked {
    /// A service of the link layer.
    Link(u8),
    Application {
        sequence: u8,
        function: u8,
    },
}

#[derive(Default)]
pub struct Bus {
    pairing: Pairing<Asked>,
    reassembly: Reassembly,
    /// The address of whoever last acted as a master.
    master: Option<u16>,
    /// A frame that the link layer acknowledges beside the polling, with its destination.
    unacknowledged: Option<(u16, Stamp)>,
    /// The request whose response may go on, with its station.
    answered: Option<(u16, Stamp)>,
}

/// The application header of a frame that begins a message.
fn header_of(link: &Link) -> Option<Header> {
    let (&piece, message) = link.first_block().split_first()?;
    Header::of(message).filter(|_| Piece(piece).is_first())
}

impl Bus {
    /// Some devices get the direction bit wrong, so it comes last.
    fn role_of(&self, link: &Link) -> Role {
        let is_from_master = match header_of(link) {
            Some(header) => !header.is_response(),
            None if self.master == Some(link.source) => true,
            None if self.master == Some(link.destination) => false,
            None => link.is_from_master(),
        };
        if is_from_master { Role::Request } else { Role::Response }
    }

    fn track_request(&mut self, link: &Link, stamp: Stamp) -> Place {
        let station = link.addressee();
        let asked = match Piece::of(link) {
            None if matches!(link.function(), function::CONFIRMED_DATA | function::UNCONFIRMED_DATA) => None,
            None => Some(Asked::Link(link.function())),
            Some(piece) => (header_of(link).or_else(|| Header::of(self.reassembly.earlier())))
                .filter(|header| piece.is_last() && header.wants_response())
                .map(|header| Asked::Application { sequence: header.sequence(), function: header.function }),
        };
        match asked {
            Some(asked) if !link.is_broadcast() => self.pairing.ask(asked, station, stamp),
            // A confirmation may be of an unsolicited response that came during the wait.
            None if header_of(link).is_some_and(|header| header.is_confirmation()) => {
                self.pairing.beside(station)
            }
            _ => {
                self.pairing.move_on();
                Place::new(Turn::Aside, station)
            }
        }
    }

    fn track_response(&mut self, link: &Link) -> Place {
        let station = Some(link.source);
        match header_of(link) {
            Some(header) if header.is_unsolicited() => self.answered = None,
            Some(header) if header.is_first() => {
                let (place, _) = self.pairing.answer(station, |pending| {
                    pending.station.is_none_or(|asked| asked == link.source)
                        && matches!(pending.request, Asked::Application { sequence, .. } if sequence == header.sequence())
                });
                self.answered = station.zip(place.request);
                return place;
            }
            _ => {}
        }
        let request =
            self.answered.filter(|&(answered, _)| answered == link.source && Piece::of(link).is_some());
        Place { request: request.map(|(_, request)| request), ..Place::new(Turn::Sequel, station) }
    }

    /// A reply of the link layer, from either side.
    fn track_secondary(&mut self, link: &Link, role: Role) -> Place {
        let station = Some(if role == Role::Request { link.destination } else { link.source });
        if let Some((_, stamp)) = self.unacknowledged.take_if(|(destination, _)| *destination == link.source)
        {
            return Place::new(Turn::Sequel, station).answering(stamp);
        }
        let is_asked = |pending: &Pending<Asked>| {
            pending.station.is_none_or(|asked| asked == link.source)
                && matches!(pending.request, Asked::Link(_))
        };
        match role {
            Role::Response => self.pairing.answer(station, is_asked).0,
            _ => self.pairing.beside(station),
        }
    }

    fn track_damaged(&mut self, link: Option<Link>, role: Role) -> Place {
        match link {
            Some(link) if role == Role::Request => {
                // Its station may have heard it well, and what answers it then is not late.
                self.pairing.move_on();
                self.pairing.interrupt();
                Place::new(Turn::Aside, link.addressee())
            }
            Some(link) if self.pairing.awaited().is_some_and(|it| it.station == Some(link.source)) => {
                self.pairing.answer_damaged().0
            }
            _ => {
                self.pairing.interrupt();
                Place::new(Turn::Aside, link.map(|link| link.source))
            }
        }
    }
}

impl Conversation for Bus {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        if !matches!(window.bytes, [0x05] | [0x05, 0x64, ..]) {
            return;
        }
        match Link::at(window.bytes) {
            None => offers.need_more(0),
            Some(link) if !link.has_good_header() || !link.block_checks().all(|check| check.is_good()) => {}
            Some(link) if !link.is_whole() => offers.need_more(GOOD_BLOCKS),
            Some(link) => {
                let evidence = if link.claimed_len() == HEADER { GOOD_HEADER } else { GOOD_BLOCKS };
                offers.offer(Candidate::new(link.claimed_len(), self.role_of(&link), evidence));
            }
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let bytes = window.bytes;
        let Some(link) = Link::at(bytes) else {
            return bytes.starts_with(&START).then(|| window.damaged(HEADER, Role::Other, 14));
        };
        if !bytes.starts_with(&START) {
            let mended = [&START, &bytes[START.len()..HEADER]].concat();
            return Link::at(&mended)?
                .has_good_header()
                .then(|| window.damaged(link.claimed_len(), Role::Other, 14));
        }
        let next = bytes[START.len()..].windows(2).take(LONGEST_FRAME).position(|pair| pair == START);
        let len = window.burst(next.map_or(LONGEST_FRAME, |next| next + START.len()));
        Some(match link.has_good_header() {
            true => window.damaged(link.claimed_len(), self.role_of(&link), 24),
            // The length cannot be believed.
            false if len < HEADER => Candidate::new(len, Role::Other, 14).with_status(Status::Truncated),
            false => Candidate::new(len, Role::Other, 14).with_status(Status::BadCheck),
        })
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        let link = Link::at(frame.bytes);
        let good = link.as_ref().filter(|_| frame.is_ok());
        let piece = good.and_then(|link| Some((link, Piece::of(link)?)));
        let joint = self.reassembly.add(piece);
        let Some(link) = good else {
            return self.track_damaged(link.filter(Link::has_good_header), frame.role);
        };
        if !link.is_primary() && piece.is_none() {
            return self.track_secondary(link, frame.role);
        }
        let is_request = frame.role == Role::Request;
        if header_of(link).is_some() && link.source != link.destination {
            self.master = Some(if is_request { link.source } else { link.destination });
        }
        let is_acknowledged = link.function() == function::CONFIRMED_DATA || (!is_request && piece.is_none());
        self.unacknowledged = is_acknowledged.then_some((link.destination, stamp));
        let place = if is_request { self.track_request(link, stamp) } else { self.track_response(link) };
        if piece.is_some() && joint == Joint::Loose { place.with_memo(LOOSE) } else { place }
    }

    fn earlier(&self) -> &[u8] {
        self.reassembly.earlier()
    }

    fn interrupted(&mut self) {
        self.pairing.interrupt();
    }
}
