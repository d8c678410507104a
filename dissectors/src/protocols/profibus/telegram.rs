//! The FDL telegram: delimiters, addresses, function code and checksum.

use std::ops::Range;

use super::field;
use super::service::Service;
use crate::link::ft12::{self, Form, Parts};
use crate::{Fit, Frame, Tree};

/// The two delimiters that PROFIBUS adds to FT1.2.
pub const SD3: u8 = 0xA2;
pub const SD4: u8 = 0xDC;
pub const BROADCAST: u8 = 127;
const EXTENSION: u8 = 0x80;
const SEGMENT: u8 = 0x40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    NoData,
    Variable,
    EightBytes,
    Token,
    Acknowledge,
}

impl Kind {
    /// A telegram without a known delimiter is one of variable length whose first byte was hit.
    pub fn of(delimiter: u8) -> Self {
        match delimiter {
            ft12::SHORT => Self::NoData,
            SD3 => Self::EightBytes,
            SD4 => Self::Token,
            ft12::ACK => Self::Acknowledge,
            _ => Self::Variable,
        }
    }

    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::NoData => ("SD1", "no data"),
            Self::Variable => ("SD2", "variable length"),
            Self::EightBytes => ("SD3", "eight bytes"),
            Self::Token => ("SD4", "token"),
            Self::Acknowledge => ("SC", "short acknowledge"),
        }
    }
}

/// The function code byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Control(pub u8);

impl Control {
    pub fn is_request(self) -> bool {
        self.0 & 0x40 != 0
    }

    fn function(self) -> u8 {
        self.0 & 0x0F
    }

    /// The frame count bit of a request, if it is valid.
    pub fn count_bit(self) -> Option<bool> {
        (self.0 & 0x10 != 0).then_some(self.0 & 0x20 != 0)
    }

    pub fn wants_reply(self) -> bool {
        self.is_request() && !matches!(self.function(), 0 | 4 | 6 | 10 | 11)
    }

    /// Masters send these to empty addresses, to find new stations.
    pub fn is_status_request(self) -> bool {
        self.is_request() && self.function() == 9
    }

    pub fn is_refusal(self) -> bool {
        !self.is_request() && matches!(self.function(), 1..=3)
    }

    pub fn is_urgent_reply(self) -> bool {
        !self.is_request() && matches!(self.function(), 10 | 13)
    }

    /// Whether it is one of the functions that carry Data_Exchange.
    fn carries_data(self) -> bool {
        if self.is_request() {
            matches!(self.function(), 7 | 12 | 13)
        } else {
            matches!(self.function(), 8 | 10 | 12 | 13)
        }
    }

    fn is_defined(self) -> bool {
        match self.is_request() {
            true => self.function() == 0 || self.0 < 0x80 && !matches!(self.function(), 1 | 2 | 8),
            false => self.0 < 0x80 && matches!(self.function(), 0..=3 | 8..=10 | 12 | 13),
        }
    }

    pub fn function_name(self) -> &'static str {
        match (self.is_request(), self.function()) {
            (true, 0) if self.0 & 0x80 != 0 => "Clock value",
            (true, 0 | 10) => "Time event",
            (true, 3) => "Send with acknowledge, low priority",
            (true, 4) => "Send without acknowledge, low priority",
            (true, 5) => "Send with acknowledge, high priority",
            (true, 6) => "Send without acknowledge, high priority",
            (true, 7) => "Send and request, multicast",
            (true, 9) => "FDL status",
            (true, 11) => "Counter event",
            (true, 12) => "Send and request, low priority",
            (true, 13) => "Send and request, high priority",
            (true, 14) => "Request ident",
            (true, 15) => "Request LSAP status",
            (false, 0) => "OK",
            (false, 1) => "user error",
            (false, 2) => "no resources",
            (false, 3) => "service not activated",
            (false, 8) => "data, low priority",
            (false, 9) => "no data",
            (false, 10) => "data, high priority",
            (false, 12 | 13) => "data, but the request's data was not taken",
            _ => "reserved function",
        }
    }

    pub fn station_type(self) -> &'static str {
        ["slave", "master not ready", "master ready", "master in the ring"][usize::from(self.0 >> 4 & 3)]
    }
}

/// The parts of a telegram, as far as its bytes go.
pub struct Telegram<'a> {
    pub kind: Kind,
    length: Option<u8>,
    pub destination: Option<u8>,
    pub source: Option<u8>,
    pub control: Option<Control>,
    /// The destination and source SAP, each with its position.
    saps: [Option<(u8, usize)>; 2],
    pub data: &'a [u8],
    pub data_at: usize,
    pub parts: Parts<'a>,
}

impl<'a> Telegram<'a> {
    pub fn of(frame: &Frame<'a>) -> Self {
        let kind = Kind::of(frame.bytes.first().copied().unwrap_or(0));
        let parts = Parts::in_form(if kind == Kind::Variable { Form::Long } else { Form::Short }, frame);
        let start = parts.body_at;
        let bytes = &frame.bytes[..start + parts.body.len()];
        let addresses = [bytes.get(start), bytes.get(start + 1)];
        let mut at = (start + 3).min(bytes.len());
        let saps = addresses.map(|address| {
            let (mut sap, mut goes_on) = (None, address.is_some_and(|address| address & EXTENSION != 0));
            while let Some(&extension) = bytes.get(at).filter(|_| goes_on) {
                sap = (extension & SEGMENT == 0).then_some((extension & 0x3F, at)).or(sap);
                goes_on = extension & EXTENSION != 0;
                at += 1;
            }
            sap
        });
        let [destination, source] = addresses.map(|address| address.map(|address| address & !EXTENSION));
        let length = bytes.get(1).copied().filter(|_| kind == Kind::Variable);
        let control = bytes.get(start + 2).copied().map(Control);
        Self { kind, length, destination, source, control, saps, data: &bytes[at..], data_at: at, parts }
    }

    pub fn is_request(&self) -> bool {
        self.control.is_some_and(Control::is_request)
    }

    pub fn data_span(&self) -> Range<usize> {
        self.data_at..self.data_at + self.data.len()
    }

    /// The DP service, which the slave's SAP tells.
    pub fn service(&self) -> Option<Service> {
        let control = self.control?;
        let [destination, source] = self.saps.map(|sap| sap.map(|(sap, _)| sap));
        match if control.is_request() { (destination, source) } else { (source, destination) } {
            (None, _) => control.carries_data().then_some(Service::DataExchange),
            (Some(slave), master) => Service::of(slave, master),
        }
    }

    /// What speaks for PROFIBUS, against the other users of FT1.2.
    pub fn fit(&self) -> Fit {
        let is_sized = self.kind != Kind::NoData || self.parts.body.len() == 3;
        let control = self.control.filter(|control| is_sized && control.is_defined());
        match (self.kind, control, self.saps) {
            (Kind::Acknowledge, ..) => Fit::Possible,
            // PPI has tokens too.
            (Kind::Token, ..) => Fit::Likely,
            (Kind::EightBytes, ..) => Fit::Proven,
            (_, None, _) => Fit::No,
            (_, _, [Some((50.., _)), Some((50.., _))]) if self.service().is_some() => Fit::Proven,
            (_, Some(Control(0x5D | 0x7D)), [None, None]) => Fit::Proven,
            // In IEC 60870-5 these are a control byte and the high byte of an address.
            (Kind::NoData, Some(Control(0)), _) if !matches!(self.destination, Some(1..=7)) => Fit::Possible,
            (Kind::NoData, ..) | (_, Some(Control(0x08 | 0x0A | 0x4D | 0x5C | 0x6C | 0x6D | 0x7C)), _) => {
                Fit::Likely
            }
            (_, _, [Some(_), Some(_)]) => Fit::Likely,
            _ => Fit::Possible,
        }
    }

    pub fn add_header(&self, tree: &mut Tree) {
        let (name, meaning) = self.kind.names();
        tree.add(&field::KIND, 0..1, name).label(meaning);
        let start = self.parts.body_at;
        for (def, at, value) in [
            (&field::LENGTH, 1, self.length),
            (&field::DESTINATION, start, self.destination),
            (&field::SOURCE, start + 1, self.source),
        ] {
            if let Some(value) = value {
                tree.add(def, at..at + 1, value);
            }
        }
        if let Some(control) = self.control {
            let span = start + 2..start + 3;
            tree.add(&field::CONTROL, span.clone(), control.0).label(if control.is_request() {
                "request"
            } else {
                "response"
            });
            tree.nest(|tree| {
                tree.add(&field::FUNCTION, span.clone(), control.function()).label(control.function_name());
                if control.is_request() {
                    tree.add(&field::FCB, span.clone(), control.0 >> 5 & 1).add(
                        &field::FCV,
                        span,
                        control.0 >> 4 & 1,
                    );
                } else {
                    tree.add(&field::STATION_TYPE, span, control.0 >> 4 & 3).label(control.station_type());
                }
            });
        }
        for (def, sap) in [&field::DSAP, &field::SSAP].into_iter().zip(self.saps) {
            if let Some((sap, at)) = sap {
                tree.add(def, at..at + 1, sap);
            }
        }
    }
}
