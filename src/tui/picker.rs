//! The screen that `bustap watch` shows without a source: pick a port and its settings.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use crossterm::event::{Event, KeyCode, MouseButton, MouseEventKind};
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Position, Rect};
use ratatui::text::Line;
use signal_hook::consts::TERM_SIGNALS;
use signal_hook::flag;

use super::cursor::{Cursor, Motion};
use super::editor::Editor;
use super::keys::{self, Action, key_of};
use super::panes::widgets::{Panel, highlight, line, prose, put, put_lines, row, scrollbar, span};
use super::panes::{footer::hints, is_too_small, prompt::draw_editor};
use super::search::Direction;
use super::terminal::Terminal;
use super::theme;
use crate::session::{Session, SessionOptions};
use crate::source::{Baud, Stop, port};

const BAUDS: &str = "auto 1200 2400 4800 9600 19200 38400 57600 76800 115200 187500 230400 500000 1500000";
const FORMATS: &str = "auto 8N1 8E1 8O1 8N2 8E2 8O2 7E1 7O1 7N2";
const TICK: Duration = Duration::from_millis(100);
const SCAN_EVERY: Duration = Duration::from_secs(1);
/// What stands where nothing has been typed into the last row of a column.
const OTHER: [&str; 3] = ["Other: type a port, a file or tcp://HOST:PORT", "other", "other"];

/// The choices for one setting, and after them a row to type into.
#[derive(Default)]
struct Column {
    /// Each with its description.
    choices: Vec<(String, String)>,
    typed: Editor,
    cursor: Cursor,
}

impl Column {
    fn of(choices: &str, given: Option<String>) -> Self {
        let choices: Vec<_> = choices.split(' ').map(|choice| (choice.to_owned(), String::new())).collect();
        let mut column = Self { choices, ..Self::default() };
        if let Some(given) = given {
            column.typed = Editor::new(&given);
            column.select(&given);
        }
        column
    }

    fn select(&mut self, name: &str) {
        self.cursor
            .jump(self.choices.iter().position(|choice| choice.0 == name).unwrap_or(self.choices.len()));
    }

    fn is_typing(&self) -> bool {
        self.cursor.index >= self.choices.len()
    }

    fn value(&self) -> &str {
        self.choices.get(self.cursor.index).map_or(self.typed.text().trim(), |choice| &choice.0)
    }
}

struct Picker {
    /// Source, baud rate and format.
    columns: [Column; 3],
    focus: usize,
    error: Option<String>,
}

/// Asks until `open` succeeds with what was picked, or the user leaves.
pub fn pick(
    options: &mut SessionOptions,
    open: impl Fn(&SessionOptions) -> Result<Session>,
) -> Result<Option<Session>> {
    // A handler cannot be removed, so while `open` waits these act as if there were none.
    let (stop, is_opening) = (Stop::default(), Arc::new(AtomicBool::new(false)));
    for &signal in TERM_SIGNALS {
        flag::register_conditional_default(signal, Arc::clone(&is_opening))?;
        flag::register(signal, Arc::clone(&stop.0))?;
    }
    let given = options.source.given_line();
    let bauds = Column::of(BAUDS, given.baud.map(|baud| baud.to_string()));
    let formats = Column::of(FORMATS, given.format.map(|format| format.to_string()));
    let mut picker = Picker { columns: [Column::default(), bauds, formats], focus: 0, error: None };
    while picker.ask(&stop)? {
        is_opening.store(true, Ordering::SeqCst);
        let opened = picker.fill_in(options).and_then(|()| open(options));
        is_opening.store(false, Ordering::SeqCst);
        match opened {
            Ok(session) => return Ok(Some(session)),
            Err(error) => picker.error = Some(format!("{error:#}")),
        }
    }
    Ok(None)
}

impl Picker {
    fn fill_in(&self, options: &mut SessionOptions) -> Result<()> {
        let ([source, baud, format], options) =
            (self.columns.each_ref().map(Column::value), &mut options.source);
        options.sources =
            Vec::<PathBuf>::from_iter((!source.is_empty()).then(|| super::save::path_of(source)));
        let baud = baud.parse().map_err(|hint| anyhow!("baud rate: {hint}"))?;
        options.baud = Some(baud).filter(|&baud| baud != Baud::Auto || !options.ports().is_empty());
        options.line = (format != "auto")
            .then(|| format.parse())
            .transpose()
            .map_err(|hint| anyhow!("format: {hint}"))?;
        Ok(())
    }

    /// Says whether the user has picked something.
    fn ask(&mut self, stop: &Stop) -> Result<bool> {
        let (mut terminal, mut scanned) = (Terminal::open()?, None::<Instant>);
        while !stop.is_requested() && !terminal.has_hung_up() {
            if scanned.is_none_or(|time| time.elapsed() >= SCAN_EVERY) {
                scanned = Some(Instant::now());
                self.scan();
            }
            if !terminal.is_busy() {
                terminal.draw(|frame| self.draw(frame))?;
            }
            if let Some(has_picked) = terminal.next_event(TICK).and_then(|event| self.handle(&event)) {
                return Ok(has_picked);
            }
        }
        Ok(false)
    }

    /// An adapter may be plugged in while the list is open.
    fn scan(&mut self) {
        let sources = &mut self.columns[0];
        let selected = sources.value().to_owned();
        let ports: Vec<_> = port::list().into_iter().map(|port| (port.name, port.description)).collect();
        if std::mem::replace(&mut sources.choices, ports) != sources.choices && !selected.is_empty() {
            sources.select(&selected);
        }
    }

    fn handle(&mut self, event: &Event) -> Option<bool> {
        if let Event::Mouse(mouse) = event
            && mouse.kind == MouseEventKind::Down(MouseButton::Left)
        {
            for (index, column) in self.columns.iter_mut().enumerate() {
                let row = column.cursor.row_at(Position::new(mouse.column, mouse.row));
                if let Some(row) = row.filter(|&row| row <= column.choices.len()) {
                    column.cursor.jump(row);
                    self.focus = index;
                }
            }
        }
        let (column, key) = (&mut self.columns[self.focus], key_of(event));
        let is_edit = !matches!(key, Some(KeyCode::Up | KeyCode::Down | KeyCode::Tab | KeyCode::BackTab));
        let action = if let Event::Key(key) = event { keys::action(key) } else { None };
        match (key, action) {
            (Some(KeyCode::Esc), _) => return Some(false),
            (Some(KeyCode::Enter), _) => return Some(true),
            _ if column.is_typing() && is_edit => column.typed.handle(event),
            (_, Some(Action::Quit)) => return Some(false),
            (_, Some(Action::Move(motion))) => column.cursor.apply(motion, column.choices.len() + 1),
            (_, Some(Action::NextPane(direction) | Action::Sideways(direction))) => {
                self.focus = (self.focus + if direction == Direction::Forward { 1 } else { 2 }) % 3;
            }
            (Some(KeyCode::Char(_)), _) => {
                column.cursor.apply(Motion::Last, column.choices.len() + 1);
                column.typed.handle(event);
            }
            _ => {}
        }
        None
    }

    fn draw(&mut self, frame: &mut Frame) {
        if is_too_small(frame) {
            return;
        }
        let screen = frame.area().centered(Length(100), Length(24));
        let [top, lists, advice, bottom] =
            Layout::vertical([Length(1), Fill(1), Length(4), Length(1)]).areas(screen);
        let areas: [Rect; 3] = Layout::horizontal([Fill(1), Length(13), Length(12)]).areas(lists);
        for (index, title) in ["Port", "Baud", "Format"].into_iter().enumerate() {
            let inner = Panel::new(title).focused(index == self.focus).draw(frame.buffer_mut(), areas[index]);
            self.columns[index].draw(frame, inner, OTHER[index], index == self.focus);
        }
        let (buffer, advice) = (frame.buffer_mut(), advice.inner(Margin::new(1, 0)));
        put(buffer, top, span(" bustap", theme::KEY) + span("  Pick the port to listen on", theme::STRONG));
        put_lines(buffer, advice, self.advice(advice.width));
        put(
            buffer,
            bottom,
            hints(&[("Enter", "listen"), ("↑↓", "choose"), ("Tab", "next column"), ("Esc", "quit")]),
        );
    }

    fn advice(&self, width: u16) -> Vec<Line<'static>> {
        let text = match (&self.error, self.columns[0].choices.is_empty()) {
            (Some(error), _) => return prose(&format!("✗ {error}"), theme::ERROR, width),
            (None, true) => "No serial port found. Plug in an adapter, and it will appear here.",
            (None, false) => {
                "Baud auto finds the speed and format by listening. With a set speed, format auto is 8N1."
            }
        };
        prose(text, theme::FAINT, width)
    }
}

impl Column {
    fn draw(&mut self, frame: &mut Frame, area: Rect, other: &str, is_focused: bool) {
        let len = self.choices.len() + 1;
        let window = self.cursor.window(len, area);
        scrollbar(frame.buffer_mut(), area, &window, len);
        for (offset, index) in window.enumerate() {
            let (place, is_selected) = (row(area, offset), index == self.cursor.index);
            let text = place.inner(Margin::new(1, 0));
            let content = match self.choices.get(index) {
                Some((name, about)) if about.is_empty() => line(name, theme::PLAIN),
                Some((name, about)) => span(format!("{name:14} "), theme::STRONG) + span(about, theme::FAINT),
                None if self.typed.text().is_empty() => line(other, theme::FAINT),
                None if is_selected && is_focused => Line::default(),
                None => line(self.typed.text(), theme::PLAIN),
            };
            put(frame.buffer_mut(), text, content);
            if is_selected && is_focused && self.is_typing() {
                draw_editor(frame, text, &self.typed);
            }
            if is_selected {
                highlight(frame.buffer_mut(), place, is_focused);
            }
        }
    }
}
