//! What `-w` does with each record: encodes it, passes it by the trigger, and rotates the files.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::files::Destination;
use super::trigger::Trigger;
use super::{CaptureWriter, RecordOptions};
use crate::filter::Filter;
use crate::record::Record;
use crate::stream::{FramingOptions, Notice, Time};

const FLUSH_AT_BYTES: usize = 1 << 16;

pub struct Recorder {
    encoder: CaptureWriter<Vec<u8>>,
    trigger: Option<Trigger>,
    files: Files,
}

struct Files {
    destination: Destination,
    /// The section header and every interface, with which each file begins.
    preamble: Vec<u8>,
    /// Whole blocks, so that a file never ends inside one.
    unwritten: Vec<u8>,
    most_bytes: Option<u64>,
    longest: Option<Duration>,
    /// The time of the current file's first packet.
    began: Option<Time>,
}

impl Recorder {
    pub fn create(
        options: &RecordOptions,
        trigger: Option<Filter>,
        inputs: &[PathBuf],
        framing: &FramingOptions,
    ) -> Result<Option<Self>> {
        let Some(path) = &options.write else { return Ok(None) };
        ensure!(
            !trigger.as_ref().is_some_and(Filter::looks_ahead),
            "--trigger cannot wait to see what stays unanswered; record everything, and use --filter unanswered"
        );
        let files = Files {
            destination: Destination::create(path, options, inputs)?,
            preamble: Vec::new(),
            unwritten: Vec::new(),
            most_bytes: options.rotate_size,
            longest: options.rotate_time,
            began: None,
        };
        let trigger = trigger.map(|filter| Trigger::new(filter, options));
        let mut recorder = Self { encoder: CaptureWriter::new(Vec::new(), framing)?, trigger, files };
        recorder.files.extend_preamble(recorder.encoder.get_mut());
        recorder.flush()?;
        Ok(Some(recorder))
    }

    pub fn set_framing(&mut self, framing: &FramingOptions) {
        self.encoder.set_framing(framing);
    }

    pub fn write(&mut self, record: &Record) -> Result<Option<Notice>> {
        self.encoder.interface_for(record.channel)?;
        self.files.extend_preamble(self.encoder.get_mut());
        self.encoder.write(record)?;
        let (packet, now) =
            (self.encoder.get_mut(), record.times.map(|times| times.start).unwrap_or_default());
        let mut save = |packets: &[u8]| self.files.add(packets, now);
        let saved = match &mut self.trigger {
            Some(trigger) => trigger.pass(record, packet, &mut save),
            None => save(packet).map(|()| None),
        };
        packet.clear();
        saved
    }

    pub fn flush(&mut self) -> Result<()> {
        self.files.flush()
    }

    pub fn closing_notice(&self) -> Option<Notice> {
        self.trigger.as_ref().map(Trigger::closing_notice)
    }
}

impl Files {
    fn extend_preamble(&mut self, blocks: &mut Vec<u8>) {
        self.preamble.extend_from_slice(blocks);
        self.unwritten.append(blocks);
    }

    fn add(&mut self, packets: &[u8], now: Time) -> Result<()> {
        let is_full = |files: &Self| {
            let size = files.destination.size() + (files.unwritten.len() + packets.len()) as u64;
            files.most_bytes.is_some_and(|most| size > most)
        };
        // What waits may take less room once it is compressed.
        if is_full(self) {
            self.flush()?;
        }
        let is_old = |began: Time| self.longest.is_some_and(|longest| now.saturating_sub(began) >= longest);
        if self.began.is_some_and(|began| is_full(self) || is_old(began)) {
            self.flush()?;
            self.destination.rotate()?;
            self.destination.write(&self.preamble)?;
            self.began = None;
        }
        self.began.get_or_insert(now);
        self.unwritten.extend_from_slice(packets);
        if self.unwritten.len() >= FLUSH_AT_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let written =
            if self.unwritten.is_empty() { Ok(()) } else { self.destination.write(&self.unwritten) };
        self.unwritten.clear();
        written
    }
}
