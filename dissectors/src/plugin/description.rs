//! All that a plug-in has to say about one frame.

use std::fmt::Write;
use std::ops::Range;

use super::decode::{Decoded, Item};
use super::file::MESSAGE;
use super::rules::Rules;
use crate::shape::Unescaped;
use crate::wire::text::{escaped, push_hex_preview};
use crate::{Detail, FieldDef, Frame, Note, Reading, Status, Tree, Value, code};

pub struct Description {
    pub summary: String,
    pub tree: Tree,
    pub readings: Vec<Reading>,
    pub notes: Vec<Note>,
}

impl Description {
    pub fn new(rules: &Rules, frame: &Frame, plain: &Unescaped, decoded: &Decoded) -> Self {
        let (readings, notes) = (Vec::new(), Vec::new());
        let mut description =
            Self { summary: summary(rules, plain, decoded), tree: Tree::new(Detail::Full), readings, notes };
        if let Some((def, name)) = rules.def(MESSAGE).zip(decoded.name()) {
            description.tree.add(def, 0..frame.bytes.len(), name.to_owned());
        }
        let has_values = frame.is_ok() && !decoded.is_redacted(&plain.bytes);
        for item in &decoded.items {
            let (Some(def), span) = (rules.def(item.name), plain.wire_span(item.span.clone())) else {
                continue;
            };
            description.add_field(def, span.clone(), item.value.clone(), item.label.or(item.unit()));
            if let Some(name) = item.field.and_then(|field| field.value.as_ref()).filter(|_| has_values) {
                let mut reading = Reading::new(decoded.fill(name.get_ref()), item.value.clone(), span);
                reading.unit = item.unit().map(|unit| unit.to_owned().into());
                reading.label = item.label.map(|label| label.to_owned().into());
                description.readings.push(reading);
            }
        }
        if frame.status != Status::Truncated && !decoded.is_redacted(&plain.bytes) {
            description.add_checksum(rules, plain, decoded);
        }
        description.add_notes(frame, plain, decoded);
        description
    }

    /// Appends the first named values to the summary.
    pub fn show_values(&mut self) {
        const SHOWN: usize = 4;
        for (index, reading) in self.readings.iter().take(SHOWN).enumerate() {
            let _ = write!(self.summary, "{}{reading}", if index == 0 { ": " } else { ", " });
        }
        if self.readings.len() > SHOWN {
            let _ = write!(self.summary, ", and {} more", self.readings.len() - SHOWN);
        }
    }

    pub fn of_filler(frame: &Frame) -> Self {
        let mut summary = String::from("Filler: ");
        push_hex_preview(&mut summary, frame.bytes);
        Self { summary, tree: Tree::new(Detail::Full), readings: Vec::new(), notes: Vec::new() }
    }

    pub fn add_field(
        &mut self,
        def: &'static FieldDef,
        span: Range<usize>,
        value: Value,
        label: Option<&str>,
    ) {
        self.tree.add(def, span, value);
        if let Some(label) = label {
            self.tree.label(label.to_owned());
        }
    }

    fn add_checksum(&mut self, rules: &Rules, plain: &Unescaped, decoded: &Decoded) -> Option<()> {
        let (kind, verdict) =
            (decoded.shape.checksum.as_ref()?.kind, decoded.shape.verdict(plain, plain.bytes.len())?);
        let Some(received) = verdict.received else {
            let text = format!("the checksum is not a number: {}", escaped(&plain.bytes[verdict.span]));
            self.notes.push(Note::error(code::BAD_CHECK, text));
            return None;
        };
        if !verdict.is_good() {
            let digits = usize::from(kind.bits() / 4);
            self.notes.push(Note::bad_check(&kind.to_string(), digits, received, verdict.computed));
        }
        let defs = [rules.def("checksum")?, rules.def("checksum_computed")?];
        self.tree.check(defs, plain.wire_span(verdict.span), received, verdict.computed);
        Some(())
    }

    fn add_notes(&mut self, frame: &Frame, plain: &Unescaped, decoded: &Decoded) {
        if frame.status == Status::Malformed {
            self.notes.extend(decoded.problems.iter().map(|problem| Note::error(code::QUIRK, problem)));
            let misfit = decoded.shape.misfit(&plain.bytes);
            self.notes.extend(
                misfit.map(|at| Note::error(code::QUIRK, format!("byte {at} is not what `bytes` allows"))),
            );
            if !decoded.shape.has_end(&plain.bytes) {
                self.notes.push(Note::error(code::QUIRK, "the end marker is not where the length says"));
            }
        }
        if !frame.is_ok() {
            return;
        }
        self.notes.extend(decoded.problems.iter().map(|problem| Note::info(code::QUIRK, problem)));
        for message in &decoded.messages {
            for (code, text) in [(code::EXCEPTION, &message.exception), (code::DEVICE_FAULT, &message.fault)]
            {
                self.notes.extend(text.iter().map(|text| Note::warning(code, decoded.fill(text.get_ref()))));
            }
        }
    }
}

fn summary(rules: &Rules, plain: &Unescaped, decoded: &Decoded) -> String {
    let own = decoded.messages.iter().rev().find_map(|message| message.summary.as_ref());

    let mut templates = own.into_iter().chain(&rules.file.summary).map(|template| template.get_ref());
    if let Some(template) =
        templates.find(|template| template.names().all(|name| decoded.text(name).is_some()))
    {
        return decoded.fill(template);
    }
    let spell = |item: &Item| {
        let mut text = format!("{} {}", item.name, item.text());
        if let Some(unit) = item.unit().filter(|_| item.label.is_none()) {
            let _ = write!(text, " {unit}");
        }
        text
    };
    let fields: Vec<_> = decoded.items.iter().filter(|item| item.field.is_some()).map(spell).collect();
    match (decoded.name(), fields.join(", ")) {
        (Some(name), fields) if fields.is_empty() => name.into(),
        (Some(name), fields) => format!("{name}: {fields}"),
        (None, mut text) if text.is_empty() => {
            push_hex_preview(&mut text, &plain.bytes);
            text
        }
        (None, fields) => fields,
    }
}
