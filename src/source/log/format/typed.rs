//! The bytes of `--hex`. Someone typed them, so no part may be passed over as chatter.

use anyhow::{Result, bail, ensure};

use super::timed::{push_bytes, split_time};
use crate::source::log::deliver::excerpt;

const SEPARATORS: [char; 12] = [' ', '\t', '\r', ',', ';', ':', '.', '-', '[', ']', '{', '}'];

/// The bytes of each line or part between `|`, or `None` for text that must be read as a log.
pub fn reads(text: &str) -> Result<Option<Vec<Vec<u8>>>> {
    let text = text.trim();
    ensure!(!text.is_empty(), "give some bytes, such as \"01 03 00 00 00 0A C5 CD\"");
    let words = |part| str::split(part, SEPARATORS).filter(|word| !word.is_empty());
    let parts = || text.split(['\n', '|']);
    let bytes = |word: &str| {
        let mut bytes = Vec::new();
        push_bytes(word.as_bytes(), &mut bytes)
            .ok()
            .map(|()| bytes)
            .filter(|bytes| !bytes.is_empty() && !word.contains('#'))
    };
    if text.starts_with(':') || split_time(text.as_bytes()).is_some() {
        return Ok(None);
    }
    let Some(bad) = parts().flat_map(words).find(|word| bytes(word).is_none()) else {
        return Ok(Some(parts().map(|part| words(part).filter_map(bytes).flatten().collect()).collect()));
    };
    // Hex with a slip in it, unlike a line of a log, has only digits and spaces and begins with a byte.
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || c.is_whitespace());
    let first = words(text).next().unwrap_or_default();
    let is_padded = words(text)
        .any(|word| word.starts_with('0') && word.len() != 1 && word.len() != 3 && !word.contains('x'));
    let is_slip = bad.len() <= 2 || bad.bytes().filter(u8::is_ascii_hexdigit).count() + 1 >= bad.len();
    if is_plain
        && is_padded
        && is_slip
        && first.starts_with(|c: char| c.is_ascii_hexdigit())
        && !bad.ends_with(['h', 'H'])
    {
        bail!("`{}` is not hex bytes; write each byte as two digits, as in \"01 03 0A\"", excerpt(bad));
    }
    Ok(None)
}
