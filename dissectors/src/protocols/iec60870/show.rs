//! An ASDU as summary, fields, notes and values.

use std::fmt::Write;

use super::asdu::{Asdu, Object};
use super::point::{Detail, Point};
use super::types::{self, cause};
use crate::protocols::telecontrol::{Amount, Remarks, SHOWN, push_more};
use crate::wire::text::{push_hex_preview, push_number};
use crate::{Note, Reading, Tree, code};

crate::fields! {
    TYPE = "asdu.type", "Type";
    SEQUENCE = "asdu.sequence", "Addresses follow on";
    COUNT = "asdu.count", "Objects";
    CAUSE = "asdu.cause", "Cause";
    NEGATIVE = "asdu.negative", "Negative";
    TEST = "asdu.test", "Test";
    ORIGINATOR = "asdu.originator", "Originator";
    COMMON_ADDRESS = "asdu.common_address", "Common address";
    ADDRESS = "asdu.ioa", "Object addresses";
    QUALITY = "asdu.quality", "Qualities";
    SELECT = "asdu.select", "Select";
    TIME = "asdu.time", "Time tags";
    DATA = "asdu.data", "Data not decoded";
}

impl<'a> Asdu<'a> {
    fn points(&self) -> impl Iterator<Item = (Object<'a>, Point<'a>)> {
        self.objects().map_while(|object| {
            Point::of(self.id, self.kind.as_ref()?, object.bytes).map(|point| (object, point))
        })
    }

    /// Appends a name such as `Measurement 110`. Address 0 stands for the whole station.
    fn push_name(&self, out: &mut String, address: u32) {
        out.push_str(self.kind.map_or("", |kind| kind.name));
        if address != 0 || self.id < types::END_OF_INITIALIZATION {
            out.push(' ');
            push_number(out, address);
        }
    }

    /// Appends what follows the name: ` = 1 (on, invalid) at 2026-04-21 10:50:37.983`.
    fn push_point(point: &Point, out: &mut String, is_timed: bool) {
        if let Some(amount) = point.amount {
            out.push_str(" = ");
            amount.push_to(out);
            Remarks::bracketed(out, |remarks| point.remark(remarks));
        }
        if let Some(time) = point.time.filter(|_| is_timed) {
            out.push_str(if point.amount.is_some() { " at " } else { " = " });
            time.push_to(out);
        }
    }

    pub fn summary(&self, out: &mut String) {
        match (cause::name(self.cause), self.cause) {
            (_, cause::CONFIRMATION) if self.is_refusal() => out.push_str("Refused"),
            (Some(name), _) if self.is_refusal() => drop(write!(out, "Refused ({})", name.to_lowercase())),
            (_, cause::REQUEST) if self.id == types::READ => out.push_str("Request"),
            (Some(name), _) => out.push_str(name),
            (None, cause) => drop(write!(out, "Cause {cause}")),
        }
        out.push_str(if self.is_test { " as a test: " } else { ": " });
        if !self.is_filled() || self.count == 0 {
            let _ = match self.kind {
                Some(kind) => write!(out, "{} ", kind.mnemonic),
                None if self.id >= types::FIRST_PRIVATE => write!(out, "private type {} ", self.id),
                None => write!(out, "type {} ", self.id),
            };
            push_hex_preview(out, self.data);
            return out.truncate(out.trim_end().len());
        }
        for (shown, (object, point)) in self.points().take(SHOWN).enumerate() {
            if shown == 0 {
                self.push_name(out, object.address);
            } else {
                out.push_str(", ");
                push_number(out, object.address);
            }
            Self::push_point(&point, out, self.count == 1);
        }
        push_more(out, self.count.into());
    }

    pub fn fields(&self, tree: &mut Tree) {
        let (at, data) = (self.start, self.data_span());
        tree.add(&TYPE, at..at + 1, self.id).label(self.kind.map_or("unknown", |kind| kind.mnemonic));
        tree.add(&COUNT, at + 1..at + 2, self.count).nest(|tree| {
            tree.add(&SEQUENCE, at + 1..at + 2, self.is_sequence);
        });
        tree.add(&CAUSE, at + 2..at + 3, self.cause).label(cause::name(self.cause).unwrap_or("unknown"));
        tree.nest(|tree| {
            tree.add(&NEGATIVE, at + 2..at + 3, self.is_negative).add(&TEST, at + 2..at + 3, self.is_test);
        });
        if let Some(originator) = self.originator {
            tree.add(&ORIGINATOR, at + 3..at + 4, originator);
        }
        tree.add(
            &COMMON_ADDRESS,
            data.start - usize::from(self.widths.common_address)..data.start,
            self.common_address,
        );
        let (mut addresses, mut qualities, mut times, mut selects) =
            (Vec::new(), Vec::new(), String::new(), None);
        for (object, point) in self.points() {
            addresses.push(i64::from(object.address));
            qualities.extend(point.quality().map(i64::from));
            point.time.inspect(|time| time.push_to(Remarks::after(&mut times).next()));
            if let Detail::Command { is_selection, .. } = point.detail {
                selects = Some(is_selection);
            }
        }
        if addresses.is_empty() && !self.data.is_empty() {
            tree.add(&DATA, data.clone(), self.data);
        }
        for (def, list) in [(&ADDRESS, addresses), (&QUALITY, qualities)] {
            if !list.is_empty() {
                tree.add(def, data.clone(), list);
            }
        }
        if let Some(is_selection) = selects {
            tree.add(&SELECT, data.clone(), is_selection);
        }
        if !times.is_empty() {
            tree.add(&TIME, data, times);
        }
        for (object, point) in self.points().take(if tree.is_detailed() { usize::MAX } else { 0 }) {
            let mut text = String::new();
            self.push_name(&mut text, object.address);
            Self::push_point(&point, &mut text, true);
            tree.line(object.span, format_args!("{text}"));
        }
    }

    pub fn notes(&self, out: &mut Vec<Note>) {
        if self.is_refusal() {
            let mut text = String::new();
            self.summary(&mut text);
            out.push(Note::warning(code::EXCEPTION, text));
        } else if let Some(due) = self.due_len().filter(|&due| due != self.data.len()) {
            let text = format!("its objects should take {due} bytes, and take {}", self.data.len());
            out.push(Note::warning(code::QUIRK, text));
        }
    }

    pub fn readings(&self, out: &mut Vec<Reading>) {
        // What was refused has not become the value of anything, and a qualifier is none.
        if self.is_refusal() || !matches!(self.id, ..types::END_OF_INITIALIZATION | 103 | 110..=112) {
            return;
        }
        for (object, point) in self.points() {
            let (mut name, mut label) = (String::new(), String::new());
            self.push_name(&mut name, object.address);
            point.remark(&mut Remarks::new(&mut label));
            let amount = point.amount.or(point.time.map(|time| Amount::Time(time.moment)));
            out.extend(amount.map(|amount| amount.reading(name, label, object.span)));
        }
    }
}
