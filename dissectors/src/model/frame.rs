//! A frame once it has been cut from the stream and placed in its conversation.

use std::fmt;
use std::time::Duration;

/// Whether a run of bytes is a good frame, and if not, what is wrong with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    /// A good frame. A refusal by the device is one too.
    Ok,
    /// Complete, but its checksum is wrong.
    BadCheck,
    /// Shorter than its own header says.
    Truncated,
    /// Breaks another rule of its protocol.
    Malformed,
    /// Bytes that belong to no frame.
    Noise,
}

impl Status {
    /// Every status.
    pub const ALL: [Self; 5] = [Self::Ok, Self::BadCheck, Self::Truncated, Self::Malformed, Self::Noise];

    /// The name in output and filters.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::BadCheck => "bad-check",
            Self::Truncated => "truncated",
            Self::Malformed => "malformed",
            Self::Noise => "noise",
        }
    }
}

/// Which side of an exchange a frame is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// From the master or client.
    Request,
    /// From the polled device.
    Response,
    /// Neither: a token, say.
    Other,
}

impl Role {
    /// The name in output and filters.
    pub fn name(self) -> &'static str {
        match self {
            Self::Request => "request",
            Self::Response => "response",
            Self::Other => "other",
        }
    }
}

/// What a frame means for the conversation. Statistics count by this, whatever the protocol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Turn {
    /// Takes no part in polling: a token, a broadcast, noise.
    #[default]
    Aside,
    /// A request that its station must answer.
    Poll,
    /// The same request again, because the last one got no answer.
    Retry,
    /// A search for new stations, where silence is the usual answer.
    Scan,
    /// The reply to the request before it.
    Answer,
    /// A reply that came after the master had moved on.
    LateAnswer,
    /// A further part of an answer, or a report on a standing order. It does not end the wait for a reply.
    Sequel,
    /// A reply whose request is not in the capture.
    Unasked,
    /// The sender's own request, heard again by its receiver.
    Echo,
    /// Filler that the protocol allows between frames.
    Padding,
}

/// The identity of a frame, which a conversation keeps in order to pair a reply with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    /// The record number.
    pub number: u64,
    /// When its last byte ended, on the capture's clock.
    pub end: Option<Duration>,
}

/// What a protocol remembers of the conversation in order to decode one frame later.
///
/// It is small and flat so that a million frames can be kept and decoded on demand.
pub type Memo = [u8; 16];

/// The number of a device that has more digits than an address, such as the 12 of a meter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Identity {
    number: u64,
    digits: u8,
}

impl Identity {
    /// A number that is written with at least so many digits.
    pub const fn new(number: u64, digits: u8) -> Self {
        Self { number, digits }
    }

    /// Its value.
    pub fn number(self) -> u64 {
        self.number
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:0digits$}", self.number, digits = self.digits.into())
    }
}

/// A frame's place in its conversation.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Place {
    /// Its meaning for the conversation.
    pub turn: Turn,
    /// The address of the polled device.
    pub station: Option<u16>,
    /// Names the polled device in place of `station`, where that is too small.
    pub identity: Option<Identity>,
    /// The request that it answers.
    pub request: Option<Stamp>,
    /// Comes back as [`Frame::memo`].
    pub memo: Memo,
}

impl Place {
    /// A place with no request and an empty memo.
    pub fn new(turn: Turn, station: Option<u16>) -> Self {
        Self { turn, station, ..Self::default() }
    }

    /// Pairs the frame with `request`.
    pub fn answering(self, request: Stamp) -> Self {
        Self { request: Some(request), ..self }
    }

    /// Sets the identity.
    pub fn identified(self, identity: Option<Identity>) -> Self {
        Self { identity, ..self }
    }

    /// Sets the memo.
    pub fn with_memo(self, memo: Memo) -> Self {
        Self { memo, ..self }
    }
}

/// All that is needed to decode a frame.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// The bytes as on the wire. Unless the status is `Ok`, they may be anything.
    pub bytes: &'a [u8],
    /// Its state of repair.
    pub status: Status,
    /// Its side of the exchange.
    pub role: Role,
    /// From [`Place::turn`].
    pub turn: Turn,
    /// From [`Place::memo`].
    pub memo: Memo,
    /// If it finishes a message of several frames, what the earlier ones brought of that.
    pub earlier: &'a [u8],
}

impl<'a> Frame<'a> {
    /// A frame with nothing known of its conversation.
    pub fn new(bytes: &'a [u8], status: Status, role: Role) -> Self {
        Self { bytes, status, role, turn: Turn::Aside, memo: Memo::default(), earlier: &[] }
    }

    /// The frame as its conversation placed it.
    pub fn placed(self, place: &Place) -> Self {
        Self { turn: place.turn, memo: place.memo, ..self }
    }

    /// Whether it is a good frame.
    pub fn is_ok(&self) -> bool {
        self.status == Status::Ok
    }
}
