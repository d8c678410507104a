//! What framing and pairing need to know of a frame, and a memory of that for frames that begin alike.

use std::cell::RefCell;
use std::sync::Arc;

use super::decode::Decoded;
use super::rules::{Rules, memo_of};
use crate::shape::Shape;
use crate::{Memo, Role, Value};

const SLOTS: usize = 128;
const LONGEST_HEAD: usize = size_of::<u128>();

#[derive(Default, PartialEq)]
pub struct Placing {
    /// The role that the file states.
    pub role: Option<Role>,
    pub is_well_formed: bool,
    pub has_fields: bool,
    pub station: Option<u16>,
    /// The station and the fields to match.
    pub keys: Vec<Option<Value>>,
    /// What a response remembers of this request.
    pub memo: Memo,
    pub wants_reply: bool,
    pub is_one_of_several: bool,
}

impl Placing {
    pub fn of(rules: &Rules, decoded: &Decoded) -> Self {
        let pairing = rules.file.conversation.as_ref();
        let station = pairing.and_then(|pairing| pairing.station.as_ref());
        let keys = station.into_iter().chain(pairing.into_iter().flat_map(|pairing| &pairing.matched));
        Self {
            role: decoded.role(),
            is_well_formed: decoded.is_well_formed,
            has_fields: decoded.is_well_formed && decoded.items.iter().any(|item| item.field.is_some()),
            station: station.and_then(|name| decoded.number(name.get_ref())),
            keys: keys.map(|name| decoded.get(name.get_ref()).map(|item| item.value.clone())).collect(),
            memo: memo_of(rules.file.remembered().iter().map(|name| decoded.number(name.get_ref()))),
            wants_reply: decoded.messages.iter().all(|message| message.reply != Some(false)),
            is_one_of_several: decoded.messages.iter().any(|message| message.several),
        }
    }
}

/// All that the placing of a good frame depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Key {
    head: u128,
    len: usize,
    shape: usize,
    role: Option<Role>,
}

impl Key {
    /// `None` unless the file places frames by a few bytes at their start. `role` is the frame's, once it has one.
    #[inline]
    pub fn of(rules: &Rules, shape: &Shape, frame: &[u8], role: Option<Role>) -> Option<Self> {
        let reach = Some(shape.start.len() + rules.placing_reach?).filter(|&reach| reach <= LONGEST_HEAD)?;
        let head = frame.iter().take(reach).fold(0, |head, &byte| head << 8 | u128::from(byte));
        Some(Self { head, len: frame.len(), shape: std::ptr::from_ref(shape).addr(), role })
    }

    fn slot(&self) -> usize {
        let folded = (self.head >> 64) as u64 ^ self.head as u64 ^ (self.len as u64).rotate_right(16);
        let hash = folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - SLOTS.ilog2());
        hash as usize ^ usize::from(self.role.is_some())
    }
}

type Slot = Option<(Key, Arc<Placing>)>;

/// A polled bus repeats a few kinds of frame, and reading tables takes several times as long as framing.
#[derive(Default)]
pub struct Placings(RefCell<Vec<Slot>>);

impl Placings {
    #[inline]
    pub fn get(&self, key: Option<Key>, make: impl FnOnce() -> Placing) -> Arc<Placing> {
        let Some(key) = key else { return Arc::new(make()) };
        let mut slots = self.0.borrow_mut();
        // Most links never meet the protocol.
        if slots.is_empty() {
            slots.resize(SLOTS, None);
        }
        match &mut slots[key.slot()] {
            Some((known, placing)) if *known == key => Arc::clone(placing),
            slot => Arc::clone(&slot.insert((key, Arc::new(make()))).1),
        }
    }
}
