//! The bytes of a capture file, with as much lookahead as a reader asks for.

use std::io::BufRead;

pub struct Input<'a> {
    source: &'a mut dyn BufRead,
    buffer: Vec<u8>,
    start: usize,
    /// The place in the file of the first byte at hand.
    pub offset: u64,
    is_ended: bool,
}

impl<'a> Input<'a> {
    pub fn new(source: &'a mut dyn BufRead) -> Self {
        Self { source, buffer: Vec::new(), start: 0, offset: 0, is_ended: false }
    }

    pub fn at_hand(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Whether no more will come than is at hand.
    pub fn is_ended(&self) -> bool {
        self.is_ended
    }

    pub fn skip(&mut self, len: usize) {
        self.start += len;
        self.offset += len as u64;
    }

    pub fn read_more(&mut self) -> std::io::Result<()> {
        if self.start >= self.buffer.len() / 2 {
            self.buffer.drain(..std::mem::take(&mut self.start));
        }
        let more = match self.source.fill_buf() {
            Err(error) if error.kind() == std::io::ErrorKind::Interrupted => return Ok(()),
            more => more?,
        };
        let len = more.len();
        self.buffer.extend_from_slice(more);
        self.source.consume(len);
        self.is_ended = len == 0;
        Ok(())
    }
}
