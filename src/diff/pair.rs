//! Two captures side by side, with the requests that they share.

use std::ops::Index;

use rustc_hash::FxHashMap;

use super::behaviour::Behaviour;
use super::difference::{Difference, Kind, Rank, Side};
use super::habit::Habit;
use crate::record::Station;

/// So many times a request must be due in the other capture, if it comes in a cycle and if by chance.
const DUE_IN_CYCLE: f64 = 1.9;
const DUE_BY_CHANCE: f64 = 8.0;

pub struct Pair {
    sides: [Behaviour; 2],
    /// For each habit of each side, the same one on the other.
    twins: [Vec<Option<usize>>; 2],
    /// How many requests of each side are shared.
    shared: [u64; 2],
}

impl Index<Side> for Pair {
    type Output = Behaviour;

    fn index(&self, side: Side) -> &Behaviour {
        &self.sides[side as usize]
    }
}

impl Pair {
    pub fn new(mut sides: [Behaviour; 2]) -> Self {
        sides.iter_mut().for_each(Behaviour::finish);
        if sides.iter().all(|side| side.survey.hosts.len() <= 1) {
            sides.iter_mut().for_each(Behaviour::forget_host);
        }
        let twins = [(0, 1), (1, 0)].map(|(own, other)| {
            let others: FxHashMap<_, _> =
                sides[other].habits.iter().map(|habit| &habit.request).zip(0..).collect();
            sides[own].habits.iter().map(|habit| others.get(&habit.request).copied()).collect::<Vec<_>>()
        });
        let shared = [0, 1].map(|side| {
            sides[side]
                .habits
                .iter()
                .zip(&twins[side])
                .filter(|(_, twin)| twin.is_some())
                .map(|(habit, _)| habit.count)
                .sum()
        });
        Self { sides, twins, shared }
    }

    pub fn twin(&self, side: Side, index: usize) -> Option<usize> {
        self.twins[side as usize][index]
    }

    /// The habits of this side that the other has too, each with that one.
    pub fn common(&self, side: Side) -> impl Iterator<Item = (&Habit, &Habit)> {
        let habits = self[side].habits.iter().zip(&self.twins[side as usize]);
        habits.filter_map(move |(habit, twin)| Some((habit, &self[side.other()].habits[(*twin)?])))
    }

    pub fn own(&self, side: Side) -> impl Iterator<Item = &Habit> {
        self[side]
            .habits
            .iter()
            .zip(&self.twins[side as usize])
            .filter(|(_, twin)| twin.is_none())
            .map(|(habit, _)| habit)
    }

    pub fn shares_nothing(&self) -> bool {
        self.shared == [0, 0]
    }

    pub fn has_station(&self, side: Side, station: Option<Station>) -> bool {
        self[side].paces.contains_key(&station)
    }

    pub fn recurs(&self, side: Side, habit: &Habit) -> bool {
        habit.recurs(self[side].requests)
    }

    /// Whether the other capture is long enough for so many requests of this side to have shown in it.
    pub fn is_due(&self, side: Side, count: u64, is_regular: bool) -> bool {
        let lengths =
            if self.shares_nothing() { Side::BOTH.map(|side| self[side].requests) } else { self.shared };
        let due = count as f64 * lengths[side.other() as usize] as f64 / lengths[side as usize] as f64;
        due >= if is_regular { DUE_IN_CYCLE } else { DUE_BY_CHANCE }
    }

    /// A difference at a station, whose text then begins with its name.
    pub fn difference(&self, kind: Kind, rank: Rank, station: Option<Station>, text: String) -> Difference {
        let text = station.map(|station| format!("{}: {text}", self.name_of(station))).unwrap_or(text);
        Difference { kind, rank, station, text }
    }

    pub fn name_of(&self, station: Station) -> String {
        let mut habits = self.sides.iter().flat_map(|side| &side.habits);
        let noun = habits
            .find(|habit| habit.request.station == Some(station))
            .map_or("station", |habit| habit.wording.noun);
        format!("{} {station}", if station.host.is_some() { "station" } else { noun })
    }
}
