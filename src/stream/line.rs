//! The settings of a serial line.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Parity {
    None,
    Even,
    Odd,
    Mark,
    Space,
}

impl Parity {
    const LETTERS: [(char, Self); 5] =
        [('N', Self::None), ('E', Self::Even), ('O', Self::Odd), ('M', Self::Mark), ('S', Self::Space)];
}

/// The shape of one character, written `8E1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Format {
    pub data_bits: u8,
    pub parity: Parity,
    pub stop_bits: u8,
}

impl Format {
    /// The bits of a character, with its start and stop bits.
    pub fn bits(self) -> u32 {
        u32::from(1 + self.data_bits + u8::from(self.parity != Parity::None) + self.stop_bits)
    }
}

impl Default for Format {
    fn default() -> Self {
        Self { data_bits: 8, parity: Parity::None, stop_bits: 1 }
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let letters: Vec<char> =
            text.to_ascii_uppercase().chars().filter(char::is_ascii_alphanumeric).collect();
        if let [data @ '5'..='8', letter, stop @ '1'..='2'] = letters[..]
            && let Some(&(_, parity)) = Parity::LETTERS.iter().find(|(known, _)| *known == letter)
        {
            return Ok(Self { data_bits: data as u8 - b'0', parity, stop_bits: stop as u8 - b'0' });
        }
        Err("give data bits (5 to 8), parity (N, E, O, M or S) and stop bits (1 or 2), as in 8E1".into())
    }
}

impl TryFrom<String> for Format {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Format> for String {
    fn from(format: Format) -> Self {
        format.to_string()
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let letter = Parity::LETTERS
            .iter()
            .find(|(_, parity)| *parity == self.parity)
            .map_or('?', |(letter, _)| *letter);
        write!(f, "{}{letter}{}", self.data_bits, self.stop_bits)
    }
}

/// The standard speed that is nearest to a measured one, if it is off by at most the share `tolerance`.
pub fn standard_baud(measured: f64, tolerance: f64) -> Option<u32> {
    const STANDARD: [u32; 34] = [
        50, 75, 110, 150, 300, 600, 1200, 2400, 4800, 9600, 14_400, 19_200, 28_800, 31_250, 38_400, 45_450,
        57_600, 76_800, 93_750, 115_200, 187_500, 230_400, 250_000, 460_800, 500_000, 921_600, 1_000_000,
        1_500_000, 2_000_000, 3_000_000, 4_000_000, 6_000_000, 10_000_000, 12_000_000,
    ];
    let error = |baud: &u32| (measured / f64::from(*baud) - 1.0).abs();
    STANDARD.into_iter().min_by(|a, b| error(a).total_cmp(&error(b))).filter(|baud| error(baud) <= tolerance)
}

/// The speed and format of a line, as far as they are known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Line {
    pub baud: Option<u32>,
    pub format: Option<Format>,
}

impl Line {
    /// What a port is set to if the user says nothing.
    pub const DEFAULT_BAUD: u32 = 9600;

    pub fn new(baud: u32, format: Format) -> Self {
        Self { baud: Some(baud), format: Some(format) }
    }

    /// These settings, with those of `other` where they are missing.
    pub fn or(self, other: Self) -> Self {
        Self { baud: self.baud.or(other.baud), format: self.format.or(other.format) }
    }

    /// The baud rate and format, with 9600 8N1 for what is not known.
    pub fn or_default(self) -> (u32, Format) {
        (self.baud.unwrap_or(Self::DEFAULT_BAUD).max(1), self.format.unwrap_or_default())
    }

    /// The time of one character, if the speed is known.
    pub fn character_time(self) -> Option<Duration> {
        self.baud.map(|_| self.assumed_character_time())
    }

    pub fn assumed_character_time(self) -> Duration {
        let (baud, format) = self.or_default();
        Duration::from_secs(format.bits().into()) / baud
    }

    /// The silence that ends a frame: 3.5 characters, but 1.75 ms above 19200 baud.
    pub fn frame_gap(self) -> Duration {
        match self.or_default().0 {
            ..=19_200 => self.assumed_character_time() * 7 / 2,
            _ => Duration::from_micros(1750),
        }
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.baud, self.format) {
            (Some(baud), Some(format)) => write!(f, "{baud} {format}"),
            (Some(baud), None) => write!(f, "{baud} baud"),
            (None, Some(format)) => write!(f, "{format}"),
            (None, None) => f.write_str("line settings unknown"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_frame_gap_follows_the_modbus_serial_line_guide() {
        let gap = |baud| Line::new(baud, "8-e-1".parse().unwrap()).frame_gap().as_micros();
        assert_eq!([gap(9600), gap(19_200), gap(38_400)], [4010, 2005, 1750]);
    }
}
