//! The value change dump of IEEE 1364, which most analysers and simulators export.

use std::io::BufRead;

use anyhow::{Context as _, Result, ensure};
use rustc_hash::FxHashMap;

use super::lines::Lines;
use crate::source::Context;
use crate::source::logic::analyser::{Analyser, MOST_CHANNELS};
use crate::source::logic::channel::Timebase;
use crate::source::logic::trace::Picos;
use crate::stream::Sink;

const MOST_WORDS: usize = 16;

pub fn is_vcd(mut start: &[u8]) -> bool {
    let mut lines = Lines::new(&mut start);
    let keywords = ["$date", "$version", "$comment", "$timescale", "$scope", "$var"];
    let is_keyword =
        |line: &str| line.split_ascii_whitespace().next().is_some_and(|word| keywords.contains(&word));
    (0..8).any(|_| lines.next().ok().flatten().is_some_and(|line| is_keyword(&line)))
}

#[derive(Default)]
struct Header {
    /// In picoseconds.
    tick: Option<f64>,
    names: Vec<String>,
    channels: FxHashMap<String, usize>,
    /// The words of the command that has not ended yet.
    command: Vec<String>,
    left_out: usize,
}

impl Header {
    /// Takes a word, and says whether the header ends with it.
    fn take(&mut self, word: &str) -> bool {
        if word != "$end" {
            if self.command.len() < MOST_WORDS && (word.starts_with('$') || !self.command.is_empty()) {
                self.command.push(word.into());
            }
            return false;
        }
        let command = std::mem::take(&mut self.command);
        match &command.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["$timescale", scale @ ..] => self.tick = tick(&scale.concat()),
            ["$var", kind, "1", id, name @ ..] if *kind != "real" && !self.channels.contains_key(*id) => {
                match self.names.len() {
                    MOST_CHANNELS.. => self.left_out += 1,
                    index => {
                        self.channels.insert((*id).into(), index);
                        self.names.push(name.join(" "));
                    }
                }
            }
            ["$enddefinitions", ..] => return true,
            _ => {}
        }
        false
    }
}

fn tick(scale: &str) -> Option<f64> {
    let scale = scale.to_ascii_lowercase();
    let units = [("fs", 1e-3), ("ps", 1.0), ("ns", 1e3), ("us", 1e6), ("ms", 1e9), ("s", 1e12)];
    units.iter().find_map(|(unit, picos)| Some(scale.strip_suffix(unit)?.parse::<f64>().ok()? * picos))
}

/// What the next word of the body is.
#[derive(Clone, Copy)]
enum Expected {
    Change,
    /// The channel for this value of a vector.
    Id(u8),
    EndOfComment,
}

struct Body {
    tick: f64,
    channels: FxHashMap<String, usize>,
    expected: Expected,
    first_tick: Option<u64>,
    now: Picos,
    unreadable: u64,
}

impl Body {
    fn take(&mut self, word: &str, analyser: &mut Analyser) {
        self.expected = match (self.expected, word.as_bytes()) {
            (Expected::EndOfComment, b"$end") => Expected::Change,
            (Expected::EndOfComment, _) | (Expected::Change, b"$comment") => Expected::EndOfComment,
            (Expected::Change, [b'b' | b'B' | b'r' | b'R' | b's' | b'S', .., last]) => Expected::Id(*last),
            (expected, bytes) => {
                match (expected, bytes) {
                    (Expected::Id(value), _) => self.set(word, value, analyser),
                    (_, [b'#', ..]) => match word[1..].parse::<u64>() {
                        Ok(ticks) => {
                            let ticks = ticks.saturating_sub(*self.first_tick.get_or_insert(ticks));
                            self.now = self.now.max((ticks as f64 * self.tick) as Picos);
                        }
                        Err(_) => self.unreadable += 1,
                    },
                    (_, [b'$', ..]) => {}
                    (_, [value, _, ..]) if b"01xXzZhHlLuUwW-".contains(value) => {
                        self.set(&word[1..], *value, analyser)
                    }
                    _ => self.unreadable += 1,
                }
                Expected::Change
            }
        };
    }

    /// A line that nobody drives is pulled high. An unknown level changes nothing.
    fn set(&self, id: &str, value: u8, analyser: &mut Analyser) {
        if let Some(&channel) = self.channels.get(id).filter(|_| b"01zZhHlL".contains(&value)) {
            analyser.set(channel, self.now, !b"0lL".contains(&value));
        }
    }
}

pub fn read(input: &mut dyn BufRead, context: &Context, sink: &mut Sink) -> Result<()> {
    let (mut lines, mut header) = (Lines::new(input), Header::default());
    let rest: Vec<String> = loop {
        let line = lines.next()?.context("it ends before $enddefinitions; export it again")?;
        let mut words = line.split_ascii_whitespace();
        if words.any(|word| header.take(word)) {
            break words.map(String::from).collect();
        }
    };
    let Header { tick, names, channels, left_out, .. } = header;
    let tick = tick.context("it has no $timescale; add one, such as `$timescale 1 ns $end`")?;
    ensure!(!names.is_empty(), "it has no signal of one bit; export the channels singly, not as a bus");
    let mut analyser = Analyser::new(names, Timebase::RELATIVE, context, sink)?;
    if left_out > 0 {
        analyser.warn(format!("left out {left_out} signals after the first {MOST_CHANNELS}"))?;
    }
    let mut body =
        Body { tick, channels, expected: Expected::Change, first_tick: None, now: 0, unreadable: 0 };
    rest.iter().for_each(|word| body.take(word, &mut analyser));
    while let Some(line) = lines.next()? {
        let is_long = line.len() > 1000;
        line.split_ascii_whitespace().for_each(|word| body.take(word, &mut analyser));
        if lines.is_drained || is_long || lines.number.is_multiple_of(4096) {
            analyser.reach(body.now)?;
        }
    }
    if body.unreadable > 0 {
        analyser.warn(format!("skipped {} words that are no time and no value", body.unreadable))?;
    }
    analyser.finish(body.now)
}
