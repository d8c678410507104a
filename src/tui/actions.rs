//! Carries out what keys and clicks ask for.

use bustap_dissectors::Role;
use crossterm::event::{Event, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::{Position, Rect};

use super::app::{App, Pane, TimeStyle};
use super::cursor::Motion;
use super::dialog::{Dialog, Purpose, Sheet};
use super::keys::{self, Action, SEEK, Transport};
use super::panes::{bytes, fields};
use super::playback::{self, Playback};
use super::rows::Criteria;
use super::search::{Direction, Target, neighbour};
use super::store::is_marked;
use crate::stream::Mark;

const WHEEL_ROWS: isize = 3;

impl App {
    pub fn handle(&mut self, event: &Event) {
        if matches!(event, Event::Key(_)) {
            self.message = None;
        }
        match (self.dialog.take(), event) {
            (Some(dialog), _) => self.dialog = self.converse(dialog, event),
            (None, Event::Key(key)) => keys::action(key).into_iter().for_each(|action| self.act(action)),
            (None, Event::Mouse(mouse)) => self.point(mouse),
            (None, _) => {}
        }
        self.model.settle();
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::Move(motion) => self.shift(self.focus, motion),
            Action::Sideways(direction) if self.focus == Pane::Bytes => {
                self.select_byte(self.byte.saturating_add_signed(if direction == Direction::Back {
                    -1
                } else {
                    1
                }));
            }
            Action::Sideways(direction) => {
                self.focus = neighbour(Pane::offered(&Pane::VIEWS, &self.model), self.focus.view(), direction)
            }
            Action::NextPane(direction) => {
                self.enter(neighbour(Pane::offered(&Pane::ALL, &self.model), self.focus, direction))
            }
            Action::Show(pane) => self.focus = pane,
            Action::Open => self.open(),
            Action::Close => self.close(),
            Action::Zoom => self.is_zoomed ^= true,
            Action::Counterpart => self.go_to_counterpart(),
            Action::NextFault(direction) => self.look_for(Target::Fault, direction),
            Action::NextMarked => self.look_for(Target::Marked, Direction::Forward),
            Action::NextMatch(direction) => match self.last_target.clone() {
                Some(target) => self.look_for(target, direction),
                None => self.say("Press f to find something first"),
            },
            Action::GoTo => self.ask(Purpose::GoTo, ""),
            Action::Find => self.ask(Purpose::Find, ""),
            Action::Filter => self.ask_for_filter(),
            Action::FilterOn | Action::FilterOut => self.filter_on_selection(action == Action::FilterOn),
            Action::HideRepeats => {
                let criteria = self.model.rows.criteria().clone();
                self.list_only(Criteria { hides_repeats: !criteria.hides_repeats, ..criteria });
            }
            Action::TimeStyle => {
                let styles = [TimeStyle::Relative, TimeStyle::Absolute, TimeStyle::Gap];
                self.time_style = neighbour(&styles, self.time_style, Direction::Forward);
            }
            Action::Mark => self.toggle_mark(),
            Action::Note if self.focus == Pane::Values => self.ask_for_name(),
            Action::SaveProfile => self.ask_for_profile(),
            Action::Note => self.ask_for_note(),
            Action::Save => self.dialog = Some(self.save_prompt()),
            Action::Pause if self.model.is_live() && self.is_following => self.hold(),
            Action::Pause if self.model.is_live() => self.is_following = true,
            Action::Pause => self.play(Transport::Toggle),
            Action::Play(_) if self.model.is_live() => self.say("Only a finished capture can be played"),
            Action::Play(transport) => self.play(transport),
            Action::Messages => self.dialog = Some(Dialog::Sheet(Sheet::Messages, usize::MAX)),
            Action::Help => self.dialog = Some(Dialog::Sheet(Sheet::Help, 0)),
            Action::Quit => match self.unsaved() {
                Some(_) => self.dialog = Some(Dialog::Quit),
                None => self.leave(),
            },
        }
    }

    /// Stays on the selected record while others come.
    pub(super) fn hold(&mut self) {
        self.select(self.selected().unwrap_or(0));
    }

    pub(super) fn enter(&mut self, pane: Pane) {
        self.focus = pane;
        if matches!(pane, Pane::Fields | Pane::Bytes) && self.selected().is_some() {
            self.hold();
        }
        if pane == Pane::Bytes {
            self.byte = fields::selected(self).map_or(0, |row| row.span.start);
        }
    }

    fn len_of(&mut self, pane: Pane) -> usize {
        let analysis = &self.model.analysis;
        match pane {
            Pane::List => self.model.rows.len(),
            Pane::Fields => fields::rows(self).len(),
            Pane::Bytes => self.frame_len().div_ceil(bytes::per_row(self.cursors.of(pane).area)),
            Pane::Stations => analysis.stations.len(),
            Pane::Values => analysis.values.len(),
            Pane::Timing => self.with_selected(|record| record.pieces.len()).unwrap_or(0),
            Pane::Kinds => analysis.kinds.all.len(),
            Pane::Findings => analysis.listed_findings().count(),
        }
    }

    fn frame_len(&self) -> usize {
        self.with_selected(|record| record.frame.bytes.len()).unwrap_or(0)
    }

    pub(super) fn shift(&mut self, pane: Pane, motion: Motion) {
        // In the Timing view, pages scroll the byte times and everything else picks the frame.
        let pane =
            if pane == Pane::Timing && !matches!(motion, Motion::HalfPages(_)) { Pane::List } else { pane };
        self.cursors.of(Pane::List).index = self.position();
        let len = self.len_of(pane);
        self.cursors.of(pane).apply(motion, len);
        let cursor = *self.cursors.of(pane);
        match pane {
            Pane::List => {
                let is_on = matches!(motion, Motion::Rows(1..) | Motion::HalfPages(1..));
                self.is_following = motion == Motion::Last || self.is_following && is_on;
                self.anchor = self.model.rows.number_at(cursor.index).unwrap_or(self.anchor);
            }
            Pane::Bytes => {
                let per_row = bytes::per_row(cursor.area);
                self.select_byte(cursor.index * per_row + self.byte % per_row);
            }
            _ => {}
        }
    }

    /// Selects a byte, and the narrowest field that has it.
    fn select_byte(&mut self, offset: usize) {
        self.byte = offset.min(self.frame_len().saturating_sub(1));
        let cursor = self.cursors.of(Pane::Bytes);
        cursor.jump(self.byte / bytes::per_row(cursor.area));
        let rows = fields::rows(self);
        let holders = rows.iter().enumerate().filter(|(_, row)| row.span.contains(&self.byte));
        if let Some((index, _)) = holders.min_by_key(|(_, row)| row.span.len()) {
            self.cursors.of(Pane::Fields).jump(index);
        }
    }

    fn point(&mut self, mouse: &MouseEvent) {
        let place = Position::new(mouse.column, mouse.row);
        let under =
            |regions: &[(Rect, Pane)]| regions.iter().find(|(area, _)| area.contains(place)).map(|hit| hit.1);
        match (mouse.kind, under(&self.regions.tabs), under(&self.regions.panes)) {
            (MouseEventKind::Down(MouseButton::Left), Some(view), _) => self.focus = view,
            (MouseEventKind::Down(MouseButton::Left), _, Some(pane)) => self.click(pane, place),
            (MouseEventKind::ScrollDown, _, Some(Pane::Timing)) => {
                self.shift(Pane::Timing, Motion::HalfPages(1))
            }
            (MouseEventKind::ScrollUp, _, Some(Pane::Timing)) => {
                self.shift(Pane::Timing, Motion::HalfPages(-1))
            }
            (MouseEventKind::ScrollDown, _, Some(pane)) => self.shift(pane, Motion::Rows(WHEEL_ROWS)),
            (MouseEventKind::ScrollUp, _, Some(pane)) => self.shift(pane, Motion::Rows(-WHEEL_ROWS)),
            _ => {}
        }
    }

    fn click(&mut self, pane: Pane, place: Position) {
        self.enter(pane);
        let cursor = *self.cursors.of(pane);
        let Some(row) = cursor.row_at(place).filter(|&row| row < self.len_of(pane)) else { return };
        match pane {
            Pane::List => self.model.rows.number_at(row).into_iter().for_each(|number| self.select(number)),
            Pane::Bytes => {
                self.select_byte(row * bytes::per_row(cursor.area) + bytes::column_at(cursor.area, place))
            }
            _ => self.cursors.of(pane).jump(row),
        }
    }

    /// Undoes one thing at a time, until the whole capture is listed.
    fn close(&mut self) {
        if self.search.take().is_some() || std::mem::take(&mut self.is_zoomed) {
        } else if self.focus != Pane::List {
            self.focus = Pane::List;
        } else if !self.model.rows.criteria().is_everything() {
            self.list_only(Criteria::default());
        } else if self.model.playback.is_some() {
            self.hold();
            self.model.playback = None;
        }
    }

    fn go_to_counterpart(&mut self) {
        match self.counterpart() {
            Some(number) => self.go_to(number),
            None => self.say(match self.with_selected(|record| record.role()).flatten() {
                Some(Role::Request) => "This request has no response",
                Some(Role::Response) => "The request is not in the capture",
                _ => "This is neither a request nor a response",
            }),
        }
    }

    fn toggle_mark(&mut self) {
        let Some((number, was_marked)) = self.with_selected(|record| (record.number, is_marked(record)))
        else {
            return;
        };
        if self.note().is_some() {
            return self.say("A frame with a note stays marked; press a and clear the note");
        }
        self.hold();
        self.saver.note_edit();
        self.model.store.edit_marks(number, |marks| match was_marked {
            true => marks.retain(|(_, mark)| *mark != Mark::Bookmark),
            false => marks.insert(0, (0, Mark::Bookmark)),
        });
    }

    /// Playback begins at the selected record.
    fn play(&mut self, transport: Transport) {
        let (selected, is_new) = (self.selected(), self.model.playback.is_none());
        let store = &self.model.store;
        let playback = self.model.playback.get_or_insert_with(|| {
            let mut playback = Playback::new(1.0);
            playback.show_up_to(store, selected.unwrap_or(store.numbers().start));
            playback
        });
        let tenth = playback::length(store) / 10;
        match transport {
            Transport::Toggle if playback.is_playing() => playback.set_playing(false),
            Transport::Toggle => {
                if playback.end >= store.numbers().end {
                    playback.show_up_to(store, store.numbers().start);
                }
                playback.set_playing(true);
            }
            Transport::Step(direction) => {
                playback.set_playing(false);
                playback.show_up_to(
                    store,
                    playback.end.saturating_sub(if direction == Direction::Back { 2 } else { 0 }),
                );
            }
            Transport::Seek(Direction::Forward) => playback.forward(store, SEEK),
            Transport::Seek(Direction::Back) => playback.back(store, SEEK),
            Transport::SeekFar(Direction::Forward) => playback.forward(store, tenth),
            Transport::SeekFar(Direction::Back) => playback.back(store, tenth),
            Transport::Faster => playback.faster(),
            Transport::Slower => playback.slower(),
        }
        self.is_following |= is_new || !matches!(transport, Transport::Faster | Transport::Slower);
    }
}
