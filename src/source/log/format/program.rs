//! The log of a program: messages, perhaps with times and directions, among lines of chatter.

use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::source::log::bytes::Flaw;
use crate::source::log::deliver::{Outlet, excerpt};
use crate::source::log::message::assembler::{Assembler, Item};
use crate::source::log::message::{Form, Message};
use crate::source::log::text::{TextLine, direction::Direction};
use crate::source::log::time::{Timeline, WENT_BACK, stamp::Stamp};
use crate::source::options::log::{DateOrder, RADIX_IN_DOUBT};
use crate::stream::{Channel, Clock, Delivery, Wire};

const DATE_IN_DOUBT: &str = "the date can be read with the day or the month first, so it is left out; \
    settle it with --date-order day-first or --date-order month-first";

const MOST_REVERSED: usize = 50_000;
const TOO_LONG_TO_REVERSE: &str = "the log has its newest line first, and is too long to turn round; read it as in `tac FILE | bustap dump -`";

pub struct ProgramLog {
    assembler: Assembler,
    timeline: Timeline,
    /// Shared, Tx and Rx.
    channels: Option<[Arc<Channel>; 3]>,
    /// The messages so far, if the newest come first.
    reversed: Option<Vec<Message>>,
}

/// Whether the time of day never goes forward, as in the viewers of many controllers.
fn is_newest_first(stamps: &[Stamp]) -> bool {
    let steps = || stamps.array_windows().map(|[a, b]| b.reading().cmp(&a.reading()));
    let (back, forward) =
        (steps().filter(|step| step.is_lt()).count(), steps().filter(|step| step.is_gt()).count());
    // Midnight looks like a step the other way.
    matches!(stamps, [Stamp::OfDay { .. }, ..]) && back >= 2 + 8 * forward
}

/// The stamps of the first messages, unless they are too few or no clock: some programs log durations.
fn usable_stamps(sample: &[Message]) -> Vec<Stamp> {
    let stamps: Vec<_> = sample.iter().filter_map(|message| message.stamp).collect();
    let goes_back = |pair: &&[Stamp]| matches!(pair, [Stamp::Count(a), Stamp::Count(b)] if b < a);
    let are_durations = stamps.len() > 2 && stamps.windows(2).filter(goes_back).count() * 4 >= stamps.len();
    if stamps.len() * 3 < sample.len() || are_durations { Vec::new() } else { stamps }
}

impl ProgramLog {
    /// `assembler` has made `sample` of the start of the log.
    pub fn new(assembler: Assembler, sample: &[Message], order: Option<DateOrder>) -> Self {
        let stamps = usable_stamps(sample);
        let mut timeline = Timeline::new(&stamps, order);
        let reversed = is_newest_first(&stamps).then(Vec::new);
        if reversed.is_none() {
            // Messages before the first stamp take its time.
            timeline.time(stamps.first().copied());
        }
        Self { assembler: assembler.rewound(), timeline, channels: None, reversed }
    }

    pub fn line(&mut self, line: TextLine, out: &mut Outlet) -> Result<()> {
        self.assembler.line(line);
        self.pass_on(out)
    }

    /// Delivers all that has come, as more may be long in coming.
    pub fn pause(&mut self, out: &mut Outlet) -> Result<()> {
        self.assembler.flush();
        self.pass_on(out)
    }

    pub fn finish(&mut self, out: &mut Outlet) -> Result<()> {
        self.assembler.finish();
        self.pass_on(out)?;
        self.reversed.take().into_iter().flatten().rev().try_for_each(|message| self.deliver(&message, out))
    }

    fn pass_on(&mut self, out: &mut Outlet) -> Result<()> {
        std::mem::take(&mut self.assembler.items).into_iter().try_for_each(|item| match item {
            Item::Message(message) => match &mut self.reversed {
                Some(held) => {
                    ensure!(held.len() < MOST_REVERSED, "{TOO_LONG_TO_REVERSE}");
                    held.push(message);
                    Ok(())
                }
                None => self.deliver(&message, out),
            },
            Item::Skipped(number, text, why) => out.skip(number, &text, why),
        })
    }

    fn deliver(&mut self, message: &Message, out: &mut Outlet) -> Result<()> {
        let clock = self.timeline.clock;
        let [shared, tx, rx] = self.channels.get_or_insert_with(|| {
            // The rows of a plain dump end anywhere.
            let is_stream = matches!(message.form, Form::Dump | Form::Singles) && !message.is_proven;
            let is_stream = is_stream && clock == Clock::Untimed && message.direction.is_none();
            let shared = out.open(clock, if is_stream { Delivery::Chunks } else { Delivery::Messages });
            let (tx, rx) =
                (Outlet::wire(&shared, Wire::First, "tx"), Outlet::wire(&shared, Wire::Second, "rx"));
            [shared, tx, rx]
        });
        let channel = match message.direction {
            None => shared,
            Some(Direction::Tx) => tx,
            Some(Direction::Rx) => rx,
        };
        let (time, went_back) = self.timeline.time(message.stamp);
        let doubts = [
            (went_back, WENT_BACK),
            (message.stamp.is_some_and(|stamp| self.timeline.is_in_doubt(stamp)), DATE_IN_DOUBT),
            (message.flaw == Some(Flaw::Radix), RADIX_IN_DOUBT),
        ];
        for (_, advice) in doubts.into_iter().filter(|(applies, _)| *applies) {
            out.advise(message.number, advice)?;
        }
        out.deliver(channel, time, &message.bytes, Vec::new())?;
        if message.flaw == Some(Flaw::Incomplete) {
            let why = format!("some bytes are cut off or misspelled in `{}`", excerpt(&message.text));
            out.lose(Some(channel), message.number, &why)?;
        }
        Ok(())
    }
}
