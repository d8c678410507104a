//! Pairs the replies of a polled protocol with its requests.

use std::collections::VecDeque;
use std::time::Duration;

use crate::{Place, Stamp, Turn};

/// A request that has had no reply.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pending<R> {
    /// What the protocol keeps of it.
    pub request: R,
    /// Who was addressed.
    pub station: Option<u16>,
    /// Its identity.
    pub stamp: Stamp,
    /// The master has moved on since.
    pub(crate) is_given_up: bool,
    /// Frames may have been lost since.
    pub(crate) is_interrupted: bool,
}

impl<R> Pending<R> {
    /// From its end to that of a later frame.
    pub(crate) fn age(&self, now: Stamp) -> Option<Duration> {
        Some(now.end?.saturating_sub(self.stamp.end?))
    }

    /// The place of its reply, which came from `station`.
    pub(crate) fn reply(&self, station: Option<u16>) -> Place {
        let turn = if self.is_given_up { Turn::LateAnswer } else { Turn::Answer };
        Place::new(turn, self.station.or(station)).answering(self.stamp)
    }
}

/// Tells polls from retries, and answers from late and unasked ones.
///
/// A protocol says only who is addressed and whether a reply fits. `R` is what it must keep of a request
/// for that; two that are equal make a retry.
#[derive(Clone, Debug)]
pub struct Pairing<R> {
    pending: VecDeque<Pending<R>>,
    most: usize,
    is_pipelined: bool,
}

impl<R> Default for Pairing<R> {
    /// For a master that waits for one reply at a time. Two older requests are kept for late replies.
    fn default() -> Self {
        Self::keeping(3)
    }
}

impl<R> Pairing<R> {
    /// Keeps at most so many requests. With 1, no reply counts as late.
    pub fn keeping(most: usize) -> Self {
        Self { pending: VecDeque::new(), most, is_pipelined: false }
    }

    /// For a master that goes on waiting for earlier replies while it sends more requests.
    pub(crate) fn pipelined(most: usize) -> Self {
        Self { is_pipelined: true, ..Self::keeping(most) }
    }

    /// Places a request, with which the master gives up on all earlier ones.
    pub fn ask(&mut self, request: R, station: Option<u16>, stamp: Stamp) -> Place
    where
        R: PartialEq,
    {
        let is_retry = self.awaited().is_some_and(|last| last.station == station && last.request == request);
        if let Some(last) = self.pending.back_mut() {
            last.is_given_up |= is_retry;
        }
        self.move_on();
        self.add(request, station, stamp);
        Place::new(if is_retry { Turn::Retry } else { Turn::Poll }, station)
    }

    /// Takes note that the master has stopped waiting, as when it sends a broadcast.
    pub fn move_on(&mut self) {
        if !self.is_pipelined {
            self.give_up(|_| true);
        }
    }

    /// Places a reply from `station`, and gives back the request that it `fits`.
    pub fn answer(&mut self, station: Option<u16>, fits: impl Fn(&Pending<R>) -> bool) -> (Place, Option<R>) {
        match self.take(fits) {
            Some(pending) => (pending.reply(station), Some(pending.request)),
            None => (Place::new(Turn::Unasked, station), None),
        }
    }

    /// Places a damaged reply. Whatever the damage hit, it is most likely the one that was due.
    pub fn answer_damaged(&mut self) -> (Place, Option<R>) {
        self.answer(None, |pending| !pending.is_given_up)
    }

    /// Places a frame that neither asks nor answers, and does not end the wait for a reply.
    pub(crate) fn beside(&self, station: Option<u16>) -> Place {
        Place::new(if self.awaited().is_some() { Turn::Sequel } else { Turn::Aside }, station)
    }

    /// The latest request, if the master still waits for its reply.
    pub fn awaited(&self) -> Option<&Pending<R>> {
        self.pending.back().filter(|pending| !pending.is_given_up)
    }

    /// Takes note that frames may have been lost. A reply may then belong to a request that was not
    /// seen, so none counts as late.
    pub fn interrupt(&mut self) {
        self.pending.retain_mut(|pending| {
            pending.is_interrupted = true;
            !pending.is_given_up
        });
    }

    /// Adds a request, for a protocol that has its own signs of a retry and of giving up.
    #[inline]
    pub(crate) fn add(&mut self, request: R, station: Option<u16>, stamp: Stamp) {
        if self.pending.len() >= self.most {
            self.pending.pop_front();
        }
        self.pending.push_back(Pending {
            request,
            station,
            stamp,
            is_given_up: false,
            is_interrupted: false,
        });
    }

    /// Marks some of the requests that wait, the latest first, as ones whose reply would be late.
    #[inline]
    pub(crate) fn give_up(&mut self, mut which: impl FnMut(&Pending<R>) -> bool) {
        for pending in self.pending.iter_mut().rev() {
            pending.is_given_up = pending.is_given_up || which(pending);
        }
    }

    pub(crate) fn clear(&mut self) {
        self.pending.clear();
    }

    /// The oldest request that waits and `fits`, or else the latest that was given up.
    #[inline]
    pub(crate) fn find(&self, fits: impl Fn(&Pending<R>) -> bool) -> Option<&Pending<R>> {
        self.pending.get(self.position(fits)?)
    }

    /// Removes what `find` finds.
    #[inline]
    pub(crate) fn take(&mut self, fits: impl Fn(&Pending<R>) -> bool) -> Option<Pending<R>> {
        self.pending.remove(self.position(fits)?)
    }

    #[inline]
    fn position(&self, fits: impl Fn(&Pending<R>) -> bool) -> Option<usize> {
        let waiting = self.pending.iter().position(|pending| !pending.is_given_up && fits(pending));
        waiting.or_else(|| self.pending.iter().rposition(|pending| pending.is_given_up && fits(pending)))
    }
}
