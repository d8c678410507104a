//! One USB device: joins the stages of its control transfers, and learns what it is.

use anyhow::Result;

use super::adapter::Adapter;
use super::chip::Chip;
use super::descriptor::Descriptors;
use super::port::Port;
use super::stranger::Stranger;
use super::urb::{Phase, Setup, Transfer, Urb, is_inward};
use crate::stream::{Event, Line, Notice, Sink};

const GET_DESCRIPTOR: (u8, u8) = (0x80, 6);
const MOST_OPEN_REQUESTS: usize = 8;

enum State {
    Unknown(Stranger),
    Adapter(Adapter),
}

pub struct Device {
    name: String,
    given: Line,
    pub descriptors: Descriptors,
    /// The requests whose data has yet to come, by id.
    open: Vec<(u64, Setup)>,
    state: State,
}

impl Device {
    pub fn unknown(name: String, given: Line) -> Self {
        let state = State::Unknown(Stranger::default());
        Self { name, given, descriptors: Descriptors::default(), open: Vec::new(), state }
    }

    /// One port of a known adapter, or all of them.
    pub fn known(name: String, given: Line, chip: Chip, interface: Option<u8>) -> Self {
        let state = State::Adapter(Adapter::new(name.clone(), chip, given, interface));
        Self { state, ..Self::unknown(name, given) }
    }

    pub fn stranger(&self) -> Option<&Stranger> {
        match &self.state {
            State::Unknown(stranger) => Some(stranger),
            State::Adapter(_) => None,
        }
    }

    pub fn ports(&mut self) -> impl Iterator<Item = &mut Port> {
        let adapter = if let State::Adapter(adapter) = &mut self.state { Some(adapter) } else { None };
        adapter.into_iter().flat_map(Adapter::ports)
    }

    pub fn take(&mut self, urb: &Urb, sink: &mut Sink) -> Result<()> {
        let urb = match urb.transfer {
            Transfer::Control => self.join(urb),
            // The completion of a write tells whether it has failed.
            Transfer::Bulk if !is_inward(urb.endpoint) && urb.phase != Phase::Submitted => Some(*urb),
            Transfer::Bulk => Some(*urb).filter(Urb::is_payload),
            Transfer::Interrupt => Some(*urb).filter(|urb| !urb.data.is_empty()),
            Transfer::Isochronous => None,
        };
        let Some(urb) = urb else { return Ok(()) };
        if urb.setup.is_some_and(|setup| (setup.kind, setup.request) == GET_DESCRIPTOR) {
            self.descriptors.learn(urb.data);
            return Ok(());
        }
        match &mut self.state {
            State::Adapter(adapter) => adapter.take(&urb, &self.descriptors, sink),
            State::Unknown(_) if self.descriptors.rule_out_serial() => Ok(()),
            State::Unknown(stranger) => {
                stranger.hold(&urb);
                let by_request = || urb.setup.and_then(Chip::of_request);
                let chip = self.descriptors.chip().or_else(by_request).or_else(|| stranger.chip(false));
                chip.map_or(Ok(()), |chip| self.become_adapter(chip, sink))
            }
        }
    }

    /// A control transfer with its setup and its data, once both have come.
    fn join<'a>(&mut self, urb: &Urb<'a>) -> Option<Urb<'a>> {
        match urb.setup {
            Some(setup) if setup.len == 0 || !urb.data.is_empty() => Some(*urb),
            Some(setup) => {
                self.open.retain(|(id, _)| *id != urb.id);
                self.open.truncate(MOST_OPEN_REQUESTS);
                self.open.insert(0, (urb.id, setup));
                None
            }
            None => {
                let index = self.open.iter().position(|(id, _)| *id == urb.id && !urb.data.is_empty())?;
                Some(Urb { setup: Some(self.open.remove(index).1), ..*urb })
            }
        }
    }

    /// Ends the wait for a sure sign.
    pub fn assume_adapter(&mut self, sink: &mut Sink) -> Result<()> {
        let chip = self.stranger().map(|stranger| stranger.chip(true).unwrap_or(Chip::Plain));
        chip.map_or(Ok(()), |chip| self.become_adapter(chip, sink))
    }

    fn become_adapter(&mut self, chip: Chip, sink: &mut Sink) -> Result<()> {
        let mut adapter = Adapter::new(self.name.clone(), chip, self.given, None);
        if self.stranger().is_some_and(|stranger| stranger.has_let_go) {
            let text = format!(
                "{} was recognised late, and its first transfers are left out; name it with --adapter",
                self.name
            );
            sink(Event::Notice(Notice::warning(text)))?;
        }
        for urb in self.stranger().into_iter().flat_map(Stranger::held) {
            adapter.ports().try_for_each(|port| port.advance(urb.time, sink))?;
            adapter.take(&urb, &self.descriptors, sink)?;
        }
        self.state = State::Adapter(adapter);
        Ok(())
    }
}
