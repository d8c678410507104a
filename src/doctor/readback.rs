//! A write that is acknowledged, and reads back as it was before.

use std::collections::BTreeMap;

use bustap_dissectors::{Access, Data, Role, Severity, Space, Turn, code};
use rustc_hash::FxHashMap;

use super::finding::{Evidence, Finding, counted, subject};
use super::kind::Kind;
use crate::record::{Record, Station};
use crate::stats::{Quality, Step};

const MOST_BLOCKS: usize = 1024;
const MOST_WRITES: usize = 256;

type Table = (Option<Station>, Space);

/// The value at `address`, in bytes that hold `count` items from `first` on.
fn value_at(space: Space, first: u16, count: u16, bytes: &[u8], address: u16) -> Option<u16> {
    let index = usize::from(address.checked_sub(first).filter(|&index| index < count)?);
    match space {
        Space::Coils => Some((bytes.get(index / 8)? >> (index % 8) & 1).into()),
        _ => Some(u16::from_be_bytes(*bytes.get(2 * index..)?.first_chunk()?)),
    }
}

/// What a read has delivered.
#[derive(Default)]
struct Block {
    record: u64,
    count: u16,
    bytes: Vec<u8>,
}

/// A write that would change a value.
struct Write {
    record: u64,
    table: Table,
    address: u16,
    before: u16,
    written: u16,
    is_acknowledged: bool,
}

#[derive(Default)]
pub struct Readback {
    /// By their first address.
    blocks: FxHashMap<(Table, u16), Block>,
    writes: Vec<Write>,
    /// With the words for the first.
    ignored: BTreeMap<Option<Station>, (Evidence, String)>,
}

impl Readback {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        if step.quality != Quality::Sound || step.turn == Turn::Echo {
            return;
        }
        if !self.writes.is_empty() && !step.notes.iter().any(|note| note.code == code::EXCEPTION) {
            let answered = self.writes.iter_mut().filter(|write| Some(write.record) == record.reply_to);
            answered.for_each(|write| write.is_acknowledged = true);
        }
        record.data(&mut |data| match data.access {
            _ if !matches!(data.space, Space::Coils | Space::HoldingRegisters | Space::Parameters) => {}
            Access::Read => self.read(record, data),
            Access::Write | Access::WriteSingle if record.frame.role == Role::Request => {
                self.write(record, data)
            }
            _ => {}
        });
    }

    fn write(&mut self, record: &Record, data: Data) {
        let table = (record.station, data.space);
        let written = |address| value_at(data.space, data.address, data.count, data.bytes, address);
        self.writes.retain(|write| {
            write.is_acknowledged && (write.table != table || written(write.address).is_none())
        });
        let blocks: Vec<_> = self.blocks.iter().filter(|((own, _), _)| *own == table).collect();
        let change = |address: u16| {
            let known = blocks.iter().filter_map(|&(&(_, first), block)| {
                Some((block.record, value_at(data.space, first, block.count, &block.bytes, address)?))
            });
            let (before, written) = (known.max()?.1, written(address)?);
            (before != written).then_some(Write {
                record: record.number,
                table,
                address,
                before,
                written,
                is_acknowledged: false,
            })
        };
        let first_change = (0..data.count).find_map(|offset| change(data.address.checked_add(offset)?));
        self.writes.extend(first_change.filter(|_| self.writes.len() < MOST_WRITES));
    }

    fn read(&mut self, record: &Record, data: Data) {
        let table = (record.station, data.space);
        let now = |write: &Write| value_at(data.space, data.address, data.count, data.bytes, write.address);
        for write in self.writes.extract_if(.., |write| write.table == table && now(write).is_some()) {
            if write.is_acknowledged && now(&write) == Some(write.before) {
                let Write { address, before, written, .. } = write;
                let words =
                    || format!("address {address} was set to {written}, and reads {before} as before");
                let (evidence, _) =
                    self.ignored.entry(record.station).or_insert_with(|| (Evidence::default(), words()));
                evidence.add(write.record);
            }
        }
        if self.blocks.len() < MOST_BLOCKS || self.blocks.contains_key(&(table, data.address)) {
            let block = self.blocks.entry((table, data.address)).or_default();
            (block.record, block.count) = (record.number, data.count);
            data.bytes.clone_into(&mut block.bytes);
        }
    }

    pub fn findings(&self, out: &mut Vec<Finding>) {
        out.extend(self.ignored.iter().map(|(&station, (evidence, words))| {
            let text = format!(
                "{} acknowledged {} without effect: {words}.",
                subject(station),
                counted(evidence.count, "write")
            );
            Finding::new(Kind::WriteIgnored, Severity::Info, evidence, text).at(station)
        }));
    }
}
