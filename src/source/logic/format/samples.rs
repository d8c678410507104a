//! Raw samples, one bit for each channel, as `sigrok-cli -O binary` writes them.

use std::io::{BufRead, Read};

use anyhow::Result;

use crate::source::Context;
use crate::source::logic::analyser::Analyser;
use crate::source::logic::channel::Timebase;
use crate::source::logic::trace::{Picos, SECOND};
use crate::source::options::logic::parse_rate;
use crate::stream::{Clock, Event, Notice, Sink};

/// sigrok-cli puts this line before the samples if its source reports a rate while running.
pub const RATE_LINE: &[u8] = b"META samplerate:";
/// Without a rate there are no times, and this one only serves to find the bits.
const STAND_IN_RATE: f64 = 1e6;
/// So many bytes after the first change show what a stream is, and how wide its samples are.
const LOOK: usize = 4096;
const WIDTHS: [usize; 3] = [1, 2, 4];
const WIDEST: usize = 4;

/// Finds the edges in samples of `width` bytes, which may come in blocks of any length.
pub struct Scanner {
    width: usize,
    period: f64,
    count: u64,
    last: Option<u64>,
    partial: Vec<u8>,
}

impl Scanner {
    pub fn new(width: usize, rate: f64) -> Self {
        Self { width, period: SECOND as f64 / rate, count: 0, last: None, partial: Vec::new() }
    }

    pub fn timebase(&self) -> Timebase {
        Timebase { sample: Some(self.period), ..Timebase::RELATIVE }
    }

    /// The time of the last sample.
    pub fn now(&self) -> Picos {
        (self.count.saturating_sub(1) as f64 * self.period) as Picos
    }

    pub fn read(&mut self, input: &mut dyn BufRead, analyser: &mut Analyser) -> Result<()> {
        loop {
            let block = input.fill_buf()?;
            let len = block.len().min(1 << 16);
            if len == 0 {
                return Ok(());
            }
            self.add(&block[..len], analyser);
            input.consume(len);
            analyser.reach(self.now())?;
        }
    }

    fn add(&mut self, mut block: &[u8], analyser: &mut Analyser) {
        if !self.partial.is_empty() {
            let rest;
            (rest, block) = block.split_at(block.len().min(self.width - self.partial.len()));
            let sample = [&std::mem::take(&mut self.partial), rest].concat();
            self.scan(&sample, self.width, analyser);
        }
        // With a constant width, the loop is several times faster.
        match self.width {
            1 => self.scan(block, 1, analyser),
            2 => self.scan(block, 2, analyser),
            width => self.scan(block, width, analyser),
        }
    }

    #[inline(always)]
    fn scan(&mut self, block: &[u8], width: usize, analyser: &mut Analyser) {
        let samples = block.chunks_exact(width);
        self.partial.extend_from_slice(samples.remainder());
        let mut last = self.last;
        for (sample, number) in samples.zip(self.count..) {
            let levels = sample.iter().rev().fold(0, |levels, &byte| levels << 8 | u64::from(byte));
            let mut changed = last.replace(levels).map_or(u64::MAX, |last| last ^ levels);
            while changed != 0 {
                let channel = changed.trailing_zeros();
                analyser.set(
                    channel as usize,
                    (number as f64 * self.period) as Picos,
                    levels >> channel & 1 != 0,
                );
                changed &= changed - 1;
            }
        }
        (self.last, self.count) = (last, self.count + (block.len() / width) as u64);
    }
}

/// The start of a stream up to where it has shown some changes. A line may idle for long, so that part is only counted.
pub struct Opening {
    pattern: [u8; WIDEST],
    idle: u64,
    lively: Vec<u8>,
}

impl Opening {
    pub fn read(input: &mut dyn BufRead) -> Result<Self> {
        let mut opening = Self { pattern: [0; WIDEST], idle: 0, lively: Vec::new() };
        let mut block = Vec::new();
        while input.take(LOOK as u64).read_to_end(&mut block)? == LOOK {
            let (samples, _) = block.as_chunks();
            opening.pattern = if opening.idle == 0 { samples[0] } else { opening.pattern };
            if samples.iter().any(|sample| *sample != opening.pattern) {
                input.take(LOOK as u64).read_to_end(&mut block)?;
                break;
            }
            opening.idle += LOOK as u64;
            block.clear();
        }
        opening.lively = block;
        Ok(opening)
    }

    /// The bytes that were read.
    pub fn replay(&self) -> impl BufRead {
        let block = self.pattern.repeat(LOOK / WIDEST);
        let idle = Repeat { block, at: 0 }.take(self.idle);
        std::io::BufReader::new(idle).chain(self.lively.as_slice())
    }

    /// The bytes of a sample, if these are samples.
    pub fn width(&self) -> Option<usize> {
        let before = &self.pattern[..if self.idle > 0 { WIDEST } else { 0 }];
        sample_width(&[before, &self.lively].concat()).filter(|_| !self.lively.is_empty())
    }
}

struct Repeat {
    block: Vec<u8>,
    at: usize,
}

impl Read for Repeat {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = (&self.block[self.at..]).read(buffer)?;
        self.at = (self.at + len) % self.block.len();
        Ok(len)
    }
}

/// Samples mostly repeat, and where they do not, few channels change. The bytes of a line do neither.
fn sample_width(bytes: &[u8]) -> Option<usize> {
    let changes = |width: usize| {
        let samples = bytes.chunks_exact(width);
        let flips = |(a, b): (&[u8], &[u8])| a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>();
        samples.clone().zip(samples.skip(1)).map(flips).filter(|&flips| flips > 0).collect::<Vec<_>>()
    };
    // At too small a width, the bytes of one sample pass for changes. At too large a one, each edge may count twice.
    let width = WIDTHS.into_iter().min_by_key(|&width| changes(width).len() * width * width)?;
    let changes = changes(width);
    let is_calm = 5 * changes.len() <= 2 * bytes.len() / width;
    let small = changes.iter().filter(|&&flips| flips <= 3).count();
    (is_calm && 10 * small >= 9 * changes.len()).then_some(width)
}

/// Whether a stream that begins like this may be samples. `Opening` tells for sure.
pub fn may_be_samples(start: &[u8]) -> bool {
    start.get(..LOOK).is_some_and(|start| sample_width(start).is_some())
}

/// The rate on the stream's first line, which is then skipped.
pub fn stated_rate(input: &mut dyn BufRead) -> Result<Option<f64>> {
    let mut rate = None;
    while input.fill_buf()?.starts_with(RATE_LINE) {
        let mut line = Vec::new();
        input.take(100).read_until(b'\n', &mut line)?;
        rate = parse_rate(&String::from_utf8_lossy(&line[RATE_LINE.len()..])).ok();
    }
    Ok(rate)
}

pub fn read(
    input: &mut dyn BufRead,
    width: usize,
    rate: Option<f64>,
    context: &Context,
    sink: &mut Sink,
) -> Result<()> {
    let mut scanner = Scanner::new(width, rate.unwrap_or(STAND_IN_RATE));
    let mut timebase = scanner.timebase();
    if rate.is_none() {
        timebase.clock = Clock::Untimed;
        let text = format!(
            "{} holds a logic analyser's samples; give --sample-rate for times and speeds",
            context.name
        );
        sink(Event::Notice(Notice::warning(text)))?;
    }
    let names = (0..8 * width).map(|channel| format!("D{channel}")).collect();
    let mut analyser = Analyser::new(names, timebase, context, sink)?;
    scanner.read(input, &mut analyser)?;
    analyser.finish(scanner.now())
}
