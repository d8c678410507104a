//! The transport function, which spreads a message over several frames.

use super::link::Link;

/// Devices keep to 2,048 bytes unless both ends are set to more.
const LONGEST_MESSAGE: usize = 16_384;
/// This many messages may be unfinished at a time.
const MOST_UNFINISHED: usize = 8;

/// The first byte of a frame's user data.
#[derive(Clone, Copy)]
pub struct Piece(pub u8);

impl Piece {
    pub fn of(link: &Link) -> Option<Self> {
        link.first_block().first().copied().map(Self)
    }

    pub fn is_first(self) -> bool {
        self.0 & 0x40 != 0
    }

    pub fn is_last(self) -> bool {
        self.0 & 0x80 != 0
    }

    pub fn sequence(self) -> u8 {
        self.0 & 0x3F
    }
}

/// Appends the frame's part of a message.
pub fn push_part(message: &mut Vec<u8>, link: &Link) {
    for (index, block) in link.user_data().enumerate() {
        message.extend_from_slice(block.get(usize::from(index == 0)..).unwrap_or_default());
    }
}

struct Unfinished {
    /// The source and the destination.
    route: (u16, u16),
    sequence: u8,
    bytes: Vec<u8>,
}

/// How a piece relates to those before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Joint {
    Begins,
    Continues,
    /// Its predecessor is missing.
    Loose,
}

#[derive(Default)]
pub struct Reassembly {
    unfinished: Vec<Unfinished>,
    /// What came before the latest piece, if that finished a message.
    earlier: Vec<u8>,
}

impl Reassembly {
    pub fn earlier(&self) -> &[u8] {
        &self.earlier
    }

    /// Takes every frame, with its piece if it is a good frame that has one.
    pub fn add(&mut self, piece: Option<(&Link, Piece)>) -> Joint {
        self.earlier.clear();
        let Some((link, piece)) = piece else { return Joint::Loose };
        let route = (link.source, link.destination);
        let known = self.unfinished.iter().position(|message| message.route == route);
        let (mut bytes, joint) = match known.map(|index| self.unfinished.remove(index)) {
            _ if piece.is_first() => (Vec::new(), Joint::Begins),
            // The link layer repeats a frame whose acknowledgement it missed.
            Some(message) if message.sequence == piece.sequence() => {
                self.unfinished.push(message);
                return Joint::Continues;
            }
            Some(Unfinished { sequence, bytes, .. })
                if (sequence + 1) & 0x3F == piece.sequence() && bytes.len() < LONGEST_MESSAGE =>
            {
                (bytes, Joint::Continues)
            }
            _ => return Joint::Loose,
        };
        if piece.is_last() {
            self.earlier = bytes;
        } else {
            push_part(&mut bytes, link);
            self.unfinished.drain(..self.unfinished.len().saturating_sub(MOST_UNFINISHED - 1));
            self.unfinished.push(Unfinished { route, sequence: piece.sequence(), bytes });
        }
        joint
    }
}
