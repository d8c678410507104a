//! Counts and times of a capture, in bounded memory. The doctor, the report and the TUI share them.

mod echo;
mod exchanges;
mod load;
mod spread;
mod stations;
mod timing;
mod unanswered;

use bustap_dissectors::{Detection, Note, Turn, code};

pub use exchanges::{Fate, Outcome};
pub use load::Load;
pub use spread::{Spread, brief};
pub use stations::{MOST_STATIONS, StationRow, Stations};
pub use timing::Timing;
pub use unanswered::Unanswered;

use crate::record::Record;
use exchanges::Exchanges;

/// Two drivers may each leave two bytes between a pair of frames.
const MOST_STRAYS: usize = 4;

/// What a record is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quality {
    /// A frame whose contents can be believed.
    Sound,
    Damaged,
    /// A few bytes that are each one low pulse, as a line driver leaves when it switches.
    Stray,
    /// Other noise, or a frame of a fallback framer.
    Unexplained,
}

/// What the statistics made of one record.
pub struct Step<'a> {
    pub quality: Quality,
    /// The record's turn, with an echo on a shared wire told from a retry.
    pub turn: Turn,
    pub notes: &'a [Note],
    /// The requests that this record has settled.
    pub outcomes: &'a [Outcome],
}

#[derive(Default)]
pub struct Stats {
    pub records: u64,
    pub stations: Stations,
    pub timing: Timing,
    pub load: Load,
    pub unanswered: unanswered::Unanswered,
    exchanges: Exchanges,
    notes: Vec<Note>,
    outcomes: Vec<Outcome>,
}

impl Stats {
    /// The requests that the last record has settled.
    pub fn outcomes(&self) -> &[Outcome] {
        &self.outcomes
    }

    pub fn observe(&mut self, record: &Record) -> Step<'_> {
        self.records += 1;
        self.notes.clear();
        self.outcomes.clear();
        record.notes(&mut self.notes);
        let quality = quality(record, &self.notes);
        let turn = self.exchanges.follow(record, quality, &self.timing, &mut self.outcomes);
        self.outcomes.iter().for_each(|outcome| self.unanswered.settle(outcome));
        let step = Step { quality, turn, notes: &self.notes, outcomes: &self.outcomes };
        self.stations.observe(record, &step);
        self.timing.observe(record, &step);
        self.load.observe(record, &step);
        step
    }
}

/// Whether a UART reads this byte when the line goes low once: 00, 80, C0 and so on to FF.
pub fn is_pulse(byte: u8) -> bool {
    byte.leading_ones() + byte.trailing_zeros() == 8
}

fn quality(record: &Record, notes: &[Note]) -> Quality {
    let bytes = record.frame.bytes;
    match record.protocol {
        _ if record.frame.turn == Turn::Padding => Quality::Sound,
        None if bytes.len() <= MOST_STRAYS && bytes.iter().copied().all(is_pulse) => Quality::Stray,
        None => Quality::Unexplained,
        Some(_) if record.is_damaged() => {
            let is_quirk = notes.iter().any(|note| note.code == code::SWAPPED_CRC);
            if is_quirk || record.frame.turn == Turn::Echo { Quality::Sound } else { Quality::Damaged }
        }
        Some(protocol) if protocol.info().detection == Detection::Fallback => Quality::Unexplained,
        Some(_) => Quality::Sound,
    }
}
