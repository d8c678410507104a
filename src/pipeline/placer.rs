//! Gives each cut of a link its protocol and its place in the conversation, and publishes it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use bustap_dissectors::{Candidate, Frame, Place, Role, Stamp, Status, Window};

use super::directions::Directions;
use super::held::Held;
use super::publisher::{Found, Outlet};
use crate::framing::{Backlog, Cut, Detector, Family, Lone};
use crate::stream::{Channel, Notice, Time, Wire};

/// How long, and for how many records, the frames of a family wait for one that shows their protocol.
const LONGEST_HOLD: Duration = Duration::from_secs(2);
const MOST_HELD: usize = 256;

pub struct Placer {
    pub detector: Detector,
    pub directions: Directions,
    family: Family,
    held: Vec<Held>,
}

impl Placer {
    pub fn new(detector: Detector) -> Self {
        Self { detector, directions: Directions::default(), family: Family::default(), held: Vec::new() }
    }

    pub fn is_holding(&self) -> bool {
        !self.held.is_empty()
    }

    /// When the held records have waited long enough.
    pub fn deadline(&self) -> Option<Time> {
        Some(self.held.first()?.times?.1.saturating_add(LONGEST_HOLD))
    }

    /// Takes the cut from the head of the backlog.
    #[inline]
    pub fn publish(
        &mut self,
        channel: &Arc<Channel>,
        backlog: &mut Backlog,
        cut: Cut,
        out: &mut Outlet,
    ) -> Result<()> {
        let len = cut.len().min(backlog.end() - backlog.head());
        let mut frame = if let Cut::Frame(index, candidate) = cut { Some((index, candidate)) } else { None };
        let is_good = frame.is_some_and(|(_, candidate)| candidate.status == Status::Ok);
        if is_good && self.detector.is_locked() {
            backlog.learn_jitter(len);
        }
        let times = backlog.times(len);
        let window = backlog.window(backlog.head()..backlog.head() + len);
        let is_of_family = frame.is_some_and(|(index, _)| Family::concerns(&self.detector, index));
        if is_of_family || self.is_holding() {
            let named = frame
                .map(|(index, candidate)| (self.detector.entry_mut(index).protocol.info().id, candidate));
            if is_of_family && is_good {
                self.family.see(&mut self.detector, &window);
            }
            if !self.family.is_decided() && (is_of_family || !is_good) {
                self.held.push(Held::take(channel, backlog, len, named));
                let is_overdue =
                    self.deadline().zip(times).is_some_and(|(deadline, (_, end))| end >= deadline);
                return if is_overdue || self.held.len() >= MOST_HELD { self.release(out) } else { Ok(()) };
            }
            self.release(out)?;
            frame = self.assign(named, &window);
        }
        let found = self.place(channel, frame, &window, times, out)?;
        out.publish(channel, backlog, len, found)
    }

    /// Whether a frame of the protocol in use would be published as it is cut.
    #[inline]
    pub fn is_settled(&self) -> bool {
        let detector = &self.detector;
        detector.is_locked()
            && detector.has_seen_frames()
            && !Family::concerns(detector, 0)
            && !self.is_holding()
    }

    #[inline]
    pub fn publish_lone(
        &mut self,
        channel: &Arc<Channel>,
        lone: &Lone,
        window: &Window,
        candidate: Candidate,
        out: &mut Outlet,
    ) -> Result<()> {
        let found = self.place(channel, Some((0, candidate)), window, Some((lone.time, lone.time)), out)?;
        out.publish_lone(channel, lone, found)
    }

    /// Publishes the held records, by the best that is known now.
    pub fn release(&mut self, out: &mut Outlet) -> Result<()> {
        if !self.is_holding() {
            return Ok(());
        }
        let held = std::mem::take(&mut self.held);
        if !self.family.is_decided() {
            let with = |status| -> Vec<&[u8]> {
                let has_it =
                    |held: &&Held| held.frame.is_some_and(|(_, candidate)| candidate.status == status);
                held.iter().filter(has_it).map(|held| &held.bytes[..]).collect()
            };
            let good = with(Status::Ok);
            self.family
                .settle(&mut self.detector, &if good.is_empty() { with(Status::BadCheck) } else { good });
        }
        held.into_iter().try_for_each(|held| {
            let window = Window::new(&held.bytes);
            let frame = self.assign(held.frame, &window);
            let found = self.place(&held.channel, frame, &window, held.times, out)?;
            out.publish_held(held, found)
        })
    }

    fn assign(&mut self, frame: Option<(&str, Candidate)>, window: &Window) -> Option<(usize, Candidate)> {
        let (id, candidate) = frame?;
        let assigned = self.family.assign(&mut self.detector, id, window, candidate);
        assigned.or_else(|| Some((self.detector.index_of(id)?, candidate)))
    }

    #[inline]
    fn place(
        &mut self,
        channel: &Channel,
        frame: Option<(usize, Candidate)>,
        window: &Window,
        times: Option<(Time, Time)>,
        out: &mut Outlet,
    ) -> Result<Found<'_>> {
        let mut found = Found {
            protocol: None,
            status: Status::Noise,
            role: Role::Other,
            place: Place::default(),
            earlier: &[],
            times,
        };
        if let Some((index, Candidate { status, role, .. })) = frame {
            let frame = Frame::new(window.bytes, status, role);
            let entry = self.detector.entry_mut(index);
            let is_echo = channel.line().is_some() && self.directions.take_echo(channel.wire, &frame);
            let place = if is_echo {
                out.echo()
            } else {
                let stamp = Stamp { number: out.next_number(), end: times.map(|(_, end)| end) };
                entry.conversation.track(&frame, window, stamp)
            };
            if channel.wire != Wire::Shared && frame.is_ok() && !is_echo {
                self.directions.learn(channel, &frame.placed(&place));
            }
            found = Found { protocol: Some(entry.protocol), status, role, place, ..found };
            let discovery = entry.conversation.discovery();
            self.detector.notices.extend(discovery.map(Notice::info));
        }
        if !self.detector.notices.is_empty() {
            self.detector.notices.drain(..).try_for_each(|notice| out.notice(notice))?;
        }
        found.earlier = frame.map_or(&[], |(index, _)| self.detector.entry_mut(index).conversation.earlier());
        Ok(found)
    }
}
