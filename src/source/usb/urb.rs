//! One event of a USB request block, as Linux's usbmon and Windows' USBPcap record it.

use std::fmt;

use crate::stream::Time;

/// The link type of what `read` on a usbmon device gives.
pub const USBMON: u32 = 189;
const USBMON_PADDED: u32 = 220;
const USBPCAP: u32 = 249;

pub fn is_usb(link_type: u32) -> bool {
    matches!(link_type, USBMON | USBMON_PADDED | USBPCAP)
}

/// Where a device is plugged in, written `1.5` as in Wireshark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub bus: u16,
    pub device: u16,
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}.{}", self.bus, self.device)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    Isochronous,
    Interrupt,
    Control,
    Bulk,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Submitted,
    Completed,
    /// After this many bytes had been moved.
    Failed(usize),
}

/// The first eight bytes of a control transfer.
#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub kind: u8,
    pub request: u8,
    pub value: u16,
    pub index: u16,
    pub len: u16,
}

impl Setup {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let word = |at| Some(u16::from_le_bytes(array(bytes, at)?));
        let [kind, request] = array(bytes, 0)?;
        Some(Self { kind, request, value: word(2)?, index: word(4)?, len: word(6)? })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Urb<'a> {
    /// The same in a submission and its completion.
    pub id: u64,
    pub time: Time,
    pub address: Address,
    pub transfer: Transfer,
    /// With the direction in bit 7.
    pub endpoint: u8,
    pub phase: Phase,
    pub setup: Option<Setup>,
    pub data: &'a [u8],
    /// How many bytes after `data` were not recorded.
    pub missing: usize,
}

pub fn is_inward(endpoint: u8) -> bool {
    endpoint & 0x80 != 0
}

fn array<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

impl<'a> Urb<'a> {
    /// `None` for what is no transfer, or is too short for its header.
    pub fn parse(link_type: u32, packet: &'a [u8], time: Time) -> Option<Self> {
        match link_type {
            USBMON => Self::of_usbmon(packet.split_at_checked(48)?, time),
            USBMON_PADDED => Self::of_usbmon(packet.split_at_checked(64)?, time),
            _ => Self::of_usbpcap(packet, time),
        }
    }

    fn of_usbmon((header, data): (&[u8], &'a [u8]), time: Time) -> Option<Self> {
        // The numbers are in the order of the machine that recorded them. The bus shows it, being 1 to 255.
        let is_big_endian = header[12] == 0;
        let number =
            |at| array(header, at).map(if is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes });
        let (status, len, recorded) = (number(28)?, number(32)? as usize, number(36)? as usize);
        let phase = match header[8] {
            b'S' => Phase::Submitted,
            b'C' if status == 0 => Phase::Completed,
            b'C' => Phase::Failed(len),
            b'E' => Phase::Failed(0),
            _ => return None,
        };
        let (endpoint, data) = (header[10], &data[..data.len().min(recorded)]);
        let is_with_data = is_inward(endpoint) != (phase == Phase::Submitted);
        Some(Self {
            id: u64::from_le_bytes(array(header, 0)?),
            time,
            address: Address { bus: header[12].max(header[13]).into(), device: header[11].into() },
            transfer: transfer(header[9])?,
            endpoint,
            phase,
            setup: Setup::parse(&header[40..]).filter(|_| header[14] == 0 && phase == Phase::Submitted),
            data,
            missing: if is_with_data { len.saturating_sub(data.len()) } else { 0 },
        })
    }

    fn of_usbpcap(packet: &'a [u8], time: Time) -> Option<Self> {
        let word = |at| array(packet, at).map(u16::from_le_bytes);
        let (header, mut data) = packet.split_at_checked(word(0)?.into())?;
        let len = u32::from_le_bytes(array(header, 23)?) as usize;
        let missing = len.saturating_sub(data.len());
        data = &data[..len - missing];
        let transfer = transfer(header[22])?;
        let phase = match (header[16] & 1, array(header, 10)?) {
            (0, _) => Phase::Submitted,
            (_, [0, 0, 0, 0]) => Phase::Completed,
            _ => Phase::Failed(data.len()),
        };
        let mut setup = None;
        if transfer == Transfer::Control && header.get(27) == Some(&0) {
            (setup, data) = (Some(Setup::parse(data)?), &data[8..]);
        }
        let (id, address) =
            (u64::from_le_bytes(array(header, 2)?), Address { bus: word(17)?, device: word(19)? });
        Some(Self { id, time, address, transfer, endpoint: header[21], phase, setup, data, missing })
    }

    /// Whether it moves bytes on a bulk endpoint. Those that go out are in the submission.
    pub fn is_payload(&self) -> bool {
        self.transfer == Transfer::Bulk
            && is_inward(self.endpoint) != (self.phase == Phase::Submitted)
            && self.data.len() + self.missing > 0
    }
}

fn transfer(code: u8) -> Option<Transfer> {
    [Transfer::Isochronous, Transfer::Interrupt, Transfer::Control, Transfer::Bulk]
        .get(usize::from(code))
        .copied()
}
