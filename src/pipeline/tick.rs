//! How often a serial adapter hands over its bytes. It shows where a frame comes in several reads.

use crate::record::Piece;
use crate::stream::{Channel, Delivery};

/// The median of so many intervals is not moved by a stall of the host.
const RECENT: usize = 7;

#[derive(Default)]
pub struct Tick {
    recent: [u16; RECENT],
    count: usize,
    median: u16,
}

impl Tick {
    pub fn millis(&self) -> u16 {
        self.median
    }

    /// `pieces` are those of one good frame.
    pub fn measure(&mut self, channel: &Channel, pieces: &[Piece]) {
        let line = channel.line().filter(|_| channel.delivery == Delivery::Chunks);
        let (Some(character), [.., before, last]) = (line.and_then(|line| line.character_time()), pieces)
        else {
            return;
        };
        let Some((then, now)) = before.time.zip(last.time) else { return };
        let interval = now.saturating_sub(then);
        // A port that hands over each byte as it comes holds nothing back, however slow the line.
        let is_prompt = last.len + last.rest == 1 && interval < 2 * character;
        let millis = if is_prompt { 0 } else { (interval.as_micros() + 500) / 1000 };
        self.recent[self.count % RECENT] = millis.try_into().unwrap_or(u16::MAX);
        self.count += 1;
        let mut sorted = self.recent;
        let known = &mut sorted[..self.count.min(RECENT)];
        known.sort_unstable();
        self.median = known[(known.len() - 1) / 2];
    }
}
