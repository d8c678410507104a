//! Sources that read on their own threads, and the queue between those and the pipeline.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;

use crate::stream::{Channel, Event, Notice, Sink, Stopped, Time};

/// The memory that reads may take while they wait for the pipeline.
const QUEUE_BYTES: usize = 16 << 20;
const QUEUE_ENTRY_BYTES: usize = 128;
/// How often the pipeline learns the time, shortly after traffic and otherwise.
const BUSY_TICK: Duration = Duration::from_millis(8);
const IDLE_TICK: Duration = Duration::from_millis(100);
/// In dense traffic the queue is emptied this often. Waking the pipeline for each read would slow a relay.
const BATCH: Duration = Duration::from_millis(2);
/// A read that was stamped this long ago has reached the queue.
const STAMP_TO_QUEUE: Duration = Duration::from_millis(4);

/// A request to stop, which any thread or a signal can make.
#[derive(Clone, Default)]
pub struct Stop(pub Arc<AtomicBool>);

impl Stop {
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// How many live sources are unplugged or disconnected. Any thread may ask.
#[derive(Clone, Default)]
pub struct Outages(Arc<AtomicUsize>);

impl Outages {
    pub fn any(&self) -> bool {
        self.0.load(Ordering::Relaxed) > 0
    }
}

/// Counts as an outage until it is dropped.
pub struct Outage(Outages);

impl Drop for Outage {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Ordering::Relaxed);
    }
}

/// A live source, already open.
pub trait Tap: Send {
    /// Reads until the feed is stopped, which it must notice within a tenth of a second or so.
    fn run(self: Box<Self>, feed: Feed) -> Result<()>;
}

/// A reading thread's end of the queue. Sending never blocks.
#[derive(Clone)]
pub struct Feed {
    sender: Sender<Result<Event<'static>>>,
    queued: Arc<AtomicUsize>,
    stop: Stop,
    outages: Outages,
    /// What did not fit into the queue and has yet to be reported.
    dropped: Vec<(Arc<Channel>, u64)>,
}

fn weight(event: &Event) -> usize {
    QUEUE_ENTRY_BYTES + if let Event::Read(read) = event { read.bytes.len() } else { 0 }
}

impl Feed {
    /// The wall time at the start, moved on by a monotonic clock: setting the system's clock changes nothing.
    pub fn now() -> Time {
        static START: LazyLock<(Instant, Time)> =
            LazyLock::new(|| (Instant::now(), SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()));
        START.1 + START.0.elapsed()
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.is_requested()
    }

    pub fn outage(&self) -> Outage {
        self.outages.0.fetch_add(1, Ordering::Relaxed);
        Outage(self.outages.clone())
    }

    /// Sleeps, but no longer than until the feed is stopped.
    pub fn sleep(&self, duration: Duration) {
        let until = Instant::now() + duration;
        while let Some(left) = until.checked_duration_since(Instant::now()).filter(|_| !self.is_stopped()) {
            thread::sleep(left.min(IDLE_TICK));
        }
    }

    /// Queues an event. A read that does not fit is dropped, and reported as a hole.
    pub fn send(&mut self, event: Event) {
        if let Event::Read(read) = &event
            && self.is_full()
        {
            match self.dropped.iter_mut().find(|(channel, _)| Arc::ptr_eq(channel, &read.channel)) {
                Some((_, bytes)) => *bytes += read.bytes.len() as u64,
                None => self.dropped.push((Arc::clone(&read.channel), read.bytes.len() as u64)),
            }
            return;
        }
        self.report_dropped();
        self.enqueue(event);
    }

    pub fn notify(&mut self, notice: Notice) {
        self.send(Event::Notice(notice));
    }

    fn is_full(&self) -> bool {
        self.queued.load(Ordering::Relaxed) > QUEUE_BYTES
    }

    fn report_dropped(&mut self) {
        for (channel, bytes) in std::mem::take(&mut self.dropped) {
            self.enqueue(Event::Lost(channel, bytes));
        }
    }

    fn enqueue(&self, event: Event) {
        self.queued.fetch_add(weight(&event), Ordering::Relaxed);
        if self.sender.send(Ok(event.into_owned())).is_err() {
            self.stop.request();
        }
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        self.report_dropped();
    }
}

struct Queue {
    receiver: Receiver<Result<Event<'static>>>,
    queued: Arc<AtomicUsize>,
    /// Tells the reading threads to end.
    stop: Stop,
}

impl Queue {
    fn new(outages: Outages) -> (Self, Feed) {
        let (sender, receiver) = mpsc::channel();
        let (queued, stop) = (Arc::default(), Stop::default());
        let feed =
            Feed { sender, queued: Arc::clone(&queued), stop: stop.clone(), outages, dropped: Vec::new() };
        (Self { receiver, queued, stop }, feed)
    }

    /// Passes events on until all feeds are gone or `stop` is requested. `idle` makes the event
    /// for a queue that was found empty, from the time then and the length of the pause.
    fn pump(
        &self,
        stop: &Stop,
        sink: &mut Sink,
        idle: impl Fn(Time, Duration) -> Event<'static>,
    ) -> Result<()> {
        let mut last_event = Feed::now();
        while !stop.is_requested() {
            let now = Feed::now();
            let event = match self.receiver.try_recv() {
                Ok(event) => event?,
                Err(_) => {
                    let pause = now.saturating_sub(last_event);
                    sink(idle(now, pause))?;
                    if pause < BATCH {
                        thread::sleep(BATCH);
                        continue;
                    }
                    match self.receiver.recv_timeout(if pause < 2 * IDLE_TICK {
                        BUSY_TICK
                    } else {
                        IDLE_TICK
                    }) {
                        Ok(event) => event?,
                        Err(RecvTimeoutError::Timeout) => continue,
                        Err(RecvTimeoutError::Disconnected) => break,
                    }
                }
            };
            self.queued.fetch_sub(weight(&event), Ordering::Relaxed);
            sink(event)?;
            last_event = Feed::now();
        }
        Ok(())
    }

    fn drain(&self, sink: &mut Sink) -> Result<()> {
        self.receiver.try_iter().try_for_each(|event| sink(event?))
    }
}

pub fn run_taps(taps: Vec<Box<dyn Tap>>, outages: Outages, stop: &Stop, sink: &mut Sink) -> Result<()> {
    let (queue, feed) = Queue::new(outages);
    // Waiting for the threads lets each put its port back as it was.
    let pumped = thread::scope(|scope| {
        for tap in taps {
            let feed = feed.clone();
            scope.spawn(move || {
                let errors = feed.sender.clone();
                tap.run(feed).map_err(|error| errors.send(Err(error)).is_ok())
            });
        }
        drop(feed);
        let pumped = queue.pump(stop, sink, |now, _| Event::Tick(now.saturating_sub(STAMP_TO_QUEUE)));
        queue.stop.request();
        pumped
    });
    if pumped.as_ref().is_err_and(|error| error.is::<Stopped>()) {
        // No more reads are wanted, but a tap's last words are: how much it dropped, say.
        queue.drain(&mut |event| if matches!(event, Event::Notice(_)) { sink(event) } else { Ok(()) })?;
    }
    pumped.and_then(|()| queue.drain(sink))
}

/// Reads a pipe on a thread, so that frames are shown and signals heeded while it pauses.
pub fn run_pipe(
    read: impl FnOnce(&mut Sink) -> Result<()> + Send + 'static,
    stop: &Stop,
    sink: &mut Sink,
) -> Result<()> {
    let (queue, feed) = Queue::new(Outages::default());
    // This thread is not waited for: nothing can wake it from a read.
    thread::spawn(move || {
        let read = read(&mut |event| {
            while feed.queued.load(Ordering::Relaxed) > QUEUE_BYTES / 8 && !feed.is_stopped() {
                thread::sleep(Duration::from_millis(1));
            }
            feed.enqueue(event);
            if feed.is_stopped() { Err(Stopped.into()) } else { Ok(()) }
        });
        read.map_err(|error| feed.sender.send(Err(error)).is_ok())
    });
    let pumped = queue.pump(stop, sink, |_, pause| Event::Idle(pause));
    queue.stop.request();
    pumped.and_then(|()| queue.drain(sink))
}
