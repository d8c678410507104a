//! `--redact`: records without their addresses, host names, paths and card data.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use bustap_dissectors::{Annotation, Detection, Protocol, Value};

use super::scrub::Scrubber;
use crate::record::Record;
use crate::session::Held;
use crate::stream::{Carrier, Channel, Mark};

/// Further ports and files share one name.
const MOST_NAMES: usize = 256;

pub struct Redactor {
    pub scrubber: Scrubber,
    /// The real names of the serial channels.
    names: Vec<String>,
    /// A protocol with private data has been seen, so any bytes that are not understood may hold some.
    is_wary: bool,
}

/// Whether it is a good frame of a protocol that knows what its bytes are.
fn is_understood(record: &Record) -> bool {
    let is_known =
        |protocol: &dyn Protocol| matches!(protocol.info().detection, Detection::Anywhere | Detection::On(_));
    !record.is_damaged() && record.protocol.is_some_and(is_known)
}

impl Redactor {
    pub fn new(sources: &[PathBuf]) -> Result<Self> {
        Ok(Self { scrubber: Scrubber::new(sources)?, names: Vec::new(), is_wary: false })
    }

    pub fn record(&mut self, record: &Record) -> Held {
        let mut held = Held::new(record);
        held.channel = Arc::new(self.channel(record.channel));
        if let Some(station) = &mut held.station {
            station.host = station.host.map(|host| self.scrubber.alias(host));
        }
        for (_, mark) in &mut held.marks {
            if let Mark::Comment(text) = mark {
                *text = self.scrubber.prose(text);
            }
        }
        self.is_wary |= record.protocol.is_some_and(|protocol| protocol.info().has_private_data);
        if self.mask_private(&mut held) | self.mask_frame(&mut held) {
            held.marks.insert(0, (0, Mark::Comment(Mark::REDACTED.into())));
            held.annotation = None;
        }
        held.annotation.iter_mut().for_each(|annotation| self.mask_annotation(annotation));
        held
    }

    fn channel(&mut self, channel: &Channel) -> Channel {
        let Carrier::Network(mut ends) = channel.carrier else {
            let index = self.names.iter().position(|name| *name == channel.name).unwrap_or(self.names.len());
            if index == self.names.len() && index < MOST_NAMES {
                self.names.push(channel.name.clone());
            }
            return Channel { name: format!("source-{}", index + 1), ..*channel };
        };
        for end in [&mut ends.from, &mut ends.to] {
            *end = (self.scrubber.alias(end.ip()), end.port()).into();
        }
        Channel {
            clock: channel.clock,
            delivery: channel.delivery,
            ..Channel::network(channel.link, channel.wire, ends)
        }
    }

    /// Removes such as card numbers, and says whether any byte had to go.
    fn mask_private(&self, held: &mut Held) -> bool {
        // A capture may begin within a frame, before it is known whose that is.
        if !self.is_wary && (held.number > 1 || held.protocol.is_some()) {
            return false;
        }
        let (record, mut bytes) = (held.record(), held.bytes.clone());
        match record.protocol.filter(|_| is_understood(&record)) {
            Some(protocol) => protocol.redact(&record.frame, &mut bytes),
            // The first two say what it was meant to be, and line drivers leave no more.
            None => bytes.iter_mut().skip(2).for_each(|byte| *byte = b'x'),
        }
        std::mem::replace(&mut held.bytes, bytes) != held.bytes
    }

    /// Says whether any byte had to go.
    fn mask_frame(&self, held: &mut Held) -> bool {
        let is_masked = self.scrubber.mask(&held.bytes).map(|masked| held.bytes = masked).is_some();
        if let Some(masked) = self.scrubber.mask(&held.earlier) {
            held.earlier = masked;
        }
        let record = held.record();
        let Some(protocol) = record.protocol else { return is_masked };
        // A protocol may spell its text in hex digits, which only its decode reveals.
        let (mut summary, mut exported) = (String::new(), Vec::new());
        protocol.summary(&record.frame, &mut summary);
        protocol.export(&record.frame, 0, &mut exported);
        let is_hidden =
            self.scrubber.mask(summary.as_bytes()).or_else(|| self.scrubber.mask(&exported)).is_some();
        if is_hidden {
            held.bytes.fill(b'x');
        }
        is_masked || is_hidden
    }

    /// A device profile can put together text that no single frame holds.
    fn mask_annotation(&self, annotation: &mut Annotation) {
        let masked = |text: &str| {
            self.scrubber.mask(text.as_bytes()).map(|text| String::from_utf8_lossy(&text).into_owned())
        };
        let Annotation { summary, readings, notes, fields, .. } = annotation;
        for text in summary.iter_mut().chain(notes.iter_mut().map(|note| &mut note.text)) {
            masked(text).into_iter().for_each(|masked| *text = masked);
        }
        let mut texts: Vec<&mut Cow<str>> = Vec::new();
        let of_readings = readings
            .iter_mut()
            .map(|reading| (Some(&mut reading.name), &mut reading.value, &mut reading.label));
        for (name, value, label) in
            of_readings.chain(fields.iter_mut().map(|field| (None, &mut field.value, &mut field.label)))
        {
            texts.extend(name.into_iter().chain(label).chain(if let Value::Text(text) = value {
                Some(text)
            } else {
                None
            }));
        }
        for text in texts {
            masked(text).into_iter().for_each(|masked| *text = masked.into());
        }
    }
}
