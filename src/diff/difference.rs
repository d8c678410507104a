//! One difference, and how likely it is to be the reason for a failure.

use crate::record::Station;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Line,
    Protocol,
    Station,
    Request,
    Answer,
    Timing,
    Errors,
    Setting,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Line => "line",
            Self::Protocol => "protocol",
            Self::Station => "station",
            Self::Request => "request",
            Self::Answer => "answer",
            Self::Timing => "timing",
            Self::Errors => "errors",
            Self::Setting => "setting",
        }
    }
}

/// Causes come before their symptoms, and both before what does no visible harm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// Nothing that one side sends can be understood.
    Unintelligible,
    /// One side asks something else, and fails.
    WrongRequest,
    /// The same request fails on one side, and this may be why.
    Cause,
    Symptom,
    /// The device may be left in another state.
    Write,
    Harmless,
    Value,
    Pace,
}

#[derive(Clone, Debug)]
pub struct Difference {
    pub kind: Kind,
    pub rank: Rank,
    pub station: Option<Station>,
    /// It may quote the bus, so pass it through `output::printable` for a terminal.
    pub text: String,
}

/// Which of the two captures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    First,
    Second,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::First, Self::Second];

    pub fn other(self) -> Self {
        if self == Self::First { Self::Second } else { Self::First }
    }

    pub fn name(self) -> &'static str {
        if self == Self::First { "the first" } else { "the second" }
    }

    /// What this side does and what the other does, with the first capture first.
    pub fn contrast(self, own: &str, other: &str) -> String {
        let (first, second) = if self == Self::First { (own, other) } else { (other, own) };
        format!("the first {first}; the second {second}")
    }
}

/// Whether `part` of `whole` is clearly more than `other_part` of `other_whole`: three times the share, and
/// by chance less than once in a thousand, by the G-test.
pub fn is_clearly_more((part, whole): (u64, u64), (other_part, other_whole): (u64, u64)) -> bool {
    let [part, whole, other_part, other_whole] =
        [part, whole, other_part, other_whole].map(|count| count as f64);
    let share = (part + other_part) / (whole + other_whole);
    let term = |seen: f64, expected: f64| if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 };
    let misfit = |part, whole| term(part, whole * share) + term(whole - part, whole * (1.0 - share));
    part >= 3.0
        && part * other_whole >= 3.0 * other_part * whole
        && 2.0 * (misfit(part, whole) + misfit(other_part, other_whole)) >= 10.8
}
