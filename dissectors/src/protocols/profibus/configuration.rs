//! The identifiers of Chk_Cfg and Get_Cfg, which give the size of each module.

use std::fmt::Write;
use std::ops::Range;

use super::field;
use crate::wire::cursor::Cursor;
use crate::wire::text::{push_count, push_hex_preview};

const WORDS: u8 = 0x40;
const CONSISTENT: u8 = 0x80;

struct Module {
    span: Range<usize>,
    inputs: u32,
    outputs: u32,
    is_consistent: bool,
}

/// The bytes that a count, stored minus one under `mask`, stands for.
fn size(byte: u8, mask: u8) -> u32 {
    (u32::from(byte & mask) + 1) * if byte & WORDS != 0 { 2 } else { 1 }
}

fn modules(identifiers: &[u8]) -> impl Iterator<Item = Module> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let (start, first) = (at, *identifiers.get(at)?);
        at += 1;
        if first & 0x30 != 0 {
            let sized = |bit| if first & bit != 0 { size(first, 0x0F) } else { 0 };
            return Some(Module {
                span: start..at,
                inputs: sized(0x10),
                outputs: sized(0x20),
                is_consistent: first & CONSISTENT != 0,
            });
        }
        // The special form: a length byte for outputs, one for inputs, then the vendor's bytes.
        let [outputs, inputs] = [0x80, 0x40].map(|bit| {
            let length = identifiers.get(at).copied().filter(|_| first & bit != 0);
            at += usize::from(length.is_some());
            length
        });
        // 15 stands for no vendor bytes in Chk_Cfg.
        at = identifiers.len().min(at + usize::from(first & 0x0F) % 15);
        let is_consistent = outputs.into_iter().chain(inputs).any(|length| length & CONSISTENT != 0);
        let [inputs, outputs] = [inputs, outputs].map(|length| length.map_or(0, |length| size(length, 0x3F)));
        Some(Module { span: start..at, inputs, outputs, is_consistent })
    })
}

/// The input and output bytes of all modules.
fn totals(identifiers: &[u8]) -> (u32, u32) {
    modules(identifiers)
        .fold((0, 0), |(inputs, outputs), module| (inputs + module.inputs, outputs + module.outputs))
}

pub fn summary(identifiers: &[u8], out: &mut String) {
    let (inputs, outputs) = totals(identifiers);
    push_count(out, modules(identifiers).count(), "module");
    let _ = write!(out, ", {inputs} bytes in, {outputs} bytes out (");
    push_hex_preview(out, identifiers);
    out.push(')');
}

pub fn add_fields(cursor: &mut Cursor) -> Option<()> {
    let layout = cursor.layout();
    let (identifiers, span) = cursor.take(cursor.rest().len())?;
    let (inputs, outputs) = totals(identifiers);
    cursor.tree.add(&field::IDENTIFIERS, span.clone(), identifiers).nest(|tree| {
        for (slot, Module { span, inputs, outputs, is_consistent }) in (1..).zip(modules(identifiers)) {
            let whole = if is_consistent { ", consistent" } else { "" };
            tree.line(
                layout.span(span),
                format_args!("Module {slot}: {inputs} bytes in, {outputs} bytes out{whole}"),
            );
        }
    });
    cursor.tree.add(&field::INPUT_LENGTH, span.clone(), inputs).add(&field::OUTPUT_LENGTH, span, outputs);
    Some(())
}
