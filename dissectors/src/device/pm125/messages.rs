//! Universal mode: a transaction number, a length and one serial message in each direction.

use super::field;
use super::tunnel::{Payload, Tunnel};
use crate::device::{choices::Choices, draft::Draft, pm125_setup::Setup};
use crate::wire::text::{push_count, push_hex_preview};
use crate::{Data, Note, Role, Space, Stamp, code};

#[derive(Default)]
struct Direction {
    transaction: Option<u8>,
    /// Whether the number went up by one the last time.
    counts: bool,
}

pub struct Messages {
    setup: &'static Setup,
    outputs: Direction,
    inputs: Direction,
    /// The input messages whose second byte could be their length, less those where it could not.
    length_votes: i32,
    /// The first bytes of the last output message.
    asked: Option<[u8; 2]>,
    /// How many outputs await an answer, up to 2.
    unanswered: u8,
    tunnel: Tunnel,
}

impl Messages {
    pub fn new(setup: &'static Setup, choices: Choices) -> Self {
        let (outputs, inputs) = Default::default();
        let tunnel = Tunnel::new(choices, setup.crc);
        Self { setup, outputs, inputs, length_votes: 0, asked: None, unanswered: 0, tunnel }
    }

    pub fn restart(&mut self) {
        (self.outputs, self.inputs) = Default::default();
    }

    pub fn see(&mut self, data: &Data, stamp: Stamp, draft: &mut Draft) {
        let role = if data.space == Space::CyclicOutputs { Role::Request } else { Role::Response };
        // New inputs can answer the outputs of their own cycle only if nothing else is open.
        if role == Role::Request || (self.unanswered <= 1 && self.inputs.transaction.is_some()) {
            self.tunnel.release();
        }
        self.message(data, role, stamp, draft);
    }

    fn message(&mut self, data: &Data, role: Role, stamp: Stamp, draft: &mut Draft) {
        let &[transaction, ref rest @ ..] = data.bytes else { return };
        let direction = if role == Role::Request { &mut self.outputs } else { &mut self.inputs };
        let is_empty = rest.iter().all(|&byte| byte == 0);
        let (is_first, is_new) =
            (direction.transaction.is_none(), direction.transaction != Some(transaction));
        draft.tree.add(&field::TRANSACTION, data.layout.span(0..1), transaction);
        if is_new {
            direction.advance(transaction, role, is_empty, draft);
        }
        let has_length = role == Role::Request || self.inputs_have_length(rest, is_new && !is_empty);
        let payload = payload(data, has_length, role, draft);
        let message = &payload.bytes[..payload.len];
        if role == Role::Request {
            self.asked = message.first_chunk().copied();
        }
        draft.tree.add(&field::DATA, payload.layout.span(0..payload.len), message);
        if is_empty {
            return draft.summary(format!("transaction {transaction}: no data"));
        }
        if draft.annotation.repeat {
            return draft.summary(format!("repeat of transaction {transaction}"));
        }
        let mut text = format!("transaction {transaction}: ");
        if is_new {
            self.unanswered = match role {
                Role::Request => (self.unanswered + 1).min(2),
                _ if is_first => self.unanswered,
                _ => self.unanswered.saturating_sub(1),
            };
        } else {
            draft.note(Note::info("same-transaction", "the data changed but the transaction number did not"));
        }
        if !(is_new && self.tunnel.carry(&payload, stamp, &mut text, draft)) {
            push_count(&mut text, message.len(), "byte");
            text.push_str(if message.is_empty() { "" } else { ", " });
            push_hex_preview(&mut text, message);
        }
        draft.summary(text);
    }

    /// The adapter pads with zeros, so a true length is followed by that many bytes and nothing else.
    fn inputs_have_length(&mut self, rest: &[u8], is_message: bool) -> bool {
        if is_message {
            let padding = rest.get(1 + usize::from(rest[0])..);
            // A reply that begins like its request begins with an address, which may be as large as its length.
            let is_address = self.asked.is_some_and(|asked| asked[0] != asked[1] && rest.starts_with(&asked));
            let fits = !is_address && padding.is_some_and(|padding| padding.iter().all(|&byte| byte == 0));
            self.length_votes = (self.length_votes + if fits { 1 } else { -1 }).clamp(-8, 8);
        }
        self.setup.length_byte.unwrap_or(self.length_votes >= 0)
    }
}

fn payload<'a>(data: &Data<'a>, has_length: bool, role: Role, draft: &mut Draft) -> Payload<'a> {
    let (&[_, length, ref room @ ..], true) = (data.bytes, has_length) else {
        let bytes = &data.bytes[1..];
        let len = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        return Payload { bytes, len, layout: data.layout.skip(1), role };
    };
    draft.tree.add(&field::LENGTH, data.layout.span(1..2), length);
    let bytes = room.get(..length.into()).unwrap_or_else(|| {
        let text = format!("the length is {length}, but the cyclic data has room for {} bytes", room.len());
        draft.note(Note::warning("bad-length", text));
        room
    });
    Payload { bytes, len: bytes.len(), layout: data.layout.skip(2), role }
}

impl Direction {
    fn advance(&mut self, transaction: u8, role: Role, is_empty: bool, draft: &mut Draft) {
        let Some(before) = self.transaction.replace(transaction) else { return };
        let skipped = transaction.wrapping_sub(before).wrapping_sub(1);
        let counted = std::mem::replace(&mut self.counts, skipped == 0);
        // All zeros is a master in its clear state, or an adapter that was switched on again.
        if skipped == 0 || (transaction == 0 && is_empty) {
            return;
        }
        // Any change makes the adapter send, so a master need not count; many leave out 0.
        let is_loss =
            role == Role::Response || (counted && skipped < 128 && (before, transaction) != (255, 1));
        if !is_loss {
            return draft
                .note(Note::info("transaction-jump", format!("the transaction number before was {before}")));
        }
        draft.tree.add(&field::SKIPPED, 0..0, skipped);
        let mut text =
            String::from(if role == Role::Request { "the outputs skip " } else { "the inputs skip " });
        push_count(&mut text, skipped.into(), "transaction number");
        draft.note(Note::warning(code::LOST_TRANSACTION, text));
    }
}
