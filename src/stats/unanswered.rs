//! The requests that have had no reply. A late one still settles its request.

use super::exchanges::{Fate, Outcome};

/// Past this many, the first quarter and the latest half are kept.
const MOST: usize = 1 << 18;

#[derive(Clone, Default)]
pub struct Unanswered(Vec<u64>);

impl Unanswered {
    pub fn contains(&self, request: u64) -> bool {
        self.0.binary_search(&request).is_ok()
    }

    pub(super) fn settle(&mut self, outcome: &Outcome) {
        match (outcome.fate, self.0.binary_search(&outcome.request)) {
            (Fate::Unanswered, Err(place)) => self.0.insert(place, outcome.request),
            (Fate::Unanswered, Ok(_)) | (_, Err(_)) => {}
            (_, Ok(place)) => drop(self.0.remove(place)),
        }
        if self.0.len() > MOST {
            self.0.drain(MOST / 4..MOST / 2);
        }
    }
}
