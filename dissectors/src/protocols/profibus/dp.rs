//! The data of the DP services, and the headers of DP-V1.

use std::fmt::Write;

use super::diagnosis::Diagnosis;
use super::service::Service;
use super::telegram::Telegram;
use super::{configuration, field};
use crate::wire::cursor::{Cursor, word};
use crate::wire::text::{push_count, push_hex_preview};
use crate::{Layout, Tree};

const MODES: [(u8, &str); 5] =
    [(0x80, "lock"), (0x40, "unlock"), (0x20, "sync"), (0x10, "freeze"), (0x08, "watchdog on")];
const COMMANDS: [(u8, &str); 5] =
    [(0x02, "clear"), (0x04, "unfreeze"), (0x08, "freeze"), (0x10, "unsync"), (0x20, "sync")];
const ACYCLIC_ERROR: u8 = 0x80;

fn names_of(bits: u8, names: &[(u8, &'static str)], none: &str) -> String {
    let set: Vec<_> = names.iter().filter(|(bit, _)| bits & bit != 0).map(|(_, name)| *name).collect();
    if set.is_empty() { none.into() } else { set.join(", ") }
}

/// The watchdog time of Set_Prm, if it is on. DP-V1 can make its base 1 ms in place of 10.
fn watchdog_ms(data: &[u8]) -> Option<u32> {
    let &[mode, first, second, ..] = data else { return None };
    let base = if data.len() >= 10 && data[7] & 0x04 != 0 && data[7] & 0x1B == 0 { 1 } else { 10 };
    (mode & 0x08 != 0).then(|| u32::from(first) * u32::from(second) * base)
}

fn acyclic_name(function: u8) -> &'static str {
    match function & !ACYCLIC_ERROR {
        0x48 => "idle",
        0x51 => "data transport",
        0x56 => "resource manager",
        0x57 => "initiate",
        0x58 => "abort",
        0x5C => "alarm",
        0x5E => "read",
        0x5F => "write",
        _ => "unknown function",
    }
}

fn has_slot(function: u8) -> bool {
    matches!(function, 0x51 | 0x5C | 0x5E | 0x5F)
}

pub fn acyclic_error(data: &[u8]) -> Option<String> {
    let &[function @ ACYCLIC_ERROR..=u8::MAX, decode, first, second, ..] = data else { return None };
    let reason = match first {
        0xA0 => "read error",
        0xA1 => "write error",
        0xA2 => "module failure",
        0xA8 => "version conflict",
        0xA9 => "feature not supported",
        0xB0 => "invalid index",
        0xB1 => "wrong write length",
        0xB2 => "invalid slot",
        0xB3 => "type conflict",
        0xB4 => "invalid area",
        0xB5 => "state conflict",
        0xB6 => "access denied",
        0xB7 => "invalid range",
        0xB8 => "invalid parameter",
        0xB9 => "invalid type",
        0xC0..=0xC3 => "resource busy or unavailable",
        _ => "error",
    };
    Some(format!("{} failed: {reason} ({decode:02X} {first:02X} {second:02X})", acyclic_name(function)))
}

pub fn summary(service: Service, telegram: &Telegram, out: &mut String) {
    out.push_str(service.name());
    if !telegram.data.is_empty() {
        out.push_str(": ");
        if detail(service, telegram, out).is_none() {
            push_hex_preview(out, telegram.data);
        }
    }
}

/// Appends what the data means, or nothing if it is too short for that.
fn detail(service: Service, telegram: &Telegram, out: &mut String) -> Option<()> {
    let data = telegram.data;
    match (service, data) {
        (Service::DataExchange | Service::RdInp | Service::RdOutp, _) => {
            let is_output = telegram.is_request() || service == Service::RdOutp;
            push_count(out, data.len(), if is_output { "output byte" } else { "input byte" });
            out.push_str(", ");
            push_hex_preview(out, data);
        }
        (Service::SlaveDiag, _) => Diagnosis::of(data)?.summary(out),
        (Service::SetPrm, &[mode, ..]) => {
            write!(out, "ident {:04X}, {}", word(data, 4)?, names_of(mode & !0x08, &MODES, "no lock"))
                .ok()?;
            match watchdog_ms(data) {
                Some(time) => write!(out, ", watchdog {time} ms").ok()?,
                None => out.push_str(", watchdog off"),
            }
        }
        (Service::ChkCfg | Service::GetCfg, _) => configuration::summary(data, out),
        (Service::GlobalControl, &[command, 0, ..]) => {
            write!(out, "{}, all slaves", names_of(command, &COMMANDS, "operate")).ok()?
        }
        (Service::GlobalControl, &[command, groups, ..]) => {
            write!(out, "{}, groups 0x{groups:02X}", names_of(command, &COMMANDS, "operate")).ok()?;
        }
        (Service::SetSlaveAdd, &[address, ..]) => {
            write!(out, "new address {address}, ident {:04X}", word(data, 1)?).ok()?
        }
        (Service::Acyclic, &[ACYCLIC_ERROR..=u8::MAX, ..]) => out.push_str(&acyclic_error(data)?),
        (Service::Acyclic, &[function, slot, index, length, ..]) if has_slot(function) => {
            write!(out, "{}, slot {slot}, index {index}, length {length}", acyclic_name(function)).ok()?;
        }
        (Service::Acyclic, &[function, ..]) => out.push_str(acyclic_name(function)),
        _ => return None,
    }
    Some(())
}

pub fn add_fields(service: Service, telegram: &Telegram, tree: &mut Tree) {
    let mut cursor = Cursor::new(telegram.data, Layout::binary(telegram.data_at), tree);
    let rest = match service {
        Service::DataExchange if telegram.is_request() => &field::OUTPUTS,
        Service::RdOutp => &field::OUTPUTS,
        Service::DataExchange | Service::RdInp => &field::INPUTS,
        Service::SetPrm | Service::SetSlaveAdd => &field::USER_DATA,
        _ => &field::DATA,
    };
    add_structure(service, &mut cursor);
    cursor.remainder(rest);
}

fn add_structure(service: Service, cursor: &mut Cursor) -> Option<()> {
    let (data, layout) = (cursor.rest(), cursor.layout());
    match service {
        Service::SlaveDiag => Diagnosis::of(data)?.add_fields(cursor)?,
        Service::ChkCfg | Service::GetCfg if !data.is_empty() => configuration::add_fields(cursor)?,
        Service::SetPrm => {
            let mode = cursor.u8(&field::MODE)?;
            cursor.tree.label(names_of(mode, &MODES, "no lock"));
            cursor.take(2)?;
            cursor.tree.add(&field::WATCHDOG, layout.span(1..3), watchdog_ms(data).unwrap_or(0));
            cursor.u8(&field::REPLY_DELAY)?;
            cursor.u16(&field::IDENT)?;
            cursor.u8(&field::GROUPS)?;
        }
        Service::GlobalControl => {
            let command = cursor.u8(&field::COMMAND)?;
            cursor.tree.label(names_of(command, &COMMANDS, "operate"));
            cursor.u8(&field::GROUPS)?;
        }
        Service::SetSlaveAdd => {
            cursor.u8(&field::NEW_ADDRESS)?;
            cursor.u16(&field::IDENT)?;
            let (is_final, span) = cursor.take(1)?;
            cursor.tree.add(&field::FINAL, span, is_final[0] != 0);
        }
        Service::Acyclic => match cursor.named(&field::V1_FUNCTION, acyclic_name)? {
            ACYCLIC_ERROR.. => cursor.remainder(&field::V1_ERROR),
            function if has_slot(function) => {
                [&field::SLOT, &field::INDEX, &field::V1_LENGTH]
                    .into_iter()
                    .try_for_each(|def| cursor.u8(def).map(drop))?;
            }
            _ => {}
        },
        _ => {}
    }
    Some(())
}
