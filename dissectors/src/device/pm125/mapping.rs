//! Modbus-master mode: the adapter polls by itself, and the cyclic data is an image of the registers.

use super::field;
use crate::device::pm125_setup::{Command, OUTPUTS, Setup};
use crate::device::{choices::Choices, draft::Draft, profile::Profile, selector::Selector, tables::Tables};
use crate::{Access, Data, Layout, Note, Reading, code};

pub struct Mapping {
    setup: &'static Setup,
    /// The profile's own tables, and those chosen for the Modbus device.
    tables: Vec<Tables>,
}

impl Mapping {
    pub fn new(setup: &'static Setup, profile: &'static Profile, choices: &Choices) -> Self {
        let chosen = choices.profiles_for(Selector { host: None, unit: setup.unit }, None);
        Self { setup, tables: [profile].into_iter().chain(chosen).map(Tables::new).collect() }
    }

    pub fn see(&mut self, image: &Data, draft: &mut Draft) {
        for command in self.setup.commands.iter().filter(|command| command.image == image.space) {
            let Some(bytes) = command.restore(image.bytes) else {
                let text = format!("the data has only {} bytes, too few for {command}", image.bytes.len());
                draft.note(Note::warning("bad-length", text));
                continue;
            };
            let &Command { space, address, count, .. } = command;
            let data = Data::new(space, image.access, address, count, &bytes, Layout::binary(0));
            let mut named = Draft::default();
            self.tables.iter_mut().for_each(|tables| tables.see(&data, &mut named));
            let crate::Annotation { mut readings, notes, .. } = named.annotation;
            if readings.is_empty() {
                data.raw_readings(&mut readings);
            }
            for reading in readings {
                draft.reading(Reading { span: image.layout.span(command.origin(&reading.span)), ..reading });
            }
            // When the adapter writes is not to be seen from this side.
            let faults = notes.into_iter().filter(|note| note.code == code::DEVICE_FAULT);
            faults.for_each(|note| draft.note(note));
        }
        self.status_or_control(image, draft);
    }

    fn status_or_control(&self, image: &Data, draft: &mut Draft) {
        let is_status = image.access == Access::Read;
        let (offset, field, name, labels) = match is_status {
            true => (self.setup.status, &field::STATUS, "Modbus device status", ["no fault", "fault"]),
            false => (self.setup.control, &field::CONTROL, "Fault indication", ["live", "latched"]),
        };
        let at = offset.and_then(|offset| match usize::try_from(offset) {
            Ok(offset) => Some(offset & !usize::from(OUTPUTS)),
            Err(_) => image.bytes.len().checked_add_signed(offset.into()),
        });
        let Some((at, &byte)) = at.and_then(|at| Some((at, image.bytes.get(at)?))) else { return };
        let (span, label) = (image.layout.span(at..at + 1), labels[usize::from(byte & 1)]);
        draft.tree.add(field, span.clone(), byte).label(label);
        draft.reading(Reading { label: Some(label.into()), ..Reading::new(name, byte & 1, span) });
        if is_status && byte & 1 == 1 {
            draft.note(Note::warning(code::DEVICE_FAULT, "the adapter reports a fault of its Modbus device"));
        }
    }
}
