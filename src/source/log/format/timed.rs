//! The timed log: one read a line, as seconds and hex bytes. Logs of gigabytes come this way.

use std::sync::Arc;

use anyhow::Result;
use bustap_dissectors::text::hex_digit;

use crate::source::log::deliver::{Outlet, excerpt};
use crate::source::log::text::TextLine;
use crate::source::log::time::{Forward, WENT_BACK, clock_of_count};
use crate::stream::{Channel, Delivery, Time};

/// The seconds at the start of a line, and what follows them.
#[inline]
pub fn split_time(line: &[u8]) -> Option<(Time, &[u8])> {
    const MOST_DIGITS: usize = 12;
    let (mut seconds, mut nanos, mut at) = (0, 0, 0);
    while let Some(digit @ b'0'..=b'9') = line.get(at).filter(|_| at < MOST_DIGITS) {
        seconds = seconds * 10 + u64::from(digit - b'0');
        at += 1;
    }
    if at == 0 || !matches!(line.get(at), Some(b'.' | b',')) {
        return None;
    }
    let mut scale = 1_000_000_000;
    at += 1;
    while let Some(digit @ b'0'..=b'9') = line.get(at) {
        scale /= 10;
        nanos += u32::from(digit - b'0') * scale;
        at += 1;
    }
    line.get(at).is_none_or(u8::is_ascii_whitespace).then(|| (Time::new(seconds, nanos), &line[at..]))
}

/// Appends hex bytes up to a comment. The error is the text from the first word that is none.
#[inline]
pub fn push_bytes<'a>(mut text: &'a [u8], bytes: &mut Vec<u8>) -> Result<(), &'a [u8]> {
    let pair = |high, low| Some(hex_digit(high)? << 4 | hex_digit(low)?);
    loop {
        while let [b' ', high, low, rest @ ..] = text
            && matches!(rest, [] | [b' ', ..])
            && let Some(byte) = pair(*high, *low)
        {
            bytes.push(byte);
            text = rest;
        }
        text = text.trim_ascii_start();
        if matches!(text, [] | [b'#', ..]) {
            return Ok(());
        }
        let len = text.iter().position(|byte| byte.is_ascii_whitespace() || *byte == b'#');
        let (word, rest) = text.split_at(len.unwrap_or(text.len()));
        let (pairs, odd) = word.strip_prefix(b"0x").unwrap_or(word).as_chunks();
        if !odd.is_empty() || pairs.iter().any(|&[high, low]| pair(high, low).is_none()) {
            return Err(text);
        }
        bytes.extend(pairs.iter().filter_map(|&[high, low]| pair(high, low)));
        text = rest;
    }
}

#[derive(Default)]
pub struct TimedLog {
    channel: Option<Arc<Channel>>,
    bytes: Vec<u8>,
    forward: Forward,
    last_time: Time,
}

impl TimedLog {
    #[inline]
    pub fn line(&mut self, line: TextLine, out: &mut Outlet) -> Result<()> {
        let text = line.unquoted();
        let timed = split_time(text);
        self.bytes.clear();
        let parsed = push_bytes(timed.map_or(text, |(_, rest)| rest), &mut self.bytes);
        match timed {
            Some((time, _)) => {
                let clock = clock_of_count(time);
                let channel = self.channel.get_or_insert_with(|| out.open(clock, Delivery::Chunks));
                let went_back;
                (self.last_time, went_back) = self.forward.follow(time, channel.clock);
                if went_back {
                    out.advise(line.number, WENT_BACK)?;
                }
            }
            // Bytes alone are the rest of a line that was wrapped.
            None if parsed.is_ok() && self.channel.is_some() => {}
            None if !resembles_data(text) || line.is_filler() => return out.skip_unless_filler(line),
            None => {
                let why = format!("`{}` does not begin with seconds, and is left out", excerpt(&line.text()));
                return out.lose(self.channel.as_ref(), line.number, &why);
            }
        }
        if let Some(channel) = self.channel.as_ref().filter(|_| !self.bytes.is_empty()) {
            out.deliver(channel, Some(self.last_time), &self.bytes, Vec::new())?;
        }
        parsed.or_else(|rest| {
            let why =
                format!("`{}` is not hex bytes, and is left out", excerpt(&String::from_utf8_lossy(rest)));
            out.lose(self.channel.as_ref(), line.number, &why)
        })
    }
}

/// Whether a line that cannot be read is a damaged read rather than a title.
fn resembles_data(text: &[u8]) -> bool {
    let is_byte = |word: &&[u8]| word.len() == 2 && word.iter().all(u8::is_ascii_hexdigit);
    let words = || text.split(u8::is_ascii_whitespace);
    words().filter(is_byte).count() * 2 >= words().count()
}
