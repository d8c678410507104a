//! Reads characters from a trace as a UART does: in the middle of each bit, timed from the start bit.

use super::trace::{Picos, Trace};
use crate::stream::{Format, LineError, Parity};

#[derive(Clone, Copy, Debug)]
pub struct Uart {
    /// The length of a bit, in picoseconds.
    pub bit: f64,
    /// The bits between start and stop: data and parity.
    pub width: u8,
    pub is_inverted: bool,
}

#[derive(Clone, Copy)]
pub struct Character<'a> {
    /// The data and parity bits.
    pub word: u16,
    pub has_stop: bool,
    /// From the start bit's edge to the last before the middle of the stop bit.
    pub edges: &'a [Picos],
}

impl Uart {
    /// The next character from the edge `*next` on, unless it is not whole by `horizon`.
    #[inline]
    pub fn read<'a>(&self, trace: Trace<'a>, next: &mut usize, horizon: Picos) -> Option<Character<'a>> {
        let (edges, bit) = (trace.edges, self.bit as Picos);
        loop {
            *next += usize::from(*next < edges.len() && trace.is_high_before(*next) == self.is_inverted);
            let (first, start) = (*next, *edges.get(*next)?);
            if horizon.saturating_sub(start) < bit * Picos::from(self.width + 1) + bit / 2 {
                return None;
            }
            let mut is_idle = |slot: u8| {
                let middle = start + bit * Picos::from(slot) + bit / 2;
                while edges.get(*next).is_some_and(|&edge| edge <= middle) {
                    *next += 1;
                }
                (*next - first).is_multiple_of(2)
            };
            // A start bit that is over by its middle was a spike.
            if !is_idle(0) {
                let word = (0..self.width).fold(0, |word, at| word | u16::from(is_idle(at + 1)) << at);
                let has_stop = is_idle(self.width + 1);
                return Some(Character { word, has_stop, edges: &edges[first..*next] });
            }
        }
    }

    pub fn characters(self, trace: Trace<'_>) -> impl Iterator<Item = Character<'_>> {
        let mut next = 0;
        std::iter::from_fn(move || self.read(trace, &mut next, Picos::MAX))
    }

    /// The character that would begin within half a bit of `time`, if there is an edge for that.
    pub fn character_at<'a>(&self, trace: Trace<'a>, time: Picos) -> Option<Character<'a>> {
        let half = self.bit as Picos / 2;
        let mut next = trace.edges.partition_point(|&edge| edge + half < time);
        self.read(trace, &mut next, Picos::MAX).filter(|character| character.start() <= time + half)
    }
}

impl Character<'_> {
    pub fn start(&self) -> Picos {
        self.edges[0]
    }

    /// The time to the last edge in the start bit's direction, and the number of bits in it.
    /// Edges in the other direction would mislead, as drivers and optocouplers delay them differently.
    #[inline]
    pub fn span(&self, bit: f64) -> (Picos, u64) {
        let span = self.edges[(self.edges.len() - 1) & !1] - self.start();
        let bits = (span as f64 / bit + 0.5) as u64;
        if self.has_stop && bits > 0 { (span, bits) } else { (0, 0) }
    }

    /// Whether it is a single pulse, as any spike or driver that lets go of the line makes.
    pub fn is_pulse(&self) -> bool {
        self.edges.len() <= 2
    }

    #[inline]
    pub fn byte(&self, format: Format) -> (u8, Option<LineError>) {
        let byte = (self.word & ((1 << format.data_bits) - 1)) as u8;
        let error = match (self.has_stop, self.word) {
            (false, 0) => Some(LineError::Break),
            (false, _) => Some(LineError::Framing),
            (true, word) => (!has_parity(word, format)).then_some(LineError::Parity),
        };
        (byte, error)
    }
}

#[inline]
pub fn has_parity(word: u16, format: Format) -> bool {
    match format.parity {
        Parity::None => true,
        Parity::Even => word.count_ones().is_multiple_of(2),
        Parity::Odd => !word.count_ones().is_multiple_of(2),
        Parity::Mark => word >> format.data_bits == 1,
        Parity::Space => word >> format.data_bits == 0,
    }
}

pub fn width_of(format: Format) -> u8 {
    format.data_bits + u8::from(format.parity != Parity::None)
}
