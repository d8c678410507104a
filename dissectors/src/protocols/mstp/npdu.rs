//! The BACnet network layer.

use super::apdu::{self, Message, kind};
use super::{field, names};
use crate::wire::cursor::Cursor;

const NETWORK_MESSAGE: u8 = 0x80;
const HAS_DESTINATION: u8 = 0x20;
const HAS_SOURCE: u8 = 0x08;

/// The little of a message that pairing needs, found without decoding it.
#[derive(Clone, Copy)]
pub struct Outline {
    kind: u8,
    pub invoke_id: Option<u8>,
    pub is_segment: bool,
}

impl Outline {
    pub fn of(npdu: &[u8]) -> Option<Self> {
        let control = *npdu.get(1).filter(|&control| control & NETWORK_MESSAGE == 0)?;
        let mut at = 2;
        for _ in [HAS_DESTINATION, HAS_SOURCE].into_iter().filter(|bit| control & bit != 0) {
            at += 3 + usize::from(*npdu.get(at + 2)?);
        }
        let apdu = npdu.get(at + usize::from(control & HAS_DESTINATION != 0)..)?;
        let first = *apdu.first()?;
        let invoke_id = match first >> 4 {
            kind::CONFIRMED => apdu.get(2),
            kind::UNCONFIRMED => None,
            _ => apdu.get(1),
        };
        Some(Self {
            kind: first >> 4,
            invoke_id: invoke_id.copied(),
            is_segment: first & apdu::SEGMENTED != 0,
        })
    }

    pub fn is_reply(&self) -> bool {
        matches!(self.kind, kind::SIMPLE_ACK | kind::COMPLEX_ACK) || self.is_refusal()
    }

    pub fn is_refusal(&self) -> bool {
        matches!(self.kind, kind::ERROR | kind::REJECT | kind::ABORT)
    }
}

pub fn decode(cursor: &mut Cursor, message: &mut Message) -> Option<()> {
    cursor.u8(&field::VERSION)?;
    let control = cursor.u8(&field::CONTROL)?;
    for (bit, network, address) in
        [(HAS_DESTINATION, &field::DNET, &field::DADR), (HAS_SOURCE, &field::SNET, &field::SADR)]
    {
        if control & bit != 0 {
            cursor.u16(network)?;
            let len = cursor.take(1)?.0[0];
            if let (bytes @ [_, ..], span) = cursor.take(len.into())? {
                cursor.tree.add(address, span, bytes);
            }
        }
    }
    if control & HAS_DESTINATION != 0 {
        cursor.u8(&field::HOPS)?;
    }
    if control & NETWORK_MESSAGE == 0 {
        return apdu::decode(cursor, message);
    }
    message.summary += names::network_message(cursor.named(&field::NETWORK_MESSAGE, names::network_message)?);
    Some(())
}
