//! Finds the numbers in a line, and groups those that are evenly separated.

use std::ops::Range;

use bustap_dissectors::text::hex_digit;

use super::Notation;
use crate::source::log::text::words::is_among;

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub span: Range<usize>,
    pub digits: &'a str,
    /// It is written as hex: `0x1F`, `1Fh` or `16#1F`.
    pub is_prefixed: bool,
    /// As Java prints the bytes from 128.
    is_negative: bool,
}

impl Token<'_> {
    pub fn decimal(&self) -> Option<usize> {
        self.digits.parse().ok().filter(|_| !self.is_prefixed)
    }

    pub fn is_pair(&self) -> bool {
        self.digits.len() == 2 && !self.is_negative
    }

    pub fn is_padded(&self) -> bool {
        self.digits.len().is_multiple_of(2) && self.digits.starts_with('0')
    }

    pub fn has_letter(&self) -> bool {
        self.digits.contains(char::is_alphabetic)
    }

    fn push_to(&self, bytes: &mut Vec<u8>, notation: Notation) -> Option<()> {
        let digits = self.digits;
        match notation {
            Notation::Decimal if self.is_negative => bytes.push(digits.parse::<u8>().ok()?.wrapping_neg()),
            Notation::Decimal if digits.len() <= 3 => bytes.push(digits.parse().ok()?),
            Notation::Octal if digits.len() == 3 => bytes.push(u8::from_str_radix(digits, 8).ok()?),
            Notation::Decimal | Notation::Octal => return None,
            _ if self.is_negative => return None,
            Notation::Prefixed | Notation::ShortHex if digits.len() <= 2 => {
                bytes.push(u8::from_str_radix(digits, 16).ok()?)
            }
            Notation::Pairs if digits.len() != 2 => return None,
            Notation::Pairs | Notation::Packed if digits.len().is_multiple_of(2) => {
                for &[high, low] in digits.as_bytes().as_chunks().0 {
                    bytes.push(hex_digit(high)? << 4 | hex_digit(low)?);
                }
            }
            _ => return None,
        }
        Some(())
    }
}

/// The bytes, if every token fits the notation.
pub fn spell(tokens: &[Token], notation: Notation) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(tokens.len());
    tokens.iter().try_for_each(|token| token.push_to(&mut bytes, notation))?;
    Some(bytes)
}

fn token(text: &str, span: Range<usize>) -> Option<Token<'_>> {
    let word = &text[span.clone()];
    if !matches!(word.as_bytes()[0], b'0'..=b'9' | b'a'..=b'f' | b'A'..=b'F' | b'x' | b'H') {
        return None;
    }
    let bare = ["0x", "0X", "16#", "x", "H"].iter().find_map(|prefix| word.strip_prefix(prefix));
    let bare = bare.or(word.strip_suffix(['h', 'H'])).filter(|bare| bare.len() >= 2 || word.starts_with('0'));
    let digits = bare.unwrap_or(word);
    let is_decimal = digits.bytes().all(|digit| digit.is_ascii_digit());
    let fits = digits.len() == 1 || digits.len().is_multiple_of(2) || (digits.len() == 3 && is_decimal);
    let sign_follows = text[..span.start].strip_suffix('-').map(str::trim_end);
    let is_negative = is_decimal && sign_follows.is_some_and(|before| before.ends_with([',', '[']));
    (fits && !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit())).then(|| Token {
        span: span.start - usize::from(is_negative)..span.end,
        digits,
        is_prefixed: bare.is_some(),
        is_negative,
    })
}

/// The numbers of a line, in groups between which there are words.
pub fn groups(text: &str) -> Vec<Vec<Token<'_>>> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    let mut groups = vec![Vec::new()];
    while at < bytes.len() {
        let prefix = if bytes[at..].starts_with(b"16#") { 3 } else { 0 };
        let len =
            prefix + bytes[at + prefix..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
        if let Some(group) = groups.last_mut().filter(|_| len > 0) {
            // `\x01` belongs to a string, `worker_12` is a name, and `@3FFCED70` a pointer.
            let is_part = text[..at].ends_with('\\')
                || (text[..at].ends_with(" @") && len == 8)
                || (text[..at].ends_with('_') && group.is_empty());
            match token(text, at..at + len).filter(|_| !is_part) {
                Some(token) => group.push(token),
                None if group.is_empty() => {}
                None => groups.push(Vec::new()),
            }
        }
        at += len.max(1);
    }
    groups.retain(|group| !group.is_empty());
    groups
}

/// What stands between two numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Gap {
    Narrow,
    Wide,
    Signs(String),
    /// Nothing that separates bytes.
    Break,
}

impl Gap {
    fn between(text: &str, left: &Token, right: &Token) -> Self {
        const SEPARATORS: &str = r#", ; : - . | _ $ ,$ # % & ,& ][ ],[ >< }{ )( ',' "," ";""#;
        let gap = &text[left.span.end..right.span.start];
        if gap == " " && left.is_prefixed == right.is_prefixed {
            return Self::Narrow;
        }
        let signs: String = gap.split_whitespace().collect();
        match signs.as_str() {
            _ if left.is_prefixed != right.is_prefixed => Self::Break,
            "" if gap.len() <= 2 && !gap.contains('\t') => Self::Narrow,
            // Decimal numbers in columns of four.
            "" if right.span.end - left.span.end == 4 && !gap.contains('\t') => Self::Narrow,
            "" => Self::Wide,
            ":" | "." if gap.len() > 1 => Self::Break,
            _ if is_among(&signs, SEPARATORS) => Self::Signs(signs),
            _ => Self::Break,
        }
    }
}

/// Splits a group where its separator changes. A number between two separators goes with the one
/// that is used more: `01` in `000010-01 03 00` is a byte.
pub fn stretches<'t, 'a>(text: &str, group: &'t [Token<'a>]) -> Vec<&'t [Token<'a>]> {
    let mut gaps: Vec<_> = group.windows(2).map(|pair| Gap::between(text, &pair[0], &pair[1])).collect();
    // Dumps divide a row in the middle.
    for at in 3..gaps.len() {
        let is_divider =
            gaps[at] == Gap::Wide || matches!(&gaps[at], Gap::Signs(sign) if sign == "-" || sign == "|");
        let is_inside = gaps[at - 3..at].iter().all(|gap| *gap == Gap::Narrow)
            && (gaps.get(at + 1) == Some(&Gap::Narrow) || gaps[at] != Gap::Wide)
            && group[at].is_pair()
            && group[at + 1].is_pair();
        if is_divider && is_inside && group[at + 1].span.start - group[at].span.end <= 3 {
            gaps[at] = Gap::Narrow;
        }
    }
    let mut weights = Vec::with_capacity(gaps.len());
    for same in gaps.chunk_by(|a, b| a == b) {
        let weight = match same[0] {
            Gap::Break => 0,
            Gap::Wide => 2 * same.len() - 1,
            _ => 2 * same.len(),
        };
        weights.extend(std::iter::repeat_n(weight, same.len()));
    }
    let (mut stretches, mut start) = (Vec::new(), 0);
    for (at, gap) in gaps.iter().enumerate() {
        let rival =
            |other: usize| gaps.get(other).filter(|other| *other != gap).map_or(0, |_| weights[other]);
        if weights[at] <= at.checked_sub(1).map_or(0, rival) || weights[at] < rival(at + 1) {
            stretches.push(&group[start..=at]);
            start = at + 1;
        }
    }
    stretches.push(&group[start..]);
    stretches
}
