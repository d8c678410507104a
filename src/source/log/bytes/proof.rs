//! Asks the protocols whether bytes are good frames, to settle how a line should be read.

use std::thread::LocalKey;

use bustap_dissectors::{Bits, Conversation, Detection, Offers, Registry, Status, Window};

/// The evidence of a 16-bit checksum.
const PROOF: Bits = 16;

type Protocols = Vec<Box<dyn Conversation>>;

thread_local! {
    static SERIAL: Protocols = conversations(|detection| detection == Detection::Anywhere);
    static NETWORK: Protocols = conversations(|detection| matches!(detection, Detection::On(_)));
}

fn conversations(is_wanted: fn(Detection) -> bool) -> Protocols {
    let registry = Registry::default();
    let wanted = registry.iter().filter(|protocol| is_wanted(protocol.info().detection));
    wanted.map(|protocol| protocol.conversation()).collect()
}

/// Whether the bytes are one frame of a serial protocol. Those of networks have no checksum, so a few
/// numbers can pass for one in the wrong radix.
pub fn is_serial_frame(bytes: &[u8]) -> bool {
    first_frame_of(&[&SERIAL], bytes).is_some_and(|(len, bits)| len == bytes.len() && bits >= PROOF)
}

fn first_frame(bytes: &[u8]) -> Option<(usize, Bits)> {
    first_frame_of(&[&SERIAL, &NETWORK], bytes)
}

/// The length and evidence of the good frame at the start. One that ends with the bytes is preferred.
fn first_frame_of(groups: &[&'static LocalKey<Protocols>], bytes: &[u8]) -> Option<(usize, Bits)> {
    let mut offers = Offers::default();
    for group in groups {
        let is_settled = |protocol: &dyn Conversation, offers: &mut Offers| {
            protocol.probe(&Window::new(bytes), offers);
            offers.complete().iter().any(|frame| {
                frame.status == Status::Ok && frame.len == bytes.len() && frame.evidence >= PROOF
            })
        };
        if group.with(|all| all.iter().any(|protocol| is_settled(&**protocol, &mut offers))) {
            break;
        }
    }
    let good = offers.complete().iter().filter(|frame| frame.status == Status::Ok);
    good.map(|frame| (frame.len, frame.evidence)).max_by_key(|&(len, bits)| (len == bytes.len(), bits))
}

/// The evidence that the bytes are good frames from first to last.
fn evidence(mut bytes: &[u8]) -> Option<Bits> {
    let mut best = None;
    while !bytes.is_empty() {
        let (len, bits) = first_frame(bytes)?;
        best = best.max(Some(bits));
        bytes = bytes.get(len.max(1)..)?;
    }
    best
}

/// Whether the bytes are good frames from first to last, beyond chance.
pub fn is_proven(bytes: &[u8]) -> bool {
    evidence(bytes) >= Some(PROOF)
}

/// How many of the first bytes lie in good frames.
pub fn framed_bytes(bytes: &[u8]) -> usize {
    const ENOUGH: usize = 1024;
    let (mut at, mut framed) = (0, 0);
    while at < bytes.len().min(ENOUGH) {
        let len = first_frame(&bytes[at..]).filter(|&(_, bits)| bits >= PROOF).map_or(0, |(len, _)| len);
        framed += len;
        at += len.max(1);
    }
    framed
}
