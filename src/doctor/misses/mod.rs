//! Why requests go unanswered, where their pattern shows it.

mod outage;
mod pattern;
mod polls;

use std::collections::BTreeMap;

use super::finding::Finding;
use super::kind::Kind;
pub use polls::Polls;

fn is_of_misses(finding: &Finding) -> bool {
    matches!(finding.kind, Kind::MissedReplies | Kind::SilentStation)
}

/// Gives the findings of missed replies their cause.
pub fn explain(polls: &Polls, findings: &mut Vec<Finding>) {
    if !findings.iter().any(is_of_misses) {
        return;
    }
    let mut stations = BTreeMap::<_, Vec<_>>::new();
    for poll in polls.all.iter().filter(|poll| poll.is_missed.is_some()) {
        stations.entry(poll.station).or_default().push(*poll);
    }
    let outage = outage::find(&stations).map(|(mut outage, gone)| {
        outage.symptoms =
            findings.extract_if(.., |own| is_of_misses(own) && gone.contains(&own.station)).collect();
        outage
    });
    for finding in findings.iter_mut().filter(|finding| is_of_misses(finding)) {
        let patterns =
            stations.get(&finding.station).map(|own| pattern::find(own, polls)).unwrap_or_default();
        if let [likeliest, others @ ..] = &patterns[..] {
            finding.text += &format!(" {}", likeliest.text);
            for other in others {
                finding.text += &format!(" The capture fits {} as well. {}", other.cause.name(), other.text);
            }
            *finding = finding.clone().because(likeliest.cause);
        }
    }
    findings.extend(outage.filter(|outage| !outage.symptoms.is_empty()));
}
