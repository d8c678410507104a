//! The length of a PDU by its function, and how plausible its header is.

use super::EXCEPTION_BIT;
use crate::wire::cursor::word;
use crate::{Bits, Role};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// This many bytes, with the evidence that function code and header give.
    Sized(usize, Bits),
    /// Only the checksum or the envelope tells where it ends.
    Open,
    /// The length field has not arrived.
    Unfinished,
    /// There is no such PDU.
    Impossible,
}

/// About one byte in sixteen is a standard function code.
const KNOWN_FUNCTION: Bits = 4;
/// Masters do send illegal counts, but a misreading is far likelier.
const OUT_OF_RANGE: Bits = -10;

#[inline]
pub fn of(pdu: &[u8], role: Role) -> Shape {
    let shape = match (pdu.first().copied(), role) {
        (None, _) => None,
        (Some(0 | EXCEPTION_BIT), _) | (Some(EXCEPTION_BIT..), Role::Request) => Some(Shape::Impossible),
        (Some(function), Role::Request) => request(function, pdu),
        (Some(function), _) => response(function, pdu),
    };
    shape.unwrap_or(Shape::Unfinished)
}

fn sized(len: usize, evidence: Bits) -> Option<Shape> {
    Some(Shape::Sized(len, KNOWN_FUNCTION + evidence))
}

fn rate(plausible: bool, evidence: Bits) -> Bits {
    if plausible { evidence } else { OUT_OF_RANGE }
}

/// Rates the count at `at`, giving it the benefit of the doubt if it has not arrived.
fn rate_count(pdu: &[u8], at: usize, most: u16) -> Bits {
    rate(word(pdu, at).is_none_or(|count| (1..=most).contains(&count)), if most > 255 { 5 } else { 7 })
}

/// A PDU whose byte count stands at `at`.
fn counted(pdu: &[u8], at: usize, evidence: impl FnOnce(usize) -> Bits) -> Option<Shape> {
    let count = usize::from(*pdu.get(at)?);
    sized(at + 1 + count, evidence(count))
}

fn request(function: u8, pdu: &[u8]) -> Option<Shape> {
    let items = |at| word(pdu, at).map_or(0, usize::from);
    match function {
        1 | 2 => sized(5, rate_count(pdu, 3, 2000)),
        3 | 4 => sized(5, rate_count(pdu, 3, 125)),
        7 | 11 | 12 | 17 => sized(1, 2),
        15 => counted(pdu, 5, |bytes| rate(bytes > 0 && bytes == items(3).div_ceil(8), 10)),
        16 => counted(pdu, 5, |bytes| rate(bytes > 0 && bytes == 2 * items(3), 12)),
        20 => counted(pdu, 1, |bytes| rate(bytes > 0 && bytes % 7 == 0 && is_file_reference(pdu, 2), 8)),
        23 => counted(pdu, 9, |bytes| rate(bytes > 0 && bytes == 2 * items(7), 12)),
        24 => sized(3, 0),
        43 if *pdu.get(1)? == 14 => sized(4, 8),
        _ => either(function, pdu),
    }
}

fn response(function: u8, pdu: &[u8]) -> Option<Shape> {
    match function {
        1 | 2 | 17 => counted(pdu, 1, |bytes| rate(bytes > 0, 0)),
        3 | 4 | 23 => counted(pdu, 1, |bytes| rate(bytes > 0 && bytes % 2 == 0, 2)),
        7 => sized(2, 0),
        11 => sized(5, rate(matches!(word(pdu, 1), None | Some(0 | 0xFFFF)), 7)),
        12 => counted(pdu, 1, |bytes| rate((6..=70).contains(&bytes), 2)),
        15 => sized(5, rate_count(pdu, 3, 1968)),
        16 => sized(5, rate_count(pdu, 3, 123)),
        20 => counted(pdu, 1, |bytes| rate(bytes > 1 && is_file_reference(pdu, 3), 6)),
        24 => match word(pdu, 1)? {
            bytes @ 2..=252 => sized(3 + usize::from(bytes), 7),
            _ => Some(Shape::Impossible),
        },
        43 if *pdu.get(1)? == 14 => identification(pdu),
        EXCEPTION_BIT.. => {
            let known = super::names::function(function & !EXCEPTION_BIT).is_some();
            let code = if pdu.get(1).is_none_or(|code| (1..=11).contains(code)) { 4 } else { -4 };
            sized(2, code - if known { 0 } else { KNOWN_FUNCTION })
        }
        _ => either(function, pdu),
    }
}

/// The functions whose response has the shape of the request.
fn either(function: u8, pdu: &[u8]) -> Option<Shape> {
    match function {
        5 => sized(5, if matches!(word(pdu, 3), None | Some(0 | 0xFF00)) { 8 } else { 0 }),
        6 => sized(5, 2),
        8 => match word(pdu, 1)? {
            0 | 21 => Some(Shape::Open),
            subfunction => sized(5, if subfunction < 21 { 8 } else { -2 }),
        },
        21 => counted(pdu, 1, |bytes| rate(bytes > 8 && is_file_reference(pdu, 2), 6)),
        22 => sized(7, 2),
        _ => Some(Shape::Open),
    }
}

fn is_file_reference(pdu: &[u8], at: usize) -> bool {
    pdu.get(at).is_none_or(|&kind| kind == 6)
}

fn identification(pdu: &[u8]) -> Option<Shape> {
    let mut len = 7;
    for _ in 0..*pdu.get(6)? {
        len += 2 + usize::from(*pdu.get(len + 1)?);
        if len > 256 {
            return Some(Shape::Impossible);
        }
    }
    sized(len, 8)
}

/// Whether a request and its normal response may look alike.
#[inline]
pub fn is_two_faced(pdu: &[u8]) -> bool {
    !matches!(pdu, [1..=4 | 7 | 11 | 12 | 15..=17 | 20 | 23 | 24 | EXCEPTION_BIT.., ..] | [43, 14, ..])
}
