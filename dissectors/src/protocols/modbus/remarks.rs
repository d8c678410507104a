//! What is worth saying of a sound message: refusals, requests that break the rules, and quirks.

use super::request::{Asked, Oddity};
use super::{EXCEPTION_BIT, Message, summary};
use crate::{Frame, Note, Turn, code};

pub fn add(frame: &Frame, message: &Message, out: &mut Vec<Note>) {
    out.extend(Oddity::from_memo(&frame.memo).map(|oddity| oddity_note(oddity, frame)));
    match *message.pdu() {
        [function, ..] if message.is_request() => {
            let asked = Asked::of_request(message.pdu());
            out.extend(asked.and_then(|asked| excess(function, asked)));
            if frame.turn == Turn::Aside && message.bytes[0] == 0 && (1..=4).contains(&function) {
                out.push(Note::warning(code::BAD_REQUEST, "a read of unit 0, which is the broadcast address").advising(
                    "Set the device's own address in the master: most devices ignore unit 0, and some answer it under \
                     their own address, which the master then rejects.",
                ));
            }
        }
        [code @ (EXCEPTION_BIT..), ref rest @ ..] => {
            let (function, reason, mut text) = (code & !EXCEPTION_BIT, rest.first().copied(), String::new());
            summary::write(message, &mut text);
            // Code 5 only says that a long command was accepted.
            let note = if reason == Some(5) { Note::info } else { Note::warning };
            out.push(note(code::EXCEPTION, text).advising(advice(reason.unwrap_or(0))));
            if let (Some(asked), Some(reason @ 1..=4)) = (message.asked, reason) {
                out.extend(
                    excess(function, asked)
                        .or_else(|| reference(function, asked).filter(|_| matches!(reason, 2 | 3))),
                );
            }
        }
        _ => {}
    }
}

fn oddity_note(oddity: Oddity, frame: &Frame) -> Note {
    let own = frame.bytes.first_chunk().map_or(0, |id| u16::from_be_bytes(*id));
    let quirk = |text: String| Note::warning(code::QUIRK, text);
    match oddity {
        Oddity::NoChecksum => Note::info(code::QUIRK, "logged without its CRC"),
        Oddity::WideCount => quirk("the byte count takes two bytes in place of one".into()),
        Oddity::Transaction(asked) if frame.turn == Turn::Unasked => Note::warning(
            code::LATE_REPLY,
            format!(
                "the reply has transaction {own:04X} and the request {asked:04X}; function and count match"
            ),
        ),
        Oddity::Transaction(_) if own == 0 => {
            quirk("the transaction id is 0, and not that of the request".into())
        }
        Oddity::Transaction(_) => quirk("the two bytes of the transaction id are swapped".into()),
    }
}

/// A count that the standard does not allow.
fn excess(function: u8, asked: Asked) -> Option<Note> {
    let (most, items) = match function {
        1 | 2 => (2000, "bits"),
        15 => (1968, "bits"),
        16 => (123, "registers"),
        _ => (125, "registers"),
    };
    let count = asked.count.filter(|count| !(1..=most).contains(count))?;
    let text = format!("it asks for {count} {items}, and Modbus allows 1 to {most}");
    Some(
        Note::warning(code::BAD_REQUEST, text)
            .advising("Correct the count, or split the request into several."),
    )
}

/// An address that looks like the number by which manuals call a register of this very table.
fn reference(function: u8, asked: Asked) -> Option<Note> {
    let first = match function {
        2 => 10_001,
        4 => 30_001,
        3 | 6 | 16 | 23 => 40_001,
        _ => return None,
    };
    // Some makers do use addresses in the upper thousands.
    let meant = asked.address.checked_sub(first).filter(|&meant| meant < 3000)?;
    let text = format!(
        "{} was sent as the address, but in a manual that number means address {meant}",
        asked.address
    );
    Some(Note::info(code::BAD_REQUEST, text).advising(
        "The first digit only names the table, and the rest counts from 1: 40001 is address 0. A few devices, such as \
         those with SunSpec, do mean the whole number; then try one less.",
    ))
}

fn advice(exception: u8) -> &'static str {
    match exception {
        1 => {
            "The device lacks this function, or refuses it in its present state. Try its counterpart: 4 for 3, or 16 \
             for 6, and the other way round."
        }
        2 => {
            "The device lacks an address in this range. Many manuals count from 1 where the wire counts from 0; also try \
             the other table, and a range that neither spans a gap nor splits a 32-bit value."
        }
        3 => {
            "The device rejects the count or the value. Ask for fewer at a time, and check the value's range and width."
        }
        4 => {
            "The device took the request, and failed to carry it out. Look at its own state, and at locks on writing. Some \
             devices give this code for any address that they lack."
        }
        5 | 6 => "The device is busy. Ask again later, poll less often, and look for a second client.",
        7 => "The device cannot do this in its present state: see its manual.",
        8 => "The device has found an error in its own memory.",
        10 => {
            "The gateway has no route for this unit id, or is overloaded. Check the unit id, and the gateway's routing table."
        }
        11 => {
            "The gateway works, but the device behind it is silent. Check the unit id, and on the gateway's serial side \
             the speed, parity, wiring and timeout, and the device's power."
        }
        _ => "This code is the vendor's own: look it up in the device's manual.",
    }
}
