//! Cuts text that arrives in pieces into lines, whatever its encoding and line ends.

pub mod direction;
pub mod words;

use std::borrow::Cow;
use std::sync::LazyLock;

use anyhow::Result;
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use regex::Regex;

use crate::user_text::encoding_of;
use words::pattern;

/// A longer line is read as several, so a capture that was saved as one line takes no more memory.
const MOST_LINE_BYTES: usize = 1 << 16;
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

#[derive(Clone, Copy)]
pub struct TextLine<'a> {
    pub number: u64,
    pub bytes: &'a [u8],
    /// It ended in CR or CR LF, as the lines of a bus do.
    pub has_carriage_return: bool,
    encoding: &'static Encoding,
}

impl<'a> TextLine<'a> {
    pub fn text(&self) -> Cow<'a, str> {
        match std::str::from_utf8(self.bytes) {
            Ok(text) => text.into(),
            Err(_) => {
                let encoding = if self.encoding == UTF_8 { encoding_of(self.bytes) } else { self.encoding };
                encoding.decode_without_bom_handling(self.bytes).0
            }
        }
    }

    /// Whether it is blank, a comment, a Markdown fence, a rule or a ruler, which nobody expects to be read.
    pub fn is_filler(&self) -> bool {
        let line = self.unquoted();
        match line {
            [] | [b'#'] | [b'>'] => true,
            [b'#', next, ..] => !next.is_ascii_digit(),
            [b'+', b'-', b'-', ..] => true,
            _ => self.is_fence() || self.is_ruler(),
        }
    }

    /// Whether it numbers the columns of a hex dump: `00 01` to `0F`, with no offset or direction before it.
    fn is_ruler(&self) -> bool {
        static RULER: LazyLock<Regex> = LazyLock::new(|| {
            let numbers: Vec<_> = (0..16).map(|column| format!("[0+]?{column:X}")).collect();
            pattern(&format!(
                r"(?i)^(?:> )*(?:\s{{6}}[\s|]*|[\s|-]*(?:offset|addr)[ -/:-~]*)\s*{}\b",
                numbers.join("[ -]+")
            ))
        });
        !self.bytes[0].is_ascii_digit()
            && self.bytes[0] != b'['
            && std::str::from_utf8(self.bytes).is_ok_and(|line| RULER.is_match(line))
    }

    pub fn is_fence(&self) -> bool {
        let language = self.unquoted().strip_prefix(b"```").or(self.unquoted().strip_prefix(b"~~~"));
        language.is_some_and(|name| name.iter().all(|&byte| byte.is_ascii_alphabetic() || byte == b'`'))
    }

    /// The line without the quote marks of a mail or of Markdown.
    pub fn unquoted(&self) -> &'a [u8] {
        let mut line = self.bytes.trim_ascii();
        while let Some(rest) = line.strip_prefix(b"> ") {
            line = rest.trim_ascii_start();
        }
        line
    }
}

pub struct Lines {
    /// Only UTF-16 must be decoded before it can be cut.
    wide: Option<Decoder>,
    encoding: &'static Encoding,
    held: Vec<u8>,
    follows_carriage_return: bool,
    number: u64,
}

impl Lines {
    pub fn new(encoding: &'static Encoding) -> Self {
        let wide = [UTF_16LE, UTF_16BE].contains(&encoding).then(|| encoding.new_decoder());
        let encoding = if wide.is_some() { UTF_8 } else { encoding };
        Self { wide, encoding, held: Vec::new(), follows_carriage_return: false, number: 1 }
    }

    /// Visits the lines that `piece` completes.
    pub fn feed(&mut self, piece: &[u8], mut visit: impl FnMut(TextLine) -> Result<()>) -> Result<()> {
        match &mut self.wide {
            Some(decoder) => {
                let room = decoder.max_utf8_buffer_length(piece.len()).unwrap_or_default();
                let mut text = String::with_capacity(room);
                let _ = decoder.decode_to_string(piece, &mut text, false);
                self.held.extend_from_slice(text.as_bytes());
            }
            None => self.held.extend_from_slice(piece),
        }
        let mut rest = &self.held[..];
        while let Some(&first) = rest.first() {
            if std::mem::take(&mut self.follows_carriage_return) && first == b'\n' {
                rest = &rest[1..];
                continue;
            }
            let reach = &rest[..rest.len().min(MOST_LINE_BYTES)];
            match memchr::memchr2(b'\n', b'\r', reach) {
                Some(end) => {
                    self.follows_carriage_return = rest[end] == b'\r';
                    visit(self.line(&rest[..end]))?;
                    self.number += 1;
                    rest = &rest[end + 1..];
                }
                None if reach.len() == MOST_LINE_BYTES => {
                    let end = cut_between_bytes(reach);
                    visit(self.line(&rest[..end]))?;
                    rest = &rest[end..];
                }
                None => break,
            }
        }
        self.held.drain(..self.held.len() - rest.len());
        Ok(())
    }

    /// The last line, if it has no line end.
    pub fn rest(&self) -> Option<TextLine<'_>> {
        // A crash leaves zeros at the end of a file, and DOS a Ctrl-Z.
        let len = self.held.iter().rposition(|byte| !matches!(byte, 0 | 0x1A))? + 1;
        Some(self.line(&self.held[..len]))
    }

    fn line<'a>(&self, bytes: &'a [u8]) -> TextLine<'a> {
        TextLine {
            number: self.number,
            bytes: bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes),
            has_carriage_return: self.follows_carriage_return,
            encoding: self.encoding,
        }
    }
}

/// Where to cut a piece of an overlong line so that no number is torn.
fn cut_between_bytes(piece: &[u8]) -> usize {
    let digits = piece.iter().rev().take_while(|byte| byte.is_ascii_alphanumeric()).count();
    piece.len() - if digits < 8 { digits } else { digits % 2 }
}
