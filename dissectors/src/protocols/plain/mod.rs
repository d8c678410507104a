//! Plain framers, for protocols that bustap does not know: by silence, line end, delimiters or length.

mod cover;
mod framing;
mod stream;

use std::ops::Range;
use std::sync::LazyLock;

use crate::shape::{LONGEST_FRAME, Marker, Shape, Verdict};
use crate::wire::checksum::Checksum;
use crate::wire::text::{ParityBit, escaped, is_text, push_count, push_hex_preview, without_parity};
use crate::{Conversation, Detection, Frame, Info, Note, Protocol, Status, Tree};
use cover::Cover;
use framing::Framing;

mod field {
    crate::fields! {
        LENGTH = "plain.length", "Length";
        DATA = "plain.data", "Data";
        TEXT = "plain.text", "Text";
        CHECKSUM = "plain.checksum", "Checksum", hex 2;
        CHECKSUM_COMPUTED = "plain.checksum_computed", "Computed checksum", hex 2;
    }
}

pub(crate) static GAP: LazyLock<Plain> =
    LazyLock::new(|| Plain::new(Shape { gap: true, ..Shape::default() }, None));
pub(crate) static LINE: LazyLock<Plain> =
    LazyLock::new(|| Plain::new(Shape { line: true, ..Shape::default() }, None));
pub(crate) static STX_ETX: LazyLock<Plain> = LazyLock::new(|| {
    Plain::new(Shape { start: Marker(vec![2]), end: Marker(vec![3]), ..Shape::default() }, None)
});
pub(crate) static FIXED: LazyLock<Plain> =
    LazyLock::new(|| Plain::new(Shape { size: Some(1), ..Shape::default() }, None));

/// A frame taken apart.
struct Parts {
    data: Vec<u8>,
    data_span: Range<usize>,
    check: Option<Verdict>,
}

/// A plain framer with its settings.
pub struct Plain {
    info: Info,
    framing: Framing,
    checksum: Option<Checksum>,
}

impl Plain {
    /// What the checksum covers is left to be learned.
    pub fn new(shape: Shape, checksum: Option<Checksum>) -> Self {
        let (id, title, detection) = match shape.size {
            _ if shape.gap => ("gap", "Frames between silences", Detection::Fallback),
            _ if shape.is_line() => ("line", "Lines of text", Detection::Fallback),
            None => ("stx-etx", "Frames between start and end bytes", Detection::Never),
            Some(_) => ("fixed", "Frames of one length", Detection::Never),
        };
        let framing = Framing::new(Shape { max: Some(LONGEST_FRAME as u16), ..shape });
        Self { info: Info { detection, ..Info::new(id, title, field::ALL) }, framing, checksum }
    }

    fn parts(&self, frame: &Frame) -> Parts {
        let Some(cut) = self.framing.cut(frame.bytes) else {
            return Parts { data: frame.bytes.to_vec(), data_span: 0..frame.bytes.len(), check: None };
        };
        let checksum = self.checksum.filter(|_| frame.status != Status::Truncated);
        let check = checksum.and_then(|checksum| Cover::from_code(frame.memo[0]).verdict(checksum, &cut));
        let data =
            cut.content.start..cut.content.end.min(check.as_ref().map_or(cut.end, |check| check.span.start));
        let check = check.map(|check| Verdict { span: cut.plain.wire_span(check.span.clone()), ..check });
        Parts { data: cut.plain.bytes[data.clone()].to_vec(), data_span: cut.plain.wire_span(data), check }
    }
}

/// The bytes as text, if they are mostly that.
fn as_text(bytes: &[u8]) -> Option<String> {
    let plain = without_parity(bytes);
    is_text(&plain).then(|| escaped(&plain))
}

impl Protocol for Plain {
    fn info(&self) -> &Info {
        &self.info
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::new(stream::Stream::new(self.framing.clone(), self.checksum))
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        let data = self.parts(frame).data;
        match as_text(&data).filter(|_| data.len() >= 4 || self.framing.shape.is_line()) {
            Some(text) if text.is_empty() => out.push_str("Empty line"),
            Some(text) => out.push_str(&text),
            None => {
                push_count(out, data.len(), "byte");
                out.push_str(": ");
                push_hex_preview(out, &data);
            }
        }
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        let parts = self.parts(frame);
        tree.add(&field::LENGTH, 0..frame.bytes.len(), frame.bytes.len() as u32);
        tree.add(&field::DATA, parts.data_span.clone(), &parts.data[..]);
        if let Some(text) = as_text(&parts.data) {
            tree.add(&field::TEXT, parts.data_span, text);
        }
        if let Some(Verdict { span, received: Some(received), computed }) = parts.check {
            tree.check([&field::CHECKSUM, &field::CHECKSUM_COMPUTED], span, received, computed);
        }
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        if let (Status::BadCheck, Some(checksum)) = (frame.status, self.checksum) {
            out.push(match self.parts(frame).check {
                Some(Verdict { received: Some(received), computed, .. }) => Note::bad_check(
                    &checksum.to_string(),
                    usize::from(checksum.bits() / 4),
                    received,
                    computed,
                ),
                _ => Note::error(
                    crate::code::BAD_CHECK,
                    format!("there is no {checksum} checksum where it should be"),
                ),
            });
        }
        if frame.bytes.len() >= 8 && self.framing.shape.is_line() {
            out.extend(
                ParityBit::of(frame.bytes).filter(|_| as_text(frame.bytes).is_some()).map(ParityBit::note),
            );
        }
        out.extend(stream::discovery_in(&frame.memo).map(|text| Note::info("checksum", text)));
    }
}
