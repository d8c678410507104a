//! `bustap learn`

mod profile;
mod protocol;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bustap_dissectors::Registry;
use bustap_dissectors::device::Selector;

use super::Outcome;
use crate::capture::create_output;
use crate::output::tell;
use crate::session::{Session, SessionOptions};
use crate::stream::Notice;

/// Draft a plug-in for an unknown protocol, or a profile of one device
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Learn {
    /// Draft a profile of this station's registers: a unit, a host or HOST/UNIT
    #[arg(long, value_name = "N", value_parser = profile::parse_station, help_heading = "Output")]
    pub station: Option<Selector>,

    /// The file to write
    #[arg(short, long, value_name = "FILE.toml", default_value = "-", help_heading = "Output")]
    pub output: PathBuf,

    #[command(flatten)]
    pub session: SessionOptions,
}

const EXAMPLES: &str = "\
Examples:
  bustap learn /dev/ttyUSB0 --baud 9600 --duration 1m -o heatpump.toml
  bustap learn bus.pcapng -o heatpump.toml
  bustap watch /dev/ttyUSB0 --baud 9600 --dissector heatpump.toml
  bustap learn modbus.pcapng --station 17 -o meter.toml";

impl Learn {
    pub fn run(self, protocols: Registry) -> Result<Outcome> {
        let Self { station, output, session: options } = self;
        let (is_stdout, name) = (output == Path::new("-"), output.display());
        ensure!(options.record.write.as_ref() != Some(&output), "-w and -o need a file each");
        // The file is made last, so that a failure leaves an earlier draft as it was.
        ensure!(
            is_stdout || options.record.force || !output.is_file(),
            "{name} exists; choose another name, or replace it with --force"
        );
        let session = Session::open(&options, protocols)?;
        let (text, about) = match station {
            Some(station) => profile::draft(session, station)?,
            None => protocol::draft(session, &output)?,
        };
        if is_stdout {
            io::stdout().write_all(text.as_bytes())?;
            return Ok(Outcome::Done);
        }
        let taken: Vec<_> = options.source.sources.iter().chain(&options.record.write).cloned().collect();
        let mut file = create_output(&output, &taken, options.record.force)?;
        file.write_all(text.as_bytes()).with_context(|| format!("cannot write {name}"))?;
        if !options.quiet {
            tell(&Notice::info(format!("wrote {name}: {about}")));
        }
        Ok(Outcome::Done)
    }
}
