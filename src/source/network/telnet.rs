//! The client's side of RFC 2217: Telnet, with an option that sets up the server's serial port.

use crate::stream::{Line, Parity};

const SE: u8 = 240;
const SB: u8 = 250;
const WILL: u8 = 251;
const WONT: u8 = 252;
const DO: u8 = 253;
const DONT: u8 = 254;
const IAC: u8 = 255;

const BINARY: u8 = 0;
const SUPPRESS_GO_AHEAD: u8 = 3;
const TERMINAL_TYPE: u8 = 24;
const COM_PORT: u8 = 44;
/// The end of the options that have been given a meaning.
const LAST_OPTION: u8 = 49;

/// The commands 1 to 4 of the option set these. The server confirms each under its number plus 100.
const SETTINGS: [&str; 4] = ["speed", "data bits", "parity", "stop bits"];
const CONFIRMATION: u8 = 100;
const LONGEST_COMMAND: usize = 16;
/// A greeting must prove itself within this many commands.
const LONGEST_GREETING: usize = 8;

/// Whether the server has begun with a Telnet greeting. Without one nothing is sent, because a server in raw
/// mode would put it on the bus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Greeting {
    #[default]
    Unsure,
    Given,
    Missing,
}

impl Greeting {
    /// One command proves nothing: FF FB 00 is also a register that holds -5, and the start of the next.
    fn of(opening: &[u8]) -> Self {
        let mut has_offered = false;
        for command in opening.chunks(3).take(LONGEST_GREETING) {
            match command {
                [IAC] | [IAC, SB..=DONT] => return Self::Unsure,
                [IAC, verb @ SB..=DONT, ..=LAST_OPTION] => has_offered |= matches!(*verb, WILL | DO),
                _ => return Self::Missing,
            }
            if has_offered && !opening.starts_with(command) {
                return Self::Given;
            }
        }
        if opening.len() < 3 * LONGEST_GREETING { Self::Unsure } else { Self::Missing }
    }
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Data,
    Command,
    Option(u8),
    Sub,
    SubCommand,
}

/// What a run of bytes from the server amounts to.
#[derive(Default)]
pub struct Decoded {
    /// The bytes of the serial line.
    pub data: Vec<u8>,
    /// Telnet commands for the server, and never data.
    pub reply: Vec<u8>,
    /// The settings that the server did not take.
    pub refused: Vec<&'static str>,
}

#[derive(Default)]
pub struct Telnet {
    line: Line,
    state: State,
    greeting: Greeting,
    /// The bytes that are held back until they turn out to be a greeting or data.
    opening: Vec<u8>,
    /// Each is said once, so that two polite parties come to an end.
    said: Vec<[u8; 2]>,
    are_settings_sent: bool,
    command: Vec<u8>,
}

impl Telnet {
    pub fn is_greeting(bytes: &[u8]) -> bool {
        Greeting::of(bytes) == Greeting::Given
    }

    /// A session that sets those parts of `line` that are known.
    pub fn new(line: Line) -> Self {
        Self { line, ..Self::default() }
    }

    /// What is amiss, once the server has had time to answer.
    pub fn complaint(&self) -> Option<&'static str> {
        if self.greeting != Greeting::Given {
            return Some(
                "sent no Telnet greeting, so nothing is sent to it; if it is in raw mode, use tcp://",
            );
        }
        (!self.are_settings_sent && self.line != Line::default())
            .then_some("does not take line settings; turn on RFC 2217 there, or set the line there")
    }

    pub fn decode(&mut self, bytes: &[u8]) -> Decoded {
        if self.greeting != Greeting::Unsure {
            return self.split(bytes);
        }
        self.opening.extend(bytes);
        self.decide(Greeting::of(&self.opening))
    }

    /// The server has fallen silent. Some ask a single question and wait, while a frame would have gone on.
    pub fn pause(&mut self) -> Decoded {
        match self.opening[..] {
            [] => Decoded::default(),
            [IAC, WILL | DO, COM_PORT] | [IAC, DO, TERMINAL_TYPE] => self.decide(Greeting::Given),
            _ => self.decide(Greeting::Missing),
        }
    }

    fn decide(&mut self, greeting: Greeting) -> Decoded {
        self.greeting = greeting;
        let opening =
            if greeting == Greeting::Unsure { Vec::new() } else { std::mem::take(&mut self.opening) };
        self.split(&opening)
    }

    fn split(&mut self, bytes: &[u8]) -> Decoded {
        let mut out = Decoded::default();
        for &byte in bytes {
            self.state = match (self.state, byte) {
                (State::Data, IAC) => State::Command,
                (State::Data, _) | (State::Command, IAC) => {
                    out.data.push(byte);
                    State::Data
                }
                // A server that waits for the client to begin doubles each FF, but sends no commands.
                (State::Command, _) if self.greeting == Greeting::Missing => {
                    out.data.extend([IAC, byte]);
                    State::Data
                }
                (State::Command, WILL..=DONT) => State::Option(byte),
                (State::Command, SB) => {
                    self.command.clear();
                    State::Sub
                }
                (State::Command, _) => State::Data,
                (State::Option(verb), option) => {
                    self.negotiate(verb, option, &mut out.reply);
                    State::Data
                }
                (State::Sub, IAC) => State::SubCommand,
                (State::Sub, _) | (State::SubCommand, IAC) => {
                    self.command.extend((self.command.len() < LONGEST_COMMAND).then_some(byte));
                    State::Sub
                }
                (State::SubCommand, _) => {
                    out.refused.extend(self.refused_setting());
                    State::Data
                }
            };
        }
        out
    }

    fn negotiate(&mut self, verb: u8, option: u8, reply: &mut Vec<u8>) {
        let is_wanted = matches!(option, BINARY | SUPPRESS_GO_AHEAD | COM_PORT);
        let answer = match (verb, is_wanted) {
            (WILL, true) => Some(DO),
            (WILL, false) => Some(DONT),
            (DO, true) => Some(WILL),
            (DO, false) => Some(WONT),
            _ => None,
        };
        for phrase in [[DO, BINARY], [WILL, COM_PORT]].into_iter().chain(answer.map(|verb| [verb, option])) {
            if !self.said.contains(&phrase) {
                self.said.push(phrase);
                reply.extend([IAC, phrase[0], phrase[1]]);
            }
        }
        if (verb, option) == (DO, COM_PORT) && !std::mem::replace(&mut self.are_settings_sent, true) {
            for (command, value) in self.settings() {
                reply.extend([IAC, SB, COM_PORT, command]);
                reply.extend(
                    value.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == IAC))),
                );
                reply.extend([IAC, SE]);
            }
        }
    }

    /// The commands for the known parts of the line, with their values.
    fn settings(&self) -> Vec<(u8, Vec<u8>)> {
        let mut settings = Vec::from_iter(self.line.baud.map(|baud| (1, baud.to_be_bytes().to_vec())));
        if let Some(format) = self.line.format {
            let parity = match format.parity {
                Parity::None => 1,
                Parity::Odd => 2,
                Parity::Even => 3,
                Parity::Mark => 4,
                Parity::Space => 5,
            };
            settings.extend([(2, vec![format.data_bits]), (3, vec![parity]), (4, vec![format.stop_bits])]);
        }
        settings
    }

    /// The name of a setting, if the last command confirms it with another value than was asked for.
    fn refused_setting(&self) -> Option<&'static str> {
        let [COM_PORT, confirmed, actual @ ..] = &self.command[..] else { return None };
        let (command, wanted) =
            self.settings().into_iter().find(|(it, _)| it + CONFIRMATION == *confirmed)?;
        (actual != wanted).then_some(SETTINGS[usize::from(command - 1)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_leave_the_data_wherever_the_reads_are_cut() {
        let bytes =
            b"\xFF\xFB\x00\xFF\xFD\x00\x01\xFF\xFF\xFF\xFA\x2C\x6B\xFF\xFF\xFF\xF0\x0D\x00\xFF\xF1\x02";
        for cut in 0..bytes.len() {
            let mut telnet = Telnet::default();
            let data = [telnet.decode(&bytes[..cut]).data, telnet.decode(&bytes[cut..]).data].concat();
            assert_eq!(data, b"\x01\xFF\x0D\x00\x02");
        }
    }

    #[test]
    fn data_that_begins_like_any_one_command_gets_no_reply_and_is_kept() {
        for (verb, option) in (SB..=DONT).flat_map(|verb| (0..IAC).map(move |option| (verb, option))) {
            let bytes = [IAC, verb, option, 0x12, 0x34, IAC, WILL, BINARY, IAC, DO, COM_PORT];
            for cut in 0..bytes.len() {
                let mut telnet = Telnet::default();
                let parts = [telnet.decode(&bytes[..cut]), telnet.decode(&bytes[cut..]), telnet.pause()];
                assert!(parts.iter().all(|part| part.reply.is_empty()));
                assert_eq!(parts.map(|part| part.data).concat(), bytes);
            }
        }
    }

    #[test]
    fn a_speed_with_ff_in_it_is_escaped_and_checked() {
        let mut telnet = Telnet::new(Line { baud: Some(0x01FF), format: None });
        assert!(telnet.decode(b"\xFF\xFD\x2C").reply.is_empty());
        let reply = telnet.pause().reply;
        assert_eq!(reply, b"\xFF\xFD\x00\xFF\xFB\x2C\xFF\xFA\x2C\x01\x00\x00\x01\xFF\xFF\xFF\xF0");
        assert!(telnet.decode(b"\xFF\xFD\x2C").reply.is_empty());
        assert!(telnet.decode(b"\xFF\xFA\x2C\x65\x00\x00\x01\xFF\xFF\xFF\xF0").refused.is_empty());
        assert_eq!(telnet.decode(b"\xFF\xFA\x2C\x65\x00\x00\x25\x80\xFF\xF0").refused, ["speed"]);
    }
}
