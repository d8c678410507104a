//! The list of protocols.

use crate::infer::NoRuleYet;
use crate::plugin::{BUNDLED, bundled};
use crate::protocols::{dlt645, dnp3, ft12, iec60870, mbus, modbus, mstp, plain, ppi, profibus, vega, wegtp};
use crate::{Info, Protocol};

/// The protocols that bustap knows, in the order in which they are tried.
#[derive(Clone)]
pub struct Registry {
    protocols: Vec<&'static dyn Protocol>,
}

impl Default for Registry {
    /// The built-in protocols.
    fn default() -> Self {
        let mut protocols: Vec<&'static dyn Protocol> = vec![
            &modbus::RTU,
            &modbus::ASCII,
            &modbus::TCP,
            &modbus::UDP,
            &modbus::SOLARMAN,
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
            &NoRuleYet,
        ];
        protocols.extend(bundled().iter().map(|plugin| plugin as &dyn Protocol));
        Self { protocols }
    }
}

impl Registry {
    /// Adds a protocol for the rest of the program's life, in place of any with the same id.
    pub fn add(&mut self, protocol: impl Protocol + 'static) {
        let protocol: &'static dyn Protocol = Box::leak(Box::new(protocol));
        // Where a bundled plug-in reads the same frames, the one that was added must win.
        let is_bundled = |known: &&dyn Protocol| BUNDLED.iter().any(|(id, _)| *id == known.info().id);
        let place = self.protocols.iter().position(is_bundled).unwrap_or(self.protocols.len());
        match self.protocols.iter_mut().find(|known| known.info().id == protocol.info().id) {
            Some(known) => *known = protocol,
            None => self.protocols.insert(place, protocol),
        }
    }

    /// Whether a plug-in may not take this id. Others are free, so that a plug-in keeps working when its
    /// protocol comes to be built in.
    #[doc(hidden)]
    pub fn is_reserved(id: &str) -> bool {
        let modbus = ["modbus-rtu", "modbus-ascii", "modbus-tcp", "modbus-udp"];
        let others = ["wegtp", "vega-ascii", "profibus", "bacnet-mstp", "line", "gap", "stx-etx", "fixed"];
        modbus.contains(&id) || others.contains(&id)
    }

    #[doc(hidden)]
    pub fn retain(&mut self, is_kept: impl Fn(&Info) -> bool) {
        self.protocols.retain(|protocol| is_kept(protocol.info()));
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
