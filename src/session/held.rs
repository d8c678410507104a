//! A record that owns its parts.

use std::sync::Arc;
use std::time::Duration;

use bustap_dissectors::{Annotation, Frame, Protocol};

use crate::record::{Piece, Record, Station, Times};
use crate::stream::{Channel, Mark};

#[derive(Clone)]
pub struct Held {
    pub number: u64,
    pub channel: Arc<Channel>,
    pub protocol: Option<&'static dyn Protocol>,
    pub bytes: Vec<u8>,
    pub earlier: Vec<u8>,
    /// The frame without its bytes.
    pub frame: Frame<'static>,
    pub station: Option<Station>,
    times: Option<Times>,
    pub reply_to: Option<u64>,
    latency: Option<Duration>,
    pieces: Vec<Piece>,
    pub marks: Vec<(usize, Mark)>,
    pub annotation: Option<Box<Annotation>>,
}

impl Held {
    pub fn new(record: &Record) -> Self {
        let &Record { number, protocol, station, times, reply_to, latency, .. } = record;
        let mut frame = Frame::new(&[], record.frame.status, record.frame.role);
        (frame.turn, frame.memo) = (record.frame.turn, record.frame.memo);
        Self {
            number,
            channel: Arc::clone(record.channel),
            protocol,
            bytes: record.frame.bytes.into(),
            earlier: record.frame.earlier.into(),
            frame,
            station,
            times,
            reply_to,
            latency,
            pieces: record.pieces.into(),
            marks: record.marks.into(),
            annotation: record.annotation.cloned().map(Box::new),
        }
    }

    pub fn record(&self) -> Record<'_> {
        let &Self { number, protocol, mut frame, station, times, reply_to, latency, .. } = self;
        (frame.bytes, frame.earlier) = (&self.bytes, &self.earlier);
        let (channel, pieces, marks, annotation) =
            (&self.channel, &self.pieces, &self.marks, self.annotation.as_deref());
        Record {
            number,
            channel,
            protocol,
            frame,
            station,
            times,
            reply_to,
            latency,
            pieces,
            marks,
            annotation,
        }
    }

    /// Roughly the memory that it takes.
    pub fn weight(&self) -> usize {
        const PER_ITEM: usize = 192;
        let items = self
            .annotation
            .as_ref()
            .map_or(0, |own| 1 + own.readings.len() + own.fields.len() + own.notes.len());
        let marks =
            self.marks.iter().map(|(_, mark)| if let Mark::Comment(text) = mark { text.len() } else { 0 });
        let lists = size_of_val(&*self.pieces) + size_of_val(&*self.marks);
        size_of::<Self>()
            + self.bytes.len()
            + self.earlier.len()
            + lists
            + marks.sum::<usize>()
            + items * PER_ITEM
    }
}
