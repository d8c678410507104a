//! What a device says of itself when it is plugged in.

use super::chip::Chip;

const DEVICE: u8 = 1;
const CONFIGURATION: u8 = 2;
const INTERFACE: u8 = 4;
const ENDPOINT: u8 = 5;
const CLASS_SPECIFIC: u8 = 0x24;
const UNION: u8 = 6;

const COMMUNICATIONS: u8 = 0x02;
const CDC_DATA: u8 = 0x0A;
const VENDOR_SPECIFIC: u8 = 0xFF;
/// The parallel mode of the CH341, which has the endpoints of its serial mode.
const CH341_PARALLEL: (u16, u16) = (0x1A86, 0x5512);

/// An endpoint that may belong to a serial port.
#[derive(Clone, Copy, Debug)]
pub struct Endpoint {
    pub address: u8,
    /// The interface that the port's requests name.
    pub interface: u8,
    pub packet_size: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Descriptors {
    /// The ids of the vendor and the product.
    pub product: Option<(u16, u16)>,
    /// `None` until a whole configuration has been seen.
    pub endpoints: Option<Vec<Endpoint>>,
    has_acm: bool,
}

impl Descriptors {
    /// Takes in a device descriptor, a configuration, or one after the other.
    pub fn learn(&mut self, bytes: &[u8]) {
        match *bytes {
            [18, DEVICE, _, _, _, _, _, _, a, b, c, d, ..] => {
                self.product = Some((u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d])));
                if let Some(rest @ [_, CONFIGURATION, ..]) = bytes.get(18..) {
                    self.learn(rest);
                }
            }
            // A host first asks for the start alone, to learn the length.
            [_, CONFIGURATION, low, high, ..] => {
                if let Some(whole) = bytes.get(..u16::from_le_bytes([low, high]).into()) {
                    self.configure(whole);
                }
            }
            _ => {}
        }
    }

    fn configure(&mut self, mut rest: &[u8]) {
        // Of a device with several configurations, any may be the one in use.
        let endpoints = self.endpoints.get_or_insert_default();
        // The data interfaces of serial ports, each with the interface that controls it.
        let mut unions: Vec<(u8, u8)> = Vec::new();
        let (mut port, mut acm) = (None, None);
        while let Some((descriptor, after)) =
            rest.first().filter(|&&len| len >= 2).and_then(|&len| rest.split_at_checked(len.into()))
        {
            rest = after;
            match descriptor[1..] {
                // With a vendor's own protocol, this subclass is a network adapter.
                [INTERFACE, number, _, _, COMMUNICATIONS, 2, 0..=0xFE, ..] => {
                    // Beside a standard serial port, a vendor's own interface is a debugger or the like.
                    if !std::mem::replace(&mut self.has_acm, true) {
                        endpoints.clear();
                    }
                    (port, acm) = (Some(number), Some(number));
                }
                [INTERFACE, number, _, _, class, ..] => {
                    let control = unions.iter().find(|(data, _)| *data == number).map(|union| union.1);
                    port = match class {
                        CDC_DATA => control.or(acm),
                        VENDOR_SPECIFIC => control.or(Some(number).filter(|_| !self.has_acm)),
                        _ => None,
                    };
                    acm = None;
                }
                [CLASS_SPECIFIC, UNION, _, data, ..] => unions.extend(acm.map(|control| (data, control))),
                [ENDPOINT, address, _, low, high, ..] => {
                    if let Some(interface) = port {
                        let packet_size = usize::from(u16::from_le_bytes([low, high]) & 0x7FF);
                        endpoints.retain(|known| known.address != address);
                        endpoints.push(Endpoint { address, interface, packet_size });
                    }
                }
                _ => {}
            }
        }
    }

    pub fn chip(&self) -> Option<Chip> {
        let by_product = self.product.and_then(|(vendor, product)| Chip::of_product(vendor, product));
        self.has_acm.then_some(Chip::CdcAcm).or(by_product)
    }

    /// Whether they show that it is no serial adapter.
    pub fn rule_out_serial(&self) -> bool {
        self.endpoints.as_ref().is_some_and(Vec::is_empty) || self.product == Some(CH341_PARALLEL)
    }
}
