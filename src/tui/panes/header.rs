//! The top line: the views, and whether the capture is live, playing or loading.

use bustap_dissectors::Severity;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::widgets::{bar, line, put, span};
use crate::stream::Pace;
use crate::tui::app::{App, Pane};
use crate::tui::model::{Model, Reading};
use crate::tui::units::clock;
use crate::tui::{playback, theme};

const NAMES: [&str; 6] = ["Frames", "Stations", "Values", "Timing", "Findings", "Kinds"];
const BAR_WIDTH: usize = 8;

pub fn draw(buffer: &mut Buffer, area: Rect, app: &mut App) {
    let mut state = state(app);
    state.push_span(" ");
    let room = usize::from(area.width).saturating_sub(state.width());
    let mut tabs = tabs(app, true);
    if tabs.iter().map(Line::width).sum::<usize>() > room {
        tabs = self::tabs(app, false);
    }
    let mut rest = area;
    if area.width >= 100 {
        put(buffer, rest, line(" bustap", theme::KEY));
        (rest.x, rest.width) = (rest.x + 9, rest.width - 9);
    }
    for (tab, view) in tabs.into_iter().zip(Pane::VIEWS) {
        let place = Rect { width: rest.width.min(tab.width() as u16), ..rest };
        put(buffer, place, tab);
        if view == app.focus.view() {
            buffer.set_style(place, theme::SELECTED.bold());
        }
        app.regions.tabs.push((place, view));
        (rest.x, rest.width) = (place.right(), rest.width - place.width);
    }
    put(buffer, rest, state.right_aligned());
}

fn tabs(app: &App, names_all: bool) -> Vec<Line<'static>> {
    let faults: Vec<_> =
        app.model.analysis.findings.iter().filter(|it| it.severity > Severity::Info).collect();
    let worst =
        faults.iter().map(|finding| finding.severity).max().filter(|_| !app.model.present().is_empty());
    Vec::from_iter((0..Pane::offered(&Pane::VIEWS, &app.model).len()).map(|index| {
        let mut tab = line(format!(" {} ", index + 1), theme::FAINT);
        if names_all || Pane::VIEWS[index] == app.focus.view() {
            tab.push_span(format!("{} ", NAMES[index]));
        }
        if let (Pane::Findings, Some(worst)) = (Pane::VIEWS[index], worst) {
            tab.push_span(span(format!("{}{} ", theme::sign(worst), faults.len()), theme::of(worst)));
        }
        tab
    }))
}

fn progress(what: &str, share: f64) -> Line<'static> {
    span(format!("{what} "), theme::FAINT)
        + span(format!("{:BAR_WIDTH$}", bar(share, BAR_WIDTH)), theme::ACCENT)
        + span(format!("{:3.0}%", (100.0 * share).floor()), theme::PLAIN)
}

/// How much of a file has been read and looked at, while some is left.
fn loaded(model: &Model) -> Option<f64> {
    let present = model.present();
    let analysed = model.analysis.next.saturating_sub(1) as f64 / (present.end - 1).max(1) as f64;
    let read = model.about.progress.get().map_or(1.0, |(done, total)| done as f64 / total as f64);
    let is_loading = model.is_reading() || model.analysis.next < present.end;
    (is_loading && model.about.pace == Pace::Stored).then_some((read * analysed).min(0.99))
}

fn state(app: &App) -> Line<'static> {
    let model = &app.model;
    if let Some(playback) = &model.playback {
        let (sign, style) =
            if playback.is_playing() { ("▶", theme::GOOD) } else { ("‖", theme::WARNING) };
        return span(format!("{sign} {}× ", playback.speed), style.bold())
            + span(clock(playback.position), theme::PLAIN)
            + span(format!("/{}", clock(playback::length(&model.store))), theme::FAINT);
    }
    match (&model.reading, loaded(model)) {
        (Reading::Failed(_), _) => line("✗ FAILED, see L", theme::ERROR),
        (_, Some(share)) => progress("loading", share),
        (Reading::GoesOn, _) if model.about.outages.any() => line("✗ DISCONNECTED", theme::ERROR),
        (Reading::GoesOn, _) => {
            let what = if model.settings.output.is_some() { "● RECORDING" } else { "● LIVE" };
            let hold = if app.is_following { "" } else { "paused  " };
            span(hold, theme::WARNING.bold()) + span(what, theme::GOOD.bold())
        }
        (Reading::Ended, _) if model.about.pace != Pace::Stored => line("■ ENDED", theme::STRONG),
        (Reading::Ended, _) => {
            line(model.now().map_or("no times".into(), |now| clock(now) + " long"), theme::FAINT)
        }
    }
}
