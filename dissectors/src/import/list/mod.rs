//! Reads a register list as spreadsheets save it.

mod address;
mod cells;
mod columns;
mod sheet;
mod style;
mod types;

use super::outcome::{Import, Problem, too_many_values};
use super::overrides::{Overrides, Scaling};
use crate::Space;
use crate::device::{Point, Profile, profile::MOST_POINTS, table_name};
use crate::wire::encoding::{BitField, Encoding, Kind};
use sheet::{Row, Sheet};
pub use types::packed as packed_type;
use {address::Address, cells::Factor, columns::Column, style::Style};

pub fn read(text: &str, name: &str, overrides: Overrides) -> Result<Import, Problem> {
    let mut sheet = Sheet::find(text).ok_or_else(|| {
        Problem::new("found no header row; a register list needs columns such as Address and Name")
    })?;
    if overrides.scaling == Some(Scaling::Divide) {
        sheet.rename(Column::Scale, Column::Inverse);
    }
    if sheet.rows.len() > MOST_POINTS {
        return Err(Problem::new(too_many_values()));
    }
    let is_open = |row: &&Row| row.cells.last().is_some_and(|cell| cell.contains('\n'));
    if let Some(row) = sheet.rows.last().filter(is_open).filter(|_| !text.trim_end().ends_with('"')) {
        return Err(Problem::at(row.line, "a quote is not closed, so the rest of the file is one cell"));
    }
    let mut reader = Reader {
        style: Style::of(&sheet, overrides.numbering),
        sheet: &sheet,
        overrides,
        // A file that is merely called input says nothing of its table.
        heading: sheet.titles.iter().rev().find_map(|title| cells::table_in_title(title)).or_else(|| {
            cells::table_in_title(&format!("{name} registers"))
                .filter(|_| !name.eq_ignore_ascii_case("input"))
        }),
        profile: Profile::named(name),
        tables: Vec::new(),
        values: 0,
        assumed_order: false,
    };
    let problem = |row: &Row| reader.row(row).err().map(|error| Problem::at(row.line, error));
    let skipped: Vec<_> = sheet.rows.iter().filter_map(problem).collect();
    if reader.values == 0 {
        return Err(match skipped.into_iter().next() {
            Some(first) => {
                Problem { text: format!("{}; no other row could be read either", first.text), ..first }
            }
            None => Problem::new("there are no rows under the header"),
        });
    }
    Ok(Import { remarks: reader.remarks(), skipped, ..reader.profile.into() })
}

struct Reader<'a> {
    sheet: &'a Sheet,
    style: Style,
    overrides: Overrides,
    /// The table that the file's name or the last heading speaks of.
    heading: Option<Space>,
    profile: Profile,
    /// The tables of rows that did not name their own.
    tables: Vec<Space>,
    values: usize,
    assumed_order: bool,
}

impl Reader<'_> {
    fn remarks(&self) -> Vec<String> {
        let mut remarks = vec![format!("{} values; {}", self.values, self.style)];
        if !self.tables.is_empty() {
            let tables: Vec<_> = self.tables.iter().map(|&space| table_name(space)).collect();
            remarks.push(format!(
                "rows that name no table are taken as {} (else add ,table=NAME)",
                tables.join(" and ")
            ));
        }
        if self.assumed_order {
            remarks.push("wide values are taken high word first (else add ,order=CDAB)".into());
        }
        if self.sheet.indexes(Column::Exponent).next().is_some() {
            remarks.push("the scales are taken as powers of ten".into());
        }
        let is_large = |row| self.sheet.cell(row, Column::Scale).is_some_and(|scale| scale.starts_with("10"));
        if self.overrides.scaling.is_none() && self.sheet.rows.iter().any(is_large) {
            remarks.push("a scale of 10 is taken to multiply (else add ,scale=divide)".into());
        }
        let unused = self.sheet.unused();
        if !unused.is_empty() {
            remarks.push(format!("columns not used: {}", unused.join(", ")));
        }
        remarks
    }

    fn row(&mut self, row: &Row) -> Result<(), String> {
        let sheet = self.sheet;
        let Some(address) = self.style.parse(row) else {
            let text = self.style.cell(row);
            if let Some(space) = row.lone_cell().and_then(cells::table_in_title) {
                self.heading = Some(space);
                return Ok(());
            }
            return Err(match text {
                "" => format!(
                    "'{}' has no address",
                    row.cells.iter().find(|cell| !cell.is_empty()).map_or("", |cell| cell)
                ),
                _ => format!("'{text}' is not an address"),
            });
        };
        let names = || sheet.cells(row, Column::Name).chain(sheet.cells(row, Column::Description));
        // A column such as Parameter may only number the rows.
        let name = names().find(|name| name.contains(char::is_alphabetic)).or(names().next());
        let name = name.ok_or_else(|| format!("address {} has no name", self.style.cell(row)))?;
        let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
        self.add(row, &name, address).map_err(|error| format!("{name}: {error}"))
    }

    fn add(&mut self, row: &Row, name: &str, address: Address) -> Result<(), String> {
        let sheet = self.sheet;
        if sheet.is_shifted(row) {
            return Err(
                "the row has more cells than the header; put quotes around cells with a separator".into()
            );
        }
        let (implied, number) = self.style.on_the_wire(address)?;
        let mut point = Point::new(name, number, self.encoding(row, address)?);
        self.scale(row, &mut point)?;
        let label_cells = [Column::Values, Column::Unit, Column::Description]
            .into_iter()
            .flat_map(|column| sheet.cells(row, column));
        (point.labels, point.flags) = label_cells.filter_map(cells::labels).next().unwrap_or_default();
        point.rights = sheet.rights(row).unwrap_or_default();
        let mut spaces =
            self.overrides.table.or(implied).map_or_else(|| sheet.tables(row), |space| vec![space]);
        if spaces.is_empty() {
            spaces = self
                .heading
                .map_or(vec![Space::HoldingRegisters, Space::InputRegisters], |space| vec![space]);
            self.tables
                .extend(spaces.iter().filter(|space| !self.tables.contains(space)).collect::<Vec<_>>());
        }
        spaces.into_iter().try_for_each(|space| self.profile.add(space, point.clone()))?;
        self.values += 1;
        Ok(())
    }

    fn encoding(&mut self, row: &Row, address: Address) -> Result<Encoding, String> {
        let sheet = self.sheet;
        let mut given = sheet.data_type(row)?;
        let count = |column| sheet.cell(row, column).and_then(cells::count);
        let bytes = address
            .registers
            .or(count(Column::Registers))
            .map(|registers| 2 * registers)
            .or(count(Column::Bytes));
        if sheet.cell(row, Column::Signed).is_some_and(cells::is_yes) && given.kind == Kind::Unsigned {
            given.kind = Kind::Signed;
        }
        let mut encoding = given.encoding(bytes)?;
        let bits = sheet.cell(row, Column::Bit).and_then(cells::bits);
        let first =
            address.bit.filter(|&bit| bit > 0 || given.bit_count.is_some() || given.kind == Kind::Bool);
        encoding.bits = bits.or(match (first, given.bit_count) {
            (first, Some(count)) => Some(BitField { first: first.unwrap_or(0), count }),
            (first, None) => first.map(|first| BitField { first, count: 1 }),
        });
        let order = sheet.order(row)?.or(given.order).or(self.overrides.order.filter(|_| encoding.is_wide()));
        self.assumed_order |= order.is_none() && encoding.is_wide();
        encoding.order = order.unwrap_or_default();
        Ok(encoding)
    }

    fn scale(&self, row: &Row, point: &mut Point) -> Result<(), String> {
        let sheet = self.sheet;
        let unreadable =
            |what, text| format!("cannot read the {what} '{text}'; write a plain number such as 0.1");
        let factor = |column| {
            let parse = |text| cells::factor(text, sheet.separator).ok_or_else(|| unreadable("scale", text));
            sheet.cell(row, column).map(parse).transpose()
        };
        (point.scale, point.unit) = sheet
            .cell(row, Column::Unit)
            .filter(|unit| !unit.contains('='))
            .map(cells::unit)
            .unwrap_or_default();
        let power = |column| {
            let parse = |text: &str| {
                text.parse::<i8>().map(i32::from).map_err(|_| format!("'{text}' is no power of ten"))
            };
            sheet.cell(row, column).map(parse).transpose()
        };
        // Beside a float, the decimals only say how to show it.
        let decimals =
            power(Column::Decimals)?.filter(|&decimals| decimals > 0 && point.encoding.kind != Kind::Float);
        if let Some(power) = power(Column::Exponent)?.or(decimals.map(|decimals| -decimals)) {
            point.scale = Some(if power < 0 { 1.0 / 10f64.powi(-power) } else { 10f64.powi(power) });
        }
        // Where the unit and a column both give the scale, they say the same thing twice.
        match (factor(Column::Scale)?, factor(Column::Divisor)?) {
            (Some(Factor::Mod10k(order)), _) if point.encoding.is_wide() => {
                (point.encoding.kind, point.encoding.order) =
                    (Kind::Mod10k, order.unwrap_or(point.encoding.order));
            }
            (Some(Factor::Mod10k(_)), _) => return Err("mod10k needs a type of 32 bits or more".into()),
            (Some(Factor::Times(divisor)), _) if point.scale == Some(1.0 / divisor) => {}
            (Some(Factor::Times(scale)), _) if scale != 1.0 => point.scale = Some(scale),
            // A gain of 0.1 and a gain of 10 are both in use for tenths.
            (_, Some(Factor::Times(gain))) if gain != 1.0 => point.scale = Some(gain.min(1.0 / gain)),
            _ => {}
        }
        if let Some(Factor::Times(divisor)) = factor(Column::Inverse)? {
            point.scale = Some(1.0 / divisor);
        }
        if let Some(text) = sheet.cell(row, Column::Offset) {
            point.offset =
                Some(cells::number(text, sheet.separator).ok_or_else(|| unreadable("offset", text))?);
        }
        Ok(())
    }
}
