//! The list of frames.

use bustap_dissectors::{Note, Role, Severity};
use chrono::Local;
use ratatui::buffer::Buffer;
use ratatui::layout::HorizontalAlignment::{Left, Right};
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::table::body;
use super::widgets::{
    Panel, fitting, heading, highlight, line, placeholder, put_cells, row, scrollbar, span,
};
use crate::record::Record;
use crate::stream::Wire;
use crate::tui::app::{App, Pane, TimeStyle};
use crate::tui::model::severity;
use crate::tui::store::is_marked;
use crate::tui::theme;
use crate::tui::units::{grouped, millis};

/// From these widths on there is room for the latency, for microseconds and the protocol, and for the channel.
const NARROW: u16 = 64;
const WIDE: u16 = 110;
const WIDER: u16 = 140;
/// Where a device's values would not be seen, the protocol's part of a summary shrinks to this.
const SHORTEST_HEAD: usize = 6;

const COLUMNS: usize = 9;
const SUMMARY: usize = 7;

pub fn draw(buffer: &mut Buffer, area: Rect, app: &mut App) {
    let inner = panel(app).draw(buffer, area);
    let (position, len) = (app.position(), app.model.rows.len());
    let mut cursor = *app.cursors.of(Pane::List);
    cursor.index = position;
    let window = cursor.window(len, body(inner));
    // The short lists of a half-typed filter must not move the selection up the screen for good.
    if app.dialog.is_none() {
        *app.cursors.of(Pane::List) = cursor;
    }
    if len == 0 {
        let is_done = app.model.rows.progress().is_none();
        return placeholder(
            buffer,
            inner,
            if is_done { "No frame matches. Esc lists them all." } else { "Filtering…" },
        );
    }
    let (model, counterpart) = (&app.model, app.counterpart());
    let record = |position| model.rows.number_at(position);
    let cells = |position| {
        model.store.with(record(position)?, |record| cells(record, position, counterpart, inner.width, app))
    };
    let rows: Vec<_> = window.clone().filter_map(cells).collect();

    let time = ["Time", "Clock", "Gap ms"][app.time_style as usize];
    let titles = [
        "",
        "No.",
        time,
        "Channel",
        "Protocol",
        if inner.width < WIDE { "Stn" } else { "Station" },
        "",
        "Summary",
        "Reply",
    ];
    let alignments = [Left, Right, Right, Left, Left, Right, Left, Left, Right];
    let mut widths: [usize; COLUMNS] = std::array::from_fn(|column| {
        let widest = rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
        if widest == 0 { 0 } else { widest.max(titles[column].len()) }
    });
    widths[SUMMARY] = 0;
    let taken: usize = widths.iter().filter(|&&width| width > 0).map(|width| width + 1).sum();
    widths[SUMMARY] = usize::from(inner.width).saturating_sub(taken + 2);

    put_cells(
        buffer,
        row(inner, 0),
        &widths,
        titles.into_iter().zip(alignments).map(|(title, side)| heading(title, side)),
    );
    for (offset, mut cells) in rows.into_iter().enumerate() {
        let place = row(body(inner), offset);
        shorten_head(&mut cells[SUMMARY], widths[SUMMARY]);
        put_cells(
            buffer,
            place,
            &widths,
            cells.into_iter().zip(alignments).map(|(cell, side)| cell.alignment(side)),
        );
        if window.start + offset == position {
            highlight(buffer, place, app.focus == Pane::List);
        }
    }
    scrollbar(buffer, body(inner), &window, len);
}

fn panel(app: &App) -> Panel<'static> {
    let (rows, mut panel) = (&app.model.rows, Panel::new("Frames").focused(app.focus == Pane::List));
    let criteria = rows.criteria();
    if criteria.hides_repeats {
        panel.title.push_span(span("  changes only", theme::MARKED));
    }
    if !criteria.filter.trim().is_empty() {
        panel.title.push_span(span(format!("  {}", criteria.filter.trim()), theme::MARKED));
    }
    let (listed, all) = (grouped(rows.len() as u64), grouped(app.model.present().count() as u64));
    panel.remark(match rows.progress() {
        Some(share) if !app.model.is_live() || share < 0.9 => format!("filtering {:.0}%", 100.0 * share),
        _ if criteria.is_everything() => format!("{} of {all}", grouped(app.position() as u64 + 1)),
        _ => format!("{listed} of {all} match"),
    })
}

fn cells(
    record: &Record,
    position: usize,
    counterpart: Option<u64>,
    width: u16,
    app: &App,
) -> [Line<'static>; COLUMNS] {
    let notes = app.model.notes(record);
    let severity = severity(record, &notes);
    let mark = span(if is_marked(record) { "◆" } else { " " }, theme::MARKED);
    let number_style = if counterpart == Some(record.number) { theme::KEY } else { theme::FAINT };
    let channel = match record.channel.line() {
        Some(_) if record.channel.wire != Wire::Shared && width >= WIDE => record.channel.name.as_str(),
        None if width >= WIDER => &record.channel.name,
        _ => "",
    };
    let (arrow, style) = match record.role() {
        Some(Role::Request) => ("→", theme::ACCENT),
        Some(Role::Response) => ("←", theme::PLAIN),
        _ => ("·", theme::FAINT),
    };
    // A reply takes a place in the column even without a time, so that the column does not come and go.
    let latency = record
        .times
        .filter(|_| width >= NARROW)
        .map(|_| record.latency_text(|time| format!("{} ms", millis(time))));
    [
        span(theme::sign(severity), theme::of(severity)) + mark,
        line(record.number.to_string(), number_style),
        line(time(record, position, if width < WIDE { 3 } else { 6 }, app).unwrap_or_default(), theme::FAINT),
        line(channel, theme::FAINT),
        line(if width < WIDE { "" } else { record.protocol_id().unwrap_or("-") }, theme::FAINT),
        line(record.station.map_or(" ".into(), |station| station.to_string()), theme::STRONG),
        line(arrow, style),
        summary(record, &notes, if severity > Severity::Info { theme::of(severity) } else { style }),
        line(
            latency.map(|text| format!("{:>8}", text.unwrap_or_default())).unwrap_or_default(),
            theme::FAINT,
        ),
    ]
}

fn time(record: &Record, position: usize, digits: usize, app: &App) -> Option<String> {
    let times = record.times?;
    Some(match (app.time_style, record.wall_time()) {
        (TimeStyle::Relative, _) => format!("{:.digits$}", times.since_origin().as_secs_f64()),
        (TimeStyle::Absolute, None) => format!("{:.digits$}", times.start.as_secs_f64()),
        (TimeStyle::Absolute, Some(wall)) => {
            wall.with_timezone(&Local).format(if digits > 3 { "%T%.6f" } else { "%T%.3f" }).to_string()
        }
        (TimeStyle::Gap, _) => {
            let before = app.model.store.times(app.model.rows.number_at(position.checked_sub(1)?)?)?;
            format!("{:.1$}", times.start.saturating_sub(before.end).as_secs_f64() * 1e3, digits / 2)
        }
    })
}

/// The faults and the user's notes, then always two spans: the protocol's part and the device's.
fn summary(record: &Record, notes: &[Note], style: Style) -> Line<'static> {
    let (mut text, mut head) = (String::new(), String::new());
    record.summary(&mut text);
    Record { annotation: None, ..*record }.summary(&mut head);
    let mut spans = Vec::new();
    if record.is_damaged() {
        spans.push(span(format!("[{}] ", record.frame.status.name()), style));
    }
    for note in notes.iter().filter(|note| !text.contains(&note.text)) {
        match note.code {
            "comment" => spans.push(span(format!("“{}” ", note.text), theme::MARKED)),
            code if !record.is_damaged() && (note.severity > Severity::Info || code == "retry") => {
                spans.push(span(format!("[{code}] "), theme::of(note.severity)));
            }
            _ => {}
        }
    }
    let device = text.get(head.len()..).unwrap_or_default();
    spans.extend([span(&head, style), span(device, if style == theme::PLAIN { theme::GOOD } else { style })]);
    spans.into()
}

/// Makes room for what a device profile or a refusal adds at the end of a summary.
fn shorten_head(summary: &mut Line, width: usize) {
    let excess = summary.width().saturating_sub(width);
    if let [.., head, device] = &mut summary.spans[..]
        && excess > 0
    {
        let text = &head.content;
        let tail =
            if device.width() > 0 { text.len() } else { text.find(": ").or(text.find(" = ")).unwrap_or(0) };
        let kept = fitting(text, text[..tail].width().saturating_sub(excess + 1).max(SHORTEST_HEAD));
        // Between words, as half a number would mislead.
        let kept = text[..text.ceil_char_boundary(kept + 1)].rfind(' ').unwrap_or(kept);
        if kept + 1 < tail {
            *head = Span::styled(
                format!("{}…{}", text[..kept].trim_end_matches(" ="), &text[tail..]),
                head.style,
            );
        }
    }
}
