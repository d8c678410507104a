//! The selected frame taken apart: its notes, values and fields, and where it came from.

use std::ops::Range;

use bustap_dissectors::{Detail, Severity, Tree, Value};
use chrono::Local;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;

use super::widgets::{Panel, highlight, put, row, scrollbar, span, wrap};
use crate::filter::{select_field, select_reading};
use crate::record::Record;
use crate::tui::app::{App, Pane};
use crate::tui::model::NO_REPLY;
use crate::tui::theme;
use crate::tui::units::{counted, millis};

/// Until the pane has been drawn, it is taken to be this wide.
const USUAL_WIDTH: u16 = 78;

/// One line of the pane.
#[derive(Clone)]
pub struct Row {
    line: Line<'static>,
    /// Its bytes in the frame.
    pub span: Range<usize>,
    /// The filter for frames that are the same in this respect.
    pub filter: Option<String>,
}

struct Rows {
    rows: Vec<Row>,
    width: usize,
}

impl Rows {
    /// Text that is too long goes on in further rows. What stands before a colon is its title.
    fn add(&mut self, depth: u8, text: &str, style: Style, bytes: Range<usize>, filter: Option<String>) {
        let indent = 1 + 2 * usize::from(depth.min(8));
        for (index, text) in wrap(text, self.width.saturating_sub(indent + 1)).into_iter().enumerate() {
            let is_titled = index == 0 && style == theme::PLAIN;
            let (title, rest) = text.split_at(text.find(": ").filter(|_| is_titled).map_or(0, |at| at + 1));
            let indent = span(" ".repeat(indent + usize::from(index > 0)), style);
            let line = indent + span(title, theme::FAINT) + span(rest, style);
            self.rows.push(Row { line, span: bytes.clone(), filter: filter.clone() });
        }
    }

    fn add_fields(&mut self, record: &Record) {
        let mut tree = Tree::new(Detail::Full);
        record.fields(&mut tree);
        for field in tree.fields() {
            let mut text = field.to_string();
            // The bytes are in the next pane, and the items of a list follow it.
            let room = self.width.saturating_sub(4 + 2 * usize::from(field.depth));
            if matches!(field.value, Value::List(_) | Value::Bytes(_)) && text.len() > room + 2 {
                text = wrap(&text, room).swap_remove(0) + " …";
            }
            self.add(field.depth, &text, theme::PLAIN, field.span.clone(), select_field(field));
        }
    }

    fn add_values(&mut self, record: &Record) {
        let mut readings = Vec::new();
        record.readings(&mut readings);
        for reading in readings {
            self.add(
                0,
                &reading.to_string(),
                theme::GOOD,
                reading.span.clone(),
                Some(select_reading(&reading)),
            );
        }
    }

    fn add_origin(&mut self, record: &Record) {
        let (status, len) = (record.frame.status.name(), record.frame.bytes.len());
        self.add(0, "Capture", theme::STRONG, 0..0, None);
        let mut fact = |text: String, filter| self.add(1, &text, theme::PLAIN, 0..0, filter);
        let mut summary = "Summary: ".to_owned();
        record.summary(&mut summary);
        fact(summary, None);
        fact(format!("Status: {status}"), Some(format!("status == {status}")));
        fact(format!("Length: {}", counted(len as u64, "byte")), Some(format!("len == {len}")));
        if let Some(role) = record.role().map(|role| role.name()) {
            fact(format!("Role: {role}"), Some(format!("role == {role}")));
        }
        if let Some(request) = record.reply_to {
            let latency = record.latency_text(|time| format!("{} ms", millis(time)));
            let after = latency.map(|latency| format!(", after {latency}"));
            fact(
                format!("Reply to: {request}{}", after.unwrap_or_default()),
                Some(format!("reply_to == {request}")),
            );
        }
        if let Some(device) = record.annotation.map(|annotation| annotation.device) {
            fact(format!("Device: {device}"), Some(format!("device == {device:?}")));
        }
        if let Some(time) = record.wall_time() {
            fact(format!("Time: {}", time.with_timezone(&Local).format("%F %T%.6f %:z")), None);
        }
        fact(
            format!("Channel: {}", record.channel.name),
            Some(format!("channel == {:?}", record.channel.name)),
        );
    }
}

pub fn rows(app: &mut App) -> Vec<Row> {
    let width =
        Some(app.cursors.of(Pane::Fields).area.width).filter(|&width| width > 0).unwrap_or(USUAL_WIDTH);
    let mut rows = Rows { rows: Vec::new(), width: width.into() };
    app.with_selected(|record| {
        for note in app.model.notes(record) {
            let (sign, style) = match (note.code, note.severity) {
                ("comment" | "marked", _) => ("◆", theme::MARKED),
                (_, Severity::Info) => ("·", theme::FAINT),
                (_, severity) => (theme::sign(severity), theme::of(severity)),
            };
            let filter = Some(if note.code == NO_REPLY {
                "unanswered".into()
            } else {
                format!("notes.code == {:?}", note.code)
            });
            rows.add(0, &format!("{sign} {}", note.text), style, 0..0, filter);
        }
        rows.add_values(record);
        rows.add_fields(record);
        rows.add_origin(record);
    });
    rows.rows
}

pub fn selected(app: &mut App) -> Option<Row> {
    rows(app).into_iter().take(app.cursors.index(Pane::Fields) + 1).next_back()
}

pub fn draw(buffer: &mut Buffer, area: Rect, app: &mut App) {
    let title = app.with_selected(|record| record.protocol.map_or("Noise", |protocol| protocol.info().title));
    let remark = app.selected().map(|number| format!("frame {number}")).unwrap_or_default();
    let inner = Panel::new(title.unwrap_or("Fields"))
        .remark(remark)
        .focused(app.focus == Pane::Fields)
        .draw(buffer, area);
    app.cursors.of(Pane::Fields).area = inner;
    let rows = rows(app);
    // A frame with few fields does not make the pane forget its place.
    let mut cursor = *app.cursors.of(Pane::Fields);
    let window = cursor.window(rows.len(), inner);
    scrollbar(buffer, inner, &window, rows.len());
    for (offset, Row { line, .. }) in rows.into_iter().skip(window.start).take(window.len()).enumerate() {
        put(buffer, row(inner, offset), line);
        if window.start + offset == cursor.index {
            highlight(buffer, row(inner, offset), app.focus == Pane::Fields);
        }
    }
    if app.focus != Pane::List {
        *app.cursors.of(Pane::Fields) = cursor;
    }
}
