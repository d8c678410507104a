//! Reads the inverter definitions of the Solarman integrations for Home Assistant.

use super::node::{Node, bits_of_mask, integer};
use crate::Space;
use crate::device::Point;
use crate::import::collector::{Collector, Entry, LONGEST_NAME, excerpt};
use crate::import::linear::Linear;
use crate::import::outcome::{Import, Problem};
use crate::wire::encoding::{BitField, Encoding, Kind, Order};

fn groups(root: Node) -> impl Iterator<Item = Node> {
    root.items().into_iter().flat_map(|file| file.list("parameters"))
}

pub fn is_its(root: Node) -> bool {
    groups(root).flat_map(|group| group.list("items")).any(|item| item.has("rule") && item.has("registers"))
}

pub fn read(root: Node, mut collector: Collector) -> Result<Import, Problem> {
    let file = root.items()[0];
    let (requests, mut computed) = (file.list("requests"), 0);
    for group in groups(root) {
        for item in group.list("items") {
            if !item.has("registers") {
                computed += 1;
                continue;
            }
            let first = item.list("registers").first().and_then(|first| integer(first.scalar()?));
            let has_it = |request: &&Node| {
                let end = |key| request.number::<i64>(key).ok().flatten();
                (end("start")..=end("end")).contains(&first)
            };
            let request = requests.iter().take(LONGEST_NAME).find(has_it).copied();
            let code =
                [Some(item), Some(group), request, file.get("default")].into_iter().flatten().find_map(code);
            collector.take(item.line(), entries(item, code.unwrap_or(3)))?;
        }
    }
    if computed > 0 {
        collector
            .remarks
            .push(format!("{computed} more are worked out from several values, and are not shown"));
    }
    collector.finish(" from a Solarman definition", "no item has registers")
}

/// The function that reads an item.
fn code(node: Node) -> Option<i64> {
    let code = node.get("code").or(node.get("mb_functioncode"))?;
    integer(code.get("read").unwrap_or(code).scalar()?)
}

fn entries(item: Node, code: i64) -> Result<Vec<Entry>, String> {
    let name = item.text("name")?.or(item.text("platform")?).ok_or("the item has no name")?;
    let space = match code {
        1 => Space::Coils,
        2 => Space::DiscreteInputs,
        3 => Space::HoldingRegisters,
        4 => Space::InputRegisters,
        _ => return Err(format!("{name}: function {code} is not known")),
    };
    let address = |node: &Node| u16::try_from(integer(node.scalar()?)?).ok();
    let registers: Option<Vec<_>> = item.list("registers").iter().map(address).collect();
    let registers = registers.filter(|all| (1..=125).contains(&all.len()));
    let registers = registers.ok_or(format!("{name}: the registers are not a list of addresses"))?;
    let encoding = match encoding(item, &registers) {
        Ok(encoding) => encoding,
        Err(reason) => {
            let word = |(number, &address): (usize, _)| {
                let name = if registers.len() == 1 { name.into() } else { format!("{name}, word {number}") };
                Entry {
                    doubt: Some(reason.clone()),
                    ..Entry::new(space, Point::new(name, address, Encoding::default()))
                }
            };
            return Ok((1..).zip(&registers).map(word).collect());
        }
    };
    let mut entry =
        Entry::new(space, Point::new(name, registers[0].min(registers[registers.len() - 1]), encoding));
    if let Err(reason) = convert(item, &mut entry.point) {
        entry.doubt(reason);
    }
    Ok(vec![entry])
}

/// The registers of a number are listed from its low word up.
fn encoding(item: Node, registers: &[u16]) -> Result<Encoding, String> {
    let steps_by =
        |step| registers.array_windows().all(|&[one, next]| i32::from(next) - i32::from(one) == step);
    let kind = match item.number("rule")?.unwrap_or(1) {
        1 | 3 => Kind::Unsigned,
        6 if registers.len() == 1 => Kind::Unsigned,
        2 | 4 if item.says("magnitude", "true") => Kind::SignMagnitude,
        2 | 4 => Kind::Signed,
        5 if steps_by(1) => return Ok(Encoding::new(Kind::Text, 2 * registers.len())),
        rule => return Err(format!("rule {rule} is not understood")),
    };
    if !kind.has_width(16 * registers.len()) || !(steps_by(1) || steps_by(-1)) {
        return Err("the registers of one number do not follow each other".into());
    }
    let order = if steps_by(-1) { Order::Abcd } else { Order::Cdab };
    Ok(Encoding { order, ..Encoding::new(kind, 2 * registers.len()) })
}

fn convert(item: Node, point: &mut Point) -> Result<(), String> {
    if item.has("sensors") {
        return Err("other values enter into it".into());
    }
    // A mask does not shift.
    if let Some(mask) = item.number::<u64>("mask")?.or(item.number("bitmask")?) {
        let bits = bits_of_mask(mask)?;
        point.encoding = Encoding { kind: Kind::Unsigned, bits: Some(bits), ..point.encoding };
        point.scale = item.has("mask").then_some(2f64.powi(bits.first.into()));
    }
    if let Some(bit) = item.number("bit")? {
        (point.encoding.bits, point.scale) = (Some(BitField::between(bit, bit)), None);
    }
    let shift = point.scale.map_or(1, |scale| scale as i64);
    for meaning in item.list("lookup") {
        let Ok(Some(label)) = meaning.text("value") else { continue };
        let numbers = |key| meaning.list(key).into_iter().filter_map(|key| integer(key.scalar()?));
        point.labels.extend(numbers("key").map(|key| (key / shift, excerpt(label, LONGEST_NAME))));
        point.flags.extend(numbers("bit").map(|bit| (bit, excerpt(label, LONGEST_NAME))));
    }
    point.unit = item.text("uom")?.or(item.text("unit_of_measurement")?).map(String::from);
    if !item.has("lookup") {
        let is_inverted = ["inverted", "inverse"].iter().any(|key| item.says(key, "true"));
        Linear::plus(-item.real("offset")?.unwrap_or(0.0)).apply(point);
        let scale = item.real("scale").map_err(|_| "the scale depends on the model")?.unwrap_or(1.0);
        let scale = if is_inverted { -scale } else { scale };
        Linear::times(scale / item.real("divide")?.unwrap_or(1.0)).apply(point);
    }
    Ok(())
}
