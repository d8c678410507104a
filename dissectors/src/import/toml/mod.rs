//! The profile format, which docs/describe-your-device.md describes.

mod schema;

use std::collections::BTreeMap;

use toml::Spanned;

use super::outcome::{Problem, line_at, too_many_values};
use crate::Space;
use crate::device::cell::{Cell, table_name, table_named};
use crate::device::point::{Labels, Point, UnitFrom};
use crate::device::{
    Profile, lauda,
    profile::{Chain, MOST_POINTS},
    selector::whole_number,
};
use crate::wire::encoding::{BitField, Encoding, Kind, Order};
use schema::{Entry, File, LabelSet, Lauda, SunSpec, UnitEntry, Versioned};

const VERSION: i64 = 1;
/// The limit for the values of a file, as the bytes that it takes to write out every repeat.
const MOST_TEXT: usize = 128 << 20;

pub fn read(text: &str, name: &str) -> Result<Profile, Problem> {
    let syntax = |error| Problem::in_toml(text, &error);
    match toml::from_str::<Versioned>(text).map_err(syntax)?.version {
        Some(VERSION) => {}
        Some(other) => {
            return Err(Problem::new(format!(
                "the profile has version {other}, and this bustap reads version {VERSION}; update bustap"
            )));
        }
        None => {
            return Err(Problem::new(format!(
                "a profile must begin with the line: version = {VERSION}; of other TOML, only Telegraf's is read"
            )));
        }
    }
    let mut file: File = toml::from_str(text).map_err(syntax)?;
    let pm125 = file.pm125.take();
    let order = file.order.as_ref().map(|order| located(text, order, |order| order.parse())).transpose()?;
    let mut reader = Reader { text, file: &file, order: order.unwrap_or_default(), points: 0, text_bytes: 0 };
    let profile = Profile { pm125, ..reader.profile(name)? };
    if profile.tables.is_empty()
        && profile.lauda.is_none()
        && profile.pm125.is_none()
        && profile.sunspec.is_none()
    {
        return Err(Problem::new(
            "the profile names no value; add a [[holding]] entry with an address and a name",
        ));
    }
    Ok(profile)
}

/// Gives an error of `read` the line of its item.
fn located<T, R>(
    text: &str,
    item: &Spanned<T>,
    read: impl FnOnce(&T) -> Result<R, String>,
) -> Result<R, Problem> {
    read(item.get_ref()).map_err(|error| Problem::at(line_at(text, item.span().start), error))
}

struct Reader<'a> {
    text: &'a str,
    file: &'a File,
    order: Order,
    points: usize,
    text_bytes: usize,
}

impl Reader<'_> {
    fn profile(&mut self, name: &str) -> Result<Profile, Problem> {
        let (file, text) = (self.file, self.text);
        let name = file.name.as_deref().filter(|name| !name.is_empty()).unwrap_or(name);
        let sizes =
            [(Space::CyclicInputs, file.cyclic_input_size), (Space::CyclicOutputs, file.cyclic_output_size)];
        let mut profile = Profile {
            title: file.title.as_deref().unwrap_or(name).into(),
            ident: file.ident,
            sunspec: file.sunspec.map(|SunSpec { base, model }| Chain {
                base,
                first: model,
                models: Vec::new(),
            }),
            sizes: sizes.into_iter().filter_map(|(space, size)| Some((space, size?))).collect(),
            unnamed: file.unnamed.clone(),
            non_volatile: file.non_volatile,
            volatile_when: file.volatile_when.clone(),
            expands_single_writes: file.expand_single_writes,
            needs_whole_values: file.whole_values,
            settings: file.volatile_when.iter().map(|setting| setting.address).collect(),
            lauda: file.lauda.as_ref().map(|lauda| self.commands(lauda)).transpose()?,
            ..Profile::named(name)
        };
        let tables = [
            (Space::Coils, &file.coil),
            (Space::DiscreteInputs, &file.discrete),
            (Space::InputRegisters, &file.input),
            (Space::HoldingRegisters, &file.holding),
            (Space::Parameters, &file.parameter),
            (Space::CyclicInputs, &file.cyclic_input),
            (Space::CyclicOutputs, &file.cyclic_output),
            (Space::Diagnosis, &file.diagnosis),
        ];
        for (space, entries) in tables {
            for entry in entries {
                located(text, entry, |entry| self.add(entry, space, &mut profile))?;
            }
        }
        for (space, entry) in
            tables.into_iter().flat_map(|(space, entries)| entries.iter().map(move |entry| (space, entry)))
        {
            located(text, entry, |entry| check_references(entry, space, &profile))?;
        }
        for (copy, original) in &file.mirror {
            let (copy, original) = located(text, original, |original| mirror(copy, original, &profile))?;
            profile.mirrors.insert(copy, original);
        }
        Ok(profile)
    }

    fn add(&mut self, entry: &Entry, space: Space, profile: &mut Profile) -> Result<(), String> {
        let default = if Cell::of(space) == Cell::Word { 2 } else { 1 };
        let first = self.point(entry, Encoding::new(Kind::Unsigned, default))?;
        let cells =
            if Cell::of(space) == Cell::Word { first.encoding.len.div_ceil(2) } else { first.encoding.len };
        let step = entry.step.map_or(cells, usize::from);
        for index in 0..usize::from(entry.repeat.unwrap_or(1)) {
            let moved = |address: u16| {
                let address = index.saturating_mul(step).saturating_add(address.into());
                u16::try_from(address).map_err(|_| "the repeats go beyond address 65535")
            };
            let point = Point {
                name: first.name.replace("{n}", &(index + 1).to_string()),
                address: moved(first.address)?,
                status: first.status.map(moved).transpose()?,
                ..first.clone()
            };
            self.count(&point)?;
            profile.add(space, point)?;
        }
        Ok(())
    }

    /// Repeats and shared labels let a small file take much memory.
    fn count(&mut self, point: &Point) -> Result<(), String> {
        self.points += 1;
        self.text_bytes += format!("{point:?}").len();
        if self.points > MOST_POINTS {
            return Err(too_many_values());
        }
        if self.text_bytes > MOST_TEXT {
            return Err("with their repeats and labels, the values are over the limit of 128 MB".into());
        }
        Ok(())
    }

    fn point(&self, entry: &Entry, default: Encoding) -> Result<Point, String> {
        let labels = |set: &Option<LabelSet>| set.as_ref().map_or(Ok(Labels::new()), |set| self.labels(set));
        let unit_from = |from: &UnitEntry| {
            self.labels(&from.units).map(|units| UnitFrom { address: from.address, units })
        };
        Ok(Point {
            scale: entry.scale,
            offset: entry.offset,
            unit: entry.unit.clone(),
            unit_from: entry.unit_from.as_ref().map(unit_from).transpose()?,
            labels: labels(&entry.labels)?,
            flags: labels(&entry.flags)?,
            other_label: entry.other_label.clone(),
            rights: entry.access.unwrap_or(self.file.access),
            non_volatile: entry.non_volatile.unwrap_or(self.file.non_volatile),
            status: entry.status,
            scale_from: entry.scale_from,
            invalid: entry.invalid.clone(),
            faults: entry.fault.clone(),
            severe: entry.severe.clone(),
            ..Point::new(&entry.name, entry.address, self.encoding(entry, default)?)
        })
    }

    fn encoding(&self, entry: &Entry, default: Encoding) -> Result<Encoding, String> {
        let mut encoding = match &entry.r#type {
            None => default,
            Some(name) => Encoding::named(&name.to_lowercase()).ok_or_else(|| {
                format!("'{name}' is no type; use u8 to u64, i8 to i64, f32, f64, bcd16, bcd32, bool, string or decimal")
            })?,
        };
        match (entry.length, encoding.kind.is_text()) {
            (Some(length), true) => encoding.len = length,
            (None, true) => return Err("a string or decimal needs a length, in characters".into()),
            (Some(_), false) => return Err("only a string or decimal has a length".into()),
            (None, false) => {}
        }
        let usual = if encoding.is_wide() { self.order } else { Order::Abcd };
        encoding.order = entry.order.as_ref().map_or(Ok(usual), |order| order.parse())?;
        encoding.bits =
            entry.bits.or(entry.bit.map(|bit| [bit, bit])).map(|[from, to]| BitField::between(from, to));
        Ok(encoding)
    }

    fn labels(&self, set: &LabelSet) -> Result<Labels, String> {
        let texts = match set {
            LabelSet::Inline(texts) => texts,
            LabelSet::Named(name) => {
                self.file.labels.get(name).ok_or(format!("there is no [labels.{name}]"))?
            }
        };
        let number =
            |key: &str| whole_number(key).ok_or(format!("the key '{key}' of a label is not a whole number"));
        texts.iter().map(|(key, text)| Ok((number(key)?, text.clone()))).collect()
    }

    fn commands(&mut self, lauda: &Lauda) -> Result<lauda::Commands, Problem> {
        let mut points = BTreeMap::new();
        for entry in &lauda.commands {
            let point = located(self.text, entry, |entry| {
                let encoding = Encoding::new(Kind::Signed, 4);
                let point =
                    Point { encoding, scale: entry.scale.or(Some(0.001)), ..self.point(entry, encoding)? };
                self.count(&point).map(|()| point)
            })?;
            points.insert(point.address.to_be_bytes(), point);
        }
        Ok(lauda::Commands {
            points,
            errors: located(self.text, &lauda.errors, |errors| self.labels(errors))?,
        })
    }
}

fn check_references(entry: &Entry, space: Space, profile: &Profile) -> Result<(), String> {
    let has = |space, address| profile.table(space).is_some_and(|table| table.at(address).is_some());
    if let Some(status) = entry.status.filter(|&status| !has(space, status)) {
        return Err(format!("status = {status} needs a [[{}]] entry with that address", table_name(space)));
    }
    match &entry.unit_from {
        Some(UnitEntry { address, .. }) if !profile.tables.keys().any(|&space| has(space, *address)) => {
            Err(format!("unit-from needs an entry with the address {address}"))
        }
        _ => Ok(()),
    }
}

fn mirror(copy: &str, original: &str, profile: &Profile) -> Result<(Space, Space), String> {
    let space =
        |name| table_named(name).ok_or(format!("'{name}' is no table; use coil, discrete, input or holding"));
    let spaces = (space(copy)?, space(original)?);
    if Cell::of(spaces.0) != Cell::of(spaces.1) || profile.tables.contains_key(&spaces.0) {
        return Err(format!(
            "{copy} can mirror only a table of its own kind, and must have no entries itself"
        ));
    }
    Ok(spaces)
}
