//! The checksums that simple serial protocols use, and the ways they write them.

mod crc;

use std::fmt;
use std::str::FromStr;

use ::crc::{CRC_16_IBM_SDLC, CRC_16_MODBUS, Table};

pub use self::crc::{CATALOGUE, Crc};

pub(crate) static MODBUS: ::crc::Crc<u16, Table<16>> = ::crc::Crc::<u16, Table<16>>::new(&CRC_16_MODBUS);
pub(crate) static X25: ::crc::Crc<u16> = ::crc::Crc::<u16>::new(&CRC_16_IBM_SDLC);

pub(crate) fn xor(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |check, byte| check ^ byte)
}

pub(crate) fn sum8(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

/// A way to compute a checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Xor,
    Sum,
    /// The sum, negated.
    Lrc,
    Sum16,
    Lrc16,
    /// The sum modulo 255.
    Sum255,
    /// The sum of the running sums, and the sum, modulo 256.
    Fletcher8,
    /// The same modulo 255.
    Fletcher16,
    Crc(Crc),
}

impl Algorithm {
    /// All but the CRCs.
    pub const SUMS: [(&str, Self); 8] = [
        ("xor", Self::Xor),
        ("sum", Self::Sum),
        ("lrc", Self::Lrc),
        ("sum16", Self::Sum16),
        ("lrc16", Self::Lrc16),
        ("sum255", Self::Sum255),
        ("fletcher8", Self::Fletcher8),
        ("fletcher16", Self::Fletcher16),
    ];

    pub fn bits(&self) -> u8 {
        match self {
            Self::Xor | Self::Sum | Self::Lrc | Self::Sum255 => 8,
            Self::Crc(crc) => crc.width,
            _ => 16,
        }
    }

    /// Hands `visit` the checksum of no bytes, of the first, of the first two, and so on.
    #[inline]
    pub fn scan(&self, bytes: &[u8], visit: impl FnMut(u32)) {
        fn run(bytes: &[u8], mut visit: impl FnMut(u32), step: impl Fn(u32, u32) -> u32) {
            let mut state = 0;
            visit(state);
            for &byte in bytes {
                state = step(state, byte as u32);
                visit(state);
            }
        }
        #[inline]
        fn fletcher<const MODULUS: u32>(state: u32, byte: u32) -> u32 {
            let sum = ((state & 0xFF) + byte) % MODULUS;
            (((state >> 8) + sum) % MODULUS) << 8 | sum
        }
        match self {
            Self::Xor => run(bytes, visit, |state, byte| state ^ byte),
            Self::Sum => run(bytes, visit, |state, byte| (state + byte) & 0xFF),
            Self::Lrc => run(bytes, visit, |state, byte| (state + 0x100 - byte) & 0xFF),
            Self::Sum16 => run(bytes, visit, |state, byte| (state + byte) & 0xFFFF),
            Self::Lrc16 => run(bytes, visit, |state, byte| (state + 0x1_0000 - byte) & 0xFFFF),
            Self::Sum255 => run(bytes, visit, |state, byte| (state + byte) % 255),
            Self::Fletcher8 => run(bytes, visit, fletcher::<256>),
            Self::Fletcher16 => run(bytes, visit, fletcher::<255>),
            Self::Crc(crc) => crc.scan(bytes, visit),
        }
    }

    pub fn usual_spelling(&self) -> Spelling {
        match self {
            _ if self.bits() == 8 => Spelling::Byte,
            Self::Crc(Crc { is_reflected: true, .. }) | Self::Fletcher8 => Spelling::LittleEndian,
            _ => Spelling::BigEndian,
        }
    }

    pub fn spellings(&self) -> &'static [Spelling] {
        use Spelling::*;
        if self.bits() == 8 {
            &[Byte, Hex, Decimal]
        } else {
            &[BigEndian, LittleEndian, Hex, Decimal, HexLittleEndian]
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Crc(crc) => crc.fmt(f),
            _ => f.write_str(Self::SUMS.iter().find(|(_, sum)| sum == self).map_or("", |(name, _)| name)),
        }
    }
}

/// How a checksum is written in the frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    Byte,
    BigEndian,
    LittleEndian,
    Hex,
    Decimal,
    /// Two hex digits for each byte, the low byte first.
    HexLittleEndian,
}

impl Spelling {
    fn name(self) -> &'static str {
        ["byte", "be", "le", "hex", "decimal", "hex-le"][self as usize]
    }

    pub fn is_text(self) -> bool {
        matches!(self, Self::Hex | Self::Decimal | Self::HexLittleEndian)
    }
}

/// An algorithm and its spelling in the frame, written `crc16-modbus`, `crc16-modbus:be` or `sum:decimal`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checksum {
    pub algorithm: Algorithm,
    pub spelling: Spelling,
}

impl Checksum {
    /// The common algorithms in their common spellings.
    pub fn all() -> impl Iterator<Item = Self> {
        use Algorithm::*;
        let crcs = |range| CATALOGUE.get(range).into_iter().flatten().map(|&(_, crc)| Crc(crc));
        [Xor, Sum, Lrc].into_iter().chain(crcs(0..2)).chain([Sum16]).chain(crcs(2..9)).flat_map(|algorithm| {
            algorithm.spellings().iter().take(4).map(move |&spelling| Self { algorithm, spelling })
        })
    }

    /// The number of bits that it checks.
    pub fn bits(&self) -> u8 {
        self.algorithm.bits()
    }

    /// The number of bytes that it takes in the frame.
    pub fn size(&self) -> usize {
        let bytes = usize::from(self.bits() / 8);
        match self.spelling {
            Spelling::Hex | Spelling::HexLittleEndian => 2 * bytes,
            Spelling::Decimal => [3, 5, 8, 10][bytes - 1],
            _ => bytes,
        }
    }

    /// The checksum of `covered`.
    pub fn compute(&self, covered: &[u8]) -> u32 {
        let mut last = 0;
        self.algorithm.scan(covered, |value| last = value);
        last
    }

    /// The value that the `size()` bytes of `written` spell, if they spell one.
    pub fn read(&self, written: &[u8]) -> Option<u32> {
        let digits = |radix: u32| {
            let push = |value: u32, &digit| {
                value.checked_mul(radix)?.checked_add(char::from(digit).to_digit(radix)?)
            };
            written.iter().try_fold(0, push)
        };
        let push = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
        match self.spelling {
            _ if written.len() != self.size() => None,
            Spelling::Hex => digits(16),
            Spelling::HexLittleEndian => Some(digits(16)?.swap_bytes() >> (32 - self.bits())),
            Spelling::Decimal => digits(10),
            Spelling::LittleEndian => Some(written.iter().rfold(0, push)),
            Spelling::Byte | Spelling::BigEndian => Some(written.iter().fold(0, push)),
        }
    }
}

impl fmt::Display for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.algorithm.fmt(f)?;
        if self.spelling != self.algorithm.usual_spelling() {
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
        let sum = Algorithm::SUMS.iter().find(|(known, _)| *known == name).map(|&(_, sum)| sum);
        let algorithm = sum.or_else(|| Crc::named(name).map(Algorithm::Crc)).ok_or_else(|| {
            let names =
                Algorithm::SUMS.iter().map(|(name, _)| *name).chain(CATALOGUE.iter().map(|(name, _)| *name));
            format!(
                "unknown checksum `{name}`; use one of {}, or any CRC as in \
                 crc16(poly=0x1021,init=0xFFFF,xor=0xFFFF,reflected)",
                Vec::from_iter(names).join(", ")
            )
        })?;
        let Some(spelling) = spelling else {
            return Ok(Self { algorithm, spelling: algorithm.usual_spelling() });
        };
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
        let expected = "xor=31 sum=DD lrc=23 sum16=1DD lrc16=FE23 sum255=DE fletcher8=15DD fletcher16=1EDE crc8=F4 \
            crc8-maxim=A1 crc8-j1850=4B crc16-modbus=4B37 crc16-arc=BB3D crc16-xmodem=31C3 crc16-ccitt=29B1 \
            crc16-kermit=2189 crc16-x25=906E crc16-dnp=EA82 crc16-riello=63D0 crc24-openpgp=21CF02 crc32=CBF43926 \
            crc32-mpeg-2=376E6E7 crc16(poly=0x1021,init=0x1D0F)=E5CC crc16(poly=0x8005,xor=0xFFFF,reflected)=44C2";
        for (name, value) in expected.split(' ').filter_map(|pair| pair.rsplit_once('=')) {
            assert_eq!(
                format!("{:X}", name.parse::<Checksum>().unwrap().compute(b"123456789")),
                value,
                "{name}"
            );
        }
    }

    #[test]
    fn spellings_are_read() {
        let read = |checksum: &str, written: &[u8]| checksum.parse::<Checksum>().unwrap().read(written);
        assert_eq!(read("crc16-modbus", &[0x37, 0x4B]), Some(0x4B37));
        assert_eq!(read("CRC16-modbus:be", &[0x4B, 0x37]), Some(0x4B37));
        assert_eq!(read("crc16-modbus:hex-le", b"374B"), Some(0x4B37));
        assert_eq!(read("sum:decimal", b"221"), Some(221));
        assert_eq!(read("xor:hex", b"3f"), Some(0x3F));
        assert_eq!(read("xor:hex", b"3g"), None);
    }
}
