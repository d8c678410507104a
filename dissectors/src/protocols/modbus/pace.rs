//! Tells a reply from the master's next request by its time, where the bytes cannot.
//!
//! The reply to a write repeats it, and an unknown function looks the same both ways.

use std::time::Duration;

use super::request::Request;
use crate::Window;

/// A copy that comes later than this is a retry: the lower if the master polls quickly.
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(250);
const LONGEST_LATENCY: Duration = Duration::from_millis(900);
/// Adapters blur shorter pauses.
const SHORTEST_PAUSE: Duration = Duration::from_millis(60);
/// A stall of the adapter makes one reply look like a request, but not this many in a row.
const OUT_OF_STEP: u8 = 2;

#[derive(Default)]
pub struct Pace {
    /// The longest wait for what was surely a reply, be it the device's doing or the adapter's.
    slowest: Duration,
    /// How many replies in a row looked like requests by their time.
    suspects: u8,
}

impl Pace {
    pub fn learn(&mut self, latency: Duration) {
        self.slowest = (self.slowest - self.slowest / 256).max(latency.min(LONGEST_LATENCY));
    }

    /// Takes note of a frame that was taken for the reply, though its bytes leave that open.
    pub fn presume(&mut self, request: &Request, window: &Window) {
        let is_suspect = window.idle_before().is_some_and(|idle| self.is_suspect(request, idle));
        self.suspects = if is_suspect { self.suspects.saturating_add(1) } else { 0 };
    }

    /// Whether the pause between `request` and `message` is the master's, and not the device's.
    pub fn is_masters_turn(&self, request: &Request, message: &[u8], window: &Window) -> bool {
        let Some(idle) = window.idle_before() else { return false };
        let is_copy = request.is_repeated_by(message);
        let timeout = match request.idle_before.filter(|_| is_copy) {
            Some(before) => (before - before / 5).clamp(SHORTEST_TIMEOUT, LONGEST_LATENCY),
            None => LONGEST_LATENCY,
        };
        let is_overdue =
            idle > timeout.max(self.patience()) && !(is_copy && ends_stall(request, message, window));
        is_overdue || (self.suspects >= OUT_OF_STEP && self.is_suspect(request, idle))
    }

    fn patience(&self) -> Duration {
        self.slowest + self.slowest / 2
    }

    /// Where one exchange runs again and again, a wrong guess would last for ever. There the clearly
    /// longer of the two pauses is taken for the master's.
    fn is_suspect(&self, request: &Request, idle: Duration) -> bool {
        let least = |before: Duration| before.saturating_mul(3).max(SHORTEST_PAUSE).max(self.patience());
        request.is_rerun && request.idle_before.is_some_and(|before| idle > least(before))
    }
}

/// Whether more frames came in one burst with this one than a retry and its reply explain, as when
/// an adapter has held them back.
fn ends_stall(request: &Request, message: &[u8], window: &Window) -> bool {
    let is_binary = window.bytes.starts_with(message);
    let len = if is_binary { message.len() + 2 } else { 2 * message.len() + 5 };
    match window.burst(3 * len) / len {
        0 | 1 => false,
        2 => request.is_rerun || window.bytes[..len] != window.bytes[len..2 * len],
        _ => true,
    }
}
