//! `bustap report`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bustap_dissectors::Registry;

use super::{Outcome, diff};
use crate::capture::create_output;
use crate::filter::{Changes, Filter};
use crate::output::{Messages, tell};
use crate::record::Record;
use crate::report::{self, Output, ReportOptions, Selection};
use crate::session::{Observer, Session, SessionOptions, Totals};
use crate::stream::{FramingOptions, Notice, Pace};

/// Make one file for a support ticket: a page, a text to paste, or a zip file
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Report {
    /// The file to write: FILE.html, FILE.md, or FILE.zip with both and the capture; - for the page on stdout
    #[arg(short, long, value_name = "FILE", default_value = "report.html", help_heading = "Report")]
    output: PathBuf,

    #[command(flatten)]
    session: SessionOptions,

    #[command(flatten)]
    report: ReportOptions,
}

const EXAMPLES: &str = "\
Examples:
  bustap report bus.pcapng -o report.html --title 'Boiler 2' --note 'Unit 17 stops answering'
  bustap report plant.pcapng -o report.zip --redact
  bustap report /dev/ttyUSB0 --baud 19200 --line 8E1 --duration 5m -o report.html";

impl Report {
    pub fn run(self, protocols: Registry) -> Result<Outcome> {
        let Self { output, session: mut options, report } = self;
        ensure!(options.record.write.as_ref() != Some(&output), "-w and -o need a file each");
        let (filter, changes) = (options.filter.take(), std::mem::take(&mut options.changes));
        let session = Session::open(&options, protocols.clone())?;
        let about = &session.about;
        let filter = filter
            .map(|text| Filter::parse(&text, &about.vocabulary).map(|filter| (filter, text)))
            .transpose()?;
        let selection = Selection { filter, changes: changes.then(Changes::default) };
        let earlier = report.compare.clone();
        let inputs: Vec<_> = options.source.sources.iter().chain(&earlier).cloned().collect();
        let mut report = report::Report::new(report, selection, about, &options.source.sources)?;
        if let Some(earlier) = earlier {
            let whole = SessionOptions { count: None, duration: None, speed: None, ..options.clone() };
            diff::read(diff::open(&earlier, &whole, protocols)?, &mut |record| {
                report.observe_earlier(record)
            })?;
        }
        let is_stdout = output == Path::new("-");
        let out = if is_stdout {
            Output::stdout()
        } else {
            let taken: Vec<_> = inputs.iter().chain(&options.record.write).cloned().collect();
            Output::file(create_output(&output, &taken, options.record.force)?, &output, &about.framing)?
        };
        if about.pace == Pace::Live && options.duration.is_none() && options.count.is_none() {
            tell(&Notice::info("capturing until Ctrl-C; the report is written then"));
        }
        let mut gatherer = Gatherer {
            report,
            out,
            messages: Messages::new(about.progress.clone(), false),
            has_records: false,
        };
        let outcome = session.run(&mut gatherer);
        let Gatherer { mut report, out, messages, has_records } = gatherer;
        drop(messages);
        // What a live source gave before it failed cannot be captured again.
        match outcome {
            Err(ref error) if has_records => {
                report.notice(Notice::warning(format!("the capture ended early: {error:#}")))
            }
            Err(error) => {
                drop(out);
                if !is_stdout && output.symlink_metadata().is_ok_and(|file| file.is_file()) {
                    let _ = std::fs::remove_file(&output);
                }
                return Err(error);
            }
            Ok(_) => {}
        }
        let name = output.display();
        let account = report.finish(out).with_context(|| format!("cannot write {name}"))?;
        if !options.quiet {
            tell(&Notice::info(format!("wrote {name} {account}")));
        }
        outcome.map(|_| Outcome::Done)
    }
}

struct Gatherer {
    report: report::Report,
    out: Output,
    messages: Messages,
    has_records: bool,
}

impl Observer for Gatherer {
    fn record(&mut self, record: &Record) -> Result<()> {
        self.has_records = true;
        self.report.observe(record, &mut self.out)
    }

    fn notice(&mut self, notice: Notice) -> Result<()> {
        self.messages.tell(&notice);
        self.report.notice(notice);
        Ok(())
    }

    fn framing(&mut self, adopted: &FramingOptions) {
        self.report.set_framing(adopted, &mut self.out);
    }

    fn flush(&mut self, _totals: &Totals) -> Result<()> {
        self.messages.update();
        Ok(())
    }
}
