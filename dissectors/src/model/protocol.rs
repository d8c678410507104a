//! The two traits that a protocol implements.

use std::time::Duration;

use crate::{Candidate, Data, FieldDef, Frame, Note, Offers, Place, Reading, Stamp, Tree, Window};

/// A protocol. It keeps no state: each method decodes one frame, and runs only when someone asks.
///
/// Every method must accept any bytes without panicking.
pub trait Protocol: Send + Sync {
    /// Its name and properties.
    fn info(&self) -> &Info;

    /// The state for one bus or connection.
    fn conversation(&self) -> Box<dyn Conversation>;

    /// Appends one line for a person.
    fn summary(&self, frame: &Frame, out: &mut String);

    /// Adds the fields, as far as the bytes go.
    fn fields(&self, frame: &Frame, tree: &mut Tree);

    /// Adds remarks on the frame.
    fn notes(&self, _frame: &Frame, _out: &mut Vec<Note>) {}

    /// Adds the values that the protocol itself names.
    fn readings(&self, _frame: &Frame, _out: &mut Vec<Reading>) {}

    /// Hands over the raw device data of a trustworthy frame, for a device profile to name.
    fn data(&self, _frame: &Frame, _visit: &mut dyn FnMut(Data)) {}

    /// Replaces what is private in a good frame with `x`, in a copy of its bytes.
    #[doc(hidden)]
    fn redact(&self, _frame: &Frame, _bytes: &mut [u8]) {}

    /// Says how Wireshark can decode the frame, and appends what must precede its bytes for that.
    /// A request and its reply have the same `exchange` number.
    fn export(&self, _frame: &Frame, _exchange: u16, _prefix: &mut Vec<u8>) -> Option<Export> {
        None
    }
}

/// The memory of one bus or connection, which helps to cut frames and pairs them.
pub trait Conversation: Send {
    /// Offers the frames that could start at the window's first byte. Runs at every position of
    /// unexplained input, so it should say no quickly.
    fn probe(&self, window: &Window, offers: &mut Offers);

    /// Explains the start of bytes in which no good frame was found as a damaged frame.
    /// It takes 6 bits of evidence where a frame was due, and 12 elsewhere.
    fn salvage(&self, _window: &Window) -> Option<Candidate> {
        None
    }

    /// Takes note of a frame that the engine has accepted, good or damaged.
    fn track(&mut self, frame: &Frame, window: &Window, stamp: Stamp) -> Place;

    /// What earlier frames brought of the message that the one just tracked finishes. It comes back as
    /// [`Frame::earlier`].
    fn earlier(&self) -> &[u8] {
        &[]
    }

    /// Takes note that a frame may have been lost to noise or a hole in the capture.
    fn interrupted(&mut self) {}

    /// Something that it has just found out about the traffic as a whole, to tell the user once.
    fn discovery(&mut self) -> Option<String> {
        None
    }

    /// What a whole frame in the format of its [`Info::family`] says for this protocol.
    #[doc(hidden)]
    fn fit(&self, _frame: &[u8]) -> Fit {
        Fit::Possible
    }
}

/// What a frame says for one of several protocols that share its format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// The protocol has no such frame.
    No,
    /// It has, and so do others.
    Possible,
    /// Enough to go by, if nothing better comes.
    Likely,
    /// No look-alike has such a frame.
    Proven,
}

/// What carries the bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Medium {
    /// A serial line, also through a device server.
    Serial,
    /// A TCP connection.
    Tcp,
    /// UDP datagrams.
    Udp,
}

/// When a protocol is tried without being named.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detection {
    /// Always, on every medium.
    Anywhere,
    /// On this medium. On a serial line too, if it is TCP: that is a common mistake in set-up.
    On(Medium),
    /// Through [`Conversation::salvage`], for traffic that matches nothing else.
    Fallback,
    /// Never.
    Never,
}

/// The name and properties of a protocol.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The id for `--protocol`.
    pub id: &'static str,
    /// The name for a person.
    pub title: &'static str,
    /// Every field that it can produce.
    pub fields: &'static [&'static FieldDef],
    /// When it is tried unaided.
    pub detection: Detection,
    /// The port on which its servers listen.
    pub port: Option<u16>,
    /// The pcap link type that holds its bare frames.
    pub link_type: Option<u32>,
    /// How long the rest of a frame may take to come.
    pub patience: Duration,
    /// Whether its rules demand 3.5 characters of silence between frames.
    pub needs_gap: bool,
    /// The id of the protocol that shows the frames of a shared format which fit none of its users.
    #[doc(hidden)]
    pub family: Option<&'static str>,
    /// Whether [`Protocol::redact`] has anything to replace.
    #[doc(hidden)]
    pub has_private_data: bool,
}

impl Info {
    /// How long an adapter may stall in the middle of a frame.
    pub const PATIENCE: Duration = Duration::from_millis(1500);

    /// A protocol that is detected anywhere.
    pub const fn new(id: &'static str, title: &'static str, fields: &'static [&'static FieldDef]) -> Self {
        let detection = Detection::Anywhere;
        Self {
            id,
            title,
            fields,
            detection,
            port: None,
            link_type: None,
            patience: Self::PATIENCE,
            needs_gap: false,
            family: None,
            has_private_data: false,
        }
    }
}

/// How stock Wireshark decodes a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Export {
    /// The name of Wireshark's dissector. If it is empty, `port` alone selects one.
    pub dissector: &'static str,
    /// The server port by which that dissector tells requests from responses.
    pub port: Option<u16>,
}

impl Export {
    /// Decoding by the named dissector.
    pub const fn new(dissector: &'static str, port: Option<u16>) -> Self {
        Self { dissector, port }
    }

    /// Decoding by the dissector that Wireshark has for this TCP port, since some go by no name.
    pub const fn on_port(port: u16) -> Self {
        Self::new("", Some(port))
    }
}
