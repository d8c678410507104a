//! Reads one sheet of a register list, and says what was assumed.

use std::collections::BTreeSet;

use super::columns::{self, Column};
use super::rows::{Listed, Rows};
use super::{cells, crosscheck, halves, sheet::Sheet, style::Style, units};
use crate::Space;
use crate::device::{Correction, Order, cell::Cell};
use crate::import::collector::Entry;
use crate::import::outcome::Problem;
use crate::import::overrides::Overrides;

/// What a file says outside its tables.
#[derive(Default)]
pub struct Prose {
    pub order: Option<Order>,
    /// Words that speak of a scale.
    pub scale: Option<String>,
}

pub struct Table {
    pub name: String,
    pub style: Style,
    /// With their lines.
    pub entries: Vec<(usize, Entry)>,
    pub remarks: Vec<String>,
    pub skipped: Vec<Problem>,
}

impl Table {
    /// None if the sheet has no addresses or no names.
    pub fn read(
        mut sheet: Sheet,
        file_name: &str,
        prose: &Prose,
        overrides: &Overrides,
    ) -> Result<Option<Self>, Problem> {
        let mut remarks = Vec::new();
        match &overrides.columns {
            Some(titles) => name_columns(&mut sheet, titles)?,
            None => sheet.settle(),
        }
        if !sheet.has(Column::Address) || !sheet.has(Column::Name) && !sheet.has(Column::Description) {
            return Ok(None);
        }
        let style = Style::of(&sheet, overrides.correction.numbering);
        let in_name = |name: &str| cells::table_in_title(&format!("{name} registers"));
        // A file that is merely called input says nothing of its table.
        let heading = (sheet.titles.iter().rev().find_map(|title| cells::table_in_title(title)))
            .or(in_name(&sheet.name).filter(|_| sheet.name != file_name))
            .or(in_name(file_name).filter(|_| !file_name.eq_ignore_ascii_case("input")));
        let (mut listed, skipped) =
            Rows { sheet: &sheet, style: &style, correction: overrides.correction, heading }.read();
        if sheet.headers.is_empty() && overrides.columns.is_none() {
            if 2 * skipped.len() > listed.len() + 2 {
                return Ok(None);
            }
            remarks.push(guessed_columns(&sheet, &mut listed));
        }
        crosscheck::strings(&sheet, &mut listed);
        halves::join(&sheet, &mut listed);
        crosscheck::widths(&sheet, &mut listed, &mut remarks);
        crosscheck::signs(&sheet, &mut listed);
        crosscheck::scale_factors(&sheet, &mut listed);
        crosscheck::scales(&sheet, &mut listed, overrides.scaling, &mut remarks);
        crosscheck::shared_flags(&mut listed);
        let in_titles = sheet.titles.iter().find_map(|title| units::mention(title));
        if let Some(words) = prose.scale.as_deref().or(in_titles) {
            crosscheck::scale_in_prose(&mut listed, words);
        }
        assume_tables(&mut listed, &mut remarks);
        assume_order(&mut listed, prose.order, overrides.correction, &mut remarks);
        if sheet.has(Column::Exponent) {
            remarks.push("the scales are taken as powers of ten".into());
        }
        if !sheet.unused().is_empty() {
            remarks.push(format!("columns not used: {}", sheet.unused().join(", ")));
        }
        let entries = listed.into_iter().map(|value| (value.row.line, value.entry)).collect();
        Ok(Some(Self { name: sheet.name, style, entries, remarks, skipped }))
    }
}

fn name_columns(sheet: &mut Sheet, titles: &[String]) -> Result<(), Problem> {
    let known = "address, name, type, table, unit, scale, divisor, decimals, offset, length, bit, access, values or skip";
    if let Some(title) =
        titles.iter().find(|title| !matches!(&***title, "" | "-") && columns::classify(title).is_none())
    {
        return Err(Problem::new(format!("'{title}' is no column; use {known}")));
    }
    sheet.columns = columns::meanings(titles);
    let width = sheet.width().max(titles.len());
    sheet.headers = titles.iter().cloned().chain(std::iter::repeat(String::new())).take(width).collect();
    Ok(())
}

/// Numbers in a column that was not understood may be lengths, scales or types.
fn guessed_columns(sheet: &Sheet, listed: &mut [Listed]) -> String {
    for index in (0..sheet.width()).filter(|&index| sheet.meaning(index).is_none()) {
        let (cells, distinct) = (sheet.column(index).count(), sheet.distinct(index));
        let numbers = sheet.column(index).filter(|cell| cells::number(cell, b';').is_some()).count();
        if 2 * numbers > cells && distinct > 1 && distinct < cells {
            let reason = format!(
                "the numbers in column {} are not understood; name the columns with ,columns=",
                index + 1
            );
            listed.iter_mut().for_each(|value| value.entry.doubt(&reason));
        }
    }
    let title = |index| match sheet.meaning(index) {
        Some(Column::Resolution) => "scale".into(),
        Some(column) => format!("{column:?}").to_lowercase(),
        None => "skip".into(),
    };
    format!(
        "there is no header, so the cells gave ,columns={}",
        (0..sheet.width()).map(title).collect::<Vec<String>>().join(":")
    )
}

fn assume_tables(listed: &mut [Listed], remarks: &mut Vec<String>) {
    let words =
        listed.iter().filter(|value| !value.is_bit()).map(|value| Cell::Word.addresses(&value.entry.point));
    let registers: BTreeSet<_> = words.flatten().collect();
    let mut is_assumed = false;
    for value in listed.iter_mut().filter(|value| value.entry.spaces.is_empty()) {
        let is_bit = value.is_bit() && value.entry.point.encoding.bits.is_none();
        if is_bit {
            value.entry.spaces = vec![Space::Coils, Space::DiscreteInputs];
        }
        if !is_bit || !registers.contains(&value.entry.point.address.into()) {
            value.entry.spaces.extend([Space::HoldingRegisters, Space::InputRegisters]);
        }
        is_assumed = true;
    }
    if is_assumed {
        remarks.push("rows that name no table are taken as holding and input (else add ,table=NAME)".into());
    }
}

/// The user's order is for the rows that give none, or else for all.
fn assume_order(
    listed: &mut [Listed],
    said: Option<Order>,
    correction: Correction,
    remarks: &mut Vec<String>,
) {
    let is_open = |value: &Listed| value.entry.point.encoding.is_wide() && !value.has_order;
    let any_is_open = listed.iter().any(is_open);
    if any_is_open && correction.order.is_none() && said == Some(Order::Cdab) {
        remarks.push("wide values are taken low word first, as the text says (else add ,order=ABCD)".into());
        return assume_order(listed, None, Correction { order: said, ..correction }, remarks);
    }
    for value in listed.iter_mut().filter(|value| is_open(value) || !any_is_open) {
        value.entry.point.encoding.order = correction.order_of(&value.entry.point);
    }
    if any_is_open && correction.order.is_none() {
        remarks.push("wide values are taken high word first (else add ,order=CDAB)".into());
    }
}
