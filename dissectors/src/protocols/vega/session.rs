//! Finds VEGA ASCII lines, and pairs each line of a reply with its query.

use super::line::{Command, Content, Line, Outputs, Query};
use super::with_line;
use crate::wire::text::without_parity;
use crate::{
    Bits, Candidate, Conversation, Frame, Offers, Pairing, Pending, Place, Role, Stamp, Status, Turn, Window,
};

const LONGEST_LINE: usize = 160;
/// Evidence is counted against other text, not against random bytes.
const REPLY: Bits = 32;
const COMMAND: Bits = 28;
const QUERY: Bits = 14;
const IN_SESSION: Bits = 14;

#[derive(Clone, Copy, PartialEq)]
enum Question {
    Query(Query),
    Command(Command),
    /// A damaged line in place of one.
    Unknown,
}

impl Question {
    /// Whether a line, which is about `output` if it holds a value, can follow one about output `last`.
    fn admits(self, output: Option<u16>, is_time: bool, last: Option<u16>) -> bool {
        match (self, output) {
            (Self::Query(query), Some(output)) => query.outputs.contains(output) && Some(output) > last,
            (Self::Query(query), None) if is_time => query.time && last.is_none(),
            (Self::Unknown, Some(output)) => Some(output) > last,
            (Self::Command(_), _) => output.is_none() && !is_time,
            (_, None) => !is_time || last.is_none(),
        }
    }
}

pub struct Session {
    pairing: Pairing<Question>,
    /// The question whose reply has begun, and the output of its last line; 0 for a line without one.
    answering: Option<(Pending<Question>, u16)>,
    /// The query whose REPEAT option is in force.
    repeating: Option<Stamp>,
    is_active: bool,
}

fn is_text(byte: u8) -> bool {
    matches!(byte & 0x7F, b' '..=b'~' | b'\t')
}

/// By its first two characters, which spares most other text the search for its end.
fn may_start_line(bytes: &[u8]) -> bool {
    let character = |byte: &u8| (byte & 0x7F).to_ascii_uppercase();
    match (character(&bytes[0]), bytes.get(1).map(character)) {
        (b'=' | b'@', next) => next.is_none_or(|next| next.is_ascii_digit()),
        (b'%' | b'&' | b'?' | b'$', next) => {
            matches!(next, None | Some(b'0'..=b'9' | b'\r' | b' ' | b'R'..=b'T'))
        }
        (b'V' | b'H', None | Some(b'E')) | (b'C', None | Some(b'L')) => true,
        _ => false,
    }
}

/// The length of the text, and of the line with its CR or CR LF.
fn measure(bytes: &[u8]) -> Option<(usize, usize)> {
    let text = bytes.iter().take(LONGEST_LINE).position(|&byte| !is_text(byte))?;
    let has_line_feed = bytes.get(text + 1).is_some_and(|next| next & 0x7F == b'\n');
    (bytes[text] & 0x7F == b'\r').then_some((text, text + 1 + usize::from(has_line_feed)))
}

impl Session {
    pub fn new() -> Self {
        Self { pairing: Pairing::keeping(2), answering: None, repeating: None, is_active: false }
    }

    fn is_in_help(&self) -> bool {
        let asked = self.pairing.awaited().or(self.answering.as_ref().map(|(asked, _)| asked));
        asked.is_some_and(|asked| asked.request == Question::Command(Command::Help))
    }

    fn rate(&self, line: Option<&Line>, window: &Window) -> Option<(Role, Bits)> {
        let after_text = window.skipped.last().filter(|byte| matches!(byte, b' '..=b'~'));
        let context = if self.is_active { IN_SESSION } else { 0 } - if after_text.is_some() { 12 } else { 0 };
        Some(match line.map(|line| &line.content) {
            // A damaged reply ends like this too.
            Some(Content::Query(Query { outputs: Outputs::All, .. })) if after_text.is_some() => return None,
            Some(Content::Query(Query { outputs: Outputs::Range(1..=30, 1..=30), .. })) => {
                (Role::Request, QUERY + context)
            }
            Some(Content::Query(_)) => (Role::Request, QUERY - 2 + context),
            Some(Content::Command(Command::ClearStore)) => (Role::Request, COMMAND + context),
            // Many devices know these words.
            Some(Content::Command(_)) => (Role::Request, QUERY - 2 + context),
            Some(_) => (Role::Response, REPLY),
            None if self.is_in_help() && window.skipped.is_empty() => (Role::Response, COMMAND),
            None => return None,
        })
    }

    fn ask(&mut self, question: Question, stamp: Stamp) -> Place {
        if self.answering.take().is_some() {
            self.pairing.clear();
        }
        let place = self.pairing.ask(question, None, stamp);
        match question {
            Question::Query(query) => {
                self.repeating =
                    query.repeat.map_or(self.repeating, |seconds| (seconds > 0).then_some(stamp));
                place
            }
            Question::Command(Command::ClearStore) => {
                self.repeating = None;
                Place::default()
            }
            _ => Place::new(Turn::Poll, None),
        }
    }

    /// Places a line of a reply, which is about `output` if it holds a value.
    fn answer(&mut self, output: Option<u16>, is_time: bool) -> Place {
        if let Some((asked, last)) = &mut self.answering
            && asked.request.admits(output, is_time, Some(*last))
        {
            *last = output.unwrap_or(*last);
            return Place::new(Turn::Sequel, None).answering(asked.stamp);
        }
        let may_be_late = output.is_some() && self.repeating.is_none();
        let fits = |asked: &Pending<Question>| {
            (!asked.is_given_up || may_be_late && matches!(asked.request, Question::Query(_)))
                && asked.request.admits(output, is_time, None)
        };
        if let Some(asked) = self.pairing.take(fits) {
            if !asked.is_given_up {
                self.answering = Some((asked, output.unwrap_or(0)));
            }
            return asked.reply(None);
        }
        self.answering = None;
        // A stored query makes the device repeat itself after a restart, with no query in sight.
        let place = Place::new(Turn::Sequel, None);
        self.repeating.map_or(place, |query| place.answering(Stamp { end: None, ..query }))
    }
}

impl Conversation for Session {
    fn probe(&self, window: &Window, offers: &mut Offers) {
        let bytes = window.bytes;
        if !may_start_line(bytes) && !self.is_in_help() {
            return;
        }
        let Some((text_len, len)) = measure(bytes) else {
            if bytes.len() < LONGEST_LINE && bytes.iter().all(|&byte| is_text(byte)) {
                offers.need_more(if self.is_active { REPLY } else { 0 });
            }
            return;
        };
        let plain = without_parity(&bytes[..len]);
        let line = Line::parse(&plain[..text_len]).filter(|_| plain[text_len..].is_ascii());
        let Some((role, evidence)) = self.rate(line.as_ref(), window) else { return };
        let is_wrong =
            line.and_then(|line| line.sum).is_some_and(|(received, computed)| received != computed);
        offers.offer(Candidate::new(len, role, evidence).with_status(if is_wrong {
            Status::BadCheck
        } else {
            Status::Ok
        }));
        if text_len + 1 == bytes.len() {
            // A line feed may follow.
            offers.need_more(evidence);
        }
    }

    fn salvage(&self, window: &Window) -> Option<Candidate> {
        let bytes = &window.bytes[..window.bytes.len().min(LONGEST_LINE)];
        let end = bytes
            .iter()
            .position(|&byte| byte == b'\r')
            .map(|at| at + 1 + usize::from(bytes.get(at + 1) == Some(&b'\n')));
        let line = &bytes[..end.unwrap_or(bytes.len())];
        let printable = line.iter().filter(|byte| matches!(byte, b' '..=b'~')).count();
        let is_reply = matches!(line[0], b'=' | b'@') || line.contains(&b'#');
        let status = if end.is_some() { Status::Malformed } else { Status::Truncated };
        let candidate = Candidate::new(line.len(), if is_reply { Role::Response } else { Role::Request }, 8)
            .with_status(status);
        let is_plausible = end.is_some() || matches!(line[0], b'=' | b'@' | b'%' | b'&' | b'?' | b'$');
        (is_plausible && printable >= 2 && printable + 3 >= line.len()).then_some(candidate)
    }

    fn track(&mut self, frame: &Frame, _window: &Window, stamp: Stamp) -> Place {
        self.is_active |= frame.is_ok();
        // Most lines are these, and need not be parsed a second time.
        if let (Status::Ok, false, Some(output)) =
            (frame.status, self.is_in_help(), Line::output_of(frame.bytes))
        {
            return self.answer(Some(output), false);
        }
        with_line(frame, |_, line| match (line.map(|line| line.content), frame.role) {
            (Some(Content::Query(query)), _) => self.ask(Question::Query(query), stamp),
            (Some(Content::Command(command)), _) => self.ask(Question::Command(command), stamp),
            (Some(Content::Measured(measured)), _) => self.answer(Some(measured.output), false),
            (Some(Content::Time(_)), _) => self.answer(None, true),
            (None, Role::Request) => self.ask(Question::Unknown, stamp),
            (Some(Content::Version) | None, _) => self.answer(None, false),
        })
    }
}
