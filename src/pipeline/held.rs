//! A record that has been cut, and waits until it is known which protocol of a family it belongs to.

use std::sync::Arc;

use bustap_dissectors::Candidate;

use crate::framing::Backlog;
use crate::record::Piece;
use crate::stream::{Channel, Mark, Time};

pub struct Held {
    pub channel: Arc<Channel>,
    pub bytes: Vec<u8>,
    pub pieces: Vec<Piece>,
    pub marks: Vec<(usize, Mark)>,
    pub times: Option<(Time, Time)>,
    /// The id of the protocol that cut it, and how. `None` for noise.
    pub frame: Option<(&'static str, Candidate)>,
}

impl Held {
    /// Takes `len` bytes from the head of the backlog.
    pub fn take(
        channel: &Arc<Channel>,
        backlog: &mut Backlog,
        len: usize,
        frame: Option<(&'static str, Candidate)>,
    ) -> Self {
        let (mut pieces, mut marks, times) = (Vec::new(), Vec::new(), backlog.times(len));
        let bytes = backlog.take(len, &mut pieces, &mut marks).to_vec();
        Self { channel: Arc::clone(channel), bytes, pieces, marks, times, frame }
    }
}
