//! How alike two different requests are: whether one may be a mistaken attempt at the other.

use super::request::{Block, Operation, Request, Subject};

/// A manual's register numbers count from these, and an address on the wire from 0.
const NUMBERINGS: [u16; 8] = [1, 10_000, 10_001, 30_000, 30_001, 40_000, 40_001, 4001];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// They go to the same station.
    Remote,
    Similar,
    /// They differ in one thing.
    OtherCount,
    OtherAddress,
    OtherStation,
    OtherFunction,
}

pub fn likeness(one: &Request, other: &Request) -> Option<Likeness> {
    if one.station != other.station {
        return (one.subject == other.subject).then_some(Likeness::OtherStation);
    }
    Some(match (&one.subject, &other.subject) {
        (Subject::Data(ones), Subject::Data(others)) => match (&ones[..], &others[..]) {
            ([one], [other]) => of_blocks(one, other)?,
            _ => Likeness::Remote,
        },
        (Subject::Named(one), Subject::Named(other)) => of_bytes(one.as_bytes(), other.as_bytes()),
        (Subject::Bytes(one), Subject::Bytes(other)) => of_bytes(one, other),
        _ => Likeness::Remote,
    })
}

fn of_blocks(one: &Block, other: &Block) -> Option<Likeness> {
    if (one.operation == Operation::Read) != (other.operation == Operation::Read) {
        return None;
    }
    let is_same_function = (one.space, one.operation) == (other.space, other.operation);
    let distance = one.address.abs_diff(other.address);
    let overlaps = distance < if one.address < other.address { one.count } else { other.count };
    Some(match (is_same_function, distance, one.count == other.count) {
        (false, 0, true) => Likeness::OtherFunction,
        (true, _, true) if NUMBERINGS.contains(&distance) => Likeness::OtherAddress,
        (true, 0, _) => Likeness::OtherCount,
        _ if overlaps || NUMBERINGS.contains(&distance) => Likeness::Similar,
        _ => Likeness::Remote,
    })
}

fn of_bytes(one: &[u8], other: &[u8]) -> Likeness {
    let in_place = one.iter().zip(other).filter(|(a, b)| a.eq_ignore_ascii_case(b)).count();
    let start = one.iter().zip(other).take_while(|(a, b)| a == b).count();
    let end = one[start..].iter().rev().zip(other[start..].iter().rev()).take_while(|(a, b)| a == b).count();
    if 5 * in_place.max(start + end) >= 3 * one.len().max(other.len()) {
        Likeness::Similar
    } else {
        Likeness::Remote
    }
}
