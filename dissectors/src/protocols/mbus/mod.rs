//! Wired M-Bus (EN 13757-2 and -3), for heat, water, gas and electricity meters.

mod bus;
mod date;
mod extension;
mod field;
mod fixed;
mod header;
mod names;
mod quantity;
mod record;
mod telegram;

use std::fmt::Write;

use crate::link::ft12::{FAMILY, Form};
use crate::wire::text::{push_count, push_hex_preview};
use crate::{Conversation, Frame, Info, Note, Protocol, Reading, Tree, code};
use record::{End, Records};
use telegram::{Content, Telegram};

pub(crate) struct Mbus;

static INFO: Info = Info { family: FAMILY, ..Info::new("mbus", "M-Bus", field::ALL) };

/// The values of a telegram, and how they end.
fn records(telegram: &Telegram) -> Option<Records> {
    match telegram.content() {
        Content::Records(header, _) if header.is_encrypted => None,
        Content::Records(_, data) => Some(Records::of(data, telegram.end_of_data(), telegram.is_reply())),
        Content::Counters(counters) => {
            Some(Records { readings: counters.readings(telegram.end_of_data()), end: End::Complete })
        }
        _ => None,
    }
}

impl Protocol for Mbus {
    fn info(&self) -> &Info {
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::<bus::Bus>::default()
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        const SHOWN: usize = 3;
        let telegram = Telegram::of(frame);
        let Some(control) = telegram.control else {
            let is_acknowledge = telegram.parts.form == Form::Acknowledge;
            return out.push_str(if is_acknowledge { "Acknowledge" } else { "Part of an M-Bus frame" });
        };
        let _ = match telegram.content() {
            _ if !frame.is_ok() => return out.push_str(names::control(control)),
            Content::None => return out.push_str(names::control(control)),
            Content::Selection(meter) => write!(out, "Select {meter}"),
            Content::Error(code) => write!(out, "Error: {}", names::error(code)),
            Content::Counters(counters) => write!(out, "Data of {}, {}", counters.id(), counters.medium()),
            Content::Records(header, _) => match header.meter {
                Some(meter) => write!(out, "Data of {meter}"),
                None => write!(out, "{}", names::control(control)),
            },
            Content::Other(kind, data) => {
                out.extend([
                    names::control(control),
                    ": ",
                    &names::content(kind),
                    if data.is_empty() { "" } else { ", " },
                ]);
                return push_hex_preview(out, data);
            }
        };
        if let number @ 2.. = bus::telegram_number(&frame.memo) {
            let _ = write!(out, ", telegram {number}");
        }
        match records(&telegram) {
            Some(Records { readings, end }) => {
                for (i, reading) in readings.iter().take(SHOWN).enumerate() {
                    let _ = write!(out, "{}{reading}", if i == 0 { ": " } else { "; " });
                }
                if readings.len() > SHOWN {
                    out.push_str("; ");
                    push_count(out, readings.len() - SHOWN, "more value");
                }
                if matches!(end, End::Makers { has_more: true, .. }) {
                    out.push_str("; a telegram follows");
                }
            }
            None if matches!(telegram.content(), Content::Records(..)) => out.push_str(": encrypted"),
            None => {}
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        let telegram = Telegram::of(frame);
        telegram.add_fields(tree);
        if let number @ 1.. = bus::telegram_number(&frame.memo) {
            tree.add(&field::TELEGRAM, 0..0, number);
        }
        if let Some(Records { readings, end }) = records(&telegram).filter(|_| frame.is_ok()) {
            tree.add(&field::RECORDS, 0..0, readings.len() as u32).nest(|tree| {
                readings
                    .iter()
                    .for_each(|reading| tree.line(reading.span.clone(), format_args!("{reading}")));
            });
            let rest = |at: usize| (at..telegram.end_of_data(), &frame.bytes[at..telegram.end_of_data()]);
            match end {
                End::Complete => {}
                End::Makers { at, has_more } => {
                    let (span, bytes) = rest(at + 1);
                    tree.add(&field::MORE, at..at + 1, has_more).add(&field::MAKER_DATA, span, bytes);
                }
                End::Unreadable { at } => drop(tree.add(&field::DATA, rest(at).0, rest(at).1)),
            }
        }
        telegram.parts.add_check([&field::SUM, &field::SUM_COMPUTED], tree);
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        let telegram = Telegram::of(frame);
        if !frame.is_ok() {
            return out.extend(telegram.parts.damage(frame.status, "Checksum"));
        }
        let status = match telegram.content() {
            Content::Error(code) => return out.push(Note::warning(code::EXCEPTION, names::error(code))),
            Content::Records(header, _) if telegram.is_reply() => header.status,
            Content::Counters(counters) => Some(counters.status()),
            _ => None,
        };
        // Working meters show these for years, and the bus is none the worse.
        out.extend(
            status
                .and_then(names::status)
                .map(|text| Note::info(code::DEVICE_FAULT, format!("the meter reports: {text}"))),
        );
        if let Some(Records { end: End::Unreadable { at }, .. }) = records(&telegram) {
            out.push(Note::info(code::QUIRK, format!("the records from byte {at} on cannot be read")));
        }
    }

    fn readings(&self, frame: &Frame, out: &mut Vec<Reading>) {
        out.extend(
            records(&Telegram::of(frame))
                .filter(|_| frame.is_ok())
                .into_iter()
                .flat_map(|records| records.readings),
        );
    }
}
