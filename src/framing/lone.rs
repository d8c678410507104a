//! A read on a connection with no bytes before it. Nearly always it is one whole frame, and needs no backlog.

use std::time::Duration;

use bustap_dissectors::{Role, Silences, Window};

use crate::stream::Time;

pub struct Lone<'a> {
    pub bytes: &'a [u8],
    pub time: Time,
    pub idle_before: Duration,
}

impl Lone<'_> {
    /// What a protocol would see of it in the backlog.
    #[inline]
    pub fn window(&self, sender: Option<Role>) -> Window<'_> {
        let mut window = Window::new(self.bytes).timed(self, 0);
        window.sender = sender;
        window
    }
}

impl Silences for Lone<'_> {
    fn idle_before(&self, position: usize) -> Option<Duration> {
        Some(if position == 0 { self.idle_before } else { Duration::ZERO })
    }

    fn next_silence(&self, _position: usize, _limit: usize) -> Option<usize> {
        None
    }

    fn has_silences(&self) -> bool {
        true
    }

    fn is_logged(&self) -> bool {
        false
    }
}
