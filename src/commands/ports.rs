//! `bustap ports`

use std::io::{self, Write};

use anyhow::Result;

use super::Outcome;
use crate::os::{network, tty};
use crate::printable::printable;
use crate::source::port;

/// List serial ports and network interfaces
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bustap ports")]
pub struct Ports {}

impl Ports {
    pub fn run(self) -> Result<Outcome> {
        let mut out = io::stdout().lock();
        let ports = port::list();
        writeln!(out, "Serial ports")?;
        for port in &ports {
            let holder = tty::holder_of(port.name.as_ref()).map(|holder| format!("; {holder}"));
            let description = format!("{}{}", port.description, holder.unwrap_or_default());
            writeln!(out, "  {:20} {}", printable(&port.name), printable(&description))?;
        }
        if ports.is_empty() {
            writeln!(out, "  none; plug in an adapter")?;
        }
        let interfaces = network::interfaces();
        if !interfaces.is_empty() {
            writeln!(out, "\nNetwork interfaces")?;
        }
        for interface in interfaces {
            let addresses: Vec<_> = interface.addresses.iter().map(ToString::to_string).collect();
            let state = match (interface.is_up, addresses.is_empty()) {
                (false, _) => "down".into(),
                (true, true) => "no address".into(),
                (true, false) => addresses.join(", "),
            };
            writeln!(out, "  net:{:16} {state}", printable(&interface.name))?;
        }
        Ok(Outcome::Done)
    }
}
