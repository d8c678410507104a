//! The list of protocols.

use crate::Protocol;
use crate::protocols::{dlt645, dnp3, ft12, iec60870, mbus, modbus, mstp, plain, ppi, profibus, vega, wegtp};

/// The protocols that bustap knows, in the order in which they are tried.
#[derive(Clone)]
pub struct Registry {
    protocols: Vec<&'static dyn Protocol>,
}

impl Default for Registry {
    /// The built-in protocols.
    fn default() -> Self {
        Self {
            protocols: vec![
                &modbus::RTU,
                &modbus::ASCII,
                &modbus::TCP,
                &modbus::UDP,
                &wegtp::Wegtp,
                &vega::Vega,
                &profibus::Profibus,
                &ppi::Ppi,
                &mbus::Mbus,
                &iec60870::Iec101,
                &iec60870::Iec103,
                &ft12::Ft12,
                &mstp::Mstp,
                &dlt645::Dlt645,
                &dnp3::Dnp3,
                &iec60870::Iec104,
                &*plain::LINE,
                &*plain::GAP,
                &*plain::STX_ETX,
                &*plain::FIXED,
            ],
        }
    }
}

impl Registry {
    /// Adds a protocol for the rest of the program's life, in place of any with the same id.
    pub fn add(&mut self, protocol: impl Protocol + 'static) {
        let protocol: &'static dyn Protocol = Box::leak(Box::new(protocol));
        match self.protocols.iter_mut().find(|known| known.info().id == protocol.info().id) {
            Some(known) => *known = protocol,
            None => self.protocols.push(protocol),
        }
    }

    /// The protocol with this id.
    pub fn get(&self, id: &str) -> Option<&'static dyn Protocol> {
        self.iter().find(|protocol| protocol.info().id == id)
    }

    /// Every protocol.
    pub fn iter(&self) -> impl Iterator<Item = &'static dyn Protocol> + '_ {
        self.protocols.iter().copied()
    }
}
