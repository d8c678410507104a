//! How well one UART explains a trace, and the character format that its words show.

use std::collections::BTreeSet;

use super::trace::Trace;
use super::uart::{Character, Uart, has_parity};
use crate::stream::{Format, Parity};

/// What each thing that happens on the line costs to explain, in about the bits that it takes to describe.
mod cost {
    pub const ADJOINING_CHARACTER: f64 = 6.0;
    pub const LONE_CHARACTER: f64 = 10.0;
    pub const NO_STOP_BIT: f64 = 10.0;
    pub const WRONG_PARITY: f64 = 6.0;
    pub const STRAY_EDGE: f64 = 8.0;
    /// Times the square of the distance from a bit's boundary, in bits.
    pub const MISPLACED_EDGE: f64 = 40.0;
}

/// In bits: a shorter pulse is ringing, and an edge further from its place makes a character doubtful.
const RINGING: f64 = 0.2;
const MOST_MISPLACED: f64 = 0.36;

pub struct Fit {
    pub uart: Uart,
    pub cost: f64,
    pub characters: usize,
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
        let mut fit = Self { uart, cost: 0.0, characters: 0, clean, telling, bit: uart.bit, spacings };
        let (mut last, mut edges, mut span, mut bits) = (None, 0, 0, 0);
        for character in uart.characters(trace) {
            let spacing = last.map(|(start, _)| (character.start() - start) as f64 / uart.bit);
            let is_adjoining = spacing.is_some_and(|spacing| spacing < f64::from(uart.width) + 4.0);
            fit.cost += if is_adjoining { cost::ADJOINING_CHARACTER } else { cost::LONE_CHARACTER };
            let is_clean = fit.weigh(&character);
            if is_clean {
                let (time, count) = character.span(uart.bit);
                (span, bits) = (span + time, bits + count);
                fit.spacings.extend(spacing.filter(|_| last.is_some_and(|(_, was_clean)| was_clean)));
            }
            edges += character.edges.len().next_multiple_of(2);
            last = Some((character.start(), is_clean));
        }
        fit.cost += cost::STRAY_EDGE * trace.edges.len().saturating_sub(edges) as f64;
        if uart.width == 9 {
            fit.cost += cost::WRONG_PARITY * fit.parity_errors(fit.likeliest_parity(8)) as f64;
        }
        fit.bit = if bits > 0 { span as f64 / bits as f64 } else { uart.bit };
        fit
    }

    /// Adds the character, and says whether it is clean.
    fn weigh(&mut self, character: &Character) -> bool {
        let (mut anchor, mut is_clean, mut longest) = (character.start(), character.has_stop, 0.0f64);
        for &edge in &character.edges[1..] {
            let bits = (edge - anchor) as f64 / self.uart.bit;
            if bits < RINGING {
                self.cost += cost::STRAY_EDGE;
                continue;
            }
            let offset = (bits - bits.round().max(1.0)).abs();
            self.cost += cost::MISPLACED_EDGE * offset * offset;
            (anchor, is_clean, longest) = (edge, is_clean && offset <= MOST_MISPLACED, longest.max(bits));
        }
        self.cost += if character.has_stop { 0.0 } else { cost::NO_STOP_BIT };
        // Breaks belong to some protocols, and to any line without bias.
        self.characters += usize::from(character.has_stop || !character.is_pulse());
        if is_clean {
            self.clean.push(character.word);
            self.telling.extend((!character.is_pulse() && longest > 1.5).then_some(character.word));
        }
        is_clean
    }

    pub fn clean_share(&self) -> f64 {
        self.clean.len() as f64 / self.characters.max(1) as f64
    }

    pub fn parity_errors(&self, format: Format) -> usize {
        self.clean.iter().filter(|&&word| !has_parity(word, format)).count()
    }

    fn likeliest_parity(&self, data_bits: u8) -> Format {
        let parities = [Parity::Even, Parity::Odd, Parity::Space, Parity::Mark];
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
