//! What one byte of a kind of frame does over time.

/// A counter may be shared with frames of other kinds, and so move in larger steps.
const LARGEST_STEP: u8 = 64;
const MOST_ADDRESSES: usize = 32;
/// An address is no further into a frame.
const HEADER: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Constant,
    Counter,
    /// It takes a few values in turn.
    Address,
    Varying,
}

impl Mark {
    pub fn name(self) -> &'static str {
        ["constant", "counter", "address-like", "varying"][self as usize]
    }

    /// In place of two hex digits. A constant shows its value.
    pub fn sign(self) -> Option<&'static str> {
        [None, Some("++"), Some("@@"), Some("??")][self as usize]
    }
}

#[derive(Clone, Debug)]
pub struct History {
    pub value: u8,
    pub changes: u32,
    frames: u32,
    values: [u64; 4],
    step: u8,
    /// The changes by the same small step as the one before.
    even_steps: u32,
    /// What each of the first values last changed to, and the changes that this foretold.
    successors: Vec<(u8, u8)>,
    foretold: u32,
}

impl History {
    pub fn new(value: u8) -> Self {
        let mut history = Self {
            value,
            changes: 0,
            frames: 0,
            values: [0; 4],
            step: 0,
            even_steps: 0,
            successors: Vec::new(),
            foretold: 0,
        };
        history.observe(value);
        history
    }

    /// Says whether the byte has changed.
    pub fn observe(&mut self, value: u8) -> bool {
        let step = value.wrapping_sub(std::mem::replace(&mut self.value, value));
        self.values[usize::from(value / 64)] |= 1 << (value % 64);
        self.frames = self.frames.saturating_add(1);
        if step > 0 {
            self.changes = self.changes.saturating_add(1);
            let is_even = step == std::mem::replace(&mut self.step, step) && step <= LARGEST_STEP;
            self.even_steps = self.even_steps.saturating_add(is_even.into());
            let (before, has_room) = (value.wrapping_sub(step), self.successors.len() < MOST_ADDRESSES);
            match self.successors.iter_mut().find(|(known, _)| *known == before) {
                Some((_, next)) => {
                    self.foretold =
                        self.foretold.saturating_add((std::mem::replace(next, value) == value).into())
                }
                None if has_room => self.successors.push((before, value)),
                None => {}
            }
        }
        step > 0
    }

    /// For the byte at this position in its frame.
    pub fn mark(&self, at: usize) -> Mark {
        let values: u32 = self.values.iter().map(|word| word.count_ones()).sum();
        let takes_turns = self.changes > self.frames / 4 && self.foretold > self.changes - self.changes / 3;
        match self.changes {
            0 => Mark::Constant,
            changes
                if changes >= 4
                    && values >= changes.min(16)
                    && self.even_steps >= changes - 1 - changes / 4 =>
            {
                Mark::Counter
            }
            _ if at < HEADER && values as usize <= MOST_ADDRESSES && takes_turns => Mark::Address,
            _ => Mark::Varying,
        }
    }
}
