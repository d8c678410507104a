//! Reads the tag export of Kepware's Modbus drivers.

use super::{grid::Row, sheet::Sheet};
use crate::device::{Numbering, Point};
use crate::import::collector::{Collector, Entry};
use crate::import::linear::Linear;
use crate::import::outcome::{Import, Problem};
use crate::wire::encoding::{BitField, Encoding, Kind, Order};

pub fn is_its(sheet: &Sheet) -> bool {
    sheet.has_title("Tag Name") && (sheet.has_title("Raw Low") || sheet.has_title("Respect Data Type"))
}

pub fn read(sheet: &Sheet, mut collector: Collector) -> Result<Import, Problem> {
    for row in &sheet.rows {
        let name = sheet.under("Tag Name", row).unwrap_or("a tag");
        collector.take(row.line, entries(sheet, row, name).map_err(|error| format!("{name}: {error}")))?;
    }
    let how = " from Kepware tags, with the driver's defaults: 400001 is holding register 0 (else add \
        ,addresses=40000), and the low word comes first (else add ,order=ABCD)";
    let mut import = collector.finish(how, "there are no rows under the header")?;
    import.profiles.iter_mut().for_each(|(_, profile)| profile.numbering = Numbering::MODICON);
    Ok(import)
}

/// The address may be `400001`, a bit `400001.3`, a string `400001.20H` or an array `400001[4]`.
fn entries(sheet: &Sheet, row: &Row, name: &str) -> Result<Vec<Entry>, String> {
    let text = sheet.under("Address", row).unwrap_or_default().to_uppercase();
    let unusable = || format!("'{text}' is no Modbus address");
    let (address, count) = match text.strip_suffix(']').and_then(|text| text.split_once('[')) {
        Some((address, count)) => (address.trim(), Some(count.parse::<u8>().map_err(|_| unusable())?)),
        None => (&*text, None),
    };
    let (number, part) =
        address.split_once('.').map_or((address, None), |(number, part)| (number, Some(part)));
    // The first digit is the table, however many follow.
    let (table, rest) = number.split_at_checked(1).ok_or_else(unusable)?;
    let number = table.parse::<u32>().ok().zip(rest.parse::<u32>().ok().filter(|&rest| rest < 100_000));
    let place = number.and_then(|(table, rest)| Numbering::MODICON.on_the_wire(100_000 * table + rest, true));
    let Some((Some(space), address)) = place else { return Err(unusable()) };
    let mut first = Entry::new(space, Point::new(name, address, Encoding::default()));
    if let Err(reason) = convert(sheet, row, part, &mut first.point) {
        first.doubt(reason);
    }
    let element = |index: u8| {
        let mut entry = first.clone();
        entry.point.address =
            address.checked_add(u16::from(index) * (first.point.encoding.len / 2) as u16)?;
        entry.point.name.extend(count.map(|_| format!("[{index}]")));
        Some(entry)
    };
    Ok((0..count.unwrap_or(1)).map_while(element).collect())
}

fn convert(sheet: &Sheet, row: &Row, part: Option<&str>, point: &mut Point) -> Result<(), String> {
    let given = sheet.under("Data Type", row).unwrap_or("Word");
    let name = match given.to_lowercase().trim_end_matches(" array") {
        "word" | "default" | "boolean" | "string" => "u16",
        "short" => "i16",
        "dword" => "u32",
        "long" => "i32",
        "qword" => "u64",
        "llong" => "i64",
        "float" => "f32",
        "double" => "f64",
        "bcd" => "bcd16",
        "lbcd" => "bcd32",
        _ => "",
    };
    let encoding = Encoding::named(name).ok_or(format!("the type '{given}' is not understood"))?;
    point.encoding =
        match part.map(|part| (part.trim_end_matches(['H', 'L']).parse::<u8>(), part.chars().last())) {
            None if encoding.is_wide() => Encoding { order: Order::Cdab, ..encoding },
            None => encoding,
            Some((Ok(len), Some('H'))) => Encoding::new(Kind::Text, len.into()),
            Some((Ok(len), Some('L'))) => {
                Encoding { order: Order::Badc, ..Encoding::new(Kind::Text, len.into()) }
            }
            Some((Ok(bit), _)) => Encoding { bits: Some(BitField::between(bit, bit)), ..Encoding::default() },
            Some(_) => return Err("the end of the address is not understood".into()),
        };
    point.unit = sheet.under("Eng Units", row).map(String::from);
    match sheet.under("Scaling", row).map(str::to_lowercase).as_deref() {
        None | Some("none") => return Ok(()),
        Some("linear") => {}
        Some(other) => return Err(format!("the scaling '{other}' is not linear")),
    }
    let end = |title| sheet.number_under(title, row)?.ok_or(format!("the scaling has no {title}"));
    let scale = (end("Scaled High")? - end("Scaled Low")?) / (end("Raw High")? - end("Raw Low")?);
    Linear { scale, offset: end("Scaled Low")? - scale * end("Raw Low")? }.apply(point);
    if sheet.under("Negate Value", row).is_some_and(super::cells::is_yes) {
        Linear::times(-1.0).apply(point);
    }
    Ok(())
}
