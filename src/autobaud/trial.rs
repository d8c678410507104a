//! What one setting has received, and whether that makes sense.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use bustap_dissectors::device::Devices;

use super::plan::Setting;
use crate::doctor::settings::{Hearing, Mismatch, Settings};
use crate::framing::Choice;
use crate::pipeline::{Consumer, Pipeline};
use crate::record::Record;
use crate::source::port::Received;
use crate::stats::{Quality, Stats};
use crate::stream::{Channel, Clock, Event, Format, Line, Read};

/// Enough to rule out chance, and to have bytes of both parities.
const ENOUGH_FRAMES: u64 = 3;
const ENOUGH_BYTES: u64 = 20;

/// A setting at which the bus can be read.
pub struct Fit {
    pub format: Format,
    pub protocol: Option<&'static str>,
}

pub struct Trial<'a> {
    pub listened: Duration,
    setting: Setting,
    choice: &'a Choice,
    channels: Vec<Arc<Channel>>,
    reads: Vec<Read<'static>>,
    bytes: u64,
}

#[derive(Default)]
struct Judge {
    stats: Stats,
    settings: Settings,
    protocol: Option<&'static str>,
}

impl Consumer for Judge {
    fn record(&mut self, record: &Record) -> Result<()> {
        let step = self.stats.observe(record);
        self.settings.observe(record, &step);
        if step.quality == Quality::Sound {
            self.protocol = record.protocol_id();
        }
        Ok(())
    }
}

impl<'a> Trial<'a> {
    pub fn new(setting: Setting, ports: usize, choice: &'a Choice) -> Self {
        let line = Line::new(setting.baud, setting.format);
        let channels = (0..ports).map(|_| Arc::new(Channel::serial("", line, Clock::Wall))).collect();
        Self { listened: Duration::ZERO, setting, choice, channels, reads: Vec::new(), bytes: 0 }
    }

    pub fn add(&mut self, port: usize, received: Received) {
        self.bytes += received.bytes.len() as u64;
        let read = Read::new(&self.channels[port], Some(received.time), received.bytes);
        self.reads.push(Read { marks: received.marks, ..read });
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The share of the bytes that the UART has marked as damaged.
    pub fn marked(&self) -> f64 {
        self.reads.iter().map(|read| read.marks.len()).sum::<usize>() as f64 / self.bytes.max(1) as f64
    }

    /// Frames all of it anew, as a running pipeline would hold back what it cannot explain yet.
    fn judge(&self) -> Judge {
        let (mut pipeline, mut judge) =
            (Pipeline::new(self.choice.clone(), Devices::default()), Judge::default());
        let fed = self.reads.iter().try_for_each(|read| pipeline.feed(Event::Read(read.clone()), &mut judge));
        // The only errors are those of the consumer, which has none.
        let _ = fed.and_then(|()| pipeline.finish(&mut judge));
        judge
    }

    pub fn hearing(&self) -> Hearing {
        self.judge().settings.hearing()
    }

    /// Whether it is promising, but too little to be sure.
    pub fn needs_more(&self) -> bool {
        let settings = self.judge().settings;

        match settings.sound_frames {
            0 => settings.bytes < ENOUGH_BYTES && settings.hearing() == Hearing::Foreign,
            frames => frames < ENOUGH_FRAMES || settings.sound_bytes < ENOUGH_BYTES,
        }
    }

    pub fn fit(&self) -> Option<Fit> {
        let Judge { settings, protocol, .. } = self.judge();
        let has_frames = settings.sound_frames >= 2 && settings.sound_bytes * 5 >= settings.bytes * 2;
        let is_foreign = settings.sound_frames == 0 && settings.bytes >= ENOUGH_BYTES;
        let format = match settings.hearing() {
            Hearing::Frames if has_frames => self.setting.format,
            Hearing::Foreign if is_foreign => self.setting.format,
            Hearing::Wrong(Mismatch::SevenBits(format) | Mismatch::Marked(Some(format)))
                if has_frames || is_foreign =>
            {
                format
            }
            _ => return None,
        };
        Some(Fit { format, protocol })
    }
}
