//! Standard output and error, in a way that a stalled reader cannot stop a live capture.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use bustap_dissectors::Severity;
use indicatif::{ProgressBar, ProgressStyle};

use crate::os::Interruptible;
use crate::printable::printable;
use crate::stream::{Notice, Pace, Progress};

/// Up to 16 MB of text may wait for a slow terminal.
const MOST_QUEUED: usize = 256;
const FLUSH_AT_BYTES: usize = 1 << 16;
/// How long a finished capture waits for a reader that takes nothing.
const LAST_WAIT: Duration = Duration::from_secs(2);

fn line_of(notice: &Notice) -> String {
    let label = if notice.severity == Severity::Info { "" } else { "warning: " };
    format!("bustap: {label}{}\n", printable(&notice.text))
}

/// Prints a notice on stderr. There is nowhere to report that this failed.
pub fn tell(notice: &Notice) {
    let _ = io::stderr().write_all(line_of(notice).as_bytes());
}

/// Notices and the progress bar, on stderr.
pub struct Messages {
    progress: Progress,
    started: Instant,
    may_show_bar: bool,
    bar: Option<ProgressBar>,
}

impl Messages {
    /// A bar would be torn by records that go to the same terminal, so `lists` rules it out there.
    pub fn new(progress: Progress, lists: bool) -> Self {
        let may_show_bar = io::stderr().is_terminal() && !(lists && io::stdout().is_terminal());
        Self { progress, started: Instant::now(), may_show_bar, bar: None }
    }

    pub fn tell(&self, notice: &Notice) {
        match &self.bar {
            Some(bar) => bar.suspend(|| tell(notice)),
            None => tell(notice),
        }
    }

    /// Shows or moves the bar, once the work has turned out to be long.
    pub fn update(&mut self) {
        let is_due = self.may_show_bar && self.started.elapsed() > Duration::from_millis(400);
        let Some((done, total)) = self.progress.get().filter(|_| is_due) else { return };
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{wide_bar} {percent}% of {total_bytes}, {eta} left");
            ProgressBar::new(total).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        bar.set_position(done);
    }
}

impl Drop for Messages {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

enum Chunk {
    Listing(String),
    Notice(Notice),
}

/// The thread that prints for a live source.
struct Printer {
    chunks: SyncSender<Chunk>,
    thread: JoinHandle<io::Result<()>>,
}

fn print(text: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush())
}

/// A listing on stdout.
pub struct Console {
    /// Append whole lines, then call `lines_added`.
    pub text: String,
    messages: Messages,
    printer: Option<Printer>,
    /// For a source that can wait.
    stdout: Interruptible,
    dropped_lines: usize,
}

impl Console {
    pub fn new(pace: Pace, messages: Messages) -> Self {
        let printer = (pace == Pace::Live).then(|| {
            let (chunks, receiver) = mpsc::sync_channel(MOST_QUEUED);
            let is_terminal = io::stdout().is_terminal();
            let thread = thread::spawn(move || {
                receiver.into_iter().try_for_each(|chunk| match chunk {
                    // A capture outlives its terminal.
                    Chunk::Listing(text) => {
                        print(&text).or_else(|error| if is_terminal { Ok(()) } else { Err(error) })
                    }
                    Chunk::Notice(notice) => {
                        tell(&notice);
                        Ok(())
                    }
                })
            });
            Printer { chunks, thread }
        });
        Self {
            text: String::new(),
            messages,
            printer,
            stdout: Interruptible::new(io::stdout()),
            dropped_lines: 0,
        }
    }

    pub fn lines_added(&mut self) -> io::Result<()> {
        if self.text.len() < FLUSH_AT_BYTES {
            return Ok(());
        }
        self.flush()?;
        if !self.text.is_empty() {
            self.dropped_lines += self.text.lines().count();
            self.text.clear();
        }
        Ok(())
    }

    pub fn notice(&mut self, notice: Notice) -> io::Result<()> {
        self.flush()?;
        match &self.printer {
            Some(printer) => drop(printer.chunks.try_send(Chunk::Notice(notice))),
            None => self.messages.tell(&notice),
        }
        Ok(())
    }

    /// Prints the text, or for a live source hands it to the printer if that has room.
    pub fn flush(&mut self) -> io::Result<()> {
        self.messages.update();
        if self.text.is_empty() {
            return Ok(());
        }
        let Some(printer) = &self.printer else {
            self.stdout.write(self.text.as_bytes())?;
            self.text.clear();
            return Ok(());
        };
        match printer.chunks.try_send(Chunk::Listing(std::mem::take(&mut self.text))) {
            Err(TrySendError::Full(Chunk::Listing(text))) => self.text = text,
            Err(TrySendError::Disconnected(_)) => return self.join(),
            _ => {}
        }
        Ok(())
    }

    fn join(&mut self) -> io::Result<()> {
        let Some(Printer { chunks, thread }) = self.printer.take() else { return Ok(()) };
        let deadline = Instant::now() + LAST_WAIT;
        let mut last = Some(Chunk::Listing(std::mem::take(&mut self.text)));
        while let Some(Err(TrySendError::Full(chunk))) = last.take().map(|chunk| chunks.try_send(chunk)) {
            thread::sleep(Duration::from_millis(5));
            last = (Instant::now() < deadline).then_some(chunk);
        }
        drop(chunks);
        while !thread.is_finished() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
        if thread.is_finished() {
            return thread.join().unwrap_or(Ok(()));
        }
        if !io::stderr().is_terminal() || !io::stdout().is_terminal() {
            tell(&Notice::warning("stdout is not being read; the end of the listing was left out"));
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        self.join()?;
        if self.dropped_lines > 0 {
            let dropped = self.dropped_lines;
            tell(&Notice::warning(format!(
                "stdout was too slow: {dropped} lines were not printed; -w saves every record"
            )));
        }
        Ok(())
    }
}
