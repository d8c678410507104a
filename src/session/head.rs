//! Holds back the start of a file until it is known how to frame it.

use std::time::{Duration, Instant};

use anyhow::Result;
use bustap_dissectors::device::Devices;
use bustap_dissectors::infer::Sample;

use super::sampler::Sampler;
use crate::framing::Choice;
use crate::pipeline::{Consumer, Pipeline};
use crate::record::Record;
use crate::stream::{Event, FramingOptions, Pace};

const MOST_EVENTS: usize = 100_000;
/// A pipe may carry a live bus, whose bytes must not wait for long.
const LONGEST_WAIT: Duration = Duration::from_millis(40);

pub struct Head {
    pub events: Vec<Event<'static>>,
    bytes: usize,
    pace: Pace,
    since: Option<Instant>,
}

impl Head {
    pub fn new(pace: Pace) -> Option<Self> {
        (pace != Pace::Live).then(|| Self { events: Vec::new(), bytes: 0, pace, since: None })
    }

    /// Says whether that is enough.
    pub fn hold(&mut self, event: Event) -> bool {
        let is_pause = matches!(event, Event::Idle(_) | Event::Tick(_));
        if let Event::Read(read) = &event {
            self.bytes += read.bytes.len();
            self.since.get_or_insert_with(Instant::now);
        }
        // A pause before the first byte changes nothing.
        self.events.extend((!is_pause || self.since.is_some()).then(|| event.into_owned()));
        let is_overdue =
            self.pace != Pace::Stored && self.since.is_some_and(|since| since.elapsed() >= LONGEST_WAIT);
        is_overdue || self.bytes >= Sample::MOST_BYTES || self.events.len() >= MOST_EVENTS
    }

    /// The options that were saved with the bytes. A rule may have been found some way into a capture.
    pub fn saved(&self) -> Option<&FramingOptions> {
        let saved = self
            .events
            .iter()
            .filter_map(|event| if let Event::SavedOptions(saved) = event { Some(&**saved) } else { None });
        saved.clone().rfind(|saved| saved.rule.is_some()).or(saved.clone().next())
    }

    /// What the known protocols leave of the bytes.
    pub fn sample(&self, choice: Choice) -> Result<Sampler> {
        let (mut pipeline, mut sampler) = (Pipeline::new(choice, Devices::default()), Sampler::default());
        self.events.iter().try_for_each(|event| pipeline.feed(event.clone(), &mut sampler))?;
        pipeline.finish(&mut sampler)?;
        Ok(sampler)
    }
}

impl Consumer for Sampler {
    fn record(&mut self, record: &Record) -> Result<()> {
        self.observe(record);
        Ok(())
    }
}
