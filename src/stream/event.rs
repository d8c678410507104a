//! What a source reports.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use bustap_dissectors::Severity;

use super::{Channel, FramingOptions, LinkId, Time};

/// What a UART found wrong with a character.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LineError {
    Parity,
    Framing,
    /// The driver does not say which.
    ParityOrFraming,
    Break,
}

impl LineError {
    pub const ALL: [Self; 4] = [Self::Parity, Self::Framing, Self::ParityOrFraming, Self::Break];

    pub fn name(self) -> &'static str {
        match self {
            Self::Parity => "parity error",
            Self::Framing => "framing error",
            Self::ParityOrFraming => "parity or framing error",
            Self::Break => "break",
        }
    }
}

/// Something that clings to one byte, and so to the record that holds it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mark {
    Line(LineError),
    /// The capture has a hole of this many bytes before this one; 0 if the size is unknown.
    Lost(u64),
    /// No frame goes on after this byte.
    End,
    /// The measured speed, in baud, of the burst that ends with this byte.
    Speed(u32),
    /// The user marked the record.
    Bookmark,
    /// The user's note on the record.
    Comment(String),
}

impl Mark {
    /// The comment on a frame that `--redact` has changed. Saved captures hold this text.
    pub const REDACTED: &str =
        "Redacted: bytes of this frame were replaced with x, so a checksum no longer fits.";
}

/// Bytes that arrived together.
#[derive(Clone, Debug)]
pub struct Read<'a> {
    pub channel: Arc<Channel>,
    /// Just after the last byte. `None` exactly if the channel is untimed.
    pub time: Option<Time>,
    pub bytes: Cow<'a, [u8]>,
    /// By offset in `bytes`, in order.
    pub marks: Vec<(usize, Mark)>,
}

impl<'a> Read<'a> {
    pub fn new(channel: &Arc<Channel>, time: Option<Time>, bytes: impl Into<Cow<'a, [u8]>>) -> Self {
        Self { channel: Arc::clone(channel), time, bytes: bytes.into(), marks: Vec::new() }
    }
}

/// A message for the user that is not about one record.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub severity: Severity,
    pub text: String,
    /// It tells of traffic that was passed over.
    pub is_of_other_traffic: bool,
}

impl Notice {
    pub fn info(text: impl Into<String>) -> Self {
        Self { severity: Severity::Info, text: text.into(), is_of_other_traffic: false }
    }

    pub fn warning(text: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::info(text) }
    }

    pub fn of_other_traffic(text: String) -> Self {
        Self { is_of_other_traffic: true, ..Self::info(text) }
    }
}

#[derive(Clone, Debug)]
pub enum Event<'a> {
    Read(Read<'a>),
    /// No frame goes on after the last read of this channel, as at the end of a datagram.
    End(Arc<Channel>),
    /// This many bytes are missing before the next read; 0 if the number is unknown.
    Lost(Arc<Channel>, u64),
    /// The link is finished, and its state can go.
    Close(LinkId),
    /// A live source has nothing from before this time left to deliver.
    Tick(Time),
    /// A pipe has delivered nothing for this long.
    Idle(Duration),
    /// The options with which a capture was first framed.
    SavedOptions(Box<FramingOptions>),
    Notice(Notice),
}

impl Event<'_> {
    pub fn into_owned(self) -> Event<'static> {
        match self {
            Self::Read(Read { channel, time, bytes, marks }) => {
                Event::Read(Read { channel, time, bytes: bytes.into_owned().into(), marks })
            }
            Self::End(channel) => Event::End(channel),
            Self::Lost(channel, bytes) => Event::Lost(channel, bytes),
            Self::Close(link) => Event::Close(link),
            Self::Tick(time) => Event::Tick(time),
            Self::Idle(duration) => Event::Idle(duration),
            Self::SavedOptions(options) => Event::SavedOptions(options),
            Self::Notice(notice) => Event::Notice(notice),
        }
    }
}

/// Takes the events of a source, which must give up at the first error and pass it on.
pub type Sink<'s> = dyn FnMut(Event) -> anyhow::Result<()> + 's;

/// The error by which a source is told that enough has been read. It is no failure.
#[derive(Debug)]
pub struct Stopped;

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("stopped")
    }
}

impl std::error::Error for Stopped {}
