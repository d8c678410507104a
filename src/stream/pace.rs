//! How fast a source delivers, and how far it has come.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// How the bytes of a source come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// From files, as fast as they are wanted.
    Stored,
    /// From a pipe, which may pause but can wait.
    Piped,
    /// From a port or the network, which cannot wait.
    Live,
}

/// How much of the input files has been read. Any thread may ask.
#[derive(Clone, Default)]
pub struct Progress(Arc<[AtomicU64; 2]>);

impl Progress {
    pub fn expect(&self, bytes: u64) {
        self.0[1].fetch_add(bytes, Ordering::Relaxed);
    }

    pub fn advance(&self, bytes: usize) {
        self.0[0].fetch_add(bytes as u64, Ordering::Relaxed);
    }

    /// The bytes read and the bytes in all, if that is known.
    pub fn get(&self) -> Option<(u64, u64)> {
        let [done, total] = [0, 1].map(|index| self.0[index].load(Ordering::Relaxed));
        (total > 0).then_some((done.min(total), total))
    }
}
