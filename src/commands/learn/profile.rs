//! `bustap learn --station N`: drafts a device profile.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use bustap_dissectors::device::Selector;
use bustap_dissectors::device::guess::{self, Certainty, Survey};

use crate::output::{Messages, tell};
use crate::record::{Record, Station};
use crate::session::{Observer, Session, Totals};
use crate::stream::{Notice, Pace};

/// How many other stations a message names.
const MOST_NAMED: usize = 16;

pub fn parse_station(text: &str) -> Result<Selector, &'static str> {
    text.parse().map_err(|()| "give a unit from 0 to 255, an IP address or both, as in 17 or 192.0.2.7/17")
}

/// The text of the file, and what it holds in a sentence.
pub fn draft(session: Session, wanted: Selector) -> Result<(String, String)> {
    if session.about.pace == Pace::Live {
        tell(&Notice::info("the draft is written when the capture ends, as it does at Ctrl-C"));
    }
    let messages = Messages::new(session.about.progress.clone(), false);
    let mut surveyor =
        Surveyor { wanted, found: None, others: BTreeSet::new(), survey: Survey::default(), messages };
    let outcome = session.run(&mut surveyor);
    let Surveyor { found, others, survey, messages, .. } = surveyor;
    drop(messages);
    let names =
        |stations: Vec<&Station>| stations.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
    let Some(station) = found else {
        outcome?;
        match names(others.iter().collect()).as_str() {
            "" => bail!("no registers were read or written; `bustap doctor` says what is on the bus"),
            others => bail!("no registers of {wanted} were read or written, only those of {others}"),
        }
    };
    // What a live source gave before it failed cannot be captured again.
    if let Err(error) = outcome {
        tell(&Notice::warning(format!("the capture ended early: {error:#}")));
    }
    let alike = names(others.iter().filter(|other| is_meant(wanted, other)).collect());
    if !alike.is_empty() {
        tell(&Notice::warning(format!("the draft is of {station}; give HOST/UNIT for another: {alike}")));
    }
    let guesses = survey.guesses();
    let unsure = guesses.iter().filter(|guess| guess.certainty == Certainty::Unsure).count();
    let about = format!(
        "{} values of station {station}, {unsure} of them unsure; the more they change, the surer the draft",
        guesses.len()
    );
    Ok((guess::draft(&format!("Station {station}"), &guesses), about))
}

fn is_meant(wanted: Selector, station: &Station) -> bool {
    wanted.covers(Selector { host: station.host, unit: station.unit })
}

struct Surveyor {
    wanted: Selector,
    /// The first station that fits.
    found: Option<Station>,
    others: BTreeSet<Station>,
    survey: Survey,
    messages: Messages,
}

impl Observer for Surveyor {
    fn record(&mut self, record: &Record) -> Result<()> {
        let Some(station) = record.station else { return Ok(()) };
        record.data(&mut |data| {
            if !Survey::takes(&data) {
            } else if is_meant(self.wanted, &station) && *self.found.get_or_insert(station) == station {
                self.survey.observe(&data);
            } else if self.others.len() < MOST_NAMED {
                self.others.insert(station);
            }
        });
        Ok(())
    }

    fn notice(&mut self, notice: Notice) -> Result<()> {
        self.messages.tell(&notice);
        Ok(())
    }

    fn flush(&mut self, _totals: &Totals) -> Result<()> {
        self.messages.update();
        Ok(())
    }
}
