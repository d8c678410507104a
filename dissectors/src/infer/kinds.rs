//! Sorts the frames of a sample into kinds.

use std::collections::BTreeMap;
use std::ops::Range;

use super::marks::History;
use super::sample::Sample;
use super::tally::{share, tally};
use super::trial::Trial;
use crate::shape::{Shape, from_hex};

/// A type or an address is no further after the start marker.
const HEADER: usize = 10;
const MOST_TYPES: usize = 40;

/// A good frame, without escapes, checksum or end marker.
pub struct Message {
    pub shape: usize,
    pub bytes: Vec<u8>,
    /// With all that.
    pub len: usize,
    /// Its wire if there are two, and otherwise its shape.
    pub side: usize,
    /// Nothing but filler lies between it and the next.
    pub is_followed: bool,
}

/// The place of a number of the header: one byte, or two hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell {
    pub at: usize,
    pub is_hex: bool,
}

impl Cell {
    /// Those that are not the start marker or the count.
    pub fn all(shape: &Shape) -> impl Iterator<Item = Self> {
        let is_hex = shape.checksum.is_some_and(|check| check.kind.spelling.is_text());
        let count = shape.length.as_ref().filter(|_| shape.is_counted()).map_or(0..0, |length| length.span());
        let places = (shape.start.len()..).step_by(1 + usize::from(is_hex)).take(HEADER);
        places.filter(move |at| !count.contains(at)).map(move |at| Self { at, is_hex })
    }

    pub fn of(self, message: &Message) -> Option<u8> {
        match self.is_hex {
            true => from_hex(message.bytes.get(self.at..self.at + 2)?).pop(),
            false => message.bytes.get(self.at).copied(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kind {
    pub shape: usize,
    pub code: Option<u8>,
    pub len: usize,
}

pub struct Kinds {
    pub messages: Vec<Message>,
    /// For each shape, where its type is.
    pub types: Vec<Option<Cell>>,
}

impl Kinds {
    pub fn new(sample: &Sample, trial: &Trial) -> Self {
        let message = |(index, (frame, &owner)): (usize, (&Range<usize>, &usize))| {
            let shape = &trial.shapes[owner];
            let plain = shape.plain(&sample.bytes[frame.clone()]).bytes;
            let next = trial.frames.get(index + 1).map(|next| &sample.bytes[frame.end..next.start]);
            Message {
                shape: owner,
                bytes: plain[..shape.content(plain.len()).end].to_vec(),
                len: plain.len(),
                side: sample.wire_at(frame.start).unwrap_or(owner),
                is_followed: next.is_some_and(|between| {
                    between.iter().filter(|byte| !trial.filler.contains(byte)).count() <= 2
                }),
            }
        };
        let messages = Vec::from_iter(trial.frames.iter().zip(&trial.owners).enumerate().map(message));
        let own = |owner| Vec::from_iter(messages.iter().filter(|message| message.shape == owner).take(1000));
        let types =
            trial.shapes.iter().enumerate().map(|(owner, shape)| type_of(shape, &own(owner))).collect();
        Self { messages, types }
    }

    pub fn of(&self, message: &Message) -> Kind {
        Kind {
            shape: message.shape,
            code: self.types[message.shape].and_then(|cell| cell.of(message)),
            len: message.len,
        }
    }

    /// For each kind, the number of its frames and what each of its bytes did.
    pub fn histories(&self) -> BTreeMap<Kind, (usize, Vec<History>)> {
        let mut kinds = BTreeMap::new();
        for message in &self.messages {
            let fresh = || (0, message.bytes.iter().copied().map(History::new).collect::<Vec<_>>());
            let (count, bytes) = kinds.entry(self.of(message)).or_insert_with(fresh);
            *count += 1;
            bytes.iter_mut().zip(&message.bytes).for_each(|(history, &byte)| _ = history.observe(byte));
        }
        kinds
    }
}

/// The byte of few values that says most about a frame: first its size, then the rest of its bytes.
fn type_of(shape: &Shape, messages: &[&Message]) -> Option<Cell> {
    if let Some(length) = shape.length.as_ref().filter(|_| !shape.is_counted()) {
        return Some(Cell { at: length.at.into(), is_hex: false });
    }
    let foretold = |key: &dyn Fn(&Message) -> Option<u8>| {
        let mut last = BTreeMap::new();
        let likeness = |message: &&Message| match last.insert(key(message), message.bytes.clone()) {
            Some(before) if before.len() == message.bytes.len() => {
                1.0 + share(before.iter().zip(&message.bytes).filter(|(a, b)| a == b).count(), before.len())
            }
            _ => 0.0,
        };
        messages.iter().map(likeness).sum::<f64>() / messages.len() as f64
    };
    let without = foretold(&|_| None);
    let merits = Cell::all(shape).filter_map(|cell| {
        let values = tally(messages.iter().map(|message| cell.of(message)));
        let is_header =
            values.iter().all(|(value, count)| value.is_some() || share(*count, messages.len()) < 0.02);
        // Of two that say as much, the earlier is the type and the later its data.
        (is_header && (2..=MOST_TYPES).contains(&values.len()))
            .then(|| (foretold(&|message| cell.of(message)) - 0.01 * cell.at as f64, cell))
    });
    merits
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .filter(|(merit, _)| *merit > without + 0.03)
        .map(|(_, cell)| cell)
}
