//! The command-line options for saving.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::stream::parse_duration;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = RecordOptions::HEADING)]
#[command(group = clap::ArgGroup::new("rotation").multiple(true).requires("write"))]
pub struct RecordOptions {
    /// Save every record as pcapng, whatever the filter; FILE.gz is compressed, and - is stdout
    #[arg(short, long, value_name = "FILE")]
    pub write: Option<PathBuf>,

    /// Replace the output file if it exists
    #[arg(long)]
    pub force: bool,

    /// Begin a new numbered file at this size, such as 100MB
    #[arg(long, value_name = "SIZE", value_parser = parse_size, group = "rotation")]
    pub rotate_size: Option<u64>,

    /// Begin a new numbered file after this long, such as 1h
    #[arg(long, value_name = "TIME", value_parser = parse_duration, group = "rotation")]
    pub rotate_time: Option<Duration>,

    /// Keep only the last N files of this run
    #[arg(long, value_name = "N", requires = "rotation", value_parser = clap::value_parser!(u32).range(1..))]
    pub keep: Option<u32>,

    /// Save only the time around each record that matches, such as 'status != ok'
    #[arg(long, value_name = "EXPR", requires = "write")]
    pub trigger: Option<String>,

    /// The time to save before each match [default: 10s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, requires = "trigger")]
    pub before: Option<Duration>,

    /// The time to save after each match [default: 10s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, requires = "trigger")]
    pub after: Option<Duration>,
}

impl RecordOptions {
    pub const HEADING: &str = "Saving";

    pub fn is_stdout(&self) -> bool {
        self.write.as_deref() == Some(Path::new("-"))
    }

    pub fn rotates(&self) -> bool {
        self.rotate_size.is_some() || self.rotate_time.is_some()
    }
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let factor = match unit.trim_end_matches('b') {
        "" => Some(1.0),
        "k" => Some(1e3),
        "m" => Some(1e6),
        "g" => Some(1e9),
        "ki" => Some(1024.0),
        "mi" => Some(1024f64.powi(2)),
        "gi" => Some(1024f64.powi(3)),
        _ => None,
    };
    let size = number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| (number * factor) as u64);
    size.filter(|&size| size >= 1000).ok_or("give a size of at least 1kB, such as 500kB, 100MB or 2GB")
}
