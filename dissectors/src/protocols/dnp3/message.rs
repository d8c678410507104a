//! A message as the frame that finishes it shows it: summary, fields, notes and values.

use std::fmt::Write;
use std::ops::Range;

use super::application::{self, Block, Extent, Flaw, Header, Object};
use super::field;
use super::link::{self, Link};
use super::names::{self, indications};
use super::objects::{self, Family};
use super::point::{self, Point};
use super::transport::{self, Piece};
use crate::protocols::telecontrol::{Amount, Moment, Remarks, SHOWN, push_more};
use crate::wire::text::{escaped, push_number};
use crate::{Frame, Note, Reading, Tree, code};

const IIN: &str = "iin";
const LOST_EVENTS: &str = "lost-events";

pub struct Message {
    bytes: Vec<u8>,
    /// How many of the bytes came in earlier frames.
    earlier: usize,
    header: Header,
    /// If not, this is the first of several frames.
    pub is_whole: bool,
}

impl Message {
    /// The message that a frame begins or finishes.
    pub fn of(frame: &Frame, link: &Link) -> Option<Self> {
        let piece = Piece::of(link).filter(|piece| piece.is_first() || !frame.earlier.is_empty())?;
        let mut bytes = Vec::with_capacity(frame.earlier.len() + frame.bytes.len());
        bytes.extend_from_slice(frame.earlier);
        transport::push_part(&mut bytes, link);
        let header = Header::of(&bytes)?;
        Some(Self { bytes, earlier: frame.earlier.len(), header, is_whole: piece.is_last() })
    }

    /// The part of these bytes of the message that lies in the frame.
    fn span(&self, bytes: Range<usize>) -> Range<usize> {
        let in_user_data = |at: usize| 1 + at.saturating_sub(self.earlier);
        link::span_of(in_user_data(bytes.start)..in_user_data(bytes.end))
    }

    fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        application::blocks(&self.bytes, self.header)
    }

    /// Each block with the time of events that holds for it.
    fn timed_blocks(&self) -> impl Iterator<Item = (Block<'_>, Option<u64>)> {
        self.blocks().scan(None, |common_time, block| {
            if block.group == objects::COMMON_TIME {
                *common_time = points(&block, None).next().and_then(|(_, point)| point.time);
            }
            Some((block, *common_time))
        })
    }

    pub fn summary(&self, out: &mut String) {
        out.push_str(names::function(self.header.function));
        if self.header.is_confirmation() && self.header.is_unsolicited() {
            out.push_str(" unsolicited");
        }
        if !self.is_whole {
            out.push_str(" (first piece)");
        }
        let (mut items, mut after_class) = (0, false);
        for block in self.blocks().filter(|block| block.group != objects::COMMON_TIME) {
            let separator = |items: usize| match items {
                0 if self.header.is_response() => ": ",
                0 => " ",
                _ => ", ",
            };
            if block.group == objects::CLASS {
                out.extend([separator(items), if after_class { "" } else { "class " }]);
                push_number(out, block.variation.saturating_sub(1));
                (items, after_class) = (items.max(1), true);
            } else if block.has_values() && block.flaw != Some(Flaw::Unknown) {
                for (shown, (object, point)) in (items..SHOWN).zip(points(&block, None)) {
                    out.push_str(separator(shown));
                    push_point(out, &block, &object, &point);
                }
                (items, after_class) = (items.saturating_add(block.count()), false);
            } else {
                if items < SHOWN {
                    out.push_str(separator(items));
                    push_subject(out, &block);
                }
                (items, after_class) = (items.saturating_add(1), false);
            }
        }
        match items {
            0 if !self.is_whole => {}
            _ if !self.is_whole => out.push_str(" ..."),
            0 if self.header.is_response() => out.push_str(": no data"),
            _ => push_more(out, items),
        }
    }

    pub fn fields(&self, tree: &mut Tree) {
        let header = self.header;
        let mut control = String::new();
        let marks = [header.is_first(), header.is_last(), header.wants_confirmation()];
        let names = ["first", "final", "to be confirmed"].into_iter().zip(marks);
        Remarks::new(&mut control).extend(names.filter(|(_, is_set)| *is_set).map(|(name, _)| name));
        tree.add(&field::APPLICATION_CONTROL, self.span(0..1), header.control);
        Remarks::label(tree, control);
        tree.nest(|tree| {
            tree.add(&field::SEQUENCE, self.span(0..1), header.sequence());
            tree.add(&field::UNSOLICITED, self.span(0..1), header.is_unsolicited());
        });
        tree.add(&field::FUNCTION, self.span(1..2), header.function).label(names::function(header.function));
        if let Some(bits) = header.indications {
            use indications::*;
            tree.add(&field::IIN, self.span(2..4), bits);
            Remarks::label(tree, Remarks::of_flags(bits, &[REFUSALS, FAULTS, LOSSES, NEWS].concat()));
        }
        if self.is_whole {
            self.object_fields(tree);
        }
        if tree.is_detailed() {
            self.object_lines(tree);
        }
    }

    fn object_fields(&self, tree: &mut Tree) {
        let mut lists = [
            &field::GROUP,
            &field::VARIATION,
            &field::QUALIFIER,
            &field::INDEX,
            &field::FLAGS,
            &field::STATUS,
        ]
        .map(|def| (def, Vec::new()));
        let [groups, variations, qualifiers, indexes, flags, statuses] =
            lists.each_mut().map(|(_, list)| list);
        let (mut times, mut undecoded) = (String::new(), None);
        for (block, common_time) in self.timed_blocks() {
            groups.push(block.group.into());
            variations.push(block.variation.into());
            qualifiers.push(block.qualifier.into());
            indexes.extend(block.objects().filter_map(|object| object.index).map(i64::from));
            for (_, point) in points(&block, common_time) {
                flags.extend(point.flags.map(i64::from));
                statuses.extend(point.status.map(i64::from));
                if let Some(time) = point.time {
                    Moment::from_epoch(time).push_to(Remarks::after(&mut times).next());
                }
            }
            undecoded = (block.flaw == Some(Flaw::Unknown)).then_some(block.header.end);
        }
        let span = self.span(self.header.len()..self.bytes.len());
        for (def, list) in lists.into_iter().filter(|(_, list)| !list.is_empty()) {
            tree.add(def, span.clone(), list);
        }
        if !times.is_empty() {
            tree.add(&field::TIME, span, times);
        }
        if let Some(start) = undecoded.filter(|&start| start < self.bytes.len()) {
            tree.add(&field::DATA, self.span(start..self.bytes.len()), &self.bytes[start..]);
        }
    }

    fn object_lines(&self, tree: &mut Tree) {
        let mut text = String::new();
        for (block, common_time) in self.timed_blocks() {
            text.clear();
            push_subject(&mut text, &block);
            let Block { group, variation, .. } = block;
            tree.line(
                self.span(block.header.clone()),
                format_args!("Group {group}, variation {variation}: {text}"),
            );
            for (object, point) in points(&block, common_time) {
                text.clear();
                push_point(&mut text, &block, &object, &point);
                if let Some(time) = point.time.filter(|_| block.kind.family != Family::Other) {
                    text.push_str(" at ");
                    Moment::from_epoch(time).push_to(&mut text);
                }
                tree.nest(|tree| tree.line(self.span(object.span), format_args!("{text}")));
            }
        }
    }

    pub fn notes(&self, out: &mut Vec<Note>) {
        if let Some(bits @ 1..) = self.header.indications {
            let mut add = |names, note: fn(&'static str, String) -> Note, code| {
                let text = Remarks::of_flags(bits, names);
                out.extend((!text.is_empty()).then(|| note(code, text)));
            };
            add(indications::REFUSALS, Note::warning, code::EXCEPTION);
            add(indications::FAULTS, Note::warning, code::DEVICE_FAULT);
            add(indications::LOSSES, Note::warning, LOST_EVENTS);
            add(indications::NEWS, Note::info, IIN);
        }
        let mut end = self.header.len();
        for block in self.blocks() {
            let Block { group, variation, qualifier, .. } = block;
            end = block.header.end + block.data.len();
            if self.header.is_response() && block.kind.family == Family::Command && !block.kind.is_event {
                let is_refused = |(_, point): &(_, Point)| point.status.is_some_and(|status| status != 0);
                out.extend(points(&block, None).find(is_refused).map(|(object, point)| {
                    let mut text = String::new();
                    push_point(&mut text, &block, &object, &point);
                    Note::warning(code::EXCEPTION, text)
                }));
            }
            out.extend(block.flaw.map(|flaw| match flaw {
                Flaw::Unknown => Note::info(
                    code::QUIRK,
                    format!("not decoded from group {group}, variation {variation}, qualifier 0x{qualifier:02X} on"),
                ),
                Flaw::CutShort => Note::warning(
                    code::QUIRK,
                    format!("the message ends within the objects of group {group}, variation {variation}"),
                ),
            }));
        }
        if end < self.bytes.len() {
            out.push(Note::warning(code::QUIRK, "the message ends within an object header"));
        }
    }

    pub fn readings(&self, out: &mut Vec<Reading>) {
        for block in self.blocks().filter(|block| block.group != objects::COMMON_TIME) {
            // What was refused has not become the value of anything.
            for (object, point) in points(&block, None).filter(|(_, point)| point.status.unwrap_or(0) == 0) {
                if matches!(point.amount, Amount::Bytes(_)) {
                    continue;
                }
                let (mut name, mut label) = (String::new(), String::new());
                point::push_name(&mut name, &block, object.index);
                point.remark(block.kind.family, &mut Remarks::new(&mut label));
                let mut reading = point.amount.reading(name, label, self.span(object.span));
                reading.unit = point::unit(&block).map(Into::into);
                out.push(reading);
            }
        }
    }
}

fn points<'a>(
    block: &Block<'a>,
    common_time: Option<u64>,
) -> impl Iterator<Item = (Object<'a>, Point<'a>)> + use<'a> {
    let family = block.kind.family;
    block
        .objects()
        .map_while(move |object| Point::of(&object, family, common_time).map(|point| (object, point)))
}

/// Appends `Analog input 3 = 1200 (over range)`.
fn push_point(out: &mut String, block: &Block, object: &Object, point: &Point) {
    if block.group == objects::FILE {
        return push_file(out, block.variation, object.bytes);
    }
    point::push_name(out, block, object.index);
    out.push_str(" = ");
    point.amount.push_to(out);
    out.extend(point::unit(block).into_iter().flat_map(|unit| [" ", unit]));
    Remarks::bracketed(out, |remarks| point.remark(block.kind.family, remarks));
}

fn push_file(out: &mut String, variation: u8, bytes: &[u8]) {
    let word = |at: usize| Some(usize::from(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?)));
    let name = || bytes.get(word(0)?..)?.get(..word(2)?);
    let number = |at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
    let _ = match (variation, name(), number(4).map(|block| block & 0x7FFF_FFFF)) {
        (3 | 7, Some(name), _) => write!(out, "\"{}\"", escaped(name)),
        (4 | 6, ..) => write!(out, "handle {}", number(0).unwrap_or(0)),
        (5, _, Some(block)) if bytes.len() == 8 => write!(out, "file block {block}"),
        (5, _, Some(block)) => write!(out, "file block {block} of {} bytes", bytes.len() - 8),
        _ => write!(out, "file object"),
    };
}

/// Appends which objects a block is about, such as `Analog input 0-7`.
fn push_subject(out: &mut String, block: &Block) {
    if block.group == objects::CLASS {
        out.push_str("Class ");
        return push_number(out, block.variation.saturating_sub(1));
    }
    point::push_name(out, block, None);
    out.push_str(if block.kind.is_event { " events" } else { "" });
    let mut indexes = block.objects().filter_map(|object| object.index);
    let _ = match block.extent {
        _ if block.group == objects::ATTRIBUTES || block.flaw == Some(Flaw::Unknown) => Ok(()),
        Extent::All => write!(out, " (all)"),
        Extent::Span { first, last } if first == last => write!(out, " {first}"),
        Extent::Span { first, last } => write!(out, " {first}-{last}"),
        Extent::Count(count) => match indexes.next() {
            Some(index) if count == 1 => write!(out, " {index}"),
            _ => write!(out, " ({count})"),
        },
    };
}
