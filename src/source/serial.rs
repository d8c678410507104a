//! The tap on a serial port: reads and stamps, and waits for an adapter that was unplugged.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use anyhow::Result;

use super::port::Port;
use super::{Feed, Tap};
use crate::os::tty::{self, Access, Adapter};
use crate::stream::{Channel, Event, Notice, Read};

const READ_TIMEOUT: Duration = Duration::from_millis(100);
const REOPEN_EVERY: Duration = Duration::from_millis(200);

/// Longer than an adapter batches, so that it lies between frames.
const PAUSE: Duration = Duration::from_millis(20);

pub struct SerialTap {
    port: Option<Port>,
    path: PathBuf,
    /// A USB adapter may come back under another name, and another may take its name.
    adapter: Option<Adapter>,
    channel: Arc<Channel>,
    access: Access,
    /// How many ports of the link are unplugged.
    missing: Arc<AtomicUsize>,
}

impl SerialTap {
    pub fn open(path: &Path, channel: Channel, access: Access, missing: Arc<AtomicUsize>) -> Result<Self> {
        let (adapter, channel) = (Adapter::of(path), Arc::new(channel));
        let mut tap = Self { port: None, path: path.to_owned(), adapter, channel, access, missing };
        tap.port = Some(tap.open_port(path)?);
        Ok(tap)
    }

    fn open_port(&self, path: &Path) -> Result<Port> {
        let (baud, format) = self.channel.line().unwrap_or_default().or_default();
        Port::open(path, baud, format, self.access)
    }

    fn announce(&self, port: &Port, feed: &mut Feed) {
        let (name, line) = (&self.channel.name, self.channel.line().unwrap_or_default());
        feed.notify(Notice::info(format!("listening on {name} at {line}")));
        let actual = port.substitutes().or(line);
        if actual != line {
            feed.notify(Notice::warning(format!(
                "{name} cannot do {line} and runs at {actual}; try another adapter"
            )));
        }
    }

    /// Waits until the port can be opened again, or the feed is stopped.
    fn reopen(&mut self, cause: &std::io::Error, feed: &mut Feed) -> Option<Port> {
        let _outage = feed.outage();
        self.adapter.iter_mut().for_each(Adapter::look_for_twins);
        let place = match &self.adapter {
            Some(adapter) if !adapter.is_unique() => " in the same USB socket, as others look just like it",
            _ => "",
        };
        let name = &self.channel.name;
        feed.notify(Notice::warning(format!(
            "{name} is disconnected ({cause}); waiting to reopen it{place}"
        )));
        let mut is_hindrance_told = false;
        while !feed.is_stopped() {
            feed.sleep(REOPEN_EVERY);
            let Some(path) = self.adapter.as_mut().map_or(Some(self.path.clone()), Adapter::find) else {
                continue;
            };
            if let Ok(port) = self.open_port(&path) {
                return Some(port);
            }
            if !is_hindrance_told && let Some(holder) = tty::holder_of(&path) {
                feed.notify(Notice::warning(format!(
                    "{} is back, but {holder}; still waiting",
                    path.display()
                )));
                is_hindrance_told = true;
            }
        }
        None
    }

    fn listen(&self, mut port: Port, feed: &mut Feed) -> std::io::Result<()> {
        self.announce(&port, feed);
        let mut last_read = Feed::now();
        loop {
            // One last read takes what came before the stop.
            let is_last = feed.is_stopped();
            if let Some(received) = port.read(if is_last { Duration::ZERO } else { READ_TIMEOUT })? {
                // What the other direction said in that pause is lost.
                let has_paused =
                    received.time.saturating_sub(std::mem::replace(&mut last_read, received.time)) > PAUSE;
                if received.overrun || (has_paused && self.missing.load(Ordering::Relaxed) > 0) {
                    feed.send(Event::Lost(Arc::clone(&self.channel), 0));
                }
                let read = Read::new(&self.channel, Some(received.time), received.bytes);
                feed.send(Event::Read(Read { marks: received.marks, ..read }));
            }
            if is_last {
                return Ok(());
            }
        }
    }
}

impl Tap for SerialTap {
    fn run(mut self: Box<Self>, mut feed: Feed) -> Result<()> {
        if tty::may_miss_holders() && !self.access.take_over {
            let name = &self.channel.name;
            feed.notify(Notice::info(format!(
                "without root, bustap cannot see whether another user's program reads {name}; `sudo fuser -v {name}` can"
            )));
        }
        while let Some(port) = self.port.take() {
            let Err(error) = self.listen(port, &mut feed) else { break };
            self.missing.fetch_add(1, Ordering::Relaxed);
            // The number of a closed pty goes to the next terminal that anyone opens.
            if self.path.starts_with("/dev/pts") {
                feed.notify(Notice::info(format!("{} was closed at its other end", self.channel.name)));
                break;
            }
            feed.send(Event::End(Arc::clone(&self.channel)));
            self.port = self.reopen(&error, &mut feed);
            if self.port.is_some() {
                self.missing.fetch_sub(1, Ordering::Relaxed);
                feed.send(Event::Lost(Arc::clone(&self.channel), 0));
            }
        }
        Ok(())
    }
}
