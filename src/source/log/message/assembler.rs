//! Puts the lines of a program's log together: headings with their bytes, and the rows of one message.

use super::{Form, Message, repeats::Repeats};
use crate::source::log::bytes::dump::{Between, LastRow};
use crate::source::log::bytes::{Notation, layout::Label, proof::is_proven};
use crate::source::log::entry::{Entry, Heading, Shape, Shapes};
use crate::source::log::text::words::{is_among, near_end, words};
use crate::source::log::{deliver::Skip, text::TextLine, time::stamp::Stamp};
use crate::source::options::log::Radix;

pub enum Item {
    Message(Message),
    Skipped(u64, String, Skip),
}

#[derive(Default)]
pub struct Assembler {
    shapes: Shapes,
    repeats: Repeats,
    heading: Option<Heading>,
    /// The line of that heading, until bytes have followed it.
    unused_heading: Option<Item>,
    last_row: Option<LastRow>,
    /// The last message, which the next line may add to.
    open: Option<Message>,
    /// The one before it, which it may yet replace.
    settled: Option<Message>,
    last_byte_line: u64,
    pub items: Vec<Item>,
}

impl Assembler {
    pub fn new(radix: Option<Radix>) -> Self {
        Self { shapes: Shapes::new(radix), ..Self::default() }
    }

    /// Ready to read the log from its start, with all that has been learned of it.
    pub fn rewound(self) -> Self {
        Self { shapes: self.shapes, ..Self::default() }
    }

    /// Gives out the last message without waiting to see whether it goes on.
    pub fn flush(&mut self) {
        let rest = self.open.as_ref().map(|open| Message { bytes: Vec::new(), flaw: None, ..open.clone() });
        self.settle();
        self.items.extend(self.settled.take().map(Item::Message));
        self.open = rest;
    }

    /// Closes the open message, and drops it or the one before if they are the same bytes.
    fn settle(&mut self) {
        let Some(message) = self.open.take().filter(|open| !open.bytes.is_empty()) else { return };
        let repeat = |message: Message| Item::Skipped(message.number, message.text, Skip::Repeat);
        if let Some(replaced) = self.settled.take_if(|settled| self.repeats.replaces(settled, &message)) {
            self.items.push(repeat(replaced));
        }
        if self.repeats.is_repeat(&message) {
            self.items.push(repeat(message));
        } else {
            self.items.extend(self.settled.replace(message).map(Item::Message));
        }
    }

    pub fn finish(&mut self) {
        self.flush();
        self.items.extend(self.unused_heading.take());
    }

    pub fn line(&mut self, line: TextLine) {
        if line.is_filler() || self.ends_dump(line) {
            return;
        }
        let is_unfinished =
            self.open.as_ref().is_some_and(|open| {
                !open.is_proven && [8, 30].iter().any(|width| open.bytes.len() % width == 0)
            }) && self.last_byte_line + 1 >= line.number;
        let is_announced =
            self.unused_heading.is_some() && self.heading.is_some_and(|heading| heading.direction.is_some());
        let Shape { text, stamp, entries, heading } =
            self.shapes.read(&line.text(), is_unfinished || is_announced);
        if entries.is_empty() {
            self.items.extend(self.unused_heading.take());
            let skipped = Item::Skipped(line.number, text, Skip::NoBytes);
            (self.heading, self.last_row) = (heading, None);
            match heading {
                Some(_) => self.unused_heading = Some(skipped),
                None => self.items.push(skipped),
            }
            return;
        }
        for entry in entries {
            self.entry(line, &text, stamp, entry);
        }
        self.last_byte_line = line.number;
    }

    /// Takes the `*` that stands for repeated rows, and the lone offset at the end of a dump.
    fn ends_dump(&mut self, line: TextLine) -> bool {
        let Some(row) = &mut self.last_row else { return false };
        if line.unquoted() == b"*" {
            row.repeats = true;
            return true;
        }
        std::str::from_utf8(line.unquoted()).is_ok_and(|offset| self.reach(offset))
            && self.last_row.take().is_some()
    }

    /// Whether `offset` carries on from the last row; adds what lies between.
    fn reach(&mut self, offset: &str) -> bool {
        let Some(between) = self.last_row.as_mut().and_then(|row| row.up_to(offset)) else { return false };
        match (between, &mut self.open) {
            (Between::Padding, Some(open)) => drop(open.bytes.pop()),
            (Between::Bytes(bytes), Some(open)) => open.bytes.extend(bytes),
            (_, None) => {}
        }
        true
    }

    fn entry(&mut self, line: TextLine, text: &str, stamp: Option<Stamp>, entry: Entry) {
        let Entry { run, direction, label } = entry;
        let is_next_row = run.offset.as_ref().is_some_and(|offset| self.reach(offset));
        let is_row = is_next_row
            || run.has_column
            || run.offset.as_ref().is_some_and(|offset| offset.starts_with("000"));
        let before = self.last_row.take().filter(|_| is_next_row);
        self.last_row = run.offset.map(|offset| LastRow::new(offset, &run.bytes, before));
        // Noise on the bus may put a byte or two before a frame.
        let own_text = run.bytes.trim_ascii_end();
        let ends_line =
            line.bytes.trim_ascii_end().strip_suffix(own_text).is_some_and(|before| !before.ends_with(b" "));
        let is_verbatim = line.has_carriage_return
            && (run.notation, stamp, direction) == (Notation::Text, None, None)
            && (ends_line || is_proven(&[line.bytes, b"\r"].concat()));
        let lead: Vec<_> = words(near_end(&text[..run.span.start])).collect();
        let says = |list| lead.iter().any(|(word, _)| is_among(word, list));
        let mut message = Message {
            number: line.number,
            text: text.into(),
            stamp,
            direction,
            label,
            is_retry: says("retry retrying resend resending again"),
            is_buffer: says("buffer processing") && !text.contains("<Buffer"),
            is_complaint: says("last") || text.contains("failed"),
            form: match run.bytes.len() {
                _ if is_verbatim => Form::Verbatim,
                _ if is_row => Form::Dump,
                1 => Form::Singles,
                _ => Form::Line,
            },
            bytes: run.bytes,
            notation: run.notation,
            is_proven: run.is_proven,
            is_distinct: run.is_distinct,
            flaw: run.flaw,
        };
        let is_plain =
            stamp.is_none() && direction.is_none() && label == Label::BARE && !message.is_complaint;
        let is_first_under_heading = self.take_heading(&mut message);
        let may_be_wrapped = is_plain && !is_first_under_heading && self.last_byte_line + 1 >= line.number;
        match &mut self.open {
            Some(open)
                if open.goes_on_in(&message, is_next_row, may_be_wrapped) && !is_first_under_heading =>
            {
                open.extend(message)
            }
            _ => {
                self.settle();
                self.open = Some(message);
            }
        }
    }

    /// Fills in what the heading says. Returns whether these are the first bytes under it.
    fn take_heading(&mut self, message: &mut Message) -> bool {
        let unused = self.unused_heading.take();
        let is_bare = message.label == Label::BARE;
        self.heading = self.heading.filter(|heading| is_bare || (unused.is_some() && heading.announces));
        let Some(heading) = self.heading else {
            self.items.extend(unused);
            return false;
        };
        if message.stamp.is_some() && message.direction.is_some() {
            self.items.extend(unused);
            self.heading = None;
            return false;
        }
        if message.direction.is_none() {
            (message.direction, message.label) = (heading.direction, heading.label);
        }
        message.stamp = message.stamp.or(heading.stamp);
        unused.is_some()
    }
}
