//! Simulated USB captures, in the formats of usbmon and USBPcap.

use crate::support::hex;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tool {
    Usbmon,
    /// With the header of 48 bytes, recorded on a big-endian machine.
    OldUsbmon,
    UsbPcap,
    /// Before 1.5, the data of a control transfer is a packet of its own.
    OldUsbPcap,
}

impl Tool {
    pub const ALL: [Self; 4] = [Self::Usbmon, Self::OldUsbmon, Self::UsbPcap, Self::OldUsbPcap];
}

const INTERRUPT: u8 = 1;
const CONTROL: u8 = 2;
const BULK: u8 = 3;

pub struct Usb {
    tool: Tool,
    /// The device on bus 1 that the next transfers are for.
    pub device: u8,
    /// The next transfers fail.
    pub fails: bool,
    /// Only so many bytes of a transfer are recorded.
    pub snap: usize,
    micros: u64,
    id: u64,
    records: Vec<u8>,
}

impl Usb {
    pub fn new(tool: Tool) -> Self {
        let micros = 1_700_000_000_000_000;
        Self { tool, device: 5, fails: false, snap: usize::MAX, micros, id: 0, records: Vec::new() }
    }

    pub fn idle_ms(&mut self, milliseconds: u64) -> &mut Self {
        self.micros += 1000 * milliseconds;
        self
    }

    /// A control transfer, from its type, request, value and index in hex, and its data in either direction.
    pub fn control(&mut self, request: &str, data: &str) -> &mut Self {
        let (data, mut setup) = (hex(data), hex(request));
        setup.swap(2, 3);
        setup.swap(4, 5);
        setup.extend((data.len() as u16).to_le_bytes());
        self.transfer(CONTROL, setup[0] & 0x80, &setup, &data)
    }

    /// The descriptors of a device with these ids, and these interfaces and endpoints in hex.
    pub fn enumerate(&mut self, vendor: u16, product: u16, interfaces: &str) -> &mut Self {
        let [vendor, product] = [vendor, product].map(u16::swap_bytes);
        let start = format!("09 02 {:02X} 00 01 01 00 80 32", 9 + hex(interfaces).len());
        self.control(
            "80 06 0100 0000",
            &format!("12 01 0002 000000 40 {vendor:04X} {product:04X} 0001 010203 01"),
        )
        .control("80 06 0200 0000", &start)
        .control("80 06 0200 0000", &format!("{start} {interfaces}"))
    }

    pub fn bulk(&mut self, endpoint: u8, data: &[u8]) -> &mut Self {
        self.transfer(BULK, endpoint, &[], data)
    }

    pub fn interrupt(&mut self, endpoint: u8, data: &[u8]) -> &mut Self {
        self.transfer(INTERRUPT, endpoint, &[], data)
    }

    fn transfer(&mut self, kind: u8, endpoint: u8, setup: &[u8], data: &[u8]) -> &mut Self {
        self.id = (self.id + 1) % 3;
        let is_late = endpoint & 0x80 != 0 || (kind == CONTROL && self.tool == Tool::OldUsbPcap);
        let (early, late) = if is_late { (&[][..], data) } else { (data, &[][..]) };
        if matches!(self.tool, Tool::Usbmon | Tool::OldUsbmon) {
            self.usbmon(b'S', [kind, endpoint], setup, data.len(), early);
            self.usbmon(b'C', [kind, endpoint], &[], if self.fails { 0 } else { data.len() }, late);
        } else {
            self.usbpcap(0, [kind, endpoint], 0, &[setup, early].concat());
            self.usbpcap(1, [kind, endpoint], if self.tool == Tool::UsbPcap { 3 } else { 1 }, late);
        }
        self
    }

    fn number(&self, number: usize) -> [u8; 4] {
        if self.tool == Tool::OldUsbmon {
            (number as u32).to_be_bytes()
        } else {
            (number as u32).to_le_bytes()
        }
    }

    fn usbmon(&mut self, event: u8, [kind, endpoint]: [u8; 2], setup: &[u8], len: usize, data: &[u8]) {
        let (is_old, data) = (self.tool == Tool::OldUsbmon, &data[..data.len().min(self.snap)]);
        let status: i32 = if event == b'S' { -115 } else { -32 * i32::from(self.fails) };
        let mut packet = self.id.to_le_bytes().to_vec();
        packet.extend([event, kind, endpoint, self.device, u8::from(!is_old), u8::from(is_old)]);
        packet.extend([if setup.is_empty() { b'-' } else { 0 }, if data.is_empty() { b'<' } else { 0 }]);
        packet.resize(28, 0);
        packet.extend([status as usize, len, data.len()].map(|number| self.number(number)).concat());
        packet.extend(setup);
        packet.resize(if is_old { 48 } else { 64 }, 0);
        self.record(&[&packet, data].concat());
    }

    fn usbpcap(&mut self, info: u8, [kind, endpoint]: [u8; 2], stage: u8, data: &[u8]) {
        let status = if self.fails && info == 1 { 0xC000_0004 } else { 0 };
        let mut packet = vec![27 + u8::from(kind == CONTROL), 0];
        packet.extend(self.id.to_le_bytes().into_iter().chain(self.number(status)));
        packet.extend([if kind == CONTROL { 8 } else { 9 }, 0, info, 1, 0, self.device, 0, endpoint, kind]);
        packet.extend(self.number(data.len()).into_iter().chain((kind == CONTROL).then_some(stage)));
        self.record(&[&packet, &data[..data.len().min(self.snap)]].concat());
    }

    fn record(&mut self, packet: &[u8]) {
        self.micros += 100;
        let [seconds, micros] = [self.micros / 1_000_000, self.micros % 1_000_000].map(|part| part as usize);
        self.records
            .extend([seconds, micros, packet.len(), packet.len()].map(|number| self.number(number)).concat());
        self.records.extend(packet);
    }

    pub fn pcap(&self) -> Vec<u8> {
        let (version, link_type) = match self.tool {
            Tool::Usbmon => (0x0004_0002, 220),
            Tool::OldUsbmon => (0x0002_0004, 189),
            _ => (0x0004_0002, 249),
        };
        let header = [0xA1B2_C3D4, version, 0, 0, 262_144, link_type].map(|number| self.number(number));
        [header.concat(), self.records.clone()].concat()
    }
}

/// What an FTDI sends for these bytes: each packet begins with its status.
pub fn ftdi_packets(bytes: &[u8], packet_size: usize) -> Vec<u8> {
    let status = [if packet_size == 64 { 0x01 } else { 0x32 }, 0x60];
    bytes.chunks(packet_size - 2).flat_map(|chunk| [&status, chunk].concat()).collect()
}
