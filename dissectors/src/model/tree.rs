//! The field tree of a frame.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

/// The name and title of a field. Declare them with [`fields!`](crate::fields).
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FieldDef {
    /// The dotted name in filters and exports.
    pub name: &'static str,
    /// The name for a person.
    pub title: &'static str,
    /// If not 0, a person sees the value in this many hex digits.
    pub hex_digits: usize,
}

impl FieldDef {
    /// A field that shows in decimal.
    pub const fn new(name: &'static str, title: &'static str) -> Self {
        Self { name, title, hex_digits: 0 }
    }

    /// The same, shown in hex.
    pub const fn hex(self, hex_digits: usize) -> Self {
        Self { hex_digits, ..self }
    }
}

/// Declares fields, and `ALL`, the list of them.
///
/// ```
/// bustap_dissectors::fields! {
///     ADDRESS = "meter.address", "Address";
///     CHECK = "meter.check", "Checksum", hex 2;
/// }
/// assert_eq!(ALL[1].name, "meter.check");
/// ```
#[macro_export]
macro_rules! fields {
    ($($id:ident = $name:literal, $title:literal $(, hex $digits:literal)?;)*) => {
        $(pub(crate) static $id: $crate::FieldDef = $crate::FieldDef::new($name, $title)$(.hex($digits))?;)*
        pub(crate) static ALL: &[&$crate::FieldDef] = &[$(&$id),*];
    };
}

/// The value of a field or reading.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A whole number.
    Int(i64),
    /// Any other number. It may be NaN or infinite.
    Float(f64),
    /// A flag.
    Bool(bool),
    /// Text, which may hold any character.
    Text(Cow<'static, str>),
    /// Bytes with no further meaning, shown in hex.
    Bytes(Vec<u8>),
    /// Several whole numbers.
    List(Vec<i64>),
}

impl Value {
    /// The value as a number, if it is one.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Int(value) => Some(value as f64),
            Self::Float(value) => Some(value),
            Self::Bool(value) => Some(f64::from(value)),
            _ => None,
        }
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from!(u8 => Int, u16 => Int, u32 => Int, i32 => Int, i64 => Int, f64 => Float, bool => Bool);
value_from!(&'static str => Text, String => Text, &[u8] => Bytes, Vec<i64> => List);

impl From<f32> for Value {
    /// Keeps the decimal digits: 21.3 stays 21.3, not 21.299999237.
    fn from(value: f32) -> Self {
        Self::Float(value.to_string().parse().unwrap_or(f64::from(value)))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Int(value) => write!(f, "{value}"),
            Self::Float(value) if *value != 0.0 && !(1e-6..1e15).contains(&value.abs()) => {
                write!(f, "{value:e}")
            }
            Self::Float(value) => write!(f, "{value}"),
            Self::Bool(value) => f.write_str(if *value { "yes" } else { "no" }),
            Self::Text(text) => f.write_str(text),
            Self::Bytes(bytes) => bytes
                .iter()
                .enumerate()
                .try_for_each(|(i, byte)| write!(f, "{}{byte:02X}", if i > 0 { " " } else { "" })),
            Self::List(items) => items
                .iter()
                .enumerate()
                .try_for_each(|(i, item)| write!(f, "{}{item}", if i > 0 { " " } else { "" })),
        }
    }
}

/// One line of a field tree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// Its name. A line without one is only for a person, and its value is its text.
    pub def: Option<&'static FieldDef>,
    /// Its value.
    pub value: Value,
    /// What the value means.
    pub label: Option<Cow<'static, str>>,
    /// Its bytes in the frame. Empty if it comes from the conversation.
    pub span: Range<usize>,
    /// How far it is indented.
    pub depth: u8,
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.def, &self.value) {
            (Some(def), Value::Int(value)) if def.hex_digits > 0 => {
                write!(f, "{}: 0x{value:0digits$X}", def.title, digits = def.hex_digits)?;
            }
            (Some(def), value) => write!(f, "{}: {value}", def.title)?,
            (None, text) => write!(f, "{text}")?,
        }
        self.label.as_ref().map_or(Ok(()), |label| write!(f, " ({label})"))
    }
}

/// Who a tree is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Detail {
    /// A filter or an export: only named fields.
    #[default]
    Named,
    /// A person: explanatory lines too.
    Full,
}

/// Collects the fields of a frame. A name should appear once; use a list for what repeats.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    fields: Vec<Field>,
    detail: Detail,
    depth: u8,
}

impl Tree {
    /// An empty tree.
    pub fn new(detail: Detail) -> Self {
        Self { detail, ..Self::default() }
    }

    /// Empties the tree for the next frame.
    pub fn clear(&mut self) {
        self.fields.clear();
    }

    /// The lines, in order.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// Whether lines for a person are wanted.
    pub fn is_detailed(&self) -> bool {
        self.detail == Detail::Full
    }

    /// Adds a named field.
    #[inline]
    pub fn add(&mut self, def: &'static FieldDef, span: Range<usize>, value: impl Into<Value>) -> &mut Self {
        self.fields.push(Field { def: Some(def), value: value.into(), label: None, span, depth: self.depth });
        self
    }

    /// Says what the value of the last field means.
    #[inline]
    pub fn label(&mut self, label: impl Into<Cow<'static, str>>) {
        if let Some(field) = self.fields.last_mut() {
            field.label = Some(label.into());
        }
    }

    /// Adds a line for a person. The text is formatted only if it is wanted.
    pub fn line(&mut self, span: Range<usize>, text: fmt::Arguments) {
        if self.is_detailed() {
            let value = text.to_string().into();
            self.fields.push(Field { def: None, value, label: None, span, depth: self.depth });
        }
    }

    /// Indents what `add` adds under the last line.
    pub fn nest<T>(&mut self, add: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        let result = add(self);
        self.depth -= 1;
        result
    }

    /// Adds the lines of another tree, whose frame starts at `offset` in this one.
    pub fn graft(&mut self, fields: &[Field], offset: usize) {
        let detailed = self.is_detailed();
        let depth = self.depth;
        self.fields.extend(fields.iter().filter(|field| detailed || field.def.is_some()).map(|field| {
            Field {
                span: field.span.start + offset..field.span.end + offset,
                depth: field.depth.saturating_add(depth),
                ..field.clone()
            }
        }));
    }

    /// Adds a checksum as received and as computed.
    pub fn check(&mut self, defs: [&'static FieldDef; 2], span: Range<usize>, received: u32, computed: u32) {
        self.add(defs[0], span.clone(), received).label(if received == computed { "good" } else { "wrong" });
        if received != computed {
            self.add(defs[1], span, computed);
        }
    }
}
