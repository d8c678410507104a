//! The Values view: the latest value of each register or named reading, and a plot of the selected one.

use std::time::Duration;

use bustap_dissectors::Value;
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

use super::plot;
use super::table::{self, Column};
use super::widgets::{Panel, line, placeholder};
use crate::tui::app::{App, Pane};
use crate::tui::theme;
use crate::tui::units::{age, counted, grouped};
use crate::tui::values::{MOST_VALUES, Series, Trend};

const COLUMNS: [Column; 10] = [
    Column::left("  Station", 0),
    Column::left("Name", 0),
    Column::right("Value", "Value", 0),
    Column::left("", 0),
    Column::left("Unit", 1),
    Column::left("Guess", 1),
    Column::right("Age", "Age", 2),
    Column::right("Minimum", "Min", 3),
    Column::right("Maximum", "Max", 3),
    Column::right("Changes", "Chg", 4),
];

pub fn draw(buffer: &mut Buffer, area: Rect, app: &mut App) {
    let (values, now) = (&app.model.analysis.values, app.model.now());
    let limit = if values.len() >= MOST_VALUES { "; no room for more" } else { "" };
    let panel = Panel::new("Values").remark(counted(values.len() as u64, "value") + limit).focused(true);
    if values.len() == 0 {
        let inner = panel.draw(buffer, area);
        let text = "No values so far. They come from the data of reads and writes; --device gives them names and units.";
        return placeholder(buffer, inner, text);
    }
    let plot_height = if app.is_zoomed || area.height < 13 { 0 } else { area.height * 9 / 20 };
    let [top, bottom] = Layout::vertical([Fill(1), Length(plot_height)]).areas(area);
    let (inner, cursor) = (panel.draw(buffer, top), app.cursors.of(Pane::Values));
    table::draw(buffer, inner, cursor, &COLUMNS, (values.iter(), values.len()), |series| {
        cells(series, app.model.naming.of(series), now)
    });
    if let Some(series) = values.iter().nth(cursor.index) {
        plot::draw(buffer, bottom, series);
    }
}

fn cells(series: &Series, name: &str, now: Option<Duration>) -> [Line<'static>; 10] {
    let (reading, change) = (&series.latest, series.fresh_change(now));
    let style = if change.is_some() { theme::MARKED } else { theme::STRONG };
    let sign = match change {
        Some(Trend::Up) => "▲",
        Some(Trend::Down) => "▼",
        Some(Trend::Other) => "●",
        None => " ",
    };
    let value = match &reading.label {
        Some(label) => format!("{label} ({})", reading.value),
        None => reading.value.to_string(),
    };
    let extreme = |number: Option<f64>| {
        line(number.map_or("-".into(), |it| Value::Float(it).to_string()), theme::FAINT)
    };
    [
        line(series.station.map_or("  -".into(), |station| format!("  {station}")), theme::PLAIN),
        line(name, theme::PLAIN),
        line(value, style),
        line(sign, style),
        line(reading.unit.as_deref().unwrap_or_default(), theme::PLAIN),
        line(series.guess.as_deref().unwrap_or_default(), theme::FAINT),
        line(age(now, series.time), theme::FAINT),
        extreme(series.range.map(|(low, _)| low)),
        extreme(series.range.map(|(_, high)| high)),
        line(grouped(series.changes), theme::FAINT),
    ]
}
