//! The capture as the views see it.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use bustap_dissectors::{Note, Severity};

use super::Settings;
use super::analysis::Analysis;
use super::intake::Inbox;
use super::naming::Naming;
use super::playback::Playback;
use super::rows::Rows;
use super::store::Store;
use super::work::Slice;
use crate::record::Record;
use crate::session::{About, Totals};
use crate::stream::{Notice, Pace};

const MOST_MESSAGES: usize = 500;
/// The code of the note on a request that was not answered.
pub const NO_REPLY: &str = "no-reply";

#[derive(Default)]
pub enum Reading {
    #[default]
    GoesOn,
    Ended,
    Failed(anyhow::Error),
}

pub struct Model {
    pub about: About,
    pub settings: Settings,
    pub store: Store,
    pub rows: Rows,
    pub analysis: Analysis,
    pub naming: Naming,
    pub playback: Option<Playback>,
    pub totals: Totals,
    pub reading: Reading,
    pub messages: VecDeque<Notice>,
}

impl Model {
    pub fn new(about: About, settings: Settings) -> Self {
        let mut playback = settings.speed.filter(|_| about.pace != Pace::Live).map(Playback::new);
        playback.iter_mut().for_each(|playback| playback.set_playing(true));
        let (store, rows, totals, reading, messages) = Default::default();
        let analysis = Analysis::new(&about.framing);
        Self {
            naming: Naming::default(),
            about,
            settings,
            store,
            rows,
            analysis,
            playback,
            totals,
            reading,
            messages,
        }
    }

    pub fn is_reading(&self) -> bool {
        matches!(self.reading, Reading::GoesOn)
    }

    /// Whether records come as they happen.
    pub fn is_live(&self) -> bool {
        self.is_reading() && self.about.pace != Pace::Stored && self.playback.is_none()
    }

    pub fn is_playing(&self) -> bool {
        self.playback.as_ref().is_some_and(Playback::is_playing)
    }

    /// Whether more records can be taken in without losing some that have not been looked at.
    pub fn has_room(&self) -> bool {
        self.about.pace == Pace::Live || self.store.weight() <= self.settings.memory
    }

    pub fn receive(&mut self, inbox: Inbox) {
        inbox.pages.into_iter().for_each(|page| self.store.add(page));
        self.totals = inbox.totals;
        if let Some(framing) = inbox.framing.filter(|framing| *framing != self.about.framing) {
            self.analysis = Analysis::new(&framing);
            self.about.framing = framing;
        }
        if let Some(outcome) = inbox.outcome {
            self.reading = outcome.map_or_else(Reading::Failed, |()| Reading::Ended);
        }
        let needed = if self.about.pace == Pace::Live { u64::MAX } else { self.analysis.next };
        self.store.trim(self.settings.memory, needed);
        let is_reading = self.is_reading();
        if let Some(playback) = &mut self.playback {
            playback.advance(&self.store);
            if !is_reading && playback.end >= self.store.numbers().end {
                playback.set_playing(false);
            }
        }
        self.settle();
    }

    pub fn log(&mut self, notice: Notice) {
        if self.messages.len() >= MOST_MESSAGES {
            self.messages.pop_front();
        }
        self.messages.push_back(notice);
    }

    /// The records that have come or been played.
    pub fn present(&self) -> Range<u64> {
        let Range { start, end } = self.store.numbers();
        start..self.playback.as_ref().map_or(end, |playback| playback.end.clamp(start, end))
    }

    /// Brings the rows and the analysis in line with the records that are present.
    pub fn settle(&mut self) {
        self.rows.confine(self.present());
        if self.analysis.next > self.present().end {
            self.analysis = Analysis::new(&self.about.framing);
        }
    }

    /// Says whether the station table and the findings are new.
    pub fn analyse(&mut self, slice: &mut Slice) -> bool {
        self.analysis.catch_up(&self.store, self.present(), slice);
        let is_at_rest = if self.playback.is_some() { !self.is_playing() } else { !self.is_reading() };
        self.analysis.digest(is_at_rest && !slice.is_over())
    }

    /// The present moment, since the start of the capture.
    pub fn now(&self) -> Option<Duration> {
        let ticking = || match &self.playback {
            Some(playback) => Some(playback.position),
            None if self.is_live() => {
                self.totals.now?.checked_sub(self.store.times(self.present().start)?.origin)
            }
            None => None,
        };
        self.analysis.latest.map(|latest| latest.max(ticking().unwrap_or_default()))
    }

    /// The remarks on a record, with those that only later records reveal.
    pub fn notes(&self, record: &Record) -> Vec<Note> {
        let mut notes = Vec::new();
        record.notes(&mut notes);
        if self.analysis.is_unanswered(record.number) {
            notes.push(Note::warning(NO_REPLY, "no reply"));
        }
        notes
    }
}

/// How bad a record is, given its notes.
pub fn severity(record: &Record, notes: &[Note]) -> Severity {
    let damage = match record.protocol {
        _ if !record.is_damaged() => Severity::Info,
        Some(_) => Severity::Error,
        None => Severity::Warning,
    };
    notes.iter().map(|note| note.severity).fold(damage, Severity::max)
}
