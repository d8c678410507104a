//! `bustap dump`

use anyhow::Result;
use bustap_dissectors::Registry;

use super::Outcome;
use crate::doctor::counted;
use crate::output::{Console, Format, Listing, Messages, tell};
use crate::record::Record;
use crate::session::{Observer, Session, SessionOptions, Totals};
use crate::stream::{Notice, Pace};

/// Print the frames as text, JSON or CSV
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Dump {
    /// How to print the records
    #[arg(long, default_value = "text", help_heading = "Output")]
    pub format: Format,

    #[command(flatten)]
    pub session: SessionOptions,
}

const EXAMPLES: &str = "\
Examples:
  bustap dump /dev/ttyUSB0 --baud 19200 --line 8E1
  bustap dump bus.pcapng --filter 'status != ok' -v
  bustap dump --hex '01 03 00 00 00 0A C5 CD'
  bustap dump bus.pcapng --device 100=senva-tg --format values > readings.csv
  bustap dump /dev/ttyUSB0 -w - | wireshark -k -i -";

impl Dump {
    pub fn run(self, protocols: Registry) -> Result<Outcome> {
        let options = &self.session;
        let session = Session::open(options, protocols)?;
        let pace = session.about.pace;
        let lists = !options.quiet && !options.record.is_stdout();
        // Bytes typed on the command line are there to be explained.
        let verbose = options.source.verbose || options.source.hex.is_some();
        let console = Console::new(pace, Messages::new(session.about.progress.clone(), lists));
        let mut lister = Lister { listing: lists.then(|| self.format.listing(verbose)), console };
        if let Some(listing) = &mut lister.listing {
            listing.header(&mut lister.console.text);
        }
        let totals = session.run(&mut lister);
        let printed = lister.console.finish();
        let totals = totals?;
        printed?;
        if options.quiet || pace == Pace::Live || totals.shown == 0 || totals.holes > 0 {
            tell(&closing_notice(&totals, pace));
        }
        Ok(Outcome::Done)
    }
}

fn closing_notice(totals: &Totals, pace: Pace) -> Notice {
    let Totals { records, damaged, shown, bytes, holes, lost_bytes, .. } = *totals;
    let mut text = match (records, pace) {
        (0, Pace::Live) => {
            return Notice::warning("nothing was received; check the wiring, and that the master is polling");
        }
        (0, _) => return Notice::warning("the input holds no bus traffic"),
        _ => format!("{} of {bytes} bytes, {damaged} damaged or noise", counted(records, "record")),
    };
    if shown < records {
        text += &format!("; {shown} passed the filter");
    }
    if holes == 0 {
        return Notice::info(text);
    }
    let lost =
        if lost_bytes > 0 { format!(", with at least {lost_bytes} bytes lost") } else { String::new() };
    Notice::warning(format!("{text}; holes in the capture: {holes}{lost}"))
}

struct Lister {
    listing: Option<Box<dyn Listing>>,
    console: Console,
}

impl Observer for Lister {
    fn record(&mut self, record: &Record) -> Result<()> {
        if let Some(listing) = &mut self.listing {
            listing.record(record, &mut self.console.text);
            self.console.lines_added()?;
        }
        Ok(())
    }

    fn notice(&mut self, notice: Notice) -> Result<()> {
        Ok(self.console.notice(notice)?)
    }

    fn flush(&mut self, _totals: &Totals) -> Result<()> {
        Ok(self.console.flush()?)
    }
}
