//! Looks for a rule with a checksum.

use std::collections::BTreeSet;
use std::ops::Range;

use super::budget::Budget;
use super::checks::{self, Found};
use super::describe::describe;
use super::guess::{self, Guess};
use super::merit::{best, is_merged};
use super::sample::Sample;
use super::tally::{prevailing, share, spread, tally};
use super::trial::Trial;
use super::{algebra, custom, seams, stuffing};
use crate::checksum::{Algorithm, CATALOGUE};
use crate::shape::{Check, Marker, Unescaped};

/// The CRCs at the head of the catalogue, which are tried on every guess.
const COMMON_CRCS: usize = 9;
/// No better rule is looked for.
const ENOUGH: f64 = 0.85;

pub struct Search<'a> {
    sample: &'a Sample,
    budget: &'a Budget,
    /// The ends and widths of the checksums that have been followed up.
    explored: BTreeSet<(usize, u8)>,
    rules: Vec<Trial>,
    stages: usize,
}

/// The best rule; and if that may have merged frames, the best that surely has not, however little it covers.
pub fn search(sample: &Sample, markers: &[Vec<u8>], budget: &Budget) -> Vec<Trial> {
    let crcs = |range: Range<usize>| CATALOGUE[range].iter().map(|&(_, crc)| Algorithm::Crc(crc));
    let common = Vec::from_iter(Algorithm::SUMS.map(|(_, sum)| sum).into_iter().chain(crcs(0..COMMON_CRCS)));
    let rare = Vec::from_iter(crcs(COMMON_CRCS..CATALOGUE.len()));
    let tiled = |algorithms: &[Algorithm]| {
        let kinds = algorithms
            .iter()
            .flat_map(|algorithm| algorithm.spellings().iter().map(|spelling| (*algorithm, *spelling)));
        let kinds = Vec::from_iter(kinds.filter(|(_, spelling)| !spelling.is_text()));
        kinds.into_iter().filter_map(|(algorithm, spelling)| {
            budget.spend(80_000);
            guess::tiled(sample, algorithm, spelling)
        })
    };
    let after = |count| markers.iter().take(count).flat_map(|marker| guess::after(sample, marker));
    let (likely, unlikely) = markers.split_at(markers.len().min(12));
    let mut search = Search { sample, budget, explored: BTreeSet::new(), rules: Vec::new(), stages: 0 };
    let wide = Vec::from_iter(common.iter().copied().filter(|algorithm| algorithm.bits() > 8));
    search.stage(guess::between(sample, likely).chain(tiled(&wide)), &common);
    if let Some(rule) = best(search.rules.iter().filter(|rule| rule.coverage > 0.5).cloned())
        .filter(|rule| !is_solid(rule) || is_merged(sample, rule))
    {
        let own = rule.shapes[0].checksum.map(|check| check.kind.algorithm);
        search.examine(
            seams::guesses(sample, &rule).into_iter(),
            &Vec::from_iter(common.iter().copied().chain(own)),
        );
    }
    search.stage(after(12), &common);
    search.stage(tiled(&common[..3]).chain(guess::chained(sample)), &common);
    search.stage(guess::between(sample, unlikely).chain(guess::periodic(sample)), &common);
    search.stage(guess::between(sample, likely).chain(after(6)), &rare);
    search.stage(tiled(&rare), &rare);
    search.stage(after(markers.len()).skip(after(12).count()), &common);
    let first = best(search.rules.iter().cloned());
    let is_doubtful = first
        .as_ref()
        .is_some_and(|first| !is_solid(first) || is_merged(sample, first) || first.coverage < ENOUGH);
    let solid = best(
        search.rules.into_iter().filter(|rule| is_doubtful && is_solid(rule) && !is_merged(sample, rule)),
    );
    let mut rules = Vec::from_iter(first.into_iter().chain(solid));
    rules.dedup_by(|a, b| a.shapes == b.shapes);
    rules
}

/// Whether its frames are surely single ones. Two in a row often have one size, and a sum with some constant.
fn is_solid(trial: &Trial) -> bool {
    let is_pliable = |check: Check| match check.kind.algorithm {
        Algorithm::Crc(crc) => crc.name().is_none() || crc.width == 8 || crc.init | crc.xor == 0,
        _ => true,
    };
    trial.shapes.iter().all(|shape| {
        shape.is_counted()
            || custom::as_end(&shape.end) > 0.0
            || shape.escape.is_some()
            || !shape.checksum.is_some_and(is_pliable)
    })
}

/// Whether the checksum also holds in frames that it was not derived from, and with many values.
fn is_proved(sample: &Sample, trial: &Trial, witnesses: usize) -> bool {
    let Some(check) = trial.shapes[0].checksum else { return false };
    let (bits, different) = (usize::from(check.kind.bits()), trial.different_frames(sample));
    let written = |frame: &Range<usize>| {
        sample
            .bytes
            .get(frame.end.wrapping_sub(1 + if check.after_end { 0 } else { trial.shapes[0].end.len() }))
    };
    let is_varied = check.kind.spelling.is_text()
        || tally(trial.frames.iter().map(written)).len() >= (different / 3).min(16);
    let has_ends = trial.timing > 0.7 || trial.shapes.iter().all(|shape| !shape.gap);
    different.saturating_sub(witnesses) * bits >= 16 && (bits > 8 || (is_varied && has_ends))
}

impl Search<'_> {
    fn stage(&mut self, guesses: impl Iterator<Item = Guess>, algorithms: &[Algorithm]) {
        // A rule with a plain sum must also stand against the guesses of the second stage.
        self.stages += 1;
        let is_final = |rule: &Trial| {
            rule.coverage >= ENOUGH && (is_solid(rule) || self.stages > 2) && !is_merged(self.sample, rule)
        };
        if self.rules.iter().max_by(|a, b| a.score.total_cmp(&b.score)).is_some_and(is_final) {
            return;
        }
        self.examine(guesses, algorithms);
    }

    fn examine(&mut self, guesses: impl Iterator<Item = Guess>, algorithms: &[Algorithm]) {
        // A stage leaves something for following up what it finds, and for the next ones.
        let reserve = self.budget.left() * if self.stages == 1 { 4 } else { 6 } / 10;
        let (bytes, mut leads) = (&self.sample.bytes, Vec::new());
        for guess in guesses.take_while(|_| self.budget.left() > reserve) {
            let all = checks::witnesses(bytes, &guess.pieces);
            self.budget.spend(bytes.len() + 100 * guess.pieces.len().min(1500) + 60_000);
            if all.len() < 4 {
                continue;
            }
            let find = |algorithms: &[Algorithm]| {
                let (found, work) = checks::find(bytes, &guess, &all, algorithms);
                self.budget.spend(work);
                found
            };
            let by_algebra = || {
                self.budget.spend(400_000);
                Some(algebra::crcs(bytes, &guess, &all))
                    .filter(|crcs| !crcs.is_empty())
                    .and_then(|crcs| find(&crcs))
            };
            let is_first_pass = algorithms[0] == Algorithm::Xor && *guess.tails.end() <= 4;
            let named = find(algorithms);
            let is_convincing =
                named.is_some_and(|found| 3 * found.witnesses >= all.len().min(2 * checks::MOST_WITNESSES));
            let solved = (is_first_pass && !is_convincing).then(by_algebra).flatten();
            for found in solved.into_iter().chain(named) {
                self.budget.spend(100 * guess.pieces.len());
                leads.push((
                    Vec::from_iter(guess.pieces.iter().filter_map(|piece| found.core(bytes, piece))),
                    found,
                ));
            }
        }
        // Polls go round, so a plain sum holds over many a longer stretch too. There are fewer of those.
        let weight =
            |(cores, found): &(Vec<Range<usize>>, Found)| cores.len() * if found.is_usual() { 3 } else { 2 };
        leads.sort_by_key(|lead| std::cmp::Reverse(weight(lead)));
        for (cores, found) in leads {
            let most = self
                .rules
                .iter()
                .filter(|rule| rule.coverage > 0.5)
                .map(|rule| rule.frames.len())
                .max()
                .unwrap_or(0);
            if 3 * cores.len() > most {
                self.follow_up(&cores, &found);
            }
        }
    }

    /// Tries each way to share the bytes between the checked ones among the frames on either side.
    fn follow_up(&mut self, cores: &[Range<usize>], found: &Found) {
        let bytes = &self.sample.bytes;
        let new =
            cores.iter().filter(|core| self.explored.insert((core.end, found.check.kind.bits()))).count();
        if share(new, cores.len()) < 0.15 || self.budget.is_spent() {
            return;
        }
        let constant = |at: &dyn Fn(&Range<usize>) -> Option<usize>| {
            prevailing(spread(cores, 400).map(|core| bytes.get(at(core)?)), 0.85).flatten().copied()
        };
        let after = Vec::from_iter((0..3).map_while(|n| constant(&|core| Some(core.end + n))));
        let before =
            (1..=4).take_while(|&n| constant(&|core| core.start.checked_sub(n)).is_some()).count() as isize;
        let inside =
            (0..3).take_while(|&n| constant(&|core| Some(core.start + n)).is_some()).count() as isize;
        let mut spaces =
            Vec::from_iter(cores.array_windows().map(|[a, b]| b.start as isize - a.end as isize));
        spaces.sort_unstable();
        let space = spaces.get(spaces.len() / 10).copied().unwrap_or(0);
        let mut trials = Vec::new();
        for end in (0..=after.len()).map(|len| Marker(after[..len].to_vec())) {
            // The header that the checksum leaves out: all up to the last frame, or else from the marker on.
            let room = space - end.len() as isize;
            let headers = BTreeSet::from_iter((0..=before.max(2)).chain([room, found.head]));
            let is_tight = room <= 4 && prevailing(spaces.iter(), 0.7) == Some(&space);
            let headers = if is_tight { BTreeSet::from([room]) } else { headers };
            for header in
                headers.into_iter().filter(|&header| header <= room && (-inside..=7).contains(&header))
            {
                trials.extend(self.framed(cores, found, header, &end));
            }
        }
        trials.sort_by(|a, b| b.score.total_cmp(&a.score));
        let least = trials.first().map_or(0.0, |first| first.coverage - 0.1);
        let stuffed = trials
            .into_iter()
            .take(3)
            .filter(|trial| trial.coverage >= least)
            .map(|trial| stuffing::improved(self.sample, trial, self.budget));
        self.rules.extend(best(stuffed.filter(|trial| is_proved(self.sample, trial, found.witnesses))));
    }

    /// The rule for frames that begin `header` bytes before the cores.
    fn framed(&self, cores: &[Range<usize>], found: &Found, header: isize, end: &Marker) -> Option<Trial> {
        let (sample, bytes) = (self.sample, &self.sample.bytes);
        let frames = cores
            .iter()
            .filter_map(|core| Some(core.start.checked_add_signed(-header)?..core.end + end.len()));
        let mut frames = Vec::from_iter(frames.filter(|frame| {
            bytes.get(frame.clone()).is_some_and(|frame| frame.len() > 2 && frame.ends_with(end))
        }));
        let (mut check, mut from) = (found.check, header);
        if header < 0 {
            // It was taken to cover constant bytes of the frame before.
            let tail = -(end.len() as isize);
            let guess = Guess { tails: tail..=tail, ..Guess::exact(frames.clone()) };
            let all = checks::witnesses(bytes, &frames);
            let mut algorithms = vec![check.kind.algorithm];
            if let Algorithm::Crc(_) = algorithms[0] {
                algorithms.extend(algebra::crcs(bytes, &guess, &all));
            }
            let again = checks::find(bytes, &guess, &all, &algorithms).0?;
            (check, from) = (again.check, again.head);
        }
        let check = Check { from: from as u16, to: check.to.map(|to| to - end.len() as i16), ..check };
        let mut trial = describe(sample, &frames, Some(check), end, self.budget)?;
        // What lies between may be frames of another start or size, with the same checksum.
        for _ in 0..3 {
            let is_sound = |part: &&Range<usize>| {
                let frame = &bytes[(*part).clone()];
                let verdict = check.verdict(&Unescaped::verbatim(frame), frame.len(), end.len());
                frame.ends_with(end)
                    && frame.iter().any(|&byte| byte != frame[0])
                    && frame.len() <= 1100
                    && verdict
                        .is_some_and(|verdict| verdict.is_good() && verdict.span.start > check.from.into())
            };
            let more = Vec::from_iter(trial.rest.iter().filter(is_sound).cloned());
            if more.len() < 2 + trial.rest.len() / 50 {
                break;
            }
            frames = [&trial.frames[..], &more].concat();
            match describe(sample, &frames, Some(check), end, self.budget) {
                Some(wider) if wider.score > trial.score => trial = wider,
                _ => break,
            }
        }
        Some(trial)
    }
}
