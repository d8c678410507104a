//! Names the registers, bits and bytes of a frame after the tables of a profile.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::cell::Cell;
use super::draft::{Draft, Sighting};
use super::point::{Point, Rights};
use super::profile::{Profile, Table};
use super::{factors::Factors, joining::Joiner, run::Run};
use crate::wire::cursor::word;
use crate::wire::encoding::{Kind, Raw};
use crate::{Access, Data, Note, Reading, Role, Space, code};

const PARTIAL_VALUE: &str = "partial-value";
const READ_ONLY_WRITE: &str = "read-only-write";

/// A profile's tables, and the settings of one station that they depend on.
pub struct Tables {
    profile: &'static Profile,
    settings: BTreeMap<u16, i64>,
    /// Settings that were written, until the station accepts them.
    written: Vec<(u16, i64)>,
    factors: Factors,
    joiner: Joiner,
    /// The address on the wire of the profile's address 0.
    origin: usize,
}

impl Tables {
    pub fn new(profile: &'static Profile) -> Self {
        Self::at(0, profile)
    }

    /// For data whose addresses count from `origin`.
    pub fn at(origin: u16, profile: &'static Profile) -> Self {
        let (settings, written, factors, joiner) = Default::default();
        Self { profile, settings, written, factors, joiner, origin: origin.into() }
    }

    /// Comes before the data of each frame. Takes over the settings of the last request if the frame accepts it.
    pub fn begin(&mut self, sighting: &Sighting) {
        self.joiner.begin(sighting.stamp);
        if self.written.is_empty() {
            return;
        }
        let mut notes = Vec::new();
        sighting.protocol.notes(sighting.frame, &mut notes);
        if sighting.frame.role == Role::Response && !notes.iter().any(|note| note.code == code::EXCEPTION) {
            self.settings.extend(self.written.iter().copied());
        }
        self.written.clear();
    }

    pub fn see(&mut self, data: &Data, draft: &mut Draft) {
        let Some(table) = self.profile.table(data.space) else { return };
        draft.claim(&self.profile.name);
        let run = Run::new(data);
        self.remember_settings(table, &run);
        self.factors.remember(&self.profile.factors, &run);
        let mut next = run.addresses.start;
        for point in table.near(run.addresses.clone()) {
            let share = run.share(point);
            if !share.is_empty() {
                self.unnamed(&run, next..share.start, draft);
                next = next.max(share.end);
                self.point(table, point, &run, draft);
            }
        }
        self.unnamed(&run, next..run.addresses.end, draft);
    }

    fn remember_settings(&mut self, table: &'static Table, run: &Run) {
        if run.cell == Cell::Bit || matches!(run.data.access, Access::Ask | Access::Confirm) {
            return;
        }
        for &address in &self.profile.settings {
            match table.at(address).and_then(|point| run.read(point)?.0.whole()) {
                Some(value) if run.is_write() && run.cell == Cell::Word => {
                    self.written.push((address, value))
                }
                Some(value) => drop(self.settings.insert(address, value)),
                None => {}
            }
        }
    }

    fn point(&mut self, table: &'static Table, point: &'static Point, run: &Run, draft: &mut Draft) {
        let share = run.share(point);
        let is_whole = share == run.cell.addresses(point) || point.encoding.kind == Kind::Text;
        let is_expanded = self.profile.expands_single_writes
            && matches!(run.data.access, Access::WriteSingle | Access::Confirm)
            && share.start == usize::from(point.address);
        let may_join = share != run.cell.addresses(point) && !self.profile.needs_whole_values;
        let joined = if may_join { self.joiner.join(point, run) } else { None };
        let value = match run.get(share.clone()) {
            Some((_, span)) if let Some(bytes) = &joined => Some(point.read(bytes, span)),
            _ if !is_whole && !is_expanded => {
                self.partial(point, run, draft);
                None
            }
            Some((bytes, span)) if !is_whole => word(bytes, 0).map(|word| {
                let raw = Raw::Whole(word.into());
                let reading = point.show(&raw, span);
                (raw, reading)
            }),
            Some((bytes, span)) => Some(point.read(bytes, span)),
            None => None,
        };
        if run.is_write() && run.cell != Cell::Byte {
            self.judge_write(point, value.as_ref().map(|(raw, _)| raw), run, draft);
        }
        let Some((raw, mut reading)) = value else { return draft.topics.push(point.name.as_str().into()) };
        self.factors.apply(point, &raw, run, &mut reading);
        if let Some(from) = &point.unit_from {
            let unit = self.settings.get(&from.address).and_then(|setting| from.units.get(setting));
            reading.unit = unit.map(Cow::from).or(reading.unit);
        }
        if run.data.access == Access::Read {
            point.fault(&raw, &reading).into_iter().for_each(|note| draft.note(note));
            let status = point.status.and_then(|status| run.read(table.at(status)?));
            if let Some((_, status)) = status.filter(|(raw, _)| raw.whole() != Some(0)) {
                let reason = status.label.unwrap_or_else(|| format!("status {}", status.value).into());
                reading = point.voided(Some(reason), reading.span);
            }
        } else if point.rights == Rights::Reset && raw.whole() == Some(0) {
            reading.label = Some("reset".into());
        }
        if joined.is_some() {
            reading.label.get_or_insert("from several frames".into());
        } else if share.start > usize::from(point.address) {
            let skipped = run.cell.bytes(point.address.into()..share.start).len();
            reading.label = Some(format!("from character {}", skipped + 1).into());
        }
        deliver(reading, run, draft);
    }

    fn partial(&self, point: &Point, run: &Run, draft: &mut Draft) {
        if run.cell != Cell::Word || run.data.access == Access::Confirm {
            return;
        }
        let (own, verb) = (run.cell.addresses(point), if run.is_write() { "write" } else { "read" });
        let part = if own.len() == 2 { "half" } else { "part" };
        let text = format!(
            "the {verb} covers only {part} of {} (registers {} to {})",
            point.name,
            self.origin + own.start,
            self.origin + own.end - 1
        );
        let note = if self.profile.needs_whole_values { Note::warning } else { Note::info };
        draft.note(note(PARTIAL_VALUE, text));
    }

    fn judge_write(&self, point: &Point, raw: Option<&Raw>, run: &Run, draft: &mut Draft) {
        let name = &point.name;
        match point.rights {
            // The other bits of a register are written along with the one that is meant.
            Rights::Read if point.encoding.bits.is_some() => {}
            Rights::Read => draft.note(Note::warning(READ_ONLY_WRITE, format!("{name} is read-only"))),
            Rights::Reset if raw.is_some_and(|raw| raw.whole() != Some(0)) => {
                draft.note(Note::warning(
                    READ_ONLY_WRITE,
                    format!("{name} is read-only, except that 0 resets it"),
                ));
            }
            _ if point.non_volatile && raw.is_some() => self.saved(name, run, draft),
            _ => {}
        }
    }

    fn saved(&self, name: &str, run: &Run, draft: &mut Draft) {
        let is_off =
            self.profile.volatile_when.iter().any(|off| self.settings.get(&off.address) == Some(&off.value));
        // The telegram that writes a parameter says itself whether to save it.
        if !is_off && run.data.space != Space::Parameters {
            let text = format!("{name} is written to non-volatile memory");
            draft.note(Note::info(code::NON_VOLATILE_WRITE, text));
        }
    }

    fn unnamed(&self, run: &Run, addresses: Range<usize>, draft: &mut Draft) {
        let Some(template) = self.profile.unnamed.as_ref().filter(|_| run.cell == Cell::Word) else { return };
        // No frame holds more, whatever a request asks for.
        for address in addresses.take(128) {
            let name = template.fill(address as i64);
            if run.is_write() && self.profile.non_volatile {
                self.saved(&name, run, draft);
            }
            match run.get(address..address + 1).and_then(|(bytes, span)| Some((word(bytes, 0)?, span))) {
                Some((value, span)) => deliver(Reading::new(name, value, span), run, draft),
                None => draft.topics.push(name.into()),
            }
        }
    }
}

/// A confirmation shows the value again, but does not count as a second reading.
fn deliver(reading: Reading, run: &Run, draft: &mut Draft) {
    match run.data.access {
        Access::Confirm => draft.topics.push(reading.to_string().into()),
        _ => draft.reading(reading),
    }
}
