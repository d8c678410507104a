//! The values that may begin at a register, each with the weight of what speaks for it.

use super::history::{Course, Pair, Register};
use crate::wire::encoding::{Encoding, Kind, Order};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    Unsure,
    Likely,
    Sure,
}

#[derive(Clone, Copy)]
pub struct Candidate {
    pub encoding: Encoding,
    pub certainty: Certainty,
    pub weight: i32,
}

/// What the surer values of a station have in common.
#[derive(Clone, Copy, Default)]
pub struct Habits {
    pub order: Order,
    /// Whether most registers that hold anything are floats.
    pub has_floats: bool,
    /// Whether its 32-bit values begin at odd addresses, if they agree in that.
    pub begins_odd: Option<bool>,
}

fn is_zero(register: &Register) -> bool {
    register.course.unsigned.high == 0
}

/// Whether the numbers lie closer together as signed ones, or all just below 0.
fn sign(course: &Course, bits: u32) -> (Kind, Certainty) {
    let (top, Course { unsigned, signed, .. }) = (1u32 << (bits - 1), course);
    let is_near_zero = course.magnitude() <= top / 4;
    match signed.high >= 0 {
        _ if unsigned.high < top => (Kind::Unsigned, Certainty::Likely),
        true if is_near_zero => (Kind::Signed, Certainty::Sure),
        _ if course.is_counter() && !is_near_zero => (Kind::Unsigned, Certainty::Likely),
        true if signed.high.abs_diff(signed.low) < (unsigned.high - unsigned.low) / 4 * 3 => {
            (Kind::Signed, Certainty::Likely)
        }
        false if is_near_zero && course.changes() > 0 => (Kind::Signed, Certainty::Likely),
        false if is_near_zero => (Kind::Signed, Certainty::Unsure),
        _ => (Kind::Unsigned, Certainty::Unsure),
    }
}

pub fn single(register: &Register) -> Candidate {
    let (kind, certainty) = match sign(&register.course, 16) {
        _ if has_flags(register) => (Kind::Unsigned, Certainty::Likely),
        (kind, _) if register.course.changes() == 0 => (kind, Certainty::Unsure),
        found => found,
    };
    Candidate { encoding: Encoding::new(kind, 2), certainty, weight: 0 }
}

/// Single bits come and go, where a number would mostly change several.
pub fn has_flags(register: &Register) -> bool {
    let changes = register.course.changes();
    let has_gaps = !(u32::from(register.toggled) + 1).is_power_of_two();
    changes >= 2 && (has_gaps && 2 * register.flips >= changes || 3 * register.flips >= 2 * changes)
}

/// Letters and digits that never change. They must outweigh the floats that they look like.
pub fn text(registers: &[&Register]) -> Option<Candidate> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b" -._/:".contains(&byte);
    let steady = registers.iter().take(64).take_while(|register| register.course.changes() == 0);
    let bytes: Vec<_> = steady.flat_map(|register| register.last.to_be_bytes()).collect();
    let plain = bytes.iter().take_while(|&&byte| is_plain(byte)).count();
    let len = if bytes.get(plain) == Some(&0) { plain } else { plain & !1 };
    let (certainty, weight) = match len {
        ..4 => return None,
        4 => (Certainty::Unsure, 6),
        5..10 => (Certainty::Likely, 3 * len as i32 + 1),
        _ => (Certainty::Sure, 3 * len as i32 + 1),
    };
    Some(Candidate { encoding: Encoding::new(Kind::Text, len.next_multiple_of(2)), certainty, weight })
}

/// The 32-bit readings of two registers. Without `habits`, only those that speak for themselves.
pub fn wide(
    [first, second]: [&Register; 2],
    address: u16,
    order: Order,
    habits: Option<Habits>,
) -> Option<Candidate> {
    let pair = &first.pairs.as_ref()?[order as usize];
    let (high, low) =
        if matches!(order, Order::Abcd | Order::Badc) { (first, second) } else { (second, first) };
    let is_usual =
        habits.is_some_and(|habits| habits.order == order && habits.begins_odd == Some(address % 2 == 1));
    let has_floats = habits.is_some_and(|habits| habits.has_floats) && is_usual;
    let (kind, certainty, weight) = float(pair, low, has_floats).or_else(|| {
        let (certainty, weight) =
            integer(pair, high, low, is_usual).filter(|_| matches!(order, Order::Abcd | Order::Cdab))?;
        Some((sign(&pair.course, 32).0, certainty, weight))
    })?;
    // Masters seldom begin to read in the middle of a value.
    let weight = weight + i32::from(first.is_first) - 8 * i32::from(second.is_first);
    let against_habit = habits.map_or(0, |habits| if habits.order == order { 0 } else { 9 });
    Some(Candidate {
        encoding: Encoding { order, ..Encoding::new(kind, 4) },
        certainty,
        weight: weight - against_habit,
    })
}

fn float(pair: &Pair, low: &Register, has_floats: bool) -> Option<(Kind, Certainty, i32)> {
    let range = pair.float?;
    let largest = range.low.abs().max(range.high.abs());
    // The low word of a measured float is noise, and that of a round one is 0.
    let low_span = low.course.unsigned.high - low.course.unsigned.low;
    let is_noise = low_span > 0x2000 && low.course.magnitude() > 0x1000;
    let is_usual_size = (1e-2..1e7).contains(&largest);
    let (certainty, weight) = match pair.course.changes() {
        _ if largest == 0.0 => return has_floats.then_some((Kind::Float, Certainty::Unsure, 1)),
        5.. if is_noise => (Certainty::Sure, 14),
        _ if has_floats => (Certainty::Likely, 10),
        _ if !is_zero(low) && low.course.magnitude() < 0x400 => return None,
        5.. if !is_zero(low) && !low.course.is_counter() => (Certainty::Unsure, 2),
        _ if is_usual_size => (Certainty::Unsure, 8),
        _ => (Certainty::Unsure, 2),
    };
    Some((Kind::Float, certainty, weight))
}

fn integer(pair: &Pair, high: &Register, low: &Register, is_usual: bool) -> Option<(Certainty, i32)> {
    // Too large for a signed word, and beyond what 16-bit measurements use.
    let is_full = low.course.unsigned.high >= 0x8000 && low.course.magnitude() > 0x2000;
    let is_quiet = high.course.magnitude() < 0x1000 && 2 * high.course.changes() <= low.course.changes();
    let counts = pair.course.is_counter() && pair.course.downs == 0 && low.course.ups >= 3;
    let swings = low.course.unsigned.high - low.course.unsigned.low > 0xC000 && high.course.magnitude() < 64;
    let is_negative =
        high.course.unsigned.low == 0xFFFF && low.course.signed.high < 0 && low.course.unsigned.low != 0xFFFF;
    Some(match pair.carries {
        1.. if pair.jumps == 0 && low.course.changes() > 0 => (Certainty::Sure, 16),
        1.. if pair.carries >= 4 * pair.jumps => (Certainty::Likely, 10),
        _ if is_full && swings && high.course.changes() > 0 && !low.course.is_counter() => {
            (Certainty::Unsure, 3)
        }
        _ if pair.jumps > 0 && !is_zero(high) || is_zero(low) => return None,
        _ if is_negative => (Certainty::Likely, 7),
        _ if is_quiet && is_full && counts => (Certainty::Likely, 7),
        _ if is_zero(high) && counts && low.course.unsigned.high > 9 => (Certainty::Unsure, 4),
        _ if is_quiet && is_full && (low.course.changes() > 0 || is_usual) => (Certainty::Unsure, 3),
        _ if is_quiet && counts && low.course.unsigned.low > 0xFF && (!is_zero(high) || is_usual) => {
            (Certainty::Unsure, 2)
        }
        _ if is_usual
            && is_zero(high)
            && low.course.signed.low >= 0
            && low.course.unsigned.high > 0xFF
            && low.course.changes() > 0
            && !has_flags(low) =>
        {
            (Certainty::Unsure, 1)
        }
        _ => return None,
    })
}
