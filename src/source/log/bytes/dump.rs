//! Rows of a hex dump: an offset before the bytes, and perhaps the same bytes as text after them.

use super::tokens::{Token, spell};
use super::{Notation, Run};

const MOST_ROW_TOKENS: usize = 80;
/// A `*` stands for at most this many bytes; more is a damaged offset.
const MOST_REPEATED_BYTES: u64 = 1 << 20;

/// The row that these numbers begin, if a text column confirms it. That column may itself look like numbers.
pub fn row(tokens: &[Token], line: &str) -> Option<Run> {
    // The first number may be the offset, unless one stands before it.
    let most_start = usize::from(offset_before(line, tokens.first()?.span.start).is_none());
    let starts = (0..=most_start).rev().filter(|_| tokens.len() <= MOST_ROW_TOKENS);
    starts.flat_map(|start| (start..tokens.len()).map(move |last| (start, last))).find_map(|(start, last)| {
        let (span, numbers) = (tokens[start].span.start..tokens[last].span.end, &tokens[start..=last]);
        let column =
            line.get(span.end..).filter(|rest| rest.starts_with("  ") || rest.contains(['|', ';', '\t']))?;
        let offset = offset_before(line, span.start);
        let bytes = spell(numbers, Notation::Packed).filter(|bytes| {
            offset.is_some() || (start == 0 && (bytes.len() > 2 || column.starts_with("        ")))
        })?;
        let notation = if numbers[0].is_pair() { Notation::Pairs } else { Notation::Packed };
        shows(column, &bytes).then(|| Run { has_column: true, offset, ..Run::new(span, bytes, notation) })
    })
}

fn shows(column: &str, bytes: &[u8]) -> bool {
    let shown: Vec<_> = column.chars().filter(|c| !c.is_whitespace()).collect();
    let expected = || bytes.iter().filter(|&&byte| byte != b' ');
    let agrees = |shown: &[char]| {
        shown.len() == expected().count()
            && expected().zip(shown).all(|(&byte, &c)| match byte.is_ascii_graphic() {
                true => c == char::from(byte),
                false => !c.is_ascii_alphanumeric(),
            })
    };
    agrees(&shown)
        || matches!(&shown[..], ['|' | ';' | ':', inner @ ..] if agrees(inner))
        || matches!(&shown[..], ['|' | '>' | '[' | '"' | '\'', inner @ .., _] if agrees(inner))
}

/// The digits of the word before `start`, if it has the shape of an offset.
pub fn offset_before(line: &str, start: usize) -> Option<String> {
    let before = line.get(..start)?;
    let word = before.trim_end_matches([' ', '\t', ':', '|']);
    let has_colon = before[word.len()..].starts_with(':');
    let word = word.rsplit([' ', '\t', '|', '>']).next()?;
    let digits = word.trim_start_matches("0x").trim_end_matches('h');
    let fits = (if has_colon { 2 } else { 4 }..=16).contains(&digits.len());
    (fits && digits.bytes().all(|digit| digit.is_ascii_hexdigit())).then(|| digits.into())
}

/// `od` and plain `hexdump` are known by their offsets of seven digits.
pub fn is_from_od(line: &str, tokens: &[Token]) -> bool {
    let offset = tokens.first().and_then(|first| offset_before(line, first.span.start));
    offset.is_some_and(|offset| offset.len() == 7) && !line.contains(':')
}

/// They print words with the second byte first.
pub fn order_words(line: &str, tokens: &[Token], bytes: &mut [u8]) {
    if tokens.iter().all(|token| token.digits.len() == 4) && is_from_od(line, tokens) {
        bytes.as_chunks_mut::<2>().0.iter_mut().for_each(|word| word.reverse());
    }
}

/// The last row of a dump, by which the next is known.
pub struct LastRow {
    offset: String,
    bytes: Vec<u8>,
    /// Dumps count in hex, octal or decimal; these have fitted so far.
    radixes: Vec<u32>,
    /// A `*` has said that it repeats up to the next offset.
    pub repeats: bool,
}

/// What lies between a row and the next offset.
pub enum Between {
    Bytes(Vec<u8>),
    /// The row's last byte only filled up a word.
    Padding,
}

impl LastRow {
    pub fn new(offset: String, bytes: &[u8], before: Option<Self>) -> Self {
        let radixes = before.map_or_else(|| vec![16, 8, 10], |before| before.radixes);
        Self { offset, bytes: bytes.to_vec(), radixes, repeats: false }
    }

    /// `None` if `offset` does not carry on from this row.
    pub fn up_to(&mut self, offset: &str) -> Option<Between> {
        let len = self.bytes.len() as u64;
        let step = |radix| {
            let value = |digits| u64::from_str_radix(digits, radix).ok();
            value(offset)?.checked_sub(value(&self.offset)?).filter(|_| offset.len() == self.offset.len())
        };
        let fits = |step: u64| match self.repeats {
            true => step > len && step <= MOST_REPEATED_BYTES && step.is_multiple_of(len),
            false => step == len || (step + 1 == len && self.bytes.ends_with(&[0]) && offset.len() == 7),
        };
        let fitting: Vec<_> =
            self.radixes.iter().copied().filter(|&radix| step(radix).is_some_and(fits)).collect();
        let step = step(*fitting.first()?)?;
        self.radixes = fitting;
        Some(if step < len {
            Between::Padding
        } else {
            Between::Bytes(self.bytes.repeat((step / len - 1) as usize))
        })
    }
}
