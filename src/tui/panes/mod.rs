//! Draws the screen, one file for each pane.
//!
//! ```text
//!  header: the views                                    live, playing or loading
//! ╭ list ───────────────────────────────────────────────────────────────────────╮
//! ╰─────────────────────────────────────────────────────────────────────────────╯   or stations, values,
//! ╭ fields ─────────────────────────────╮╭ bytes ───────────────────────────────╮   timing or findings
//! ╰─────────────────────────────────────╯╰──────────────────────────────────────╯
//!  status
//!  footer: key hints, a message or a prompt
//! ```

mod byte_times;
pub mod bytes;
pub mod fields;
mod findings;
pub mod footer;
mod header;
mod kinds;
mod list;
mod load;
mod plot;
mod popup;
pub mod prompt;
mod quiet;
mod stations;
mod status;
mod table;
mod timing;
mod values;
pub mod widgets;

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::app::{App, Pane, Regions};
use super::dialog::Dialog;

const SMALLEST: (u16, u16) = (30, 8);
/// On a screen lower or narrower than this, the Frames view shows only the pane that has the keys.
const SMALLEST_SPLIT: (u16, u16) = (64, 13);

/// Says so on the screen if it is too small to be of use.
pub fn is_too_small(frame: &mut Frame) -> bool {
    let area = frame.area();
    let is_too_small = area.width < SMALLEST.0 || area.height < SMALLEST.1;
    if is_too_small {
        let text = widgets::prose("Too small; q quits", super::theme::PLAIN, area.width);
        widgets::put_lines(frame.buffer_mut(), area, text);
    }
    is_too_small
}

pub fn draw(frame: &mut Frame, app: &mut App) {
    app.regions = Regions::default();
    if is_too_small(frame) {
        return;
    }
    let screen = frame.area();
    let [top, body, status, bottom] =
        Layout::vertical([Length(1), Fill(1), Length(1), Length(1)]).areas(screen);
    let buffer = frame.buffer_mut();
    header::draw(buffer, top, app);
    match app.focus {
        _ if app.model.present().is_empty() => quiet::draw(buffer, body, &app.model),
        Pane::List | Pane::Fields | Pane::Bytes => draw_frames(buffer, body, app),
        Pane::Stations => stations::draw(buffer, body, app),
        Pane::Values => values::draw(buffer, body, app),
        Pane::Timing => timing::draw(buffer, body, app),
        Pane::Kinds => kinds::draw(buffer, body, app),
        Pane::Findings => findings::draw(buffer, body, app),
    }
    app.regions.panes.push((body, app.focus));
    status::draw(buffer, status, &app.model);
    match &mut app.dialog {
        Some(Dialog::Prompt(prompt)) => return prompt::draw(frame, bottom, prompt),
        Some(Dialog::Sheet(sheet, top)) => popup::sheet(buffer, body, *sheet, top, &app.model),
        Some(Dialog::Quit) => popup::quit(buffer, body, app),
        Some(Dialog::Replace(path, _)) => popup::replace(buffer, body, path),
        None => {}
    }
    footer::draw(buffer, bottom, app);
}

fn draw_frames(buffer: &mut Buffer, area: Rect, app: &mut App) {
    let panes = if app.is_zoomed || area.width < SMALLEST_SPLIT.0 || area.height < SMALLEST_SPLIT.1 {
        vec![(area, app.focus)]
    } else {
        let [list, details] = Layout::vertical([Fill(3), Fill(2)]).areas(area);
        let [fields, bytes] =
            Layout::horizontal([Fill(1), Length(bytes::width_within(area.width))]).areas(details);
        vec![(list, Pane::List), (fields, Pane::Fields), (bytes, Pane::Bytes)]
    };
    for &(area, pane) in &panes {
        match pane {
            Pane::Fields => fields::draw(buffer, area, app),
            Pane::Bytes => bytes::draw(buffer, area, app),
            _ => list::draw(buffer, area, app),
        }
    }
    app.regions.panes = panes;
}
