//! The SiboTech PM-125, which puts a serial device behind a PROFIBUS slave.

pub mod field;
mod mapping;
mod messages;
mod tunnel;

use super::{choices::Choices, draft::Draft, pm125_setup::Setup, profile::Profile};
use crate::{Data, Stamp};
use mapping::Mapping;
use messages::Messages;

pub enum Gateway {
    Universal(Box<Messages>),
    ModbusMaster(Mapping),
}

impl Gateway {
    pub(super) fn new(setup: &'static Setup, profile: &'static Profile, choices: &Choices) -> Self {
        let choices = choices.behind_gateway();
        if setup.commands.is_empty() && setup.status.is_none() && setup.control.is_none() {
            Self::Universal(Box::new(Messages::new(setup, choices)))
        } else {
            Self::ModbusMaster(Mapping::new(setup, profile, &choices))
        }
    }

    pub fn see(&mut self, data: &Data, stamp: Stamp, draft: &mut Draft) {
        match self {
            Self::Universal(messages) => messages.see(data, stamp, draft),
            Self::ModbusMaster(mapping) => mapping.see(data, draft),
        }
    }

    pub fn restart(&mut self) {
        if let Self::Universal(messages) = self {
            messages.restart();
        }
    }
}
