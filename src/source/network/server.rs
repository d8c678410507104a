//! `tcp://` and `rfc2217://`: a serial line behind a device server.

use std::io::{self, Read as _, Write};
use std::net::TcpStream;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::address::{self, WAKE_EVERY, is_transient};
use super::telnet::Telnet;
use crate::source::{Feed, Tap};
use crate::stream::{Channel, Clock, Event, Line, Notice, Read};

/// The wait before another attempt to connect doubles from the first of these to the second.
const SHORTEST_WAIT: Duration = Duration::from_millis(100);
const LONGEST_WAIT: Duration = Duration::from_secs(5);
/// A server has this long to finish the Telnet negotiation.
const NEGOTIATION: Duration = Duration::from_secs(2);
/// Longer than a device server holds back the rest of a frame.
const PAUSE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Raw,
    Rfc2217,
}

pub struct DeviceServer {
    stream: Option<TcpStream>,
    address: String,
    dialect: Dialect,
    channel: Arc<Channel>,
}

impl DeviceServer {
    pub fn open(name: &str, address: &str, dialect: Dialect, line: Line) -> Result<Self> {
        let stream = address::connect(&address::resolve(address)?).map_err(|error| {
            anyhow!(
                "cannot connect to {address}: {error}; check the address and the port, \
                 and that the device server allows one more client"
            )
        })?;
        let channel = Arc::new(Channel::serial(name, line, Clock::Wall));
        Ok(Self { stream: Some(stream), address: address.into(), dialect, channel })
    }

    /// Returns without an error only if the feed is stopped.
    fn listen(&self, mut stream: TcpStream, feed: &mut Feed) -> io::Result<()> {
        let (name, line) = (&self.channel.name, self.channel.line().unwrap_or_default());
        feed.notify(Notice::info(format!("listening on {name}")));
        let mut telnet = (self.dialect == Dialect::Rfc2217).then(|| Telnet::new(line));
        let mut review = Some(Instant::now() + NEGOTIATION);
        let (mut buffer, mut is_first) = ([0; 4096], true);
        let mut last_heard = Instant::now();
        loop {
            // One last read takes what came before the stop.
            let is_last = feed.is_stopped();
            let len = match stream.read(&mut buffer) {
                Ok(0) => return Err(io::Error::other("closed by the server")),
                Ok(len) => len,
                Err(error) if is_transient(&error) => 0,
                Err(error) => return Err(error),
            };
            let time = Some(Feed::now());
            if len > 0
                && std::mem::take(&mut is_first)
                && telnet.is_none()
                && Telnet::is_greeting(&buffer[..len])
            {
                feed.notify(Notice::warning(format!(
                    "{name} seems to speak Telnet; try rfc2217://{}",
                    self.address
                )));
            }
            if len > 0 {
                last_heard = Instant::now();
            }
            let decoded = telnet.as_mut().map(|telnet| match last_heard.elapsed() {
                silence if len == 0 && silence > PAUSE => telnet.pause(),
                _ => telnet.decode(&buffer[..len]),
            });
            let data = decoded.as_ref().map_or(&buffer[..len], |decoded| &decoded.data);
            if !data.is_empty() {
                feed.send(Event::Read(Read::new(&self.channel, time, data)));
            }
            if let Some(decoded) = decoded {
                for setting in decoded.refused {
                    feed.notify(Notice::warning(format!("{name} did not take the {setting} of {line}")));
                }
                stream.write_all(&decoded.reply)?;
            }
            if review.take_if(|due| *due <= Instant::now()).is_some()
                && let Some(complaint) = telnet.as_ref().and_then(Telnet::complaint)
            {
                feed.notify(Notice::warning(format!("{name} {complaint}")));
            }
            if is_last {
                return Ok(());
            }
        }
    }

    /// One attempt, on a thread of its own because neither the lookup nor the connect can be interrupted.
    fn reconnect(&self, feed: &Feed) -> Option<TcpStream> {
        let (address, (sender, receiver)) = (self.address.clone(), mpsc::channel());
        thread::spawn(move || sender.send(address::connect(&address::resolve(&address).ok()?).ok()?).ok());
        while !feed.is_stopped() {
            match receiver.recv_timeout(WAKE_EVERY) {
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                outcome => return outcome.ok(),
            }
        }
        None
    }
}

impl Tap for DeviceServer {
    fn run(mut self: Box<Self>, mut feed: Feed) -> Result<()> {
        let mut wait = SHORTEST_WAIT;
        while let Some(stream) = self.stream.take() {
            let connected = Instant::now();
            let Err(error) = self.listen(stream, &mut feed) else { break };
            // A server that is busy may accept each connection, and close it at once.
            if connected.elapsed() > LONGEST_WAIT {
                wait = SHORTEST_WAIT;
            }
            feed.send(Event::Lost(Arc::clone(&self.channel), 0));
            let (name, _outage) = (&self.channel.name, feed.outage());
            feed.notify(Notice::warning(format!("{name} is disconnected ({error}); trying to reconnect")));
            while self.stream.is_none() && !feed.is_stopped() {
                feed.sleep(wait);
                wait = LONGEST_WAIT.min(2 * wait);
                self.stream = if feed.is_stopped() { None } else { self.reconnect(&feed) };
            }
        }
        Ok(())
    }
}
