//! The reply to Slave_Diag: six standard bytes, then extended blocks.

use std::fmt::Write;
use std::ops::Range;

use super::context::Context;
use super::field;
use crate::wire::cursor::Cursor;
use crate::wire::text::push_hex;
use crate::{Note, code};

pub const STANDARD_LEN: usize = 6;

// The bits of the three status bytes, the first byte highest.
const BLOCKS_START_UP: u32 = 0x04_0000 | 0x10_0000 | 0x40_0000 | 0x80_0000;
const IS_STARTING: u32 = 0x02_0000 | WANTS_PARAMETERS;
const REPORTS_FAULT: u32 = 0x08_0000 | 0x00_0200 | 0x00_0080;
const WANTS_PARAMETERS: u32 = 0x00_0100;
const MEANINGS: [(u32, &str); 15] = [
    (0x04_0000, "configuration fault"),
    (0x40_0000, "parameter fault"),
    (0x10_0000, "function not supported"),
    (0x80_0000, "locked by another master"),
    (0x01_0000, "absent"),
    (0x20_0000, "invalid reply"),
    (0x02_0000, "not ready"),
    (WANTS_PARAMETERS, "wants parameters"),
    (0x08_0000, "extended diagnosis"),
    (0x00_0200, "static diagnosis"),
    (0x00_0080, "diagnosis overflow"),
    (0x00_8000, "deactivated"),
    (0x00_1000, "frozen"),
    (0x00_2000, "synced"),
    (0x00_0800, "watchdog on"),
];

pub struct Diagnosis<'a> {
    status: u32,
    ident: u16,
    extended: &'a [u8],
}

impl<'a> Diagnosis<'a> {
    pub fn of(data: &'a [u8]) -> Option<Self> {
        let (&[first, second, third, _, high, low], extended) = data.split_first_chunk()?;
        Some(Self {
            status: u32::from_be_bytes([0, first, second, third]),
            ident: u16::from_be_bytes([high, low]),
            extended,
        })
    }

    pub fn wants_parameters(&self) -> bool {
        self.status & WANTS_PARAMETERS != 0
    }

    fn status_words(&self) -> String {
        let is_ready = self.status & (BLOCKS_START_UP | IS_STARTING | REPORTS_FAULT) == 0;
        let set = MEANINGS.iter().filter(|(bit, _)| self.status & bit != 0).map(|(_, meaning)| *meaning);
        is_ready.then_some("ready").into_iter().chain(set).collect::<Vec<_>>().join(", ")
    }

    fn words(&self) -> String {
        blocks(self.extended).fold(self.status_words(), |words, (_, block)| format!("{words}; {block}"))
    }

    pub fn summary(&self, out: &mut String) {
        let _ = write!(out, "ident {:04X}, {}", self.ident, self.words());
    }

    pub fn notes(&self, context: Context, out: &mut Vec<Note>) {
        if self.status & BLOCKS_START_UP != 0 {
            out.push(Note::error(code::DP_STARTUP, self.status_words()));
        } else if context.has_dropped_out {
            out.push(Note::warning(
                code::DP_STARTUP,
                "the slave has dropped out of data exchange, and wants parameters",
            ));
        } else if self.status & IS_STARTING != 0 {
            out.push(Note::info(code::DP_STARTUP, self.status_words()));
        }
        // A static diagnosis is a normal step of some slaves' start-up.
        match self.status & REPORTS_FAULT {
            0 => {}
            0x00_0200 => out.push(Note::info(code::DP_DIAGNOSIS, self.words())),
            _ => out.push(Note::warning(code::DP_DIAGNOSIS, self.words())),
        }
    }

    pub fn add_fields(&self, cursor: &mut Cursor) -> Option<()> {
        let (_, span) = cursor.take(3)?;
        cursor.tree.add(&field::STATUS, span, self.status).label(self.status_words());
        if cursor.u8(&field::MASTER)? == 0xFF {
            cursor.tree.label("none");
        }
        cursor.u16(&field::IDENT)?;
        let layout = cursor.layout();
        cursor.remainder(&field::EXTENDED);
        cursor.tree.nest(|tree| {
            blocks(self.extended)
                .for_each(|(span, block)| tree.line(layout.span(span), format_args!("{block}")))
        });
        Some(())
    }
}

/// Each extended block in words, with its span.
fn blocks(extended: &[u8]) -> impl Iterator<Item = (Range<usize>, String)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let header = *extended.get(at)?;
        let len = if header >> 6 == 2 { 3 } else { usize::from(header & 0x3F) };
        let block = extended.get(at..at + len).filter(|_| header >> 6 < 3);
        let (start, text) = (at, block.and_then(describe));
        at = if text.is_some() { at + len } else { extended.len() };
        Some((start..at, text.unwrap_or_else(|| with_hex("unreadable block ", &extended[start..]))))
    })
}

fn with_hex(before: &str, bytes: &[u8]) -> String {
    let mut text = before.to_owned();
    push_hex(&mut text, bytes, " ");
    text
}

/// The wire counts modules from 0. They are shown from 1, as in the configuration and on the rack.
fn describe(block: &[u8]) -> Option<String> {
    let (&header, body) = block.split_first()?;
    Some(match (header >> 6, body) {
        (2, &[channel, kind]) => {
            let direction = ["", " input", " output", " input and output"][usize::from(channel >> 6)];
            format!(
                "module {}{direction} channel {}: {}",
                (header & 0x3F) + 1,
                channel & 0x3F,
                channel_error(kind & 0x1F)
            )
        }
        (1, _) => {
            let modules = (0..body.len() * 8)
                .filter(|bit| body[bit / 8] >> (bit % 8) & 1 == 1)
                .map(|bit| (bit + 1).to_string());
            let modules = modules.collect::<Vec<_>>().join(", ");
            if modules.is_empty() {
                "no module has a diagnosis".into()
            } else {
                format!("diagnosis in module {modules}")
            }
        }
        _ => with_hex("device data ", body),
    })
}

fn channel_error(code: u8) -> String {
    const NAMES: [&str; 9] = [
        "short circuit",
        "undervoltage",
        "overvoltage",
        "overload",
        "overtemperature",
        "wire break",
        "above the upper limit",
        "below the lower limit",
        "error",
    ];
    let name = NAMES.get(usize::from(code).wrapping_sub(1));
    name.map_or_else(
        || format!("{} error {code}", if code >= 16 { "vendor" } else { "reserved" }),
        |name| (*name).into(),
    )
}
