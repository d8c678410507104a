//! The words of a line.

use std::sync::LazyLock;

use regex::{Regex, RegexBuilder};

pub const LEVELS: &str = "trace debug info warn warning error dbg inf verbose";
static WORD: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?u)\p{Lu}?\p{Ll}+|\p{Lu}+|\p{Lo}+"));

/// The words of a text and where they end; `SerialReceived` and `IRP_MJ_READ` are several.
pub fn words(text: &str) -> impl Iterator<Item = (String, usize)> {
    WORD.find_iter(text).map(|word| (word.as_str().to_lowercase(), word.end()))
}

pub fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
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
