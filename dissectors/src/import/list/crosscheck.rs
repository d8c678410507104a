//! Lets the rows of a list check each other: addresses show widths, and ranges and units show sign and scale.

use std::collections::{BTreeMap, BTreeSet};

use super::units::{self, Quantity};
use super::{columns::Column, rows::Listed, sheet::Sheet};
use crate::device::point::Doubt;
use crate::import::overrides::Scaling;
use crate::wire::encoding::{Encoding, Kind};

/// The 6 of `string[6]` counts registers if the next addresses say so.
pub fn strings(sheet: &Sheet, listed: &mut [Listed]) {
    let is_text = |value: &&mut Listed| value.entry.point.encoding.kind == Kind::Text && !value.has_width;
    let mut texts: Vec<_> = listed.iter_mut().filter(is_text).collect();
    let vote = |text: &&mut Listed| {
        let (len, room) = (text.entry.point.encoding.len, text.room?);
        Some(i64::from(len > 1 && room == len) - i64::from(room < len))
    };
    let counts_registers = texts.iter().filter_map(vote).sum::<i64>() > 0;
    for text in &mut texts {
        let encoding = &mut text.entry.point.encoding;
        match (encoding.len, text.room) {
            (0, Some(room @ ..=32)) if !sheet.has(Column::Registers) && room > 1 => encoding.len = 2 * room,
            (0, _) => {
                *encoding = Encoding::default();
                text.entry.doubt("a string needs a length or a range of addresses");
            }
            _ if counts_registers => encoding.len *= 2,
            _ => {}
        }
        text.has_width = true;
    }
}

/// Rows of one type that gives no width are 32 bits wide if their addresses go up in twos.
pub fn widths(sheet: &Sheet, listed: &mut [Listed], remarks: &mut Vec<String>) {
    let is_dense = 10 * listed.iter().filter(|value| value.room == Some(1)).count() >= 7 * listed.len();
    let mut by_type = BTreeMap::<_, Vec<_>>::new();
    for value in listed.iter_mut().filter(|value| !value.has_width && !value.is_bit()) {
        let is_part = value.entry.point.encoding.bits.is_some();
        by_type.entry(sheet.cell(value.row, Column::Type)).or_default().extend((!is_part).then_some(value));
    }
    for values in by_type.into_values() {
        let count =
            |wanted: fn(usize) -> bool| values.iter().filter(|value| value.room.is_some_and(wanted)).count();
        let twos = count(|room| room == 2);
        let are_wide = twos >= 2 && count(|room| room == 1) == 0 && 2 * twos >= count(|_| true);
        if are_wide {
            remarks
                .push("rows without a width are taken as 32 bits, as their addresses go up in twos".into());
        }
        for value in values.into_iter().filter(|value| value.room != Some(1)) {
            // Lists round 65535 up, but not this far.
            let scale = value.entry.point.scale.or(value.open_scale).unwrap_or(1.0).max(1.0);
            if are_wide || sheet.range(value.row).1.is_some_and(|most| most / scale > 99_999.0) {
                value.entry.point.encoding.len = 4;
            } else if is_dense
                && value.room == Some(2)
                && matches!(value.quantity(), Some(Quantity::Total | Quantity::Power))
            {
                value.entry.doubt(
                    "the next address is left out, so the value may have 32 bits; give the row a type",
                );
            }
        }
    }
    let is_wide = |value: &&mut Listed| value.entry.point.encoding.is_wide() && value.room.is_some();
    let (mut cramped, roomy): (Vec<_>, Vec<_>) =
        listed.iter_mut().filter(is_wide).partition(|value| value.room == Some(1));
    if cramped.len() > roomy.len().max(2) {
        cramped.iter_mut().for_each(|value| {
            value.entry.doubt("the type needs more registers than the next address leaves")
        });
    }
}

/// Flags that share a register are bits of it, even if the list does not say which.
pub fn shared_flags(listed: &mut [Listed]) {
    let place = |value: &Listed| (value.entry.station, value.entry.spaces.clone(), value.entry.point.address);
    let is_open = |value: &Listed| value.entry.point.encoding == Encoding::new(Kind::Bool, 2);
    for flags in listed.chunk_by_mut(|one, next| is_open(one) && is_open(next) && place(one) == place(next)) {
        if flags.len() > 1 {
            flags
                .iter_mut()
                .for_each(|flag| flag.entry.doubt("the row shares its address, and gives no bit number"));
        }
    }
}

/// Text beside the table may give a scale, where the table has none at all.
pub fn scale_in_prose(listed: &mut [Listed], words: &str) {
    if listed.iter().all(|value| value.entry.point.scale.or(value.open_scale).is_none()) {
        let is_plain = |value: &&mut Listed| {
            let point = &value.entry.point;
            !value.is_bit()
                && point.labels.is_empty()
                && matches!(point.encoding.kind, Kind::Signed | Kind::Unsigned)
        };
        let reason = format!(
            "the text beside the table speaks of a scale ('{words}'); give it in a column called Scale"
        );
        listed.iter_mut().filter(is_plain).for_each(|value| value.entry.doubt(&reason));
    }
}

/// For the rows that have no type.
pub fn signs(sheet: &Sheet, listed: &mut [Listed]) {
    for value in listed.iter_mut().filter(|value| !value.is_bit()) {
        let (least, quantity) = (sheet.range(value.row).0, value.likely_quantity());
        let is_scaled = value.entry.point.scale.or(value.open_scale).is_some();
        let says = |word| {
            value.row.cells.iter().any(|cell| {
                cell.to_lowercase().split(|next: char| !next.is_alphabetic()).any(|it| it == word)
            })
        };
        let is_said = value.given.is_none() && (says("signed") || says("negative"));
        let point = &mut value.entry.point;
        let is_negative = is_said
            || least.is_some_and(|least| least < 0.0) && point.offset.is_none_or(|offset| offset >= 0.0);
        if point.encoding.kind != Kind::Unsigned || point.encoding.bits.is_some() {
        } else if is_negative || value.given.is_none() && quantity == Some(Quantity::Temperature) {
            point.encoding.kind = Kind::Signed;
        } else if value.given.is_none() && point.encoding.is_wide() && !is_scaled && !value.has_order {
            point.doubt = Some(Doubt::Type);
        } else if value.given.is_none() && (is_scaled || quantity.is_some()) {
            point.doubt = Some(Doubt::Sign);
        }
    }
}

/// Which way a bare scale works, by one row.
fn vote(sheet: &Sheet, value: &Listed, says_multiply: bool) -> i64 {
    let (Some(scale), encoding) = (value.open_scale.map(f64::abs), value.entry.point.encoding) else {
        return 0;
    };
    let limit = 2f64.powi(8 * encoding.len.min(8) as i32 - i32::from(encoding.kind == Kind::Signed));
    let reaches = |end: f64| sheet.range(value.row).1.is_some_and(|most| (most / end - 1.0).abs() < 1e-3);
    match value.likely_quantity() {
        _ if reaches(limit / scale) => -3,
        _ if reaches(limit * scale) => 3,
        _ if scale < 1.0 => 1,
        Some(Quantity::Temperature | Quantity::Fine) if scale >= 10.0 => -1,
        Some(Quantity::Electric) if scale >= 10.0 && !says_multiply => -1,
        _ => 0,
    }
}

pub fn scales(sheet: &Sheet, listed: &mut [Listed], told: Option<Scaling>, remarks: &mut Vec<String>) {
    let says_multiply =
        sheet.indexes(Column::Scale).any(|index| sheet.title(index).to_lowercase().contains("mult"));
    let votes: i64 = listed.iter().map(|value| vote(sheet, value, says_multiply)).sum();
    let shown = match votes {
        ..0 => Some(Scaling::Divide),
        0 if !says_multiply => None,
        _ => Some(Scaling::Multiply),
    };
    let is_large = |value: &Listed| value.open_scale.is_some_and(|scale| scale >= 10.0);
    match shown.filter(|_| told.is_none() && listed.iter().any(is_large)) {
        Some(Scaling::Divide) => {
            remarks.push("by the units and ranges, a scale of 10 divides (else add ,scale=multiply)".into())
        }
        Some(Scaling::Multiply) => {
            remarks.push("a scale of 10 is taken to multiply (else add ,scale=divide)".into())
        }
        None => {}
    }
    // Beside a scale of 0, a scale of 2 or 3 is a number of decimals or a power of ten.
    let has = |cell| sheet.indexes(Column::Scale).any(|index| sheet.column(index).any(|text| text == cell));
    let are_codes = told.is_none()
        && has("0")
        && (has("2") || has("3") || has("1") && listed.iter().all(|value| value.open_scale.is_none()));
    for value in listed {
        if are_codes && sheet.cell(value.row, Column::Scale).is_some_and(|cell| cell != "0") {
            value.entry.doubt("the scales may be numbers of decimals; if so, call their column Decimals");
        }
        let Some(scale) = value.open_scale else { continue };
        let is_absurd =
            scale >= 10.0 && matches!(value.quantity(), Some(Quantity::Temperature | Quantity::Fine));
        value.entry.point.scale = match told.or(shown.filter(|&shown| shown == Scaling::Divide || !is_absurd))
        {
            Some(Scaling::Divide) => Some(1.0 / scale),
            None if units::is_power_of_ten(scale) => {
                value.entry.doubt(format!(
                    "a scale of {scale} may multiply or divide; add ,scale=multiply or ,scale=divide"
                ));
                None
            }
            _ => Some(scale),
        };
    }
}

/// A row may take its power of ten from another, as in SunSpec: the one that it names, or whose name begins like its own.
pub fn scale_factors(sheet: &Sheet, listed: &mut [Listed]) {
    let stem = |name: &str| Some(name.to_lowercase().strip_suffix("_sf")?.to_owned());
    let mut factors = BTreeMap::<_, BTreeSet<_>>::new();
    for value in listed.iter_mut() {
        if let Some(stem) = sheet.cells(value.row, Column::Name).find_map(stem) {
            value.entry.point.encoding.kind = Kind::Signed;
            factors.entry(stem).or_default().insert(value.entry.point.address);
        }
    }
    for value in listed.iter_mut().filter(|value| value.entry.point.scale.or(value.open_scale).is_none()) {
        let (point, named) = (
            &mut value.entry.point,
            sheet.cell(value.row, Column::Scale).filter(|cell| cell.to_lowercase().ends_with("sf")),
        );
        let name = point.name.to_lowercase();
        let is_integer = matches!(point.encoding.kind, Kind::Signed | Kind::Unsigned);
        if !is_integer
            || stem(&name).is_some()
            || named.is_none() && (factors.is_empty() || sheet.has(Column::Scale))
        {
            continue;
        }
        let by_name = || {
            name.char_indices()
                .map(|(at, _)| &name[..at])
                .chain([&*name])
                .rev()
                .find_map(|start| factors.get(start).filter(|_| start.len() > 2))
        };
        let own = point.address;
        let nearest = |all: &BTreeSet<u16>| {
            [all.range(..own).next_back(), all.range(own..).next()]
                .into_iter()
                .flatten()
                .copied()
                .min_by_key(|at| at.abs_diff(own))
        };
        point.scale_from = named.map_or_else(by_name, |named| factors.get(&stem(named)?)).and_then(nearest);
        if point.scale_from.is_none() && (named.is_some() || point.unit.is_some()) {
            value.entry.doubt("the row of its scale factor was not found");
        }
    }
}
