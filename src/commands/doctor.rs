//! `bustap doctor`

use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Result, ensure};
use bustap_dissectors::{Registry, Severity};

use super::Outcome;
use crate::doctor::{self, print};
use crate::output::{Messages, tell};
use crate::record::Record;
use crate::session::{Observer, Session, SessionOptions, Totals};
use crate::stream::{Notice, Pace};

/// How long a live source is heard without `--duration`.
const LISTEN_FOR: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// Short enough for a ticket
    Text,
    /// One object with findings and stations
    Json,
}

/// Say what is wrong with the bus
///
/// Reads a file to its end, or a live source for 10 s unless --duration says otherwise. Prints the
/// findings, root cause first, and the station table. Exits with 1 if there is a warning or an error.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("changes", |arg| arg.hide(true)))]
#[command(mut_arg("quiet", |arg| arg.help("Print nothing; the exit status tells the verdict")))]
#[command(mut_arg("verbose", |arg| arg.help("List every finding and station, however many there are")))]
pub struct Doctor {
    /// How to print the findings
    #[arg(long, default_value = "text", help_heading = "Output")]
    format: Format,

    #[command(flatten)]
    session: SessionOptions,
}

const EXAMPLES: &str = "\
Examples:
  bustap doctor /dev/ttyUSB0 --baud auto
  bustap doctor /dev/ttyUSB0 --baud 19200 --line 8E1 --duration 5m -w bus.pcapng
  bustap doctor bus.pcapng --device 1=weg-sca06
  bustap doctor bus.pcapng --format json | jq -r '.findings[].code'";

impl Doctor {
    pub fn run(self, protocols: Registry) -> Result<Outcome> {
        let mut options = self.session;
        if options.source.is_live() {
            options.duration.get_or_insert(LISTEN_FOR);
        }
        ensure!(!options.changes, "the doctor needs the repeats that --changes hides; leave it out");
        ensure!(!options.record.is_stdout(), "the findings go to stdout; give -w the name of a file");
        let session = Session::open(&options, protocols)?;
        let about = session.about.clone();
        if let Some(duration) = options.duration.filter(|_| about.pace == Pace::Live) {
            let text = format!(
                "examining the bus for {}; Ctrl-C ends it sooner",
                humantime::format_duration(duration)
            );
            tell(&Notice::info(text));
        }
        let messages = Messages::new(about.progress, false);
        let mut examiner = Examiner { doctor: doctor::Doctor::new(&about.framing), messages };
        let totals = session.run(&mut examiner)?;
        let Examiner { doctor, messages } = examiner;
        drop(messages);
        ensure!(
            totals.shown > 0 || totals.records == 0,
            "none of the {} records passes the filter",
            totals.records
        );
        let findings = doctor.findings();
        let text = match self.format {
            _ if options.quiet => String::new(),
            Format::Text => print::text(&about.name, &findings, doctor.stats(), options.source.verbose),
            Format::Json => print::json(&findings, doctor.stats()),
        };
        match io::stdout().write_all(text.as_bytes()) {
            // The verdict stands even if nobody reads it to the end.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ if findings.iter().any(|finding| finding.severity > Severity::Info) => Ok(Outcome::FoundFaults),
            _ => Ok(Outcome::Done),
        }
    }
}

struct Examiner {
    doctor: doctor::Doctor,
    messages: Messages,
}

impl Observer for Examiner {
    fn record(&mut self, record: &Record) -> Result<()> {
        self.doctor.observe(record);
        Ok(())
    }

    fn notice(&mut self, notice: Notice) -> Result<()> {
        self.messages.tell(&notice);
        self.doctor.notice(&notice);
        Ok(())
    }

    fn flush(&mut self, _totals: &Totals) -> Result<()> {
        self.messages.update();
        Ok(())
    }
}
