//! The Kinds view: the latest frame of each kind, with the bytes lit that have just changed.
//!
//! ```text
//! ╭ Kinds ───────────────────────────────────────────────╮
//! │   Kind     Station  Count   Bytes                    │
//! │ ● Type 82  1 ←         40   01 82 00 [17] 00 ...     │
//! ╰──────────────────────────────────────────────────────╯
//! ╭ Type 82 ─────────────────────────────────────────────╮
//! │ the selected kind's bytes that are not constant      │
//! ╰──────────────────────────────────────────────────────╯
//! ```

use std::time::Duration;

use bustap_dissectors::Role;
use bustap_dissectors::infer::Mark;
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

use super::table;
use super::widgets::{Panel, highlight, line, placeholder, put, row, scrollbar, span};
use crate::printable::printable;
use crate::tui::app::{App, Pane};
use crate::tui::kinds::{Key, Kind, MOST_KINDS};
use crate::tui::theme;
use crate::tui::units::{age, counted, grouped};

const LONGEST_NAME: usize = 22;

pub fn draw(buffer: &mut Buffer, area: Rect, app: &mut App) {
    let (kinds, now) = (&app.model.analysis.kinds.all, app.model.now());
    let limit = if kinds.len() >= MOST_KINDS { "; no room for more" } else { "" };
    let panel = Panel::new("Kinds").remark(counted(kinds.len() as u64, "kind") + limit).focused(true);
    if kinds.is_empty() {
        let inner = panel.draw(buffer, area);
        return placeholder(
            buffer,
            inner,
            "This view is for protocols that bustap does not know. It shows which bytes change.",
        );
    }
    let detail_height = if app.is_zoomed || area.height < 13 { 0 } else { area.height * 2 / 5 };
    let [top, bottom] = Layout::vertical([Fill(1), Length(detail_height)]).areas(area);
    let (inner, cursor) = (panel.draw(buffer, top), app.cursors.of(Pane::Kinds));
    let window = cursor.window(kinds.len(), table::body(inner));
    let width = kinds.keys().map(|key| key.name.chars().count()).max().unwrap_or(0).clamp(4, LONGEST_NAME);
    put(buffer, row(inner, 0), line(format!("  {:width$} Station  Count  Bytes", "Kind"), theme::FAINT));
    for (index, (key, kind)) in kinds.iter().enumerate().take(window.end).skip(window.start) {
        let place = row(cursor.area, index - window.start);
        let head = head(key, kind, width, now);
        let head_width = (head.width() as u16).min(place.width);
        put(buffer, place, head);
        let rest = Rect { x: place.x + head_width, width: place.width - head_width, ..place };
        put(buffer, rest, bytes(kind, usize::from(rest.width.saturating_sub(2)) / 3, now));
        if index == cursor.index {
            highlight(buffer, Rect { width: head_width, ..place }, true);
        }
    }
    scrollbar(buffer, cursor.area, &window, kinds.len());
    if let Some((key, kind)) = kinds.iter().nth(cursor.index).filter(|_| detail_height > 0) {
        details(buffer, bottom, key, kind, now);
    }
}

fn head(key: &Key, kind: &Kind, width: usize, now: Option<Duration>) -> Line<'static> {
    let is_lit = (0..kind.bytes.len()).any(|index| kind.is_lit(index, now));
    let arrow = match kind.role {
        Role::Request => '→',
        Role::Response => '←',
        Role::Other => ' ',
    };
    let station = key.station.map(|station| station.to_string()).unwrap_or_default();
    let text =
        format!("{:width$.width$} {arrow} {station:5.5} {:>6} ", printable(&key.name), grouped(kind.count));
    span(if is_lit { "● " } else { "  " }, theme::MARKED) + span(text, theme::PLAIN)
}

/// At most `room` of them. Where they do not all fit, the one that changed last is kept in sight.
fn bytes(kind: &Kind, room: usize, now: Option<Duration>) -> Line<'static> {
    let lit = (0..kind.bytes.len()).filter(|&index| kind.is_lit(index, now));
    let rarest = lit.min_by_key(|&index| kind.bytes[index].history.changes);
    let first = rarest
        .filter(|&index| index >= room)
        .map_or(0, |index| (index - room / 2).min(kind.bytes.len() - room));
    let mut text = line(if first > 0 { "…" } else { " " }, theme::FAINT);
    for (index, byte) in kind.bytes.iter().enumerate().skip(first).take(room) {
        let style = match kind.mark(index) {
            _ if kind.is_lit(index, now) => theme::MARKED.reversed(),
            Mark::Constant => theme::FAINT,
            Mark::Counter | Mark::Address => theme::ACCENT,
            Mark::Varying => theme::STRONG,
        };
        text.extend([span(format!("{:02X}", byte.history.value), style), span(" ", theme::PLAIN)]);
    }
    text.extend((first + room < kind.bytes.len()).then(|| span("…", theme::FAINT)));
    text
}

/// The bytes that are not constant. Those that have just changed and seldom do come first.
fn details(buffer: &mut Buffer, area: Rect, key: &Key, kind: &Kind, now: Option<Duration>) {
    let mut moving =
        Vec::from_iter((0..kind.bytes.len()).filter(|&index| kind.mark(index) != Mark::Constant));
    moving.sort_by_key(
        |&index| if kind.is_lit(index, now) { kind.bytes[index].history.changes } else { u32::MAX },
    );
    let remark = format!(
        "{} of {} constant",
        kind.bytes.len() - moving.len(),
        counted(kind.bytes.len() as u64, "byte")
    );
    let inner = Panel::new(printable(&key.name)).remark(remark).draw(buffer, area);
    put(
        buffer,
        row(inner, 0),
        line("  Byte  Mark          Was  Now  Bits now  Decimal  Changes  Age", theme::FAINT),
    );
    for (offset, &index) in moving.iter().take(usize::from(inner.height.saturating_sub(1))).enumerate() {
        let byte = &kind.bytes[index];
        let (was, value, changes) = (byte.before, byte.history.value, grouped(byte.history.changes.into()));
        let (sign, style) =
            if kind.is_lit(index, now) { ('●', theme::MARKED) } else { (' ', theme::PLAIN) };
        let (at, mark) = (kind.offset + index, kind.mark(index).name());
        let age = age(now, byte.change.and_then(|(_, time)| time));
        let text = format!(
            "{sign} {at:4}  {mark:12}  {was:02X}   {value:02X}   {value:08b}  {value:7}  {changes:>7}  {age}"
        );
        put(buffer, row(inner, offset + 1), line(text, style));
    }
}
