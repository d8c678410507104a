//! Decides whether a run is bus traffic, or one of the many other numbers in a log.

use crate::source::log::bytes::layout::{Label, Layout};
use crate::source::log::bytes::{Notation, Run};
use crate::source::log::text::direction::{Direction, Mark};
use crate::source::log::text::words::{is_among, is_prose, near_end, words};

pub const PAYLOADS: &str = "b byte bytes char data hex raw frame buffer packet";

/// A run and what stands around it.
pub struct Setting<'a> {
    pub line: &'a str,
    pub run: &'a Run,
    pub label: Label,
    /// The direction mark before the run.
    pub mark: Option<Mark>,
    pub direction: Option<Direction>,
    /// The line before has led up to bytes.
    pub is_awaited: bool,
    pub is_only_run: bool,
}

impl Setting<'_> {
    pub fn holds_bytes(&self, layout: &Layout) -> bool {
        let run = self.run;
        if run.is_proven || run.has_column {
            return true;
        }
        if layout.is_other_file(self.line, run) {
            return false;
        }
        let is_usual = layout.is_usual(self.label, run);
        let is_foreign = layout.is_foreign(run.notation);
        let is_directed = self.direction.is_some();
        let is_like_others = is_directed && !is_foreign && layout.main_notation().is_some();
        let is_long = run.bytes.len() >= 8;
        match run.notation {
            Notation::Text if is_foreign => false,
            Notation::Text if run.is_distinct => is_directed || self.label == Label::BARE || is_usual,
            Notation::Text => is_usual || (is_directed && !layout.has_numbers && !self.is_status()),
            Notation::Escaped if run.is_distinct => is_usual || is_directed || self.label == Label::BARE,
            Notation::Escaped => {
                (is_usual || (is_like_others && self.follows_mark()))
                    && !is_prose(&self.line[run.span.clone()])
            }
            _ if self.label == Label::BARE => self.bare_line_holds_bytes(is_usual, is_foreign),
            _ if is_usual => run.bytes.len() >= 3 || self.ends_line() || run.is_distinct || self.is_payload(),
            _ if self.is_address() || self.is_size() => false,
            _ if is_directed && !is_foreign && self.is_list_of_bytes() => true,
            _ if is_like_others && run.bytes.len() >= 2 && self.follows_mark() && self.ends_line() => true,
            _ if is_directed => self.directed_line_holds_bytes(is_foreign),
            // In a log that marks directions, other lines only quote the traffic.
            Notation::Pairs | Notation::Prefixed => {
                (self.is_awaited || !layout.has_directions || (is_long && self.is_called_bytes()))
                    && !is_foreign
                    && (run.is_distinct || is_long)
                    && run.bytes.len() >= 4
                    && (self.ends_line() || layout.main_notation().is_none())
            }
            Notation::Packed => {
                is_long
                    && !layout.has_directions
                    && layout.main_notation().is_none()
                    && self.ends_line()
                    && self.is_called_bytes()
            }
            _ => false,
        }
    }

    fn bare_line_holds_bytes(&self, is_usual: bool, is_foreign: bool) -> bool {
        let (run, len) = (self.run, self.run.bytes.len());
        let is_expected = is_usual || self.is_awaited || self.direction.is_some();
        let is_row = run.offset.as_ref().is_some_and(|offset| offset.len() >= 4 && offset.starts_with('0'));
        let is_alone = self.is_only_run && self.ends_line();
        match run.notation {
            _ if is_row && self.ends_line() => true,
            Notation::Prefixed => {
                len >= 2 || is_alone || self.is_first_with_remark() || self.direction.is_some()
            }
            Notation::Pairs if len >= 3 => !self.is_address() || is_usual,
            Notation::Pairs => is_alone && (run.is_distinct || is_expected),
            Notation::Packed if self.line[run.span.end..].starts_with([':', '-']) => false,
            Notation::Packed => {
                (is_alone && is_expected && !is_foreign)
                    || (len >= if run.is_distinct { 4 } else { 12 } && self.ends_line())
            }
            _ => !is_foreign && !self.is_address() && (len >= 4 || (is_alone && is_usual)),
        }
    }

    fn directed_line_holds_bytes(&self, is_foreign: bool) -> bool {
        let (run, len) = (self.run, self.run.bytes.len());
        let is_payload = self.follows_mark() && self.ends_line();
        match run.notation {
            Notation::Pairs | Notation::Prefixed if run.is_distinct => {
                len >= 3 || is_payload || (run.notation == Notation::Prefixed && self.follows_mark())
            }
            _ if is_foreign => false,
            Notation::Pairs => len >= 4 || (len >= 2 && is_payload),
            Notation::Packed => {
                (len >= 4 && run.is_distinct && (self.follows_mark() || self.ends_line()))
                    || (is_payload && !self.is_counter())
            }
            _ => len >= 4 && (self.follows_mark() || self.ends_line()),
        }
    }

    /// Whether no word but one for the bytes themselves stands between the mark and the run.
    fn follows_mark(&self) -> bool {
        let between = self.mark.and_then(|mark| self.line.get(mark.end..self.run.span.start));
        between.is_some_and(|between| words(between).all(|(word, _)| is_among(&word, PAYLOADS)))
    }

    /// Whether nothing follows, or only a remark in brackets.
    fn ends_line(&self) -> bool {
        let after = self.line[self.run.span.end..].split(['(', '#']).next().unwrap_or_default();
        !after.contains(char::is_alphanumeric)
    }

    /// As in `0x61 (a)`.
    fn is_first_with_remark(&self) -> bool {
        self.line[..self.run.span.start].trim().is_empty() && self.ends_line()
    }

    /// Whether it is all of a list or a string, or is called the data.
    fn is_payload(&self) -> bool {
        let (before, after) = (&self.line[..self.run.span.start], &self.line[self.run.span.end..]);
        let is_named = || words(near_end(before)).last().is_some_and(|(word, _)| is_among(&word, PAYLOADS));
        before.ends_with(['[', '"', '\'']) && after.starts_with([']', '"', '\''])
            || before.ends_with('=') && is_named()
    }

    /// Whether the last word before it is one for bytes, or for a message.
    fn is_called_bytes(&self) -> bool {
        let last = words(near_end(&self.line[..self.run.span.start])).last();
        last.is_some_and(|(word, _)| {
            is_among(&word, PAYLOADS) || is_among(&word, "message msg payload telegram")
        })
    }

    /// As in `"data":[2,6]`.
    fn is_list_of_bytes(&self) -> bool {
        self.line[..self.run.span.start].trim_end().ends_with('[')
            && self.line[self.run.span.end..].trim_start().starts_with(']')
            && self.is_called_bytes()
    }

    /// Whether it is a number of bytes, as in `READ: 9B`.
    fn is_size(&self) -> bool {
        matches!(self.line[self.run.span.clone()].as_bytes(), [b'1'..=b'9', b'B'])
    }

    fn is_counter(&self) -> bool {
        !self.line[self.run.span.clone()].contains(char::is_alphabetic) && self.run.bytes.len() < 4
    }

    /// Whether it is an IP or MAC address, a date or a version.
    fn is_address(&self) -> bool {
        let text = &self.line[self.run.span.clone()];
        let is_named = || {
            let before = near_end(&self.line[..self.run.span.start]);
            words(before).any(|(word, _)| is_among(&word, "mac bssid address addr from to connected ether"))
        };
        match self.run.bytes.len() {
            ..=4 => {
                text.contains(['.', '-'])
                    && !text.contains(char::is_alphabetic)
                    && !(text.starts_with('0') && self.direction.is_some())
            }
            6 => text.contains([':', '-']) && is_named(),
            _ => false,
        }
    }

    /// Whether the text after a mark says that there were no bytes.
    fn is_status(&self) -> bool {
        const STATUSES: &str = "timeout none nothing empty null error failed bytes";
        words(&self.line[self.run.span.clone()]).any(|(word, _)| is_among(&word, STATUSES))
    }
}
