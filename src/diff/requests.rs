//! The requests that only one side makes.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::difference::{Difference, Kind, Rank, Side};
use super::habit::{Habit, Reception};
use super::likeness::{Likeness, likeness};
use super::pair::Pair;
use super::request::Subject;

/// So many of a side's own requests are matched with the other's.
const MOST_MATCHED: usize = 256;
/// Where each side has so many rare requests that are like none of the other's, requests merely vary.
const ERRATIC: usize = 4;
const MOST_NAMED: usize = 3;

/// A request of one side, and what the other does instead.
struct Variant<'a> {
    side: Side,
    habit: &'a Habit,
    model: &'a Habit,
    likeness: Likeness,
    /// The model is not on both sides.
    is_mutual: bool,
}

pub struct Requests<'a> {
    pair: &'a Pair,
    variants: Vec<Variant<'a>>,
    /// Each side's own requests that are in no variant.
    rest: [Vec<&'a Habit>; 2],
    pub is_erratic: bool,
}

impl<'a> Requests<'a> {
    pub fn new(pair: &'a Pair) -> Self {
        let rest = Side::BOTH.map(|side| pair.own(side).collect());
        let mut requests = Self { pair, variants: Vec::new(), rest, is_erratic: false };
        requests.match_up(Likeness::OtherAddress);
        let rare = |side: Side| requests.rest[side as usize].iter().filter(|habit| habit.count < 3).count();
        requests.is_erratic = Side::BOTH.into_iter().all(|side| rare(side) >= ERRATIC);
        requests.match_up(Likeness::Remote);
        requests
    }

    /// Pairs own requests of the two sides, the most alike first. One that fails may also be a variant of a shared one.
    fn match_up(&mut self, least: Likeness) {
        let (pair, mut candidates) = (self.pair, Vec::new());
        for side in [Side::Second, Side::First] {
            for &habit in self.rest[side as usize].iter().take(MOST_MATCHED) {
                let fails = habit.tally.fails();
                let shared = pair
                    .common(side.other())
                    .map(|(model, _)| model)
                    .filter(|_| fails && least == Likeness::Remote);
                let models = self.rest[side.other() as usize].iter().copied().map(|model| (model, true));
                for (model, is_own) in models.chain(shared.map(|model| (model, false))).take(2 * MOST_MATCHED)
                {
                    let is_telling = fails && !model.tally.fails();
                    let needed = if is_telling && is_own { least } else { least.max(Likeness::Similar) };
                    let is_new_station = || !pair.has_station(side.other(), habit.request.station);
                    let found = likeness(&habit.request, &model.request).filter(|&found| {
                        found >= needed && (found != Likeness::OtherStation || is_new_station())
                    });
                    if let Some(likeness) = found.filter(|_| is_telling || (is_own && side == Side::Second)) {
                        candidates.push((
                            (is_telling, is_own, likeness),
                            Variant { side, habit, model, likeness, is_mutual: is_own },
                        ));
                    }
                }
            }
        }
        candidates.sort_by_key(|(merit, _)| Reverse(*merit));
        for ((_, is_own, _), variant) in candidates {
            let find = |side: Side, habit| {
                self.rest[side as usize].iter().position(|other| std::ptr::eq(*other, habit))
            };
            let (own, model) = (find(variant.side, variant.habit), find(variant.side.other(), variant.model));
            if let Some(own) = own.filter(|_| model.is_some() || !is_own) {
                self.rest[variant.side as usize].remove(own);
                model.map(|model| self.rest[variant.side.other() as usize].remove(model));
                self.variants.push(variant);
            }
        }
    }

    /// The variants, and the requests that fail without being one.
    pub fn compare_failures(&self, out: &mut Vec<Difference>) {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for variant in self.variants.iter().filter(|variant| self.counts(variant)) {
            let Variant { side, habit, model, likeness, .. } = variant;
            groups
                .entry((habit.request.station, model.request.station, side, likeness, habit.tally.usual()))
                .or_default()
                .push(variant);
        }
        out.extend(groups.values().map(|group| self.describe(group[0], group.len() - 1)));
        for side in Side::BOTH {
            let fails = |habit: &Habit| habit.tally.fails() && self.is_failure_telling(side, habit);
            self.list(side, Rank::WrongRequest, fails, out);
        }
    }

    /// The other side may make a request that fails as well, only too seldom to show.
    fn is_failure_telling(&self, side: Side, habit: &Habit) -> bool {
        let (pair, other) = (self.pair, &self.pair[side.other()]);
        let is_other_flawless =
            other.habits.iter().all(|other| other.tally.total() == other.tally.of(Reception::Answered));
        let is_other_excerpt = pair.own(side.other()).next().is_none()
            && !self.is_script(side)
            && !pair.is_due(side, 2 * habit.count, true);
        let may_be_chance = (habit.count == 1 && self.is_erratic) || self.may_be_noise(side, habit);
        self.is_missed(side, habit) || (is_other_flawless && !is_other_excerpt && !may_be_chance)
    }

    /// A damaged frame may pass for another request, which nobody answers.
    fn may_be_noise(&self, side: Side, habit: &Habit) -> bool {
        habit.tally.of(Reception::Answered) == 0
            && self.pair[side].survey.damaged.count > 2 * habit.count
            && (habit.count < 8 || !habit.is_regular())
    }

    /// Whether the capture is one run through a list of requests, and not a cycle.
    fn is_script(&self, side: Side) -> bool {
        !self.pair[side].habits.iter().any(|habit| self.pair.recurs(side, habit))
    }

    fn counts(&self, variant: &Variant) -> bool {
        let (pair, &Variant { side, habit, model, likeness, is_mutual }) = (self.pair, variant);
        if habit.tally.fails() != model.tally.fails() {
            return (is_mutual && !self.is_erratic) || self.is_failure_telling(side, habit);
        }
        let is_habitual = self.is_missed(side, habit) || self.is_missed(side.other(), model);
        let is_once = !pair.recurs(side, habit) && !pair.recurs(side.other(), model) && !habit.is_aside;
        // In two short excerpts of one cycle, any two requests may be alike.
        let is_in_its_place =
            likeness > Likeness::Similar && (self.is_script(side) || habit.first_place == model.first_place);
        !self.is_erratic
            && (is_habitual
                || (is_once && (habit.request.is_write() || is_in_its_place || pair.shares_nothing())))
    }

    fn describe(&self, &Variant { side, habit, model, likeness, .. }: &Variant, more: usize) -> Difference {
        let fails = habit.tally.fails() != model.tally.fails();
        let fate = |habit: &Habit| if fails { habit.fate() } else { String::new() };
        let [first, second] = if side == Side::First { [habit, model] } else { [model, habit] };
        let asks = |habit: &Habit| {
            habit.request.station.map_or("no station".into(), |station| self.pair.name_of(station))
        };
        let deeds = match (likeness, second.wording.function) {
            (Likeness::OtherStation, _) => [first, second].map(|habit| format!("asks {}", asks(habit))),
            (Likeness::OtherFunction, Some(function)) => [first.deed(), format!("uses function {function}")],
            _ => [first.deed(), second.deed()],
        };
        let mut text = Side::First
            .contrast(&format!("{}{}", deeds[0], fate(first)), &format!("{}{}", deeds[1], fate(second)));
        if more > 0 && likeness != Likeness::OtherStation {
            text += &format!(", and so with {more} other request{}", if more == 1 { "" } else { "s" });
        }
        let harmless = if habit.request.is_write() { Rank::Write } else { Rank::Harmless };
        let (rank, station) = (if fails { Rank::WrongRequest } else { harmless }, habit.request.station);
        match likeness {
            Likeness::OtherStation => Difference { kind: Kind::Station, rank, station, text },
            _ => self.pair.difference(Kind::Request, rank, station, text),
        }
    }

    /// Whether it keeps coming, so that the other capture would show it if it were made there.
    fn is_missed(&self, side: Side, habit: &Habit) -> bool {
        !self.may_be_noise(side, habit)
            && self.pair.recurs(side, habit)
            && self.pair.is_due(side, habit.count, habit.is_regular() && !self.is_erratic)
    }

    /// The requests that work. `has_symptoms` says that something else fails on one side only.
    pub fn compare_others(&self, has_symptoms: bool, out: &mut Vec<Difference>) {
        let pair = self.pair;
        for side in Side::BOTH {
            let (other, is_told) = (&pair[side.other()], |habit: &Habit| {
                habit.tally.fails() && self.is_failure_telling(side, habit)
            });
            let cycle_start = pair[side]
                .habits
                .iter()
                .find(|habit| pair.recurs(side, habit))
                .map(|habit| habit.first_place);
            let is_single = |habit: &Habit| !self.is_erratic && !habit.is_aside && !pair.recurs(side, habit);
            // A write may come later than the other capture lasts, unless that is all of a short session.
            let is_in_time = |habit: &Habit| {
                habit.first_place < other.requests || other.habits.iter().all(|habit| habit.count < 3)
            };
            let is_skipped = |habit: &Habit| {
                // What a command in an unknown protocol does cannot be seen, so one at the start may matter.
                let is_opening = matches!(habit.request.subject, Subject::Bytes(_))
                    && cycle_start.is_some_and(|start| habit.first_place < start);
                let may_prepare = is_opening || (has_symptoms && !habit.request.is_read());
                !is_told(habit)
                    && is_single(habit)
                    && (may_prepare || (habit.request.is_write() && is_in_time(habit)))
            };
            let is_missed = |habit: &Habit| !is_told(habit) && self.is_missed(side, habit);
            let rank = if has_symptoms { Rank::Cause } else { Rank::Write };
            self.list(
                side,
                rank,
                |habit| is_skipped(habit) || (is_missed(habit) && habit.request.is_write()),
                out,
            );
            let is_apart = |habit: &Habit| {
                pair.shares_nothing()
                    && self.variants.is_empty()
                    && !self.is_erratic
                    && !habit.is_aside
                    && !self.may_be_noise(side, habit)
                    && !is_told(habit)
            };
            let is_stranger =
                |habit: &Habit| !is_told(habit) && self.is_erratic && self.is_station_missed(side, habit);
            let is_harmless = |habit: &Habit| {
                !is_skipped(habit)
                    && !habit.request.is_write()
                    && (is_missed(habit) || is_apart(habit) || is_stranger(habit))
            };
            self.list(side, Rank::Harmless, is_harmless, out);
        }
    }

    fn is_station_missed(&self, side: Side, habit: &Habit) -> bool {
        let station = habit.request.station;
        let count = || {
            self.rest[side as usize]
                .iter()
                .filter(|other| other.request.station == station)
                .map(|other| other.count)
                .sum()
        };
        !self.pair.has_station(side.other(), station) && self.pair.is_due(side, count(), false)
    }

    /// One difference for each station, with those of the side's own requests that are wanted.
    fn list(&self, side: Side, rank: Rank, is_wanted: impl Fn(&Habit) -> bool, out: &mut Vec<Difference>) {
        let mut stations: BTreeMap<_, Vec<&Habit>> = BTreeMap::new();
        for &habit in self.rest[side as usize].iter().filter(|habit| is_wanted(habit)) {
            stations.entry(habit.request.station).or_default().push(habit);
        }
        for (station, habits) in stations {
            let fate = |habit: &Habit| if habit.tally.fails() { habit.fate() } else { String::new() };
            let is_new = station.is_some() && !self.pair.has_station(side.other(), station);
            let mut deeds: Vec<_> = habits
                .iter()
                .take(MOST_NAMED)
                .map(|habit| format!("{}{}", habit.deed(), fate(habit)))
                .collect();
            deeds.extend(
                (habits.len() > MOST_NAMED)
                    .then(|| format!("and makes {} more requests", habits.len() - MOST_NAMED)),
            );
            let (kind, text) = match is_new {
                true => (
                    Kind::Station,
                    format!("only {} asks it{}", side.name(), fate(habits[0]).replacen(" and", ", and", 1)),
                ),
                false => (Kind::Request, format!("only {} {}", side.name(), deeds.join(", "))),
            };
            if !(is_new && out.iter().any(|told| (told.kind, told.station) == (kind, station))) {
                out.push(self.pair.difference(kind, rank, station, text));
            }
        }
    }
}
