//! The recordings of logic analysers.
//!
//! A `format` gives the `analyser` a `trace` of each channel. `search` finds the `uart` that is the best `fit`
//! for it, `wiring` joins the channels into links, and a `receiver` turns each into reads.

mod analyser;
mod channel;
mod fit;
mod format;
mod receiver;
mod repair;
mod search;
mod trace;
mod uart;
mod wiring;

use std::io::{BufRead, Cursor, Read as _};

use anyhow::{Result, bail, ensure};

use crate::source::options::logic::LogicOptions;
pub use format::session::{is_session, read as read_session};

use super::Context;
use crate::stream::Sink;
use format::samples::{self, Opening};
use format::{table, vcd};

/// A zip must be read from its end, so one that comes through a pipe is kept in memory up to this size.
const LARGEST_PIPED_SESSION: u64 = 256 << 20;
const SALEAE_BINARY: &[u8] = b"<SALEAE>";

/// Whether an input that begins with `start` is surely a logic analyser's.
pub fn is_recording(start: &[u8], options: &LogicOptions) -> bool {
    [samples::RATE_LINE, SALEAE_BINARY].iter().any(|magic| start.starts_with(magic))
        || (options.sample_rate.is_some() && samples::may_be_samples(start))
        || is_session(start)
        || vcd::is_vcd(start)
        || table::is_table(start)
}

pub fn read(input: &mut dyn BufRead, context: &Context, sink: &mut Sink) -> Result<()> {
    match input.fill_buf()? {
        start if is_session(start) => {
            let mut zip = Vec::new();
            input.take(LARGEST_PIPED_SESSION).read_to_end(&mut zip)?;
            ensure!(input.fill_buf()?.is_empty(), "it is too large for a pipe; name the file itself");
            read_session(Cursor::new(zip), context, sink)
        }
        start if start.starts_with(SALEAE_BINARY) => {
            bail!("it is Saleae's binary export; export the raw data as CSV instead")
        }
        start if vcd::is_vcd(start) => vcd::read(input, context, sink),
        start if table::is_table(start) => table::read(input, context, sink),
        _ => {
            let stated = samples::stated_rate(input)?;
            let (opening, rate) = (Opening::read(input)?, context.options.logic.sample_rate.or(stated));
            samples::read(
                &mut opening.replay().chain(input),
                opening.width().unwrap_or(1),
                rate,
                context,
                sink,
            )
        }
    }
}

/// Reads what is no text and no capture file: as samples if it turns out to be those, and else with `other`.
pub fn read_unless(
    input: &mut dyn BufRead,
    context: &Context,
    sink: &mut Sink,
    other: impl FnOnce(&mut dyn BufRead, &mut Sink) -> Result<()>,
) -> Result<()> {
    if !samples::may_be_samples(input.fill_buf()?) {
        return other(input, sink);
    }
    let opening = Opening::read(input)?;
    let mut input = opening.replay().chain(input);
    match opening.width() {
        Some(width) => samples::read(&mut input, width, None, context, sink),
        None => other(&mut input, sink),
    }
}
