//! Text logs: the timed log, the tables of logic analysers, and the logs of any other program.
//!
//! A line passes through `text`, `time`, `bytes`, `entry` and `message`; each imports only those
//! before it. `format` tells the kinds of log apart and drives the stages, and `deliver` makes reads.

mod bytes;
mod deliver;
mod entry;
mod format;
mod message;
mod text;
mod time;

use std::io::{BufRead, Read as _};

use anyhow::Result;

use super::Context;
use crate::source::options::log::{LogOptions, Radix};
use crate::stream::{Clock, Delivery, Sink};
use crate::user_text::encoding_of;
use deliver::Outlet;
use format::{Reader, Survey, Verdict, is_text, survey, typed};
use text::Lines;

/// How much text without any bytes is held back while it is open what the input is.
const MOST_SURVEYED_BYTES: usize = 1 << 18;

/// Whether an input that begins with `start` may be a log, not the bytes of a line.
/// Where text leaves that open, `read` settles it on what follows.
pub fn is_log(start: &[u8]) -> bool {
    is_text(start) && survey(start, false, &LogOptions::default()).verdict != Verdict::Raw
}

pub fn read(input: &mut dyn BufRead, context: &Context, sink: &mut Sink) -> Result<()> {
    let typed = context.options.hex.as_deref().filter(|_| context.name == "--hex");
    if let Some(text) = typed.filter(|_| context.options.log.radix != Some(Radix::Decimal))
        && let Some(reads) = typed::reads(text)?
    {
        let mut out = Outlet::new(context, context.line, sink);
        let channel = out.open(Clock::Untimed, Delivery::Messages);
        reads.iter().try_for_each(|bytes| out.deliver(&channel, None, bytes, Vec::new()))?;
        return out.close();
    }
    let is_told = context.options.input.is_some() || typed.is_some();
    let (start, Survey { verdict, mut reader, stated }) = read_start(input, context)?;
    let mut input = start.as_slice().chain(input);
    let mut out = Outlet::new(context, stated, sink);
    if !is_told && matches!(verdict, Verdict::Raw | Verdict::Open { is_like_a_log: false }) {
        let channel = out.open(Clock::Untimed, Delivery::Chunks);
        for_each_piece(&mut input, |piece| out.deliver(&channel, None, piece, Vec::new()))?;
        return out.close();
    }
    let mut lines = Lines::new(encoding_of(&start));
    for_each_piece(&mut input, |piece| {
        lines.feed(piece, |line| reader.line(line, &mut out))?;
        match &mut reader {
            Reader::Program(log) if context.may_pause => log.pause(&mut out),
            _ => Ok(()),
        }
    })?;
    lines.rest().map_or(Ok(()), |line| reader.line(line, &mut out))?;
    if let Reader::Program(log) = &mut reader {
        log.finish(&mut out)?;
    }
    out.close()
}

/// Reads until the kind of input is plain. That delays nothing, as there are no bytes to deliver before.
fn read_start(input: &mut dyn BufRead, context: &Context) -> Result<(Vec<u8>, Survey)> {
    let mut start = Vec::new();
    loop {
        let piece = input.fill_buf()?;
        let len = piece.len();
        start.extend_from_slice(piece);
        input.consume(len);
        let is_all = len == 0 || (!context.may_pause && input.fill_buf()?.is_empty());
        let survey = survey(&start, is_all, &context.options.log);
        if is_all || start.len() >= MOST_SURVEYED_BYTES || !matches!(survey.verdict, Verdict::Open { .. }) {
            return Ok((start, survey));
        }
    }
}

fn for_each_piece(input: &mut dyn BufRead, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    while let piece @ [_, ..] = input.fill_buf()? {
        let len = piece.len();
        visit(piece)?;
        input.consume(len);
    }
    Ok(())
}
