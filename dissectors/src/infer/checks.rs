//! Finds the checksum that the pieces of a guess satisfy.

use std::ops::Range;

use super::guess::Guess;
use super::tally::{distinct, prevailing, spread, tally};
use crate::checksum::{Algorithm, Checksum, Crc, Spelling};
use crate::shape::{Check, Over, Unescaped, from_hex};

/// A checksum is derived from so many different pieces, and never from more than two thirds of them.
pub const MOST_WITNESSES: usize = 30;
/// Most checksums are ruled out by the first few.
const SCREENED: usize = 9;
/// The bits by which the matches must exceed chance. Some 2²² checksums are tried on a sample.
const PROOF: f64 = 28.0;
const FINALISTS: usize = 24;

/// A checksum whose place is known only in relation to the pieces.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    /// Its `to` takes it to be last in the frame.
    pub check: Check,
    /// Where it begins to cover, from the start of a piece, and where it ends, from the end of one.
    pub head: isize,
    pub tail: isize,
    /// The number of different pieces that it was derived from.
    pub witnesses: usize,
}

impl Found {
    /// From the first byte that it covers to its own last one, if it holds there.
    pub fn core(&self, bytes: &[u8], piece: &Range<usize>) -> Option<Range<usize>> {
        let core = piece.start.checked_add_signed(self.head)?..piece.end.checked_add_signed(self.tail)?;
        let frame = bytes.get(core.clone()).filter(|frame| frame.len() > self.check.kind.size())?;
        let holds = self.check.verdict(&Unescaped::verbatim(frame), frame.len(), 0)?.is_good();
        (holds && frame.iter().any(|&byte| byte != frame[0])).then_some(core)
    }

    pub fn is_usual(&self) -> bool {
        self.check.add == 0 && matches!(self.check.xor, 0 | 0xFF | 0xFFFF)
    }

    /// Among checksums that match alike, the one that a person would have written is the least.
    fn oddness(&self) -> impl Ord + use<> {
        let Check { kind, add, xor, mask, to, .. } = self.check;
        let constant = match (add, xor) {
            (0, 0) => 0,
            (0, 0xFF | 0xFFFF) => 1,
            _ => 3,
        };
        let is_nameless = matches!(kind.algorithm, Algorithm::Crc(crc) if crc.name().is_none());
        (constant + u8::from(mask.is_some()), is_nameless, to.is_some(), self.head < 0, self.head.abs())
    }
}

/// What the witnesses have at one place, read as a checksum.
struct Column {
    bits: u8,
    spelling: Spelling,
    tail: isize,
    /// Where it begins in each, and its value.
    cells: Vec<Option<(usize, u32)>>,
    /// How many constant bytes stand before it, which it may not cover.
    separator: usize,
    is_seven_bits: bool,
    /// A sum may have a constant high byte, but a CRC cannot.
    varies_throughout: bool,
}

/// How a constant may enter a checksum.
#[derive(Clone, Copy, PartialEq)]
enum Constant {
    None,
    Added,
    Xored,
}

/// Pieces that differ. Those that repeat are surely undamaged, but may all be of one kind, so both take turns.
pub fn witnesses(bytes: &[u8], pieces: &[Range<usize>]) -> Vec<Range<usize>> {
    let all = distinct(bytes, spread(pieces, 1500));
    let (common, rare) =
        all.split_at(all.iter().take(MOST_WITNESSES / 2).filter(|(_, count)| *count > 1).count());
    let mut turns: Vec<_> = common
        .iter()
        .enumerate()
        .chain(spread(rare, 300).enumerate().map(|(n, piece)| (n * 37 % 307, piece)))
        .collect();
    turns.sort_by_key(|&(turn, _)| turn);
    turns.into_iter().map(|(_, (piece, _))| piece.clone()).collect()
}

/// The best of the algorithms, and the work that it took.
pub fn find(
    bytes: &[u8],
    guess: &Guess,
    all: &[Range<usize>],
    algorithms: &[Algorithm],
) -> (Option<Found>, usize) {
    let witnesses = &all[..MOST_WITNESSES.min((2 * all.len()).div_ceil(3))];
    let columns = columns(bytes, guess, witnesses);
    let (mut found, mut work, mut values) = (Vec::new(), 0, vec![Vec::new(); witnesses.len()]);
    let has_text = columns.iter().any(|column| column.spelling.is_text());
    for over in [Over::Data].into_iter().chain(has_text.then_some(Over::Hex)) {
        for algorithm in algorithms {
            let fitting = |column: &&Column| {
                column.bits == algorithm.bits()
                    && (column.varies_throughout || !matches!(algorithm, Algorithm::Crc(_)))
                    && (over == Over::Data || column.spelling.is_text())
            };
            let columns = Vec::from_iter(columns.iter().filter(fitting));
            let Some(reach) = columns.iter().map(|column| column.tail).max() else { continue };
            for head in guess.heads.clone() {
                let mut sums = Sums {
                    bytes,
                    witnesses,
                    algorithm,
                    over,
                    head,
                    reach,
                    values: &mut values,
                    known: 0,
                    work: 0,
                };
                for column in &columns {
                    for separator in 0..=column.separator {
                        sums.try_column(column, separator, &mut found);
                    }
                }
                work += sums.work;
            }
        }
    }
    // A part of a wide checksum can be a narrow one, which a damaged piece may then satisfy by chance.
    let is_wide = |found: &Found| {
        found.check.kind.bits() > 8 && (found.is_usual() || found.check.add | found.check.xor <= 0xFF)
    };
    let merit = |found: &Found, matches: usize| {
        std::cmp::Reverse(matches + usize::from(is_wide(found)) * (1 + matches / 50))
    };
    found.sort_by_key(|found| (merit(found, found.witnesses), found.oddness()));
    let recount = |found: &Found| all.iter().filter(|piece| found.core(bytes, piece).is_some()).count();
    work += found.len().min(FINALISTS) * all.len() * 100;
    (
        found.into_iter().take(FINALISTS).min_by_key(|found| (merit(found, recount(found)), found.oddness())),
        work,
    )
}

/// The places at which the witnesses vary as a checksum would.
fn columns(bytes: &[u8], guess: &Guess, witnesses: &[Range<usize>]) -> Vec<Column> {
    let mut columns = Vec::new();
    for algorithm in [8, 16, 24, 32].map(|width| Algorithm::Crc(Crc::new(width, 1, false))) {
        for (&spelling, tail) in algorithm
            .spellings()
            .iter()
            .flat_map(|spelling| guess.tails.clone().map(move |tail| (spelling, tail)))
        {
            let kind = Checksum { algorithm, spelling };
            let cell = |piece: &Range<usize>| {
                let end = piece.end.checked_add_signed(tail)?;
                let at = end.checked_sub(kind.size())?;
                Some((at, kind.read(bytes.get(at..end)?)?))
            };
            let cells = Vec::from_iter(witnesses.iter().map(cell));
            let values = tally(cells.iter().flatten().map(|&(_, value)| value));
            if values.len() < (witnesses.len() / 4).max(3) {
                continue;
            }
            let is_constant = |back| {
                prevailing(cells.iter().flatten().map(|(at, _)| bytes[at.saturating_sub(back)]), 0.8)
                    .is_some_and(|byte| byte != 0)
            };
            let separator = (1..=2).take_while(|&back| is_constant(back)).count();
            let is_seven_bits = kind.bits() == 8
                && values.iter().filter(|(value, _)| *value > 0x7F).count() <= values.len() / 8;
            let varies_throughout = (0..kind.bits()).step_by(8).all(|shift| {
                prevailing(values.iter().map(|(value, _)| (value >> shift) as u8), 0.7).is_none()
            });
            columns.push(Column {
                bits: kind.bits(),
                spelling,
                tail,
                cells,
                separator,
                is_seven_bits,
                varies_throughout,
            });
        }
    }
    columns
}

/// One algorithm from one place on, over each witness. It is computed for no more of them than needed.
struct Sums<'a> {
    bytes: &'a [u8],
    witnesses: &'a [Range<usize>],
    algorithm: &'a Algorithm,
    over: Over,
    head: isize,
    reach: isize,
    /// For the first `known` witnesses, by the number of bytes covered.
    values: &'a mut [Vec<u32>],
    known: usize,
    work: usize,
}

impl Sums<'_> {
    /// The written and the computed value in each of the first `count` witnesses that has both.
    fn pairs(
        &mut self,
        column: &Column,
        separator: usize,
        count: usize,
        out: &mut [(u32, u32); MOST_WITNESSES],
    ) -> usize {
        let mut len = 0;
        for index in 0..count.min(self.witnesses.len()) {
            let piece = &self.witnesses[index];
            let start = piece.start.wrapping_add_signed(self.head);
            if index == self.known {
                let end = piece.end.saturating_add_signed(self.reach).min(self.bytes.len());
                let (covered, values) =
                    (self.bytes.get(start..end).unwrap_or_default(), &mut self.values[index]);
                values.clear();
                match self.over {
                    Over::Hex => {
                        self.algorithm.scan(&from_hex(covered), |value| values.extend([value, u32::MAX]))
                    }
                    _ => self.algorithm.scan(covered, |value| values.push(value)),
                }
                (self.known, self.work) = (index + 1, self.work + covered.len());
            }
            if let Some((at, written)) = column.cells[index]
                && at > start.saturating_add(separator + 1)
                && at - separator - start < self.values[index].len()
            {
                out[len] = (written, self.values[index][at - separator - start]);
                len += 1;
            }
        }
        self.work += 3 * count;
        len
    }

    fn try_column(&mut self, column: &Column, separator: usize, found: &mut Vec<Found>) {
        use {Algorithm::*, Constant::*};
        let constants: &[Constant] = match self.algorithm {
            Sum | Sum16 => &[Added, Xored],
            Xor => &[Xored, Added],
            Lrc | Lrc16 => &[Added],
            _ => &[None],
        };
        let full = u32::MAX >> (32 - column.bits);
        let masks = &[full, 0x7F][..1 + usize::from(column.is_seven_bits && constants[0] != None)];
        let (mut few, mut all) = ([(0, 0); MOST_WITNESSES], [(0, 0); MOST_WITNESSES]);
        let len = self.pairs(column, separator, SCREENED, &mut few);
        for &constant in constants {
            for &mask in masks {
                let residue = |&(written, computed): &(u32, u32)| {
                    mask & if constant == Added { written.wrapping_sub(computed) } else { written ^ computed }
                };
                self.work += if constant == None { len } else { len * len / 2 };
                if !is_promising(&few[..len], constant, column.bits, residue) {
                    continue;
                }
                let len = self.pairs(column, separator, MOST_WITNESSES, &mut all);
                self.work += 600;
                let value = if constant == None { 0 } else { tally(all[..len].iter().map(residue))[0].0 };
                let matching = Vec::from_iter(
                    all[..len].iter().filter(|pair| residue(pair) == value).map(|pair| pair.0),
                );
                if !is_proof(&matching, self.witnesses.len(), mask.count_ones(), constant) {
                    continue;
                }
                let kind = Checksum { algorithm: *self.algorithm, spelling: column.spelling };
                let (add, xor) = if constant == Added { (value, 0) } else { (0, value) };
                let to = (separator > 0).then(|| -((separator + kind.size()) as i16));
                let mask = Some(mask).filter(|&mask| mask != full);
                let check = Check { to, add, xor, mask, over: self.over, ..Check::new(kind) };
                found.push(Found { check, head: self.head, tail: column.tail, witnesses: matching.len() });
            }
        }
    }
}

fn is_promising(
    pairs: &[(u32, u32)],
    constant: Constant,
    bits: u8,
    residue: impl Fn(&(u32, u32)) -> u32,
) -> bool {
    let (mut residues, mut signs) = ([0; SCREENED], 0);
    for (index, pair) in pairs.iter().enumerate() {
        residues[index] = residue(pair);
        signs += usize::from(constant == Constant::None && residues[index] == 0);
        let mut earlier = if constant == Constant::None { index } else { 0 };
        while earlier < index {
            signs += usize::from(residues[earlier] == residues[index] && pairs[earlier].0 != pair.0);
            earlier += 1;
        }
    }
    signs > usize::from(bits == 8)
}

/// Whether so many of the witnesses cannot match by chance. Equal values count once, and a constant takes one.
fn is_proof(matching: &[u32], witnesses: usize, bits: u32, constant: Constant) -> bool {
    let values = tally(matching.iter()).len().saturating_sub(usize::from(constant != Constant::None));
    let choices: f64 = (0..matching.len()).map(|n| ((witnesses - n) as f64 / (n + 1) as f64).log2()).sum();
    // The high byte of a sum says little.
    let bits = if constant == Constant::None { bits } else { bits.min(10) };
    4 * matching.len() >= witnesses && values >= 3 && f64::from(bits) * values as f64 - choices >= PROOF
}
