//! SunSpec: a marker, then a chain of models, each of which begins with its id and its length.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::draft::{Draft, Sighting};
use super::profile::{Catalogue, Chain, Model};
use super::{point::INVALID, run::Run, tables::Tables};
use crate::{Access, Data, Reading, Role, Space, Value};

const NAME: &str = "sunspec";
const MARKER: [u16; 2] = [0x5375, 0x6E53];
/// Where the standard puts the marker.
pub const BASES: [u16; 3] = [0, 40_000, 50_000];
const COMMON_MODEL: u16 = 1;
const END: u16 = 0xFFFF;
const MOST_MODELS: usize = 128;

/// A quick test, before any data is decoded.
#[inline]
pub fn may_have_marker(sighting: &Sighting) -> bool {
    static MARKERS: LazyLock<[Finder; 2]> = LazyLock::new(|| [Finder::new("SunS"), Finder::new("53756E53")]);
    let bytes = sighting.frame.bytes;
    sighting.frame.role == Role::Response
        && MARKERS[usize::from(bytes.first() == Some(&b':'))].find(bytes).is_some()
}

struct Placed {
    id: u16,
    len: u16,
    /// None for a model that is not known.
    tables: Option<Tables>,
    /// From 1, among the station's models of its kind.
    ordinal: usize,
}

/// What is known of one station's chain.
pub struct Walker {
    catalogue: &'static Catalogue,
    chosen: Vec<&'static Chain>,
    /// Where models may begin. None until the marker has come, or the user has vouched for the station.
    start: Option<usize>,
    /// By the address of their header.
    models: BTreeMap<usize, Placed>,
    /// An id whose length is still to come, with its address.
    lone_id: Option<(usize, u16)>,
}

impl Walker {
    pub fn new(catalogue: &'static Catalogue, chosen: Vec<&'static Chain>) -> Self {
        let start = chosen.iter().map(|chain| chain.base.map_or(0, usize::from)).min();
        let mut walker =
            Self { catalogue, chosen: chosen.clone(), start, models: BTreeMap::new(), lone_id: None };
        for (base, id) in chosen.iter().filter_map(|chain| chain.base.zip(chain.first)) {
            walker.place(base.into(), id, walker.model(id).map_or(0, |model| model.len as u16));
        }
        walker
    }

    fn model(&self, id: u16) -> Option<&'static Model> {
        let mut given = self.chosen.iter().flat_map(|chain| &chain.models);
        given.find(|model| model.id == id).or_else(|| (self.catalogue.sunspec_model)(id))
    }

    /// With another length, its registers could be anywhere. Some devices leave out the pad at the end.
    fn fitting(&self, id: u16, len: u16) -> Option<&'static Model> {
        self.model(id).filter(|model| match usize::from(len).checked_sub(model.len) {
            Some(rest) => rest.is_multiple_of(model.repeat),
            None => {
                usize::from(len) + 1 == model.len
                    && model.profile.points().all(|(_, point)| point.address <= len + 1)
            }
        })
    }

    fn place(&mut self, at: usize, id: u16, len: u16) {
        if self.models.get(&at).is_some_and(|known| (known.id, known.len) == (id, len)) {
            return;
        }
        self.models.retain(|&other, _| !(at..at + 2 + usize::from(len)).contains(&other));
        if self.models.len() < MOST_MODELS {
            let model = self.fitting(id, len);
            let title = |id| self.model(id).map(|model| &model.profile.title);
            let ordinal =
                1 + self.models.range(..at).filter(|(_, other)| title(other.id) == title(id)).count();
            let tables = model.map(|model| Tables::at(at as u16, &model.profile));
            self.models.insert(at, Placed { id, len, tables, ordinal });
        }
    }

    /// Finds the headers in a reply.
    fn follow(&mut self, run: &Run) {
        let mut due = None;
        for at in run.addresses.clone() {
            let Some(word) = run.word(at) else { break };
            let next = run.word(at + 1);
            let before =
                self.models.range(..at).next_back().map(|(at, model)| at + 2 + usize::from(model.len));
            let is_marker = [Some(word), next] == MARKER.map(Some);
            let is_due = [due, before, self.start.filter(|&start| start > 0)].contains(&Some(at))
                || self.models.contains_key(&at);
            match (self.lone_id.take_if(|(address, _)| *address + 1 == at), next) {
                _ if is_marker
                    && (BASES.contains(&(at as u16)) || run.word(at + 2) == Some(COMMON_MODEL)) =>
                {
                    (self.start, due) = (Some(at + 2), Some(at + 2));
                }
                (Some((address, id)), _) => self.place(address, id, word),
                _ if self.start.is_none_or(|start| at < start)
                    || before > Some(at)
                    || matches!(word, 0 | END) => {}
                (_, None) if is_due => self.lone_id = Some((at, word)),
                // After a gap in the chain, only a known model with its own length counts.
                (_, Some(len))
                    if is_due && before.or(due).is_some()
                        || self.fitting(word, len).is_some()
                        || is_due && word == COMMON_MODEL =>
                {
                    self.place(at, word, len);
                }
                _ => {}
            }
        }
    }

    /// Follows the chain, and names the values unless `draft` has some from a map.
    pub fn see(&mut self, sighting: &Sighting, draft: &mut Draft) {
        let is_named = !draft.annotation.readings.is_empty() || !draft.topics.is_empty();
        sighting.protocol.data(sighting.frame, &mut |data| {
            if !matches!(data.space, Space::HoldingRegisters | Space::InputRegisters) {
                return;
            }
            let run = Run::new(&data);
            if data.access == Access::Read {
                self.follow(&run);
            }
            for (&at, model) in self.models.range_mut(..run.addresses.end).filter(|_| !is_named) {
                let share =
                    run.addresses.start.max(at + 2)..run.addresses.end.min(at + 2 + usize::from(model.len));
                if !share.is_empty() {
                    let skipped = 2 * (share.start - run.addresses.start);
                    let bytes = data.bytes.get(skipped..).unwrap_or_default();
                    let (address, count) = ((share.start - at) as u16, share.len() as u16);
                    let part = Data::new(
                        Space::HoldingRegisters,
                        data.access,
                        address,
                        count,
                        bytes,
                        data.layout.skip(skipped),
                    );
                    model.see(&part, sighting, draft);
                }
            }
        });
        // Scale factors have done their work in the other values.
        let readings = &mut draft.annotation.readings;
        let is_factor = |reading: &Reading| reading.name.ends_with("_SF");
        if !is_named && !readings.iter().all(is_factor) {
            readings.retain(|reading| !is_factor(reading));
        }
        if !is_named && !draft.topics.iter().all(|topic| topic.ends_with("_SF")) {
            draft.topics.retain(|topic| !topic.ends_with("_SF"));
        }
    }
}

impl Placed {
    fn see(&mut self, data: &Data, sighting: &Sighting, draft: &mut Draft) {
        draft.claim(NAME);
        let Some(tables) = &mut self.tables else {
            return draft
                .topics
                .push(format!("SunSpec model {} of length {}, not known", self.id, self.len).into());
        };
        let first = draft.annotation.readings.len();
        tables.begin(sighting);
        tables.see(data, draft);
        for reading in &mut draft.annotation.readings[first..] {
            if self.ordinal > 1 && !reading.name.ends_with("_SF") {
                reading.name = format!("{} #{}", reading.name, self.ordinal).into();
            }
            if reading.label.is_none() && [INVALID, ""].map(Value::from).contains(&reading.value) {
                (reading.value, reading.label) = (INVALID.into(), Some("not implemented".into()));
            }
        }
    }
}
