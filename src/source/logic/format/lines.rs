//! The lines of a text export, however it was saved.

use std::io::{BufRead, Read};

use anyhow::Result;

/// A longer line is cut into several.
const LONGEST_LINE: u64 = 1 << 20;

pub struct Lines<'a> {
    input: &'a mut dyn BufRead,
    bytes: Vec<u8>,
    end: Option<u8>,
    /// Of the last line, from 1.
    pub number: u64,
    /// The next line has yet to be read, which on a pipe may take long.
    pub is_drained: bool,
}

impl<'a> Lines<'a> {
    pub fn new(input: &'a mut dyn BufRead) -> Self {
        Self { input, bytes: Vec::new(), end: None, number: 0, is_drained: false }
    }

    pub fn next(&mut self) -> Result<Option<std::borrow::Cow<'_, str>>> {
        self.bytes.clear();
        let at_hand = self.input.fill_buf()?;
        let buffered = at_hand.len();
        // Old Macs end their lines with CR alone.
        let end = *self.end.get_or_insert_with(|| {
            if at_hand.contains(&b'\r') && !at_hand.contains(&b'\n') { b'\r' } else { b'\n' }
        });
        let len = self.input.take(LONGEST_LINE).read_until(end, &mut self.bytes)?;
        (self.number, self.is_drained) = (self.number + 1, len >= buffered);
        // All that matters is ASCII, which UTF-16 only pads with zeros.
        if self.bytes.contains(&0) {
            self.bytes.retain(|&byte| byte != 0);
        }
        let marks: [&[u8]; 3] = [b"\xEF\xBB\xBF", b"\xFF\xFE", b"\xFE\xFF"];
        let line = marks.iter().find_map(|mark| self.bytes.strip_prefix(*mark)).unwrap_or(&self.bytes);
        Ok((len > 0).then(|| String::from_utf8_lossy(line.trim_ascii())))
    }
}
