//! Finds the field widths of an IEC 101 link, which are set at both ends and never sent.
//!
//! The objects must fill the ASDU exactly. With one object that gives only the sum of the widths, so
//! each guess also pays, in bits, for how unlikely the addresses are that it reads.

use std::fmt;

use super::asdu::{Asdu, Widths};
use super::link::Link;
use super::types::{self, cause};
use crate::Memo;
use crate::link::ft12::Parts;

const GUESSES: usize = 36;
/// What a guess pays for a frame that another explains and it does not.
const MISFIT: u32 = 64;
/// No guess falls further behind, so that a change of settings is followed.
const MOST_DEBT: u32 = 4 * MISFIT;
/// A guess that is this far ahead of all others has been found right.
const CLEAR_LEAD: u32 = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Guess {
    pub link_address: u8,
    pub widths: Widths,
}

impl Guess {
    fn number(number: usize) -> Self {
        let digit = |weight: usize, base: usize| (number / weight % base) as u8;
        let widths = Widths {
            cause: 1 + digit(1, 2),
            common_address: 1 + digit(2, 2),
            object_address: 1 + digit(4, 3),
        };
        Self { link_address: (1 + digit(12, 3)) % 3, widths }
    }

    pub fn from_memo(memo: &Memo) -> Self {
        Self::number(memo[0].into())
    }

    pub fn asdu<'a>(self, link: &Link<'a>) -> Option<Asdu<'a>> {
        Asdu::of(link.data, link.data_at(), self.widths)
    }

    /// How unusual these settings are.
    fn rarity(self) -> u32 {
        let own = match (self.widths.cause, self.widths.common_address, self.widths.object_address) {
            (1, _, 2) | (2, 2, 3) => 0,
            (2, 2, 2) | (1, 2, 3) => 1,
            (_, _, 1) => 4,
            _ => 2,
        };
        own + [3, 0, 1][usize::from(self.link_address)]
    }

    /// What the frame costs if it is read like this, and its common address. `None` if it cannot be.
    fn cost(self, parts: Parts) -> Option<(u32, u16)> {
        let link = Link::of(parts, self.link_address)?;
        let asdu = self
            .asdu(&link)
            .filter(|asdu| asdu.count > 0 && asdu.is_filled() && cause::suits(asdu.cause, asdu.id))?;
        let bits = |number: u32| u32::BITS - number.leading_zeros();
        let station = match asdu.common_address {
            _ if asdu.is_global() => 2,
            address if Some(address) == link.address() && address != 0 => 0,
            0 => 16,
            address => 3 + bits(address.into()) + bits(link.address().unwrap_or(0).into()).saturating_sub(8),
        };
        let is_for_station = matches!(asdu.id, types::END_OF_INITIALIZATION | 100 | 101 | 103..=107);
        let object = match (asdu.first_address()?, is_for_station) {
            (0, true) => 0,
            (_, true) => 24,
            (0, false) => 12,
            // Read a byte too early, an address is a multiple of 256.
            (address, false) => bits(address).saturating_sub(12) + if address % 256 == 0 { 6 } else { 0 },
        };
        let originator =
            asdu.originator.filter(|&originator| originator != 0).map_or(0, |it| 4 + bits(it.into()));
        Some((station + object + originator, asdu.common_address))
    }
}

impl fmt::Display for Guess {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Widths { cause, common_address, object_address } = self.widths;
        let link = self.link_address;
        write!(
            f,
            "link address {link}, cause {cause}, common address {common_address}, object address {object_address}"
        )
    }
}

pub struct Finder {
    /// What each guess has paid beyond the best.
    debts: [u32; GUESSES],
    /// The common address that each read last. It seldom changes.
    addresses: [Option<u16>; GUESSES],
    best: usize,
    is_clear: bool,
    /// As a short frame has shown it.
    link_address: Option<u8>,
}

impl Default for Finder {
    fn default() -> Self {
        let debts = std::array::from_fn(|number| Guess::number(number).rarity());
        Self { debts, addresses: [None; GUESSES], best: 4, is_clear: false, link_address: None }
    }
}

impl Finder {
    /// The widths, once they are beyond doubt.
    pub fn found(&self) -> Option<Guess> {
        self.is_clear.then(|| Guess::number(self.best))
    }

    pub fn has_seen_data(&self) -> bool {
        self.addresses[self.best].is_some()
    }

    pub fn memo(&self) -> Memo {
        let mut memo = Memo::default();
        memo[0] = self.best as u8;
        memo
    }

    fn candidates(&self) -> impl Iterator<Item = (usize, Guess)> + use<> {
        let width = self.link_address;
        let all = (0..GUESSES).map(|number| (number, Guess::number(number)));
        all.filter(move |(_, guess)| width.is_none_or(|width| width == guess.link_address))
    }

    /// The least that a long frame costs, if any widths explain it.
    pub fn least_cost(&self, parts: Parts) -> Option<u32> {
        let cost = |guess: Guess| guess.cost(parts).map(|(cost, _)| cost);
        self.found().and_then(cost).or_else(|| self.candidates().filter_map(|(_, guess)| cost(guess)).min())
    }

    pub fn see_short(&mut self, link_address: u8) {
        if self.link_address.replace(link_address) != Some(link_address) {
            self.choose(|_| true);
        }
    }

    pub fn see_long(&mut self, parts: Parts) {
        if self.found().is_some_and(|guess| guess.cost(parts).is_some()) {
            return;
        }
        let mut costs = [None; GUESSES];
        for (number, guess) in self.candidates() {
            costs[number] = guess.cost(parts).map(|(cost, address)| {
                let has_changed = self.addresses[number].replace(address).is_some_and(|last| last != address);
                cost + if has_changed { 4 } else { 0 }
            });
        }
        if costs.iter().any(Option::is_some) {
            self.debts.iter_mut().zip(costs).for_each(|(debt, cost)| *debt += cost.unwrap_or(MISFIT));
            let least = self.debts.into_iter().min().unwrap_or(0);
            self.debts.iter_mut().for_each(|debt| *debt = (*debt - least).min(MOST_DEBT));
            // One odd frame does not overturn what has been found.
            let was_clear = self.is_clear;
            self.choose(|number| was_clear || costs[number].is_some());
        }
    }

    fn choose(&mut self, is_eligible: impl Fn(usize) -> bool) {
        let numbers = || self.candidates().map(|(number, _)| number);
        let best = numbers()
            .filter(|&number| is_eligible(number))
            .min_by_key(|&number| self.debts[number])
            .unwrap_or(self.best);
        self.is_clear =
            numbers().all(|number| number == best || self.debts[number] >= self.debts[best] + CLEAR_LEAD);
        self.best = best;
    }
}
