//! The scale, offset and unit of a row, wherever it has them.

use super::units::{self, Factor};
use super::{cells, columns::Column, grid::Row, sheet::Sheet};
use crate::device::Point;
use crate::import::linear::Linear;
use crate::wire::encoding::Kind;

type Scaled = (Option<Factor>, Option<String>);

fn exact(scale: f64) -> Factor {
    Factor::Exact(Linear::times(scale))
}

/// Returns a scale that may multiply or divide, which is left to the whole list. Fails if the value must be raw.
pub fn read(sheet: &Sheet, row: &Row, point: &mut Point) -> Result<Option<f64>, String> {
    let is_float = point.encoding.kind == Kind::Float;
    let (in_column, beside_it) = in_columns(sheet, row, is_float)?;
    let (in_unit, unit) = match sheet
        .cell(row, Column::Unit)
        .map(units::split)
        .or(after_name(&point.name))
        .or(sheet.cells(row, Column::Type).find_map(units::in_type))
    {
        Some(found) => found,
        None => sheet.cell(row, Column::Values).map(units::in_range).transpose()?.unwrap_or_default(),
    };
    point.unit = unit.or(beside_it);
    let mut open = None;
    // Where the unit and a column both give the scale, they say the same thing twice.
    match (in_column, in_unit) {
        (Some(Factor::Mod10k(_)), _) if !point.encoding.is_wide() => {
            return Err("mod10k needs a type of 32 bits or more".into());
        }
        (Some(Factor::Mod10k(order)), _) => {
            (point.encoding.kind, point.encoding.order) =
                (Kind::Mod10k, order.unwrap_or(point.encoding.order));
        }
        (Some(Factor::Open(open)), Some(Factor::Exact(unit))) if [open, 1.0 / open].contains(&unit.scale) => {
            unit.apply(point)
        }
        (Some(Factor::Exact(linear)), _) | (None, Some(Factor::Exact(linear))) => linear.apply(point),
        (Some(Factor::Open(scale)), _) | (None, Some(Factor::Open(scale))) => open = Some(scale),
        (None, _) if is_float || point.encoding.kind.is_text() || !point.labels.is_empty() => {}
        (None, _) => unmentioned(sheet, row)?,
    }
    if let Some(text) = sheet.cell(row, Column::Offset) {
        let offset =
            cells::number(text, sheet.separator).ok_or(format!("cannot read the offset '{text}'"))?;
        if offset.abs() >= 500.0 && point.scale.or(open).is_some_and(|scale| scale != 1.0) {
            return Err(format!(
                "the offset {offset} may come before or after the scale; write a formula such as (x - 1000) / 10"
            ));
        }
        point.offset = Some(offset + point.offset.unwrap_or(0.0));
    }
    Ok(open)
}

fn in_columns(sheet: &Sheet, row: &Row, is_float: bool) -> Result<Scaled, String> {
    let factor = |column, what| -> Result<Scaled, String> {
        // A scale may name the row that holds it.
        let Some(text) = sheet.cell(row, column).filter(|text| !text.to_lowercase().ends_with("sf")) else {
            return Ok((None, None));
        };
        let (factor, unit) = units::factor_and_unit(text, sheet.separator)
            .ok_or(format!("cannot read the {what} '{text}'"))?;
        Ok((
            Some(factor).filter(|&factor| !matches!(factor, Factor::Open(0.0 | 1.0)) && factor != exact(1.0)),
            unit,
        ))
    };
    let power = |column| {
        let parse = |text: &str| {
            text.parse::<i8>().map(i32::from).map_err(|_| format!("'{text}' is no power of ten"))
        };
        sheet.cell(row, column).map(parse).transpose()
    };
    // Beside a float, decimals and resolution only say how to show it.
    let decimals = power(Column::Decimals)?.filter(|&decimals| decimals > 0 && !is_float);
    let power = power(Column::Exponent)?.or(decimals.map(|decimals| -decimals));
    let power =
        power.map(|power| exact(if power < 0 { 1.0 / 10f64.powi(-power) } else { 10f64.powi(power) }));
    let resolution = if is_float { (None, None) } else { factor(Column::Resolution, "resolution")? };
    // A gain of 0.1 and a gain of 10 are both in use for tenths.
    let gain = factor(Column::Divisor, "scale")?.0;
    let gain =
        gain.map(|gain| if let Factor::Open(gain) = gain { exact(gain.min(1.0 / gain)) } else { gain });
    let (scale, formula) = (factor(Column::Scale, "scale")?, factor(Column::Formula, "formula")?);
    Ok((scale.0.or(formula.0).or(gain).or(power).or(resolution.0), scale.1.or(formula.1).or(resolution.1)))
}

/// As in `Mains (0.1 V)`. A lone letter may be a phase.
fn after_name(name: &str) -> Option<Scaled> {
    let (scale, unit) = units::split(name.strip_suffix([')', ']'])?.rsplit_once(['(', '['])?.1);
    let is_unit = |unit: &str| {
        units::is_known(unit) && (unit.len() > 1 || scale.is_some() || matches!(unit, "V" | "W" | "%"))
    };
    unit.as_deref().is_some_and(is_unit).then_some((scale, unit))
}

/// Fails if a row without a scale speaks of one in its text.
fn unmentioned(sheet: &Sheet, row: &Row) -> Result<(), String> {
    let has_own = [Column::Scale, Column::Divisor, Column::Decimals, Column::Exponent]
        .iter()
        .any(|&it| sheet.cell(row, it).is_some());
    let is_text = |&index: &usize| {
        matches!(
            sheet.meaning(index),
            None | Some(Column::Name | Column::Description | Column::Values | Column::Type)
        )
    };
    let texts = (0..row.cells.len()).filter(is_text).filter_map(|index| row.get(index));
    let mut texts = texts.filter(|text| !has_own && cells::number(text, b';').is_none());
    match texts.find_map(|text| units::mention(text).or(units::is_formula(text).then_some(text))) {
        Some(words) => {
            Err(format!("the text speaks of a scale ('{words}'); give it in a column called Scale"))
        }
        None => Ok(()),
    }
}
