//! The line being typed, with its mistake marked in place and the completions above it.

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Widget};
use unicode_width::UnicodeWidthStr;

use super::footer::hints;
use super::widgets::{
    Panel, fitting, highlight, line, paragraph, put, put_cells, put_lines, row, scrollbar, span,
};
use crate::tui::dialog::{Prompt, Purpose};
use crate::tui::editor::Editor;
use crate::tui::save::Scope;
use crate::tui::theme;

const MOST_CHOICES: usize = 8;
const MOST_ERROR_ROWS: usize = 3;

/// Draws the text, scrolled to keep the cursor in sight. Returns how many columns are scrolled off.
pub fn draw_editor(frame: &mut Frame, area: Rect, editor: &Editor) -> usize {
    let (text, cursor) = (editor.text(), editor.before_cursor().width());
    let start = fitting(text, (cursor + 3).saturating_sub(area.width.into()).min(cursor));
    let hidden = text[..start].width();
    put(frame.buffer_mut(), area, line(&text[start..], theme::PLAIN));
    frame.set_cursor_position((area.x + cursor.saturating_sub(hidden).min(area.width.into()) as u16, area.y));
    hidden
}

pub fn draw(frame: &mut Frame, area: Rect, prompt: &Prompt) {
    let (label, example) = match prompt.purpose {
        Purpose::Filter(_) => ("Filter".into(), "station == 17 && status != ok"),
        Purpose::Find => ("Find".into(), "text, or hex such as 01 03"),
        Purpose::GoTo => ("Go to frame".into(), ""),
        Purpose::Note(number) => (format!("Note on {number}"), "saved as a pcapng comment"),
        Purpose::Name(_, ref register) => (format!("Name of {register}"), "S saves the names as a profile"),
        Purpose::SaveProfile(_) => ("Save the profile as".into(), ""),
        Purpose::Save(_) => ("Save as".into(), "bustap-DATE-TIME.pcapng"),
    };
    let label = span(format!(" {label}: "), theme::KEY);
    let indent = area.width.min(label.width() as u16);
    let (field, text) =
        (Rect { x: area.x + indent, width: area.width - indent, ..area }, prompt.editor.text());
    let hidden = draw_editor(frame, field, &prompt.editor);
    let buffer = frame.buffer_mut();
    put(buffer, area, label.into());
    if text.is_empty() {
        put(buffer, field, line(example, theme::FAINT));
    }
    let column =
        |at: usize| field.x + text[..at].width().saturating_sub(hidden).min(field.width.into()) as u16;
    let mut above = match &prompt.error {
        Some((message, bytes)) => {
            let (from, to) = (column(bytes.start), column(bytes.end));
            let mut lines = paragraph(span(" ✗ ", theme::ERROR), message, theme::ERROR, area.width);
            lines.truncate(MOST_ERROR_ROWS);
            if let Purpose::Filter(_) = prompt.purpose {
                let place = Rect { x: from, width: (to - from).max(1), ..field }.intersection(field);
                buffer.set_style(place, theme::ERROR.underlined());
            }
            lines
        }
        None => vec![guidance(prompt)],
    };
    above.truncate(area.y.into());
    let place = Rect { y: area.y - above.len() as u16, height: above.len() as u16, ..area };
    Clear.render(place, buffer);
    put_lines(buffer, place, above);
    draw_choices(
        buffer,
        Rect { y: 0, height: place.y, ..area },
        column(prompt.completion.span.start),
        prompt,
    );
}

fn guidance(prompt: &Prompt) -> Line<'static> {
    match prompt.purpose {
        Purpose::Filter(_) => {
            hints(&[("Tab", "complete"), ("Enter", "keep"), ("Esc", "cancel"), ("Ctrl-U", "clear")])
        }
        Purpose::Find => hints(&[("Enter", "find, then n and N for more"), ("Esc", "cancel")]),
        Purpose::GoTo | Purpose::Note(_) | Purpose::Name(..) | Purpose::SaveProfile(_) => {
            hints(&[("Enter", "done"), ("Esc", "cancel")])
        }
        Purpose::Save(chosen) => {
            let choice = |scope: Scope| match scope == chosen {
                true => span(format!("[{}]", scope.name()), theme::SELECTED),
                false => span(format!(" {} ", scope.name()), theme::PLAIN),
            };
            let keys = hints(&[("Tab", "which"), ("Enter", "save"), ("Esc", "cancel")]);
            [Span::raw(" Frames: ")]
                .into_iter()
                .chain(Scope::ALL.map(choice))
                .chain([Span::raw("  ")])
                .chain(keys)
                .collect()
        }
    }
}

/// At the foot of `area`, beginning at `x` if there is room.
fn draw_choices(buffer: &mut Buffer, area: Rect, x: u16, prompt: &Prompt) {
    let choices = &prompt.completion.choices;
    let count = choices.len().min(MOST_CHOICES).min(area.height.saturating_sub(2).into());
    if count == 0 {
        return;
    }
    let widest = |(name, title): (usize, usize), choice: &(String, &str)| {
        (name.max(choice.0.width() + 1).min(40), title.max(choice.1.width()).min(30))
    };
    let widths: [usize; 2] = choices.iter().fold((0, 0), widest).into();
    let (width, height) = (area.width.min((widths[0] + widths[1] + 5) as u16), count as u16 + 2);
    let place =
        Rect { x: x.saturating_sub(2).min(area.right() - width), y: area.bottom() - height, width, height };
    Clear.render(place, buffer);
    let inner = Panel::new("Tab").focused(true).draw(buffer, place);
    let top = (prompt.choice + 1).saturating_sub(count);
    for (offset, (name, title)) in choices.iter().skip(top).take(count).enumerate() {
        put_cells(buffer, row(inner, offset), &widths, [line(name, theme::PLAIN), line(title, theme::FAINT)]);
    }
    highlight(buffer, row(inner, prompt.choice - top), true);
    scrollbar(buffer, inner, &(top..top + count), choices.len());
}
