//! How well one UART explains a trace, and the character format that its words show.

use std::collections::BTreeSet;

use super::trace::Trace;
use super::uart::{Character, Uart, has_parity};
use crate::stream::{Format, Parity};

/// In bits: a shorter pulse is ringing, and an edge further from its place makes a character doubtful.
const RINGING: f64 = 0.2;
const MOST_MISPLACED: f64 = 0.36;

pub struct Fit {
    pub uart: Uart,
    /// Without the breaks, which belong to some protocols and to any line without bias.
    pub characters: usize,
    breaks: usize,
    /// The words of the characters that have their stop bit, and every edge in its place.
    pub clean: Vec<u16>,
    /// The different ones among them that no clock or lone pulse would give.
    pub telling: BTreeSet<u16>,
    /// The measured length of a bit.
    pub bit: f64,
    /// From each clean character's start to the next, in bits.
    spacings: Vec<f64>,
}

impl Fit {
    pub fn new(uart: Uart, trace: Trace) -> Self {
        let (clean, telling, spacings) = Default::default();
        let mut fit = Self { uart, characters: 0, breaks: 0, clean, telling, bit: uart.bit, spacings };
        let (mut last_clean, mut span, mut bits) = (None, 0, 0);
        for character in uart.characters(trace) {
            *if character.has_stop || !character.is_pulse() {
                &mut fit.characters
            } else {
                &mut fit.breaks
            } += 1;
            let pulses = || pulses(&character, uart.bit).filter(|&(bits, _)| bits >= RINGING);
            if !character.has_stop || pulses().any(|(_, offset)| offset > MOST_MISPLACED) {
                last_clean = None;
                continue;
            }
            fit.clean.push(character.word);
            if pulses().count() > 1 && pulses().any(|(bits, _)| bits > 1.5) {
                fit.telling.insert(character.word);
            }
            let (time, count) = character.span(uart.bit);
            (span, bits) = (span + time, bits + count);
            let last = last_clean.replace(character.start());
            fit.spacings.extend(last.map(|last| (character.start() - last) as f64 / uart.bit));
        }
        fit.bit = if bits > 0 { span as f64 / bits as f64 } else { uart.bit };
        fit
    }

    /// How many characters have a fault. A ninth bit must be a parity bit.
    pub fn faults(&self) -> usize {
        let parity = if self.uart.width == 9 { self.parity_errors(self.likeliest_parity(8)) } else { 0 };
        self.characters + self.breaks - self.clean.len() + parity
    }

    pub fn clean_share(&self) -> f64 {
        self.clean.len() as f64 / self.characters.max(1) as f64
    }

    pub fn parity_errors(&self, format: Format) -> usize {
        self.clean.iter().filter(|&&word| !has_parity(word, format)).count()
    }

    fn likeliest_parity(&self, data_bits: u8) -> Format {
        // A parity bit that is always set is a second stop bit.
        let parities = [Parity::Even, Parity::Odd, Parity::Space];
        let formats = parities.map(|parity| Format { data_bits, parity, stop_bits: self.stop_bits() });
        formats.into_iter().min_by_key(|&format| self.parity_errors(format)).unwrap_or_default()
    }

    /// A second stop bit is only idle time, so it shows in characters never following more closely.
    pub fn stop_bits(&self) -> u8 {
        let below = |stop: f64| {
            self.spacings.iter().filter(|&&spacing| spacing < f64::from(self.uart.width + 1) + stop).count()
        };
        if below(2.4) > 20 * below(1.7) { 2 } else { 1 }
    }

    pub fn format(&self) -> Format {
        let width = self.uart.width;
        let with_parity = self.likeliest_parity(width - 1);
        // Text of seven bits is common. Other data must show its parity in many different values.
        let is_text =
            self.telling.iter().all(|word| matches!(word & 0x7F, 2..=6 | 9 | 10 | 13 | 0x20..=0x7E));
        let shows_parity = width == 8
            && matches!(with_parity.parity, Parity::Even | Parity::Odd)
            && self.telling.len() >= if is_text { 5 } else { 12 }
            && self.telling.iter().any(|word| word & 0x80 != 0)
            && self.telling.iter().filter(|&&word| !has_parity(word, with_parity)).count() * 4
                <= self.telling.len()
            && self.parity_errors(with_parity) * 20 <= self.clean.len();
        match width == 9 || shows_parity {
            true => with_parity,
            false => Format { data_bits: width, parity: Parity::None, stop_bits: self.stop_bits() },
        }
    }
}

/// Each pulse of a character: its length in bits, and how far that is from a whole number. Ringing ends no pulse.
fn pulses(character: &Character, bit: f64) -> impl Iterator<Item = (f64, f64)> {
    character.edges[1..].iter().scan(character.start(), move |anchor, &edge| {
        let bits = (edge - *anchor) as f64 / bit;
        *anchor = if bits < RINGING { *anchor } else { edge };
        Some((bits, (bits - bits.round().max(1.0)).abs()))
    })
}

/// About how many bits it takes to describe the trace as the characters of this UART, and what is left over.
/// The true speed and polarity give the shortest description.
pub fn description_length(uart: Uart, trace: Trace) -> f64 {
    const ADJOINING_CHARACTER: f64 = 6.0;
    const LONE_CHARACTER: f64 = 10.0;
    const NO_STOP_BIT: f64 = 10.0;
    /// Most recordings begin and end on an idle line.
    const BUSY_END: f64 = 8.0;
    const STRAY_EDGE: f64 = 8.0;
    /// Times the square of the distance from a bit's boundary, in bits.
    const MISPLACED_EDGE: f64 = 40.0;
    let (mut length, mut last, mut explained) = (0.0, None, 0);
    for character in uart.characters(trace) {
        let spacing =
            last.replace(character.start()).map(|last| (character.start() - last) as f64 / uart.bit);
        let is_adjoining = spacing.is_some_and(|spacing| spacing < f64::from(uart.width) + 4.0);
        length += if is_adjoining { ADJOINING_CHARACTER } else { LONE_CHARACTER };
        length += if character.has_stop { 0.0 } else { NO_STOP_BIT };
        for (bits, offset) in pulses(&character, uart.bit) {
            length += if bits < RINGING { STRAY_EDGE } else { MISPLACED_EDGE * offset * offset };
        }
        explained += character.edges.len().next_multiple_of(2);
    }
    let is_busy = |edge: &usize| trace.is_high_before(*edge) == uart.is_inverted;
    length += BUSY_END * [0, trace.edges.len()].into_iter().filter(is_busy).count() as f64;
    length + STRAY_EDGE * trace.edges.len().saturating_sub(explained) as f64
}
