//! Reads one line by its shape: a time, a direction and a run of bytes, each where it may be.

mod chatter;
mod familiar;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::LazyLock;

use regex::Regex;

use super::bytes::layout::{Label, Layout};
use super::bytes::{Notation, Run, join::join, numbers, strings};
use super::text::direction::{Direction, Directions, Kind, Mark};
use super::text::words::{is_among, pattern, words};
use super::time::stamp::{self, Stamp};
use crate::source::options::log::Radix;
use chatter::{PAYLOADS, Setting};
use familiar::{Familiar, Skeleton};

/// Terminal colours, also as they look once pasted, and what else a paste picks up.
static DECORATION: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?u)\x1B\[[0-9;?]*[A-Za-z]|(?:\\033|\\e|\^\[|␛)\[[0-9;]*m|[\x00\u{200B}\u{FEFF}]|\b\*\*\B|\B\*\*\b|(?<space>[\u{A0}\u{2009}\u{202F}\u{3000}])",
    )
});

/// Hex with a backslash before each byte, which is no string with octal escapes.
static BACKSLASHED: LazyLock<Regex> = LazyLock::new(|| pattern(r" (?:\\[0-9A-Fa-f]{2}){4,}$"));

/// Bytes that a line holds.
pub struct Entry {
    pub run: Run,
    pub direction: Option<Direction>,
    pub label: Label,
}

/// A line without bytes that may say when and which way those on the next line went.
#[derive(Clone, Copy)]
pub struct Heading {
    pub stamp: Option<Stamp>,
    pub direction: Option<Direction>,
    pub label: Label,
    /// It ends in a colon or is unfinished, so it holds even for a line with words of its own.
    pub announces: bool,
}

pub struct Shape {
    /// Without colours and quote marks.
    pub text: String,
    pub stamp: Option<Stamp>,
    pub entries: Vec<Entry>,
    pub heading: Option<Heading>,
}

#[derive(Default)]
pub struct Shapes {
    layout: Layout,
    directions: Directions,
    /// Some line begins with `<`, so a `>` there is no quote mark.
    has_left_arrows: bool,
    last_heading: String,
    familiar: Familiar,
    /// Some bytes have had no words before them, so the line above may matter.
    has_bare_bytes: bool,
}

impl Shapes {
    pub fn new(radix: Option<Radix>) -> Self {
        Self { layout: Layout::new(radix), ..Self::default() }
    }

    fn undecorated(&mut self, line: &str) -> String {
        let blank = |found: &regex::Captures| if found.name("space").is_some() { " " } else { "" };
        let is_plain = |plain: bool, byte: u8| {
            plain & matches!(byte, b' '..=b'~') & !matches!(byte, b'\\' | b'^' | b'*')
        };
        let mut line = Cow::from(line);
        if !line.bytes().fold(true, is_plain) {
            let bare = DECORATION.replace_all(&line, blank);
            line = BACKSLASHED
                .replace(bare.trim(), |found: &regex::Captures| found[0].replace('\\', " "))
                .into_owned()
                .into();
        }
        let line = line.trim();
        self.has_left_arrows |= line.starts_with("< ") || line.starts_with("<\t");
        line.strip_prefix("> ").filter(|_| !self.has_left_arrows).unwrap_or(line).trim_start().into()
    }

    /// `is_awaited` says that the line before has led up to bytes.
    pub fn read(&mut self, line: &str, is_awaited: bool) -> Shape {
        let skeleton = Skeleton::of(line);
        if let Some(heading) = self.familiar.chatter(skeleton).filter(|_| !self.has_bare_bytes) {
            return Shape { text: line.into(), stamp: None, entries: Vec::new(), heading };
        }
        let mut text = self.undecorated(line);
        stamp::spell_time_with_colons(&mut text);
        let mut blanked = text.clone();
        let stamp = stamp::take(&mut blanked, self.layout.colons_join_bytes);
        let mark =
            |directions: &Directions| directions.find(&blanked[..blanked.floor_char_boundary(400)], None);
        let mut runs = numbers::find(&blanked, &text, &mut self.layout);
        let has_few_numbers = runs.iter().all(|run| run.bytes.len() < 4);
        if !runs.iter().any(|run| run.has_column) {
            runs.extend(strings::quoted(&text));
            let is_spelled_out = |run: &Run| match run.notation {
                Notation::Prefixed => text[run.span.clone()].starts_with("0x"),
                Notation::Packed => false,
                Notation::Escaped if self.layout.is_usual(Label::before(&blanked, run.span.start), run) => {
                    true
                }
                _ => run.is_distinct && run.bytes.len() >= 4,
            };
            if !runs.iter().any(|run| run.is_proven || is_spelled_out(run)) {
                runs.extend(strings::literals(
                    &text,
                    &blanked,
                    mark(&self.directions),
                    self.layout.ending.unwrap_or(b"\r\n"),
                ));
            }
        }
        runs.sort_by_key(|run| (run.span.start, !run.span.end));
        let entries = self.entries(&blanked, join(&blanked, runs), is_awaited);
        // The text column of a dump may hold what looks like a time.
        let column = entries.first().filter(|entry| entry.run.has_column).map(|entry| entry.run.span.end);
        let stamp = stamp.filter(|(_, start)| column.is_none_or(|column| *start < column));
        let heading = entries.is_empty().then(|| heading(&blanked, stamp, mark(&self.directions))).flatten();
        if has_few_numbers {
            let is_chatter = entries.is_empty() && heading.is_none_or(|heading| !heading.announces);
            self.familiar.learn(skeleton, is_chatter, heading);
        }
        self.has_bare_bytes |= entries.iter().any(|entry| entry.label == Label::BARE);
        if entries.is_empty() {
            // So says libmodbus between a request and its reply.
            if blanked.contains("for a confirmation") {
                self.directions.expect_brackets();
            }
            self.last_heading = blanked;
        } else if entries[0].label == Label::BARE && entries[0].direction.is_none() {
            self.directions.learn(&std::mem::take(&mut self.last_heading), None);
        }
        Shape { text, stamp: stamp.map(|(stamp, _)| stamp), entries, heading }
    }

    /// The best run of each clause. Most lines are one clause; `TX: ... RX: ...` is two.
    fn entries(&mut self, line: &str, runs: Vec<Run>, is_awaited: bool) -> Vec<Entry> {
        let (mut entries, mut clause_start) = (Vec::<Entry>::new(), 0);
        let mut best: Option<Entry> = None;
        let count = runs.iter().filter(|run| run.notation != Notation::Text).count();
        for run in runs {
            if let Some(current) = best.take_if(|current| self.ends_clause(line, current, &run)) {
                clause_start = current.run.span.end;
                entries.push(current);
            }
            let Some(before) = line.get(clause_start..run.span.start) else { continue };
            let (lead, bracket) = lead_of(before, &line[run.span.start..]);
            let mark =
                self.directions.find(lead, bracket).map(|mark| Mark { end: clause_start + mark.end, ..mark });
            let direction = mark.or_else(|| self.mark_after(line, &run)).map(|mark| mark.direction);
            let label = Label::before(line, run.span.start);
            let setting =
                Setting { line, run: &run, label, mark, direction, is_awaited, is_only_run: count <= 1 };
            if run.is_single(line) {
                self.layout.learn_single(label, &run);
            }
            if !setting.holds_bytes(&self.layout) {
                continue;
            }
            self.directions.learn(lead, bracket);
            let entry = Entry { run, direction, label };
            if best.as_ref().is_none_or(|best| self.is_better(line, &entry, best)) {
                best = Some(entry);
            }
        }
        entries.extend(best);
        for entry in &entries {
            self.layout.learn(line, entry.label, &entry.run, entry.direction.is_some());
        }
        entries
    }

    fn is_better(&self, line: &str, later: &Entry, earlier: &Entry) -> bool {
        let rank = |Entry { run, label, .. }: &Entry| {
            (run.has_column, run.is_proven, self.layout.is_usual(*label, run), run.is_distinct)
        };
        match rank(later).cmp(&rank(earlier)) {
            _ if earlier.run.has_column => false,
            Ordering::Equal => wins_tie(line, &later.run, &earlier.run),
            order => order.is_gt(),
        }
    }

    fn ends_clause(&self, line: &str, current: &Entry, next: &Run) -> bool {
        let Some(between) = line.get(current.run.span.end..next.span.start) else { return false };
        let (lead, bracket) = lead_of(between, &line[next.span.start..]);
        let turns = self.directions.find(lead, bracket).is_some_and(|mark| {
            mark.kind <= Kind::Role && current.direction.is_some_and(|direction| direction != mark.direction)
        });
        let is_another = current.run.is_proven && next.is_proven && next.notation == current.run.notation;
        !current.run.has_column && current.run.bytes.len() >= 4 && (turns || is_another)
    }

    /// A direction that stands after the bytes, in a column of its own.
    fn mark_after(&self, line: &str, run: &Run) -> Option<Mark> {
        let after = line.get(run.span.end..).filter(|after| after.len() < 40 && words(after).count() == 1)?;
        self.directions.find(after, None).filter(|mark| mark.kind <= Kind::Role && !run.has_column)
    }
}

/// The text that may mark the direction, and what brackets around each byte say of it.
fn lead_of<'a>(before: &'a str, run: &str) -> (&'a str, Option<Direction>) {
    let before = &before[before.ceil_char_boundary(before.len().saturating_sub(400))..];
    match (before.as_bytes().last(), run.as_bytes().get(2)) {
        (Some(b'['), Some(b']')) => (before, Some(Direction::Tx)),
        (Some(b'<'), Some(b'>')) => (&before[..before.len() - 1], Some(Direction::Rx)),
        _ => (before, None),
    }
}

fn wins_tie(line: &str, later: &Run, earlier: &Run) -> bool {
    match line.get(earlier.span.end..later.span.start) {
        // Numbers within a string are its characters, but text that is only numbers spells bytes.
        None => earlier.notation == Notation::Text && later.span.len() + 1 > earlier.span.len(),
        // What follows under another name, as in `recv: ... buffer: ...`, is not what the line is about.
        Some(between) if later.notation == earlier.notation && words(between).count() > 0 => {
            earlier.bytes.len() < later.bytes.len()
                && earlier.notation != Notation::Prefixed
                && earlier.bytes.len() < 3
        }
        Some(_) if later.notation == Notation::Prefixed => later.bytes.len() >= earlier.bytes.len(),
        Some(_) => {
            later.bytes.len() > earlier.bytes.len()
                || earlier.notation == Notation::Packed && later.offset.is_some()
        }
    }
}

fn heading(line: &str, stamp: Option<(Stamp, usize)>, mark: Option<Mark>) -> Option<Heading> {
    const FAILURES: &str = "no not timeout timed error failed waiting invalid";
    // `READ TEST` is a title, unlike `read:` and `read 8 bytes`.
    let is_title = |mark: &Mark| {
        let mut after = words(&line[mark.end..]);
        mark.kind == Kind::Access
            && !line.contains(|c: char| c == ':' || c.is_ascii_digit())
            && after.any(|(word, _)| !is_among(&word, PAYLOADS))
    };
    let mark = mark.filter(|mark| !is_title(mark) && !words(line).any(|(word, _)| is_among(&word, FAILURES)));
    let direction = mark.map(|mark| mark.direction);
    let leads = |start: usize| direction.is_some() || !line[..start].contains(char::is_alphabetic);
    let stamp = stamp.filter(|&(_, start)| leads(start)).map(|(stamp, _)| stamp);
    let announces = line.trim_end().ends_with([':', ',', '{']);
    (stamp.is_some() || direction.is_some()).then(|| Heading {
        stamp,
        direction,
        label: Label::before(line, line.len()),
        announces,
    })
}
