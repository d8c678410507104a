//! sigrok's session files (.sr): a zip of metadata and of samples in numbered parts.

use std::collections::HashMap;
use std::io::{self, BufReader, Read, Seek};

use anyhow::{Context as _, Result, bail, ensure};
use zip::ZipArchive;

use super::samples::Scanner;
use crate::source::Context;
use crate::source::logic::analyser::{Analyser, MOST_CHANNELS};
use crate::source::options::logic::parse_rate;
use crate::stream::Sink;

const LONGEST_METADATA: u64 = 1 << 20;

/// Whether it is a zip whose first entry is one that an analyser's program writes.
pub fn is_session(start: &[u8]) -> bool {
    const NAME_AT: usize = 30;
    let names =
        ["version", "metadata", "logic-1", "analog-1", "meta.json", "digital-", "analog-", "header", "L-0/"];
    let name = start.get(NAME_AT..).filter(|_| start.starts_with(b"PK\x03\x04"));
    name.is_some_and(|name| names.iter().any(|known| name.starts_with(known.as_bytes())))
}

pub fn read(input: impl Read + Seek, context: &Context, sink: &mut Sink) -> Result<()> {
    let mut zip = ZipArchive::new(input).context("it is cut or damaged; save it again")?;
    let mut text = Vec::new();
    match zip.by_name("metadata") {
        Ok(entry) => entry.take(LONGEST_METADATA).read_to_end(&mut text)?,
        Err(_) => bail!(
            "only its own program reads this file; in Saleae's Logic or in DSView, export the raw data as CSV or VCD"
        ),
    };
    let text = String::from_utf8_lossy(&text);
    let pairs = text.lines().filter_map(|line| line.split_once('='));
    let keys: HashMap<_, _> = pairs.rev().map(|(key, value)| (key.trim(), value.trim())).collect();
    let names: Vec<String> = (1..=MOST_CHANNELS)
        .map(|number| keys.get(&*format!("probe{number}")).copied().unwrap_or_default().into())
        .collect();
    let base = keys.get("capturefile").filter(|_| names.iter().any(|name| !name.is_empty())).context(
        "it has no logic channels; in PulseView, convert an analog one by a threshold and export that as VCD",
    )?;
    let rate = context.options.logic.sample_rate.or_else(|| parse_rate(keys.get("samplerate")?).ok());
    let width = keys
        .get("unitsize")
        .map_or(Some(1), |width| width.parse().ok())
        .filter(|width| (1..=64).contains(width));
    let mut scanner = Scanner::new(
        width.context("its metadata has no valid unitsize; save it again")?,
        rate.context("it states no sample rate; give it with --sample-rate")?,
    );
    // The first version has all samples in one entry.
    let has = |name: &String| zip.index_for_name(name).is_some();
    let numbered = (1..).map(|number| format!("{base}-{number}")).take_while(has);
    let parts: Vec<_> = Some(base.to_string()).filter(has).into_iter().chain(numbered).collect();
    ensure!(!parts.is_empty(), "it holds no samples");
    let mut analyser = Analyser::new(names, scanner.timebase(), context, sink)?;
    for part in parts {
        let mut samples = Lenient { input: zip.by_name(&part)?, error: None };
        scanner.read(&mut BufReader::with_capacity(1 << 16, &mut samples), &mut analyser)?;
        if let Some(error) = samples.error {
            analyser.warn(format!("the samples end early, as {part} is damaged: {error}"))?;
            break;
        }
    }
    analyser.finish(scanner.now())
}

/// Ends at the first error and keeps it, so that what came before is still decoded.
struct Lenient<R> {
    input: R,
    error: Option<io::Error>,
}

impl<R: Read> Read for Lenient<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(self.input.read(buffer).map_err(|error| self.error = Some(error)).unwrap_or(0))
    }
}
