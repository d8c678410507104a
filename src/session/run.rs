//! A session while it runs: its limits, its pace, and where its records go.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use bustap_dissectors::Registry;
use bustap_dissectors::infer::Rule;

use super::head::Head;
use super::learner::Learner;
use super::{About, Lookahead, Observer, Pacer, Session, SessionOptions, Totals};
use crate::capture::Recorder;
use crate::filter::{Changes, Filter};
use crate::framing::Choice;
use crate::pipeline::{Consumer, Pipeline};
use crate::record::Record;
use crate::source::Feed;
use crate::stream::{Event, FramingOptions, Notice, Pace, Stopped, Time};

/// How long output may sit in a buffer while records keep coming.
const FLUSH_EVERY: Duration = Duration::from_millis(20);
/// In a stored file, the clock is looked at after this many bytes.
const FLUSH_EVERY_BYTES: usize = 1 << 16;

impl Session {
    /// Runs until the input ends, a limit is reached or a stop is requested.
    pub fn run(self, observer: &mut dyn Observer) -> Result<Totals> {
        let Self { about, source, pipeline, registry, recorder, filter, options, notices, infers } = self;
        notices.into_iter().try_for_each(|notice| observer.notice(notice))?;
        let infers = infers && options.framing.may_infer();
        let learner = infers.then(|| Learner::new(about.pace));
        let changes = options.changes.then(Changes::default);
        let lookahead = filter.as_ref().is_some_and(Filter::looks_ahead).then(Lookahead::default);
        let outputs = Outputs {
            lookahead,
            observer,
            learner,
            recorder,
            filter,
            changes,
            count: options.count,
            totals: Totals::default(),
        };
        let mut run = Run {
            pipeline,
            outputs,
            registry,
            adopted: options.framing.clone(),
            head: Head::new(about.pace).filter(|_| infers),
            pacer: options.speed.filter(|_| about.pace != Pace::Live).map(Pacer::new),
            end: options.duration.filter(|_| about.pace == Pace::Live).map(|duration| Feed::now() + duration),
            started: Instant::now(),
            last_flush: Instant::now(),
            unflushed_bytes: 0,
            options: &options,
            about: &about,
        };
        let read = source.run(&about.stop, &mut |event| run.receive(event));
        let read = run.release().and(read);
        // Whatever ended the reading, the bytes at hand become records and the file is finished.
        let finished = run.finish();
        [read, finished]
            .into_iter()
            .filter_map(Result::err)
            .find(|error| !error.is::<Stopped>())
            .map_or(Ok(()), Err)?;
        Ok(run.outputs.totals)
    }
}

struct Run<'a> {
    pipeline: Pipeline,
    outputs: Outputs<'a>,
    registry: Registry,
    /// The options in use: those given, or saved in the capture that is being read, and any inferred rule.
    adopted: FramingOptions,
    head: Option<Head>,
    pacer: Option<Pacer>,
    /// When `--duration` is over, on the capture's clock.
    end: Option<Time>,
    started: Instant,
    last_flush: Instant,
    unflushed_bytes: usize,
    options: &'a SessionOptions,
    about: &'a About,
}

impl Run<'_> {
    fn receive(&mut self, event: Event) -> Result<()> {
        match &mut self.head {
            Some(head) => {
                if head.hold(event) {
                    self.release()
                } else {
                    Ok(())
                }
            }
            None => self.event(event),
        }
    }

    /// Settles how to frame the start of a file, and then does.
    fn release(&mut self) -> Result<()> {
        let Some(head) = self.head.take() else { return Ok(()) };
        if let Some(saved) = head.saved().filter(|_| self.options.framing == FramingOptions::default()) {
            self.adopt(saved)?;
        }
        if let (None, Some(learner)) = (&self.adopted.rule, &mut self.outputs.learner) {
            let sampler = head.sample(Choice::new(&self.registry, &self.adopted)?)?;
            learner.examine_head(&sampler).map_or(Ok(()), |rule| self.switch_to(&rule))?;
        }
        head.events.into_iter().try_for_each(|event| self.event(event))
    }

    fn switch_to(&mut self, rule: &Rule) -> Result<()> {
        self.adopt(&FramingOptions { rule: Some(rule.bare_plugin()), ..self.adopted.clone() })
    }

    fn event(&mut self, event: Event) -> Result<()> {
        let is_pause = matches!(event, Event::Tick(_) | Event::Idle(_));
        match &event {
            Event::Read(read) => {
                read.time.map_or(Ok(()), |time| self.reach(time))?;
                self.unflushed_bytes += read.bytes.len();
            }
            Event::Tick(time) => self.reach(*time)?,
            Event::Idle(_)
                if self.options.duration.is_some_and(|duration| self.started.elapsed() >= duration) =>
            {
                return Err(Stopped.into());
            }
            Event::Lost(channel, bytes) if self.pipeline.shows(channel) => {
                self.outputs.totals.holes += 1;
                self.outputs.totals.lost_bytes = self.outputs.totals.lost_bytes.saturating_add(*bytes);
            }
            Event::SavedOptions(saved) if self.options.framing == FramingOptions::default() => {
                self.adopt(saved)?
            }
            _ => {}
        }
        self.pipeline.feed(event, &mut self.outputs)?;
        if let Some(rule) = self.outputs.learner.as_mut().and_then(Learner::poll) {
            self.switch_to(&rule)?;
        }
        let is_due = match self.about.pace {
            Pace::Stored => self.unflushed_bytes >= FLUSH_EVERY_BYTES,
            _ => self.last_flush.elapsed() >= FLUSH_EVERY,
        };
        if is_pause || is_due {
            (self.last_flush, self.unflushed_bytes) = (Instant::now(), 0);
            self.outputs.flush()?;
        }
        // A source that can pause watches for this itself, and still delivers what it has read.
        if self.about.pace == Pace::Stored && self.about.stop.is_requested() {
            Err(Stopped.into())
        } else {
            Ok(())
        }
    }

    /// Moves the capture's clock on to `time`, in step with the real one under `--speed`.
    fn reach(&mut self, time: Time) -> Result<()> {
        if let Some(duration) = self.options.duration
            && time > *self.end.get_or_insert(time.saturating_add(duration))
        {
            return Err(Stopped.into());
        }
        while let Some(now) = self.pacer.as_mut().and_then(|pacer| pacer.approach(time)) {
            ensure!(!self.about.stop.is_requested(), Stopped);
            self.pipeline.feed(Event::Tick(now), &mut self.outputs)?;
            self.outputs.flush()?;
        }
        self.outputs.totals.now = self.outputs.totals.now.max(Some(time));
        Ok(())
    }

    /// Frames a capture the way it was framed when it was saved, or by a new rule.
    fn adopt(&mut self, saved: &FramingOptions) -> Result<()> {
        // A rule holds for the part of a capture that was saved before it was found, too.
        let rule = saved.rule.clone().or(self.adopted.rule.clone()).filter(|_| saved.may_infer());
        let saved = &FramingOptions { rule, ..saved.clone() };
        if *saved == self.adopted {
            return Ok(());
        }
        match Choice::new(&self.registry, saved) {
            Ok(choice) => {
                if let Some(inferred) = choice.inferred() {
                    self.outputs.notice(Notice::info(format!("inferred: {}", inferred.info().title)))?;
                }
                self.pipeline.choose(choice);
            }
            Err(error) => {
                let text =
                    format!("detecting the protocol, as the capture's own options do not apply: {error}");
                return self.outputs.notice(Notice::warning(text));
            }
        }
        self.adopted = saved.clone();
        self.outputs.learner.take_if(|_| !saved.may_infer());
        self.outputs.recorder.iter_mut().for_each(|recorder| recorder.set_framing(saved));
        self.outputs.observer.framing(saved);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        let finished = self.pipeline.finish(&mut self.outputs).and_then(|()| self.outputs.show_held(true));
        self.outputs.flush()?;
        if let Some(notice) = self.outputs.recorder.as_ref().and_then(Recorder::closing_notice) {
            self.outputs.notice(notice)?;
        }
        if let skipped @ 1.. = self.pipeline.skipped_bytes() {
            let text = format!(
                "skipped {skipped} bytes on connections with no known protocol; --port shows those of a port"
            );
            self.outputs.notice(Notice::of_other_traffic(text))?;
        }
        finished
    }
}

/// Where records go.
struct Outputs<'a> {
    observer: &'a mut dyn Observer,
    learner: Option<Learner>,
    recorder: Option<Recorder>,
    filter: Option<Filter>,
    lookahead: Option<Lookahead>,
    changes: Option<Changes>,
    count: Option<u64>,
    totals: Totals,
}

impl Outputs<'_> {
    fn flush(&mut self) -> Result<()> {
        self.recorder.as_mut().map_or(Ok(()), Recorder::flush)?;
        self.observer.flush(&self.totals)
    }

    #[inline]
    fn show(&mut self, record: &Record, is_unanswered: bool) -> Result<()> {
        if self.changes.as_mut().is_none_or(|changes| changes.is_new(record))
            && self.filter.as_mut().is_none_or(|filter| filter.matches_knowing(record, is_unanswered))
        {
            self.totals.shown += 1;
            self.observer.record(record)?;
        }
        self.check_count()
    }

    fn show_held(&mut self, is_over: bool) -> Result<()> {
        while let Some((held, is_unanswered)) =
            self.lookahead.as_mut().and_then(|lookahead| lookahead.pop(is_over))
        {
            self.check_count()?;
            self.show(&held.record(), is_unanswered)?;
        }
        Ok(())
    }

    fn check_count(&self) -> Result<()> {
        if self.count.is_some_and(|count| self.totals.shown >= count) { Err(Stopped.into()) } else { Ok(()) }
    }
}

impl Consumer for Outputs<'_> {
    fn record(&mut self, record: &Record) -> Result<()> {
        self.check_count()?;
        self.learner.iter_mut().for_each(|learner| learner.observe(record));
        self.totals.records += 1;
        self.totals.damaged += u64::from(record.is_damaged());
        self.totals.bytes += record.frame.bytes.len() as u64;
        if let Some(notice) =
            self.recorder.as_mut().map(|recorder| recorder.write(record)).transpose()?.flatten()
        {
            self.observer.notice(notice)?;
        }
        match &mut self.lookahead {
            Some(lookahead) => {
                lookahead.push(record);
                self.show_held(false)
            }
            None => self.show(record, false),
        }
    }

    fn notice(&mut self, notice: Notice) -> Result<()> {
        self.observer.notice(notice)
    }
}
