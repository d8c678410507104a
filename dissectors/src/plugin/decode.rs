//! Reads the fields of one frame by the tables of its plug-in.

use std::ops::Range;

use super::field::{Field, Fields};
use super::file::{File, MESSAGE, Message};
use super::template::Template;
use crate::shape::Shape;
use crate::wire::encoding::Kind;
use crate::wire::text::escaped;
use crate::{Role, Value};

/// What `--redact` leaves in place of private bytes.
pub const REDACTED: u8 = b'x';

/// A field as it was found.
pub struct Item<'a> {
    pub name: &'a str,
    pub value: Value,
    pub label: Option<&'a str>,
    /// In plain bytes.
    pub span: Range<usize>,
    /// `None` for what does not come from a table.
    pub field: Option<&'a Field>,
}

impl<'a> Item<'a> {
    pub fn given(name: &'a str, value: impl Into<Value>) -> Self {
        Self { name, value: value.into(), label: None, span: 0..0, field: None }
    }

    pub fn unit(&self) -> Option<&'a str> {
        self.field?.unit.as_deref()
    }

    pub fn is_private(&self) -> bool {
        self.field.is_some_and(|field| field.private)
    }

    /// The label, or else the value.
    pub fn text(&self) -> String {
        self.label.map_or_else(|| self.value.to_string(), String::from)
    }
}

pub struct Decoded<'a> {
    pub shape: &'a Shape,
    pub items: Vec<Item<'a>>,
    /// Those whose condition holds.
    pub messages: Vec<&'a Message>,
    /// What could not be read.
    pub problems: Vec<String>,
    /// Whether `[fields]`, which every frame has, could be read.
    pub is_well_formed: bool,
    /// The content after the last field.
    rest: Range<usize>,
    /// Where the last field began.
    last: usize,
}

impl<'a> Decoded<'a> {
    /// Reads `[fields]` and those of `messages` that apply. `given` is what the conversation knows of the frame.
    pub fn new(
        file: &'a File,
        messages: &'a [Message],
        shape: &'a Shape,
        frame: &[u8],
        content: Range<usize>,
        given: impl IntoIterator<Item = Item<'a>>,
    ) -> Self {
        let mut decoded = Self {
            shape,
            items: Vec::with_capacity(10),
            messages: Vec::new(),
            problems: Vec::new(),
            is_well_formed: true,
            last: content.start,
            rest: content,
        };
        decoded.items.extend(given);
        decoded.items.push(Item::given("len", frame.len() as i64));
        decoded.items.extend(shape.name.clone().map(|name| Item::given("frame", name)));
        decoded.read(&file.fields, frame);
        // Without a checksum, only its characters tell text from noise.
        let is_garbled = |item: &Item| {
            item.field.is_some_and(|field| field.encoding.kind == Kind::Text)
                && !frame[item.span.clone()]
                    .iter()
                    .all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
        };
        if let Some(item) = decoded.items.iter().find(|item| shape.checksum.is_none() && is_garbled(item)) {
            decoded.problems.push(format!("{} is not ASCII text", item.name));
        }
        decoded.is_well_formed = decoded.problems.is_empty();
        for message in messages {
            let mut conditions =
                message.when.iter().map(|(name, wanted)| (decoded.get(name.get_ref()), wanted));
            if conditions
                .all(|(item, wanted)| item.is_some_and(|item| wanted.accepts(&item.value, item.label)))
            {
                decoded.messages.push(message);
                decoded.read(&message.fields, frame);
            }
        }
        decoded
    }

    fn read(&mut self, table: &'a Fields, frame: &[u8]) {
        for (name, field) in table.iter() {
            let name = name.get_ref();
            let counted = field.size_field().and_then(|size| self.number(size));
            let start = if field.again { self.last } else { self.rest.start };
            let Some((span, next)) = field.locate(frame, start..self.rest.end, counted) else {
                // The next field must not take the place of the one that is missing.
                (self.last, self.rest.start) = (self.rest.end, self.rest.end);
                continue;
            };
            (self.last, self.rest.start) = (span.start, next);
            match field.read(&frame[span.clone()]) {
                Some((value, label)) => {
                    self.items.retain(|item| item.name != name);
                    self.items.push(Item { name, value, label, span, field: Some(field) });
                }
                None if span.is_empty() => {}
                None => self.problems.push(format!("{name} is not a number: {}", escaped(&frame[span]))),
            }
        }
    }

    pub fn get(&self, name: &str) -> Option<&Item<'a>> {
        self.items.iter().find(|item| item.name == name)
    }

    pub fn number<T: TryFrom<i64>>(&self, name: &str) -> Option<T> {
        match self.get(name)?.value {
            Value::Int(number) => number.try_into().ok(),
            Value::Float(number) if number.fract() == 0.0 => (number as i64).try_into().ok(),
            _ => None,
        }
    }

    /// The role that the file states.
    pub fn role(&self) -> Option<Role> {
        self.messages.iter().rev().find_map(|message| message.role).or(self.shape.role)
    }

    pub fn name(&self) -> Option<&'a str> {
        self.messages.iter().rev().find_map(|message| message.name.as_deref()).or(self.shape.name.as_deref())
    }

    /// What a template shows for `{name}`.
    pub fn text(&self, name: &str) -> Option<String> {
        if name == MESSAGE { self.name().map(String::from) } else { self.get(name).map(Item::text) }
    }

    /// Whether `--redact` has replaced its private fields.
    pub fn is_redacted(&self, frame: &[u8]) -> bool {
        let mut bytes = self
            .items
            .iter()
            .filter(|item| item.is_private())
            .flat_map(|item| &frame[item.span.clone()])
            .peekable();
        bytes.peek().is_some() && bytes.all(|&byte| byte == REDACTED)
    }

    pub fn fill(&self, template: &Template) -> String {
        template.fill(|name| self.text(name).unwrap_or_else(|| "?".into()))
    }
}
