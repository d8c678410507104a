//! From events to records. It is pure: the same events give the same records, live or offline.

mod directions;
mod held;
mod link;
mod placer;
mod publisher;
#[cfg(test)]
mod tests;
mod tick;

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::Result;
use bustap_dissectors::Info;
use bustap_dissectors::device::Devices;
use rustc_hash::FxHashMap;

use crate::framing::{Choice, Urgency};
use crate::record::Record;
use crate::stream::{Channel, Event, LinkId, Notice, Time};
use link::Link;
use publisher::Publisher;

/// Beyond this many links, the half that has been silent longest is closed.
const MOST_LINKS: usize = 4096;

/// Takes what the pipeline finds.
pub trait Consumer {
    fn record(&mut self, record: &Record) -> Result<()>;

    fn notice(&mut self, _notice: Notice) -> Result<()> {
        Ok(())
    }
}

pub struct Pipeline {
    choice: Choice,
    links: FxHashMap<LinkId, Box<Link>>,
    /// The links that hold bytes, each under a time that is not after its deadline.
    waiting: BTreeSet<(Time, LinkId)>,
    publisher: Publisher,
    events: u64,
}

impl Pipeline {
    pub fn new(choice: Choice, devices: Devices) -> Self {
        let publisher = Publisher::new(devices);
        Self { choice, links: FxHashMap::default(), waiting: BTreeSet::new(), publisher, events: 0 }
    }

    /// Frames links that appear from now on in another way. An inferred rule is for the open ones too.
    pub fn choose(&mut self, choice: Choice) {
        if let Some(inferred) = choice.inferred() {
            self.links.values_mut().for_each(|link| link.introduce(inferred));
        }
        self.choice = choice;
    }

    /// The bytes of overheard connections in which no known protocol was found.
    pub fn skipped_bytes(&self) -> u64 {
        self.publisher.skipped_bytes
    }

    /// Whether the channel's bytes become records, as far as can be told yet.
    pub fn shows(&self, channel: &Channel) -> bool {
        channel.endpoints().is_none_or(|ends| !ends.overheard)
            || self.links.get(&channel.link).is_some_and(|link| !link.is_stranger())
    }

    pub fn feed(&mut self, event: Event, consumer: &mut dyn Consumer) -> Result<()> {
        match event {
            Event::Read(read) if read.bytes.is_empty() => Ok(()),
            Event::Read(read) => {
                // A live source would have ticked up to here, so a file must as well.
                if let Some(time) = read.time {
                    self.advance(time, consumer)?;
                }
                self.on_link(read.channel.link, Some(&read.channel), consumer, |link, out| {
                    link.read(&read, out)
                })
            }
            Event::End(channel) => {
                self.on_link(channel.link, None, consumer, |link, out| link.end(&channel, out))
            }
            Event::Lost(channel, bytes) => {
                self.on_link(channel.link, Some(&channel), consumer, |link, out| {
                    link.lose(&channel, bytes, out)
                })
            }
            Event::Close(id) => self.close(id, consumer),
            Event::Tick(time) => self.advance(time, consumer),
            Event::Idle(idle) => self.idle(idle, consumer),
            Event::Notice(notice) => consumer.notice(notice),
            Event::SavedOptions(_) => Ok(()),
        }
    }

    /// Turns all that is left into records.
    pub fn finish(&mut self, consumer: &mut dyn Consumer) -> Result<()> {
        self.on_waiting(consumer, |link, out| link.hurry(Urgency::Ended, out))?;
        self.publisher.to(consumer).finish()
    }

    fn advance(&mut self, now: Time, consumer: &mut dyn Consumer) -> Result<()> {
        while let Some(&(due, id)) = self.waiting.first().filter(|(due, _)| *due <= now && *due < Time::MAX) {
            self.waiting.remove(&(due, id));
            self.on_link(id, None, consumer, |link, out| {
                link.due = None;
                link.advance(now, out)
            })?;
        }
        Ok(())
    }

    fn idle(&mut self, idle: Duration, consumer: &mut dyn Consumer) -> Result<()> {
        let urgency = match idle {
            _ if idle >= Info::PATIENCE / 2 => Urgency::Stale,
            _ if idle >= link::PAUSE => Urgency::Quiet,
            _ => return Ok(()),
        };
        self.on_waiting(consumer, |link, out| link.hurry(urgency, out))
    }

    fn close(&mut self, id: LinkId, consumer: &mut dyn Consumer) -> Result<()> {
        let Some(mut link) = self.links.remove(&id) else { return Ok(()) };
        if let Some(due) = link.due {
            self.waiting.remove(&(due, id));
        }
        link.close(&mut self.publisher.to(consumer))
    }

    /// Acts on a link, which is opened for `channel` if it is new.
    #[inline]
    fn on_link(
        &mut self,
        id: LinkId,
        channel: Option<&Channel>,
        consumer: &mut dyn Consumer,
        act: impl FnOnce(&mut Link, &mut publisher::Outlet) -> Result<()>,
    ) -> Result<()> {
        if self.links.len() >= MOST_LINKS && !self.links.contains_key(&id) {
            self.close_oldest(consumer)?;
        }
        let link = match channel {
            Some(channel) => {
                self.links.entry(id).or_insert_with(|| Box::new(Link::new(&self.choice, channel)))
            }
            None => match self.links.get_mut(&id) {
                Some(link) => link,
                None => return Ok(()),
            },
        };
        self.events += 1;
        link.last_event = self.events;
        act(link, &mut self.publisher.to(consumer))?;
        if link.holds_bytes() {
            let deadline = link.deadline().unwrap_or(Time::MAX);
            if link.due.is_none_or(|due| deadline < due) {
                if let Some(due) = link.due.replace(deadline) {
                    self.waiting.remove(&(due, id));
                }
                self.waiting.insert((deadline, id));
            }
        }
        Ok(())
    }

    fn on_waiting(
        &mut self,
        consumer: &mut dyn Consumer,
        mut act: impl FnMut(&mut Link, &mut publisher::Outlet) -> Result<()>,
    ) -> Result<()> {
        for (_, id) in std::mem::take(&mut self.waiting) {
            self.on_link(id, None, consumer, |link, out| {
                link.due = None;
                act(link, out)
            })?;
        }
        Ok(())
    }

    fn close_oldest(&mut self, consumer: &mut dyn Consumer) -> Result<()> {
        let mut by_age: Vec<_> = self.links.iter().map(|(id, link)| (link.last_event, *id)).collect();
        by_age.sort_unstable();
        by_age[..MOST_LINKS / 2].iter().try_for_each(|&(_, id)| self.close(id, consumer))
    }
}
