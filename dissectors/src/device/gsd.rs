//! What a GSD file says of a PROFIBUS slave: its modules and its diagnosis texts.

use std::ops::RangeInclusive;

use super::draft::{Draft, Sighting};
use super::point::Labels;
use crate::{Data, Note, Reading, Severity, Space, code, wire::text::push_hex};

/// The bytes of a DP-V1 status or alarm before the device's own: type, slot and specifier.
const V1_HEADER: usize = 3;

#[derive(Debug)]
pub struct Module {
    pub name: String,
    pub identifiers: Vec<u8>,
}

/// Texts for the values of some bits of a device's diagnosis block.
#[derive(Debug)]
pub struct Area {
    /// The DP-V1 status or alarm type that the block must have.
    pub block_type: Option<u8>,
    /// From bit 0 of the first byte after the block's header; 32 at most.
    pub bits: RangeInclusive<usize>,
    pub texts: Labels,
}

impl Area {
    fn text(&self, block: &[u8]) -> Option<(i64, &str)> {
        let (first, last) = (*self.bits.start(), *self.bits.end());
        let bytes = block.get(first / 8..=last / 8)?;
        let packed = bytes.iter().rfold(0, |packed, &byte| packed << 8 | i64::from(byte));
        let value = packed >> (first % 8) & ((2 << (last - first)) - 1);
        // The bit numbers put the low byte first, but many devices send a word high byte first.
        let word = <[u8; 2]>::try_from(bytes).ok().filter(|_| last - first == 15).map(u16::from_be_bytes);
        let text = |value| Some((value, self.texts.get(&value)?.as_str()));
        word.map(i64::from).and_then(text).or_else(|| text(value))
    }
}

#[derive(Debug, Default)]
pub struct Gsd {
    pub modules: Vec<Module>,
    pub areas: Vec<Area>,
    /// By the error type of a channel.
    pub channel_errors: Labels,
    pub is_v1: bool,
}

impl Gsd {
    /// The fewest modules whose identifiers make up `configuration`.
    fn modules_in(&self, configuration: &[u8]) -> Option<Vec<&Module>> {
        let mut from: Vec<Option<Vec<&Module>>> = vec![None; configuration.len() + 1];
        from[configuration.len()] = Some(Vec::new());
        for at in (0..configuration.len()).rev() {
            let here =
                self.modules.iter().filter(|module| configuration[at..].starts_with(&module.identifiers));
            let ways =
                here.filter_map(|module| Some((module, from[at + module.identifiers.len()].as_ref()?)));
            let best = ways.min_by_key(|(_, rest)| rest.len());
            from[at] = best.map(|(module, rest)| [&[module], rest.as_slice()].concat());
        }
        from.swap_remove(0)
    }

    /// The texts for a device's own block, each with whether it names a fault.
    fn texts<'a>(&'a self, block: &[u8]) -> impl Iterator<Item = (&'a str, bool)> {
        // Bit numbers that would fall into the header of a DP-V1 status were meant to count from its end.
        let is_status = self.is_v1 && block.len() > V1_HEADER && block[0] >= 0x81;
        let ignores_header = |area: &Area| area.block_type.is_none() && *area.bits.start() < 8 * V1_HEADER;
        let skipped = if is_status && self.areas.iter().any(ignores_header) { V1_HEADER } else { 0 };
        self.areas.iter().filter_map(move |area| {
            let (value, text) = match area.block_type {
                None => area.text(&block[skipped..]),
                block_type => area.text(block).filter(|_| block.first().copied() == block_type),
            }?;
            Some((text, value != 0 || area.texts.len() == 1))
        })
    }
}

pub enum Block<'a> {
    Device(&'a [u8]),
    /// One bit for each module that has a diagnosis.
    Modules(&'a [u8]),
    Channel {
        module: u8,
        channel: u8,
        error: u8,
    },
}

/// The blocks of an extended diagnosis, each with the offset of its header.
pub fn blocks(bytes: &[u8]) -> impl Iterator<Item = (usize, Block<'_>)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let (start, header) = (at, *bytes.get(at)?);
        at += if header >> 6 == 2 { 3 } else { usize::from(header & 63) };
        let block = match (header >> 6, bytes.get(start + 1..at.min(bytes.len()))?) {
            (0, body) => Block::Device(body),
            (1, body) => Block::Modules(body),
            (2, &[channel, error]) => {
                Block::Channel { module: header & 63, channel: channel & 63, error: error & 31 }
            }
            _ => return None,
        };
        Some((start, block))
    })
}

/// A station that a GSD file describes.
pub struct Slave {
    gsd: &'static Gsd,
    modules: Vec<&'static Module>,
}

impl Slave {
    pub fn new(gsd: &'static Gsd) -> Self {
        Self { gsd, modules: Vec::new() }
    }

    pub fn see(&mut self, data: &Data, title: &'static str, sighting: &Sighting, draft: &mut Draft) {
        match data.space {
            Space::Configuration if !data.bytes.is_empty() => self.configure(data, draft),
            Space::Diagnosis => self.diagnose(data, sighting, draft),
            Space::CyclicInputs | Space::CyclicOutputs => draft.topics.push(title.into()),
            _ => {}
        }
    }

    fn configure(&mut self, data: &Data, draft: &mut Draft) {
        self.modules = self.gsd.modules_in(data.bytes).unwrap_or_else(|| {
            let mut text = String::from("no modules of the GSD file make up the configuration ");
            push_hex(&mut text, data.bytes, " ");
            draft.note(Note::info("unknown-module", text));
            Vec::new()
        });
        let mut at = 0;
        for (number, module) in (1..).zip(&self.modules) {
            let span = data.layout.span(at..at + module.identifiers.len());
            draft.reading(Reading::new(format!("Module {number}"), module.name.as_str(), span));
            at += module.identifiers.len();
        }
    }

    fn module_name(&self, index: usize) -> String {
        let name = self.modules.get(index).map(|module| format!(" ({})", module.name));
        format!("module {}{}", index + 1, name.unwrap_or_default())
    }

    fn diagnose(&self, data: &Data, sighting: &Sighting, draft: &mut Draft) {
        // The slave's status bytes tell a fault from a mere message, and the protocol has read them.
        let mut notes = Vec::new();
        sighting.protocol.notes(sighting.frame, &mut notes);
        let is_alarming =
            notes.iter().any(|note| note.code == code::DP_DIAGNOSIS && note.severity > Severity::Info);
        for (at, block) in blocks(data.bytes) {
            let mut tell = |text: String, len: usize, is_fault: bool| {
                if is_fault && is_alarming {
                    draft.note(Note::warning(code::DEVICE_FAULT, &text));
                }
                draft.reading(Reading::new("Diagnosis", text, data.layout.span(at..at + 1 + len)));
            };
            match block {
                Block::Device(body) => {
                    self.gsd.texts(body).for_each(|(text, is_fault)| tell(text.into(), body.len(), is_fault));
                }
                Block::Modules(body) => (0..8 * body.len())
                    .filter(|bit| body[bit / 8] >> (bit % 8) & 1 == 1)
                    .for_each(|bit| tell(format!("in {}", self.module_name(bit)), body.len(), false)),
                Block::Channel { module, channel, error } => {
                    if let Some(text) = self.gsd.channel_errors.get(&error.into()) {
                        let module = self.module_name(module.into());
                        tell(format!("{text}, in {module}, channel {channel}"), 2, true);
                    }
                }
            }
        }
    }
}
