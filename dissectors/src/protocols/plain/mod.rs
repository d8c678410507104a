//! Plain framers, for protocols that bustap does not know: by silence, line end, delimiters or length.

mod cover;
mod framing;
mod stream;

use std::sync::LazyLock;

use crate::wire::checksum::Checksum;
use crate::wire::text::{ParityBit, escaped, push_count, push_hex_preview, without_parity};
use crate::{Conversation, Detection, Frame, Info, Note, Protocol, Status, Tree};
use cover::Cover;
pub use framing::{Framing, LONGEST};

mod field {
    crate::fields! {
        LENGTH = "plain.length", "Length";
        DATA = "plain.data", "Data";
        TEXT = "plain.text", "Text";
        CHECKSUM = "plain.checksum", "Checksum", hex 2;
        CHECKSUM_COMPUTED = "plain.checksum_computed", "Computed checksum", hex 2;
    }
}

pub(crate) static GAP: LazyLock<Plain> = LazyLock::new(|| Plain::new(Framing::Gap, None));
pub(crate) static LINE: LazyLock<Plain> = LazyLock::new(|| Plain::new(Framing::Line { end: None }, None));
pub(crate) static STX_ETX: LazyLock<Plain> =
    LazyLock::new(|| Plain::new(Framing::Delimited { start: vec![0x02], end: vec![0x03], dle: false }, None));
pub(crate) static FIXED: LazyLock<Plain> = LazyLock::new(|| Plain::new(Framing::Fixed(1), None));

/// A plain framer with its settings.
pub struct Plain {
    info: Info,
    framing: Framing,
    checksum: Option<Checksum>,
}

impl Plain {
    pub fn new(framing: Framing, checksum: Option<Checksum>) -> Self {
        let (id, title, detection) = match framing {
            Framing::Gap => ("gap", "Frames between silences", Detection::Fallback),
            Framing::Line { .. } => ("line", "Lines of text", Detection::Fallback),
            Framing::Delimited { .. } => ("stx-etx", "Frames between start and end bytes", Detection::Never),
            Framing::Fixed(_) => ("fixed", "Frames of one length", Detection::Never),
        };
        Self { info: Info { detection, ..Info::new(id, title, field::ALL) }, framing, checksum }
    }

    fn parts(&self, frame: &Frame) -> cover::Parts {
        let checksum = self.checksum.filter(|_| frame.status != Status::Truncated);
        Cover::from_memo(&frame.memo).split(&self.framing, checksum, frame.bytes)
    }
}

/// The bytes as text, if they are mostly that.
fn as_text(bytes: &[u8]) -> Option<String> {
    let plain = without_parity(bytes);
    framing::is_text(&plain).then(|| escaped(&plain))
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
        match as_text(&data).filter(|_| data.len() >= 4 || matches!(self.framing, Framing::Line { .. })) {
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
        if let Some((span, Some(received), computed)) = parts.check {
            tree.check([&field::CHECKSUM, &field::CHECKSUM_COMPUTED], span, received, computed);
        }
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        if let (Status::BadCheck, Some(checksum)) = (frame.status, self.checksum) {
            out.push(match self.parts(frame).check {
                Some((_, Some(received), computed)) => Note::bad_check(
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
        if frame.bytes.len() >= 8 && matches!(self.framing, Framing::Line { .. }) {
            out.extend(
                ParityBit::of(frame.bytes).filter(|_| as_text(frame.bytes).is_some()).map(ParityBit::note),
            );
        }
        out.extend(stream::discovery_in(&frame.memo).map(|text| Note::info("checksum", text)));
    }
}
