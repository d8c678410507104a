//! The services that name properties of objects, and carry their values.

use std::fmt::Write;
use std::ops::Range;

use super::tags::{self, Tag};
use super::{field, names};
use crate::wire::cursor::Cursor;
use crate::{FieldDef, Reading, Tree, Value};

/// A number in a message, and its place in the frame.
type Number = (u32, Range<usize>);

pub struct Property {
    object: Number,
    id: Number,
    index: Option<Number>,
    /// In a reply to ReadPropertyMultiple, each property has either a value or an error.
    outcome: Option<Result<(Value, Range<usize>), String>>,
}

fn number(tag: &Tag) -> Number {
    (tag.unsigned(), tag.span.clone())
}

impl Property {
    /// Takes a property's identifier, which has the context tag `first`, and its index, which has the next.
    fn take(cursor: &mut Cursor, object: &Tag, first: u8) -> Option<Self> {
        let id = number(&tags::context(cursor, first)?);
        let index = tags::context(cursor, first + 1).as_ref().map(number);
        Some(Self { object: number(object), id, index, outcome: None })
    }

    fn with_value(self, cursor: &mut Cursor, tag: u8) -> Self {
        Self { outcome: tags::enclosed(cursor, tag).map(Ok), ..self }
    }

    fn name(&self) -> String {
        let index = self.index.as_ref().map(|(index, _)| format!("[{index}]")).unwrap_or_default();
        format!("{} {}{index}", tags::object_name(self.object.0), names::property(self.id.0))
    }

    pub fn reading(&self) -> Option<Reading> {
        let (value, span) = self.outcome.clone()?.ok()?;
        Some(Reading::new(self.name(), value, span))
    }

    fn describe(&self) -> String {
        match &self.outcome {
            Some(Ok((value, _))) => {
                let shown = value.to_string();
                let cut = shown.floor_char_boundary(80);
                format!("{} = {}{}", self.name(), &shown[..cut], if cut < shown.len() { " ..." } else { "" })
            }
            Some(Err(error)) => format!("{}: {error}", self.name()),
            None => self.name(),
        }
    }
}

/// The request and reply of ReadProperty, and the request of WriteProperty.
pub fn single(cursor: &mut Cursor, out: &mut Vec<Property>) -> Option<()> {
    let object = tags::context(cursor, 0)?;
    out.push(Property::take(cursor, &object, 1)?.with_value(cursor, 3));
    Some(())
}

/// Takes the list, enclosed by the tag `list`, of one object's properties.
fn list(
    cursor: &mut Cursor,
    list: u8,
    out: &mut Vec<Property>,
    take: impl Fn(&mut Cursor) -> Option<Property>,
) -> Option<()> {
    tags::opening(cursor, list)?;
    while tags::closing(cursor, list).is_none() {
        out.push(take(cursor)?);
    }
    Some(())
}

fn for_each_object(
    cursor: &mut Cursor,
    out: &mut Vec<Property>,
    take: fn(&mut Cursor, &Tag) -> Option<Property>,
) -> Option<()> {
    while let Some(object) = tags::context(cursor, 0) {
        list(cursor, 1, out, |cursor| take(cursor, &object))?;
    }
    Some(())
}

/// The request of ReadPropertyMultiple.
pub fn references(cursor: &mut Cursor, out: &mut Vec<Property>) -> Option<()> {
    for_each_object(cursor, out, |cursor, object| Property::take(cursor, object, 0))
}

/// The reply of ReadPropertyMultiple.
pub fn results(cursor: &mut Cursor, out: &mut Vec<Property>) -> Option<()> {
    for_each_object(cursor, out, |cursor, object| {
        let mut property = Property::take(cursor, object, 2)?.with_value(cursor, 4);
        if property.outcome.is_none() {
            tags::opening(cursor, 5).and_then(|_| tags::application(cursor))?;
            property.outcome = Some(Err(names::error_code(tags::application(cursor)?.unsigned()).into()));
            tags::closing(cursor, 5)?;
        }
        Some(property)
    })
}

fn valued(cursor: &mut Cursor, object: &Tag) -> Option<Property> {
    let property = Property::take(cursor, object, 0)?.with_value(cursor, 2);
    // The priority.
    tags::context(cursor, 3);
    Some(property)
}

/// The request of WritePropertyMultiple.
pub fn writes(cursor: &mut Cursor, out: &mut Vec<Property>) -> Option<()> {
    for_each_object(cursor, out, valued)
}

/// A notification that values have changed: the subscriber, the device, the object, the time left, and the values.
pub fn changes(cursor: &mut Cursor, out: &mut Vec<Property>) -> Option<()> {
    let [_, _, object, _] = [0, 1, 2, 3].map(|tag| tags::context(cursor, tag));
    let object = object?;
    list(cursor, 4, out, |cursor| valued(cursor, &object))
}

pub fn summarize(properties: &[Property], out: &mut String) {
    const SHOWN: usize = 4;
    for (i, property) in properties.iter().take(SHOWN).enumerate() {
        out.extend([if i == 0 { " " } else { "; " }, &property.describe()]);
    }
    if properties.len() > SHOWN {
        let _ = write!(out, "; and {} more", properties.len() - SHOWN);
    }
}

/// With several properties, the numbers are lists.
pub fn add_fields(properties: &[Property], tree: &mut Tree) {
    match properties {
        [] => {}
        [Property { object: (object, object_span), id, index, outcome }] => {
            let (kind, instance) = tags::object(*object);
            tree.add(&field::OBJECT_TYPE, object_span.clone(), kind).label(names::object_type(kind));
            tree.add(&field::INSTANCE, object_span.clone(), instance);
            tree.add(&field::PROPERTY, id.1.clone(), id.0).label(names::property(id.0));
            if let Some((index, span)) = index {
                tree.add(&field::INDEX, span.clone(), *index);
            }
            if let Some(Ok((value, span))) = outcome {
                tree.add(&field::VALUE, span.clone(), value.clone());
            }
        }
        [first, .., last] => {
            let mut add = |def: &'static FieldDef, number: fn(&Property) -> u32| {
                let list: Vec<i64> = properties.iter().map(|property| number(property).into()).collect();
                tree.add(def, first.object.1.start..last.id.1.end, list);
            };
            add(&field::OBJECT_TYPE, |property| tags::object(property.object.0).0);
            add(&field::INSTANCE, |property| tags::object(property.object.0).1);
            add(&field::PROPERTY, |property| property.id.0);
            for property in properties {
                let span = property.reading().map_or(property.id.1.clone(), |reading| reading.span);
                tree.nest(|tree| tree.line(span, format_args!("{}", property.describe())));
            }
        }
    }
}
