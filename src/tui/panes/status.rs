//! The status line: source, line settings, protocol, rates, errors and anything dropped.

use std::time::Duration;

use bustap_dissectors::Severity;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::widgets::{put, span};
use crate::stats::StationRow;
use crate::stream::Pace;
use crate::tui::model::Model;
use crate::tui::theme;
use crate::tui::units::{age, counted, grouped, scaled};

const SEPARATOR: &str = " │ ";
/// A live bus that has sent nothing for this long is called silent.
const SILENCE: Duration = Duration::from_secs(5);

/// Each part has forms, from the fullest to the shortest.
type Part = Vec<Span<'static>>;

pub fn draw(buffer: &mut Buffer, area: Rect, model: &Model) {
    let mut parts =
        [source(model), settings(model), protocols(model), rates(model), errors(model), losses(model)];
    let line = |parts: &[Part]| {
        let shown = parts.iter().filter_map(|part| part.first()).filter(|form| form.width() > 0);
        let spans = shown.flat_map(|form| [span(SEPARATOR, theme::FAINT), form.clone()]);
        [" ".into()].into_iter().chain(spans.skip(1)).collect::<Line>()
    };
    // By index in `parts`, the order in which they give way.
    for part in [4, 3, 0, 5, 2, 3, 0, 3, 2, 1] {
        if line(&parts).width() > area.width.into() && parts[part].len() > 1 {
            parts[part].remove(0);
        }
    }
    put(buffer, area, line(&parts));
}

fn source(model: &Model) -> Part {
    let name = &model.about.name;
    let tail = |len: usize| match name.char_indices().rev().nth(len) {
        Some((at, _)) => format!("…{}", name[at..].chars().skip(2).collect::<String>()),
        None => name.clone(),
    };
    let file = name.rsplit('/').next().filter(|file| model.about.pace == Pace::Stored && file.len() <= 24);
    [name.clone(), file.map_or(tail(24), String::from), tail(12)].map(|form| span(form, theme::STRONG)).into()
}

fn settings(model: &Model) -> Part {
    let line = match model.settings.port_line {
        Some(line) if model.analysis.count.records == 0 => Some(line),
        _ => model.analysis.line,
    };
    let text =
        line.map(|line| if line == Default::default() { "baud unknown".into() } else { line.to_string() });
    text.map_or(Vec::new(), |text| vec![span(text, theme::PLAIN), Span::default()])
}

fn protocols(model: &Model) -> Part {
    let forms = match &model.analysis.protocols[..] {
        [] => [model.about.framing.protocol.as_deref().unwrap_or("no protocol yet"), ""].map(String::from),
        [only] => [only.to_string(), only.to_string()],
        all @ [first, others @ ..] => [all.join(", "), format!("{first} +{}", others.len())],
    };
    forms.into_iter().chain([String::new()]).map(|form| span(form, theme::PLAIN)).collect()
}

/// Those of the last seconds while time runs, and else the mean.
fn rates(model: &Model) -> Part {
    let analysis = &model.analysis;
    let Some(now) = model.now().filter(|now| !now.is_zero()) else {
        return vec![span(counted(analysis.count.bytes, "byte"), theme::PLAIN), Span::default()];
    };
    if model.is_live() && analysis.latest.is_some_and(|latest| now - latest >= SILENCE) {
        return vec![span(format!("silent for {}", age(Some(now), analysis.latest)), theme::WARNING)];
    }
    let is_running = model.is_live() || model.playback.is_some();
    let (count, time) = if is_running { analysis.recent(now) } else { (analysis.count, now) };
    let rate = |amount: u64, unit| scaled(amount as f64 / time.as_secs_f64(), unit);
    let bytes = rate(count.bytes, "B/s");
    let both = |unit| format!("{}, {bytes}", rate(count.records, unit));
    [both(" frames/s"), both(" fr/s"), rate(count.records, " fr/s"), String::new()]
        .map(|form| span(form, theme::PLAIN))
        .into()
}

fn errors(model: &Model) -> Part {
    let sum = |count: fn(&StationRow) -> u64| model.analysis.stations.iter().map(count).sum();
    let (damaged, timeouts, exceptions) =
        (model.analysis.damaged, sum(|row| row.timeouts), sum(|row| row.exceptions));
    let kinds = [
        (damaged, format!("{} damaged", grouped(damaged))),
        (timeouts, counted(timeouts, "timeout")),
        (exceptions, counted(exceptions, "exception")),
    ];
    let listed: Vec<_> = kinds.into_iter().filter(|(count, _)| *count > 0).map(|(_, text)| text).collect();
    match damaged + timeouts + exceptions {
        0 => vec![span("0 errors", theme::GOOD)],
        all => [listed.join(", "), counted(all, "error")].map(|form| span(form, theme::WARNING)).into(),
    }
}

fn losses(model: &Model) -> Part {
    let warnings = model.messages.iter().filter(|notice| notice.severity > Severity::Info).count() as u64;
    let (holes, lost) = (model.totals.holes, model.totals.lost_bytes);
    let gone = model.store.numbers().start - 1;
    let facts = [
        (holes > 0).then(|| match lost {
            0 => [counted(holes, "hole") + " in the capture", counted(holes, "hole")],
            _ => [format!("{} dropped", counted(lost, "byte")), scaled(lost as f64, "B dropped")],
        }),
        (warnings > 0).then(|| [counted(warnings, "warning") + ", see L", format!("L: {warnings}")]),
        (gone > 0).then(|| [format!("{} left the view", grouped(gone)), scaled(gone as f64, " gone")]),
    ];
    let form =
        |form: usize| facts.iter().flatten().map(|fact| fact[form].as_str()).collect::<Vec<_>>().join(", ");
    match (form(0), form(1)) {
        (full, _) if full.is_empty() => vec![span("0 dropped", theme::FAINT), Span::default()],
        (full, short) => {
            let style = if holes > 0 { theme::ERROR } else { theme::WARNING };
            vec![span(full, style), span(short, style)]
        }
    }
}
