//! Judges each column by its cells, where its title says nothing or something else.

use std::collections::BTreeSet;

use super::sheet::{Sheet, table_as_type};
use super::{address::Address, cells, columns::Column, grid::Row, types::Type, units};

impl Sheet {
    pub fn settle(&mut self) {
        self.settle_addresses();
        (0..self.width()).for_each(|index| self.settle_by_cells(index));
        if !self.has(Column::Address) {
            self.guess_addresses();
        }
        self.settle_names();
        self.settle_lengths();
        self.settle_scales();
    }

    /// Whether the column has cells, and this many tenths of them pass.
    fn mostly(&self, index: usize, tenths: usize, passes: impl Fn(&str) -> bool) -> bool {
        let passed: Vec<_> = self.column(index).take(2000).map(passes).collect();
        !passed.is_empty() && 10 * passed.iter().filter(|&&passed| passed).count() >= tenths * passed.len()
    }

    pub fn distinct(&self, index: usize) -> usize {
        self.column(index).collect::<BTreeSet<_>>().len()
    }

    fn settle_by_cells(&mut self, index: usize) {
        use Column::{
            Access, Address, Bytes, Ignored, Registers, Resolution, Scale, Station, Table, Type as Types,
            Unit, Values,
        };
        let meaning = self.meaning(index);
        let is_type = |cell: &str| cell.len() > 2 && Type::parse(cell).is_some() || cell.starts_with('>');
        let power = |cell: &str| cells::number(cell, b';').filter(|&number| units::is_power_of_ten(number));
        let is_unit = |cell: &str| units::split(cell).1.is_some_and(|unit| units::is_known(&unit));
        let has_powers = || {
            let is_varied = self.distinct(index) > 1
                || self.mostly(index, 1, |cell| power(cell).is_some_and(|it| it < 1.0));
            is_varied && self.mostly(index, 9, |cell| power(cell).is_some())
        };
        let has_scales =
            [Scale, Column::Divisor, Column::Exponent, Column::Decimals, Resolution].map(|it| self.has(it));
        let found = match meaning {
            None | Some(Registers | Bytes | Values) if self.mostly(index, 7, is_type) => Types,
            Some(Station)
                if self.distinct(index) < 2 || !self.mostly(index, 10, |cell| cell.parse::<u8>().is_ok()) =>
            {
                Ignored
            }
            // Precision is often the number of decimals to show.
            Some(Resolution)
                if self.mostly(index, 1, |cell| matches!(cell, "0" | "2" | "3")) && !self.has(Scale) =>
            {
                Scale
            }
            Some(Resolution) if self.has(Scale) || self.has(Column::Divisor) => Ignored,
            None | Some(Types) if self.mostly(index, 2, units::is_formula) => Column::Formula,
            Some(_) => return,
            None if self.restates_addresses(index) => Address,
            None if self.mostly(index, 9, |cell| cells::rights(cell).is_some()) => Access,
            None if !self.has(Table)
                && self.mostly(index, 9, |cell| cell.len() < 20 && table_as_type(cell).is_some()) =>
            {
                Table
            }
            None if !self.has(Unit)
                && self.mostly(index, 4, |cell| is_unit(cell) && !matches!(cell, "s" | "d")) =>
            {
                Unit
            }
            None if !has_scales.contains(&true) && has_powers() => Resolution,
            None if self.has(Address) && self.mostly(index, 7, |cell| cells::range(cell).is_some()) => Values,
            None => return,
        };
        self.set(index, found);
    }

    /// Whether the column has the addresses again in 40001 style, which leaves no doubt where counting starts.
    fn restates_addresses(&self, index: usize) -> bool {
        let Some(own) = self.indexes(Column::Address).next() else { return false };
        let number = |row: &Row, index| row.get(index)?.parse::<i64>().ok();
        let steps: Vec<_> =
            self.rows.iter().filter_map(|row| Some(number(row, index)? - number(row, own)?)).collect();
        steps.len() > 1 && steps.iter().all(|step| matches!(step, 30_000 | 30_001 | 40_000 | 40_001))
    }

    /// Without a title, the addresses are the one column of numbers that seldom repeat, and do not just count the rows.
    fn guess_addresses(&mut self) {
        let rows = self.rows.iter().filter(|row| row.lone_cell().is_none()).count();
        let is_address = |cell: &str| {
            cell.starts_with(|first: char| first.is_ascii_digit()) && Address::parse(cell, true).is_some()
        };
        let free =
            (0..self.width()).filter(|&index| matches!(self.meaning(index), None | Some(Column::Registers)));
        let mut found: Vec<_> = free
            .filter(|&index| self.mostly(index, 7, is_address) && 10 * self.distinct(index) > 6 * rows)
            .collect();
        if found.len() > 1 {
            found
                .retain(|&index| !self.column(index).zip(1..).all(|(cell, count)| cell.parse() == Ok(count)));
        }
        let numbers =
            |index| self.column(index).map(|cell| Address::parse(cell, false).map(|at| at.number % 10_000));
        if found.iter().all(|&index| numbers(index).eq(numbers(found[0]))) {
            found.into_iter().for_each(|index| self.set(index, Column::Address));
        }
    }

    /// Names tell the rows apart. A column that says the same in many rows names a group.
    fn settle_names(&mut self) {
        let is_text = |&index: &usize| self.mostly(index, 8, |cell| cell.contains(char::is_alphabetic));
        let titled: Vec<_> = self.indexes(Column::Name).chain(self.indexes(Column::Description)).collect();
        // Value may head what is measured.
        let has_names = |index| {
            self.mostly(index, 8, |cell| cells::labels(cell).is_none() && cells::range(cell).is_none())
        };
        let is_free =
            |&index: &usize| matches!(self.meaning(index), None | Some(Column::Values)) && has_names(index);
        let free = (0..self.width()).filter(|_| titled.is_empty()).filter(is_free);
        let best = titled
            .iter()
            .copied()
            .chain(free)
            .filter(is_text)
            .rev()
            .max_by_key(|&index| self.distinct(index));
        let Some(best) = best else { return };
        let is_group = |&index: &usize| {
            let (distinct, filled) = (self.distinct(index), self.column(index).count());
            (distinct == 1 && filled > 1 || 8 * distinct < filled) && 2 * distinct <= self.distinct(best)
        };
        let groups: Vec<_> = self.indexes(Column::Name).filter(is_group).collect();
        groups.into_iter().for_each(|index| self.set(index, Column::Description));
        if titled.is_empty() {
            self.set(best, Column::Name);
        }
    }

    /// Register may head the names or the types, and Offset the addresses.
    fn settle_addresses(&mut self) {
        let number = |row: &Row, index| {
            Address::parse(row.get(index)?, false).map(|address| i64::from(address.number))
        };
        let has_addresses = |&index: &usize| {
            let filled = self.rows.iter().filter_map(|row| row.get(index));
            filled.map(|cell| if Address::parse(cell, true).is_some() { 1 } else { -1 }).sum::<i64>() >= 0
        };
        let (addresses, names): (Vec<_>, Vec<_>) = self.indexes(Column::Address).partition(has_addresses);
        let follows_addresses = |&offset: &usize| {
            let steps = self
                .rows
                .iter()
                .filter_map(|row| Some((number(row, *addresses.first()?)? - number(row, offset)?) % 10_000));
            let steps: Vec<_> = steps.collect();
            addresses.is_empty() || (steps.len() > 1 && steps.iter().all(|step| *step == steps[0]))
        };
        let offsets: Vec<_> = self.indexes(Column::Offset).filter(follows_addresses).collect();
        let has_types = |&index: &usize| {
            self.rows.iter().filter_map(|row| row.get(index)).take(3).all(|cell| Type::parse(cell).is_some())
        };
        let types: Vec<_> = names.iter().copied().filter(has_types).collect();
        let has_other_addresses = !addresses.is_empty() || !offsets.is_empty();
        for (column, index) in &mut self.columns {
            if offsets.contains(index) {
                *column = Column::Address;
            } else if names.contains(index) && has_other_addresses {
                *column = if types.contains(index) { Column::Type } else { Column::Name };
            }
        }
        // An offset counts from 0, whatever the register numbers beside it do.
        self.columns.sort_by_key(|(_, index)| !offsets.contains(index));
    }

    /// A length is in bytes if the rows whose type has a width say so, or if as registers the values
    /// would overlap. If they do either way, it is something else.
    fn settle_lengths(&mut self) {
        let vote = |row: &Row| {
            let (width, length) =
                (self.data_type(row).ok()??.width()?, cells::count(self.cell(row, Column::Registers)?)?);
            Some(i64::from(length == width) - i64::from(2 * length == width))
        };
        let votes: i64 = self.rows.iter().filter_map(vote).sum();
        let is_too_long = votes == 0 && self.overlaps(1) * 4 > self.rows.len();
        if votes > 0 || (is_too_long && self.overlaps(2) == 0) {
            self.rename(Column::Registers, Column::Bytes);
        } else if is_too_long {
            self.columns.retain(|(column, _)| *column != Column::Registers);
        }
    }

    /// How many values reach into the next, if this many of their length make a register.
    fn overlaps(&self, per_register: usize) -> usize {
        let address =
            |row: &Row| Some(Address::parse(self.cell(row, Column::Address)?, false)?.number as usize);
        let overlaps = |[row, next]: &'_ [Row; 2]| {
            let registers = cells::count(self.cell(row, Column::Registers)?)?.div_ceil(per_register);
            Some((1..registers).contains(&address(next)?.checked_sub(address(row)?)?))
        };
        self.rows.array_windows().filter(|pair| overlaps(pair) == Some(true)).count()
    }

    /// Scales such as 0, -1 and -2 are powers of ten.
    fn settle_scales(&mut self) {
        let powers = self
            .rows
            .iter()
            .filter_map(|row| self.cell(row, Column::Scale))
            .map(|cell| cell.parse::<i8>().ok().filter(|power| (-6..=6).contains(power)));
        let powers: Vec<_> = powers.collect::<Option<_>>().unwrap_or_default();
        if powers.iter().any(|&power| power < -1) || (powers.contains(&0) && powers.contains(&-1)) {
            self.rename(Column::Scale, Column::Exponent);
        }
    }
}
