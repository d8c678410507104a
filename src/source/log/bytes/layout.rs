//! What a log has shown of its layout. The lines that a checksum proves teach how to read the damaged ones.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::proof::framed_bytes;
use super::{Notation, Run};
use crate::source::log::text::words::{LEVELS, is_among, near_end};
use crate::source::options::log::Radix;

/// A log has a few kinds of line with bytes. Beyond this many, nothing more is learned.
const MOST_LABELS: usize = 4096;

/// Stands for one kind of line: the last two words before its bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Label(u64);

impl Label {
    /// That of a line without words.
    pub const BARE: Self = Self(0);

    pub fn before(line: &str, start: usize) -> Self {
        let words = near_end(&line[..start]).rsplit(|c: char| !c.is_alphanumeric());
        let words = words
            .filter(|word| {
                !word.is_empty()
                    && !word.strip_prefix("0x").unwrap_or(word).chars().all(|c| c.is_ascii_hexdigit())
            })
            .map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase())
            .filter(|word| !is_among(word, LEVELS));
        let mut hasher = FxHasher::default();
        let count = words.take(2).map(|word| word.hash(&mut hasher)).count();
        if count == 0 { Self::BARE } else { Self(hasher.finish()) }
    }
}

#[derive(Default)]
struct Spelling {
    notation: Option<Notation>,
    /// The numbers that stand before the bytes.
    leading: usize,
    /// The bytes of lines that have one each, until they have made a frame or failed to.
    singles: Vec<u8>,
}

#[derive(Default)]
pub struct Layout {
    pub radix: Option<Radix>,
    by_label: FxHashMap<Label, Spelling>,
    /// The notations of proven lines.
    proven: Vec<Notation>,
    /// The file descriptors of proven lines, in a trace of system calls.
    descriptors: Vec<u16>,
    last_counter: Option<usize>,
    pub has_lengths: bool,
    pub has_directions: bool,
    pub has_numbers: bool,
    pub colons_join_bytes: bool,
    /// The line end of the proven frames of text.
    pub ending: Option<&'static [u8]>,
}

/// The 3 of `write(3, "`.
fn descriptor(line: &str, run: &Run) -> Option<u16> {
    let (call, arguments) = line[..run.span.start].strip_suffix(", \"")?.rsplit_once('(')?;
    arguments.split('<').next()?.parse().ok().filter(|_| call.ends_with(char::is_alphabetic))
}

impl Layout {
    pub fn new(radix: Option<Radix>) -> Self {
        Self { radix, ..Self::default() }
    }

    fn spelling(&mut self, label: Label) -> Option<&mut Spelling> {
        let has_room = self.by_label.len() < MOST_LABELS || self.by_label.contains_key(&label);
        has_room.then(|| self.by_label.entry(label).or_default())
    }

    pub fn notation(&self, label: Label) -> Option<Notation> {
        self.by_label.get(&label)?.notation
    }

    /// Whether the good lines with these words are spelled like the run.
    pub fn is_usual(&self, label: Label, run: &Run) -> bool {
        self.notation(label).is_some_and(|usual| usual.allows(run.notation))
    }

    pub fn main_notation(&self) -> Option<Notation> {
        self.proven.first().copied()
    }

    pub fn leading(&self, label: Label) -> usize {
        self.by_label.get(&label).map_or(0, |spelling| spelling.leading)
    }

    /// Whether the proven lines are all spelled in another way.
    pub fn is_foreign(&self, notation: Notation) -> bool {
        !self.proven.is_empty() && !self.proven.iter().any(|proven| proven.allows(notation))
    }

    /// Whether the line is about another file than the one with the bus on it.
    pub fn is_other_file(&self, line: &str, run: &Run) -> bool {
        descriptor(line, run)
            .is_some_and(|own| !self.descriptors.is_empty() && !self.descriptors.contains(&own))
    }

    /// Whether the first number of a line is one more than that of the line before.
    pub fn counts_on(&mut self, number: Option<usize>) -> bool {
        let Some(number) = number else { return false };
        self.last_counter.replace(number).is_some_and(|last| last.checked_add(1) == Some(number))
    }

    pub fn learn_leading(&mut self, label: Label, leading: usize, is_length: bool) {
        self.has_lengths |= is_length;
        if let Some(spelling) = self.spelling(label) {
            spelling.leading = leading;
        }
    }

    /// Takes note of a byte that ends a line. If such lines add up to frames, they are the traffic.
    pub fn learn_single(&mut self, label: Label, run: &Run) {
        const ENOUGH: usize = 128;
        let Some(spelling) = self.spelling(label).filter(|spelling| spelling.singles.len() < ENOUGH) else {
            return;
        };
        spelling.singles.extend(&run.bytes);
        if spelling.singles.len() % 8 == 0 && framed_bytes(&spelling.singles) * 2 > spelling.singles.len() {
            spelling.notation = Some(run.notation);
        }
    }

    /// Takes note of a run that was taken for bytes.
    pub fn learn(&mut self, line: &str, label: Label, run: &Run, is_directed: bool) {
        let is_hex = matches!(run.notation, Notation::Pairs | Notation::Prefixed) && run.is_distinct;
        let is_row = run.offset.is_some()
            && run.bytes.len() == 16
            && run.flaw.is_none()
            && run.notation == Notation::Decimal;
        let is_sure = run.is_proven
            || is_row
            || (is_directed && is_hex && (run.bytes.len() >= 4 || run.is_single(line)));
        self.has_directions |= is_directed;
        self.has_numbers |= run.notation != Notation::Text;
        if let Some(spelling) = self.spelling(label).filter(|_| is_sure)
            && !spelling.notation.is_some_and(|usual| usual.allows(run.notation))
        {
            spelling.notation = Some(run.notation);
        }
        if !run.is_proven {
            return;
        }
        if !self.proven.contains(&run.notation) {
            self.proven.push(run.notation);
        }
        let descriptor = descriptor(line, run).filter(|own| !self.descriptors.contains(own));
        self.descriptors.extend(descriptor);
        match run.notation {
            Notation::Text => self.ending = Some(if run.bytes.ends_with(b"\n") { b"\r\n" } else { b"\r" }),
            Notation::Pairs => self.colons_join_bytes |= line[run.span.clone()].contains(':'),
            _ => {}
        }
    }
}
