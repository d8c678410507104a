//! Takes the levels of all channels, finds the UARTs among them, and passes their bytes on in the order of time.

use anyhow::{Result, bail, ensure};

use super::channel::{Timebase, announce, channel};
use super::receiver::Receiver;
use super::search::{Confidence, Reading, search};
use super::trace::{History, Picos, SECOND};
use super::uart::Character;
use super::wiring::{Place, Signal, connect};
use crate::source::Context;
use crate::stream::{Clock, Event, Notice, Sink};

pub const MOST_CHANNELS: usize = 64;
/// When a channel first stirs, all wait until it can be judged: for this many edges, or on a pipe this long.
const MOST_HELD_EDGES: usize = 1 << 19;
const LIVE_WAIT: Picos = SECOND;
/// Each channel keeps this many edges, to be judged again or compared with a new one.
const KEPT_EDGES: usize = 1 << 15;
/// Later times would overflow.
const LATEST: Picos = Picos::MAX / 2;

enum State {
    Unwanted,
    /// It is judged when it has this many edges.
    Open(usize),
    Receiving(Box<Receiver>, Place),
}

pub struct Analyser<'a, 's> {
    names: Vec<String>,
    histories: Vec<History>,
    states: Vec<State>,
    timebase: Timebase,
    context: &'a Context<'a>,
    sink: &'a mut Sink<'s>,
    now: Picos,
    last_edge: Picos,
}

impl<'a, 's> Analyser<'a, 's> {
    /// A channel without a name is not in use.
    pub fn new(
        names: Vec<String>,
        timebase: Timebase,
        context: &'a Context,
        sink: &'a mut Sink<'s>,
    ) -> Result<Self> {
        let picked = context.options.logic.pick(&names)?;
        let state = |(index, name): (usize, &String)| match !name.is_empty()
            && (picked.is_empty() || picked.contains(&index))
        {
            true => State::Open(0),
            false => State::Unwanted,
        };
        let (states, histories) = (
            names.iter().enumerate().map(state).collect(),
            names.iter().map(|_| History::default()).collect(),
        );
        Ok(Self { names, histories, states, timebase, context, sink, now: 0, last_edge: 0 })
    }

    pub fn warn(&mut self, text: String) -> Result<()> {
        (self.sink)(Event::Notice(Notice::warning(format!("{}: {text}", self.context.name))))
    }

    /// Takes a channel's level from `time` on. Time never runs backwards.
    #[inline]
    pub fn set(&mut self, channel: usize, time: Picos, is_high: bool) {
        if !matches!(self.states.get(channel), None | Some(State::Unwanted)) {
            let (history, time) =
                (&mut self.histories[channel], time.clamp(self.last_edge.max(self.now), LATEST));
            let count = history.count();
            history.set(time, is_high);
            if history.count() > count {
                self.last_edge = time;
            }
        }
    }

    /// Says that every level up to `time` has been set. It must come at least every 100,000 edges or so.
    pub fn reach(&mut self, time: Picos) -> Result<()> {
        self.now = time.clamp(self.now, LATEST);
        let stirring =
            self.states.iter().zip(&self.histories).filter(|(state, _)| matches!(state, State::Open(0)));
        if let Some(&since) = stirring.filter_map(|(_, history)| history.trace().edges.first()).min() {
            let held: usize = self
                .histories
                .iter()
                .map(|history| history.trace().edges.len().saturating_sub(2 * KEPT_EDGES))
                .sum();
            if held < MOST_HELD_EDGES
                && !(self.context.may_pause && self.now.saturating_sub(since) >= LIVE_WAIT)
            {
                return Ok(());
            }
        }
        self.admit(false)?;
        self.receive(false)?;
        self.histories.iter_mut().for_each(|history| history.shorten(KEPT_EDGES));
        Ok(())
    }

    pub fn finish(mut self, time: Picos) -> Result<()> {
        self.now = time.clamp(self.now, LATEST);
        self.admit(true)?;
        self.receive(true)?;
        let is_other = |&index: &usize| {
            matches!(self.states[index], State::Open(_)) && self.histories[index].count() > 0
        };
        let others: Vec<_> =
            (0..self.names.len()).filter(is_other).map(|index| self.names[index].as_str()).collect();
        let links: Vec<_> = self.receivers().map(|(_, receiver)| receiver.channel.link).collect();
        if links.is_empty() {
            ensure!(
                !others.is_empty(),
                "no channel ever changes; check the probes, their ground, and that the bus was in use"
            );
            bail!(
                "found no UART on channel {}; it needs 4 samples a bit or more. To decode one all the same, give --channels and --baud",
                others.join(", ")
            );
        }
        links.into_iter().try_for_each(|link| (self.sink)(Event::Close(link)))?;
        match others.is_empty() {
            true => Ok(()),
            false => (self.sink)(Event::Notice(Notice::info(format!(
                "found no UART on channel {}",
                others.join(", ")
            )))),
        }
    }

    fn receivers(&self) -> impl Iterator<Item = (usize, &Receiver)> {
        self.states.iter().enumerate().filter_map(|(index, state)| match state {
            State::Receiving(receiver, _) => Some((index, &**receiver)),
            _ => None,
        })
    }

    /// The readings of the channels that are due to be judged, and turn out to be UARTs.
    fn judge(&mut self, is_end: bool) -> Vec<(usize, Reading)> {
        let mut given = self.context.line;
        given.baud = given.baud.filter(|_| self.timebase.clock != Clock::Untimed);
        let is_due = |&index: &usize| matches!(self.states[index], State::Open(due) if self.histories[index].count() > if is_end { 0 } else { due });
        let due: Vec<_> = (0..self.states.len()).filter(is_due).collect();
        let mut known: Vec<_> = self.receivers().map(|(_, receiver)| receiver.reading).collect();
        let read = |index: usize, known: &[Reading]| {
            Some((index, search(self.histories[index].trace(), given, known)?))
        };
        let mut found: Vec<_> = due.iter().filter_map(|&index| read(index, &known)).collect();
        found.sort_by_key(|(_, reading)| std::cmp::Reverse((reading.confidence, reading.variety)));
        let is_picked = !self.context.options.logic.channels.is_empty();
        found.retain_mut(|(index, reading)| {
            if let Some((_, helped)) = (!known.is_empty()).then(|| read(*index, &known)).flatten() {
                *reading = helped;
            }
            let is_last_word = is_end || self.histories[*index].count() >= 1000;
            let is_taken = match reading.confidence {
                Confidence::Sure => true,
                Confidence::Possible => is_last_word && (is_picked || known.is_empty()),
                Confidence::Unlikely => is_picked && (is_last_word || given.baud.is_some()),
            };
            known.extend(is_taken.then_some(*reading));
            is_taken
        });
        for index in due {
            let count = self.histories[index].count();
            self.states[index] = State::Open(count + count.min(1 << 24) / 2);
        }
        found
    }

    fn admit(&mut self, is_end: bool) -> Result<()> {
        let found = self.judge(is_end);
        if found.is_empty() {
            return Ok(());
        }
        let old = self.states.iter().enumerate().filter_map(|(index, state)| match state {
            State::Receiving(receiver, place) => Some((index, receiver.reading, Some(place.clone()))),
            _ => None,
        });
        let all = old.chain(found.into_iter().map(|(index, reading)| (index, reading, None)));
        let mut signals: Vec<_> = all
            .map(|(index, reading, place)| Signal {
                index,
                trace: self.histories[index].trace(),
                reading,
                place,
            })
            .collect();
        connect(&mut signals);
        signals.sort_by_key(|signal| signal.index);
        for Signal { index, reading, place, .. } in signals {
            let State::Open(_) = self.states[index] else { continue };
            let Some(place) = place else {
                self.states[index] = State::Unwanted;
                continue;
            };
            let channel =
                channel(&self.names[index], &reading, &place, self.timebase.clock, self.context.line);
            (self.sink)(Event::Notice(announce(&channel, &reading, &place, &self.names, self.timebase)))?;
            let receiver = Receiver::new(reading, channel, self.timebase.origin, place.is_spare);
            self.states[index] = State::Receiving(Box::new(receiver), place);
        }
        Ok(())
    }

    fn receive(&mut self, is_end: bool) -> Result<()> {
        let uarts: Vec<_> =
            self.receivers().map(|(index, receiver)| (index, receiver.reading.uart)).collect();
        let mut reads = Vec::new();
        for (state, history) in self.states.iter_mut().zip(&self.histories) {
            let State::Receiving(receiver, place) = state else { continue };
            let (uart, trace) = (receiver.reading.uart, history.trace());
            let originals: Vec<_> =
                uarts.iter().filter(|(index, _)| place.originals.contains(index)).collect();
            let is_copy = |character: &Character| {
                originals.iter().any(|(index, uart)| {
                    uart.character_at(self.histories[*index].trace(), character.start()).is_some()
                })
            };
            // A list of edges may end with the last of them, before the stop bit of its character.
            let is_open_ended =
                self.now <= self.last_edge && trace.is_high_before(trace.edges.len()) != uart.is_inverted;
            let horizon = match is_end {
                true => {
                    if is_open_ended {
                        LATEST
                    } else {
                        self.now
                    }
                }
                // An original may lag a little behind its copy.
                false => self.now.saturating_sub(uart.bit as Picos),
            };
            receiver.receive(history, horizon, is_copy, &mut reads);
            if is_end {
                receiver.end_burst(&mut reads);
            }
        }
        reads.sort_by_key(|(end, _)| *end);
        reads.into_iter().try_for_each(|(_, read)| (self.sink)(Event::Read(read)))
    }
}
