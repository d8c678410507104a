//! What stands in for every view until the first frame has come.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Margin, Rect};
use ratatui::text::Line;

use super::popup::message;
use super::widgets::{Panel, paragraph, prose, put_lines, span};
use crate::stream::Pace;
use crate::tui::model::Model;
use crate::tui::theme;

const WIDTH: u16 = 84;
const LAST_MESSAGES: usize = 3;

const PORT: &[&str] = &[
    "Is the master polling? A bus is silent until it asks.",
    "Is the adapter on the bus: A to A, B to B, and ground? Vendors disagree on A and B, so try them swapped.",
    "Is this the right port? `bustap ports` lists them. The adapter's RX light should flicker.",
    "A wrong baud rate gives noise, rarely silence. `--baud auto` finds the rate.",
];
const NETWORK: &[&str] = &[
    "Is the client or master running and polling?",
    "A device server must be in raw TCP or RFC 2217 mode, with the bus's line settings, and accept another client.",
    "A proxy sees only clients that connect to its listening address instead of the device.",
    "An interface sees only its own traffic: use a mirror port or a tap. `--port` adds ports other than those of the known protocols.",
];
const PIPE: &[&str] = &["Is the program before the pipe running, and does it flush its output?"];
const FILE: &[&str] = &[
    "Is it the right file? `--input` says what it holds, if it was taken for something else.",
    "For a log, `bustap dump FILE -v` shows the lines that were skipped.",
    "For a network capture, `--port` adds ports other than those of the known protocols.",
];

pub fn draw(buffer: &mut Buffer, area: Rect, model: &Model) {
    let name = &model.about.name;
    let (title, checks) = match (model.about.pace, model.is_reading(), model.settings.port_line) {
        (Pace::Stored, true, _) => (format!("Reading {name}…"), &[][..]),
        (Pace::Piped, true, _) => ("Waiting for input. No frame has come yet.".into(), PIPE),
        (Pace::Stored | Pace::Piped, false, _) => (format!("There is no bus traffic in {name}."), FILE),
        (Pace::Live, true, Some(line)) => {
            (format!("Listening on {name} at {line}. Nothing has come yet."), PORT)
        }
        (Pace::Live, true, None) => (format!("Listening on {name}. Nothing has come yet."), NETWORK),
        (Pace::Live, false, line) => (format!("Nothing came from {name}."), line.map_or(NETWORK, |_| PORT)),
    };
    let inner = Panel::new("No traffic").draw(buffer, area).inner(Margin::new(2, 0));
    let width = inner.width.min(WIDTH);
    let mut lines = prose(&title, theme::STRONG, width);
    if !checks.is_empty() {
        lines.extend([Line::default(), "What to check:".into()]);
    }
    for (number, check) in (1..).zip(checks) {
        lines.extend(paragraph(span(format!(" {number}. "), theme::KEY), check, theme::PLAIN, width));
    }
    lines.push(Line::default());
    let messages = model.messages.iter().skip(model.messages.len().saturating_sub(LAST_MESSAGES));
    lines.extend(messages.flat_map(|notice| message(notice, width)));
    put_lines(
        buffer,
        inner.centered(Constraint::Length(width), Constraint::Length(lines.len() as u16)),
        lines,
    );
}
