//! Runs the session on its own thread, so that nothing in the view can stall the capture or `-w`.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::store::{Page, PageWriter};
use crate::record::Record;
use crate::session::{Observer, Session, Totals};
use crate::source::Stop;
use crate::stream::{FramingOptions, Notice, Pace};

/// With this many pages waiting, a file waits too, and a live source passes the view by.
const MOST_PAGES: usize = 32;
const MOST_NOTICES: usize = 256;
/// How often a page that is still being filled is shown.
const SHOW_EVERY: Duration = Duration::from_millis(25);

/// What the session has produced since the view last looked.
#[derive(Default)]
pub struct Inbox {
    pub pages: VecDeque<Page>,
    pub notices: Vec<Notice>,
    pub totals: Totals,
    /// The options of a capture that was framed in a special way.
    pub framing: Option<FramingOptions>,
    pub outcome: Option<Result<()>>,
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Inbox>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Inbox> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Intake {
    inbox: Shared,
    stop: Stop,
    thread: Option<JoinHandle<()>>,
}

impl Intake {
    pub fn start(session: Session) -> Self {
        let (inbox, stop) = (Shared::default(), session.about.stop.clone());
        let mut packer = Packer {
            inbox: inbox.clone(),
            stop: stop.clone(),
            can_wait: session.about.pace != Pace::Live,
            writer: PageWriter::default(),
            unshown_since: None,
        };
        let thread = thread::spawn(move || {
            let totals = catch_unwind(AssertUnwindSafe(|| session.run(&mut packer)));
            packer.show();
            let mut inbox = packer.inbox.lock();
            let totals =
                totals.unwrap_or_else(|_| Err(anyhow!("reading stopped because of a bug in bustap")));
            inbox.outcome = Some(totals.map(|totals| inbox.totals = totals));
        });
        Self { inbox, stop, thread: Some(thread) }
    }

    /// Takes what has come. Pages that there is no room for stay, and so does the outcome behind them.
    pub fn take(&self, has_room: bool) -> Inbox {
        let mut inbox = self.inbox.lock();
        let pages = if has_room { std::mem::take(&mut inbox.pages) } else { VecDeque::new() };
        let outcome = if inbox.pages.is_empty() { inbox.outcome.take() } else { None };
        let notices = std::mem::take(&mut inbox.notices);
        Inbox { pages, notices, totals: inbox.totals, framing: inbox.framing.take(), outcome }
    }

    /// Waits until the session has ended by itself, or by a signal.
    pub fn wait(&mut self) {
        self.thread.take().map(JoinHandle::join);
    }

    /// Ends the session, and waits until its file is complete.
    pub fn stop(&mut self) {
        self.stop.request();
        self.wait();
    }
}

impl Drop for Intake {
    fn drop(&mut self) {
        self.stop();
    }
}

struct Packer {
    inbox: Shared,
    stop: Stop,
    can_wait: bool,
    writer: PageWriter,
    unshown_since: Option<Instant>,
}

impl Packer {
    /// Hands over a copy of the page, which takes no more memory than it needs.
    fn show(&mut self) {
        if self.unshown_since.take().is_none() {
            return;
        }
        let page = self.writer.page().clone();
        while self.can_wait && self.inbox.lock().pages.len() >= MOST_PAGES && !self.stop.is_requested() {
            thread::sleep(SHOW_EVERY);
        }
        let pages = &mut self.inbox.lock().pages;
        pages.pop_back_if(|last| last.numbers().start == page.numbers().start);
        if pages.len() >= MOST_PAGES {
            pages.pop_front();
        }
        pages.push_back(page);
    }
}

impl Observer for Packer {
    fn record(&mut self, record: &Record) -> Result<()> {
        self.writer.push(record);
        self.unshown_since.get_or_insert_with(Instant::now);
        if self.writer.is_full() {
            self.show();
            self.writer = PageWriter::default();
        }
        Ok(())
    }

    fn notice(&mut self, notice: Notice) -> Result<()> {
        let notices = &mut self.inbox.lock().notices;
        if notices.len() < MOST_NOTICES {
            notices.push(notice);
        }
        Ok(())
    }

    fn framing(&mut self, adopted: &FramingOptions) {
        self.inbox.lock().framing = Some(adopted.clone());
    }

    fn flush(&mut self, totals: &Totals) -> Result<()> {
        if self.unshown_since.is_some_and(|since| since.elapsed() >= SHOW_EVERY) {
            self.show();
        }
        self.inbox.lock().totals = *totals;
        Ok(())
    }
}
