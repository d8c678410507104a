//! Listens with one setting until there is enough to judge it.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail, ensure};

use super::plan::Setting;
use super::trial::Trial;
use crate::framing::Choice;
use crate::source::port::Port;
use crate::source::{SourceOptions, Stop};
use crate::stream::Line;

const POLL: Duration = Duration::from_millis(10);
/// How long to wait for a first byte, until the bus has shown that it pauses for longer.
const LEAST_PATIENCE: Duration = Duration::from_millis(600);
const MOST_PATIENCE: Duration = Duration::from_secs(15);
/// Three frames of a bus with ten a second, and the time of a few short frames at this speed.
const SHORTEST_TRIAL: Duration = Duration::from_millis(330);
const SHORTEST_TRIAL_CHARACTERS: u32 = 30;
/// A trial may begin inside a frame, so it needs a pause, or the bytes of two of the longest frames.
const PAUSE: Duration = Duration::from_millis(25);
const TWO_FRAMES: u64 = 600;
const MOST_BYTES: u64 = 8192;

pub struct Listener<'a> {
    pub name: String,
    pub has_heard: bool,
    /// Silence at the present setting says nothing about the pace of the bus.
    pub may_be_deaf: bool,
    ports: Vec<Port>,
    choice: &'a Choice,
    stop: &'a Stop,
    silent_since: Instant,
    longest_silence: Duration,
}

impl<'a> Listener<'a> {
    pub fn open(options: &SourceOptions, choice: &'a Choice, stop: &'a Stop) -> Result<Self> {
        let paths = options.ports();
        let (baud, format) = options.given_line().or_default();
        let open = |path: &&Path| {
            let port = Port::open(path, baud, format, options.access())?;
            match port.substitutes().format {
                Some(actual) => {
                    bail!("{} cannot do {format} and runs with {actual}; try another adapter", path.display())
                }
                None => Ok(port),
            }
        };
        let ports = paths.iter().map(open);
        let names: Vec<_> = paths.iter().map(|path| path.to_string_lossy()).collect();
        Ok(Self {
            name: names.join(" and "),
            has_heard: false,
            may_be_deaf: false,
            ports: ports.collect::<Result<_>>()?,
            choice,
            stop,
            silent_since: Instant::now(),
            longest_silence: Duration::ZERO,
        })
    }

    /// How long a setting must hear nothing before that counts against it.
    pub fn patience(&self) -> Duration {
        (self.longest_silence * 3 / 2).clamp(LEAST_PATIENCE, MOST_PATIENCE)
    }

    /// `None` if the adapter does not have this setting.
    pub fn try_setting(&mut self, setting: Setting) -> Result<Option<Trial<'a>>> {
        let Setting { baud, format } = setting;
        for port in &mut self.ports {
            match port.configure(baud, format) {
                Err(error) if error.kind() == io::ErrorKind::InvalidInput => return Ok(None),
                configured => configured.map_err(|error| gone(&self.name, &error))?,
            }
            if port.substitutes() != Line::default() {
                return Ok(None);
            }
        }
        let trial = self.listen(setting).map_err(|error| gone(&self.name, &error))?;
        ensure!(!self.stop.is_requested(), "stopped before the settings were found");
        Ok(Some(trial))
    }

    fn listen(&mut self, setting: Setting) -> io::Result<Trial<'a>> {
        let character = Line::new(setting.baud, setting.format).assumed_character_time();
        let shortest = SHORTEST_TRIAL + character * SHORTEST_TRIAL_CHARACTERS;
        let mut trial = Trial::new(setting, self.ports.len(), self.choice);
        let (started, mut first_byte, mut has_paused) = (Instant::now(), None, false);
        let mut last_byte = started;
        loop {
            let had_bytes = trial.bytes() > 0;
            if let Some(silence) = self.read(&mut trial, &mut last_byte)? {
                has_paused |= had_bytes && silence > PAUSE + character * 4;
                first_byte.get_or_insert_with(Instant::now);
            }
            trial.listened = started.elapsed();
            let is_done = match first_byte.map(|first| first.elapsed()) {
                None => trial.listened >= self.patience(),
                Some(_) if trial.bytes() >= MOST_BYTES => true,
                Some(heard) if heard < shortest => false,
                Some(heard) if heard >= 3 * (self.patience() + shortest) => true,
                Some(_) => (has_paused || trial.bytes() >= TWO_FRAMES) && !trial.needs_more(),
            };
            if is_done || self.stop.is_requested() {
                return Ok(trial);
            }
        }
    }

    /// Adds what the ports have. If that is anything, returns the silence before it.
    fn read(&mut self, trial: &mut Trial, last_byte: &mut Instant) -> io::Result<Option<Duration>> {
        let before = trial.bytes();
        for (index, port) in self.ports.iter_mut().enumerate() {
            port.read(POLL)?.into_iter().for_each(|received| trial.add(index, received));
        }
        let now = Instant::now();
        if self.may_be_deaf {
            self.silent_since = now;
        }
        if trial.bytes() == before {
            return Ok(None);
        }
        self.longest_silence = self.longest_silence.max(now - self.silent_since);
        self.silent_since = now;
        self.has_heard = true;
        Ok(Some(now - std::mem::replace(last_byte, now)))
    }
}

/// The cause is kept as text only: a closed port must not pass for a closed standard output.
fn gone(name: &str, cause: &io::Error) -> anyhow::Error {
    anyhow!("{name} is gone ({cause}); plug it in and try again")
}
