//! Where the readers put what they find: reads on channels, and word of the lines they leave out.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::text::TextLine;
use crate::source::Context;
use crate::stream::{Channel, Clock, Delivery, Event, Line, LinkId, Mark, Notice, Read, Sink, Time, Wire};

/// Further faulty lines are only counted, unless `-v` asks for all.
const MOST_WARNINGS: u64 = 10;
const MOST_QUOTED_CHARACTERS: usize = 200;

/// Why a line was left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skip {
    NoBytes,
    Repeat,
}

pub struct Outlet<'a, 's> {
    pub context: &'a Context<'a>,
    /// The user's settings, then those that the log states.
    pub line: Line,
    sink: &'a mut Sink<'s>,
    links: Vec<LinkId>,
    without_bytes: u64,
    repeats: u64,
    warnings: u64,
    advice_given: Vec<&'static str>,
}

pub fn excerpt(text: &str) -> String {
    let text = text.trim();
    let cut = text.char_indices().nth(MOST_QUOTED_CHARACTERS);
    cut.map_or_else(|| text.into(), |(end, _)| format!("{}...", &text[..end]))
}

impl<'a, 's> Outlet<'a, 's> {
    pub fn new(context: &'a Context<'a>, stated: Line, sink: &'a mut Sink<'s>) -> Self {
        let (line, links, advice_given) = (context.line.or(stated), Vec::new(), Vec::new());
        Self { context, line, sink, links, without_bytes: 0, repeats: 0, warnings: 0, advice_given }
    }

    /// The shared wire of a new link.
    pub fn open(&mut self, clock: Clock, delivery: Delivery) -> Arc<Channel> {
        let channel = Channel { delivery, ..Channel::serial(self.context.name, self.line, clock) };
        self.links.push(channel.link);
        Arc::new(channel)
    }

    /// One direction of the link that `shared` belongs to.
    pub fn wire(shared: &Channel, wire: Wire, name: &str) -> Arc<Channel> {
        Arc::new(Channel { name: format!("{} {name}", shared.name), wire, ..shared.clone() })
    }

    #[inline]
    pub fn deliver(
        &mut self,
        channel: &Arc<Channel>,
        time: Option<Time>,
        bytes: &[u8],
        marks: Vec<(usize, Mark)>,
    ) -> Result<()> {
        (self.sink)(Event::Read(Read { marks, ..Read::new(channel, time, bytes) }))
    }

    pub fn tell(&mut self, text: &str) -> Result<()> {
        (self.sink)(Event::Notice(Notice::info(format!("{}: {text}", self.context.name))))
    }

    /// Warns of something that holds for the whole log, at the first line that shows it.
    pub fn advise(&mut self, number: u64, text: &'static str) -> Result<()> {
        if self.advice_given.contains(&text) {
            return Ok(());
        }
        self.advice_given.push(text);
        self.warn(number, text)
    }

    fn warn(&mut self, number: u64, text: &str) -> Result<()> {
        (self.sink)(Event::Notice(Notice::warning(format!("{}, line {number}: {text}", self.context.name))))
    }

    /// Reports a line whose bytes are missing in whole or in part, and marks the hole.
    pub fn lose(&mut self, channel: Option<&Arc<Channel>>, number: u64, why: &str) -> Result<()> {
        self.warnings += 1;
        if self.warnings <= MOST_WARNINGS || self.context.options.verbose {
            self.warn(number, why)?;
        }
        channel.map_or(Ok(()), |channel| (self.sink)(Event::Lost(Arc::clone(channel), 0)))
    }

    pub fn skip(&mut self, number: u64, text: &str, why: Skip) -> Result<()> {
        let (count, reason) = match why {
            Skip::NoBytes => (&mut self.without_bytes, "no bytes"),
            Skip::Repeat => (&mut self.repeats, "a repeat"),
        };
        *count += 1;
        match self.context.options.verbose {
            true => self.tell(&format!("skipped line {number} ({reason}): {}", excerpt(text))),
            false => Ok(()),
        }
    }

    pub fn skip_unless_filler(&mut self, line: TextLine) -> Result<()> {
        if line.is_filler() { Ok(()) } else { self.skip(line.number, &line.text(), Skip::NoBytes) }
    }

    pub fn close(mut self) -> Result<()> {
        let lines = |count| format!("{count} line{}", if count == 1 { "" } else { "s" });
        let is_verbose = self.context.options.verbose;
        let hint = if is_verbose { "" } else { "; -v shows them" };
        if self.links.is_empty() && self.without_bytes + self.warnings > 0 {
            ensure!(
                self.context.name != "--hex",
                "found no hex bytes in --hex; write each byte as two digits, as in \"01 03 0A\""
            );
            bail!(
                "found no bus bytes in {} of text; make the program log its raw traffic, or use \
                 --input raw if this text is itself what was on the line",
                lines(self.without_bytes + self.warnings)
            );
        }
        std::mem::take(&mut self.links).into_iter().try_for_each(|link| (self.sink)(Event::Close(link)))?;
        if self.warnings > MOST_WARNINGS && !is_verbose {
            let text =
                format!("{}: {} could not be read in full{hint}", self.context.name, lines(self.warnings));
            (self.sink)(Event::Notice(Notice::warning(text)))?;
        }
        let kinds =
            [(self.without_bytes, "without bytes"), (self.repeats, "with bytes that were logged twice")];
        let skipped = kinds.iter().filter(|(count, _)| *count > 0);
        let skipped: Vec<_> = skipped.map(|(count, kind)| format!("{} {kind}", lines(*count))).collect();
        if skipped.is_empty() {
            Ok(())
        } else {
            self.tell(&format!("skipped {}{hint}", skipped.join(" and ")))
        }
    }
}
