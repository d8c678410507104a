//! What stands before the records: who the meter is, and how it is.

use std::fmt;

use nom::bytes::complete::take;
use nom::number::complete::{le_u16, u8 as byte};
use nom::{IResult, Parser};

use super::{field, names};
use crate::wire::decimal::{bcd, digits};
use crate::{Identity, Tree};

/// A secondary address. In a selection, the digit F and the byte FF match anything.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Meter<'a> {
    id: &'a [u8],
    maker: u16,
    version: u8,
    medium: u8,
}

impl<'a> Meter<'a> {
    pub const LEN: usize = 8;

    pub fn parse(input: &'a [u8]) -> IResult<&'a [u8], Self> {
        (take(4usize), le_u16, byte, byte)
            .map(|(id, maker, version, medium)| Self { id, maker, version, medium })
            .parse(input)
    }

    /// `None` with a wildcard, or the letters that a few meters have.
    pub fn identity(&self) -> Option<Identity> {
        Some(Identity::new(bcd(self.id)?.cast_unsigned(), 8))
    }

    /// Three letters of five bits each.
    fn maker(&self) -> String {
        if self.maker == u16::MAX {
            return "any".into();
        }
        [10, 5, 0].into_iter().map(|shift| char::from(b'@' + (self.maker >> shift & 31) as u8)).collect()
    }

    pub fn add_fields(&self, at: usize, tree: &mut Tree) {
        tree.add(&field::ID, at..at + 4, digits(self.id));
        tree.add(&field::MAKER, at + 4..at + 6, self.maker());
        tree.add(&field::VERSION, at + 6..at + 7, self.version);
        tree.add(&field::MEDIUM, at + 7..at + 8, self.medium).label(names::medium(self.medium));
    }
}

impl fmt::Display for Meter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&digits(self.id))?;
        match (self.maker, self.medium) {
            (u16::MAX, u8::MAX) => Ok(()),
            _ => write!(f, " ({}, {})", self.maker(), names::medium(self.medium)),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Header<'a> {
    pub meter: Option<Meter<'a>>,
    access: u8,
    /// `None` where there is no header at all.
    pub status: Option<u8>,
    signature: u16,
    pub is_encrypted: bool,
}

impl<'a> Header<'a> {
    pub fn short(input: &'a [u8]) -> IResult<&'a [u8], Self> {
        let (records, (access, status, signature)) = (byte, byte, le_u16).parse(input)?;
        // Old meters put anything here, and gateways decrypt without saying so. Plain text begins with filler.
        let (mode, blocks) = (signature >> 8 & 31, signature >> 4 & 15);
        let is_encrypted = matches!(mode, 5 | 7) && blocks > 0 && !records.starts_with(&[0x2F, 0x2F]);
        Ok((records, Self { meter: None, access, status: Some(status), signature, is_encrypted }))
    }

    pub fn long(input: &'a [u8]) -> IResult<&'a [u8], Self> {
        (Meter::parse, Self::short).map(|(meter, header)| Self { meter: Some(meter), ..header }).parse(input)
    }

    pub fn add_fields(&self, mut at: usize, tree: &mut Tree) {
        if let Some(meter) = self.meter {
            meter.add_fields(at, tree);
            at += Meter::LEN;
        }
        if let Some(status) = self.status {
            tree.add(&field::ACCESS, at..at + 1, self.access);
            tree.add(&field::STATUS, at + 1..at + 2, status)
                .label(names::status(status).unwrap_or("no fault".into()));
            tree.add(&field::SIGNATURE, at + 2..at + 4, self.signature);
        }
    }
}
