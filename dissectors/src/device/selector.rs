//! The stations that a profile is meant for.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

/// A unit, a host, or both. What is left out matches anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Selector {
    pub host: Option<IpAddr>,
    pub unit: Option<u16>,
}

impl Selector {
    pub fn covers(self, station: Self) -> bool {
        self.host.is_none_or(|host| station.host.is_some_and(|seen| seen.to_canonical() == host))
            && self.unit.is_none_or(|unit| station.unit == Some(unit))
    }

    /// Higher for a narrower choice, 0 for every station.
    pub(super) fn precision(self) -> u8 {
        2 * u8::from(self.host.is_some()) + u8::from(self.unit.is_some())
    }
}

impl FromStr for Selector {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let unit = |text: &str| whole_number(text).and_then(|unit| u8::try_from(unit).ok());
        let host = |text: &str| {
            // A number too high for a unit is the port, which does not tell stations apart.
            let with_port = text.parse::<SocketAddr>().ok().filter(|socket| socket.port() > 255);
            let host = with_port.map(|socket| socket.ip()).or(text.trim_matches(['[', ']']).parse().ok());
            host.map(|host| host.to_canonical())
        };
        let text = text.trim();
        let (host, unit) = match (host(text), unit(text)) {
            (None, None) => {
                let (before, after) = text.rsplit_once(['/', ':', '#']).ok_or(())?;
                (Some(host(before).ok_or(())?), Some(unit(after).ok_or(())?))
            }
            either => either,
        };
        Ok(Self { host, unit: unit.map(u16::from) })
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.host, self.unit) {
            (Some(host), Some(unit)) => write!(f, "station {host}/{unit}"),
            (Some(host), None) => write!(f, "station {host}"),
            (None, Some(unit)) => write!(f, "station {unit}"),
            (None, None) => f.write_str("every station"),
        }
    }
}

/// A number in decimal, or in hex after `0x`.
pub fn whole_number(text: &str) -> Option<i64> {
    let text = text.trim();
    match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(|pattern| pattern as i64),
        None => text.parse().ok(),
    }
}
