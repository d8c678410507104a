//! One line about a Modbus message.

use std::fmt::Write;

use super::data::{bits, objects, text_in};
use super::request::Asked;
use super::{EXCEPTION_BIT, Message, names};
use crate::Space;
use crate::wire::cursor::{word, words};
use crate::wire::text::{Figures, escaped, push_hex_preview};

const SHOWN_VALUES: usize = 10;

pub fn write(message: &Message, out: &mut String) {
    let Some((&code, data)) = message.pdu().split_first() else {
        return out.push_str("Part of a Modbus frame");
    };
    let function = code & !EXCEPTION_BIT;
    match names::function(function) {
        Some(_) if matches!(message.pdu(), [43, 14, ..]) => out.push_str("Read device identification"),
        Some(name) => out.push_str(name),
        None => write!(out, "{} {function}", names::unknown_function(function)).unwrap_or(()),
    }
    let is_exception = code != function;
    let has_own_range = !is_exception && (message.is_request() || matches!(function, 5 | 6 | 15 | 16 | 22));
    let asked = if has_own_range { Asked::of_request(message.pdu()) } else { message.asked };
    if let Some((space, asked)) = names::space(function).zip(asked) {
        push_range(out, space, asked);
    }
    match data.first() {
        Some(&reason) if is_exception => {
            write!(out, ": exception {reason:02X}, {}", names::exception(reason)).unwrap_or(())
        }
        _ if message.is_request() => request(function, data, out).unwrap_or(()),
        _ => response(function, data, asked, out).unwrap_or(()),
    }
}

/// Appends ` 122-128 (40123-40129)`.
fn push_range(out: &mut String, space: Space, asked: Asked) {
    let first = u32::from(asked.address);
    let last = asked.count.filter(|&count| count > 1).map(|count| first + u32::from(count) - 1);
    let reference = |figures: &mut Figures, address| match names::reference(space, address) {
        short @ ..100_000 => drop(figures.digits(short, 5)),
        long => drop(figures.number(long)),
    };
    let mut figures = Figures::default();
    figures.text(b" ").number(first);
    if let Some(last) = last {
        figures.text(b"-").number(last);
    }
    reference(figures.text(b" ("), first);
    if let Some(last) = last {
        reference(figures.text(b"-"), last);
    }
    figures.text(b")").push_to(out);
    if asked.count == Some(0) {
        out.push_str(", count 0");
    }
}

fn push_values(out: &mut String, values: impl ExactSizeIterator<Item = u16>) {
    let count = values.len();
    if count == 0 {
        return;
    }
    let mut figures = Figures::default();
    figures.text(b" =");
    for value in values.take(SHOWN_VALUES) {
        figures.text(b" ").number(value);
    }
    if count > SHOWN_VALUES {
        figures.text(b" ...");
    }
    figures.push_to(out);
}

fn push_data(out: &mut String, data: &[u8]) {
    if !data.is_empty() {
        out.push_str(": ");
        push_hex_preview(out, data);
    }
}

fn request(function: u8, data: &[u8], out: &mut String) -> Option<()> {
    match (function, data) {
        (1..=4 | 24, _) => {}
        (15, _) => push_values(out, bits(data.get(5..)?, word(data, 2))),
        (16, _) => push_values(out, words(data.get(5..)?)),
        (20, _) => {
            write!(out, " {} of file {}, length {}", word(data, 4)?, word(data, 2)?, word(data, 6)?).ok()?
        }
        (23, _) => {
            out.push_str(", write");
            push_range(out, Space::HoldingRegisters, Asked { address: word(data, 4)?, count: word(data, 6) });
            push_values(out, words(data.get(9..)?));
        }
        (8, [0, 2 | 11..=19, ..]) => write!(out, ": {}", names::subfunction(word(data, 0)?)).ok()?,
        (43, &[14, level, ..]) => write!(out, ": {}", names::identification_level(level)).ok()?,
        _ => either(function, data, out)?,
    }
    Some(())
}

fn response(function: u8, data: &[u8], asked: Option<Asked>, out: &mut String) -> Option<()> {
    match (function, data) {
        (1 | 2, [_, packed @ ..]) => push_values(out, bits(packed, asked.and_then(|asked| asked.count))),
        (3 | 4 | 23, [_, registers @ ..]) => push_values(out, words(registers)),
        (7, [status]) => write!(out, " = 0x{status:02X}").ok()?,
        (11, _) => {
            write!(out, " = {}{}", word(data, 2)?, if word(data, 0)? == 0 { "" } else { ", busy" }).ok()?
        }
        (12, _) => write!(out, ": {} events, {} messages", word(data, 3)?, word(data, 5)?).ok()?,
        (15 | 16, _) => out.push_str(": done"),
        (17, [_, id @ ..]) => match text_in(id) {
            Some(text) => write!(out, ": {}", escaped(text)).ok()?,
            None => push_data(out, id),
        },
        (20, &[_, len, _, ref rest @ ..]) => {
            push_values(out, words(rest.get(..usize::from(len).checked_sub(1)?)?))
        }
        (24, _) => push_values(out, words(data.get(4..)?)),
        (43, [14, ..]) => {
            for (i, (_, text, _)) in objects(data.get(6..)?).enumerate() {
                write!(out, "{} {}", if i == 0 { ":" } else { "," }, escaped(text)).ok()?;
            }
        }
        _ => either(function, data, out)?,
    }
    Some(())
}

fn either(function: u8, data: &[u8], out: &mut String) -> Option<()> {
    match function {
        5 => match word(data, 2)? {
            0 => out.push_str(" = off"),
            0xFF00 => out.push_str(" = on"),
            other => write!(out, " = 0x{other:04X}, neither on nor off").ok()?,
        },
        6 => push_values(out, words(data.get(2..4)?)),
        8 => {
            let (subfunction, value) = super::tree::split_diagnostic(data)?;
            write!(out, ": {}", names::subfunction(subfunction)).ok()?;
            match (subfunction, value) {
                (1, [0xFF, 0]) => out.push_str(" and clear the event log"),
                (1 | 4 | 10 | 20, [0, 0]) => {}
                (3, [delimiter, 0]) => write!(out, " to 0x{delimiter:02X}").ok()?,
                (2 | 11..=19, [_, _]) => push_values(out, words(value)),
                _ => push_data(out, value),
            }
        }
        21 => {
            write!(out, " {} of file {}", word(data, 4)?, word(data, 2)?).ok()?;
            push_values(out, words(data.get(8..)?).take(word(data, 6)?.into()));
        }
        22 => write!(out, ": AND 0x{:04X}, OR 0x{:04X}", word(data, 2)?, word(data, 4)?).ok()?,
        _ => push_data(out, data),
    }
    Some(())
}
