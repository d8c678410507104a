//! The report for a ticket: a page that needs no network and no script to be read, a text to paste, or a zip
//! file with both and the capture. See docs/tickets.md.

mod archive;
mod bundle;
mod facts;
mod frames;
mod output;
mod page;
mod plot;
mod redact;
mod scrub;
mod tables;
mod text;
mod trends;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

pub use output::Output;

use crate::diff::{self, Difference, Study};
use crate::doctor::{Doctor, verdict};
use crate::filter::{Changes, Filter};
use crate::record::Record;
use crate::session::{About, Lookahead};
use crate::stream::{FramingOptions, Notice};
use archive::Archive;
use facts::Facts;
use redact::Redactor;
use trends::Trends;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Report")]
pub struct ReportOptions {
    /// The heading of the page
    #[arg(long, value_name = "TEXT", default_value = "Bus capture report")]
    pub title: String,

    /// A paragraph for the reader, such as what you expected to see (repeatable)
    #[arg(long = "note", value_name = "TEXT")]
    pub notes: Vec<String>,

    /// Replace network addresses, host names and paths, in the embedded capture too
    #[arg(long)]
    pub redact: bool,

    /// Also say how the bus behaves differently from this capture, as `bustap diff` does
    #[arg(long, visible_alias = "diff", value_name = "BEFORE")]
    pub compare: Option<PathBuf>,
}

/// Which records the page and its capture may hold. The doctor sees them all, as a part of a
/// conversation would look faulty.
pub struct Selection {
    /// With its text.
    pub filter: Option<(Filter, String)>,
    pub changes: Option<Changes>,
}

impl Selection {
    fn admits(&mut self, record: &Record, is_unanswered: bool) -> bool {
        self.changes.as_mut().is_none_or(|changes| changes.is_new(record))
            && self.filter.as_mut().is_none_or(|(filter, _)| filter.matches_knowing(record, is_unanswered))
    }
}

/// Gathers what the page needs in one pass and in bounded memory.
pub struct Report {
    options: ReportOptions,
    selection: Selection,
    lookahead: Option<Lookahead>,
    redactor: Option<Redactor>,
    framing: FramingOptions,
    doctor: Doctor,
    facts: Facts,
    trends: Trends,
    archive: Archive,
    /// The capture to compare with and this one, until they have become `differences`.
    studies: Option<[Study; 2]>,
    differences: Vec<Difference>,
}

impl Report {
    pub fn new(
        options: ReportOptions,
        selection: Selection,
        about: &About,
        sources: &[PathBuf],
    ) -> Result<Self> {
        Ok(Self {
            redactor: options.redact.then(|| Redactor::new(sources)).transpose()?,
            studies: options.compare.as_ref().map(|_| Default::default()),
            differences: Vec::new(),
            options,
            lookahead: selection
                .filter
                .iter()
                .any(|(filter, _)| filter.looks_ahead())
                .then(Lookahead::default),
            selection,
            framing: about.framing.clone(),
            doctor: Doctor::new(&about.framing),
            facts: Facts::new(sources, about.pace),
            trends: Trends::default(),
            archive: Archive::default(),
        })
    }

    pub fn observe(&mut self, record: &Record, output: &mut Output) -> Result<()> {
        let Some(lookahead) = &mut self.lookahead else { return self.take(record, false, output) };
        lookahead.push(record);
        self.take_held(false, output)
    }

    fn take_held(&mut self, is_over: bool, output: &mut Output) -> Result<()> {
        while let Some((held, is_unanswered)) = self.lookahead.as_mut().and_then(|ahead| ahead.pop(is_over)) {
            self.take(&held.record(), is_unanswered, output)?;
        }
        Ok(())
    }

    fn take(&mut self, record: &Record, is_unanswered: bool, output: &mut Output) -> Result<()> {
        let is_admitted = self.selection.admits(record, is_unanswered);
        // Redaction comes first, so that nothing after it has anything to give away.
        let redacted = self.redactor.as_mut().map(|redactor| redactor.record(record));
        let record = redacted.as_ref().map_or(*record, |held| held.record());
        self.doctor.observe(&record);
        self.facts.observe(&record);
        self.studies.iter_mut().for_each(|[_, own]| own.observe(&record));
        if is_admitted {
            self.trends.observe(&record);
            self.archive.observe(&record, &self.doctor);
            if let Output::Bundle(bundle) = output {
                bundle.add(&record)?;
            }
        }
        Ok(())
    }

    /// Takes a record of the capture that this one is compared with.
    pub fn observe_earlier(&mut self, record: &Record) {
        let redacted = self.redactor.as_mut().map(|redactor| redactor.record(record));
        let record = redacted.as_ref().map_or(*record, |held| held.record());
        self.studies.iter_mut().for_each(|[earlier, _]| earlier.observe(&record));
    }

    pub fn notice(&mut self, notice: Notice) {
        self.doctor.notice(&notice);
        self.facts.notice(notice);
    }

    pub fn set_framing(&mut self, framing: &FramingOptions, output: &mut Output) {
        // A capture's own options come before its first record, but again for each further interface.
        if self.facts.records == 0 {
            self.doctor = Doctor::new(framing);
        }
        self.framing = framing.clone();
        if let Output::Bundle(bundle) = output {
            bundle.set_framing(framing);
        }
    }

    /// Writes the report, and tells its size, what it holds and its verdict.
    pub fn finish(mut self, mut output: Output) -> Result<String> {
        self.take_held(true, &mut output)?;
        if let Some(redactor) = &mut self.redactor {
            for text in self.options.notes.iter_mut().chain([&mut self.options.title]) {
                *text = redactor.scrubber.prose(text);
            }
        }
        if let Some([earlier, own]) = self.studies.take() {
            self.differences = diff::compare(earlier, own);
        }
        let findings = self.doctor.findings();
        let write = |out: &mut dyn Write, text: &str| {
            out.write_all(text.as_bytes()).and_then(|()| out.flush()).map(|()| text.len() as u64)
        };
        let (size, account) = match output {
            Output::Page(mut out) => {
                let page = self.page(&findings)?;
                (write(&mut out, &page.html)?, page.account)
            }
            Output::Text(mut file) => (
                write(&mut file, &self.text(&findings)?)?,
                format!("a summary of {} records", self.facts.records),
            ),
            Output::Bundle(bundle) => (
                bundle.finish(&self.text(&findings)?, &self.page(&findings)?.html)?,
                format!("the text, the page and a capture of {} records", self.archive.seen),
            ),
        };
        Ok(format!("({} kB) with {account}. {}", size.div_ceil(1000), verdict(&findings)))
    }
}
