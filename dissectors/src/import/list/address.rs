//! The ways in which register lists write addresses.

use crate::{Space, device::Numbering};

#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub number: u32,
    /// The number of decimal digits as written, or 0 for hex.
    pub digits: usize,
    pub bit: Option<u8>,
    /// Where a range is given.
    pub registers: Option<usize>,
}

impl Address {
    /// Reads `100`, `0x64`, `64h`, `40,101`, `4x0101`, `100-103` and `100.b8`.
    pub fn parse(text: &str, is_hex: bool) -> Option<Self> {
        let text = text.split('(').next()?.trim().to_lowercase().replace("..", "~").replace(" to ", "~");
        if let Some(listed) = Self::listed(&text, is_hex) {
            return Some(listed);
        }
        let (first, last) =
            text.split_once(['~', '-', '–', '/']).map_or((&*text, None), |(first, last)| (first, Some(last)));
        let first = without_thousands(first.trim());
        let (first, bit) = match first.split_once(['.', ':']) {
            Some((first, bit)) => (first, Some(bit.trim_start_matches(['b', 'i', 't']).parse().ok()?)),
            None => (&*first, None),
        };
        let (number, digits) = parse_number(first, is_hex)?;
        let registers = match last.map(str::trim) {
            None => None,
            Some(last) => {
                let (end, end_digits) = parse_number(last, is_hex || digits == 0)?;
                // The end may be cut down to its last digits, as in 40104/05.
                let unit = 10u32.pow(end_digits as u32);
                let end = if end < number && end_digits > 0 { end + number / unit * unit } else { end };
                Some(usize::from(u16::try_from(end.checked_sub(number)?).ok()?) + 1)
            }
        };
        Some(Self { number, digits, bit, registers })
    }

    /// Reads `27,28` and `1b 1c`: all the registers of one value.
    fn listed(text: &str, is_hex: bool) -> Option<Self> {
        let parts = text.split([',', ';', '+', '&', ' ', '\n']).filter(|part| !part.is_empty());
        let numbers: Vec<_> = parts.map(|part| parse_number(part, is_hex)).collect::<Option<_>>()?;
        // 40,041 is one number.
        let follows = |[one, next]: &[(u32, usize); 2]| {
            next.0 == one.0 + 1 && next.1 <= one.1.max(next.0.to_string().len())
        };
        let &[(number, digits), _, ..] = &numbers[..] else { return None };
        numbers.array_windows().all(follows).then_some(Self {
            number,
            digits,
            bit: None,
            registers: Some(numbers.len()),
        })
    }

    pub fn on_the_wire(self, numbering: Numbering) -> Option<(Option<Space>, u16)> {
        numbering.on_the_wire(self.number, self.digits > 5)
    }
}

fn without_thousands(text: &str) -> String {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    match text.split_once([',', '.', ' ', '\'', '\u{A0}', '\u{202F}']) {
        Some((high, low)) if high.len() <= 3 && low.len() == 3 && is_digits(high) && is_digits(low) => {
            [high, low].concat()
        }
        _ => text.into(),
    }
}

fn parse_number(text: &str, is_hex: bool) -> Option<(u32, usize)> {
    let marked = ["0x", "$", "&h", "16#", "#", "h"].iter().find_map(|prefix| text.strip_prefix(prefix));
    match (marked.or(text.strip_suffix('h')), text.split_once('x')) {
        (Some(digits), _) => Some((u16::from_str_radix(digits, 16).ok()?.into(), 0)),
        (None, Some((table @ ("1" | "3" | "4"), number))) => {
            Some((table.parse::<u32>().ok()? * 100_000 + u32::from(number.parse::<u16>().ok()?), 6))
        }
        _ if is_hex && text.len() <= 4 => Some((u16::from_str_radix(text, 16).ok()?.into(), 0)),
        _ => text.parse().ok().filter(|_| text.len() <= 6).map(|number| (number, text.len())),
    }
}
