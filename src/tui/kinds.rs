//! The kinds of frame of a protocol that is not understood yet, and what each of their bytes does.

use std::collections::BTreeMap;
use std::time::Duration;

use bustap_dissectors::infer::{History, Mark};
use bustap_dissectors::{Detail, Detection, Role, Tree, Turn, Value};

use crate::record::{Record, Station};

pub const MOST_KINDS: usize = 512;
/// Of a longer frame, only so many bytes are followed.
const MOST_BYTES: usize = 256;
/// How long a change stays lit: long enough to look up from the machine.
const HIGHLIGHT: Duration = Duration::from_secs(3);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub name: String,
    pub station: Option<Station>,
    is_response: bool,
    len: usize,
}

pub struct Byte {
    pub history: History,
    pub before: u8,
    /// The record with which it last changed, and its time since the start.
    pub change: Option<(u64, Option<Duration>)>,
}

pub struct Kind {
    pub role: Role,
    pub count: u64,
    pub record: u64,
    /// The position in the frame of the first of `bytes`, and of the station's address.
    pub offset: usize,
    address: Option<usize>,
    pub bytes: Vec<Byte>,
}

impl Kind {
    pub fn mark(&self, index: usize) -> Mark {
        let at = self.offset + index;
        if self.address == Some(at) { Mark::Address } else { self.bytes[index].history.mark(at) }
    }

    /// Whether a byte that is no counter changed with the latest frame, or only a moment before `now`.
    pub fn is_lit(&self, index: usize, now: Option<Duration>) -> bool {
        let is_fresh = |(record, time): (u64, Option<Duration>)| match now.zip(time) {
            Some((now, then)) => now.saturating_sub(then) < HIGHLIGHT,
            None => record == self.record,
        };
        self.bytes[index].change.is_some_and(is_fresh) && self.mark(index) != Mark::Counter
    }
}

#[derive(Default)]
pub struct Kinds {
    pub all: BTreeMap<Key, Kind>,
}

impl Kinds {
    pub fn observe(&mut self, record: &Record) {
        let Some(info) = record
            .protocol
            .map(|protocol| protocol.info())
            .filter(|_| record.frame.is_ok() && record.frame.turn != Turn::Echo)
        else {
            return;
        };
        // A plug-in that `learn` has drafted is known by its field for all the data.
        let is_own = |name: &str, own: &str| {
            name.strip_prefix(info.id).and_then(|rest| rest.strip_prefix('.')) == Some(own)
        };
        let has_field = |own| info.fields.iter().any(|def| is_own(def.name, own));
        let is_plain =
            matches!(info.detection, Detection::Fallback) || matches!(info.id, "stx-etx" | "fixed");
        if !(is_plain
            || (info.fields.first().is_some_and(|def| is_own(def.name, "message")) && has_field("data")))
        {
            return;
        }
        let mut tree = Tree::new(Detail::Full);
        if !is_plain {
            record.fields(&mut tree);
        }
        let field =
            |own| tree.fields().iter().find(|field| field.def.is_some_and(|def| is_own(def.name, own)));
        let (offset, bytes) = match field("data").map(|field| (field.span.start, &field.value)) {
            Some((offset, Value::Bytes(bytes))) => (offset, &bytes[..]),
            Some((offset, Value::Text(text))) => (offset, text.as_bytes()),
            _ => (0, record.frame.bytes),
        };
        let name = match (field("message"), field("type").and_then(|field| field.value.as_f64())) {
            (Some(message), _) => message.value.to_string(),
            (_, Some(code)) => format!("Type {:02X}", code as u32),
            _ => bytes.first().map(|first| format!("Begins {first:02X}")).unwrap_or_default(),
        };
        let key = Key {
            name,
            station: record.station,
            is_response: record.frame.role == Role::Response,
            len: bytes.len(),
        };
        if self.all.len() >= MOST_KINDS && !self.all.contains_key(&key) {
            return;
        }
        let kind = self.all.entry(key).or_insert_with(|| Kind {
            role: record.frame.role,
            count: 0,
            record: 0,
            offset,
            address: field("station").map(|field| field.span.start),
            bytes: bytes
                .iter()
                .take(MOST_BYTES)
                .map(|&byte| Byte { history: History::new(byte), before: byte, change: None })
                .collect(),
        });
        (kind.count, kind.record) = (kind.count + 1, record.number);
        for (byte, &value) in kind.bytes.iter_mut().zip(bytes) {
            let before = byte.history.value;
            if byte.history.observe(value) {
                (byte.before, byte.change) =
                    (before, Some((record.number, record.times.map(|times| times.since_origin()))));
            }
        }
    }
}
