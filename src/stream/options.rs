//! How the user wants a stream cut into frames. A capture keeps these, to be read back the same way.

use std::time::Duration;

use bustap_dissectors::infer;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, clap::Args, Serialize, Deserialize)]
#[command(next_help_heading = "Framing")]
#[serde(default)]
pub struct FramingOptions {
    /// The protocol, as `bustap dissectors` lists them [default: auto]
    #[arg(short, long, value_name = "ID")]
    pub protocol: Option<String>,

    /// The silence that separates frames, such as 20ms [default: 3.5 characters]
    #[arg(long, value_name = "TIME", value_parser = parse_gap)]
    pub gap: Option<Duration>,

    /// stx-etx: the bytes that start a frame, in hex [default: 02]
    #[arg(long, value_name = "HEX")]
    pub start: Option<String>,

    /// line, stx-etx: the bytes that end a frame, in hex [default: CR or LF; 03]
    #[arg(long, visible_alias = "terminator", value_name = "HEX")]
    pub end: Option<String>,

    /// stx-etx: DLE (10) precedes the start and end bytes, and is doubled in the data
    #[arg(long)]
    pub dle: bool,

    /// fixed: the number of bytes in a frame
    #[arg(long, value_name = "N")]
    pub length: Option<usize>,

    /// gap, line, stx-etx, fixed: the checksum, such as xor, sum:hex or crc16-modbus
    #[arg(long, value_name = "KIND")]
    pub checksum: Option<String>,

    /// The inferred rule, as the text of a plug-in.
    #[arg(skip)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
}

impl FramingOptions {
    /// Whether the user has left it open how unknown traffic is framed.
    pub fn may_infer(&self) -> bool {
        self.protocol
            .as_ref()
            .is_none_or(|id| ["auto", infer::ID].iter().any(|open| id.eq_ignore_ascii_case(open)))
    }
}

/// A time such as `30s`, `1.5ms` or `2h 30m`. A bare number is seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let parsed = match text.trim().parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    const TEN_YEARS: Duration = Duration::from_secs(10 * 365 * 86_400);
    parsed
        .filter(|time| *time <= TEN_YEARS)
        .ok_or_else(|| "give a time with its unit, such as 20ms, 30s or 2h".into())
}

fn parse_gap(text: &str) -> Result<Duration, String> {
    match text.trim().parse::<f64>() {
        Ok(_) => Err(format!("give the unit too: {text}ms or {text}s")),
        Err(_) => parse_duration(text),
    }
}
