//! One stream of bytes: a port, a file, or one direction of a connection.

use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use bustap_dissectors::{Medium, Role};
use serde::{Deserialize, Serialize};

use super::Line;

/// Names a bus or a connection. The channels of one link share a conversation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LinkId(pub u64);

impl LinkId {
    /// A new id. Ids are saved in captures, which can be merged, so each run starts at a random one.
    pub fn unique() -> Self {
        static NEXT: LazyLock<AtomicU64> =
            LazyLock::new(|| AtomicU64::new(RandomState::new().hash_one(()) >> 16));
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Which part of a link a channel carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Wire {
    /// Both directions, as on two-wire RS485.
    Shared,
    /// One direction. In a log, what the logging program sent.
    First,
    /// The other direction.
    Second,
}

/// What the times of a channel mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Clock {
    /// There are none.
    Untimed,
    /// They count from an unknown moment.
    Relative,
    /// They count from 1970, in UTC.
    Wall,
}

/// What the boundaries between reads mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Delivery {
    /// Nothing: a read is whatever the adapter had, stamped as it came. Only the times show silences.
    Chunks,
    /// A read is likely a whole message, as a log line or a TCP segment is. Its time is only
    /// roughly that of the wire, and supports no verdict on gaps.
    Messages,
}

/// From where a serial line was seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Vantage {
    /// Through a UART, or what is not known.
    #[default]
    Receiver,
    /// Between a program and its adapter. The order of the two directions is certain.
    Usb,
    /// With a logic analyser. Times are exact, and the line settings are measured.
    Probe,
    /// The same, on a signal that idles low.
    InvertedProbe,
}

impl Vantage {
    pub fn is_probe(self) -> bool {
        matches!(self, Self::Probe | Self::InvertedProbe)
    }
}

/// The two ends of one direction of a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Endpoints {
    pub from: SocketAddr,
    pub to: SocketAddr,
    /// `Tcp` or `Udp`.
    pub medium: Medium,
    /// `Request` if `from` is known to be the client, `Response` if the server.
    pub sender: Option<Role>,
    /// Nobody asked for this connection, so it is shown only if a known protocol is found in it.
    pub overheard: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Carrier {
    Serial(Line),
    Network(Endpoints),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Channel {
    pub name: String,
    pub link: LinkId,
    pub wire: Wire,
    pub carrier: Carrier,
    pub clock: Clock,
    pub delivery: Delivery,
    pub vantage: Vantage,
}

impl Channel {
    /// Both directions of a new serial bus, read in chunks.
    pub fn serial(name: impl Into<String>, line: Line, clock: Clock) -> Self {
        let (link, carrier) = (LinkId::unique(), Carrier::Serial(line));
        let (delivery, vantage) = (Delivery::Chunks, Vantage::Receiver);
        Self { name: name.into(), link, wire: Wire::Shared, carrier, clock, delivery, vantage }
    }

    /// One direction of a connection.
    pub fn network(link: LinkId, wire: Wire, endpoints: Endpoints) -> Self {
        let name = format!("{} > {}", endpoints.from, endpoints.to);
        Self {
            name,
            link,
            wire,
            carrier: Carrier::Network(endpoints),
            clock: Clock::Wall,
            delivery: Delivery::Messages,
            vantage: Vantage::Receiver,
        }
    }

    /// The line settings, if it is a serial line.
    pub fn line(&self) -> Option<Line> {
        match self.carrier {
            Carrier::Serial(line) => Some(line),
            Carrier::Network(_) => None,
        }
    }

    /// The addresses, if it is a connection.
    pub fn endpoints(&self) -> Option<&Endpoints> {
        match &self.carrier {
            Carrier::Serial(_) => None,
            Carrier::Network(endpoints) => Some(endpoints),
        }
    }

    pub fn medium(&self) -> Medium {
        self.endpoints().map_or(Medium::Serial, |endpoints| endpoints.medium)
    }
}
