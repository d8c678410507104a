//! The formats of Python's `struct`, such as `>f` and `>3h2xI`.

use crate::wire::encoding::{Encoding, Kind, Order};

/// No read has more.
const MOST_BYTES: usize = 256;

/// Each value with its offset in bytes.
pub fn values(text: &str) -> Option<Vec<(usize, Encoding)>> {
    let order = if text.starts_with('<') { Order::Dcba } else { Order::Abcd };
    let (mut values, mut offset) = (Vec::new(), 0);
    for item in text.strip_prefix(['>', '<', '!'])?.trim().split_inclusive(char::is_alphabetic) {
        let (count, code) = item.split_at_checked(item.len() - 1)?;
        let count = if count.trim().is_empty() { 1 } else { count.trim().parse::<u8>().ok()?.into() };
        let number = |name| Some((count, Encoding { order, ..Encoding::named(name)? }));
        let (count, encoding) = match code {
            "x" => {
                offset += count;
                continue;
            }
            "s" => (1, Encoding::new(Kind::Text, count)),
            "b" => number("i8")?,
            "B" => number("u8")?,
            "h" => number("i16")?,
            "H" => number("u16")?,
            "i" | "l" => number("i32")?,
            "I" | "L" => number("u32")?,
            "q" => number("i64")?,
            "Q" => number("u64")?,
            "e" => number("f16")?,
            "f" => number("f32")?,
            "d" => number("f64")?,
            _ => return None,
        };
        values.extend((0..count).map(|index| (offset + index * encoding.len, encoding)));
        offset += count * encoding.len;
        if offset > MOST_BYTES || encoding.len == 0 {
            return None;
        }
    }
    Some(values)
}
