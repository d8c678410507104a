//! The BACnet application layer: every header, and the services of everyday polling.

use std::fmt::Write;

use super::property::{self, Property};
use super::tags::{self, Class, Tag};
use super::{field, names};
use crate::wire::cursor::Cursor;
use crate::{FieldDef, Reading};

pub mod kind {
    pub const CONFIRMED: u8 = 0;
    pub const UNCONFIRMED: u8 = 1;
    pub const SIMPLE_ACK: u8 = 2;
    pub const COMPLEX_ACK: u8 = 3;
    pub const SEGMENT_ACK: u8 = 4;
    pub const ERROR: u8 = 5;
    pub const REJECT: u8 = 6;
    pub const ABORT: u8 = 7;
}

pub const SEGMENTED: u8 = 0x08;
const I_AM: u8 = 0;
const UNCONFIRMED_CHANGE: u8 = 2;
const WHO_IS: u8 = 8;
const CONFIRMED_CHANGE: u8 = 1;
const READ_PROPERTY: u8 = 12;
const READ_MULTIPLE: u8 = 14;
const WRITE_PROPERTY: u8 = 15;
const WRITE_MULTIPLE: u8 = 16;

/// What a message says, collected while its fields are added.
#[derive(Default)]
pub struct Message {
    pub summary: String,
    pub readings: Vec<Reading>,
}

pub fn decode(cursor: &mut Cursor, message: &mut Message) -> Option<()> {
    let (first, span) = cursor.take(1)?;
    let (kind, is_segment) = (first[0] >> 4, first[0] & SEGMENTED != 0);
    cursor.tree.add(&field::APDU_TYPE, span, kind).label(names::apdu_type(kind));
    let out = &mut message.summary;
    if kind == kind::UNCONFIRMED {
        let service = cursor.named(&field::SERVICE, names::unconfirmed_service)?;
        out.push_str(names::unconfirmed_service(service));
        return match service {
            I_AM => i_am(cursor, out),
            UNCONFIRMED_CHANGE => properties(cursor, message, property::changes),
            WHO_IS => who_is(cursor, out),
            _ => Some(()),
        };
    }
    if kind == kind::CONFIRMED {
        cursor.take(1)?;
    }
    cursor.u8(&field::INVOKE_ID)?;
    let has_sequence =
        kind == kind::SEGMENT_ACK || (is_segment && matches!(kind, kind::CONFIRMED | kind::COMPLEX_ACK));
    let segment =
        if has_sequence { Some(cursor.u8(&field::SEQUENCE).zip(cursor.u8(&field::WINDOW))?.0) } else { None };
    match kind {
        kind::REJECT => {
            write!(out, "Reject: {}", names::reject(cursor.named(&field::REASON, names::reject)?)).ok()
        }
        kind::ABORT => {
            write!(out, "Abort: {}", names::abort(cursor.named(&field::REASON, names::abort)?)).ok()
        }
        kind::SEGMENT_ACK => write!(out, "Acknowledge of segment {}", segment?).ok(),
        kind::CONFIRMED | kind::SIMPLE_ACK | kind::COMPLEX_ACK | kind::ERROR => {
            let service = cursor.named(&field::SERVICE, names::confirmed_service)?;
            out.push_str(names::confirmed_service(service));
            match (kind, service, segment) {
                (_, _, Some(segment)) => write!(out, ": segment {segment}").ok(),
                (kind::SIMPLE_ACK, ..) => write!(out, ": done").ok(),
                (kind::ERROR, ..) => error(cursor, out),
                (_, READ_PROPERTY | WRITE_PROPERTY, _) => {
                    properties(cursor, message, property::single)?;
                    write!(
                        message.summary,
                        " at priority {}",
                        next_number(cursor, &field::PRIORITY, Some(4))?
                    )
                    .ok()
                }
                (kind::CONFIRMED, READ_MULTIPLE, _) => properties(cursor, message, property::references),
                (_, READ_MULTIPLE, _) => properties(cursor, message, property::results),
                (kind::CONFIRMED, CONFIRMED_CHANGE, _) => properties(cursor, message, property::changes),
                (kind::CONFIRMED, WRITE_MULTIPLE, _) => properties(cursor, message, property::writes),
                (kind::COMPLEX_ACK, ..) => write!(out, ": reply").ok(),
                _ => Some(()),
            }
        }
        _ => None,
    }
}

fn add_number(cursor: &mut Cursor, def: &'static FieldDef, tag: &Tag) -> u32 {
    cursor.tree.add(def, tag.span.clone(), tag.unsigned());
    tag.unsigned()
}

fn add_object(cursor: &mut Cursor, tag: &Tag) -> String {
    let (kind, instance) = tags::object(tag.unsigned());
    cursor.tree.add(&field::OBJECT_TYPE, tag.span.clone(), kind).label(names::object_type(kind));
    cursor.tree.add(&field::INSTANCE, tag.span.clone(), instance);
    tags::object_name(tag.unsigned())
}

fn next_number(cursor: &mut Cursor, def: &'static FieldDef, context: Option<u8>) -> Option<u32> {
    let tag = match context {
        Some(number) => tags::context(cursor, number),
        None => tags::application(cursor),
    }?;
    Some(add_number(cursor, def, &tag))
}

fn who_is(cursor: &mut Cursor, out: &mut String) -> Option<()> {
    let low = next_number(cursor, &field::LOW_LIMIT, Some(0))?;
    write!(out, " {low}-{}", next_number(cursor, &field::HIGH_LIMIT, Some(1))?).ok()
}

fn i_am(cursor: &mut Cursor, out: &mut String) -> Option<()> {
    let device = tags::application(cursor)?;
    out.extend([" ", &add_object(cursor, &device)]);
    next_number(cursor, &field::MAX_APDU, None)?;
    let segmentation = next_number(cursor, &field::SEGMENTATION, None)?;
    cursor
        .tree
        .label(*["both", "transmit", "receive", "none"].get(segmentation as usize).unwrap_or(&"unknown"));
    write!(out, ", vendor {}", next_number(cursor, &field::VENDOR, None)?).ok()
}

fn error(cursor: &mut Cursor, out: &mut String) -> Option<()> {
    out.push_str(": error");
    // Some services wrap the error in a context tag.
    tags::take_if(cursor, |tag| tag.class == Class::Opening);
    let class = names::error_class(next_number(cursor, &field::ERROR_CLASS, None)?);
    cursor.tree.label(class.clone());
    let code = names::error_code(next_number(cursor, &field::ERROR_CODE, None)?);
    cursor.tree.label(code.clone());
    write!(out, " {code} ({class})").ok()
}

fn properties(
    cursor: &mut Cursor,
    message: &mut Message,
    read: fn(&mut Cursor, &mut Vec<Property>) -> Option<()>,
) -> Option<()> {
    let mut properties = Vec::new();
    let outcome = read(cursor, &mut properties);
    property::add_fields(&properties, cursor.tree);
    property::summarize(&properties, &mut message.summary);
    message.readings.extend(properties.iter().filter_map(Property::reading));
    outcome
}
