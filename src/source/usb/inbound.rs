//! Parts the received bytes from the status that a chip mixes in with them.

use crate::stream::{LineError, Mark};

/// The packet sizes of an FTDI at full and at high speed.
const FTDI_PACKETS: [usize; 2] = [64, 512];

/// Whether a transfer begins as each of an FTDI's does: with its speed and modem lines, then the line status.
pub fn has_ftdi_status(data: &[u8]) -> bool {
    matches!(data, [modem, line, ..] if matches!(modem & 0x0F, 1 | 2) && matches!(line & 0x61, 0 | 0x20 | 0x60))
}

/// Where a CP210x is in a status report, which may go on in the next transfer.
#[derive(Clone, Copy, Default)]
enum Escaped {
    #[default]
    No,
    Kind,
    LineStatus,
    ModemStatus,
}

#[derive(Default)]
pub struct Inbound {
    pub escape: Option<u8>,
    escaped: Escaped,
    /// For the next byte.
    error: Option<LineError>,
    /// The chip had no room for some bytes.
    pub has_overrun: bool,
    pub bytes: Vec<u8>,
    pub marks: Vec<(usize, Mark)>,
}

impl Inbound {
    pub fn plain(&mut self, data: &[u8]) {
        for &byte in data {
            self.escaped = match (self.escaped, byte) {
                (Escaped::No, _) if self.escape == Some(byte) => Escaped::Kind,
                (Escaped::Kind, 1 | 2) => Escaped::LineStatus,
                (Escaped::Kind, 3) => Escaped::ModemStatus,
                (within, _) => {
                    match within {
                        Escaped::No => self.push(byte),
                        Escaped::Kind => self.push(self.escape.unwrap_or(byte)),
                        Escaped::LineStatus => self.line_status(byte),
                        Escaped::ModemStatus => {}
                    }
                    Escaped::No
                }
            };
        }
    }

    pub fn ftdi(&mut self, data: &[u8], packet_size: Option<usize>) {
        let fits = |size: &usize| data.chunks(*size).all(|packet| (packet[0] ^ data[0]) & 0x0F == 0);
        let is_high_speed = data.first().is_some_and(|modem| modem & 0x0F == 2);
        let guess = || FTDI_PACKETS[usize::from(is_high_speed || !fits(&FTDI_PACKETS[0]))];
        for packet in data.chunks(packet_size.filter(|&size| size > 2).unwrap_or_else(guess)) {
            // A packet without data repeats the last status. One with an error ends at the damaged byte.
            if let [_, status, before @ .., last] = packet {
                self.bytes.extend_from_slice(before);
                self.line_status(*status);
                self.push(*last);
            }
        }
    }

    /// The notification on the interrupt endpoint of CDC-ACM and the PL2303.
    pub fn serial_state(&mut self, data: &[u8]) {
        if let [0xA1, 0x20, _, _, _, _, 2, 0, state, ..] = data {
            self.flag(state & 0x04, state & 0x20, state & 0x10, state & 0x40);
        }
    }

    /// The register of a 16550, which FTDI and CP210x imitate.
    fn line_status(&mut self, status: u8) {
        self.flag(status & 0x10, status & 0x04, status & 0x08, status & 0x02);
    }

    fn flag(&mut self, breaks: u8, parity: u8, framing: u8, overrun: u8) {
        let errors = [(breaks, LineError::Break), (parity, LineError::Parity), (framing, LineError::Framing)];
        self.error = errors.into_iter().find(|(bit, _)| *bit != 0).map(|(_, error)| error).or(self.error);
        self.has_overrun |= overrun != 0;
    }

    fn push(&mut self, byte: u8) {
        self.marks.extend(self.error.take().map(|error| (self.bytes.len(), Mark::Line(error))));
        self.bytes.push(byte);
    }
}
