//! Reads register lists as spreadsheets save them, and the tables that some programs export.

mod address;
mod cells;
mod columns;
mod crosscheck;
mod grid;
mod halves;
mod iobroker;
mod kepware;
mod modpoll;
mod reader;
mod rows;
mod scale;
mod settle;
mod sheet;
mod style;
mod types;
mod units;

use std::collections::BTreeMap;

use super::collector::{Collector, excerpt};
use super::file::File;
use super::outcome::{Import, Problem, too_many_values};
use super::overrides::Overrides;
use crate::device::draft::list;
pub use grid::{Grid, MOST_COLUMNS, MOST_ROWS};
use reader::{Prose, Table};
use sheet::Sheet;

const NO_LIST: &str = "found no header row with columns such as Address and Name, and the cells do not show which \
    column is which; name them, as in ,columns=address:name:skip:type";

pub fn read(file: &File, overrides: &Overrides) -> Result<Import, Problem> {
    let is_markdown = file.text.lines().any(grid::is_rule);
    let mut lines = file.text.lines().filter(|line| is_markdown && !line.contains('|'));
    let scale = lines.find_map(|line| units::is_formula(line).then_some(line).or(units::mention(line)));
    let prose =
        Prose { order: types::order_in_prose(file.text), scale: scale.map(|words| excerpt(words, 80)) };
    read_tables(Grid::in_text(file.text, file.name)?, file.name, &prose, overrides)
}

/// Reads the sheets of a workbook.
pub fn read_grids(grids: Vec<Grid>, name: &str, overrides: &Overrides) -> Result<Import, Problem> {
    let cells = grids.iter().flat_map(|grid| &grid.rows).flat_map(|row| &row.cells);
    let order = types::order_in_prose(&cells.map(String::as_str).collect::<String>());
    read_tables(grids, name, &Prose { order, scale: None }, overrides)
}

fn read_tables(
    mut grids: Vec<Grid>,
    name: &str,
    prose: &Prose,
    overrides: &Overrides,
) -> Result<Import, Problem> {
    if grids.iter().map(|grid| grid.rows.len()).sum::<usize>() > MOST_ROWS {
        return Err(Problem::new(too_many_values()));
    }
    if let Some(wanted) = &overrides.sheet {
        let by_name =
            grids.iter().position(|grid| grid.name.trim().to_lowercase() == wanted.trim().to_lowercase());
        let by_number = wanted
            .parse::<usize>()
            .ok()
            .and_then(|number| number.checked_sub(1))
            .filter(|&at| at < grids.len());
        let names: Vec<_> = grids.iter().take(100).map(|grid| &*grid.name).collect();
        let at = by_name.or(by_number).ok_or_else(|| {
            Problem::new(format!("there is no sheet '{wanted}', only {}", names.join(", ")))
        })?;
        grids = vec![grids.swap_remove(at)];
    }
    if let [grid] = &grids[..]
        && modpoll::is_its(grid)
    {
        return modpoll::read(grid, Collector::new(name))?.corrected(overrides);
    }
    let is_alone = grids.len() == 1;
    let mut sheets: Vec<_> = grids.into_iter().flat_map(Sheet::split).collect();
    match &sheets[..] {
        [sheet] if iobroker::is_its(sheet) => return iobroker::read(sheet, name, overrides),
        [sheet] if kepware::is_its(sheet) => {
            return kepware::read(sheet, Collector::new(name))?.corrected(overrides);
        }
        _ => {}
    }
    // Beside other sheets, one without a header is more likely a list of something else.
    sheets.retain(|sheet| is_alone || !sheet.headers.is_empty());
    let tables = sheets.into_iter().map(|sheet| Table::read(sheet, name, prose, overrides));
    let tables: Vec<_> = tables.filter_map(Result::transpose).collect::<Result<_, _>>()?;
    if tables.is_empty() {
        return Err(Problem::new(NO_LIST));
    }
    gather(tables, Collector::new(name), is_alone)
}

/// Takes the largest table, and each other that does not give its addresses other names.
fn gather(mut tables: Vec<Table>, mut collector: Collector, is_alone: bool) -> Result<Import, Problem> {
    tables.sort_by_key(|table| usize::MAX - table.entries.len());
    let (how, numbering) = (format!("; {}", tables[0].style), tables[0].style.numbering);
    let (mut taken, mut used) = (BTreeMap::new(), Vec::new());
    for (index, table) in tables.into_iter().enumerate() {
        let places = || {
            table.entries.iter().flat_map(|(_, entry)| {
                entry
                    .spaces
                    .iter()
                    .map(move |&space| ((entry.station, space, entry.point.address), &entry.point.name))
            })
        };
        let clashes =
            places().filter(|(place, name)| taken.get(place).is_some_and(|other| other != *name)).count();
        if 5 * clashes > places().count() {
            let advice = if is_alone {
                "save it as a file of its own".into()
            } else {
                format!("choose it with ,sheet={}", table.name)
            };
            let text = format!(
                "the table '{}', which gives other names to the same addresses; {advice}",
                table.name
            );
            collector.skipped.push(Problem { line: table.entries.first().map(|entry| entry.0), text });
        } else if !table.entries.is_empty() || index == 0 {
            taken.extend(places().map(|(place, name)| (place, name.clone())));
            let own_style = (table.style.numbering != numbering).then(|| table.style.to_string());
            for remark in table.remarks.into_iter().chain(own_style) {
                if !collector.remarks.contains(&remark) {
                    collector.remarks.push(remark);
                }
            }
            collector.skipped.extend(table.skipped);
            table.entries.into_iter().try_for_each(|(line, entry)| collector.take(line, Ok([entry])))?;
            used.push(format!("'{}'", table.name));
        }
    }
    used.dedup();
    if !is_alone {
        collector.remarks.push(format!("read from {} (else add ,sheet=NAME)", list(&used)));
    }
    let mut import = collector.finish(&how, "there are no rows under the header")?;
    import.profiles.iter_mut().for_each(|(_, profile)| profile.numbering = numbering);
    Ok(import)
}
