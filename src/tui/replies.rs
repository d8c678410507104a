//! Opens dialogs, and acts on what is typed into them.

use anyhow::{Context, Result};
use crossterm::event::{Event, KeyCode, MouseEventKind};

use super::app::{App, Leaving, Pane};
use super::cursor::Motion;
use super::dialog::{Dialog, Prompt, Purpose, Sheet};
use super::keys::{self, Action, is_control, key_of};
use super::rows::Criteria;
use super::save::{self, Scope};
use super::search::{Direction, Target, neighbour};
use crate::filter::complete;
use crate::record::Station;
use crate::stream::Mark;

/// How far half a page scrolls a sheet.
const SHEET_ROWS: isize = 8;

fn scroll(sheet: Sheet, top: usize, event: &Event) -> Option<Dialog> {
    let rows = match event {
        Event::Key(key) => match keys::action(key) {
            Some(Action::Move(Motion::Rows(rows))) => rows,
            Some(Action::Move(Motion::HalfPages(halves))) => halves * SHEET_ROWS,
            Some(Action::Move(Motion::First)) => isize::MIN,
            Some(Action::Move(Motion::Last)) => isize::MAX,
            _ => return None,
        },
        Event::Mouse(mouse) => match mouse.kind {
            MouseEventKind::ScrollDown => 1,
            MouseEventKind::ScrollUp => -1,
            MouseEventKind::Down(_) => return None,
            _ => 0,
        },
        _ => 0,
    };
    Some(Dialog::Sheet(sheet, top.saturating_add_signed(rows)))
}

impl App {
    pub(super) fn ask(&mut self, purpose: Purpose, text: &str) {
        self.dialog = Some(Dialog::Prompt(Prompt::new(purpose, text)));
    }

    pub(super) fn ask_for_filter(&mut self) {
        let criteria = self.model.rows.criteria().clone();
        (self.focus, self.anchor) = (Pane::List, self.selected().unwrap_or(self.anchor));
        let mut prompt = Prompt::new(Purpose::Filter(criteria.clone()), &criteria.filter);
        self.refilter(&mut prompt);
        self.dialog = Some(Dialog::Prompt(prompt));
    }

    /// The user's notes on the selected record.
    pub(super) fn note(&self) -> Option<String> {
        let text = |(_, mark): &(usize, Mark)| {
            if let Mark::Comment(text) = mark { Some(text.clone()) } else { None }
        };
        let notes: Vec<_> = self.with_selected(|record| record.marks.iter().filter_map(text).collect())?;
        (!notes.is_empty()).then(|| notes.join("; "))
    }

    pub(super) fn ask_for_note(&mut self) {
        if let Some(number) = self.selected() {
            self.hold();
            self.ask(Purpose::Note(number), &self.note().unwrap_or_default());
        }
    }

    /// The station and the name of the raw register that is selected in the Values view.
    fn selected_register(&mut self) -> Option<(Option<Station>, String)> {
        let series = self.model.analysis.values.iter().nth(self.cursors.index(Pane::Values));
        let raw = series.filter(|series| series.guess.is_some() && self.focus == Pane::Values);
        let register = raw.map(|series| (series.station, series.latest.name.to_string()));
        if register.is_none() {
            self.say("Select a raw register in the Values view first");
        }
        register
    }

    pub(super) fn ask_for_name(&mut self) {
        if let Some((station, register)) = self.selected_register() {
            let name = self.model.naming.given(station, &register).unwrap_or_default().to_owned();
            self.ask(Purpose::Name(station, register), &name);
        }
    }

    pub(super) fn ask_for_profile(&mut self) {
        if let Some((station, _)) = self.selected_register() {
            self.ask(Purpose::SaveProfile(station), &self.model.naming.file(station));
        }
    }

    /// What quitting would lose.
    pub(super) fn unsaved(&self) -> Option<String> {
        self.model
            .naming
            .unsaved()
            .map(|_| "your names of registers".into())
            .or(self.saver.unsaved(&self.model))
    }

    pub(super) fn save_prompt(&self) -> Dialog {
        Dialog::Prompt(Prompt::new(Purpose::Save(Scope::All), ""))
    }

    /// Takes an event, and returns the dialog that is open after it.
    pub(super) fn converse(&mut self, dialog: Dialog, event: &Event) -> Option<Dialog> {
        let is_interrupt = matches!(event, Event::Key(key) if is_control(key, 'c'));
        match (dialog, key_of(event)) {
            (Dialog::Prompt(prompt), _) => return self.edit(prompt, event),
            (Dialog::Sheet(sheet, top), _) => return scroll(sheet, top, event),
            (Dialog::Quit, Some(key)) if is_interrupt || matches!(key, KeyCode::Char('y' | 'Y' | 'q')) => {
                self.leave();
            }
            (Dialog::Quit, Some(KeyCode::Char('s' | 'w')))
                if let Some(station) = self.model.naming.unsaved() =>
            {
                return Some(Dialog::Prompt(Prompt::new(
                    Purpose::SaveProfile(station),
                    &self.model.naming.file(station),
                )));
            }
            (Dialog::Quit, Some(KeyCode::Char('s' | 'w'))) => {
                self.leaving = Leaving::OnceSaved;
                return Some(self.save_prompt());
            }
            (Dialog::Quit, Some(KeyCode::Char('n' | 'N') | KeyCode::Esc)) => {}
            (
                Dialog::Replace(path, scope),
                Some(key @ (KeyCode::Char('y' | 'Y' | 'n' | 'N') | KeyCode::Esc)),
            ) => {
                let mut prompt = Prompt::new(Purpose::Save(scope), &path.to_string_lossy());
                if matches!(key, KeyCode::Char('y' | 'Y')) {
                    let error = self.saver.start(path, scope, true, &self.model).err()?;
                    prompt.error = Some((format!("{error:#}"), 0..0));
                }
                return Some(Dialog::Prompt(prompt));
            }
            (dialog, _) => return Some(dialog),
        }
        None
    }

    fn edit(&mut self, mut prompt: Prompt, event: &Event) -> Option<Dialog> {
        let choices = prompt.completion.choices.len();
        match (key_of(event), &mut prompt.purpose) {
            (Some(KeyCode::Esc), purpose) => {
                if let Purpose::Filter(before) = purpose {
                    let _ = self.model.rows.set_criteria(before.clone(), &self.model.about.vocabulary);
                }
                self.leaving = Leaving::No;
                return None;
            }
            (Some(KeyCode::Enter), Purpose::Filter(_)) if prompt.error.is_some() => {}
            (Some(KeyCode::Enter), _) => match self.accept(&prompt) {
                Ok(next) => return next,
                Err(error) => prompt.error = Some((format!("{error:#}"), 0..0)),
            },
            (Some(KeyCode::Tab), Purpose::Save(scope)) => {
                *scope = neighbour(&Scope::ALL, *scope, Direction::Forward)
            }
            (Some(KeyCode::BackTab), Purpose::Save(scope)) => {
                *scope = neighbour(&Scope::ALL, *scope, Direction::Back)
            }
            (Some(KeyCode::Down), _) if choices > 0 => prompt.choice = (prompt.choice + 1) % choices,
            (Some(KeyCode::Up), _) if choices > 0 => prompt.choice = (prompt.choice + choices - 1) % choices,
            (Some(KeyCode::Tab), _) if choices > 0 => {
                prompt
                    .editor
                    .replace(prompt.completion.span.clone(), &prompt.completion.choices[prompt.choice].0);
                self.refilter(&mut prompt);
            }
            _ if matches!(event, Event::Key(_) | Event::Paste(_)) => {
                prompt.editor.handle(event);
                prompt.error = None;
                self.refilter(&mut prompt);
            }
            _ => {}
        }
        Some(Dialog::Prompt(prompt))
    }

    /// Applies a filter as it is typed. While it has a mistake, the last good one stays.
    fn refilter(&mut self, prompt: &mut Prompt) {
        let Purpose::Filter(before) = &prompt.purpose else { return };
        let (model, typed) = (&mut self.model, prompt.editor.before_cursor());
        let criteria = Criteria { filter: prompt.editor.text().into(), ..*before };
        let applied = model.rows.set_criteria(criteria, &model.about.vocabulary);
        prompt.error = applied.err().map(|error| (error.message, error.span));
        let mut names: Vec<&str> = model.analysis.values.iter().map(|series| &*series.latest.name).collect();
        names.sort_unstable();
        names.dedup();
        let mut completion = complete(typed, &model.about.vocabulary, &names);
        completion.choices.retain(|(choice, _)| *choice != typed[completion.span.clone()]);
        (prompt.completion, prompt.choice) = (completion, 0);
    }

    fn accept(&mut self, prompt: &Prompt) -> Result<Option<Dialog>> {
        let text = prompt.editor.text().trim();
        match prompt.purpose {
            Purpose::Filter(_) => {}
            Purpose::Find | Purpose::GoTo | Purpose::SaveProfile(_) if text.is_empty() => {}
            Purpose::Find => self.look_for(Target::text(text), Direction::Forward),
            Purpose::GoTo => {
                self.go_to(
                    text.replace([',', '#', ' '], "").parse().ok().context("give the number of a frame")?,
                );
            }
            Purpose::Note(_) if text == self.note().unwrap_or_default() => {}
            Purpose::Note(number) => {
                self.saver.note_edit();
                self.model.store.edit_marks(number, |marks| {
                    marks.retain(|(_, mark)| !matches!(mark, Mark::Comment(_)));
                    marks.splice(..0, (!text.is_empty()).then(|| (0, Mark::Comment(text.into()))));
                });
            }
            Purpose::Name(station, ref register) => self.model.naming.give(station, register, text),
            Purpose::SaveProfile(station) => {
                let receipt =
                    self.model.naming.save(station, save::path_of(text), &self.model.analysis.values)?;
                self.say(&receipt);
                self.saver.receipts.push(receipt);
            }
            Purpose::Save(scope) => {
                let path = save::path_of(text);
                self.saver.check(&path, &self.model)?;
                if path.exists() {
                    return Ok(Some(Dialog::Replace(path, scope)));
                }
                self.saver.start(path, scope, false, &self.model)?;
            }
        }
        Ok(None)
    }
}
