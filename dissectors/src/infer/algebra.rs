//! Works out a CRC that is in no catalogue.
//!
//! The XOR of two frames of one length is a multiple of the polynomial, whatever the start value and the
//! constant bytes are. The start value and the final XOR then follow from linear equations.

use std::ops::Range;

use super::guess::Guess;
use super::tally::tally;
use crate::checksum::{Algorithm, CATALOGUE, Checksum, Crc, Spelling};

const MOST_PAIRS: usize = 10;
const LONGEST: usize = 96;

type Pair<'a> = [&'a Range<usize>; 2];

/// The CRCs that the different pieces `all` of the guess may have.
pub fn crcs(bytes: &[u8], guess: &Guess, all: &[Range<usize>]) -> Vec<Algorithm> {
    let has_room = |piece: &&Range<usize>| {
        piece.start >= 8 && piece.end + 8 <= bytes.len() && (4..=LONGEST).contains(&piece.len())
    };
    let mut by_len = Vec::from_iter(all.iter().filter(has_room));
    by_len.sort_by_key(|piece| piece.len());
    // Damage makes rare lengths, so the commonest come first.
    let mut groups = Vec::from_iter(by_len.chunk_by(|a, b| a.len() == b.len()));
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    let most = (MOST_PAIRS / groups.len().max(1)).max(4);
    let pairs = groups.iter().flat_map(|group| group.array_windows().copied().take(most));
    let pairs: Vec<Pair> = pairs.take(MOST_PAIRS).collect();
    let windows =
        (-5..=0).map(|shift| (shift, shift)).chain([(2, 0), (4, 0), (2, 2), (3, 3), (0, *guess.tails.end())]);
    let windows = windows.filter(|(head, tail)| guess.heads.contains(head) && guess.tails.contains(tail));
    let polynomials = tally(windows.flat_map(|(head, tail)| polynomials(bytes, &pairs, head, tail)));
    let crcs = polynomials.into_iter().take(2).flat_map(|((width, poly, is_reflected), _)| {
        let named =
            CATALOGUE.iter().map(|&(_, crc)| crc).filter(move |crc| (crc.width, crc.poly) == (width, poly));
        named.chain(completed(bytes, guess, &groups, Crc::new(width, poly, is_reflected)))
    });
    crcs.map(Algorithm::Crc).collect()
}

fn part<'a>(bytes: &'a [u8], piece: &Range<usize>, head: isize, tail: isize) -> &'a [u8] {
    bytes.get(piece.start.wrapping_add_signed(head)..piece.end.wrapping_add_signed(tail)).unwrap_or_default()
}

/// The width, polynomial and bit order of the common divisors of neighbouring differences.
fn polynomials(bytes: &[u8], pairs: &[Pair], head: isize, tail: isize) -> Vec<(u8, u32, bool)> {
    let difference = |pair: &Pair| {
        let [a, b] = pair.map(|piece| part(bytes, piece, head, tail));
        Vec::from_iter(a.iter().zip(b).map(|(a, b)| a ^ b).rev().skip_while(|&byte| byte == 0))
    };
    let differences = Vec::from_iter(pairs.iter().map(difference).filter(|difference| difference.len() > 1));
    let mut found = Vec::new();
    for (is_reflected, is_swapped) in [(false, false), (true, false), (false, true), (true, true)] {
        let multiples = Vec::from_iter(differences.iter().map(|difference| {
            let mut bytes = Vec::from_iter(
                difference.iter().map(|byte| if is_reflected { byte.reverse_bits() } else { *byte }),
            );
            bytes.swap(0, usize::from(is_swapped));
            Polynomial::new(&bytes)
        }));
        for [a, b, c] in multiples.array_windows() {
            let common = a.clone().gcd(b.clone());
            let common = if common.degree() >= 8 { common.gcd(c.clone()) } else { continue };
            let width = common.degree();
            // The polynomial 1 is a plain XOR.
            if matches!(width, 8 | 16 | 24 | 32) && common.0[0] ^ 1 << width != 1 {
                found.push((width as u8, (common.0[0] ^ 1 << width) as u32, is_reflected));
            }
        }
    }
    found
}

/// The CRC with its start value and final XOR, for the places at which pieces of one length agree best.
fn completed(bytes: &[u8], guess: &Guess, groups: &[&[&Range<usize>]], bare: Crc) -> Vec<Crc> {
    let algorithm = Algorithm::Crc(bare);
    let mut readings = Vec::new();
    for &spelling in algorithm.spellings().iter().filter(|spelling| !spelling.is_text()) {
        let kind = Checksum { algorithm, spelling };
        for (head, tail) in
            guess.heads.clone().flat_map(|head| guess.tails.clone().map(move |tail| (head, tail)))
        {
            let residue = |piece: &&Range<usize>| {
                let core = part(bytes, piece, head, tail);
                let (covered, written) = core.split_at(core.len().checked_sub(kind.size())?);
                Some((covered.len(), kind.read(written)? ^ kind.compute(covered), kind.read(written)))
            };
            // For each length: its residue, and how many different values show it.
            let agreed = groups.iter().take(6).filter_map(|group| {
                let different = tally(group.iter().take(6).filter_map(residue));
                tally(different.iter().map(|&((len, residue, _), _)| (len, residue)))
                    .first()
                    .copied()
                    .filter(|&(_, count)| count > 1)
            });
            let agreed = Vec::from_iter(agreed);
            let support: usize = agreed.iter().map(|(_, count)| count - 1).sum();
            readings.push((support, head, agreed));
        }
    }
    let best = readings.iter().map(|&(support, ..)| support).max().unwrap_or(0).max(3);
    readings.retain(|&(support, ..)| support == best);
    readings.sort_by_key(|&(_, head, _)| (head < 0, head.abs()));
    let mut crcs = Vec::from_iter(
        readings
            .iter()
            .filter_map(|(_, _, agreed)| solved(bare, agreed.iter().take(4).map(|&(equation, _)| equation))),
    );
    // Constant bytes at the start cannot be told from a start value, so the usual values are preferred.
    crcs.sort_by_key(|crc| {
        [crc.init, crc.xor].map(|value| value != 0 && value.count_ones() != crc.width.into())
    });
    crcs.truncate(4);
    crcs
}

/// The start value and final XOR that leave these residues after these numbers of bytes.
fn solved(bare: Crc, equations: impl Iterator<Item = (usize, u32)> + Clone) -> Option<Crc> {
    let pack = |value: &dyn Fn(usize, u32) -> u32| {
        equations.clone().fold(0, |all: u128, (len, residue)| all << 32 | u128::from(value(len, residue)))
    };
    let with = |unknowns: u64| bare.with(unknowns as u32, (unknowns >> 32) as u32);
    let of_zeros = |crc: Crc, len| {
        Checksum { algorithm: Algorithm::Crc(crc), spelling: Spelling::Byte }.compute(&vec![0; len])
    };
    // Gaussian elimination. Each row is what some of the unknown bits do to all residues.
    let mut rows: Vec<(u128, u64)> = Vec::new();
    let reduce = |rows: &[(u128, u64)], start: (u128, u64)| {
        rows.iter().fold(start, |(effect, unknowns), row| {
            if effect ^ row.0 < effect { (effect ^ row.0, unknowns ^ row.1) } else { (effect, unknowns) }
        })
    };
    for bit in (0..bare.width).chain(32..32 + bare.width) {
        let row = reduce(&rows, (pack(&|len, _| of_zeros(with(1 << bit), len)), 1 << bit));
        rows.extend(Some(row).filter(|row| row.0 != 0));
    }
    let (rest, unknowns) = reduce(&rows, (pack(&|_, residue| residue), 0));
    (rest == 0).then(|| with(unknowns))
}

/// Over GF(2), the lowest power first, and divided by x as often as it can be.
#[derive(Clone)]
struct Polynomial(Vec<u64>);

impl Polynomial {
    fn new(bytes: &[u8]) -> Self {
        let word = |chunk: &[u8]| chunk.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
        Self(bytes.chunks(8).map(word).collect()).reduced()
    }

    fn reduced(mut self) -> Self {
        let words = &mut self.0;
        while words.first() == Some(&0) {
            words.remove(0);
        }
        let shift = words.first().map_or(0, |word| word.trailing_zeros());
        let mut carry = 0;
        for word in words.iter_mut().rev() {
            (*word, carry) = (*word >> shift | carry, word.unbounded_shl(64 - shift));
        }
        while words.last() == Some(&0) {
            words.pop();
        }
        self
    }

    fn degree(&self) -> usize {
        self.0.last().map_or(0, |word| 64 * self.0.len() - 1 - word.leading_zeros() as usize)
    }

    fn gcd(mut self, mut other: Self) -> Self {
        while !other.0.is_empty() && !self.0.is_empty() {
            if self.degree() > other.degree() {
                std::mem::swap(&mut self, &mut other);
            }
            other.0.iter_mut().zip(&self.0).for_each(|(word, by)| *word ^= by);
            other = other.reduced();
        }
        self
    }
}
