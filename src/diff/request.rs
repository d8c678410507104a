//! What a request asks for, apart from the counters, checksums and values that vary from one to the next.

use std::hash::BuildHasher;

use bustap_dissectors::text::{escaped, push_hex_preview};
use bustap_dissectors::{Access, Detail, Space, Tree, Value};
use rustc_hash::FxBuildHasher;

use crate::record::{Record, Station};

/// Of a frame in no known protocol, so many bytes count.
const MOST_BYTES: usize = 64;
const LONGEST_TEXT: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Read,
    Write,
    WriteSingle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Block {
    pub space: Space,
    pub operation: Operation,
    pub address: u16,
    pub count: u16,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// The same in every protocol that carries such data.
    Data(Vec<Block>),
    /// The start of the frame's summary.
    Named(String),
    /// In no known protocol.
    Bytes(Vec<u8>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Request {
    pub station: Option<Station>,
    pub subject: Subject,
}

/// What a frame carries beside its subject: the values of a write, or those of a reply.
#[derive(Clone, Debug, PartialEq)]
pub struct Content {
    pub hash: u64,
    pub text: String,
}

/// How to speak of a request.
pub struct Wording {
    /// Such as `reads 30 with function 4`.
    pub deed: String,
    pub function: Option<i64>,
    /// What its protocol calls a station.
    pub noun: &'static str,
}

pub fn has_meaning(record: &Record) -> bool {
    record.protocol.is_some_and(|protocol| !is_plain(protocol.info().id))
}

/// These only find where frames end.
fn is_plain(id: &str) -> bool {
    matches!(id, "gap" | "line" | "stx-etx" | "fixed" | "inferred")
}

/// A summary names the message first. Its values follow a colon or an equals sign.
fn split_summary(record: &Record) -> (String, String) {
    let mut head = String::new();
    record.protocol.inspect(|protocol| protocol.summary(&record.frame, &mut head));
    head.truncate(head.floor_char_boundary(LONGEST_TEXT));
    let at = [": ", " = "].iter().filter_map(|sign| head.find(sign)).min().unwrap_or(head.len());
    let values = head.split_off(at);
    (head, values.trim_start_matches([':', '=', ' ']).into())
}

/// Text in quotes, and anything else in hex.
pub fn quote(bytes: &[u8]) -> String {
    let printable = bytes.iter().filter(|byte| matches!(byte, b' '..=b'~' | b'\r' | b'\n')).count();
    let mut hex = String::new();
    push_hex_preview(&mut hex, bytes);
    if 5 * printable >= 4 * bytes.len() { format!("\"{}\"", escaped(bytes)) } else { hex }
}

impl Request {
    pub fn of(record: &Record) -> Self {
        let mut blocks = Vec::new();
        record.data(&mut |data| {
            let operation = match data.access {
                Access::Write => Operation::Write,
                Access::WriteSingle => Operation::WriteSingle,
                _ => Operation::Read,
            };
            blocks.push(Block { space: data.space, operation, address: data.address, count: data.count });
        });
        let bytes = record.frame.bytes;
        let subject = match (has_meaning(record), blocks.is_empty()) {
            (false, _) => Subject::Bytes(bytes[..bytes.len().min(MOST_BYTES)].into()),
            (true, false) => Subject::Data(blocks),
            (true, true) => Subject::Named(split_summary(record).0),
        };
        Self { station: record.station, subject }
    }

    /// Whether it is known to change something in the device. Starting a slave up is not counted as that.
    pub fn is_write(&self) -> bool {
        let writes = |block: &Block| {
            block.operation != Operation::Read && !matches!(block.space, Space::Ident | Space::Configuration)
        };
        matches!(&self.subject, Subject::Data(blocks) if blocks.iter().any(writes))
    }

    pub fn is_read(&self) -> bool {
        matches!(&self.subject, Subject::Data(blocks) if blocks.iter().all(|block| block.operation == Operation::Read))
    }

    pub fn wording(&self, record: &Record) -> Wording {
        let mut tree = Tree::new(Detail::Named);
        record.fields(&mut tree);
        let field = |suffix| {
            tree.fields().iter().find(|field| field.def.is_some_and(|def| def.name.ends_with(suffix)))
        };
        let noun = if field(".unit").is_some() { "unit" } else { "station" };
        let function = field(".function")
            .and_then(|field| if let Value::Int(number) = field.value { Some(number) } else { None });
        let deed = match (&self.subject, function) {
            (Subject::Data(blocks), Some(function)) if blocks.iter().all(Block::has_addresses) => {
                format!(
                    "{} with function {function}",
                    blocks.iter().map(Block::deed).collect::<Vec<_>>().join(" and ")
                )
            }
            (Subject::Data(blocks), _) if !blocks.iter().all(Block::has_addresses) => {
                let (head, values) = split_summary(record);
                format!("sends \"{head}: {}\"", values.split(',').next().unwrap_or_default())
            }
            (Subject::Data(blocks), _) if self.is_write() => {
                blocks.iter().map(Block::deed).collect::<Vec<_>>().join(" and ")
            }
            (Subject::Bytes(bytes), _) => format!("sends {}", quote(bytes)),
            _ => format!("sends \"{}\"", split_summary(record).0),
        };
        Wording { deed, function, noun }
    }
}

impl Block {
    fn has_addresses(&self) -> bool {
        use Space::{Coils, DiscreteInputs, HoldingRegisters, InputRegisters, Parameters};
        matches!(self.space, Coils | DiscreteInputs | InputRegisters | HoldingRegisters | Parameters)
    }

    fn deed(&self) -> String {
        let verb = if self.operation == Operation::Read { "reads" } else { "writes" };
        match self.count {
            0 => format!("{verb} nothing at {}", self.address),
            1 => format!("{verb} {}", self.address),
            count => format!("{verb} {}-{}", self.address, u32::from(self.address) + u32::from(count) - 1),
        }
    }
}

impl Content {
    /// `None` if the frame carries nothing, or the time of day.
    pub fn of(record: &Record) -> Option<Self> {
        let bytes = record.frame.bytes;
        let text = if has_meaning(record) {
            split_summary(record).1
        } else {
            quote(&bytes[..bytes.len().min(MOST_BYTES)])
        };
        let is_clock = |part: &[u8]| matches!(part, [b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9']);
        // A summary may leave out some of the data.
        let mut hash = FxBuildHasher.hash_one(&text);
        record.data(&mut |data| hash = FxBuildHasher.hash_one((hash, data.bytes)));
        (!text.is_empty() && !text.as_bytes().windows(4).any(is_clock)).then_some(Self { hash, text })
    }
}
