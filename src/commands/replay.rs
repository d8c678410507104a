//! `bustap replay`

mod outlet;

use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail, ensure};

use super::Outcome;
use crate::os::signals::{HangUp, stop_on_signals};
use crate::output::tell;
use crate::session::{Pacer, parse_speed};
use crate::source::{Baud, Source, SourceOptions, Stop};
use crate::stream::{Delivery, Event, Notice, Pace, Read, Stopped, Time};
use outlet::{Outlet, Port, Server, is_transient};

/// The silence between messages that have no times, and between the rounds of a loop.
const PAUSE: Duration = Duration::from_millis(50);
/// Bytes without times are paced in pieces of this size.
const UNTIMED_PIECE: usize = 32;
/// A clock that goes back by more than this has started anew, as in the next file.
const NEW_CLOCK: Duration = Duration::from_secs(1);
const MOST_CHANNELS_NAMED: usize = 8;

/// Play a capture, with its timing, to another program
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("outlet").required(true))]
#[command(mut_arg("sources", |sources| sources.value_name("FILE").help("Captures or logs; - for stdin")))]
#[command(mut_arg("baud", |baud| baud.value_name("N").help("The pace of a file that has no times")))]
#[command(mut_arg("rts_high", |rts| rts.hide(true)))]
#[command(mut_arg("verbose", |verbose| verbose.help("Show the lines of a log that were skipped")))]
pub struct Replay {
    /// Make a virtual serial port under this new name, and play to the program that opens it
    #[arg(long, value_name = "LINK", group = "outlet")]
    pty: Option<PathBuf>,

    /// Play to the first client that connects to this HOST:PORT, or PORT on 127.0.0.1
    #[arg(long, value_name = "ADDR", group = "outlet")]
    listen: Option<String>,

    /// 1 as recorded, 10 ten times as fast
    #[arg(long, value_name = "X", default_value = "1", value_parser = parse_speed)]
    speed: f64,

    /// Start again at the end, until the reader leaves
    #[arg(long = "loop")]
    repeat: bool,

    /// Only the channels with this in their name, such as one direction: '192.0.2.7:502 >'
    #[arg(long, value_name = "TEXT")]
    channel: Option<String>,

    #[command(flatten)]
    source: SourceOptions,
}

const EXAMPLES: &str = "\
Examples:
  bustap replay bus.pcapng --pty /tmp/bus           then: bustap watch /tmp/bus
  bustap replay bus.pcapng --listen 5020 --loop     then: bustap watch tcp://127.0.0.1:5020
  bustap replay night.pcapng --pty /tmp/bus --speed 20";

impl Replay {
    pub fn run(self, _protocols: bustap_dissectors::Registry) -> Result<Outcome> {
        let source = self.open()?;
        ensure!(
            !self.repeat || source.pace() == Pace::Stored,
            "--loop needs a file; a pipe can be read once"
        );
        let stop = Stop::default();
        stop_on_signals(&stop.0, HangUp::Stops)?;
        let outlet: Box<dyn Outlet> = match &self.pty {
            Some(link) => Box::new(Port::create(link)?),
            None => Box::new(Server::bind(self.listen.as_deref().unwrap_or_default())?),
        };
        let mut player = Player {
            outlet,
            stop,
            pacer: Pacer::new(self.speed),
            elapsed: Time::ZERO,
            latest: None,
            bytes: 0,
        };
        let ending = match self.play(source, &mut player) {
            Ok(()) => "",
            Err(error) if error.is::<Stopped>() && player.stop.is_requested() => "; stopped",
            Err(error) if error.is::<Stopped>() => "; the reader has left",
            Err(error) => return Err(error),
        };
        tell(&Notice::info(format!("played {} bytes{ending}", player.bytes)));
        Ok(Outcome::Done)
    }

    fn open(&self) -> Result<Source> {
        let options = &self.source;
        ensure!(
            !options.is_live() && options.baud != Some(Baud::Auto),
            "replay plays files; record the bus first, with `bustap dump SOURCE -w FILE`"
        );
        ensure!(!options.sources.is_empty() || options.hex.is_some(), "name the file to play");
        Source::open(options, options.given_line())
    }

    fn play(&self, mut source: Source, player: &mut Player) -> Result<()> {
        let (stop, mut others) = (player.stop.clone(), BTreeSet::new());
        for round in 0u64.. {
            source.run(&stop, &mut |event| {
                match event {
                    Event::Read(read) if self.wants(&read) => player.play(&read)?,
                    Event::Read(read) if others.len() < MOST_CHANNELS_NAMED => {
                        others.insert(read.channel.name.clone());
                    }
                    Event::Notice(notice) if round == 0 => tell(&notice),
                    _ => {}
                }
                if stop.is_requested() { Err(Stopped.into()) } else { Ok(()) }
            })?;
            ensure!(!stop.is_requested(), Stopped);
            if player.bytes == 0 {
                ensure!(!others.is_empty(), "the input holds no bus traffic");
                bail!("--channel matches none of the channels: {}", Vec::from_iter(others).join(", "));
            }
            if !self.repeat {
                break;
            }
            (source, player.latest) = (self.open()?, None);
        }
        Ok(player.outlet.finish(&stop)?)
    }

    fn wants(&self, read: &Read) -> bool {
        self.channel.as_ref().is_none_or(|wanted| read.channel.name.contains(wanted))
    }
}

struct Player {
    outlet: Box<dyn Outlet>,
    stop: Stop,
    pacer: Pacer,
    /// The time played so far, which only ever grows.
    elapsed: Time,
    /// The latest time on the capture's own clock.
    latest: Option<Time>,
    bytes: u64,
}

impl Player {
    fn play(&mut self, read: &Read) -> Result<()> {
        if self.bytes == 0 && !read.bytes.is_empty() {
            tell(&Notice::info(format!("waiting for a reader on {}", self.outlet.address())));
            self.outlet.await_reader(&self.stop)?;
        }
        if let Some(time) = read.time {
            let latest = self.latest.filter(|latest| latest.saturating_sub(time) < NEW_CLOCK);
            self.latest = latest.max(Some(time));
            return self.send(latest.map_or(PAUSE, |latest| time.saturating_sub(latest)), &read.bytes);
        }
        let character = read.channel.line().and_then(|line| line.character_time()).unwrap_or_default();
        if read.channel.delivery == Delivery::Messages {
            return self.send(PAUSE + character * read.bytes.len() as u32, &read.bytes);
        }
        read.bytes
            .chunks(UNTIMED_PIECE)
            .try_for_each(|piece| self.send(character * piece.len() as u32, piece))
    }

    fn send(&mut self, after: Duration, mut bytes: &[u8]) -> Result<()> {
        self.elapsed = self.elapsed.saturating_add(after);
        while !bytes.is_empty() {
            ensure!(!self.stop.is_requested(), Stopped);
            if self.pacer.approach(self.elapsed).is_some() {
                continue;
            }
            match self.outlet.write_some(bytes) {
                Ok(len) => (bytes, self.bytes) = (&bytes[len..], self.bytes + len as u64),
                Err(error) if is_transient(&error) => {}
                Err(error) if error.kind() == ErrorKind::BrokenPipe => bail!(Stopped),
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }
}
