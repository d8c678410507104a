//! What the engine hands to the pipeline.

use bustap_dissectors::Candidate;

/// The next record, which starts at the head of the backlog.
#[derive(Clone, Copy, Debug)]
pub enum Cut {
    /// A frame, good or damaged, of the detector's entry with this index.
    Frame(usize, Candidate),
    Noise(usize),
}

impl Cut {
    pub fn len(&self) -> usize {
        match self {
            Self::Frame(_, candidate) => candidate.len,
            Self::Noise(len) => *len,
        }
    }
}
