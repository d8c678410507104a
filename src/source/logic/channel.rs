//! Describes a UART that has been found, to the pipeline and to the user.

use super::search::{Confidence, Reading};
use super::wiring::Place;
use crate::stream::{Channel, Clock, Delivery, Line, Notice, Time, Vantage};

const FEWEST_SAMPLES_A_BIT: f64 = 2.9;

/// What the times of a recording mean.
#[derive(Clone, Copy)]
pub struct Timebase {
    pub clock: Clock,
    pub origin: Time,
    /// The time from one sample to the next, if it is known.
    pub sample: Option<f64>,
}

impl Timebase {
    pub const RELATIVE: Self = Self { clock: Clock::Relative, origin: Time::ZERO, sample: None };
}

pub fn channel(name: &str, reading: &Reading, place: &Place, clock: Clock, given: Line) -> Channel {
    let (baud, delivery) = match clock {
        Clock::Untimed => (given.baud, Delivery::Messages),
        _ => (Some(reading.baud), Delivery::Chunks),
    };
    let vantage = if reading.uart.is_inverted { Vantage::InvertedProbe } else { Vantage::Probe };
    let serial = Channel::serial(name, Line { baud, format: Some(reading.format) }, clock);
    Channel { link: place.link, wire: place.wire, delivery, vantage, ..serial }
}

pub fn announce(
    channel: &Channel,
    reading: &Reading,
    place: &Place,
    names: &[String],
    timebase: Timebase,
) -> Notice {
    let mut text = format!("channel {}: {}", channel.name, channel.line().unwrap_or_default());
    if reading.uart.is_inverted {
        text += ", inverted";
    }
    if !place.originals.is_empty() {
        let originals: Vec<_> = place.originals.iter().map(|&index| names[index].as_str()).collect();
        text += &format!("; what it repeats of {} is left out", originals.join(" and "));
    }
    match timebase
        .sample
        .map(|sample| reading.uart.bit / sample)
        .filter(|&samples| samples < FEWEST_SAMPLES_A_BIT)
    {
        Some(samples) => Notice::warning(format!(
            "{text}; with {samples:.1} samples a bit, errors may be the analyser's: sample faster"
        )),
        None if reading.confidence < Confidence::Sure => Notice::warning(format!(
            "{text}, a guess from few good characters; --baud and --line overrule it"
        )),
        None => Notice::info(text),
    }
}
