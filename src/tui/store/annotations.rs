//! Packs what device profiles add to frames. A poll gives the same names in every cycle, so these
//! are kept once, as a shape, and each frame keeps only its values.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use bustap_dissectors::{Annotation, Field, Note, Reading, Stamp, Value};
use rustc_hash::{FxHashMap, FxHasher};

use super::packing::{Packed, Unpacker, nanos};

const INT: u64 = 0;
const FLOAT: u64 = 1;
const BOOL: u64 = 2;
const BYTES: u64 = 3;
const LIST: u64 = 4;
const TEXT: u64 = 5;

/// What the annotations of one page share.
#[derive(Clone, Default)]
pub struct Shared {
    shapes: Vec<Arc<Annotation>>,
    texts: String,
    shape_bytes: usize,
}

/// Finds what is in a [`Shared`] already.
#[derive(Default)]
pub struct Index {
    shapes: FxHashMap<u64, usize>,
    texts: FxHashMap<String, usize>,
}

fn contents(
    annotation: &mut Annotation,
) -> impl Iterator<Item = (&mut Value, &mut Option<Cow<'static, str>>)> {
    let readings = annotation.readings.iter_mut().map(|reading| (&mut reading.value, &mut reading.label));
    readings.chain(annotation.fields.iter_mut().map(|field| (&mut field.value, &mut field.label)))
}

fn hash_of(shape: &Annotation) -> u64 {
    let mut hasher = FxHasher::default();
    shape.repeat.hash(&mut hasher);
    shape.readings.iter().for_each(|reading| (&reading.name, &reading.span).hash(&mut hasher));
    shape.fields.iter().for_each(|field| field.span.hash(&mut hasher));
    shape.notes.iter().for_each(|note| note.text.hash(&mut hasher));
    hasher.finish()
}

impl Shared {
    pub fn weight(&self) -> usize {
        self.shape_bytes + self.texts.len()
    }

    pub fn pack(&mut self, annotation: &Annotation, index: &mut Index, out: &mut Packed) {
        let mut shape = annotation.clone();
        let mut content = Packed::default();
        self.pack_text(shape.summary.take().as_deref(), index, &mut content);
        let request = shape.request.take();
        content.optional(request.map(|request| request.number));
        content.optional(request.and_then(|request| request.end).map(nanos));
        for (value, label) in contents(&mut shape) {
            self.pack_value(std::mem::replace(value, Value::Int(0)), index, &mut content);
            self.pack_text(label.take().as_deref(), index, &mut content);
        }
        out.size(self.shape_number(shape, index));
        out.0.extend(content.0);
    }

    fn shape_number(&mut self, shape: Annotation, index: &mut Index) -> usize {
        let hash = hash_of(&shape);
        if let Some(&known) = index.shapes.get(&hash).filter(|&&known| *self.shapes[known] == shape) {
            return known;
        }
        self.shape_bytes += size_of::<Annotation>()
            + shape.readings.iter().map(|reading| size_of::<Reading>() + reading.name.len()).sum::<usize>()
            + shape.notes.iter().map(|note| size_of::<Note>() + note.text.len()).sum::<usize>()
            + shape.fields.len() * size_of::<Field>();
        index.shapes.insert(hash, self.shapes.len());
        self.shapes.push(Arc::new(shape));
        self.shapes.len() - 1
    }

    fn pack_text(&mut self, text: Option<&str>, index: &mut Index, out: &mut Packed) {
        out.optional(text.map(|text| text.len() as u64));
        let Some(text) = text else { return };
        out.size(index.texts.get(text).copied().unwrap_or_else(|| {
            let start = self.texts.len();
            index.texts.insert(text.to_owned(), start);
            self.texts.push_str(text);
            start
        }));
    }

    fn pack_value(&mut self, value: Value, index: &mut Index, out: &mut Packed) {
        match value {
            Value::Int(number) => {
                out.number(INT);
                out.signed(number);
            }
            Value::Float(number) => {
                out.number(FLOAT);
                // Round numbers end in zeros, which cost nothing at the top.
                out.number(number.to_bits().swap_bytes());
            }
            Value::Bool(flag) => [BOOL, flag.into()].into_iter().for_each(|number| out.number(number)),
            Value::Bytes(bytes) => {
                out.number(BYTES);
                out.bytes(&bytes);
            }
            Value::List(items) => {
                out.number(LIST);
                out.size(items.len());
                items.into_iter().for_each(|item| out.signed(item));
            }
            text => {
                out.number(TEXT);
                self.pack_text(Some(&text.to_string()), index, out);
            }
        }
    }

    pub fn unpack(&self, packed: &mut Unpacker) -> Annotation {
        let mut annotation = Annotation::clone(&self.shapes[packed.size()]);
        annotation.summary = self.unpack_text(packed);
        let (number, end) = (packed.optional(), packed.optional().map(Duration::from_nanos));
        annotation.request = number.map(|number| Stamp { number, end });
        for (value, label) in contents(&mut annotation) {
            *value = match packed.number() {
                INT => packed.signed().into(),
                FLOAT => f64::from_bits(packed.number().swap_bytes()).into(),
                BOOL => (packed.number() != 0).into(),
                BYTES => packed.bytes().into(),
                LIST => Value::List((0..packed.size()).map(|_| packed.signed()).collect()),
                _ => self.unpack_text(packed).unwrap_or_default().into(),
            };
            *label = self.unpack_text(packed).map(Cow::Owned);
        }
        annotation
    }

    fn unpack_text(&self, packed: &mut Unpacker) -> Option<String> {
        let len = packed.optional()? as usize;
        Some(self.texts[packed.size()..][..len].to_owned())
    }
}
