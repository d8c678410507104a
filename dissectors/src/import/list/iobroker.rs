//! Reads the export of one table of ioBroker's Modbus adapter.

use super::{cells, grid::Row, sheet::Sheet};
use crate::Space;
use crate::device::{Correction, Numbering, Point};
use crate::import::collector::{Collector, Entry};
use crate::import::linear::Linear;
use crate::import::outcome::{Import, Problem};
use crate::import::overrides::Overrides;
use crate::wire::encoding::{BitField, Encoding, Kind, Order};

pub fn is_its(sheet: &Sheet) -> bool {
    let has_own = ["_address", "isScale", "cw"].iter().any(|title| sheet.has_title(title));
    sheet.has_title("name") && (has_own || sheet.has_title("role") && sheet.has_title("room"))
}

fn address(sheet: &Sheet, row: &Row) -> Option<u32> {
    sheet.under("_address", row).or(sheet.under("address", row))?.parse().ok()
}

pub fn read(sheet: &Sheet, name: &str, overrides: &Overrides) -> Result<Import, Problem> {
    let numbers = || sheet.rows.iter().filter_map(|row| address(sheet, row));
    let first = numbers().min().unwrap_or(0);
    // Only the tables that can be written have the column wp.
    let is_written = sheet.has_title("wp") || !sheet.has_title("role") && first > 40_000;
    let named = cells::table_in_title(&format!("{name} registers"));
    let space = overrides.correction.table.unwrap_or(match (sheet.has_title("type"), is_written) {
        (true, true) => Space::HoldingRegisters,
        (true, false) => {
            named.filter(|&space| space == Space::HoldingRegisters).unwrap_or(Space::InputRegisters)
        }
        (false, true) => Space::Coils,
        (false, false) => Space::DiscreteInputs,
    });
    // The adapter may be set to show 40001 for 0. SunSpec devices really are at 40000.
    let has_factors =
        sheet.rows.iter().any(|row| sheet.under("name", row).is_some_and(|name| name.ends_with("_SF")));
    let is_sunspec = has_factors
        || sheet.rows.iter().any(|row| {
            sheet.under("formula", row).is_some_and(|formula| formula.contains("sf["))
                || sheet.under("name", row) == Some("Mn")
        });
    let has_aliases = {
        let beyond = i64::from(first) - Numbering::MODICON.written(space, 0);
        beyond >= 0 && (beyond < 10_000 || space == Space::HoldingRegisters)
    } && !is_sunspec
        && space != Space::Coils;
    let numbering = overrides.correction.numbering.unwrap_or(if has_aliases {
        Numbering::MODICON
    } else {
        Numbering::WIRE
    });
    let on_the_wire = |number: u32| u16::try_from(i64::from(number) - numbering.written(space, 0)).ok();
    let mut collector = Collector::new(name);
    for row in &sheet.rows {
        let entry = || {
            let name =
                sheet.under("name", row).or(sheet.under("description", row)).ok_or("the row has no name")?;
            let address = address(sheet, row)
                .and_then(on_the_wire)
                .ok_or(format!("{name}: the address is not usable"))?;
            let unit = sheet.under("deviceId", row).and_then(|unit| unit.parse().ok());
            let mut entry = Entry::new(space, Point::new(name, address, Encoding::default())).of_unit(unit);
            if let Err(reason) = convert(sheet, row, &mut entry.point, on_the_wire) {
                entry.doubt(reason);
            } else if has_factors && is_unscaled_measure(&entry.point) {
                entry.doubt("the table has scale factors, but no formula says which is this value's");
            }
            Ok([entry])
        };
        collector.take(row.line, entry())?;
    }
    let how = format!(
        " from ioBroker's {} table, whose first address is taken to be {}",
        crate::device::table_name(space),
        numbering.written(space, 0)
    );
    let mut import = collector.finish(&how, "there are no rows under the header")?;
    import.profiles.iter_mut().for_each(|(_, profile)| profile.numbering = numbering);
    import.corrected(&Overrides {
        correction: Correction { order: overrides.correction.order, ..Correction::default() },
        sheet: None,
        ..overrides.clone()
    })
}

fn is_unscaled_measure(point: &Point) -> bool {
    point.unit.is_some()
        && point.encoding.kind != Kind::Float
        && point.scale_from.is_none()
        && point.scale.is_none_or(|scale| scale == 1.0)
}

fn convert(
    sheet: &Sheet,
    row: &Row,
    point: &mut Point,
    on_the_wire: impl Fn(u32) -> Option<u16>,
) -> Result<(), String> {
    if let Some(name) = sheet.under("type", row) {
        let registers = sheet.under("len", row).and_then(cells::count).unwrap_or(1);
        point.encoding = encoding(name, registers).ok_or(format!("the type '{name}' is not understood"))?;
    }
    point.unit = sheet.under("unit", row).map(String::from);
    let Some(formula) = sheet.under("formula", row) else {
        // The adapter takes a factor of 0 for 1.
        point.scale = sheet.number_under("factor", row)?.filter(|&factor| factor != 0.0);
        point.offset = sheet.number_under("offset", row)?;
        return Ok(());
    };
    let plain: String = formula.chars().filter(|next| !" '\";".contains(*next)).collect();
    let factor =
        plain.strip_prefix("x*Math.pow(10,sf[").and_then(|rest| rest.strip_suffix("])")?.parse().ok());
    match (factor.and_then(on_the_wire), Linear::parse(formula)) {
        (Some(address), _) => point.scale_from = Some(address),
        (_, Some(linear)) => linear.apply(point),
        _ => return Err(format!("the formula '{formula}' is not understood")),
    }
    Ok(())
}

fn encoding(name: &str, registers: usize) -> Option<Encoding> {
    let orders = [
        ("be", Order::Abcd),
        ("le", Order::Dcba),
        ("sw", Order::Cdab),
        ("sb", Order::Badc),
        ("", Order::Abcd),
    ];
    let (name, order) = orders.into_iter().find_map(|(end, order)| Some((name.strip_suffix(end)?, order)))?;
    let encoding = match name {
        "string" => Encoding::new(Kind::Text, 2 * registers),
        "float" => Encoding::new(Kind::Float, 4),
        "double" => Encoding::new(Kind::Float, 8),
        _ => Encoding::named(&name.replace("uint", "u").replace("int", "i"))?,
    };
    // A byte is the low one, after its order has been applied.
    let bits = (encoding.len == 1).then_some(BitField { first: 0, count: 8 });
    Some(Encoding { order, bits, len: encoding.len.max(2), ..encoding })
}
