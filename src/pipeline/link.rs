//! One bus or connection: up to two channels that share a conversation.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use bustap_dissectors::Protocol;
use bustap_dissectors::{Bits, Candidate, Offers, Role, Status, Window};

use super::placer::Placer;
use super::publisher::Outlet;
use crate::framing::{Backlog, Choice, Cut, Cutter, Detector, Urgency};
use crate::stream::{Channel, Delivery, Mark, Read, Time, Vantage, Wire};

/// After this long without a read, whatever is complete is shown. USB adapters and device
/// servers batch for less, and it leaves room to keep the promise of 100 ms.
pub const PAUSE: Duration = Duration::from_millis(60);
/// TCP may take this long to resend a segment.
const NETWORK_PATIENCE: Duration = Duration::from_secs(60);
/// An overheard connection is ignored once this much of it has matched nothing.
const MOST_OVERHEARD: usize = 8192;

struct Side {
    channel: Arc<Channel>,
    backlog: Backlog,
    cutter: Cutter,
    urgency: Urgency,
}

impl Side {
    /// Notes an end that the reads do not show, which a saved capture must remember.
    fn mark_end(&mut self) {
        if !self.backlog.is_empty() {
            self.backlog.mark(self.backlog.end() - 1, Mark::End);
        }
    }
}

pub struct Link {
    sides: Vec<Side>,
    placer: Placer,
    gap: Option<Duration>,
    overheard_bytes: usize,
    /// The time under which the pipeline has it waiting.
    pub due: Option<Time>,
    pub last_event: u64,
}

impl Link {
    pub fn new(choice: &Choice, channel: &Channel) -> Self {
        Self {
            sides: Vec::new(),
            placer: Placer::new(Detector::new(choice, channel)),
            gap: choice.gap,
            overheard_bytes: 0,
            due: None,
            last_event: 0,
        }
    }

    pub fn is_stranger(&self) -> bool {
        self.placer.detector.is_stranger()
    }

    pub fn introduce(&mut self, protocol: &'static dyn Protocol) {
        self.placer.detector.introduce(protocol);
        // The bytes at hand were searched without it.
        self.sides.iter_mut().for_each(|side| side.cutter = Cutter::default());
    }

    pub fn holds_bytes(&self) -> bool {
        self.sides.iter().any(|side| !side.backlog.is_empty()) || self.placer.is_holding()
    }

    fn side_of(&mut self, channel: &Arc<Channel>) -> usize {
        self.sides.iter().position(|side| side.channel.wire == channel.wire).unwrap_or_else(|| {
            let (backlog, cutter) = (Backlog::new(channel, self.gap), Cutter::default());
            // There may be thousands of links.
            self.sides.reserve_exact(1);
            self.sides.push(Side { channel: Arc::clone(channel), backlog, cutter, urgency: Urgency::Open });
            self.sides.len() - 1
        })
    }

    #[inline]
    pub fn read(&mut self, read: &Read, out: &mut Outlet) -> Result<()> {
        if self.overheard_bytes >= MOST_OVERHEARD {
            out.skip(read.bytes.len());
            return Ok(());
        }
        let index = self.side_of(&read.channel);
        if let Some(published) = self.read_lone(index, read, out) {
            return published;
        }
        self.read_into_backlog(index, read, out)
    }

    /// A short cut for a segment that is exactly one frame of the protocol in use.
    #[inline]
    fn read_lone(&mut self, index: usize, read: &Read, out: &mut Outlet) -> Option<Result<()>> {
        if !self.placer.is_settled() || self.holds_bytes() {
            return None;
        }
        let Side { channel, backlog, cutter, urgency } = &mut self.sides[index];
        let lone = backlog.lone(read)?;
        let window = lone.window(self.placer.directions.sender(channel));
        let candidate = cutter.whole(&window, &mut self.placer.detector)?;
        backlog.pass(&lone);
        *urgency = Urgency::Open;
        Some(self.placer.publish_lone(channel, &lone, &window, candidate, out))
    }

    fn read_into_backlog(&mut self, index: usize, read: &Read, out: &mut Outlet) -> Result<()> {
        if read.channel.delivery == Delivery::Messages {
            // The other party has finished its turn; on a connection it may go on all the same.
            let urgency = if read.channel.line().is_some() { Urgency::Ended } else { Urgency::Quiet };
            for other in (0..self.sides.len()).filter(|&other| other != index) {
                self.hurry_side(other, urgency, out)?;
            }
        }
        if !Arc::ptr_eq(&self.sides[index].channel, &read.channel) {
            self.retune(index, &read.channel, out)?;
        }
        if read.channel.vantage == Vantage::Usb {
            // Estimated from the nominal speed alone, the reply of a virtual port may begin before its request.
            self.sides[index].backlog.not_before =
                self.sides.iter().filter_map(|side| side.backlog.last_time()).max();
        }
        let side = &mut self.sides[index];
        side.backlog.push(read);
        side.urgency = Urgency::Open;
        self.drain(out)
    }

    /// Follows a program that changes the settings of its port. No frame spans that.
    fn retune(&mut self, index: usize, channel: &Arc<Channel>, out: &mut Outlet) -> Result<()> {
        if self.sides[index].channel.line() != channel.line() {
            self.close(out)?;
            let side = &mut self.sides[index];
            side.channel = Arc::clone(channel);
            side.backlog.tune(channel, self.gap);
        }
        Ok(())
    }

    pub fn end(&mut self, channel: &Arc<Channel>, out: &mut Outlet) -> Result<()> {
        let index = self.side_of(channel);
        self.end_side(index, out)
    }

    pub fn lose(&mut self, channel: &Arc<Channel>, bytes: u64, out: &mut Outlet) -> Result<()> {
        let index = self.side_of(channel);
        self.end_side(index, out)?;
        self.placer.release(out)?;
        self.placer.detector.interrupt();
        if self.overheard_bytes < MOST_OVERHEARD {
            self.sides[index].backlog.lose(bytes);
        }
        Ok(())
    }

    pub fn close(&mut self, out: &mut Outlet) -> Result<()> {
        // All at once, so that what the sides still hold comes in the order of time.
        self.sides.iter_mut().for_each(Side::mark_end);
        self.hurry(Urgency::Ended, out)
    }

    fn end_side(&mut self, index: usize, out: &mut Outlet) -> Result<()> {
        self.sides[index].mark_end();
        self.hurry_side(index, Urgency::Ended, out)
    }

    fn hurry_side(&mut self, index: usize, urgency: Urgency, out: &mut Outlet) -> Result<()> {
        let side = &mut self.sides[index];
        if side.backlog.is_empty() || side.urgency >= urgency {
            return Ok(());
        }
        side.urgency = urgency;
        side.backlog.is_quiet = true;
        self.drain(out)
    }

    pub fn hurry(&mut self, urgency: Urgency, out: &mut Outlet) -> Result<()> {
        for side in &mut self.sides {
            side.urgency = side.urgency.max(urgency);
            side.backlog.is_quiet = true;
        }
        self.drain(out)?;
        if urgency >= Urgency::Stale { self.placer.release(out) } else { Ok(()) }
    }

    /// The next side that time will hurry, when, and how much.
    fn next_due(&self) -> Option<(Time, usize, Urgency)> {
        let due = |(index, side): (usize, &Side)| {
            let pause = PAUSE.max(side.backlog.pause());
            let (wait, urgency) = match (side.urgency, side.channel.line()) {
                (Urgency::Open, _) => (pause, Urgency::Quiet),
                (_, Some(_)) => (pause + self.placer.detector.patience(), Urgency::Ended),
                (_, None) if self.placer.detector.is_locked() => (NETWORK_PATIENCE, Urgency::Ended),
                (_, None) => (self.placer.detector.patience(), Urgency::Ended),
            };
            Some((side.backlog.last_time()?.saturating_add(wait), index, urgency))
        };
        self.sides.iter().enumerate().filter(|(_, side)| !side.backlog.is_empty()).filter_map(due).min()
    }

    pub fn deadline(&self) -> Option<Time> {
        self.next_due().map(|(time, ..)| time).or(self.placer.deadline())
    }

    pub fn advance(&mut self, now: Time, out: &mut Outlet) -> Result<()> {
        while let Some((_, index, urgency)) = self.next_due().filter(|(time, ..)| *time <= now) {
            self.hurry_side(index, urgency, out)?;
        }
        // The frame that is still coming may be the one that tells the protocol.
        if self.deadline().is_some_and(|deadline| deadline <= now) {
            self.placer.release(out)
        } else {
            Ok(())
        }
    }

    /// Publishes every record that can be told, in the order of their first bytes.
    fn drain(&mut self, out: &mut Outlet) -> Result<()> {
        'records: loop {
            let mut order = [0, 1, 2];
            let order = &mut order[..self.sides.len()];
            if self.sides.iter().filter(|side| !side.backlog.is_empty()).count() > 1 {
                order.sort_by_key(|&index| {
                    self.sides[index].backlog.start_time(self.sides[index].backlog.head())
                });
            }
            for &index in &*order {
                if self.sides[index].backlog.is_empty() {
                    continue;
                }
                if let Some(cut) = self.cut(index) {
                    self.publish(index, cut, out)?;
                    continue 'records;
                }
                // A reply must not overtake its request, whose end may still be in the other adapter.
                if self.sides[index].urgency == Urgency::Open
                    && self.sides.iter().all(|side| side.urgency < Urgency::Ended || side.backlog.is_empty())
                {
                    break;
                }
            }
            return Ok(());
        }
    }

    #[inline]
    fn cut(&mut self, index: usize) -> Option<Cut> {
        let Side { channel, backlog, cutter, urgency } = &mut self.sides[index];
        if channel.wire != Wire::Shared {
            backlog.sender = self.placer.directions.sender(channel);
            let held = backlog.slice(backlog.head()..backlog.end());
            let is_cut_echo = |request: &[u8]| {
                (4..request.len()).contains(&held.len())
                    && request.starts_with(held)
                    && !may_be_reply(&self.placer.detector, request, held)
            };
            if *urgency == Urgency::Ended
                && self.placer.directions.echo(channel.wire).is_some_and(is_cut_echo)
            {
                return Some(Cut::Frame(
                    0,
                    Candidate::new(held.len(), Role::Request, 0).with_status(Status::Truncated),
                ));
            }
        }
        cutter.next(backlog, &mut self.placer.detector, *urgency)
    }

    #[inline]
    fn publish(&mut self, index: usize, cut: Cut, out: &mut Outlet) -> Result<()> {
        let Side { channel, backlog, .. } = &mut self.sides[index];
        if !self.placer.detector.is_stranger() {
            return self.placer.publish(channel, backlog, cut, out);
        }
        let len = cut.len().min(backlog.end() - backlog.head());
        self.overheard_bytes += len;
        out.discard(backlog, len);
        Ok(())
    }
}

/// Whether `start`, with which the request begins, is also how its reply would, as with a write.
fn may_be_reply(detector: &Detector, request: &[u8], start: &[u8]) -> bool {
    /// More than a frame has unless it is the reply that is due.
    const AWAITED: Bits = 28;
    let Some(current) = detector.probed().first() else { return false };
    let [mut request, mut start] = [request, start].map(Window::new);
    (request.sender, start.sender) = (Some(Role::Response), Some(Role::Response));
    let mut offers = Offers::default();
    current.conversation.probe(&request, &mut offers);
    let cut = current
        .conversation
        .salvage(&start)
        .filter(|cut| cut.status == Status::Truncated && cut.evidence >= AWAITED);
    offers.complete().iter().chain(&cut).any(|frame| frame.role == Role::Response)
}
