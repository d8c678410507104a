//! A checked plug-in file, ready to decode frames.

use std::ops::Range;

use super::decode::{Decoded, Item};
use super::file::{ADDED, File, MOST_REMEMBERED, remembered};
use crate::shape::{Shape, Unescaped};
use crate::{FieldDef, Frame, Memo, Status};

pub struct Rules {
    pub file: File,
    pub defs: &'static [&'static FieldDef],
    /// The names of the request's fields in a response.
    remembered: Vec<String>,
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
        Self { file, defs: defs.leak(), remembered }
    }

    /// The field with this name after the id.
    pub fn def(&self, name: &str) -> Option<&'static FieldDef> {
        let prefix = self.file.id.get_ref().len() + 1;
        self.defs.iter().copied().find(|def| def.name[prefix..] == *name)
    }

    pub fn shapes(&self) -> impl DoubleEndedIterator<Item = &Shape> {
        self.file.shapes.iter().map(|shape| shape.get_ref())
    }

    pub fn decode<'a>(&self, frame: &Frame<'a>) -> (Unescaped<'a>, Decoded<'_>) {
        let shape = match &self.file.shapes[..] {
            [only] => only.get_ref(),
            shapes => {
                self.shapes().rev().max_by_key(|shape| shape.fit(frame.bytes)).unwrap_or(shapes[0].get_ref())
            }
        };
        let plain = shape.plain(frame.bytes);
        let numbers = self.remembered.iter().zip(numbers_in(&frame.memo));
        let mut given: Vec<_> =
            numbers.filter_map(|(name, number)| Some(Item::given(name, number?))).collect();
        given.push(Item::given("role", frame.role.name()));
        let content = content(shape, plain.bytes.len(), frame.status);
        let decoded = Decoded::new(&self.file, shape, &plain.bytes, content, given);
        (plain, decoded)
    }
}

/// Where the fields of a frame lie.
pub fn content(shape: &Shape, len: usize, status: Status) -> Range<usize> {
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
