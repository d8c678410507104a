//! `bustap diff`

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use bustap_dissectors::Registry;
use serde::Serialize;

use super::Outcome;
use crate::diff::{self, Difference, Study};
use crate::output::{Messages, json_line, tell};
use crate::printable::printable;
use crate::record::Record;
use crate::session::{Observer, Session, SessionOptions, Totals};
use crate::source::Baud;
use crate::stream::Notice;

/// How long a live source is heard without `--duration`.
const LISTEN_FOR: Duration = Duration::from_secs(10);
/// Without `--verbose`, the text ends after so many.
const MOST_LISTED: usize = 20;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// One line for each difference
    Text,
    /// One object with the differences
    Json,
}

/// Say how two captures differ in behaviour
///
/// Compares line settings, protocol, stations, requests, answers, writes, timing, errors and steady values, and
/// puts the likeliest reason for a failure first. The two may be of any kind and length. Exits with 1 if they differ.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "bustap diff [OPTIONS] <BEFORE> <AFTER>")]
#[command(mut_arg("sources", |arg| arg.value_name("BEFORE AFTER").help("Two files or live sources; - for stdin")))]
#[command(mut_arg("changes", |arg| arg.hide(true)), mut_arg("hex", |arg| arg.hide(true)))]
#[command(mut_arg("quiet", |arg| arg.help("Print nothing; the exit status tells whether they differ")))]
#[command(mut_arg("verbose", |arg| arg.help("List every difference, however many there are")))]
pub struct Diff {
    /// How to print the differences
    #[arg(long, default_value = "text", help_heading = "Output")]
    format: Format,

    #[command(flatten)]
    session: SessionOptions,
}

const EXAMPLES: &str = "\
Examples:
  bustap diff vendor.pcapng mine.pcapng
  bustap diff vendor.pcapng my-program.log --device 9=meter.csv
  bustap diff last-month.pcapng /dev/ttyUSB0 --baud 19200 --line 8E1 --duration 1m";

impl Diff {
    pub fn run(self, protocols: Registry) -> Result<Outcome> {
        let options = self.session;
        let ([before, after], None) = (&options.source.sources[..], &options.source.hex) else {
            bail!("name two captures, as in `bustap diff vendor.pcapng mine.pcapng`");
        };
        ensure!([before, after] != [Path::new("-"); 2], "only one of the two can be stdin");
        ensure!(!options.changes, "the comparison needs the repeats that --changes hides; leave it out");
        ensure!(
            options.record.write.is_none(),
            "diff saves nothing; record with `bustap dump SOURCE -w FILE` first"
        );
        // Both are opened first, so that a wrong name shows before a long wait.
        let [first, second] = [before, after].map(|source| open(source, &options, protocols.clone()));
        let (first, second) = (first?, second?);
        let mut studies = [Study::default(), Study::default()];
        for (session, study) in [first, second].into_iter().zip(&mut studies) {
            let name = session.about.name.clone();
            read(session, &mut |record| study.observe(record))?;
            if study.is_cut_short() {
                tell(&Notice::warning(format!(
                    "{name} has too many different requests or values; the first are compared"
                )));
            }
        }
        let [first, second] = studies;
        ensure!(!first.is_empty() || !second.is_empty(), "neither has any traffic to compare");
        let differences = diff::compare(first, second);
        let text = match self.format {
            _ if options.quiet => String::new(),
            Format::Text => text([before, after], &differences, options.source.verbose),
            Format::Json => json(&differences),
        };
        match io::stdout().write_all(text.as_bytes()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ if differences.is_empty() => Ok(Outcome::Done),
            _ => Ok(Outcome::FoundFaults),
        }
    }
}

/// A session for one source alone.
pub fn open(source: &Path, options: &SessionOptions, protocols: Registry) -> Result<Session> {
    let mut options = SessionOptions { record: Default::default(), ..options.clone() };
    (options.source.sources, options.source.hex) = (vec![source.into()], None);
    if options.source.is_live() {
        options.duration.get_or_insert(LISTEN_FOR);
    }
    if options.source.ports().is_empty() {
        options.source.baud.take_if(|baud| *baud == Baud::Auto);
    }
    Session::open(&options, protocols)
}

/// Runs a session, and says of each of its messages which source it is about.
pub fn read(session: Session, observe: &mut dyn FnMut(&Record)) -> Result<()> {
    let (name, messages) = (session.about.name.clone(), Messages::new(session.about.progress.clone(), false));
    ensure!(!session.about.stop.is_requested(), "interrupted before {name} was read");
    session.run(&mut Reader { name, messages, observe }).map(drop)
}

struct Reader<'a> {
    name: String,
    messages: Messages,
    observe: &'a mut dyn FnMut(&Record),
}

impl Observer for Reader<'_> {
    fn record(&mut self, record: &Record) -> Result<()> {
        (self.observe)(record);
        Ok(())
    }

    fn notice(&mut self, notice: Notice) -> Result<()> {
        self.messages.tell(&Notice { text: format!("{}: {}", self.name, notice.text), ..notice });
        Ok(())
    }

    fn flush(&mut self, _totals: &Totals) -> Result<()> {
        self.messages.update();
        Ok(())
    }
}

fn text(names: [&Path; 2], differences: &[Difference], is_verbose: bool) -> String {
    let [first, second] = names.map(|name| printable(&name.to_string_lossy()).into_owned());
    let mut text = format!("first:  {first}\nsecond: {second}\n\n");
    let listed = if is_verbose { differences.len() } else { differences.len().min(MOST_LISTED) };
    for difference in &differences[..listed] {
        text += &format!("{:9} {}\n", difference.kind.name(), printable(&difference.text));
    }
    match differences.len() - listed {
        _ if differences.is_empty() => text + "No difference in behaviour.\n",
        0 => text,
        more => format!("{text}and {more} more; --verbose lists them\n"),
    }
}

fn json(differences: &[Difference]) -> String {
    #[derive(Serialize)]
    struct Comparison<'a> {
        differences: Vec<Entry<'a>>,
    }
    #[derive(Serialize)]
    struct Entry<'a> {
        kind: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        station: Option<String>,
        text: &'a str,
    }
    let entries = differences.iter().map(|Difference { kind, station, text, .. }| Entry {
        kind: kind.name(),
        station: station.map(|station| station.to_string()),
        text,
    });
    json_line(&Comparison { differences: entries.collect() })
}
