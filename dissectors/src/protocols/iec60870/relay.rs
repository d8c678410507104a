//! The ASDU of IEC 60870-5-103, in which a function type and an information number name the point.

use std::fmt::Write;

use super::link::Link;
use super::point::TimeTag;
use crate::link::ft12::Parts;
use crate::protocols::telecontrol::{Amount, Remarks, SHOWN, push_more};
use crate::wire::text::push_hex_preview;
use crate::{Note, Reading, code};

pub const HEADER: usize = 6;
/// One element, which every type but the measurands has.
const SINGLE: u8 = 0x81;
const REFUSED: u8 = 21;

pub struct Asdu<'a> {
    pub id: u8,
    pub structure: u8,
    pub cause: u8,
    pub common_address: u8,
    pub function: u8,
    pub information: u8,
    pub data: &'a [u8],
    /// Where it begins in the frame.
    pub start: usize,
    link_address: Option<u16>,
}

pub fn type_name(id: u8) -> Option<&'static str> {
    Some(match id {
        1 => "Event",
        2 => "Event with relative time",
        3 => "Measurands I",
        4 => "Fault measurand",
        5 => "Identification",
        6 => "Clock",
        7 => "Interrogation",
        8 => "End of interrogation",
        9 => "Measurands II",
        10 => "Generic data",
        11 => "Generic identification",
        20 => "Command",
        21 => "Generic command",
        23..=31 => "Disturbance data",
        _ => return None,
    })
}

pub fn cause_name(cause: u8) -> Option<&'static str> {
    Some(match cause {
        1 => "Spontaneous",
        2 => "Cyclic",
        3 => "Frame count reset",
        4 => "Link reset",
        5 => "Restart",
        6 => "Power on",
        7 => "Test mode",
        8 => "Time synchronization",
        9 => "General interrogation",
        10 => "Finished",
        11 => "After a local command",
        12 => "After a remote command",
        20 => "Command",
        REFUSED => "Refused",
        31 => "Disturbance transfer",
        40 => "Generic write",
        41 => "Generic write refused",
        42 => "Generic read",
        43 => "Generic read invalid",
        44 => "Generic write confirmation",
        _ => return None,
    })
}

impl<'a> Asdu<'a> {
    pub fn of(link: &Link<'a>) -> Option<Self> {
        let (&[id, structure, cause, common_address, function, information], data) =
            link.data.split_first_chunk()?;
        let (start, link_address) = (link.data_at(), link.address());
        Some(Self { id, structure, cause, common_address, function, information, data, start, link_address })
    }

    pub fn in_frame(parts: Parts<'a>) -> Option<Self> {
        Self::of(&Link::of(parts, 1)?)
    }

    pub fn count(&self) -> u8 {
        self.structure & 0x7F
    }

    /// Whether it has the length that its type demands. `None` if that demands none.
    pub fn is_filled(&self) -> Option<bool> {
        let due = match self.id {
            3 | 9 => return Some(self.count() > 0 && self.data.len() == 2 * usize::from(self.count())),
            1 => 6,
            2 => 10,
            4 => 12,
            5 => 13,
            6 => 7,
            7 | 8 => 1,
            20 => 2,
            _ => return None,
        };
        Some(self.data.len() == due && self.count() == 1)
    }

    /// Whether the link address comes again as the common address, as it does in most relays.
    pub fn repeats_address(&self) -> bool {
        self.link_address == Some(self.common_address.into())
    }

    pub fn is_single(&self) -> bool {
        self.structure == SINGLE
    }

    pub fn is_standard(&self) -> bool {
        self.is_filled() == Some(true)
            && cause_name(self.cause).is_some()
            && (self.is_single() || matches!(self.id, 3 | 9))
    }

    /// The time of day of an event, or the date and time of the clock.
    pub fn time(&self) -> Option<String> {
        let mut text = String::new();
        match (self.id, self.data) {
            _ if self.is_filled() != Some(true) => return None,
            (6, tag) => TimeTag::of(tag)?.push_to(&mut text),
            (1 | 2, &[.., low, high, minute, hour, _]) | (4, &[.., low, high, minute, hour]) => {
                let time = u16::from_le_bytes([low, high]);
                write!(text, "{:02}:{:02}:{:02}.{:03}", hour & 0x1F, minute & 0x3F, time / 1000, time % 1000)
                    .ok()?;
            }
            _ => return None,
        }
        Some(text)
    }

    pub fn readings(&self, out: &mut Vec<Reading>) {
        let (at, point) = (self.start + HEADER, format!("{}/{}", self.function, self.information));
        match (self.id, self.data) {
            _ if self.is_filled() != Some(true) || self.cause == REFUSED => {}
            (1 | 2 | 20, &[state, ..]) => {
                let (amount, kind) =
                    (Amount::double_state(state), if self.id == 20 { "Command" } else { "Signal" });
                out.push(amount.reading(
                    format!("{kind} {point}"),
                    amount.name().unwrap_or_default().into(),
                    at..at + 1,
                ));
            }
            (3 | 9, data) => out.extend(data.as_chunks().0.iter().enumerate().map(|(index, &word)| {
                // A share of the full scale, which is 1.2 or 2.4 times the rated value.
                let word = i16::from_le_bytes(word);
                let label = Remarks::of_flags(word as u16, &[(2, "invalid"), (1, "overflow")]);
                let name = format!("Measurand {point}.{}", index + 1);
                Amount::Double(f64::from(word >> 3) / 4096.0).reading(
                    name,
                    label,
                    at + 2 * index..at + 2 * index + 2,
                )
            })),
            (4, &[a, b, c, d, ..]) => {
                out.push(Reading::new(
                    format!("Fault measurand {point}"),
                    f32::from_le_bytes([a, b, c, d]),
                    at..at + 4,
                ));
            }
            (5, data) => out.push(Amount::Octets(&data[1..9]).reading(
                "Manufacturer".into(),
                String::new(),
                at + 1..at + 9,
            )),
            _ => {}
        }
    }

    pub fn summary(&self, out: &mut String) {
        let _ = match cause_name(self.cause) {
            Some(name) => write!(out, "{name}: "),
            None => write!(out, "Cause {}: ", self.cause),
        };
        let mut readings = Vec::new();
        self.readings(&mut readings);
        let mut list = Remarks::new(out);
        readings.iter().take(SHOWN).for_each(|reading| write!(list.next(), "{reading}").unwrap_or(()));
        push_more(out, readings.len());
        if readings.is_empty() {
            let _ = match type_name(self.id) {
                Some(name) => write!(out, "{name}"),
                None => write!(out, "private type {}", self.id),
            };
            let _ = write!(out, " {}/{}", self.function, self.information);
            if self.is_filled() != Some(true) && !self.data.is_empty() {
                out.push_str(", ");
                push_hex_preview(out, self.data);
            }
        }
        out.extend(self.time().iter().flat_map(|time| [" at ", time]));
    }

    pub fn notes(&self, out: &mut Vec<Note>) {
        if type_name(self.id).is_some() && matches!(self.cause, REFUSED | 41) {
            out.push(Note::warning(
                code::EXCEPTION,
                format!("Refused: command {}/{}", self.function, self.information),
            ));
        }
    }
}
