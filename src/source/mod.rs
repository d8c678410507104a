//! Where bytes come from. Every source turns into the same events.

mod compressed;
mod context;
mod file;
mod live;
pub mod log;
pub mod logic;
pub mod network;
mod options;
pub mod pcap;
pub mod port;
mod serial;
mod usb;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail, ensure};

pub use context::Context;
pub use live::{Feed, Outages, Stop, Tap};
pub use options::{Baud, SourceOptions};

use crate::os::{self, tty::Access};
use crate::stream::{Channel, Clock, Line, Pace, Progress, Sink, Wire};
use file::Files;

/// The sources that the user named, open and ready to be read.
pub struct Source {
    kind: Kind,
    progress: Progress,
    outages: Outages,
}

enum Kind {
    Files(Box<Files>),
    Taps(Vec<Box<dyn Tap>>),
}

impl Source {
    /// Opens the sources, so that whatever is wrong with them shows now.
    pub fn open(options: &SourceOptions, line: Line) -> Result<Self> {
        let names = &options.sources;
        ensure!(
            !names.is_empty() || options.hex.is_some(),
            "name a port or a file; `bustap ports` lists the ports"
        );
        let ports = options.ports();
        let remote = names.iter().filter_map(|name| name.to_str()).filter(|name| has_scheme(name));
        let remote: Vec<_> = remote.collect();
        let (progress, outages) = Default::default();
        if ports.is_empty() && remote.is_empty() {
            return Ok(Self {
                kind: Kind::Files(Box::new(Files::open(options, line, &progress)?)),
                progress,
                outages,
            });
        }
        if ports.len() + remote.len() < names.len() || options.hex.is_some() {
            bail!("files and live sources cannot be mixed; run bustap once for each");
        }
        let mut taps = open_ports(&ports, line, options.access())?;
        for name in remote {
            taps.push(match name.strip_prefix(usb::SCHEME) {
                Some(port) => Box::new(usb::UsbTap::open(port, line)?),
                None => network::open(name, &options.network, line)?,
            });
        }
        Ok(Self { kind: Kind::Taps(taps), progress, outages })
    }

    pub fn pace(&self) -> Pace {
        match &self.kind {
            Kind::Files(files) if files.may_pause() => Pace::Piped,
            Kind::Files(_) => Pace::Stored,
            Kind::Taps(_) => Pace::Live,
        }
    }

    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    pub fn outages(&self) -> Outages {
        self.outages.clone()
    }

    /// Reads until the input ends or `sink` fails. A source that can pause also ends on `stop`.
    pub fn run(self, stop: &Stop, sink: &mut Sink) -> Result<()> {
        match self.kind {
            Kind::Files(files) if files.may_pause() => {
                live::run_pipe(move |sink| files.read(sink), stop, sink)
            }
            Kind::Files(files) => files.read(sink),
            Kind::Taps(taps) => live::run_taps(taps, self.outages, stop, sink),
        }
    }
}

/// Whether `name` is a live source that begins with its kind, such as `usb:` or `tcp://`.
pub fn has_scheme(name: &str) -> bool {
    name.starts_with(usb::SCHEME) || network::is_source(name)
}

impl SourceOptions {
    /// Whether any source is a port, or is live in another way.
    pub fn is_live(&self) -> bool {
        self.sources.iter().any(|path| os::is_port(path) || path.to_str().is_some_and(has_scheme))
    }

    /// The sources that are serial ports.
    pub fn ports(&self) -> Vec<&Path> {
        self.sources.iter().map(PathBuf::as_path).filter(|path| os::is_port(path)).collect()
    }
}

/// One port is a bus; two are the two directions of one.
fn open_ports(paths: &[&Path], line: Line, access: Access) -> Result<Vec<Box<dyn Tap>>> {
    let wires = match paths.len() {
        ..=1 => &[Wire::Shared][..],
        2 => &[Wire::First, Wire::Second],
        _ => bail!("give one port, or two for the two directions of one line; run bustap once for each bus"),
    };
    let (baud, format) = line.or_default();
    let bus = Channel::serial("", Line::new(baud, format), Clock::Wall);
    let missing = Arc::default();
    let open = |(path, &wire): (&&Path, &Wire)| {
        let channel = Channel { name: path.display().to_string(), wire, ..bus.clone() };
        Ok(Box::new(serial::SerialTap::open(path, channel, access, Arc::clone(&missing))?) as Box<dyn Tap>)
    };
    paths.iter().zip(wires).map(open).collect()
}
