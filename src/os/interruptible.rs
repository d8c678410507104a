//! Output to a reader that may never take it, in a way that Ctrl-C and SIGTERM still end the program.

use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use super::signals::is_signalled;

/// How long one write may take once a signal has come.
const LAST_WAIT: Duration = Duration::from_secs(1);

/// Nothing can wake a thread from a write, so another thread does it and is left behind if need be.
pub struct Interruptible {
    chunks: Sender<Vec<u8>>,
    results: Receiver<io::Result<()>>,
    is_stalled: bool,
}

impl Interruptible {
    pub fn new(mut out: impl Write + Send + 'static) -> Self {
        let ((chunks, waiting), (done, results)) = (mpsc::channel::<Vec<u8>>(), mpsc::channel());
        thread::spawn(move || {
            waiting.iter().try_for_each(|chunk| done.send(out.write_all(&chunk).and_then(|()| out.flush())))
        });
        Self { chunks, results, is_stalled: false }
    }

    /// Returns when the bytes are written and flushed.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.is_stalled = self.is_stalled || self.chunks.send(bytes.into()).is_err();
        while !self.is_stalled {
            let is_last = is_signalled();
            match self.results.recv_timeout(LAST_WAIT) {
                Ok(written) => return written,
                Err(error) => self.is_stalled = is_last || error == RecvTimeoutError::Disconnected,
            }
        }
        Err(io::Error::other("stopped while the output was not being read; its end was left out"))
    }
}
