//! Reads the Modbus input of a Telegraf configuration, in its register, request and metric styles.

use toml::{Table, Value};

use super::collector::{Collector, Entry};
use super::outcome::{Import, Problem};
use crate::Space;
use crate::device::Point;
use crate::wire::encoding::{BitField, Encoding, Kind, Order};

/// Each table with its key in the register style, and its name in the others.
const TABLES: [(Space, &str, &str); 4] = [
    (Space::Coils, "coils", "coil"),
    (Space::DiscreteInputs, "discrete_inputs", "discrete"),
    (Space::HoldingRegisters, "holding_registers", "holding"),
    (Space::InputRegisters, "input_registers", "input"),
];

pub fn read(text: &str, name: &str) -> Result<Import, Problem> {
    // Telegraf fills in environment variables before it parses.
    let without_variables = |line: &str| match line.split_once('=') {
        Some((key, value)) if value.trim_start().starts_with('$') => format!("{key}= ''\n"),
        _ => format!("{line}\n"),
    };
    let text: String = text.lines().map(without_variables).collect();
    let file = Value::Table(text.parse::<Table>().map_err(|error| Problem::in_toml(&text, &error))?);
    let inputs = file.get("inputs").and_then(|inputs| inputs.get("modbus")).unwrap_or(&file);
    let mut collector = Collector::new(name);
    for input in inputs.as_array().map_or(std::slice::from_ref(inputs), Vec::as_slice) {
        for (space, key, _) in TABLES {
            for field in list(input, key) {
                collector.take(None, entry(field, input, Some(space)).map(Some))?;
            }
        }
        for group in list(input, "request").iter().chain(list(input, "metric")) {
            for field in list(group, "fields").iter().filter(|field| field.get("omit") != Some(&true.into()))
            {
                collector.take(None, entry(field, group, None).map(Some))?;
            }
        }
    }
    collector.finish(" from Telegraf's fields", "this Telegraf file has no Modbus fields")
}

fn list<'a>(table: &'a Value, key: &str) -> &'a [Value] {
    table.get(key).and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

fn entry(field: &Value, group: &Value, space: Option<Space>) -> Result<Entry, String> {
    let text = |key| field.get(key).or(group.get(key)).and_then(Value::as_str);
    let number = |value: Option<&Value>| u16::try_from(value?.as_integer()?).ok();
    let name = field.get("name").and_then(Value::as_str).ok_or("a field has no name")?;
    let named = || TABLES.iter().find(|table| table.2 == text("register").unwrap_or("holding"));
    let space =
        space.or(named().map(|table| table.0)).ok_or(format!("{name}: the register type is not known"))?;
    let listed = list(field, "address");
    let address = number(listed.first().or(field.get("address"))).ok_or(format!("{name} has no address"))?;
    let registers = number(field.get("length")).map_or(listed.len().max(1), usize::from);
    let mut entry = Entry::new(space, Point::new(name, address, Encoding::default()))
        .of_unit(number(group.get("slave_id")));
    if matches!(space, Space::Coils | Space::DiscreteInputs) {
        return Ok(entry);
    }
    let (kind, order) =
        (text("data_type").or(text("type")).unwrap_or_default(), text("byte_order").unwrap_or("ABCD"));
    match (encoding(kind, registers, !listed.is_empty(), number(field.get("bit"))), byte_order(order)) {
        (Some(encoding), Some(order)) => entry.point.encoding = Encoding { order, ..encoding },
        (None, _) => entry.doubt(format!("the type '{kind}' is not understood")),
        (_, None) => entry.doubt(format!("the byte order '{order}' is not understood")),
    }
    if (0..).zip(listed).any(|(index, at)| at.as_integer() != Some(i64::from(address) + index)) {
        entry.doubt("the addresses do not follow each other");
    }
    // Early versions had it in quotes.
    let scale = field.get("scale").map(|scale| scale.to_string().trim_matches(['"', '\'']).parse::<f64>());
    match scale.transpose() {
        Ok(scale) => entry.point.scale = scale.filter(|&scale| scale != 0.0),
        Err(_) => entry.doubt("the scale is no number"),
    }
    Ok(entry)
}

fn encoding(name: &str, registers: usize, is_register_style: bool, bit: Option<u16>) -> Option<Encoding> {
    let part = |kind, first, count| {
        Some(Encoding { bits: Some(BitField { first, count }), ..Encoding::new(kind, 2) })
    };
    let sized = |kind: &str| Encoding::named(&format!("{kind}{}", 16 * registers));
    match name {
        "STRING" => Some(Encoding::new(Kind::Text, 2 * registers)),
        "BIT" => part(Kind::Unsigned, bit.unwrap_or(0).try_into().ok()?, 1),
        "INT8L" => part(Kind::Signed, 0, 8),
        "INT8H" => part(Kind::Signed, 8, 8),
        "UINT8L" => part(Kind::Unsigned, 0, 8),
        "UINT8H" => part(Kind::Unsigned, 8, 8),
        "FIXED" => sized("i"),
        "UFIXED" => sized("u"),
        // The older name of UFIXED.
        "FLOAT32" if is_register_style => sized("u"),
        _ => Encoding::named(
            &name.replace("-IEEE", "").replace("UINT", "u").replace("INT", "i").replace("FLOAT", "f"),
        ),
    }
}

fn byte_order(name: &str) -> Option<Order> {
    match name {
        "AB" | "ABCD" | "ABCDEFGH" | "MSW-BE" => Some(Order::Abcd),
        "CDAB" | "GHEFCDAB" | "LSW-BE" => Some(Order::Cdab),
        "BADC" | "BADCFEHG" | "MSW-LE" => Some(Order::Badc),
        "BA" | "DCBA" | "HGFEDCBA" | "LSW-LE" => Some(Order::Dcba),
        _ => None,
    }
}
