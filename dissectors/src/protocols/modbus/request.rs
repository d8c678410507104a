//! What is remembered of a request, and whether a message can be its response.

use std::time::Duration;

use super::shape::{self, Shape};
use super::{EXCEPTION_BIT, names};
use crate::wire::cursor::word;
use crate::{Memo, Role};

/// How a frame departs from the standard, where only its conversation shows that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oddity {
    NoChecksum,
    /// The byte count takes two bytes.
    WideCount,
    /// The request had this other transaction id.
    Transaction(u16),
}

impl Oddity {
    pub fn add_to(self, mut memo: Memo) -> Memo {
        let (kind, id) = match self {
            Self::NoChecksum => (1, 0),
            Self::WideCount => (2, 0),
            Self::Transaction(id) => (3, id),
        };
        (memo[5], [memo[6], memo[7]]) = (kind, id.to_be_bytes());
        memo
    }

    #[inline]
    pub fn from_memo(memo: &Memo) -> Option<Self> {
        match memo[5] {
            0 => None,
            1 => Some(Self::NoChecksum),
            2 => Some(Self::WideCount),
            _ => word(memo, 6).map(Self::Transaction),
        }
    }
}

/// The range of addresses that a request named.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Asked {
    pub address: u16,
    pub count: Option<u16>,
}

impl Asked {
    pub fn of_request(pdu: &[u8]) -> Option<Self> {
        let function = *pdu.first()?;
        names::space(function)?;
        let count = word(pdu, 3).filter(|_| matches!(function, 1..=4 | 15 | 16 | 23));
        Some(Self { address: word(pdu, 1)?, count })
    }

    pub fn to_memo(self) -> Memo {
        let mut memo = Memo::default();
        memo[0] = 1 + u8::from(self.count.is_some());
        memo[1..3].copy_from_slice(&self.address.to_be_bytes());
        memo[3..5].copy_from_slice(&self.count.unwrap_or(0).to_be_bytes());
        memo
    }

    pub fn from_memo(memo: &Memo) -> Option<Self> {
        let address = word(memo, 1).filter(|_| memo[0] > 0)?;
        Some(Self { address, count: word(memo, 3).filter(|_| memo[0] > 1) })
    }
}

#[derive(Clone, Copy)]
pub struct Request {
    pub transaction: Option<u16>,
    /// Unit, function and the next four bytes, padded with zeros.
    pub head: [u8; 6],
    pub len: usize,
    pub idle_before: Option<Duration>,
    pub sound: bool,
    /// The request before it was like it.
    pub is_rerun: bool,
}

impl PartialEq for Request {
    fn eq(&self, other: &Self) -> bool {
        (self.len, self.head) == (other.len, other.head)
    }
}

pub fn head(message: &[u8]) -> [u8; 6] {
    message
        .first_chunk()
        .copied()
        .unwrap_or_else(|| std::array::from_fn(|i| message.get(i).copied().unwrap_or(0)))
}

impl Request {
    pub fn unit(&self) -> u8 {
        self.head[0]
    }

    pub fn function(&self) -> u8 {
        self.head[1]
    }

    /// The length of the unit and PDU of a normal response, where the request tells it.
    pub fn response_len(&self) -> Option<usize> {
        let count = usize::from(word(&self.head, 4)?);
        match self.function() {
            1 | 2 => Some(3 + count.div_ceil(8)),
            3 | 4 | 23 => Some(3 + 2 * count),
            11 | 15 | 16 => Some(6),
            5 | 6 | 8 | 21 | 22 => Some(self.len),
            _ => None,
        }
    }

    /// Whether `message`, which may be unfinished, can be the response.
    pub fn fits(&self, message: &[u8]) -> bool {
        let &[unit, function, ref data @ ..] = message else { return false };
        // A device that is addressed as 255 may answer with its own address.
        if (unit != self.unit() && self.unit() != 255) || function & !EXCEPTION_BIT != self.function() {
            return false;
        }
        let repeats = |len| data.iter().zip(&self.head[2..]).take(len).all(|(got, sent)| got == sent);
        let count = word(&self.head, 4).map_or(0, usize::from);
        let byte_count = data.first().map(|&bytes| usize::from(bytes));
        match function {
            _ if !self.sound => true,
            1 | 2 => byte_count.is_none_or(|bytes| bytes == count.div_ceil(8)),
            // Some meters have registers of 32 bits.
            3 | 4 | 23 => byte_count.is_none_or(|bytes| bytes == 2 * count || bytes == 4 * count),
            5 | 6 | 22 => repeats(4),
            8 | 15 | 16 => repeats(2),
            _ => true,
        }
    }

    pub fn is_repeated_by(&self, message: &[u8]) -> bool {
        self.len == message.len() && self.head == head(message)
    }

    /// Whether a message could be this request once more. A vendor's data may change every time.
    pub fn is_like(&self, message: &[u8]) -> bool {
        let is_open = || shape::of(&message[1..], Role::Request) == Shape::Open;
        message.starts_with(&self.head[..2]) && (self.is_repeated_by(message) || is_open())
    }
}
