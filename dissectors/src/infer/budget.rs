//! Bounds the search by its work, not by a clock, so that a sample gives the same rule on any machine.

use std::cell::Cell;

use super::merit::judged;
use super::sample::Sample;
use super::trial::Trial;
use crate::shape::Shape;

/// In steps of about the cost of one byte of a CRC.
pub struct Budget(Cell<usize>);

impl Budget {
    pub fn new(steps: usize) -> Self {
        Self(Cell::new(steps))
    }

    pub fn spend(&self, steps: usize) {
        self.0.set(self.0.get().saturating_sub(steps));
    }

    pub fn left(&self) -> usize {
        self.0.get()
    }

    pub fn is_spent(&self) -> bool {
        self.0.get() == 0
    }

    pub fn trial(&self, sample: &Sample, shapes: Vec<Shape>) -> Option<Trial> {
        let trial = (!self.is_spent()).then(|| judged(sample, shapes))?;
        self.spend(trial.work);
        Some(trial)
    }
}
