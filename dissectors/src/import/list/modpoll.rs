//! Reads the CSV files of modpoll, in which each `ref` row belongs to the `device` and `poll` above it.

use super::grid::{Grid, Row};
use super::units::{self, Quantity};
use super::{cells, types::Type};
use crate::Space;
use crate::device::{Point, selector::whole_number};
use crate::import::collector::{Collector, Entry};
use crate::import::outcome::{Import, Problem};
use crate::wire::encoding::{BitField, Encoding, Kind, Order};

fn is_a(row: &Row, kind: &str) -> bool {
    row.cells[0].eq_ignore_ascii_case(kind)
}

pub fn is_its(grid: &Grid) -> bool {
    ["device", "poll", "ref"].iter().all(|kind| grid.rows.iter().any(|row| is_a(row, kind)))
}

pub fn read(grid: &Grid, mut collector: Collector) -> Result<Import, Problem> {
    let (mut unit, mut poll) = (None, None);
    for row in &grid.rows {
        if is_a(row, "device") {
            unit = row.get(2).and_then(|unit| whole_number(unit)?.try_into().ok());
        } else if is_a(row, "poll") {
            poll = Some(row);
        } else if is_a(row, "ref") {
            collector.take(row.line, entry(row, poll).map(|entry| [entry.of_unit(unit)]))?;
        }
    }
    collector.finish(" from modpoll's references", "no reference could be read")
}

fn entry(row: &Row, poll: Option<&Row>) -> Result<Entry, String> {
    let name = row.get(1).ok_or("the reference has no name")?;
    let space = poll
        .and_then(|poll| cells::tables(poll.get(1)?))
        .ok_or(format!("{name}: no poll names its table"))?[0];
    let place = row.get(2).unwrap_or_default();
    let (address, bit) =
        place.split_once(':').map_or((place, None), |(address, bit)| (address, bit.parse().ok()));
    let address = whole_number(address).and_then(|address| address.try_into().ok());
    let mut entry = Entry::new(
        space,
        Point::new(name, address.ok_or(format!("{name}: '{place}' is no address"))?, Encoding::default()),
    );
    if matches!(space, Space::Coils | Space::DiscreteInputs) {
        return Ok(entry);
    }
    // The order of the bytes, then that of the words.
    let orders = ["BE_BE", "BE_LE", "LE_BE", "LE_LE"];
    let order = poll.and_then(|poll| poll.get(4)).unwrap_or("BE_BE");
    let given = row.get(3).unwrap_or_default();
    let encoding = Type::parse(given).and_then(|given| match given.kind {
        Kind::Text => Some(Encoding::new(Kind::Text, given.len?)),
        _ => given.encoding(None),
    });
    match (encoding, orders.iter().position(|known| known.eq_ignore_ascii_case(order))) {
        (Some(encoding), Some(order)) => {
            let bits = bit.map(|bit| BitField::between(bit, bit));
            entry.point.encoding = Encoding { order: Order::ALL[order], bits, ..encoding };
        }
        _ => entry.doubt(format!("the type '{given}' in the order '{order}' is not understood")),
    }
    entry.point.unit = row.get(5).map(String::from);
    match row.get(6).map(|scale| cells::number(scale, b',').ok_or(scale)).transpose() {
        Ok(scale) => entry.point.scale = scale.filter(|&scale| scale != 0.0),
        Err(scale) => entry.doubt(format!("cannot read the scale '{scale}'")),
    }
    // Some files have the manual's gain here, although modpoll multiplies.
    let quantity = entry.point.unit.as_deref().and_then(units::quantity);
    if entry.point.scale >= Some(10.0)
        && quantity.is_some_and(|it| !matches!(it, Quantity::Total | Quantity::Other))
    {
        entry.doubt("the scale is 10 or more, and may be meant to divide");
    }
    Ok(entry)
}
