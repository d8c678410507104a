//! Joins the rows that give the high and the low word of one value.

use super::units::Quantity;
use super::{columns::Column, rows::Listed, sheet::Sheet};
use crate::wire::encoding::{Encoding, Kind, Order};

/// Each for the high and the low word. The first three pairs mean nothing else.
const HALVES: [(&str, &str); 10] = [
    ("msw", "lsw"),
    ("msb", "lsb"),
    ("hw", "lw"),
    ("h", "l"),
    ("hi", "lo"),
    ("high", "low"),
    ("hi", "low"),
    ("upper", "lower"),
    ("highword", "lowword"),
    ("hiword", "loword"),
];
const WORD_WORDS: &str = "word words byte bytes bit bits 16 16bit 16bits register part half";
/// In these, high and low are two settings.
const LIMIT_WORDS: &str = "limit limits alarm threshold setpoint set level warning trip range cutoff speed tariff \
    rate point fault protection setting";

/// In lower case, cut also where a capital follows a small letter.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for next in
        name.replace('高', " high ").replace('低', " low ").replace(['位', '字'], " word ").chars().take(200)
    {
        if next.is_uppercase() && spaced.ends_with(|last: char| last.is_lowercase() || last.is_ascii_digit())
        {
            spaced.push(' ');
        }
        spaced.push(next);
    }
    spaced
        .to_lowercase()
        .split(|next: char| !next.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(String::from)
        .collect()
}

struct Pair {
    order: Order,
    /// The word that marks the first half.
    mark: String,
    /// Whether the names can mean nothing but words.
    is_plain: bool,
    is_limit: bool,
}

fn pair(first: &str, second: &str) -> Option<Pair> {
    let (first, second) = (words(first), words(second));
    let mut different = first.iter().zip(&second).filter(|(one, other)| one != other);
    let (one, other) =
        different.next().filter(|_| first.len() == second.len() && different.next().is_none())?;
    let find = |high: &str, low: &str| HALVES.iter().position(|halves| *halves == (high, low));
    let (kind, order) =
        find(one, other).map(|at| (at, Order::Abcd)).or(find(other, one).map(|at| (at, Order::Cdab)))?;
    let has = |known: &str| first.iter().any(|word| known.split_whitespace().any(|known| known == word));
    let is_plain = kind < 3 || one.ends_with("word") || has(WORD_WORDS);
    // High voltage and low voltage are two things.
    let is_last = first.last() == Some(one);
    (is_plain || is_last).then(|| Pair { order, mark: one.clone(), is_plain, is_limit: has(LIMIT_WORDS) })
}

/// Without the mark of its half, and what follows that.
fn whole_name(name: &str, mark: &str) -> String {
    let ends_it = |&(at, _): &(usize, &str)| {
        let rest = words(&name[at + mark.len()..]);
        at > 0 && rest.iter().all(|word| WORD_WORDS.split(' ').any(|known| known == word))
    };
    let is_marked = words(name).iter().any(|word| word == mark);
    let lower = name.to_ascii_lowercase();
    let cut = lower.rmatch_indices(mark).find(ends_it).filter(|_| is_marked);
    cut.map_or(name, |(at, _)| name[..at].trim_end_matches([' ', '_', '-', '(', '[', ',', '.'])).into()
}

pub fn join(sheet: &Sheet, listed: &mut Vec<Listed>) {
    listed.dedup_by(|second, first| {
        let (one, other) = (&first.entry.point, &second.entry.point);
        let is_next =
            one.address.checked_add(1) == Some(other.address) && first.entry.spaces == second.entry.spaces;
        let is_word =
            |encoding: Encoding| encoding.len <= 4 && encoding.bits.is_none() && !encoding.kind.is_text();
        if !is_next || first.is_bit() || !is_word(one.encoding) || !is_word(other.encoding) {
            return false;
        }
        let columns = sheet.indexes(Column::Name).chain(sheet.indexes(Column::Description));
        let pairs = columns.filter_map(|index| pair(first.row.get(index)?, second.row.get(index)?));
        let Some(pair) = pairs.reduce(|best, next| {
            if next.is_plain && !best.is_plain { Pair { mark: best.mark, ..next } } else { best }
        }) else {
            // A wide type may be repeated for its second register.
            return one.encoding.len == 4 && one.name == other.name;
        };
        // Two words of flags are more useful apart.
        if [one, other].iter().any(|half| !half.flags.is_empty() || !half.labels.is_empty()) {
            return false;
        }
        let quantity = first.quantity().or(second.quantity());
        let grows = matches!(quantity, Some(Quantity::Power | Quantity::Total))
            || quantity.is_none() && pair.mark.len() == 1;
        let is_wide = one.encoding.len == 4 || other.encoding.len == 4;
        if !(is_wide || pair.is_plain || grows && !pair.is_limit) {
            if !pair.is_limit && (pair.mark.len() == 1 || quantity.is_none()) {
                for half in [first, second] {
                    half.entry
                        .doubt("the row may be one half of a 32-bit value; if so, give it the type u32");
                }
            }
            return false;
        }
        let (high, low) = if pair.order == Order::Abcd { (&*first, &*second) } else { (&*second, &*first) };
        // The scale of the high word may have 65536 in it.
        let scaled =
            if low.entry.point.scale.or(low.open_scale).is_some() || high.entry.point.scale > Some(100.0) {
                low
            } else {
                high
            };
        let (scale, open_scale) = (scaled.entry.point.scale, scaled.open_scale);
        let unit = low.entry.point.unit.clone().or(high.entry.point.unit.clone());
        let kind = if is_wide && high.given.is_none() { low } else { high }.entry.point.encoding.kind;
        let point = &mut first.entry.point;
        point.encoding = Encoding {
            order: pair.order,
            ..Encoding::new(if kind == Kind::Bool { Kind::Unsigned } else { kind }, 4)
        };
        (point.name, point.scale, point.unit) = (whole_name(&point.name, &pair.mark), scale, unit);
        (first.open_scale, first.has_width, first.has_order, first.room) = (open_scale, true, true, None);
        first.entry.doubt = first.entry.doubt.take().or(second.entry.doubt.take());
        true
    });
}
