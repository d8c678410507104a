//! `bustap watch`

use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::Result;
use bustap_dissectors::Registry;

use super::Outcome;
use super::dump::Dump;
use crate::extend;
use crate::filter::{Filter, Vocabulary};
use crate::output::Format;
use crate::session::{Session, SessionOptions};
use crate::stream::{Line, Pace};
use crate::tui::{self, Criteria, Settings};

/// The megabytes that frames may take, from a live source and from a file.
const LIVE_MEMORY: u32 = 100;
const FILE_MEMORY: u32 = 1000;

/// Watch a bus or browse a capture; prints like dump when stdout is not a terminal
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Watch {
    /// Print the records in this form instead of showing them
    #[arg(long, help_heading = "Output")]
    format: Option<Format>,

    /// Megabytes of frames to keep in view; older ones leave it [default: 100 live, 1000 for a file]
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Output")]
    memory: Option<u32>,

    #[command(flatten)]
    session: SessionOptions,
}

const EXAMPLES: &str = "\
Examples:
  bustap watch                       pick a port from a list
  bustap watch /dev/ttyUSB0 --baud 19200 --line 8E1 -w bus.pcapng
  bustap watch bus.pcapng --device 100=senva-tg
  bustap watch bus.pcapng --speed 10

Press ? for the keys.";

impl Watch {
    pub fn run(self, protocols: Registry) -> Result<Outcome> {
        if self.prints() {
            return Dump { format: self.format.unwrap_or_default(), session: self.session }.run(protocols);
        }
        // The view keeps every record and applies these itself, so that the user can change them.
        let mut options = self.session;
        let criteria = Criteria {
            filter: options.filter.take().unwrap_or_default(),
            hides_repeats: std::mem::take(&mut options.changes),
        };
        let speed = options.speed.take();
        if !criteria.filter.is_empty() {
            // A mistake in it must show before -w makes its file.
            Filter::parse(
                &criteria.filter,
                &Vocabulary::of(&extend::load(&options.extend, protocols.clone())?.registry),
            )?;
        }
        let open = |options: &SessionOptions| Session::open(options, protocols.clone());
        let session = if options.source.sources.is_empty() && options.source.hex.is_none() {
            tui::pick(&mut options, open)?
        } else {
            Some(open(&options)?)
        };
        if let Some(session) = session {
            let usual = if session.about.pace == Pace::Stored { FILE_MEMORY } else { LIVE_MEMORY };
            let memory = (self.memory.unwrap_or(usual) as usize).saturating_mul(1_000_000);
            let (baud, format) = session.about.line.or_default();
            let port_line = (!options.source.ports().is_empty()).then(|| Line::new(baud, format));
            let has_trigger = options.record.trigger.is_some();
            let (inputs, output) = (options.source.sources, options.record.write);
            tui::run(session, Settings { criteria, speed, memory, inputs, port_line, output, has_trigger })?;
        }
        Ok(Outcome::Done)
    }

    fn prints(&self) -> bool {
        let options = &self.session;
        let reads_keyboard =
            options.source.sources.iter().any(|source| source == Path::new("-")) && io::stdin().is_terminal();
        self.format.is_some()
            || options.quiet
            || options.record.is_stdout()
            || reads_keyboard
            || !tui::is_available()
    }
}
