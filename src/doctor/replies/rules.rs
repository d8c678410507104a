//! From what came back to its cause: what speaks for each, and what rules it out.

use super::sight::Sight;
use crate::doctor::kind::Kind;

/// What else is known where something came back in place of a station's replies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    /// It is not one effect of random damage among many: it happens to most requests, or is nearly all
    /// the damage there is.
    Habit,
    /// The same request brings the very same bytes again.
    Repeats,
    /// The bytes have a good checksum, of whatever kind.
    Checksum,
    /// TCP or UDP has checked them.
    Network,
    /// They are what the master read, which may be less than was on the line.
    Logged,
    /// Replies of this station have turned up in what the master read after its next request.
    Leftovers,
    /// The station has given good replies too.
    GoodReplies,
    /// Other stations answer well, or a tap shows that the requests are unharmed.
    LineIsGood,
    /// Most of the station's replies, and at least three, are damaged by more than a flipped bit.
    Collides,
    /// The logging program answers requests itself.
    LoggerAnswers,
    /// The bytes stand in a flood of FF.
    Flood,
}

pub struct Rule {
    /// `None` says that there is no fault.
    pub kind: Option<Kind>,
    pub seen: fn(Sight) -> bool,
    pub needs: &'static [Fact],
    pub ruled_out_by: &'static [Fact],
}

macro_rules! rules {
    ($($kind:expr, seen $sight:pat, needs $needs:tt, ruled out by $against:tt;)*) => {
        &[$(Rule { kind: $kind, seen: |sight| matches!(sight, $sight), needs: &$needs, ruled_out_by: &$against }),*]
    };
}

/// The first rule that fits names the cause. Where none does, the finding is `wrong-reply`, and only
/// says what was seen.
const RULES: &[Rule] = {
    use {Fact::*, Kind as K, Sight::*};
    rules! {
        Some(K::TwoMasters), seen OtherTraffic, needs [], ruled out by [LoggerAnswers];
        None, seen OtherTraffic, needs [], ruled out by [];
        Some(K::WrongTransport), seen OtherTransport, needs [], ruled out by [];
        Some(K::Echo), seen Echo, needs [], ruled out by [];
        Some(K::WrongParity), seen DataBits(_), needs [Habit], ruled out by [GoodReplies];
        Some(K::ShortRead), seen Leftover, needs [], ruled out by [];
        Some(K::ShortRead), seen LacksStart | LacksLast | Cut | Garbage, needs [Leftovers], ruled out by [];
        Some(K::TurnaroundGlitch), seen Shifted, needs [], ruled out by [Network];
        Some(K::ClippedReply), seen LacksStart | LacksLast, needs [Habit], ruled out by [];
        Some(K::ClippedReply), seen Cut, needs [Habit], ruled out by [Logged, Network];
        Some(K::ShortRead), seen Cut, needs [Logged, Habit], ruled out by [];
        Some(K::DeviceQuirk), seen OtherChecksum, needs [Habit], ruled out by [];
        Some(K::DeviceQuirk), seen BadCheck | FlippedBit, needs [Repeats], ruled out by [LineIsGood, Flood];
        Some(K::DeviceQuirk), seen Extra, needs [Repeats], ruled out by [Flood];
        Some(K::WrongReply), seen Extra, needs [Habit], ruled out by [Flood];
        Some(K::WrongReply), seen Cooked, needs [Habit], ruled out by [];
        Some(K::UnknownProtocol), seen Garbage | Text, needs [Repeats], ruled out by [Habit, Logged, Network];
        Some(K::WrongReply), seen OtherStation | Misfit | Text, needs [], ruled out by [];
        None, seen Strays, needs [], ruled out by [];
        Some(K::LineNoise), seen _, needs [Flood], ruled out by [Network];
        Some(K::DuplicateAddress), seen BadCheck | Garbage, needs [Collides, LineIsGood], ruled out by [Checksum, Network];
        Some(K::LineNoise), seen Garbage, needs [GoodReplies], ruled out by [Repeats, Checksum, Network];
        Some(K::LineNoise), seen Garbage, needs [], ruled out by [Habit, Repeats, Checksum, Network];
        Some(K::WrongReply), seen Garbage, needs [], ruled out by [];
        Some(K::LineNoise), seen _, needs [], ruled out by [Repeats, Checksum, Network];
    }
};

pub fn cause(sight: Sight, holds: impl Fn(Fact) -> bool) -> Option<Kind> {
    let fits = |rule: &&Rule| {
        (rule.seen)(sight)
            && rule.needs.iter().all(|&fact| holds(fact))
            && !rule.ruled_out_by.iter().any(|&fact| holds(fact))
    };
    RULES.iter().find(fits).map_or(Some(Kind::WrongReply), |rule| rule.kind)
}
