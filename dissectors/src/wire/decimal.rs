//! The decimal numbers of meters.

use crate::Value;

/// The number whose digits these bytes hold two each, the lowest first.
pub fn bcd(bytes: &[u8]) -> Option<i64> {
    let mut digits = bytes.iter().rev().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.try_fold(0, |number: i64, digit| {
        number.checked_mul(10).filter(|_| digit < 10)?.checked_add(digit.into())
    })
}

/// The same digits as text, with leading zeros and any letters.
pub fn digits(bytes: &[u8]) -> String {
    bytes.iter().rev().map(|byte| format!("{byte:02X}")).collect()
}

/// `value` times ten to the `exponent`, with no more digits than it had.
pub fn shifted(value: Value, exponent: i8) -> Value {
    let whole = |number: i64| number.checked_mul(10i64.checked_pow(exponent.try_into().ok()?)?);
    let number = match value {
        Value::Int(number) if let Some(product) = whole(number) => return product.into(),
        Value::Int(number) => number.to_string(),
        Value::Float(number) => number.to_string(),
        other => return other,
    };
    format!("{number}e{exponent}").parse::<f64>().unwrap_or(f64::NAN).into()
}
