//! Records as JSON lines, written directly because a listing may have millions.

use std::fmt::Write;

use bustap_dissectors::text::{push_hex, push_number};
use bustap_dissectors::{Note, Reading, Tree, Value};
use serde::Serialize;

use super::{Listing, push_millis, push_seconds, rfc3339};
use crate::printable::is_unsafe;
use crate::record::Record;

#[derive(Default)]
pub struct Json {
    text: String,
    tree: Tree,
    readings: Vec<Reading>,
    notes: Vec<Note>,
}

fn push_string(out: &mut String, text: &str) {
    out.push('"');
    if text
        .bytes()
        .fold(true, |plain, byte| plain & matches!(byte, b' '..=b'~') & (byte != b'"') & (byte != b'\\'))
    {
        out.push_str(text);
    } else {
        for character in text.chars() {
            match character {
                '"' | '\\' => out.extend(['\\', character]),
                _ => push_escaped(out, character),
            }
        }
    }
    out.push('"');
}

fn push_escaped(out: &mut String, character: char) {
    match is_unsafe(character) {
        true => drop(write!(out, "\\u{:04x}", u32::from(character))),
        false => out.push(character),
    }
}

/// A value as one line of JSON that is safe to print. serde_json alone passes C1 controls and bidi overrides.
pub fn json_line(value: &impl Serialize) -> String {
    let mut line = String::new();
    // Only a map whose keys are no strings fails. Without indentation, all that needs escaping is within strings.
    for character in serde_json::to_string(value).unwrap_or_default().chars() {
        push_escaped(&mut line, character);
    }
    line + "\n"
}

/// Appends `"name":`, after a comma unless it is the first in its object.
fn key<'a>(out: &'a mut String, name: &str) -> &'a mut String {
    if !out.ends_with('{') {
        out.push(',');
    }
    push_string(out, name);
    out.push(':');
    out
}

fn push_array<T>(out: &mut String, items: &[T], push: impl Fn(&mut String, &T)) {
    out.push('[');
    for (i, item) in items.iter().enumerate() {
        out.push_str(if i == 0 { "" } else { "," });
        push(out, item);
    }
    out.push(']');
}

fn push_bytes(out: &mut String, bytes: &[u8]) {
    out.push('"');
    push_hex(out, bytes, "");
    out.push('"');
}

fn push_value(out: &mut String, value: &Value) {
    match value {
        Value::Int(number) => push_number(out, *number),
        Value::Float(number) if number.is_finite() => drop(write!(out, "{value}")),
        Value::Bool(flag) => out.push_str(if *flag { "true" } else { "false" }),
        Value::Text(text) => push_string(out, text),
        Value::Bytes(bytes) => push_bytes(out, bytes),
        Value::List(items) => push_array(out, items, |out, item| push_number(out, *item)),
        other => push_string(out, &other.to_string()),
    }
}

fn push_reading(out: &mut String, reading: &Reading) {
    out.push('{');
    push_string(key(out, "name"), &reading.name);
    match &reading.value {
        // The contract allows a number or a string.
        Value::Bool(flag) => push_number(key(out, "value"), u8::from(*flag)),
        list @ Value::List(_) => push_string(key(out, "value"), &list.to_string()),
        value => push_value(key(out, "value"), value),
    }
    for (name, text) in [("unit", &reading.unit), ("label", &reading.label)] {
        if let Some(text) = text {
            push_string(key(out, name), text);
        }
    }
    out.push('}');
}

fn push_note(out: &mut String, note: &Note) {
    out.push('{');
    for (name, text) in [("code", note.code), ("severity", note.severity.name()), ("text", &note.text)] {
        push_string(key(out, name), text);
    }
    out.push('}');
}

impl Json {
    fn push_fields(&mut self, record: &Record, out: &mut String) {
        self.tree.clear();
        record.fields(&mut self.tree);
        let fields = self.tree.fields();
        if fields.is_empty() {
            return;
        }
        key(out, "fields").push('{');
        for (i, field) in fields.iter().enumerate() {
            let Some(def) = field.def else { continue };
            if !fields[..i]
                .iter()
                .any(|earlier| earlier.def.is_some_and(|earlier| std::ptr::eq(earlier, def)))
            {
                push_value(key(out, def.name), &field.value);
            }
        }
        out.push('}');
    }
}

impl Listing for Json {
    fn record(&mut self, record: &Record, out: &mut String) {
        out.push('{');
        push_number(key(out, "n"), record.number);
        if let Some(time) = rfc3339(record) {
            push_string(key(out, "time"), &time);
        }
        if let Some(times) = record.times {
            push_seconds(key(out, "t"), times.since_origin());
        }
        let names = [
            ("channel", Some(record.channel.name.as_str())),
            ("protocol", record.protocol_id()),
            ("status", Some(record.frame.status.name())),
            ("role", record.role().map(|role| role.name())),
        ];
        for (name, text) in names {
            if let Some(text) = text {
                push_string(key(out, name), text);
            }
        }
        if let Some(station) = record.station {
            key(out, "station").push('"');
            station.push_to(out);
            out.push('"');
        }
        if let Some(annotation) = record.annotation {
            push_string(key(out, "device"), annotation.device);
            if annotation.repeat {
                key(out, "repeat").push_str("true");
            }
        }
        push_bytes(key(out, "hex"), record.frame.bytes);
        self.text.clear();
        record.summary(&mut self.text);
        push_string(key(out, "summary"), &self.text);
        if let Some(request) = record.reply_to {
            push_number(key(out, "reply_to"), request);
        }
        if let Some(latency) = record.latency {
            push_millis(key(out, "latency_ms"), latency);
        }
        self.push_fields(record, out);
        self.readings.clear();
        record.readings(&mut self.readings);
        if !self.readings.is_empty() {
            push_array(key(out, "values"), &self.readings, push_reading);
        }
        self.notes.clear();
        record.notes(&mut self.notes);
        if !self.notes.is_empty() {
            push_array(key(out, "notes"), &self.notes, push_note);
        }
        out.push_str("}\n");
    }
}
