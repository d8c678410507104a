//! The command line: parses it, runs the command, and turns the outcome into an exit status.

mod site;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use bustap_dissectors::Registry;
use clap::Parser;

use crate::commands::{self, Outcome};
use crate::printable::printable;

/// A passive RS485 and TCP tap: finds every frame, names the values, and says what is wrong with the bus
#[derive(Parser)]
#[command(name = "bustap", version, max_term_width = 110, args_override_self = true, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    site: site::SiteOptions,
}

const EXAMPLES: &str = "\
Examples:
  bustap watch /dev/ttyUSB0 --baud 19200 --line 8E1 -w bus.pcapng
  bustap doctor bus.pcapng
  bustap report bus.pcapng -o report.html

Exit status: 0 done, 1 doctor found a fault or diff a difference, 2 could not run.";

#[derive(clap::Subcommand)]
enum Command {
    Watch(commands::watch::Watch),
    Dump(commands::dump::Dump),
    Doctor(commands::doctor::Doctor),
    Diff(commands::diff::Diff),
    Report(commands::report::Report),
    Learn(commands::learn::Learn),
    Replay(commands::replay::Replay),
    Ports(commands::ports::Ports),
    Dissectors(commands::dissectors::Dissectors),
    Extcap(commands::extcap::Extcap),
    Completions(commands::completions::Completions),
    Man(commands::man::Man),
}

/// Runs the `bustap` program on the process's arguments, with these protocols.
pub fn run(protocols: Registry) -> ExitCode {
    match dispatch(protocols) {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::FoundFaults) => ExitCode::from(1),
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            let text = format!("{error:#}");
            let lines: Vec<_> = text.lines().map(printable).collect();
            let _ = writeln!(io::stderr(), "bustap: {}", lines.join("\n"));
            ExitCode::from(2)
        }
    }
}

fn dispatch(protocols: Registry) -> Result<Outcome> {
    // The shells of Windows leave it to the program to expand `bus-*.pcapng`.
    let arguments = commands::extcap::adapt_arguments(wild::args_os().collect());
    match Cli::parse_from(site::expand(arguments)?).command {
        Command::Watch(command) => command.run(protocols),
        Command::Dump(command) => command.run(protocols),
        Command::Doctor(command) => command.run(protocols),
        Command::Diff(command) => command.run(protocols),
        Command::Report(command) => command.run(protocols),
        Command::Learn(command) => command.run(protocols),
        Command::Replay(command) => command.run(protocols),
        Command::Ports(command) => command.run(),
        Command::Dissectors(command) => command.run(protocols),
        Command::Extcap(command) => command.run(protocols),
        Command::Completions(command) => command.run(<Cli as clap::CommandFactory>::command()),
        Command::Man(command) => command.run(<Cli as clap::CommandFactory>::command()),
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
