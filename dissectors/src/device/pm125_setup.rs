//! The `[pm125]` section of a profile: what was set in the adapter's configuration program.

use std::fmt;
use std::ops::Range;

use serde::Deserialize;

use super::cell::{Cell, table_name};
use crate::Space;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Setup {
    /// Whether the inputs have a length byte. If not given, the traffic tells.
    pub length_byte: Option<bool>,
    /// Whether the adapter adds and removes the CRC of serial messages.
    #[serde(default)]
    pub crc: bool,
    /// The Modbus commands. With any, the adapter is a Modbus master.
    #[serde(default)]
    pub commands: Vec<Command>,
    /// The address of the Modbus device.
    pub unit: Option<u16>,
    /// The offset of the status byte in the inputs; from the end if negative.
    pub status: Option<i16>,
    /// The offset of the control byte in the outputs, likewise.
    pub control: Option<i16>,
}

/// Where the outputs begin in the adapter's memory. The inputs begin at 0.
pub const OUTPUTS: u16 = 0x4000;
const IMAGE_SIZE: usize = 168;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Swap {
    #[default]
    None,
    Two,
    Four,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    function: u8,
    address: u16,
    count: Option<u16>,
    memory: u16,
    #[serde(default)]
    bit: u8,
    #[serde(default)]
    swap: Swap,
}

/// One row of the adapter's command list.
#[derive(Debug, Deserialize)]
#[serde(try_from = "Entry")]
pub struct Command {
    pub space: Space,
    pub image: Space,
    pub address: u16,
    pub count: u16,
    /// In the image.
    bytes: Range<usize>,
    bit: usize,
    swap: Swap,
}

impl TryFrom<Entry> for Command {
    type Error = String;

    fn try_from(entry: Entry) -> Result<Self, String> {
        let Entry { function, address, count, memory, bit, swap } = entry;
        let (space, image) = match function {
            1 => (Space::Coils, Space::CyclicInputs),
            2 => (Space::DiscreteInputs, Space::CyclicInputs),
            3 => (Space::HoldingRegisters, Space::CyclicInputs),
            4 => (Space::InputRegisters, Space::CyclicInputs),
            5 | 15 => (Space::Coils, Space::CyclicOutputs),
            6 | 16 => (Space::HoldingRegisters, Space::CyclicOutputs),
            _ => return Err(format!("the adapter has no function {function}; use 1 to 6, 15 or 16")),
        };
        let (cell, count, bit) = (Cell::of(space), count.unwrap_or(1), usize::from(bit));
        if bit > if cell == Cell::Bit { 7 } else { 0 } || (cell == Cell::Bit && swap != Swap::None) {
            return Err(
                "bit is 0 to 7 and only for coils and discrete inputs; swap is only for registers".into()
            );
        }
        let start = usize::from(if image == Space::CyclicOutputs { memory & !OUTPUTS } else { memory });
        let bytes = start..start + cell.bytes(0..bit + usize::from(count)).end;
        if bytes.end > IMAGE_SIZE {
            return Err(
                "the data must lie in memory 0x0000 to 0x00A7 if read, 0x4000 to 0x40A7 if written".into()
            );
        }
        Ok(Self { space, image, address, count, bytes, bit, swap })
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { address, count, bytes, .. } = self;
        let swap = ["", ", two-byte swap", ", four-byte swap"][self.swap as usize];
        let (image, table) = (table_name(self.image), table_name(self.space));
        write!(f, "{image} from byte {}: {table} {address}, count {count}{swap}", bytes.start)
    }
}

impl Command {
    /// The data as it is on the Modbus side.
    pub fn restore(&self, image: &[u8]) -> Option<Vec<u8>> {
        let mut bytes = image.get(self.bytes.clone())?.to_vec();
        match self.swap {
            Swap::None => {}
            Swap::Two => bytes.chunks_mut(2).for_each(<[u8]>::reverse),
            Swap::Four => bytes.chunks_mut(4).for_each(<[u8]>::reverse),
        }
        let pair = |at: usize| u16::from_le_bytes([bytes[at], bytes.get(at + 1).copied().unwrap_or(0)]);
        Some((0..bytes.len()).map(|at| (pair(at) >> self.bit) as u8).collect())
    }

    /// The bytes of the image that hold these restored ones.
    pub fn origin(&self, span: &Range<usize>) -> Range<usize> {
        let group = if self.swap == Swap::Four { 4 } else { 1 };
        let end = span.end.next_multiple_of(group).min(self.bytes.len());
        self.bytes.start + span.start / group * group..self.bytes.start + end
    }
}
