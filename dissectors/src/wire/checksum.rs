//! The checksums that simple serial protocols use, and the ways they write them.

use std::fmt;
use std::str::FromStr;

use crc::{Crc, Table};

pub(crate) static MODBUS: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&crc::CRC_16_MODBUS);
pub(crate) static X25: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_IBM_SDLC);
static ARC: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_ARC);
static XMODEM: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_XMODEM);
static CCITT: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_IBM_3740);
static KERMIT: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_KERMIT);
static DNP: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_DNP);
static SMBUS: Crc<u8> = Crc::<u8>::new(&crc::CRC_8_SMBUS);
static MAXIM: Crc<u8> = Crc::<u8>::new(&crc::CRC_8_MAXIM_DOW);

pub(crate) fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |check, byte| check ^ byte)
}

pub(crate) fn sum8(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

/// A way to compute a checksum.
#[derive(Clone, Copy, Debug)]
pub struct Algorithm {
    name: &'static str,
    /// The usual spelling, which also gives the width.
    spelling: Spelling,
    compute: fn(&[u8]) -> u16,
}

impl Algorithm {
    /// Every algorithm.
    pub const ALL: [Self; 13] = {
        use Spelling::{BigEndian, Byte, LittleEndian};
        [
            Self::new("xor", Byte, |bytes| xor(bytes).into()),
            Self::new("sum", Byte, |bytes| sum8(bytes).into()),
            Self::new("lrc", Byte, |bytes| sum8(bytes).wrapping_neg().into()),
            Self::new("crc8", Byte, |bytes| SMBUS.checksum(bytes).into()),
            Self::new("crc8-maxim", Byte, |bytes| MAXIM.checksum(bytes).into()),
            Self::new("sum16", BigEndian, |bytes| bytes.iter().fold(0, |sum, &b| sum.wrapping_add(b.into()))),
            Self::new("crc16-modbus", LittleEndian, |bytes| MODBUS.checksum(bytes)),
            Self::new("crc16-arc", LittleEndian, |bytes| ARC.checksum(bytes)),
            Self::new("crc16-xmodem", BigEndian, |bytes| XMODEM.checksum(bytes)),
            Self::new("crc16-ccitt", BigEndian, |bytes| CCITT.checksum(bytes)),
            Self::new("crc16-kermit", LittleEndian, |bytes| KERMIT.checksum(bytes)),
            Self::new("crc16-x25", LittleEndian, |bytes| X25.checksum(bytes)),
            Self::new("crc16-dnp", LittleEndian, |bytes| DNP.checksum(bytes)),
        ]
    };

    const fn new(name: &'static str, spelling: Spelling, compute: fn(&[u8]) -> u16) -> Self {
        Self { name, spelling, compute }
    }

    fn spellings(self) -> &'static [Spelling] {
        match self.spelling {
            Spelling::Byte => &[Spelling::Byte, Spelling::Hex, Spelling::Decimal],
            _ => &[Spelling::BigEndian, Spelling::LittleEndian, Spelling::Hex, Spelling::Decimal],
        }
    }
}

/// How a checksum is written in the frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Spelling {
    Byte,
    BigEndian,
    LittleEndian,
    Hex,
    Decimal,
}

impl Spelling {
    fn name(self) -> &'static str {
        ["byte", "be", "le", "hex", "decimal"][self as usize]
    }
}

/// An algorithm and its spelling in the frame, written `crc16-modbus`, `crc16-modbus:be` or `sum:decimal`.
#[derive(Clone, Copy, Debug)]
pub struct Checksum {
    algorithm: Algorithm,
    spelling: Spelling,
}

impl Checksum {
    /// Every algorithm in every spelling.
    pub fn all() -> impl Iterator<Item = Self> {
        Algorithm::ALL.into_iter().flat_map(|algorithm| {
            algorithm.spellings().iter().map(move |&spelling| Self { algorithm, spelling })
        })
    }

    /// The number of bits that it checks.
    pub fn bits(&self) -> u8 {
        if self.algorithm.spelling == Spelling::Byte { 8 } else { 16 }
    }

    /// The number of bytes that it takes in the frame.
    pub fn size(&self) -> usize {
        let bytes = usize::from(self.bits() / 8);
        match self.spelling {
            Spelling::Hex => 2 * bytes,
            Spelling::Decimal => 2 * bytes + 1,
            _ => bytes,
        }
    }

    /// The checksum of `covered`.
    pub fn compute(&self, covered: &[u8]) -> u32 {
        (self.algorithm.compute)(covered).into()
    }

    /// The value that the `size()` bytes of `written` spell, if they spell one.
    pub fn read(&self, written: &[u8]) -> Option<u32> {
        let digits = |radix: u32| {
            written
                .iter()
                .try_fold(0, |value: u32, &digit| Some(value * radix + char::from(digit).to_digit(radix)?))
        };
        match (self.spelling, written) {
            _ if written.len() != self.size() => None,
            (Spelling::Hex, _) => digits(16),
            (Spelling::Decimal, _) => digits(10),
            (Spelling::LittleEndian, &[low, high]) => Some(u16::from_le_bytes([low, high]).into()),
            _ => Some(written.iter().fold(0, |value, &byte| value << 8 | u32::from(byte))),
        }
    }
}

impl fmt::Display for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.algorithm.name)?;
        if self.spelling != self.algorithm.spelling {
            write!(f, ":{}", self.spelling.name())?;
        }
        Ok(())
    }
}

impl FromStr for Checksum {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_ascii_lowercase();
        let (name, spelling) =
            text.split_once(':').map_or((text.as_str(), None), |(name, how)| (name, Some(how)));
        let name = match name {
            "bcc" => "xor",
            "sum8" => "sum",
            "crc16" => "crc16-modbus",
            name => name,
        };
        let algorithm =
            Algorithm::ALL.into_iter().find(|algorithm| algorithm.name == name).ok_or_else(|| {
                format!(
                    "unknown checksum `{name}`; use one of {}",
                    Algorithm::ALL.map(|known| known.name).join(", ")
                )
            })?;
        let Some(spelling) = spelling else { return Ok(Self { algorithm, spelling: algorithm.spelling }) };
        let known = algorithm.spellings().iter();
        match known.clone().find(|known| known.name() == spelling) {
            Some(&spelling) => Ok(Self { algorithm, spelling }),
            None => {
                let names: Vec<_> = known.map(|known| known.name()).collect();
                Err(format!("`{name}` cannot be written as `{spelling}`; use one of {}", names.join(", ")))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The check values of the CRC catalogue, and sums worked out on paper.
    #[test]
    fn algorithms_give_their_published_check_values() {
        let expected =
            [0x31, 0xDD, 0x23, 0xF4, 0xA1, 0x01DD, 0x4B37, 0xBB3D, 0x31C3, 0x29B1, 0x2189, 0x906E, 0xEA82];
        assert_eq!(Algorithm::ALL.map(|algorithm| (algorithm.compute)(b"123456789")), expected);
    }

    #[test]
    fn spellings_are_read() {
        let read = |checksum: &str, written: &[u8]| checksum.parse::<Checksum>().unwrap().read(written);
        assert_eq!(read("crc16-modbus", &[0x37, 0x4B]), Some(0x4B37));
        assert_eq!(read("CRC16-modbus:be", &[0x4B, 0x37]), Some(0x4B37));
        assert_eq!(read("sum:decimal", b"221"), Some(221));
        assert_eq!(read("xor:hex", b"3f"), Some(0x3F));
        assert_eq!(read("xor:hex", b"3g"), None);
    }
}
