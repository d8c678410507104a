//! Siemens PPI: S7 messages in PROFIBUS frames, as the S7-200 speaks them.

mod bus;
mod s7;
mod variable;

use std::fmt::Write;

use crate::link::ft12::{FAMILY, Form, Parts};
use crate::wire::text::push_hex_preview;
use crate::{Conversation, Frame, Info, Note, Protocol, Reading, Tree, code};
use bus::{FETCH, STATUS_REQUEST, TOKEN};
use s7::Message;
use variable::Variable;

crate::fields! {
    DESTINATION = "ppi.destination", "Destination";
    SOURCE = "ppi.source", "Source";
    CONTROL = "ppi.control", "Function code", hex 2;
    KIND = "ppi.kind", "S7 message type";
    REFERENCE = "ppi.reference", "Reference";
    ERROR = "ppi.error", "Error", hex 4;
    FUNCTION = "ppi.function", "S7 function", hex 2;
    VARIABLES = "ppi.variables", "Variables";
    DATA = "ppi.data", "Data";
    SUM = "ppi.sum", "Checksum", hex 2;
    SUM_COMPUTED = "ppi.sum_computed", "Computed checksum", hex 2;
}

pub(crate) struct Ppi;

/// The S7 message of a good frame, and the variables that it or its request names.
fn message_of<'a>(frame: &Frame<'a>) -> Option<(Message<'a>, Vec<Option<Variable>>)> {
    let message = Message::in_frame(&Parts::of(frame)).filter(|_| frame.is_ok())?;
    let variables = Variable::list(if message.is_job() { message.parameters } else { frame.earlier });
    Some((message, variables))
}

fn names(message: &Message, variables: &[Option<Variable>]) -> String {
    (0..message.count()).map(|index| variable::name_in(variables, index)).collect::<Vec<_>>().join(", ")
}

impl Protocol for Ppi {
    fn info(&self) -> &Info {
        static INFO: Info = Info { family: FAMILY, ..Info::new("ppi", "Siemens PPI", ALL) };
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::<bus::Bus>::default()
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        let parts = Parts::of(frame);
        let Some((message, variables)) = message_of(frame) else {
            return match (frame.bytes, parts.form, parts.body) {
                (&[TOKEN, to, from], ..) => write!(out, "Token from {from} to {to}").unwrap_or(()),
                (_, Form::Acknowledge, _) => out.push_str("Acknowledge"),
                (_, Form::Short, [_, _, STATUS_REQUEST]) => out.push_str("Status request"),
                (_, Form::Short, [_, _, control]) if control & !0x30 == FETCH => {
                    out.push_str("Fetch the reply")
                }
                (_, Form::Short, [_, _, control]) => out.push_str(bus::refusal(*control).unwrap_or("Status")),
                (_, _, [_, _, _, data @ ..]) if !data.is_empty() => {
                    out.push_str("Data: ");
                    push_hex_preview(out, data);
                }
                _ => out.push_str("Part of a PPI frame"),
            };
        };
        out.push_str(message.function_name());
        let (readings, errors) = (message.readings(&variables), message.errors(&variables));
        for (i, reading) in readings.iter().enumerate() {
            let _ = write!(out, "{}{reading}", if i == 0 { " " } else { ", " });
        }
        if readings.is_empty() && message.count() > 0 {
            out.extend([" ", &names(&message, &variables)]);
        }
        match &errors[..] {
            [] if message.is_job() || !readings.is_empty() => {}
            [] => out.push_str(": done"),
            _ => out.extend([": ", &errors.join(", ")]),
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        if let [TOKEN, to, from] = *frame.bytes {
            tree.add(&DESTINATION, 1..2, to).add(&SOURCE, 2..3, from);
            return;
        }
        let parts = Parts::of(frame);
        for (at, (def, &byte)) in [&DESTINATION, &SOURCE, &CONTROL].into_iter().zip(parts.body).enumerate() {
            tree.add(def, parts.span(at..at + 1), byte);
        }
        if let Some((message, variables)) = message_of(frame) {
            tree.add(&KIND, parts.span(4..5), message.kind).label(if message.is_job() {
                "job"
            } else {
                "reply"
            });
            tree.add(&REFERENCE, parts.span(7..9), message.reference);
            if let Some(error) = message.error {
                tree.add(&ERROR, parts.span(13..15), error);
            }
            let span = message.parameter_span();
            if let Some(function) = message.function() {
                tree.add(&FUNCTION, span.start..span.start + 1, function).label(message.function_name());
            }
            if message.count() > 0 {
                tree.add(
                    &VARIABLES,
                    if message.is_job() { span.clone() } else { 0..0 },
                    names(&message, &variables),
                );
            }
            if !message.data.is_empty() {
                tree.add(&DATA, span.end..span.end + message.data.len(), message.data);
            }
        } else if let Some(data @ [_, ..]) = parts.body.get(3..) {
            tree.add(&DATA, parts.span(3..parts.body.len()), data);
        }
        parts.add_check([&SUM, &SUM_COMPUTED], tree);
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        let parts = Parts::of(frame);
        out.extend(parts.damage(frame.status, "Checksum"));
        let errors = match (message_of(frame), parts.body) {
            (Some((message, variables)), _) => message.errors(&variables),
            (None, &[_, _, control]) if frame.is_ok() => {
                bus::refusal(control).map(String::from).into_iter().collect()
            }
            _ => Vec::new(),
        };
        out.extend(errors.into_iter().map(|text| Note::warning(code::EXCEPTION, text)));
    }

    fn readings(&self, frame: &Frame, out: &mut Vec<Reading>) {
        out.extend(message_of(frame).iter().flat_map(|(message, variables)| message.readings(variables)));
    }
}
