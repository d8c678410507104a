//! The ASCII protocol of VEGAMET, VEGASCAN and PLICSRADIO units. Each line is a frame.

mod line;
mod session;

use std::fmt::Write;
use std::time::Duration;

use crate::wire::text::{ParityBit, escaped, without_parity};
use crate::{Conversation, Frame, Info, Note, Protocol, Reading, Status, Tree, Value, code};
use line::{Content, Line, Measured, Outputs, Query};

mod field {
    crate::fields! {
        COMMAND = "vega.command", "Command";
        FIRST = "vega.first", "First output";
        LAST = "vega.last", "Last output";
        WITH_TIME = "vega.with_time", "TIME";
        REPEAT = "vega.repeat", "REPEAT, seconds";
        STORE = "vega.store", "STORE";
        WITH_SUM = "vega.with_sum", "SUM";
        OUTPUT = "vega.output", "Output";
        VALUE = "vega.value", "Value";
        UNIT = "vega.unit", "Unit";
        FAULT = "vega.fault", "Fault";
        TIME = "vega.time", "Device time";
        TEXT = "vega.text", "Text";
        SUM = "vega.sum", "Sum";
        SUM_COMPUTED = "vega.sum_computed", "Computed sum";
    }
}

pub(crate) struct Vega;

// People type these commands into terminal programs.
static INFO: Info = Info {
    port: Some(503),
    patience: Duration::from_secs(30),
    ..Info::new("vega-ascii", "VEGA ASCII", field::ALL)
};

/// Runs `read` on the text of a frame and on what that says.
fn with_line<T>(frame: &Frame, read: impl FnOnce(&[u8], Option<Line>) -> T) -> T {
    let bytes = without_parity(frame.bytes);
    let text =
        &bytes[..bytes.iter().rposition(|byte| !matches!(byte, b'\r' | b'\n')).map_or(0, |last| last + 1)];
    read(text, Line::parse(text).filter(|_| matches!(frame.status, Status::Ok | Status::BadCheck)))
}

/// Units are Latin-1, or UTF-8 from a gateway.
fn decoded(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect())
}

fn reading(measured: &Measured, span: std::ops::Range<usize>) -> Reading {
    let value = measured.number().unwrap_or_else(|| escaped(measured.value).into());
    let unit = Some(measured.unit).filter(|unit| !unit.is_empty() && !measured.is_fault());
    Reading {
        unit: unit.map(|unit| decoded(unit).into()),
        ..Reading::new(format!("Output {}", measured.output), value, span)
    }
}

fn push_query(query: &Query, out: &mut String) {
    let _ = match query.outputs {
        Outputs::All => write!(out, "Query all outputs"),
        Outputs::Range(first, last) if first == last => write!(out, "Query output {first}"),
        Outputs::Range(first, last) => write!(out, "Query outputs {first}-{last}"),
    };
    out.push_str(match query.symbol {
        b'%' => " as %, with one decimal",
        b'&' => " as &, six digits",
        b'?' => " as ?, six digits and unit",
        _ => " as $, decimal number and unit",
    });
    for (is_set, text) in [(query.time, ", with time"), (query.sum, ", with sum"), (query.store, ", stored")]
    {
        out.push_str(if is_set { text } else { "" });
    }
    match query.repeat {
        Some(0) => out.push_str(", stop repeating"),
        Some(seconds) => write!(out, ", every {seconds} s").unwrap_or(()),
        None => {}
    }
}

fn add_query(query: &Query, len: usize, tree: &mut Tree) {
    tree.add(&field::COMMAND, 0..1, char::from(query.symbol).to_string());
    if let Outputs::Range(first, last) = query.outputs {
        tree.add(&field::FIRST, 1..len, first).add(&field::LAST, 1..len, last);
    }
    for (is_set, def) in
        [(query.time, &field::WITH_TIME), (query.store, &field::STORE), (query.sum, &field::WITH_SUM)]
    {
        if is_set {
            tree.add(def, 1..len, true);
        }
    }
    if let Some(seconds) = query.repeat {
        tree.add(&field::REPEAT, 1..len, seconds);
    }
}

impl Protocol for Vega {
    fn info(&self) -> &Info {
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::new(session::Session::new())
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        with_line(frame, |text, line| match line.map(|line| line.content) {
            Some(Content::Query(query)) => push_query(&query, out),
            Some(Content::Command(command)) => out.push_str(command.name()),
            Some(Content::Measured(measured)) => write!(out, "{}", reading(&measured, 0..0)).unwrap_or(()),
            Some(Content::Time(time)) => out.extend(["Device time ", &escaped(time)]),
            Some(Content::Version) => out.push_str(&escaped(text)),
            None => out.extend(["Text: ", &escaped(text)]),
        });
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        with_line(frame, |text, line| {
            let len = line.as_ref().map_or(text.len(), |line| line.content_len);
            match line.as_ref().map(|line| &line.content) {
                Some(Content::Query(query)) => add_query(query, len, tree),
                Some(Content::Command(command)) => drop(tree.add(&field::COMMAND, 0..len, command.name())),
                Some(Content::Measured(measured)) => {
                    tree.add(&field::OUTPUT, 1..4, measured.output);
                    match measured.number() {
                        Some(number) => tree.add(&field::VALUE, measured.value_span.clone(), number),
                        None => tree.add(&field::FAULT, measured.value_span.clone(), escaped(measured.value)),
                    };
                    if !measured.unit.is_empty() {
                        tree.add(
                            &field::UNIT,
                            measured.value_span.end + 1..len,
                            Value::from(decoded(measured.unit)),
                        );
                    }
                }
                Some(Content::Time(time)) => drop(tree.add(&field::TIME, 1..len, escaped(time))),
                Some(Content::Version) | None => drop(tree.add(&field::TEXT, 0..len, escaped(&text[..len]))),
            }
            if let Some((received, computed)) = line.and_then(|line| line.sum) {
                tree.check([&field::SUM, &field::SUM_COMPUTED], len..text.len(), received, computed);
            }
        });
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        out.extend(ParityBit::of(frame.bytes).filter(|_| frame.is_ok()).map(ParityBit::note));
        with_line(frame, |_, line| match line {
            Some(Line { sum: Some((received, computed)), .. }) if received != computed => {
                out.push(Note::error(
                    code::BAD_CHECK,
                    format!("sum received {received}, computed {computed}"),
                ));
            }
            Some(Line { content: Content::Measured(measured), .. }) if measured.is_fault() => {
                out.push(Note::warning(code::DEVICE_FAULT, reading(&measured, 0..0).to_string()));
            }
            Some(Line { content: Content::Query(Query { store: true, .. }), .. }) => {
                out.push(Note::info(code::NON_VOLATILE_WRITE, "the query is stored in the EEPROM"));
            }
            _ => {}
        });
    }

    fn readings(&self, frame: &Frame, out: &mut Vec<Reading>) {
        with_line(frame, |_, line| {
            if let Some(Line { content: Content::Measured(measured), .. }) = line.filter(|_| frame.is_ok()) {
                out.push(reading(&measured, measured.value_span.clone()));
            }
        });
    }
}
