//! Puts root causes first, and folds their symptoms under them.

use std::cmp::Reverse;

use bustap_dissectors::Severity;

use super::Finding;
use super::kind::Cause;
use super::kind::Kind::*;

/// Whether `cause` accounts for `symptom`.
fn explains(cause: &Finding, symptom: &Finding) -> bool {
    // A few damaged frames do not account for a thousand lost ones.
    let is_enough = symptom.count <= cause.count.saturating_mul(3);
    let is_same = cause.station == symptom.station;
    let covers = is_same || cause.station.is_none();
    match (cause.kind, symptom.kind) {
        (_, CaptureGap) => false,
        // Several stations, or several signs, may show one fault of the line.
        (Echo | TwoMasters | TurnaroundGlitch | WrongParity | WrongTransport, same) if same == cause.kind => {
            true
        }
        (WrongBaud | WrongParity | SwappedWires, LineNoise | TurnaroundGlitch | MissedReplies | OneSided) => {
            true
        }
        (WrongBaud | WrongParity | SwappedWires, WrongReply | SilentStation | TwoMasters) => true,
        (BadRequest, SilentStation | MissedReplies | WrongReply | OneSided) => covers && is_enough,
        (Exception, BadRequest) => is_same && cause.cause.is_some(),
        (ShortRead | ClippedReply | DeviceQuirk, SilentStation | MissedReplies | WrongReply | LineNoise) => {
            is_enough && (is_same || symptom.station.is_none() && symptom.count <= cause.count)
        }
        (Echo | TwoMasters, ShortRead | ClippedReply | WrongReply | UnknownProtocol) => is_enough,
        (TurnaroundGlitch, ShortRead) => is_enough,
        (TurnaroundGlitch, ClippedReply) => symptom.count <= cause.count,
        (WrongReply, SilentStation | MissedReplies) => is_same && symptom.count <= cause.count,
        (TwoMasters, SilentStation | OneSided) => is_enough,
        (LateReply, LateReply) => is_same,
        (LateReply, ShortRead | SilentStation) => is_enough && is_same,
        // A pattern in the misses is a cause of its own.
        (LineNoise | TurnaroundGlitch | ShortGap, MissedReplies) if symptom.cause.is_some() => false,
        (MissedReplies | SilentStation, ShortGap) => cause.cause == Some(Cause::TooSoon.name()),
        (WrongTransport | SwappedCrc, SilentStation | MissedReplies) => covers,
        (WrongTransport | Echo, OneSided) => true,
        (Echo, MissedReplies | LateReply | TwoMasters | DuplicateAddress | ShortGap | TokenLoss) => is_enough,
        (OneSided | LateReply | WrongTransport, WrongReply) => true,
        (OneSided, SilentStation | MissedReplies | LateReply | TwoMasters | DuplicateAddress) => true,
        (OneSided, TokenLoss | DpStartup | StuckToggle | LostTransaction) => true,
        (TwoMasters, MissedReplies | LateReply | DuplicateAddress | ShortGap | LineNoise) => is_enough,
        (DuplicateAddress, LineNoise | MissedReplies | ShortGap) => {
            is_enough && (is_same || symptom.station.is_none())
        }
        (LateReply, LineNoise | DuplicateAddress) => symptom.count <= cause.count,
        (LateReply, MissedReplies | ShortGap) => is_enough,
        (TurnaroundGlitch, LineNoise) => symptom.count.saturating_mul(10) <= cause.count,
        (LineNoise, TurnaroundGlitch) => symptom.count <= cause.count.saturating_mul(5),
        (LineNoise, MissedReplies | LateReply | WrongReply | TokenLoss | LostTransaction) => {
            is_enough && covers
        }
        (TurnaroundGlitch | ShortGap, MissedReplies) => is_enough,
        (SilentStation, TokenLoss | StuckToggle | MissedReplies) => is_same,
        (DpStartup, DpDiagnosis | Exception | MissedReplies | StuckToggle) => is_same,
        _ => false,
    }
}

pub fn rank(mut findings: Vec<Finding>) -> Vec<Finding> {
    findings.sort_by_key(|finding| {
        // While the tap itself hears wrongly, nothing else can be trusted.
        let is_of_the_tap = finding.kind <= OneSided && finding.severity > Severity::Info;
        (!is_of_the_tap, Reverse(finding.severity), finding.kind, Reverse(finding.count))
    });
    let mut roots: Vec<Finding> = Vec::new();
    for mut finding in findings {
        let is_cause = |root: &&mut Finding| root.severity > Severity::Info && explains(root, &finding);
        if let Some(cause) = roots.iter_mut().find(is_cause) {
            fold(cause, finding);
            continue;
        }
        // A cause that ranks below its symptom takes that one's place.
        let mut place = roots.len();
        while let Some(index) =
            roots.iter().position(|root| finding.severity > Severity::Info && explains(&finding, root))
        {
            fold(&mut finding, roots.remove(index));
            place = place.min(index);
        }
        roots.insert(place, finding);
    }
    roots
}

fn fold(cause: &mut Finding, mut symptom: Finding) {
    let further = std::mem::take(&mut symptom.symptoms);
    cause.symptoms.push(symptom);
    cause.symptoms.extend(further);
}
