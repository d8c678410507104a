//! A checked plug-in file, ready to decode frames.

use std::ops::Range;

use super::decode::{Decoded, Item};
use super::file::{ADDED, File, MOST_REMEMBERED, remembered};
use crate::shape::{Shape, Unescaped};
use crate::{FieldDef, Frame, Memo, Role, Status};

pub struct Rules {
    pub file: File,
    pub defs: &'static [&'static FieldDef],
    /// The names of the request's fields in a response.
    remembered: Vec<String>,
    /// The bytes with which a frame or filler can begin.
    first_bytes: [bool; 256],
    placing_messages: usize,
    /// How many bytes after the start marker those can read, if that is fixed.
    pub placing_reach: Option<usize>,
}

impl Rules {
    pub fn new(file: File) -> Self {
        let remembered: Vec<_> = file.remembered().iter().map(remembered).collect();
        let check_digits =
            file.shapes.iter().flat_map(|shape| &shape.get_ref().checksum).map(|check| check.kind.bits() / 4);
        let check_digits = check_digits.max().map(usize::from);
        let [message, checks @ ..] =
            ADDED.map(|(name, title)| (name, Some(title), check_digits.unwrap_or(0)));
        let in_tables = file.tables().flat_map(|table| table.iter());
        let in_script = file.script.iter().flat_map(|script| &script.fields);
        let all =
            [(message.0, message.1, 0)]
                .into_iter()
                .chain(in_tables.map(|(name, field)| {
                    (name.get_ref().as_str(), field.title.as_deref(), field.hex_digits())
                }))
                .chain(remembered.iter().map(|name| (name.as_str(), None, 0)))
                .chain(in_script.map(|(name, title)| (name.get_ref().as_str(), Some(title.as_str()), 0)))
                .chain(checks.into_iter().filter(|_| check_digits.is_some()));
        // Like the protocol itself, its fields last as long as the program.
        let mut defs: Vec<&'static FieldDef> = Vec::new();
        for (name, title, hex_digits) in all {
            let dotted = format!("{}.{name}", file.id.get_ref());
            if defs.iter().all(|def| def.name != dotted) {
                let title = title.map_or_else(
                    || name[..1].to_uppercase() + name[1..].replace('_', " ").as_str(),
                    String::from,
                );
                defs.push(Box::leak(Box::new(FieldDef::new(dotted.leak(), title.leak()).hex(hex_digits))));
            }
        }
        let first_bytes = std::array::from_fn(|byte| {
            let begins = |shape: &Shape| shape.start.first().is_none_or(|&first| first == byte as u8);
            file.filler.contains(&(byte as u8)) || file.shapes.iter().any(|shape| begins(shape.get_ref()))
        });
        let placing_messages = file.placing_messages();
        let placing_fields = file.tables().take(1 + placing_messages).flat_map(|table| table.iter());
        let placing_reach = placing_fields.map(|(_, field)| field.reach()).sum();
        Self { file, defs: defs.leak(), remembered, first_bytes, placing_messages, placing_reach }
    }

    #[inline]
    pub fn can_begin_with(&self, byte: u8) -> bool {
        self.first_bytes[usize::from(byte)]
    }

    /// The field with this name after the id.
    pub fn def(&self, name: &str) -> Option<&'static FieldDef> {
        let prefix = self.file.id.get_ref().len() + 1;
        self.defs.iter().copied().find(|def| def.name[prefix..] == *name)
    }

    pub fn shapes(&self) -> impl DoubleEndedIterator<Item = &Shape> {
        self.file.shapes.iter().map(|shape| shape.get_ref())
    }

    pub fn shape_of(&self, wire: &[u8]) -> &Shape {
        let allows = |shape: &Shape| {
            wire.starts_with(&shape.start) && shape.misfit(&shape.plain(wire).bytes).is_none()
        };
        let mut allowed = self.shapes().filter(|shape| allows(shape));
        match (allowed.next(), allowed.next()) {
            (Some(only), None) => only,
            _ => (self.shapes().rev().max_by_key(|shape| (allows(shape), shape.fit(wire))))
                .unwrap_or(self.file.shapes[0].get_ref()),
        }
    }

    pub fn decode<'a>(&self, frame: &Frame<'a>) -> (Unescaped<'a>, Decoded<'_>) {
        let shape = self.shape_of(frame.bytes);
        let plain = shape.plain(frame.bytes);
        let numbers = self.remembered.iter().zip(numbers_in(&frame.memo));
        let given = numbers.filter_map(|(name, number)| Some(Item::given(name, number?)));
        let given = given.chain([Item::given("role", frame.role.name())]);
        let content = content(shape, plain.bytes.len(), frame.status);
        let decoded = Decoded::new(&self.file, &self.file.messages, shape, &plain.bytes, content, given);
        (plain, decoded)
    }

    /// Reads only the messages that framing and pairing need.
    pub fn decode_head<'a>(
        &'a self,
        shape: &'a Shape,
        plain: &[u8],
        status: Status,
        role: Option<Role>,
    ) -> Decoded<'a> {
        let (messages, content) =
            (&self.file.messages[..self.placing_messages], content(shape, plain.len(), status));
        Decoded::new(
            &self.file,
            messages,
            shape,
            plain,
            content,
            role.map(|role| Item::given("role", role.name())),
        )
    }
}

/// Where the fields of a frame lie.
fn content(shape: &Shape, len: usize, status: Status) -> Range<usize> {
    if status == Status::Truncated { shape.start.len()..len } else { shape.content(len) }
}

/// Each number takes a flag and four bytes.
pub fn memo_of(numbers: impl Iterator<Item = Option<u32>>) -> Memo {
    let mut memo = Memo::default();
    for ([flag, bytes @ ..], number) in memo.as_chunks_mut::<5>().0.iter_mut().zip(numbers) {
        (*flag, *bytes) = (number.is_some().into(), number.unwrap_or(0).to_be_bytes());
    }
    memo
}

fn numbers_in(memo: &Memo) -> impl Iterator<Item = Option<u32>> {
    let slots = memo.as_chunks::<5>().0.iter().take(MOST_REMEMBERED);
    slots.map(|&[flag, bytes @ ..]| (flag != 0).then_some(u32::from_be_bytes(bytes)))
}
