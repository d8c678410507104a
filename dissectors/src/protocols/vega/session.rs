//! Finds VEGA ASCII lines, and pairs each line of a reply with its query.

use super::line::{Command, Content, Line, Outputs, Query};
use super::with_line;
use crate::wire::text::without_parity;
use crate::{Bits, Candidate, Conversation, Frame, Offers, Place, Role, Stamp, Status, Turn, Window};

const LONGEST_LINE: usize = 160;
/// Evidence is counted against other text, not against random bytes.
const REPLY: Bits = 32;
const COMMAND: Bits = 28;
const QUERY: Bits = 14;
const IN_SESSION: Bits = 14;

enum Question {
    Query(Query),
    Command(Command),
    /// A damaged line in place of one.
    Unknown,
}

struct Asked {
    stamp: Stamp,
    question: Question,
    /// The output of the last line of the reply; 0 for a line without one.
    answered_up_to: Option<u16>,
}

#[derive(Default)]
pub struct Session {
    asked: Option<Asked>,
    /// The query before that one, if it got no reply.
    overtaken: Option<(Stamp, Outputs)>,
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
    fn is_in_help(&self) -> bool {
        matches!(self.asked, Some(Asked { question: Question::Command(Command::Help), .. }))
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
        let turn = match (&question, &self.asked) {
            (Question::Command(Command::ClearStore), _) => Turn::Aside,
            (
                Question::Query(query),
                Some(Asked { question: Question::Query(last), answered_up_to: None, .. }),
            ) if query == last => Turn::Retry,
            _ => Turn::Poll,
        };
        match question {
            Question::Query(Query { repeat: Some(seconds), .. }) => {
                self.repeating = (seconds > 0).then_some(stamp)
            }
            Question::Command(Command::ClearStore) => self.repeating = None,
            _ => {}
        }
        self.overtaken = match self.asked.replace(Asked { stamp, question, answered_up_to: None }) {
            Some(Asked { stamp, question: Question::Query(query), answered_up_to: None }) => {
                Some((stamp, query.outputs))
            }
            _ => None,
        };
        Place::new(turn, None)
    }

    /// Places a line of a reply, which is about `output` if it holds a value.
    fn answer(&mut self, output: Option<u16>, is_time: bool) -> Place {
        let belongs = |asked: &&mut Asked| match (&asked.question, output) {
            (Question::Query(query), Some(output)) => {
                query.outputs.contains(output) && asked.answered_up_to.is_none_or(|last| output > last)
            }
            (Question::Query(query), None) if is_time => query.time && asked.answered_up_to.is_none(),
            (Question::Unknown, Some(output)) => asked.answered_up_to.is_none_or(|last| output > last),
            (Question::Command(_), _) => output.is_none() && !is_time,
            (_, None) => !is_time || asked.answered_up_to.is_none(),
        };
        if let Some(asked) = self.asked.as_mut().filter(belongs) {
            let earlier = asked.answered_up_to.replace(output.or(asked.answered_up_to).unwrap_or(0));
            return Place::new(if earlier.is_none() { Turn::Answer } else { Turn::Sequel }, None)
                .answering(asked.stamp);
        }
        let is_late =
            |(_, outputs): &mut (Stamp, Outputs)| output.is_some_and(|output| outputs.contains(output));
        if let Some((query, _)) = self.overtaken.take_if(is_late).filter(|_| self.repeating.is_none()) {
            return Place::new(Turn::LateAnswer, None).answering(query);
        }
        self.asked.take_if(|asked| asked.answered_up_to.is_some());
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
