//! Divides a station's registers into values, so that the most speaks for them all together.

use super::candidates::{self, Candidate, Certainty, Habits};
use super::history::{Register, Survey};
use crate::Space;
use crate::device::cell::Cell;
use crate::wire::encoding::{Kind, Order};

pub struct Placed<'a> {
    pub space: Space,
    pub address: u16,
    pub candidate: Candidate,
    pub registers: Vec<&'a Register>,
}

/// A first pass in each order shows the station's habits, which then decide the close cases.
pub fn values(survey: &Survey) -> Vec<Placed<'_>> {
    let trials = Order::ALL.map(|order| (order, divide(survey, &[order], None)));
    let weight =
        |values: &[Placed]| values.iter().map(|value| i64::from(value.candidate.weight)).sum::<i64>();
    let Some((order, values)) = trials.into_iter().rev().max_by_key(|(_, values)| weight(values)) else {
        return Vec::new();
    };
    let wide: Vec<_> = values.iter().filter(|value| value.candidate.encoding.is_wide()).collect();
    let (odd, floats) = (
        wide.iter().filter(|value| value.address % 2 == 1).count(),
        wide.iter().filter(|value| value.candidate.encoding.kind == Kind::Float).count(),
    );
    let filled = values
        .iter()
        .filter(|value| value.registers.iter().any(|register| register.course.unsigned.high > 0));
    let agree = wide.len() >= 3 && 5 * odd.min(wide.len() - odd) <= wide.len();
    let begins_odd = agree.then_some(2 * odd > wide.len());
    divide(
        survey,
        &Order::ALL,
        Some(Habits { order, has_floats: floats >= 3 && 2 * floats > filled.count(), begins_odd }),
    )
}

fn divide<'a>(survey: &'a Survey, orders: &[Order], habits: Option<Habits>) -> Vec<Placed<'a>> {
    let all: Vec<_> = survey.registers.iter().map(|(&place, register)| (place, register)).collect();
    let mut values = Vec::new();
    for block in all.chunk_by(|(one, _), (next, _)| one.0 == next.0 && one.1 + 1 == next.1) {
        let (space, start) = block[0].0;
        let registers: Vec<_> = block.iter().map(|(_, register)| *register).collect();
        // From the end: the greatest weight of the rest, and the value that begins it.
        let mut best = vec![(0, candidates::single(registers[0])); registers.len() + 1];
        for at in (0..registers.len()).rev() {
            let (address, rest) = (start + at as u16, &registers[at..]);
            let wide = orders
                .iter()
                .filter_map(|&order| candidates::wide(*rest.first_chunk()?, address, order, habits));
            let longer = wide.chain(candidates::text(rest)).filter(|_| Cell::of(space) == Cell::Word);
            let total = |candidate: Candidate| {
                (best[at + candidate.encoding.len / 2].0 + candidate.weight, candidate)
            };
            best[at] = longer.map(total).fold(total(candidates::single(rest[0])), |best, next| {
                if next.0 > best.0 { next } else { best }
            });
        }
        let mut at = 0;
        while at < registers.len() {
            let (mut candidate, end) = (best[at].1, at + best[at].1.encoding.len / 2);
            if Cell::of(space) == Cell::Bit {
                (candidate.encoding.kind, candidate.certainty) = (Kind::Bool, Certainty::Sure);
            }
            values.push(Placed {
                space,
                address: start + at as u16,
                candidate,
                registers: registers[at..end].to_vec(),
            });
            at = end;
        }
    }
    values
}
