//! Tells from the words and signs before the bytes whether the logging program sent or received them.

use std::cell::RefCell;
use std::sync::LazyLock;

use regex::Regex;
use rustc_hash::FxHashMap;

use super::words::{is_among, pattern, words};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Tx,
    Rx,
}

/// The kinds of mark, the most telling first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Transfer,
    LongArrow,
    Bracket,
    Role,
    Access,
    Arrow,
    Party,
    Letter,
}

const WORDS: [(Kind, &str, &str); 5] = [
    (
        Kind::Transfer,
        "tx txd send sends sent sending snd xmit transmit transmitted transmitting outgoing resend resending \
         gesendet senden sende envoi envoyé enviado inviato отправлено отправка передача",
        "rx rxd recv recvd recd rcv rcvd receive receives received receiving recieved incoming handling \
         empfangen empfang reçu recibido recebido ricevuto получено принято прием приём",
    ),
    (Kind::Role, "request req query anfrage запрос", "response resp rsp reply answer antwort ответ"),
    (Kind::Access, "write writes writing written wrote", "read reads reading got"),
    (Kind::Party, "out output master client host pc", "in input slave server device"),
    (Kind::Letter, "t w s q", "r a"),
];
/// Scripts without spaces between words.
const SIGNS: [(char, Direction); 5] = [
    ('发', Direction::Tx),
    ('發', Direction::Tx),
    ('送', Direction::Tx),
    ('收', Direction::Rx),
    ('受', Direction::Rx),
];

static MEANINGS: LazyLock<FxHashMap<&str, (Kind, Direction)>> = LazyLock::new(|| {
    let lists = WORDS.into_iter().flat_map(|(kind, sent, received)| {
        [(sent, (kind, Direction::Tx)), (received, (kind, Direction::Rx))]
    });
    lists.flat_map(|(list, meaning)| list.split(' ').map(move |word| (word, meaning))).collect()
});
/// The first two alternatives are brackets around a word, which are no arrows.
static ARROW: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?u)<\w[^<>]*>|<[A-Za-z]{3}|(?<long>>{2,}|<{2,})|(?<short>[<>→←⇒⇐▶◀►◄»«↑↓])"));

#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub direction: Direction,
    pub kind: Kind,
    /// Where it ends in the line.
    pub end: usize,
}

fn is_lone_letter(text: &str, end: usize) -> bool {
    !text[..end].chars().rev().nth(1).is_some_and(char::is_alphanumeric)
        && !text[end..].starts_with(char::is_alphanumeric)
}

fn marks(text: &str) -> Vec<Mark> {
    let words: Vec<_> = words(text).collect();
    let mut marks = Vec::new();
    for (index, (word, end)) in words.iter().enumerate() {
        let next = words.get(index + 1).map(|(next, _)| &**next);
        let applies = |&&(kind, _): &&(Kind, Direction)| match kind {
            // What is cleared `before send` has been received.
            _ if index > 0 && is_among(&words[index - 1].0, "before after") => false,
            // `Read Holding Registers` names a function, in either direction.
            Kind::Access => !next.is_some_and(|next| {
                is_among(next, "holding input single multiple discrete coil coils register registers")
            }),
            Kind::Letter => next.is_none() && is_lone_letter(text, *end),
            _ => true,
        };
        let meaning = MEANINGS.get(&**word).filter(applies);
        marks.extend(meaning.map(|&(kind, direction)| Mark { direction, kind, end: *end }));
        let sign = SIGNS.iter().find(|(sign, _)| !word.is_ascii() && word.contains(*sign));
        marks.extend(sign.map(|&(_, direction)| Mark { direction, kind: Kind::Transfer, end: *end }));
    }
    if text.is_ascii() && memchr::memchr2(b'<', b'>', text.as_bytes()).is_none() {
        return marks;
    }
    for found in ARROW.captures_iter(text) {
        let kinds = [("long", Kind::LongArrow), ("short", Kind::Arrow)];
        if let Some((arrow, kind)) = kinds.iter().find_map(|&(name, kind)| Some((found.name(name)?, kind))) {
            let is_right = arrow.as_str().starts_with(['>', '→', '⇒', '▶', '►', '»', '↑']);
            marks.push(Mark {
                direction: if is_right { Direction::Tx } else { Direction::Rx },
                kind,
                end: arrow.end(),
            });
        }
    }
    marks
}

/// Which marks a log has shown. An arrow, a bracket or a letter may be mere decoration, so it
/// counts only in a log that has its opposite too.
#[derive(Default)]
pub struct Directions {
    seen: Vec<(Kind, Direction)>,
    /// The marks of the latest texts. Those before the bytes of a line come again and again.
    known: RefCell<FxHashMap<String, Vec<Mark>>>,
}

impl Directions {
    /// The mark that decides. `bracket` is what the brackets around each byte would mean.
    pub fn find(&self, text: &str, bracket: Option<Direction>) -> Option<Mark> {
        let means_something = |mark: &Mark| {
            matches!(mark.kind, Kind::Transfer | Kind::LongArrow | Kind::Role | Kind::Access)
                || self.seen.iter().any(|&(kind, direction)| kind == mark.kind && direction != mark.direction)
        };
        self.candidates(text, bracket).into_iter().find(means_something)
    }

    /// Takes note that what this log receives stands in angle brackets, though none may have come.
    pub fn expect_brackets(&mut self) {
        self.learn("", Some(Direction::Rx));
        self.learn("", Some(Direction::Tx));
    }

    /// Takes note of the marks before bytes.
    pub fn learn(&mut self, text: &str, bracket: Option<Direction>) {
        for mark in self.candidates(text, bracket) {
            if !self.seen.contains(&(mark.kind, mark.direction)) {
                self.seen.push((mark.kind, mark.direction));
            }
        }
    }

    /// One mark of each kind: the nearest to the bytes, but the first party of `master to slave`.
    fn candidates(&self, text: &str, bracket: Option<Direction>) -> Vec<Mark> {
        const MOST_KNOWN: usize = 256;
        let mut known = self.known.borrow_mut();
        if known.len() == MOST_KNOWN {
            known.clear();
        }
        let mut marks = known
            .get(text)
            .cloned()
            .unwrap_or_else(|| known.entry(text.into()).or_insert(marks(text)).clone());
        marks.extend(bracket.map(|direction| Mark { direction, kind: Kind::Bracket, end: text.len() }));
        marks.sort_by_key(|mark| (mark.kind, if mark.kind == Kind::Party { mark.end } else { !mark.end }));
        marks.dedup_by_key(|mark| mark.kind);
        marks
    }
}
