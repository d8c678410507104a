//! What lies on top of a view: the help, the messages and questions.

use std::path::Path;

use bustap_dissectors::Severity;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Margin, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Clear, Widget};

use super::footer::{Hint, hints};
use super::widgets::{Panel, line, paragraph, prose, put_lines, scrollbar, span};
use crate::stream::Notice;
use crate::tui::app::App;
use crate::tui::dialog::Sheet;
use crate::tui::keys::{Group, HELP};
use crate::tui::model::Model;
use crate::tui::theme;

const SHEET_WIDTH: u16 = 80;
const QUESTION_WIDTH: u16 = 60;
const HELP_COLUMN: usize = 39;
/// The border and the space inside it, on both sides.
const EDGES: u16 = 4;

/// Returns the first visible line, which is `top` or as near as can be.
fn popup(buffer: &mut Buffer, area: Rect, width: u16, title: &str, lines: Vec<Line>, top: usize) -> usize {
    let height = (lines.len() + 2).min(area.height.into()) as u16;
    let place = area.centered(Constraint::Length(width), Constraint::Length(height));
    Clear.render(place, buffer);
    let inner = Panel::new(title).focused(true).draw(buffer, place);
    let top = top.min(lines.len().saturating_sub(inner.height.into()));
    scrollbar(buffer, inner, &(top..top + usize::from(inner.height)), lines.len());
    put_lines(buffer, inner.inner(Margin::new(1, 0)), lines.into_iter().skip(top));
    top
}

pub fn sheet(buffer: &mut Buffer, area: Rect, sheet: Sheet, top: &mut usize, model: &Model) {
    let width = area.width.min(SHEET_WIDTH);
    let (title, lines) = match sheet {
        Sheet::Help => ("Keys", help(width)),
        Sheet::Messages if model.messages.is_empty() => {
            ("Messages", vec![line("None so far.", theme::FAINT)])
        }
        Sheet::Messages => {
            ("Messages", model.messages.iter().flat_map(|it| message(it, width - EDGES)).collect())
        }
    };
    *top = popup(buffer, area, width, title, lines, *top);
}

pub fn message(notice: &Notice, width: u16) -> Vec<Line<'static>> {
    let is_info = notice.severity == Severity::Info;
    let (sign, style) = if is_info {
        ("·", theme::PLAIN)
    } else {
        (theme::sign(notice.severity), theme::of(notice.severity))
    };
    paragraph(span(format!("{sign} "), style), &notice.text, style, width)
}

fn help(width: u16) -> Vec<Line<'static>> {
    let group = |(title, keys): &Group| {
        let keys =
            keys.iter().map(|(key, what)| span(format!("{key:8}"), theme::KEY) + span(what, theme::PLAIN));
        [Line::default(), line(title, theme::STRONG)].into_iter().chain(keys)
    };
    let [mut left, right] = HELP.map(|groups| groups.iter().flat_map(group).skip(1).collect::<Vec<_>>());
    if width < SHEET_WIDTH {
        return [left, vec![Line::default()], right].concat();
    }
    left.resize(left.len().max(right.len()), Line::default());
    for (left, right) in left.iter_mut().zip(right) {
        left.push_span(" ".repeat(HELP_COLUMN.saturating_sub(left.width())));
        left.extend(right);
    }
    left
}

fn question(buffer: &mut Buffer, area: Rect, title: &str, text: &str, answers: &[Hint]) {
    let width = area.width.min(QUESTION_WIDTH);
    let text = prose(text, theme::PLAIN, width - EDGES).into_iter().map(Line::centered);
    let lines = [Line::default()].into_iter().chain(text).chain([Line::default(), hints(answers).centered()]);
    popup(buffer, area, width, title, lines.collect(), usize::MAX);
}

pub fn quit(buffer: &mut Buffer, area: Rect, app: &App) {
    let text = format!("Not saved: {}. Quit anyway?", app.unsaved().unwrap_or_default());
    question(buffer, area, "Quit", &text, &[("s", "save first"), ("y", "quit"), ("n", "stay")]);
}

pub fn replace(buffer: &mut Buffer, area: Rect, path: &Path) {
    let text = format!("{} exists. Replace it?", path.display());
    question(buffer, area, "Save", &text, &[("y", "replace"), ("n", "another name")]);
}
