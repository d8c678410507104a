//! The command-line options that name and set up the sources.

pub mod log;
pub mod logic;

use std::path::PathBuf;
use std::str::FromStr;

use super::network::NetworkOptions;
use super::usb::UsbOptions;
use crate::os::tty::Access;
use crate::stream::{Format, Line};
use log::LogOptions;
use logic::LogicOptions;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Baud {
    Auto,
    Fixed(u32),
}

impl FromStr for Baud {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse() {
            Ok(baud @ 1..) => Ok(Self::Fixed(baud)),
            _ if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            _ => Err("give the speed in bits a second, such as 19200, or auto"),
        }
    }
}

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Input {
    /// pcap or pcapng, also of USB
    #[value(aliases = ["pcapng", "capture"])]
    Pcap,
    /// Text with bytes in it
    #[value(aliases = ["text", "hex"])]
    Log,
    /// A logic analyser's .sr, VCD, CSV or samples
    #[value(aliases = ["samples", "sr", "vcd"])]
    Logic,
    /// The bytes of the line themselves
    #[value(aliases = ["bin", "binary"])]
    Raw,
}

#[derive(Clone, Debug, Default, clap::Args)]
pub struct SourceOptions {
    /// A serial port or two; usb:PORT, which another program is using; files; - for stdin;
    /// tcp://HOST:PORT; rfc2217://HOST:PORT; proxy:LISTEN=TARGET; or net:INTERFACE
    #[arg(value_name = "SOURCE")]
    pub sources: Vec<PathBuf>,

    /// Read these bytes, such as "01 03 00 00 00 0A C5 CD"
    #[arg(long, value_name = "BYTES", help_heading = "Source")]
    pub hex: Option<String>,

    /// The speed of the line, or auto to find it by listening [default on a port: 9600]
    #[arg(short, long, value_name = "N|auto", help_heading = "Source")]
    pub baud: Option<Baud>,

    /// Data bits, parity (N, E, O, M, S) and stop bits, such as 8E1 [default: 8N1]
    #[arg(short, long, value_name = "FORMAT", help_heading = "Source")]
    pub line: Option<Format>,

    /// Keep RTS high, for an adapter that transmits while RTS is low
    #[arg(long, help_heading = "Source")]
    pub rts_high: bool,

    /// Open a port that another program holds, which takes that program's replies away
    #[arg(long, help_heading = "Source")]
    pub take_over: bool,

    /// What the files hold [default: told by content]
    #[arg(long, value_name = "KIND", help_heading = "Source")]
    pub input: Option<Input>,

    #[command(flatten)]
    pub log: LogOptions,

    #[command(flatten)]
    pub network: NetworkOptions,

    #[command(flatten)]
    pub usb: UsbOptions,

    #[command(flatten)]
    pub logic: LogicOptions,

    /// Show each frame's fields and bytes, and the lines of a log that were skipped
    #[arg(short, long, help_heading = "Output")]
    pub verbose: bool,

    /// `--baud auto` shows no progress.
    #[arg(skip)]
    pub hides_search: bool,
}

impl SourceOptions {
    pub fn access(&self) -> Access {
        Access { rts_high: self.rts_high, take_over: self.take_over }
    }

    /// The line settings that the user gave.
    pub fn given_line(&self) -> Line {
        Line {
            baud: if let Some(Baud::Fixed(baud)) = self.baud { Some(baud) } else { None },
            format: self.line,
        }
    }
}
