//! The terminal user interface. docs/tui.md describes it for users.
//!
//! ```text
//! session thread     this thread                                                  terminal threads
//! intake -> pages -> store -> rows (filter), analysis (stations, values, ...) -> panes -> screen
//!                             ^ playback                    app <- actions, dialog <- keys
//! ```

mod actions;
mod analysis;
mod app;
mod cursor;
mod dialog;
mod editor;
mod intake;
mod keys;
mod kinds;
mod model;
mod naming;
mod navigation;
mod panes;
mod picker;
mod playback;
mod replies;
mod rows;
mod save;
mod search;
mod store;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod units;
mod values;
mod work;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossterm::event::Event;

pub use picker::pick;
pub use rows::Criteria;
pub use terminal::is_available;

use crate::output::tell;
use crate::session::Session;
use crate::stream::{Line, Notice, Pace};
use app::{App, Leaving};
use intake::Intake;
use model::{Model, Reading};
use terminal::Terminal;
use work::Slice;

/// The time between pictures: while records come, after a key, and for the ages on a silent bus.
const PICTURE_EVERY: Duration = Duration::from_millis(50);
const PICTURE_AFTER_KEY: Duration = Duration::from_millis(8);
const PICTURE_AT_LEAST: Duration = Duration::from_millis(500);
/// How long to work before looking for a key, and how long if one has just come.
const SLICE: Duration = Duration::from_millis(8);
const SHORT_SLICE: Duration = Duration::from_millis(1);
/// How often to look for signals when nothing else can happen.
const IDLE_TICK: Duration = Duration::from_millis(200);

pub struct Settings {
    pub criteria: Criteria,
    /// Plays a file in time.
    pub speed: Option<f64>,
    /// The bytes that records may take.
    pub memory: usize,
    pub inputs: Vec<PathBuf>,
    /// What the port is set to, if the source is one.
    pub port_line: Option<Line>,
    /// Where the session writes, and whether that is only around a trigger.
    pub output: Option<PathBuf>,
    pub has_trigger: bool,
}

/// Shows the session until the user quits or a signal comes.
pub fn run(session: Session, settings: Settings) -> Result<()> {
    let mut model = Model::new(session.about.clone(), settings);
    model.rows.set_criteria(model.settings.criteria.clone(), &model.about.vocabulary)?;
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGQUIT, model.about.stop.0.clone())?;
    let mut app = App::new(model);
    let mut terminal = Terminal::open()?;
    let mut intake = Intake::start(session);
    show(&mut app, &mut terminal, &intake)?;
    let outlives_terminal = app.model.about.pace == Pace::Live && app.model.settings.output.is_some();
    if terminal.has_hung_up() && outlives_terminal {
        drop(terminal);
        intake.wait();
    } else {
        intake.stop();
        drop(terminal);
    }
    let (App { mut model, leaving, saver, .. }, mut last) = (app, intake.take(true));
    let last_notices = std::mem::take(&mut last.notices);
    model.receive(last);
    if let Reading::Failed(error) = model.reading {
        return Err(error);
    }
    if leaving == Leaving::Now {
        saver.receipts.iter().for_each(|receipt| tell(&Notice::info(receipt)));
        last_notices.iter().for_each(tell);
        if let Some(file) = model.settings.output.as_ref().filter(|_| !model.settings.has_trigger) {
            let frames = units::counted(model.totals.records, "frame");
            tell(&Notice::info(format!("captured {frames} with -w {}", file.display())));
        }
    }
    Ok(())
}

fn show(app: &mut App, terminal: &mut Terminal, intake: &Intake) -> Result<()> {
    let (mut drawn, mut due, mut slice_length) = (Instant::now(), Some(Duration::ZERO), SLICE);
    while app.leaving != Leaving::Now && !app.model.about.stop.is_requested() && !terminal.has_hung_up() {
        let mut slice = Slice::new(slice_length);
        let is_changing = app.model.is_reading() || app.model.is_playing() || app.saver.is_busy();
        let is_stale = app.update(intake.take(app.model.has_room()), &mut slice);
        let wanted = [is_stale.then_some(PICTURE_EVERY), is_changing.then_some(PICTURE_AT_LEAST)];
        due = wanted.into_iter().chain([due]).flatten().min();
        if due.is_some_and(|due| drawn.elapsed() >= due) && !terminal.is_busy() {
            terminal.draw(|frame| panes::draw(frame, app))?;
            (drawn, due) = (Instant::now(), None);
        }
        let tick = if is_changing { PICTURE_EVERY } else { IDLE_TICK };
        let wait = due.map_or(tick, |due| due.saturating_sub(drawn.elapsed()).clamp(PICTURE_AFTER_KEY, tick));
        slice_length = SLICE;
        let is_hurried = slice.is_over() || app.leaving == Leaving::Now;
        if let Some(event) = terminal.next_event(if is_hurried { Duration::ZERO } else { wait }) {
            if matches!(&event, Event::Key(key) if keys::is_control(key, 'l')) || event.is_resize() {
                terminal.invalidate();
            }
            app.handle(&event);
            (due, slice_length) = (Some(PICTURE_AFTER_KEY), SHORT_SLICE);
        }
    }
    Ok(())
}
