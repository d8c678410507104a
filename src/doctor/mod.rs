//! Says what is wrong with a bus.
//!
//! Each module watches the records for one family of faults in bounded memory, and gives its findings
//! on demand. Those of the `Ledger` wait for the end of each exchange, so that what came back can be
//! explained before it is called damage. `rank` then sorts causes from symptoms. False alarms cost more
//! than misses.

mod conversation;
mod damage;
mod exchange;
mod finding;
mod gaps;
mod interference;
mod kind;
mod ledger;
mod misses;
mod pauses;
pub mod print;
mod rank;
mod readback;
mod remarks;
mod replies;
pub mod settings;
mod signal;
mod structure;
mod transport;
mod undecoded;
mod wear;

use bustap_dissectors::Severity;

pub use finding::{Finding, counted};

use crate::record::Record;
use crate::stats::Stats;
use crate::stream::{FramingOptions, Notice};
use kind::Kind;

/// Fewer good frames than four exchanges have do not show that a bus is healthy.
const ENOUGH_FRAMES: u64 = 8;

#[derive(Default)]
pub struct Doctor {
    stats: Stats,
    settings: settings::Settings,
    ledger: ledger::Ledger,
    polls: misses::Polls,
    gaps: gaps::Gaps,
    interference: interference::Interference,
    pauses: pauses::Pauses,
    readback: readback::Readback,
    remarks: remarks::Remarks,
    signal: signal::Signal,
    transport: transport::Transport,
    undecoded: undecoded::Undecoded,
    wear: wear::Wear,
}

impl Doctor {
    pub fn new(framing: &FramingOptions) -> Self {
        Self { settings: settings::Settings::expecting(framing.protocol.as_deref()), ..Self::default() }
    }

    pub fn observe(&mut self, record: &Record) {
        let step = self.stats.observe(record);
        self.settings.observe(record, &step);
        self.ledger.observe(record, &step);
        self.polls.observe(record, &step);
        self.gaps.observe(record, &step);
        self.interference.observe(record, &step);
        self.pauses.observe(record, &step);
        self.readback.observe(record, &step);
        self.remarks.observe(record, &step);
        self.signal.observe(record, &step);
        self.transport.observe(record, &step);
        self.undecoded.observe(record, &step);
        self.wear.observe(record, &step);
    }

    pub fn notice(&mut self, notice: &Notice) {
        if notice.is_of_other_traffic {
            self.settings.other_traffic.get_or_insert_with(|| notice.text.clone());
        }
    }

    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// The findings so far, root causes first.
    pub fn findings(&self) -> Vec<Finding> {
        let (mut findings, mut of_settings) = (Vec::new(), self.settings.finding());
        // The few frames that garbage holds by chance say nothing about the stations.
        if self.settings.is_understood() {
            let is_explained = self.ledger.findings(&self.stats, &mut findings);
            of_settings.take_if(|_| is_explained && self.settings.rests_on_garbage());
            misses::explain(&self.polls, &mut findings);
            for noise in findings.iter_mut().filter(|own| own.kind == Kind::LineNoise && own.cause.is_none())
            {
                *noise = self.interference.explain(noise.clone());
            }
            findings.extend(self.gaps.finding(&self.stats.timing));
            findings.extend(self.transport.finding().into_iter().chain(self.pauses.finding()));
            self.remarks.findings(&mut findings);
            self.readback.findings(&mut findings);
            self.wear.findings(self.stats.load.span, &mut findings);
        }
        findings.extend(of_settings.into_iter().chain(self.undecoded.finding()));
        self.signal.findings(&mut findings);
        if self.settings.is_understood() && findings.iter().all(|finding| finding.severity == Severity::Info)
        {
            findings.extend(self.too_short());
        }
        findings.iter_mut().for_each(|finding| finding.complete(self.ledger.medium));
        rank::rank(findings)
    }

    fn too_short(&self) -> Option<Finding> {
        let frames = self.settings.sound_frames;
        let text = format!(
            "No fault shows in {}, which is too little to call the bus healthy.",
            counted(frames, "good frame")
        );
        let records = (1..=self.stats.records.min(ENOUGH_FRAMES)).collect();
        (frames < ENOUGH_FRAMES).then(|| Finding::new(Kind::TooShort, Severity::Info, &records, text))
    }
}

/// The findings in one sentence.
pub fn verdict(findings: &[Finding]) -> String {
    let Some(first) = findings.first().filter(|finding| finding.severity > Severity::Info) else {
        let is_undecoded = |finding: &Finding| {
            [Kind::WrongBaud, Kind::WrongParity, Kind::SwappedWires, Kind::UnknownProtocol, Kind::TooShort]
                .contains(&finding.kind)
        };
        return match findings.iter().find(|finding| is_undecoded(finding)) {
            Some(finding) => format!("The traffic could not be judged; see {}.", finding.code),
            None => "No fault found.".into(),
        };
    };
    let tally = |severity: Severity| {
        let count = findings.iter().filter(|finding| finding.severity == severity).count();
        (count > 0).then(|| counted(count as u64, severity.name()))
    };
    let counts: Vec<_> = [Severity::Error, Severity::Warning].into_iter().filter_map(tally).collect();
    let place = first.station.map(|station| format!(" at station {station}")).unwrap_or_default();
    format!("{}; start with {}{place}.", counts.join(" and "), first.code)
}
