//! The bottom line: a message, or the keys that matter here.

use bustap_dissectors::Severity;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::widgets::{line, put, span};
use crate::tui::app::{App, Pane};
use crate::tui::dialog::Dialog;
use crate::tui::theme;

/// A key and what it does.
pub type Hint = (&'static str, &'static str);

pub fn hints(hints: &[Hint]) -> Line<'static> {
    let spans =
        |(key, what): &Hint| [span(format!(" {key}"), theme::KEY), span(format!(" {what} "), theme::FAINT)];
    hints.iter().flat_map(spans).collect()
}

pub fn draw(buffer: &mut Buffer, area: Rect, app: &App) {
    let content = match (&app.dialog, &app.message) {
        (Some(Dialog::Sheet(..)), _) => hints(&[("↑↓", "scroll"), ("Esc", "close")]),
        (Some(_), _) => Line::default(),
        _ if app.saver.is_busy() => line(" Saving…", theme::STRONG),
        _ if app.search.is_some() => line(" Searching… Esc stops", theme::STRONG),
        (_, Some((notice, _))) if notice.severity == Severity::Info => {
            line(format!(" {}", notice.text), theme::STRONG)
        }
        (_, Some((notice, _))) => {
            line(format!(" {} {}", theme::sign(notice.severity), notice.text), theme::of(notice.severity))
        }
        _ => {
            let (always, mut here) = (hints(&[("?", "help"), ("q", "quit")]), relevant(app));
            while hints(&here).width() + always.width() > area.width.into() && here.pop().is_some() {}
            put(buffer, area, always.right_aligned());
            hints(&here)
        }
    };
    put(buffer, area, content);
}

/// The most useful first.
fn relevant(app: &App) -> Vec<Hint> {
    let model = &app.model;
    let mut all = match &model.playback {
        _ if model.present().is_empty() => return vec![("L", "messages")],
        Some(playback) => {
            let toggle = if playback.is_playing() { "pause" } else { "play" };
            vec![("Space", toggle), (", .", "step"), ("[ ]", "seek"), ("- +", "speed")]
        }
        None if model.is_live() => vec![("Space", if app.is_following { "pause" } else { "follow" })],
        None => Vec::new(),
    };
    if app.focus == Pane::List && !model.rows.criteria().is_everything() {
        all.push(("Esc", "unfilter"));
    } else if app.focus == Pane::List && model.playback.is_some() {
        all.push(("Esc", "whole file"));
    }
    all.extend_from_slice(match app.focus {
        Pane::List => &[
            ("/", "filter"),
            ("f", "find"),
            ("e", "next fault"),
            ("r", "reply"),
            ("Tab", "pane"),
            ("s", "save"),
            ("c", "changes only"),
            ("t", "time"),
            ("m", "mark"),
            ("a", "note"),
            (":", "go to"),
        ],
        Pane::Fields | Pane::Bytes => {
            &[("=", "filter on field"), ("!", "filter out"), ("Tab", "pane"), ("z", "zoom"), ("Esc", "list")]
        }
        Pane::Stations => &[("Enter", "its frames"), ("!", "all but its frames"), ("←→", "view")],
        Pane::Values => &[
            ("Enter", "last frame"),
            ("=", "all its frames"),
            ("a", "name"),
            ("S", "save profile"),
            ("f", "find"),
            ("←→", "view"),
        ],
        Pane::Timing => &[("↑↓", "frame"), ("PgUp PgDn", "byte times"), ("e", "next fault"), ("←→", "view")],
        Pane::Kinds => &[("Enter", "its latest frame"), ("z", "zoom"), ("←→", "view")],
        Pane::Findings => &[("Enter", "go to the evidence"), ("=", "the station's frames"), ("←→", "view")],
    });
    all
}
