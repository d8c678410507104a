//! The level of one channel over time.

/// A moment or a length of time, in picoseconds. That is fine enough for any analyser, and lasts 200 days.
pub type Picos = u64;

pub const SECOND: Picos = 1_000_000_000_000;

#[derive(Clone, Copy)]
pub struct Trace<'a> {
    /// The level before the first edge.
    pub starts_high: bool,
    pub edges: &'a [Picos],
}

impl Trace<'_> {
    pub fn is_high_before(self, edge: usize) -> bool {
        self.starts_high == edge.is_multiple_of(2)
    }

    /// At most `len` edges from the middle, as the ends often show a device being switched on or off.
    pub fn middle(self, len: usize) -> Self {
        let start = self.edges.len().saturating_sub(len) / 2;
        Self {
            starts_high: self.is_high_before(start),
            edges: &self.edges[start..][..len.min(self.edges.len())],
        }
    }
}

/// A trace that grows at one end, and is forgotten at the other.
#[derive(Default)]
pub struct History {
    starts_high: Option<bool>,
    edges: Vec<Picos>,
    /// How many edges came before those that are kept.
    pub forgotten: usize,
}

impl History {
    pub fn trace(&self) -> Trace<'_> {
        Trace { starts_high: self.starts_high.unwrap_or(true), edges: &self.edges }
    }

    /// The number of edges so far.
    pub fn count(&self) -> usize {
        self.forgotten + self.edges.len()
    }

    #[inline]
    pub fn set(&mut self, time: Picos, is_high: bool) {
        self.starts_high.get_or_insert(is_high);
        if self.trace().is_high_before(self.edges.len()) != is_high {
            self.edges.push(time);
        }
    }

    /// Keeps at least the last `len` edges, and at most twice as many.
    pub fn shorten(&mut self, len: usize) {
        if self.edges.len() > 2 * len {
            let old = (self.edges.len() - len) & !1;
            self.edges.drain(..old);
            self.forgotten += old;
        }
    }
}

/// The lengths of the pulses between these pairs of edges, shortest first.
pub fn sorted_pulses<'a>(pairs: impl Iterator<Item = &'a [Picos; 2]>) -> Vec<f64> {
    let mut pulses: Vec<_> = pairs.map(|[from, to]| (to - from) as f64).collect();
    pulses.sort_by(f64::total_cmp);
    pulses
}

pub fn percentile(sorted: &[f64], share: f64) -> Option<f64> {
    sorted.get((share * sorted.len() as f64) as usize).copied()
}
