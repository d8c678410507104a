//! The state of the screen, and how it moves on as records come.

use std::time::{Duration, Instant};

use bustap_dissectors::Severity;
use ratatui::layout::Rect;

use super::cursor::Cursor;
use super::dialog::Dialog;
use super::intake::Inbox;
use super::model::{Model, Reading};
use super::save::Saver;
use super::search::{Found, Search, Target};
use super::work::Slice;
use crate::stream::{Notice, Pace};

/// How long a message takes the place of the key hints.
const MESSAGE_TIME: Duration = Duration::from_secs(6);

/// In the order of the Tab key. The first three make up the Frames view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pane {
    List,
    Fields,
    Bytes,
    Stations,
    Values,
    Timing,
    Findings,
    Kinds,
}

impl Pane {
    pub const ALL: [Self; 8] = [
        Self::List,
        Self::Fields,
        Self::Bytes,
        Self::Stations,
        Self::Values,
        Self::Timing,
        Self::Findings,
        Self::Kinds,
    ];
    pub const VIEWS: [Self; 6] =
        [Self::List, Self::Stations, Self::Values, Self::Timing, Self::Findings, Self::Kinds];

    /// Kinds is the last, and has no place while there are none.
    pub fn offered<'a>(panes: &'a [Self], model: &Model) -> &'a [Self] {
        &panes[..panes.len() - usize::from(model.analysis.kinds.all.is_empty())]
    }

    /// The first pane of its view.
    pub fn view(self) -> Self {
        if matches!(self, Self::Fields | Self::Bytes) { Self::List } else { self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeStyle {
    Relative,
    Absolute,
    Gap,
}

#[derive(Default)]
pub struct Cursors([Cursor; Pane::ALL.len()]);

impl Cursors {
    pub fn of(&mut self, pane: Pane) -> &mut Cursor {
        &mut self.0[pane as usize]
    }

    pub fn index(&self, pane: Pane) -> usize {
        self.0[pane as usize].index
    }
}

/// What a click can hit, as it was last drawn.
#[derive(Default)]
pub struct Regions {
    pub tabs: Vec<(Rect, Pane)>,
    pub panes: Vec<(Rect, Pane)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Leaving {
    No,
    OnceSaved,
    Now,
}

pub struct App {
    pub model: Model,
    pub focus: Pane,
    pub is_zoomed: bool,
    pub cursors: Cursors,
    pub regions: Regions,
    /// The record that the user went to. If the filter hides it, the next one is selected.
    pub anchor: u64,
    pub is_following: bool,
    /// The offset of the cursor in the Bytes pane.
    pub byte: usize,
    pub time_style: TimeStyle,
    pub dialog: Option<Dialog>,
    pub search: Option<Search>,
    pub last_target: Option<Target>,
    pub saver: Saver,
    pub message: Option<(Notice, Instant)>,
    pub leaving: Leaving,
}

impl App {
    pub fn new(model: Model) -> Self {
        Self {
            is_following: model.about.pace != Pace::Stored || model.playback.is_some(),
            model,
            focus: Pane::List,
            is_zoomed: false,
            cursors: Cursors::default(),
            regions: Regions::default(),
            anchor: 0,
            byte: 0,
            time_style: TimeStyle::Relative,
            dialog: None,
            search: None,
            last_target: None,
            saver: Saver::default(),
            message: None,
            leaving: Leaving::No,
        }
    }

    /// The place of the selected record in the list.
    pub fn position(&self) -> usize {
        let last = self.model.rows.len().saturating_sub(1);
        if self.is_following { last } else { self.model.rows.count_before(self.anchor).min(last) }
    }

    pub fn selected(&self) -> Option<u64> {
        self.model.rows.number_at(self.position())
    }

    /// Selects a record, and stops following.
    pub fn select(&mut self, number: u64) {
        self.cursors.of(Pane::List).index = self.position();
        (self.anchor, self.is_following) = (number, false);
        let position = self.position();
        self.cursors.of(Pane::List).jump(position);
    }

    pub fn leave(&mut self) {
        self.leaving = if self.saver.is_busy() { Leaving::OnceSaved } else { Leaving::Now };
    }

    pub fn say(&mut self, text: impl Into<String>) {
        self.message = Some((Notice::info(text), Instant::now()));
    }

    /// Shows a message, and keeps it for later.
    fn announce(&mut self, notice: Notice) {
        self.message = Some((notice.clone(), Instant::now()));
        self.model.log(notice);
    }

    fn announce_error(&mut self, error: String) {
        self.announce(Notice { severity: Severity::Error, ..Notice::info(error) });
    }

    /// Takes in what has come and works for one slice. Says whether the screen is out of date.
    pub fn update(&mut self, mut inbox: Inbox, slice: &mut Slice) -> bool {
        let mut is_stale = !inbox.pages.is_empty() || !inbox.notices.is_empty() || inbox.outcome.is_some();
        is_stale |= self.model.is_playing();
        is_stale |= self.message.take_if(|(_, since)| since.elapsed() >= MESSAGE_TIME).is_some();
        for notice in inbox.notices.drain(..) {
            self.model.analysis.doctor.notice(&notice);
            if notice.severity == Severity::Info { self.model.log(notice) } else { self.announce(notice) }
        }
        if let Some(Err(error)) = &inbox.outcome {
            self.announce_error(format!("{error:#}"));
        }
        self.model.receive(inbox);
        if matches!(self.model.reading, Reading::Failed(_)) && self.model.store.numbers().is_empty() {
            self.leaving = Leaving::Now;
        }
        is_stale |= self.finish_saving();
        let is_growing = self.model.is_reading() || self.model.is_playing();
        self.model.rows.sift(&self.model.store, &self.model.analysis, is_growing, slice);
        is_stale |= !slice.is_over() && self.go_on_searching(slice);
        is_stale | self.model.analyse(slice) | slice.was_used()
    }

    fn finish_saving(&mut self) -> bool {
        let Some(result) = self.saver.poll() else { return false };
        if self.leaving == Leaving::OnceSaved && self.dialog.is_none() {
            self.leaving = if result.is_ok() { Leaving::Now } else { Leaving::No };
        }
        match result {
            Ok(text) => self.announce(Notice::info(text)),
            Err(error) => self.announce_error(format!("{error:#}")),
        }
        true
    }

    fn go_on_searching(&mut self, slice: &mut Slice) -> bool {
        let Some(mut search) = self.search.take() else { return false };
        match search.advance(&self.model, slice) {
            Found::NotYet => self.search = Some(search),
            Found::Nothing => {
                let place =
                    if self.model.rows.criteria().is_everything() { "" } else { " under this filter" };
                self.say(format!("No {}{place}", search.target.name()));
            }
            Found::Record { number, has_wrapped } => {
                self.select(number);
                if has_wrapped {
                    self.say("Went on from the other end");
                }
            }
        }
        true
    }
}
