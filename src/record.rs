//! A record: one frame or run of noise with its time, its place in the conversation and its decode.

use std::fmt::{self, Write};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use bustap_dissectors::text::{push_count, push_hex_preview, push_number};
use bustap_dissectors::{
    Annotation, Data, Detection, Frame, Identity, Medium, Note, Protocol, Reading, Role, Status, Tree, Turn,
    code,
};
use chrono::{DateTime, Utc};

use crate::stream::{Channel, Clock, Delivery, LineError, Mark, Time};

/// A polled device: a unit on a bus, a host, or a unit behind a host.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Station {
    pub host: Option<IpAddr>,
    pub unit: Option<u16>,
    /// In place of the unit, where that is too small.
    pub identity: Option<Identity>,
}

impl Station {
    /// Its address or identity on its bus.
    pub fn number(&self) -> Option<u64> {
        self.identity.map(Identity::number).or(self.unit.map(u64::from))
    }

    /// Appends `17`, `192.0.2.1` or `192.0.2.1/17`.
    pub fn push_to(&self, out: &mut String) {
        match self.host {
            // Several times faster than the standard formatting, and on every line of a listing.
            Some(IpAddr::V4(host)) => host.octets().into_iter().enumerate().for_each(|(i, octet)| {
                if i > 0 {
                    out.push('.');
                }
                push_number(out, octet);
            }),
            Some(host) => drop(write!(out, "{host}")),
            None => {}
        }
        out.extend(self.host.and(self.number()).map(|_| '/'));
        match (self.identity, self.unit) {
            (Some(identity), _) => drop(write!(out, "{identity}")),
            (None, Some(unit)) => push_number(out, unit),
            (None, None) => {}
        }
    }
}

impl fmt::Display for Station {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut text = String::new();
        self.push_to(&mut text);
        f.pad(&text)
    }
}

/// The part of a record that came in one read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    pub len: u32,
    /// How many more bytes of that read belong to later records.
    pub rest: u32,
    /// The time of that read.
    pub time: Option<Time>,
}

/// When a record was on the wire. On a serial line this is estimated from the character time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Times {
    /// The start of the first byte.
    pub start: Time,
    /// The end of the last byte.
    pub end: Time,
    /// The start of the capture's first record.
    pub origin: Time,
    /// How often the adapter hands over its bytes, in whole milliseconds. Zero if that has not shown.
    pub tick_ms: u16,
}

impl Times {
    pub fn since_origin(&self) -> Duration {
        self.start.saturating_sub(self.origin)
    }
}

/// A record borrows its parts, so that listing and counting copy nothing. Its decode is made on demand.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    /// From 1, the same under any filter.
    pub number: u64,
    pub channel: &'a Arc<Channel>,
    /// `None` for noise.
    pub protocol: Option<&'static dyn Protocol>,
    pub frame: Frame<'a>,
    pub station: Option<Station>,
    pub times: Option<Times>,
    pub reply_to: Option<u64>,
    /// From the end of the request to the start of this response.
    pub latency: Option<Duration>,
    pub pieces: &'a [Piece],
    /// By offset in the frame.
    pub marks: &'a [(usize, Mark)],
    pub annotation: Option<&'a Annotation>,
}

impl Record<'_> {
    pub fn protocol_id(&self) -> Option<&'static str> {
        self.protocol.map(|protocol| protocol.info().id)
    }

    /// Noise has no role.
    pub fn role(&self) -> Option<Role> {
        self.protocol.map(|_| self.frame.role)
    }

    /// Whether its bytes are damaged or stray.
    pub fn is_damaged(&self) -> bool {
        self.frame.status != Status::Ok && self.frame.turn != Turn::Padding
    }

    /// What stands before its latency: `~` on a serial line, where the times of single bytes are estimates.
    pub fn estimate_sign(&self) -> &'static str {
        if self.channel.line().is_some() { "~" } else { "" }
    }

    /// In milliseconds, for a latency that is shorter than the timestamps can tell.
    pub fn latency_bound(&self) -> Option<u128> {
        let (latency, tick) = (self.latency?, u128::from(self.times?.tick_ms));
        (tick > 1 && latency.as_millis() < tick).then(|| latency.as_micros().div_ceil(1000) + tick)
    }

    /// Its latency as a bound, or else as `show` writes it.
    pub fn latency_text(&self, show: impl Fn(Duration) -> String) -> Option<String> {
        Some(match self.latency_bound() {
            Some(bound) => format!("<{bound} ms"),
            None => format!("{}{}", self.estimate_sign(), show(self.latency?)),
        })
    }

    /// The start of the record, where the date is known.
    pub fn wall_time(&self) -> Option<DateTime<Utc>> {
        let start = self.times.filter(|_| self.channel.clock == Clock::Wall)?.start;
        DateTime::from_timestamp(start.as_secs().try_into().ok()?, start.subsec_nanos())
    }

    pub fn line_errors(&self) -> impl Iterator<Item = (usize, LineError)> {
        self.marks
            .iter()
            .filter_map(|(at, mark)| if let Mark::Line(error) = mark { Some((*at, *error)) } else { None })
    }

    /// Appends one line for a person. Pass it through `printable` on its way to a terminal.
    pub fn summary(&self, out: &mut String) {
        let Some(protocol) = self.protocol else {
            push_count(out, self.frame.bytes.len(), "stray byte");
            out.push_str(": ");
            return push_hex_preview(out, self.frame.bytes);
        };
        protocol.summary(&self.frame, out);
        match self.annotation {
            Some(Annotation { summary: Some(summary), .. }) => drop(write!(out, " | {summary}")),
            Some(Annotation { readings, .. }) => {
                const SHOWN: usize = 6;
                for (i, reading) in readings.iter().take(SHOWN).enumerate() {
                    let _ = write!(out, "{}{reading}", if i == 0 { " | " } else { ", " });
                }
                if readings.len() > SHOWN {
                    let _ = write!(out, ", and {} more", readings.len() - SHOWN);
                }
            }
            None => {}
        }
    }

    /// Adds the fields of the protocol and of the device.
    pub fn fields(&self, tree: &mut Tree) {
        if let Some(protocol) = self.protocol {
            protocol.fields(&self.frame, tree);
        }
        if let Some(annotation) = self.annotation {
            tree.graft(&annotation.fields, 0);
        }
    }

    /// Adds the named values.
    pub fn readings(&self, out: &mut Vec<Reading>) {
        if let Some(protocol) = self.protocol {
            protocol.readings(&self.frame, out);
        }
        if let Some(annotation) = self.annotation {
            out.extend_from_slice(&annotation.readings);
        }
    }

    /// Adds the named values or, if there are none, one for each register or bit that was read or written.
    pub fn readings_or_raw(&self, out: &mut Vec<Reading>) {
        let before = out.len();
        self.readings(out);
        if out.len() == before {
            self.data(&mut |data| data.raw_readings(out));
        }
    }

    /// Visits the raw registers, bits and cyclic bytes.
    pub fn data(&self, visit: &mut dyn FnMut(Data)) {
        if let Some(protocol) = self.protocol {
            protocol.data(&self.frame, visit);
        }
    }

    /// Adds the remarks of every layer, and the user's.
    pub fn notes(&self, out: &mut Vec<Note>) {
        if let Some(protocol) = self.protocol {
            protocol.notes(&self.frame, out);
            // A program's log does not say what carried its messages.
            let is_wire = self.channel.line().is_some() && self.channel.delivery == Delivery::Chunks;
            if is_wire && protocol.info().detection == Detection::On(Medium::Tcp) {
                out.push(Note::warning(
                    code::WRONG_TRANSPORT,
                    format!("{} on a serial line", protocol.info().title),
                ));
            }
        }
        match self.frame.turn {
            Turn::Retry => out.push(Note::info("retry", "the same request again")),
            Turn::LateAnswer => out.push(Note::warning("late-reply", "came after the master had moved on")),
            Turn::Echo => out.push(Note::warning("echo", "the sender's own request, heard again")),
            _ => {}
        }
        if let Some(annotation) = self.annotation {
            out.extend_from_slice(&annotation.notes);
        }
        if !self.marks.is_empty() {
            self.mark_notes(out);
        }
    }

    fn mark_notes(&self, out: &mut Vec<Note>) {
        for kind in LineError::ALL {
            let mut hits = self.line_errors().filter(|(_, error)| *error == kind);
            if let Some((first, _)) = hits.next() {
                let more =
                    Some(hits.count()).filter(|&more| more > 0).map(|more| format!(" and {more} more"));
                let text = format!("{} at byte {first}{}", kind.name(), more.unwrap_or_default());
                out.push(Note::warning("line-error", text));
            }
        }
        out.extend(self.marks.iter().filter_map(|(_, mark)| match mark {
            Mark::Lost(0) => Some(Note::warning("capture-gap", "the capture has a hole before this")),
            Mark::Lost(bytes) => {
                Some(Note::warning("capture-gap", format!("the capture lacks {bytes} bytes before this")))
            }
            Mark::Bookmark => Some(Note::info("marked", "marked by the user")),
            Mark::Comment(text) => Some(Note::info("comment", text)),
            Mark::Line(_) | Mark::End | Mark::Speed(_) => None,
        }));
    }
}
