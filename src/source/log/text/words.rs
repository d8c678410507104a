//! The words of a line.

use std::borrow::Cow;

use regex::{Regex, RegexBuilder};

pub const LEVELS: &str = "trace debug info warn warning error dbg inf verbose";
/// The words of a text and where they end; `SerialReceived` and `IRP_MJ_READ` are several.
pub fn words(text: &str) -> impl Iterator<Item = (Cow<'_, str>, usize)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = at + text[at..].find(char::is_alphabetic)?;
        let end_of = |from: usize, is_such: fn(char) -> bool| {
            text[from..].find(|c| !is_such(c)).map_or(text.len(), |len| from + len)
        };
        let first = text[start..].chars().next()?;
        let second = start + first.len_utf8();
        at = match first {
            _ if first.is_lowercase() => end_of(second, char::is_lowercase),
            _ if !first.is_uppercase() => {
                end_of(second, |c| c.is_alphabetic() && !c.is_lowercase() && !c.is_uppercase())
            }
            _ if text[second..].starts_with(char::is_lowercase) => end_of(second, char::is_lowercase),
            _ => end_of(second, char::is_uppercase),
        };
        let word = &text[start..at];
        Some((if first.is_uppercase() { word.to_lowercase().into() } else { word.into() }, at))
    })
}

pub fn is_among(word: &str, list: &str) -> bool {
    list.as_bytes().split(|&byte| byte == b' ').any(|known| known.iter().eq(word.as_bytes()))
}

/// The last few dozen characters.
pub fn near_end(text: &str) -> &str {
    &text[text.ceil_char_boundary(text.len().saturating_sub(80))..]
}

/// Whether a text is meant for people: it has a space and a word in small letters.
pub fn is_prose(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphabetic());
    text.trim().contains(' ') && words.any(|word| word.chars().filter(|c| !c.is_uppercase()).count() >= 4)
}

/// A pattern whose classes are ASCII, unless it says `(?u)`.
pub fn pattern(source: &str) -> Regex {
    RegexBuilder::new(source).unicode(false).build().expect("the patterns are fixed, and tested")
}
