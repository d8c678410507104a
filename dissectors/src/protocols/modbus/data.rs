//! The registers and bits that a message reads or writes.

use super::request::Asked;
use super::{Message, names};
use crate::wire::cursor::word;
use crate::{Access, Data, Space};

pub fn visit(message: &Message, visit: &mut dyn FnMut(Data)) {
    let pdu = message.pdu();
    let Some((function, space)) = pdu.first().and_then(|&function| Some((function, names::space(function)?)))
    else {
        return;
    };
    let layout = message.layout.skip(1);
    let mut block = |access, address: Option<u16>, count: Option<u16>, at: usize| {
        if let (Some(address), Some(count), Some(bytes)) = (address, count, pdu.get(at..)) {
            let present = if matches!(space, Space::Coils | Space::DiscreteInputs) {
                bytes.len() * 8
            } else {
                bytes.len() / 2
            };
            let (count, bytes) =
                if access == Access::Ask { (count, &[][..]) } else { (count.min(present as u16), bytes) };
            // Bit 0 of the first byte is set in FF00, the way to switch a coil on.
            visit(Data::new(space, access, address, count, bytes, layout.skip(at)));
        }
    };
    let (address, count) = (word(pdu, 1), word(pdu, 3));
    match (function, message.is_request(), message.asked) {
        (1..=4, true, _) => block(Access::Ask, address, count, 1),
        (1..=4 | 23, false, Some(Asked { address, count })) => block(Access::Read, Some(address), count, 2),
        (5 | 6, true, _) => block(Access::WriteSingle, address, Some(1), 3),
        (5 | 6, false, _) => block(Access::Confirm, address, Some(1), 3),
        (15 | 16, true, _) => block(Access::Write, address, count, 6),
        (23, true, _) => {
            block(Access::Ask, address, count, 1);
            block(Access::Write, word(pdu, 5), word(pdu, 7), 10);
        }
        _ => {}
    }
}

/// The first `count` bits of `bytes`, lowest first.
pub fn bits(bytes: &[u8], count: Option<u16>) -> impl ExactSizeIterator<Item = u16> + '_ {
    let count = count.map_or(usize::MAX, usize::from).min(bytes.len() * 8);
    (0..count).map(|bit| u16::from(bytes[bit / 8] >> (bit % 8) & 1))
}

/// The id and bytes of each object in a response of function 43/14, and where it starts in `list`.
pub fn objects(list: &[u8]) -> impl Iterator<Item = (u8, &[u8], usize)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let &[id, len, ref rest @ ..] = list.get(at..)? else { return None };
        let object = (id, &rest[..rest.len().min(len.into())], at);
        at += 2 + usize::from(len);
        Some(object)
    })
}

/// The longest run of text in device-specific data, if it is long enough to be meant as text.
pub fn text_in(bytes: &[u8]) -> Option<&[u8]> {
    bytes.split(|byte| !matches!(byte, b' '..=b'~')).max_by_key(|run| run.len()).filter(|run| run.len() >= 4)
}
