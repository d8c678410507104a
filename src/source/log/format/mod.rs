//! Looks at the start of an input and tells which kind of log it is, if it is one.

mod columns;
mod program;
mod table;
mod timed;
pub mod typed;

use std::sync::LazyLock;

use anyhow::Result;
use encoding_rs::{UTF_16BE, UTF_16LE};
use regex::Regex;

use super::bytes::{Notation, proof::framed_bytes};
use super::message::assembler::{Assembler, Item};
use super::message::{Form, Message};
use super::text::words::{LEVELS, is_among, is_prose, pattern, words};
use super::text::{Lines, TextLine};
use super::{deliver::Outlet, time::stamp};
use crate::source::options::log::{LogOptions, Radix};
use crate::stream::Line;
use crate::user_text::encoding_of;
use timed::{TimedLog, push_bytes, split_time};
use {columns::Columns, program::ProgramLog, table::Table};

/// This many messages show a log's layout, and that many rows a table's.
const ENOUGH_MESSAGES: usize = 200;
const ENOUGH_ROWS: usize = 2000;

static SETTING: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)\b(baud|line) ?[=:] ?([0-9a-z-]+)"));

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Log,
    /// The bytes of a line.
    Raw,
    /// Nothing so far holds bytes. If that stays so, it is a log without any, or else raw text.
    Open {
        is_like_a_log: bool,
    },
}

pub enum Reader {
    Timed(TimedLog),
    Table(Box<Table>),
    Program(Box<ProgramLog>),
}

impl Reader {
    #[inline]
    pub fn line(&mut self, line: TextLine, out: &mut Outlet) -> Result<()> {
        match self {
            Self::Timed(log) => log.line(line, out),
            Self::Table(table) => table.line(line, out),
            Self::Program(log) => log.line(line, out),
        }
    }
}

pub struct Survey {
    pub verdict: Verdict,
    pub reader: Reader,
    /// The settings in a comment such as `# baud=19200 line=8E1`.
    pub stated: Line,
}

/// Whether the bytes are text at all. A serial console adds a little rubbish to a log.
pub fn is_text(start: &[u8]) -> bool {
    let encoding = encoding_of(start);
    let decoded = [UTF_16LE, UTF_16BE].contains(&encoding).then(|| encoding.decode(start).0);
    let text = decoded.as_ref().map_or(start, |text| text.as_bytes());
    let text = &text[..text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    let count = |is_such: fn(&u8) -> bool| text.iter().filter(|byte| is_such(byte)).count();
    let controls =
        count(|byte| byte.is_ascii_control() && !matches!(byte, b'\t' | b'\n' | b'\r' | 0x1A | 0x1B));
    let is_lined = text.contains(&b'\n') || text.contains(&b'\r');
    let is_clean =
        controls == 0 && !std::str::from_utf8(text).is_err_and(|error| error.error_len().is_some());
    !text.is_empty()
        && count(u8::is_ascii) * 3 >= text.len()
        && (is_clean || (is_lined && controls * 25 < text.len()))
}

fn visit_lines(start: &[u8], is_all: bool, mut visit: impl FnMut(TextLine)) {
    let mut lines = Lines::new(encoding_of(start));
    let _ = lines.feed(start, |line| {
        visit(line);
        Ok(())
    });
    lines.rest().filter(|_| is_all).map(visit);
}

/// `is_all` says that nothing follows `start`, so its last line is whole.
pub fn survey(start: &[u8], is_all: bool, options: &LogOptions) -> Survey {
    let (mut stated, mut lines, mut has_fences) = (Line::default(), Vec::new(), false);
    visit_lines(start, is_all, |line| {
        has_fences |= line.is_fence();
        if line.unquoted().starts_with(b"#") {
            stated = stated.or(settings_in(&line.text()));
        }
        if !line.is_filler() && lines.len() < ENOUGH_ROWS {
            lines.push((line.number, line.text().trim_start_matches("> ").to_owned()));
        }
    });
    // The fields of NMEA sentences pass for times and bytes.
    let is_sentence = |line: &str| matches!(line.trim_end().as_bytes(), [b'$' | b'!', .., b'*', _, _]);
    if 2 * lines.iter().filter(|(_, line)| is_sentence(line)).count() > lines.len() {
        return Survey { verdict: Verdict::Raw, reader: Reader::Timed(TimedLog::default()), stated };
    }
    let is_timed = is_timed_log(&lines) && options.radix != Some(Radix::Decimal);
    if let Some(table) = Table::recognise(&lines, options).filter(|table| table.has_titles() || !is_timed) {
        return Survey { verdict: Verdict::Log, reader: Reader::Table(Box::new(table)), stated };
    }
    if is_timed {
        return Survey { verdict: Verdict::Log, reader: Reader::Timed(TimedLog::default()), stated };
    }
    let mut assembler = Assembler::new(options.radix);
    let mut messages = Vec::new();
    // What the first pass learns from later lines, the second applies to the first ones.
    for _ in 0..2 {
        assembler = assembler.rewound();
        messages = sample(start, is_all, &mut assembler);
    }
    let verdict = match judge(&messages, &lines, start.contains(&b'\r')) {
        Verdict::Raw if has_fences => Verdict::Log,
        Verdict::Open { .. } if has_fences || stated != Line::default() => {
            Verdict::Open { is_like_a_log: true }
        }
        verdict => verdict,
    };
    let program = ProgramLog::new(assembler, &messages, options.date_order);
    Survey { verdict, reader: Reader::Program(Box::new(program)), stated }
}

fn sample(start: &[u8], is_all: bool, assembler: &mut Assembler) -> Vec<Message> {
    let mut messages = Vec::new();
    let mut collect = |assembler: &mut Assembler| {
        let found = assembler.items.drain(..);
        messages.extend(
            found.filter_map(|item| if let Item::Message(message) = item { Some(message) } else { None }),
        );
        messages.len() >= ENOUGH_MESSAGES
    };
    visit_lines(start, is_all, |line| {
        if !collect(assembler) {
            assembler.line(line);
        }
    });
    assembler.finish();
    collect(assembler);
    messages
}

fn settings_in(comment: &str) -> Line {
    let value = |name: &str| {
        SETTING
            .captures_iter(comment)
            .find(|found| found[1].eq_ignore_ascii_case(name))
            .map(|found| found[2].to_owned())
    };
    let baud = value("baud").and_then(|baud| baud.parse().ok()).filter(|baud| *baud > 0);
    Line { baud, format: value("line").and_then(|format| format.parse().ok()) }
}

/// Whether most lines with numbers are seconds and hex bytes.
fn is_timed_log(lines: &[(u64, String)]) -> bool {
    let (mut timed, mut others, mut is_distinct) = (0, 0, false);
    for (_, line) in lines.iter().take(ENOUGH_MESSAGES) {
        let (line, mut bytes) = (line.trim().as_bytes(), Vec::new());
        let rest = split_time(line).map(|(_, rest)| rest);
        let is_whole = push_bytes(rest.unwrap_or(line), &mut bytes).is_ok();
        match rest {
            Some(rest) if is_whole && !bytes.is_empty() => {
                timed += 1;
                // A sensor's `21.5 45` has neither fine times nor anything that must be hex.
                let is_fine = line[..line.len() - rest.len()].iter().rev().take(3).all(u8::is_ascii_digit);
                let is_hex = |byte: &u8| !(0x10..0xA0).contains(byte) || byte & 0x0F > 9;
                is_distinct |= is_fine || bytes.len() > 3 || bytes.iter().any(is_hex);
            }
            // A damaged line, or the rest of a wrapped one.
            Some(_) if !bytes.is_empty() => {}
            None if is_whole && timed > 0 => {}
            _ => others += usize::from(line.iter().filter(|byte| byte.is_ascii_digit()).count() >= 8),
        }
    }
    is_distinct && timed > others
}

fn judge(messages: &[Message], lines: &[(u64, String)], has_carriage_returns: bool) -> Verdict {
    let verbatim = messages.iter().filter(|message| message.form == Form::Verbatim).count();
    let is_firm = |message: &&Message| verbatim == 0 || message.is_proven || message.direction.is_some();
    let signs = messages.iter().filter(is_firm).filter(|message| is_sign_of_log(message)).count();
    // One long hex number may be the tail of a frame of text.
    let is_lone_number = matches!(messages, [only] if only.notation == Notation::Packed && only.form == Form::Line
        && !only.is_proven && only.direction.is_none() && only.stamp.is_none());
    if is_lone_number && lines.len() == 1 {
        return Verdict::Open { is_like_a_log: true };
    }
    let count = |is_such: fn(&str) -> bool| lines.iter().filter(|(_, line)| is_such(line)).count();
    let like_frames = count(|line| !may_lead_up_to_bytes(line));
    // The fields of a meter's telegram or of a GPS sentence may look like hex, here and there.
    let is_field = |message: &Message| {
        !message.is_proven
            && message.direction.is_none()
            && message.stamp.is_none()
            && message.form == Form::Line
            && !message.text.contains(": ")
            && message.text.matches(' ').count() <= 2
    };
    let are_fields = like_frames >= 2 * messages.len() + 2
        && like_frames * 2 > lines.len()
        && messages.iter().all(is_field);
    if signs * 2 > verbatim && !are_fields {
        return Verdict::Log;
    }
    let with_levels = count(|line| is_prose(line) && words(line).any(|(word, _)| is_among(&word, LEVELS)));
    // A device that tells the time in sentences ends its lines with CR.
    let stamped = || count(|line| is_prose(line) && without_stamp(line).is_some());
    let like_entries = if has_carriage_returns { with_levels } else { with_levels.max(stamped()) };
    match verbatim > 0 || (like_frames * 2 > lines.len() && like_entries == 0) {
        true => Verdict::Raw,
        false => Verdict::Open { is_like_a_log: like_entries * 4 > lines.len() || lines.is_empty() },
    }
}

/// The rest of a line that has a time and a colon in it.
fn without_stamp(line: &str) -> Option<String> {
    let mut rest = line.to_owned();
    (line.contains(':') && stamp::take(&mut rest, false).is_some()).then_some(rest)
}

/// Whether a line without bytes is a banner, a heading or the titles of a table.
fn may_lead_up_to_bytes(line: &str) -> bool {
    is_prose(line)
        || !line.contains(char::is_alphanumeric)
        || (!line.starts_with(['@', '$'])
            && without_stamp(line).is_some_and(|rest| rest.matches(char::is_numeric).count() < 2))
        || line.trim_end().ends_with(':')
        || line.contains("COM")
        || Columns::from_titles(line).is_some()
}

/// Whether a device would hardly have sent this very text.
fn is_sign_of_log(message: &Message) -> bool {
    let is_marked = message.direction.is_some();
    let is_clean = !message.text.contains(|c: char| c.is_control() && c != '\t');
    is_clean
        && match message.notation {
            _ if message.form == Form::Verbatim => false,
            _ if message.is_proven || is_marked || message.form == Form::Dump => true,
            Notation::Decimal | Notation::Octal | Notation::ShortHex => framed_bytes(&message.bytes) > 0,
            _ => (message.is_distinct && message.bytes.len() >= 3) || message.bytes.len() >= 12,
        }
}
