//! Finds the speed, polarity and format with which a trace is a UART, and how sure that is.

use super::fit::{Fit, description_length};
use super::repair;
use super::trace::{Picos, SECOND, Trace, percentile, sorted_pulses};
use super::uart::{Uart, width_of};
use crate::stream::{Format, Line, standard_baud};

/// So many edges are tried with each reading.
const SAMPLE: usize = 2000;
/// A speed this near a standard one is that one, from a poor clock.
const CLOCK_ERROR: f64 = 0.045;
/// The widths of a character, each with the faults that 8 bits must have before it is preferred.
const WIDTHS: [(u8, f64); 5] = [(8, 0.0), (9, 0.5), (7, 2.5), (6, 3.0), (5, 3.0)];
/// What it adds to a description, in bits, that the speed is no standard one, or the signal inverted.
const ODD_SPEED: f64 = 8.0;
const INVERSION: f64 = 3.0;
/// So many different characters do not come from a clock, an interrupt or a driver's enable.
const VARIED: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Confidence {
    Unlikely,
    /// Too few characters, or too many errors, to tell it from other signals.
    Possible,
    Sure,
}

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub uart: Uart,
    /// The nominal speed.
    pub baud: u32,
    pub format: Format,
    pub confidence: Confidence,
    /// The share of its characters that are damaged.
    pub damage: f64,
    pub variety: usize,
}

/// The best reading that keeps to what was `given`. `others` are those of other channels, which help
/// where this one says little.
pub fn search(trace: Trace, given: Line, others: &[Reading]) -> Option<Reading> {
    let sample = trace.middle(8 * SAMPLE);
    let mut best: Option<Reading> = None;
    for repair in [|edges: &[Picos]| Some(edges.to_vec()), repair::without_ringing, repair::without_skew] {
        if best.is_none_or(|best| best.confidence < Confidence::Sure)
            && let Some(edges) = repair(sample.edges).map(|edges| repair::without_runs(&edges))
        {
            let found = search_in(Trace { edges: &edges, ..sample }.middle(SAMPLE), given, others);
            best = found.filter(|found| best.is_none_or(|best| found.confidence > best.confidence)).or(best);
        }
    }
    best
}

fn search_in(trace: Trace, given: Line, others: &[Reading]) -> Option<Reading> {
    let bits =
        given.baud.map_or_else(|| bit_lengths(trace.edges), |baud| vec![SECOND as f64 / f64::from(baud)]);
    let widths = given.format.map_or(WIDTHS.into(), |format| vec![(width_of(format), 0.0)]);
    // The characters give a finer measure of the speed than the pulses did.
    let refine = |uart: Uart| {
        if given.baud.is_some() { uart } else { Uart { bit: Fit::new(uart, trace).bit, ..uart } }
    };
    let uart = refine(likeliest(&bits, &widths, trace)?);
    let faults =
        |(fit, rarity): &(Fit, f64)| fit.faults() as f64 * if *rarity > 0.0 { 1.5 } else { 1.0 } + rarity;
    let fits =
        widths.iter().map(|&(width, rarity)| (Fit::new(refine(Uart { width, ..uart }), trace), rarity));
    let (fit, _) = fits.min_by(|a, b| faults(a).total_cmp(&faults(b)))?;
    let baud = given.baud.unwrap_or_else(|| nominal(fit.bit));
    let own = reading(&fit, baud, given.format.unwrap_or_else(|| fit.format()));
    Some(others.iter().find_map(|other| borrow(other, &own, &fit, trace)).unwrap_or(own))
}

/// Tries each length of a bit and width of a character in both polarities.
fn likeliest(bits: &[f64], widths: &[(u8, f64)], trace: Trace) -> Option<Uart> {
    let shapes = bits.iter().flat_map(|&bit| widths.iter().map(move |&(width, rarity)| (bit, width, rarity)));
    let uarts = shapes.flat_map(|(bit, width, rarity)| {
        [false, true].map(|is_inverted| (Uart { bit, width, is_inverted }, rarity))
    });
    let lengths = uarts.map(|(uart, rarity)| {
        let oddity = if standard(uart.bit).is_some() { 0.0 } else { ODD_SPEED };
        let inversion = if uart.is_inverted { INVERSION } else { 0.0 };
        (uart, description_length(uart, trace) + 4.0 * rarity + oddity + inversion)
    });
    lengths.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(uart, _)| uart)
}

/// The reading with another channel's settings, if those fit as well as its own.
fn borrow(other: &Reading, own: &Reading, own_fit: &Fit, trace: Trace) -> Option<Reading> {
    let is_sure = own.confidence == Confidence::Sure;
    if is_sure && own.baud != other.baud {
        return None;
    }
    let bit = if is_sure { own.uart.bit } else { other.uart.bit };
    let fit = Fit::new(likeliest(&[bit], &[(other.uart.width, 0.0)], trace)?, trace);
    let borrowed = reading(&fit, other.baud, Format { stop_bits: fit.stop_bits(), ..other.format });
    let fits = match is_sure {
        true => borrowed.damage <= own.damage + 0.01 && own_fit.uart.is_inverted == fit.uart.is_inverted,
        false => {
            borrowed.damage <= if borrowed.variety >= VARIED { 0.4 } else { 0.1 } && borrowed.variety > 0
        }
    };
    fits.then_some(Reading { confidence: Confidence::Sure, ..borrowed })
}

fn reading(fit: &Fit, baud: u32, format: Format) -> Reading {
    let (clean, variety) = (fit.clean_share(), fit.telling.len());
    // Half the characters of any clocked signal end in a stop bit by chance.
    let least_clean = if fit.characters < 20 { 0.4 } else { 0.65 };
    let confidence = match variety {
        VARIED.. if clean >= 0.85 => Confidence::Sure,
        1.. if clean >= least_clean && standard(fit.bit).is_some() => Confidence::Possible,
        _ => Confidence::Unlikely,
    };
    let damage = 1.0 - clean + fit.parity_errors(format) as f64 / fit.characters.max(1) as f64;
    Reading { uart: fit.uart, baud, format, confidence, damage, variety }
}

fn standard(bit: f64) -> Option<u32> {
    standard_baud(SECOND as f64 / bit, CLOCK_ERROR)
}

/// The standard speed, or else the measured one to three digits.
fn nominal(bit: f64) -> u32 {
    let measured = SECOND as f64 / bit;
    let step = 10f64.powf((measured.log10().floor() - 2.0).max(0.0));
    standard(bit).unwrap_or(((measured / step).round() * step).max(1.0) as u32)
}

/// The lengths that a bit may have. Most pulses are one, two or three bits, whatever spikes there are.
fn bit_lengths(edges: &[Picos]) -> Vec<f64> {
    let pulses = sorted_pulses(edges.array_windows());
    let seeds = [0.02, 0.1, 0.3, 0.6, 0.85].into_iter().filter_map(|share| percentile(&pulses, share));
    let mut lengths: Vec<f64> = Vec::new();
    for (pulse, bits) in seeds.flat_map(|pulse| [1.0, 2.0, 3.0].map(|bits| (pulse, bits))) {
        // Longer pulses are counted in only when the length is known well enough to count their bits.
        let steps = [(bits, 0.5), (4.0, 0.35), (9.0, 0.35)];
        let bit =
            steps.into_iter().fold(pulse / bits, |bit, (most, slack)| mean_bit(&pulses, bit, most, slack));
        if (1e3..=SECOND as f64 / 20.0).contains(&bit)
            && lengths.iter().all(|known| (known / bit - 1.0).abs() > 0.015)
        {
            lengths.push(bit);
        }
    }
    lengths
}

/// The mean length of a bit in the pulses that are within `slack` of 1 to `most` times `bit`.
fn mean_bit(pulses: &[f64], bit: f64, most: f64, slack: f64) -> f64 {
    let counted = pulses.iter().map(|pulse| (pulse, (pulse / bit).round()));
    let fitting =
        counted.filter(|(pulse, bits)| (1.0..=most).contains(bits) && (*pulse / bit - bits).abs() <= slack);
    let (time, bits) = fitting.fold((0.0, 0.0), |(time, total), (pulse, bits)| (time + pulse, total + bits));
    if bits > 0.0 { time / bits } else { bit }
}
