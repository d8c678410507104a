//! A device of which it is not yet known whether it is a serial adapter. Its transfers are held meanwhile.

use std::collections::VecDeque;

use bustap_dissectors::{Bits, Offers, Registry, Status, Window};

use super::adapter::is_storage;
use super::chip::Chip;
use super::inbound::has_ftdi_status;
use super::urb::{Transfer, Urb, is_inward};

/// Beyond this, the oldest transfers are let go.
const MOST_HELD_BYTES: usize = 1 << 20;
/// So many transfers are looked into for frames.
const MOST_EXAMINED: u32 = 200;
/// So many signs of one kind settle what it is before the capture ends.
const ENOUGH: u32 = 8;
const CHECKED_FRAME: Bits = 16;
/// Drivers of serial ports seldom move more at once.
const LONGEST_SERIAL_TRANSFER: usize = 4096;

#[derive(Default)]
pub struct Stranger {
    held: VecDeque<(Urb<'static>, Vec<u8>)>,
    held_bytes: usize,
    pub has_let_go: bool,
    /// How many transfers with data went out and came in.
    writes: u32,
    reads: u32,
    /// The reads that begin like an FTDI's, and those among them with nothing or a message after that.
    status_reads: u32,
    ftdi_signs: u32,
    /// The transfers that are a line of text, or a frame of a known protocol.
    messages: u32,
    /// It does what no serial adapter does.
    is_other: bool,
}

impl Stranger {
    pub fn hold(&mut self, urb: &Urb) {
        // These are the requests of a class, such as Bluetooth or a network adapter.
        self.is_other |= urb.setup.is_some_and(|setup| setup.kind & 0x60 == 0x20);
        if urb.is_payload() {
            self.examine(urb);
        }
        // What a keyboard sends is never kept.
        if matches!(urb.transfer, Transfer::Control | Transfer::Bulk) {
            let cost = |data: &[u8]| data.len() + size_of::<(Urb, Vec<u8>)>();
            self.held.push_back((Urb { data: &[], ..*urb }, urb.data.to_vec()));
            self.held_bytes += cost(urb.data);
            while let Some((_, data)) = self.held.pop_front_if(|_| self.held_bytes > MOST_HELD_BYTES) {
                self.held_bytes -= cost(&data);
                self.has_let_go = true;
            }
        }
    }

    fn examine(&mut self, urb: &Urb) {
        let data = urb.data;
        self.is_other |= is_storage(data) || data.len() + urb.missing > LONGEST_SERIAL_TRANSFER;
        if self.writes + self.reads >= MOST_EXAMINED {
            return;
        }
        let is_whole = is_message(data);
        self.messages += u32::from(is_whole);
        if !is_inward(urb.endpoint) {
            self.writes += 1;
            return;
        }
        self.reads += 1;
        // With CTS and DSR on, a status is `1` and a backtick, and may pass for the start of a line of text.
        if has_ftdi_status(data) && (!is_whole || data[1] == b'`') {
            self.status_reads += 1;
            self.ftdi_signs += u32::from(data.len() == 2 || is_message(&data[2..]));
        }
    }

    /// The chip that its data shows, before the end of the capture or at it.
    pub fn chip(&self, is_end: bool) -> Option<Chip> {
        let enough = if is_end { 1 } else { ENOUGH };
        let has_messages = self.messages >= enough && 8 * self.messages >= self.writes + self.reads;
        let has_status = self.reads > 0 && self.status_reads == self.reads;
        match has_status {
            _ if self.is_other => None,
            true => (self.reads >= enough && (has_messages || self.ftdi_signs > 0)).then_some(Chip::Ftdi),
            false => (has_messages && (is_end || self.reads >= ENOUGH || self.writes >= 4 * ENOUGH))
                .then_some(Chip::Plain),
        }
    }

    /// Whether nothing speaks against its being an adapter.
    pub fn may_be_adapter(&self) -> bool {
        !self.is_other && self.writes + self.reads > 0
    }

    /// Whether it asks and is answered in small transfers, as most that hangs on a serial port is.
    pub fn converses(&self) -> bool {
        !self.is_other && self.writes > 0 && self.reads > 0
    }

    pub fn is_nearly_full(&self) -> bool {
        self.held_bytes > MOST_HELD_BYTES / 2
    }

    pub fn held(&self) -> impl Iterator<Item = Urb<'_>> {
        self.held.iter().map(|(urb, data)| Urb { data, ..*urb })
    }
}

fn is_message(bytes: &[u8]) -> bool {
    let is_text = |byte: &u8| matches!(byte, b' '..=b'~' | b'\r' | b'\n' | b'\t');
    if bytes.len() < 4 || bytes.iter().all(is_text) {
        return bytes.len() >= 4 && matches!(bytes.last(), Some(b'\r' | b'\n'));
    }
    let mut offers = Offers::default();
    for protocol in Registry::default().iter() {
        protocol.conversation().probe(&Window::new(bytes), &mut offers);
    }
    let mut frames = offers.complete().iter();
    frames.any(|frame| {
        frame.len == bytes.len() && frame.status == Status::Ok && frame.evidence >= CHECKED_FRAME
    })
}
