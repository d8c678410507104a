//! One profile at work on one station.

use super::draft::{Draft, Sighting};
use super::profile::{Family, Profile};
use super::{choices::Choices, gsd, lauda::Handshake, pm125::Gateway, tables::Tables};
use crate::{Access, Data, Note, Space};

pub struct Instance {
    pub profile: &'static Profile,
    tables: Tables,
    handshake: Option<Handshake>,
    gateway: Option<Gateway>,
    slave: Option<gsd::Slave>,
    last_inputs: Vec<u8>,
    last_outputs: Vec<u8>,
}

impl Instance {
    pub fn new(profile: &'static Profile, choices: &Choices) -> Self {
        Self {
            profile,
            tables: Tables::new(profile),
            handshake: profile.lauda.as_ref().map(Handshake::new),
            gateway: profile.pm125.as_ref().map(|setup| Gateway::new(setup, profile, choices)),
            slave: profile.gsd.as_ref().map(gsd::Slave::new),
            last_inputs: Vec::new(),
            last_outputs: Vec::new(),
        }
    }

    pub fn see(&mut self, sighting: &Sighting, draft: &mut Draft) {
        self.tables.begin(sighting);
        sighting.protocol.data(sighting.frame, &mut |data| {
            if let Some(slave) = &mut self.slave {
                draft.claim(&self.profile.name);
                slave.see(&data, &self.profile.title, sighting, draft);
            }
            match data.space {
                Space::CyclicInputs | Space::CyclicOutputs => self.cyclic(&data, sighting, draft),
                Space::Ident => self.ident(data.address, draft),
                Space::Configuration if data.access != Access::Read => self.restart(),
                Space::Diagnosis => self.diagnosis(&data, draft),
                _ => self.tables.see(&data, draft),
            }
        });
    }

    fn cyclic(&mut self, data: &Data, sighting: &Sighting, draft: &mut Draft) {
        if data.bytes.is_empty() || self.profile.family() != Family::Cyclic {
            return;
        }
        let last =
            if data.space == Space::CyclicInputs { &mut self.last_inputs } else { &mut self.last_outputs };
        let is_repeat = last == data.bytes;
        data.bytes.clone_into(last);
        draft.annotation.repeat = is_repeat;
        if let Some(handshake) = self.handshake.as_mut().filter(|_| Handshake::fits(data)) {
            draft.claim(&self.profile.name);
            return handshake.see(data, sighting.stamp, draft);
        }
        if self.profile.sizes.get(&data.space).is_none_or(|&size| size == data.bytes.len()) {
            self.tables.see(data, draft);
        }
        if let Some(gateway) = &mut self.gateway {
            draft.claim(&self.profile.name);
            gateway.see(data, sighting.stamp, draft);
        }
        // A fault that lasts is noted when the data changes, not on every cycle.
        if is_repeat {
            draft.annotation.notes.clear();
        }
    }

    fn ident(&self, seen: u16, draft: &mut Draft) {
        let Some(own) = self.profile.ident.filter(|_| seen != 0) else { return };
        draft.claim(&self.profile.name);
        if own == seen {
            draft.topics.push(self.profile.title.as_str().into());
        } else {
            let text =
                format!("the ident number is 0x{seen:04X}, but {} has 0x{own:04X}", self.profile.title);
            draft.note(Note::info("other-ident", text));
        }
    }

    /// A slave that is configured anew has forgotten its toggles and counters.
    fn restart(&mut self) {
        self.last_inputs.clear();
        self.last_outputs.clear();
        self.handshake = self.profile.lauda.as_ref().map(Handshake::new);
        self.gateway.iter_mut().for_each(Gateway::restart);
    }

    /// Applies the `diagnosis` table to the device's own blocks.
    fn diagnosis(&mut self, data: &Data, draft: &mut Draft) {
        let mut see = |at, bytes: &[u8]| {
            let block =
                Data::new(data.space, Access::Read, 0, bytes.len() as u16, bytes, data.layout.skip(at));
            self.tables.see(&block, draft);
        };
        // One byte leaves no room for a block header.
        if data.bytes.len() == 1 {
            return see(0, data.bytes);
        }
        for (at, block) in gsd::blocks(data.bytes) {
            if let gsd::Block::Device(bytes) = block {
                see(at + 1, bytes);
            }
        }
    }
}
