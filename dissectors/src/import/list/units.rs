//! The ways in which register lists write scales and units, and what a unit says of its value.

use super::cells::{number, range};
use crate::import::linear::Linear;
use crate::wire::encoding::Order;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Factor {
    /// Such as `1/10`, which leaves no doubt.
    Exact(Linear),
    /// A bare `10` or `x10`, which some multiply by and some divide by.
    Open(f64),
    /// VOLTTRON's transform for counters that hold four digits in each register.
    Mod10k(Option<Order>),
}

/// Reads `0.1`, `x0.1`, `/10`, `1/10`, `10^-1`, `scale(0.1)` and `x * 0.1 - 40`.
pub fn factor(text: &str, separator: u8) -> Option<Factor> {
    let text: String = text.to_lowercase().split_whitespace().collect();
    let number = |text: &str| number(text.trim_matches(['x', '×', '*']), separator);
    let scale = match text.strip_suffix(')').and_then(|call| call.split_once('(')) {
        Some(("mod10k", reversed)) => {
            return Some(Factor::Mod10k((reversed == "true").then_some(Order::Cdab)));
        }
        Some(("scale" | "scale_int", scale)) => number(scale)?,
        _ if text == "none" => 1.0,
        _ if let Some(open) = number(&text).filter(|_| !text.starts_with("x*")) => {
            return Some(Factor::Open(open));
        }
        _ if let Some(formula) = Linear::parse(&text) => return Some(Factor::Exact(formula)),
        _ if let Some(formula) = Linear::parse(&format!("x{text}")) => return Some(Factor::Exact(formula)),
        _ => match (text.split_once(['/', '÷']), text.split_once('^')) {
            (Some(("" | "x", divisor)), _) => 1.0 / number(divisor)?,
            (Some((dividend, divisor)), _) => number(dividend)? / number(divisor)?,
            (_, Some((base, exponent))) => number(base)?.powf(number(exponent)?),
            _ => return None,
        },
    };
    Some(Factor::Exact(Linear::times(scale)))
}

/// A scale or formula that may be followed by its unit, or by a remark in brackets.
pub fn factor_and_unit(text: &str, separator: u8) -> Option<(Factor, Option<String>)> {
    let plain =
        text.strip_suffix(')').and_then(|text| text.split_once(" (")).map_or(text, |(plain, _)| plain);
    let with_unit = || {
        let (formula, unit) = plain.rsplit_once(' ').filter(|(_, unit)| is_known(unit))?;
        Some((
            factor(formula, separator).filter(|factor| matches!(factor, Factor::Exact(_)))?,
            Some(unit.into()),
        ))
    };
    let joined = || match split(plain) {
        (Some(factor), Some(unit)) if is_known(&unit) => Some((factor, Some(unit))),
        _ => None,
    };
    factor(text, separator)
        .or(factor(plain, separator))
        .map(|factor| (factor, None))
        .or_else(with_unit)
        .or_else(joined)
}

/// The scale and the unit in a range, such as `0~80 °C` or `50~350 (5.0~35.0 °C)`. Fails if they do not agree.
pub fn in_range(text: &str) -> Result<(Option<Factor>, Option<String>), String> {
    let unit = |text: &str| text.rsplit([' ', '0']).next().filter(|unit| is_known(unit)).map(String::from);
    let Some((raw, shown)) = text.strip_suffix(')').and_then(|text| text.split_once('(')) else {
        return Ok((None, range(text).and_then(|_| unit(text))));
    };
    let Some(((low, high), ends)) = range(raw).zip(range(&shown.replace('’', "."))) else {
        return Ok((None, None));
    };
    let scale = 10f64.powf((ends.1 / high).log10().round());
    let agree =
        [ends.0 - low * scale, ends.1 - high * scale].iter().all(|error| error.abs() <= scale.min(1.0));
    match agree && scale <= 1.0 {
        true => Ok((Some(Factor::Exact(Linear::times(scale))), unit(shown))),
        false => Err(format!("the two ranges in '{text}' are not understood")),
    }
}

/// A column of formats may have scales with their units, in place of types.
pub fn in_type(text: &str) -> Option<(Option<Factor>, Option<String>)> {
    Some(split(text)).filter(|(scale, unit)| scale.is_some() && unit.as_deref().is_some_and(is_known))
}

/// Whether a cell does arithmetic on a raw value.
pub fn is_formula(text: &str) -> bool {
    let text = text.to_lowercase().replace(' ', "");
    let has_operator =
        |(at, word): (usize, &str)| text[at + word.len()..].starts_with(['/', '*', '×', '÷', '−', '+']);
    ["raw", "value", "val"].iter().any(|word| text.match_indices(word).any(has_operator))
}

/// The scale and the unit in `0.1V`, `x10 W`, `1/10 °C`, `V/10` or `V x 0.1`.
pub fn split(text: &str) -> (Option<Factor>, Option<String>) {
    let is_bits = text.to_lowercase().strip_prefix("bit").and_then(super::cells::bits).is_some();
    if is_bits
        || text.eq_ignore_ascii_case("none")
        || text.contains('=')
        || super::cells::labels(text).is_some()
    {
        return (None, None);
    }
    let times = |text: &str| match factor(text.trim_matches(['(', ')', ' ']), b';')? {
        Factor::Open(0.0) | Factor::Mod10k(_) => None,
        // Only a number that follows a unit or has a sign of its own can mean "stored times ten".
        Factor::Open(scale) if scale < 1.0 || !text.contains(['x', 'X', '×', '*']) => {
            Some(Factor::Exact(Linear::times(scale)))
        }
        Factor::Exact(linear)
            if linear.offset != 0.0 || !text.contains(|next: char| next.is_ascii_digit()) =>
        {
            None
        }
        other => Some(other),
    };
    let splits =
        || text.char_indices().map(|(at, _)| at).chain([text.len()]).take(40).map(|at| text.split_at(at));
    // Neither 1/min nor 4-20 mA has a scale.
    let is_unit = |unit: &str| !unit.trim_start().starts_with(['/', '-', '~', '.']) && !unit.contains("/0");
    let leading = splits()
        .filter_map(|(scale, unit)| Some((times(scale)?, unit)))
        .last()
        .filter(|(_, unit)| is_unit(unit));
    let trailing = || {
        let marked = splits().filter(|(_, scale)| scale.starts_with(['/', '*', '×', 'x', '(']));
        marked.into_iter().find_map(|(unit, scale)| Some((times(scale)?, unit)))
    };
    let (scale, unit) = leading.or_else(trailing).map_or((None, text), |(scale, unit)| (Some(scale), unit));
    (scale, Some(unit.trim()).filter(|unit| !unit.is_empty()).map(String::from))
}

/// The words in a name or remark that speak of a scale, such as `0.1V`, `x10` or `divide by 100`.
pub fn mention(text: &str) -> Option<&str> {
    let words: Vec<_> =
        text.split([' ', '(', ')', '[', ']', ':', '=', ';', '\n']).filter(|word| !word.is_empty()).collect();
    let is_scale = |at: usize| {
        let word = words[at].trim_end_matches([',', '.']);
        let beside = [at.checked_sub(1), Some(at + 1)].map(|at| words.get(at?).copied());
        let is_range = beside.iter().flatten().any(|word| matches!(*word, "to" | "-" | "~" | "..." | "bis"));
        let is_lone_sign = matches!(beside[0], Some("x" | "*" | "/" | "by" | "factor" | "Faktor" | "scale"));
        let scale = match split(word).0 {
            Some(Factor::Open(scale)) if !word.starts_with("0x") && !word.starts_with('X') => scale,
            Some(Factor::Exact(Linear { scale, .. })) if scale < 1.0 || is_lone_sign => scale,
            _ => 1.0,
        };
        let is_word = ["tenths", "hundredths", "zehntel"].contains(&&*word.to_lowercase());
        is_word || is_formula(word) || scale != 1.0 && is_power_of_ten(scale) && !is_range
    };
    (0..words.len().min(100)).find(|&at| is_scale(at)).map(|at| words[at])
}

pub fn is_power_of_ten(number: f64) -> bool {
    let power = number.abs().log10();
    (power - power.round()).abs() < 1e-9
}

/// What is measured, as far as it tells how a value is stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Temperature,
    /// Never counted in tens.
    Fine,
    /// Seldom counted in tens.
    Electric,
    Power,
    /// Grows beyond 16 bits.
    Total,
    Other,
}

const UNITS: [(Quantity, &str); 6] = [
    (Quantity::Temperature, "c f k degc degf celsius degreescelsius degrees ℃ ℉ oc"),
    (Quantity::Fine, "% hz ph %rh rh bar pct m/s"),
    (Quantity::Electric, "v a vac vdc aac adc volt volts amp amps"),
    (Quantity::Power, "w kw va kva var kvar watt watts"),
    (Quantity::Total, "wh kwh mwh varh kvarh vah kvah ah m3 m³ l h hours s sec"),
    (Quantity::Other, "mv ma kv rpm pa kpa hpa mbar psi ppm min ms m mm l/min l/h m3/h m³/h lux ohm kg"),
];

pub fn quantity(unit: &str) -> Option<Quantity> {
    let plain = unit.to_lowercase().replace(['°', 'º', ' ', '.', '[', ']', '\u{FFFD}'], "");
    UNITS.iter().find(|(_, all)| all.split(' ').any(|known| known == plain)).map(|(quantity, _)| *quantity)
}

/// For a value without a unit.
pub fn quantity_in_name(name: &str) -> Option<Quantity> {
    let name = name.to_lowercase();
    let words = [
        ("temperatur", Quantity::Temperature),
        ("humidity", Quantity::Fine),
        ("voltage", Quantity::Electric),
    ];
    words.into_iter().find(|(word, _)| name.contains(word)).map(|(_, quantity)| quantity)
}

pub fn is_known(unit: &str) -> bool {
    quantity(unit).is_some()
}
