//! What the panes are drawn with. All text passes through [`span`], which disarms control codes.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::{Alignment, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Widget};
use unicode_width::UnicodeWidthChar;

use crate::printable::printable;
use crate::tui::theme;

pub fn span(text: impl AsRef<str>, style: Style) -> Span<'static> {
    Span::styled(printable(text.as_ref()).into_owned(), style)
}

pub fn line(text: impl AsRef<str>, style: Style) -> Line<'static> {
    span(text, style).into()
}

/// One row of an area, which is empty if the area has no such row.
pub fn row(area: Rect, index: usize) -> Rect {
    let index = index.min(area.height.into()) as u16;
    Rect { y: area.y + index, height: (area.height - index).min(1), ..area }
}

/// Draws a line, with `…` if it is too long.
pub fn put(buffer: &mut Buffer, area: Rect, line: Line) {
    if line.width() <= area.width.into() {
        return line.render(area, buffer);
    }
    if !area.is_empty() {
        line.left_aligned().render(Rect { width: area.width - 1, ..area }, buffer);
        buffer.set_string(area.right() - 1, area.y, "…", theme::FAINT);
    }
}

pub fn put_lines<'a>(buffer: &mut Buffer, area: Rect, lines: impl IntoIterator<Item = Line<'a>>) {
    for (index, line) in lines.into_iter().take(area.height.into()).enumerate() {
        put(buffer, row(area, index), line);
    }
}

/// How many bytes at the start of `text` fit into `width` columns.
pub fn fitting(text: &str, width: usize) -> usize {
    let mut used = 0;
    let mut is_beyond = |character: char| {
        used += character.width().unwrap_or(0);
        used > width
    };
    text.char_indices().find(|&(_, character)| is_beyond(character)).map_or(text.len(), |(at, _)| at)
}

/// Breaks text into lines of at most `width` columns, between words where it can.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let text = printable(text);
    let (mut rest, mut lines) = (text.trim(), Vec::new());
    while !rest.is_empty() {
        let fits = fitting(rest, width).max(rest.ceil_char_boundary(1));
        let is_whole = fits == rest.len() || rest[fits..].starts_with(' ');
        let end = if is_whole { fits } else { rest[..fits].rfind(' ').unwrap_or(fits) };
        lines.push(rest[..end].to_owned());
        rest = rest[end..].trim_start();
    }
    lines
}

/// Wrapped text whose lines after the first are indented by the width of `lead`.
pub fn paragraph(lead: Span<'static>, text: &str, style: Style, width: u16) -> Vec<Line<'static>> {
    let indent = Span::raw(" ".repeat(lead.width()));
    let lines = wrap(text, usize::from(width).saturating_sub(lead.width())).into_iter();
    let leads = [lead].into_iter().chain(std::iter::repeat(indent));
    leads.zip(lines).map(|(lead, text)| lead + span(text, style)).collect()
}

pub fn prose(text: &str, style: Style, width: u16) -> Vec<Line<'static>> {
    paragraph(Span::default(), text, style, width)
}

/// A frame with a title at its left and a remark at its right.
pub struct Panel<'a> {
    pub title: Line<'a>,
    pub remark: String,
    pub is_focused: bool,
}

impl Panel<'_> {
    pub fn new(title: impl AsRef<str>) -> Self {
        Self { title: line(title, theme::STRONG), remark: String::new(), is_focused: false }
    }

    pub fn remark(self, remark: impl Into<String>) -> Self {
        Self { remark: remark.into(), ..self }
    }

    pub fn focused(self, is_focused: bool) -> Self {
        Self { is_focused, ..self }
    }

    /// Returns the area inside.
    pub fn draw(mut self, buffer: &mut Buffer, area: Rect) -> Rect {
        let style = if self.is_focused { theme::ACCENT } else { theme::FAINT };
        let block = Block::bordered().border_type(BorderType::Rounded).border_style(style);
        let inner = block.inner(area);
        block.render(area, buffer);
        let mut top = Rect { x: area.x + 1, width: inner.width, ..row(area, 0) };
        let remark = line(format!(" {} ", self.remark), theme::FAINT).right_aligned();
        if !self.remark.is_empty() && remark.width() + self.title.width().min(20) + 3 <= top.width.into() {
            let width = remark.width() as u16;
            put(buffer, top, remark);
            top.width -= width + 1;
        }
        self.title.spans.insert(0, " ".into());
        self.title.spans.push(" ".into());
        top.width = top.width.min(self.title.width().try_into().unwrap_or(u16::MAX));
        buffer.set_style(top, Style::reset());
        put(buffer, top, self.title);
        inner
    }
}

/// Draws a thumb on the border to the right of `rows`, if not all of them are in sight.
pub fn scrollbar(buffer: &mut Buffer, rows: Rect, window: &Range<usize>, len: usize) {
    let (height, hidden) = (usize::from(rows.height), len.saturating_sub(window.len()));
    if hidden > 0 && height > 0 {
        let thumb = (height * window.len() / len).max(1);
        let top = ((height - thumb) * window.start + hidden / 2) / hidden;
        for index in top..top + thumb {
            buffer.cell_mut((rows.right(), row(rows, index).y)).map(|cell| cell.set_symbol("┃"));
        }
    }
}

/// Highlights a row, and puts a pointer in its first column.
pub fn highlight(buffer: &mut Buffer, area: Rect, is_focused: bool) {
    put(buffer, area, "▸".into());
    buffer.set_style(area, if is_focused { theme::SELECTED } else { theme::RESTING });
}

/// Draws cells of these widths side by side, after the column of the pointer. A width of 0 hides a cell.
pub fn put_cells<'a>(
    buffer: &mut Buffer,
    area: Rect,
    widths: &[usize],
    cells: impl IntoIterator<Item = Line<'a>>,
) {
    let mut x = area.x + 1;
    for (cell, &width) in cells.into_iter().zip(widths).filter(|(_, width)| **width > 0) {
        let width = width.min(area.right().saturating_sub(x).into()) as u16;
        put(buffer, Rect { x, width, ..area }, cell);
        x = x.saturating_add(width + 1);
    }
}

pub fn heading(text: &str, alignment: Alignment) -> Line<'static> {
    line(text, theme::FAINT).alignment(alignment)
}

/// A few words in the middle of a pane that has nothing else to show.
pub fn placeholder(buffer: &mut Buffer, area: Rect, text: &str) {
    let lines = prose(text, theme::FAINT, area.width.saturating_sub(4).min(70));
    let top = area.height.saturating_sub(lines.len() as u16) / 2;
    let area = Rect { y: area.y + top, height: area.height - top, ..area };
    put_lines(buffer, area, lines.into_iter().map(Line::centered));
}

/// A bar of `share` of `width` columns. Anything above nothing shows.
pub fn bar(share: f64, width: usize) -> String {
    let eighths = (share.clamp(0.0, 1.0) * (8 * width) as f64).ceil() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_wraps_between_words_and_inside_those_that_are_too_long() {
        assert_eq!(wrap("one two three abcdefghij", 7), ["one two", "three", "abcdefg", "hij"]);
        assert_eq!(wrap("温度 high", 3), ["温", "度", "hig", "h"]);
        assert_eq!(wrap("a\x1b", 0).concat(), "a\\u{1b}");
    }
}
