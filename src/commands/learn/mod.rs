//! `bustap learn`

mod protocol;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bustap_dissectors::Registry;

use super::Outcome;
use crate::capture::create_output;
use crate::output::tell;
use crate::session::{Session, SessionOptions};
use crate::stream::Notice;

/// Work out an unknown protocol, and draft a plug-in for it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Learn {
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
  bustap watch /dev/ttyUSB0 --baud 9600 --dissector heatpump.toml";

impl Learn {
    pub fn run(self, protocols: Registry) -> Result<Outcome> {
        let Self { output, session: options } = self;
        let (is_stdout, name) = (output == Path::new("-"), output.display());
        ensure!(options.record.write.as_ref() != Some(&output), "-w and -o need a file each");
        // The file is made last, so that a failure leaves an earlier draft as it was.
        ensure!(
            is_stdout || options.record.force || !output.is_file(),
            "{name} exists; choose another name, or replace it with --force"
        );
        let (text, about) = protocol::draft(Session::open(&options, protocols)?, &output)?;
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
