//! Reads the `modbus_controller` entities of an ESPHome configuration.

use std::collections::BTreeMap;

use super::node::{Node, bits_of_mask, integer};
use crate::Space;
use crate::device::{Point, cell::Cell};
use crate::import::collector::{Collector, Entry, LONGEST_NAME, excerpt};
use crate::import::linear::Linear;
use crate::import::outcome::{Import, Problem};
use crate::wire::encoding::{Encoding, Kind, Order};

/// Filters that drop, delay, smooth or round values, and leave their meaning.
const HARMLESS_FILTERS: &str = "throttle throttle_average throttle_with_priority heartbeat debounce delta \
    timeout filter_out skip_initial round round_to_multiple_of median min max quantile clamp \
    sliding_window_moving_average exponential_moving_average or delayed_on delayed_off delayed_on_off settle";

fn is_entity(node: &Node) -> bool {
    node.says("platform", "modbus_controller")
}

pub fn is_its(root: Node) -> bool {
    root.all().any(|node| is_entity(&node) || node.has("modbus_controller") || node.has("esphome"))
}

pub fn read(root: Node, mut collector: Collector) -> Result<Import, Problem> {
    let substitutions = root.all().filter_map(|node| node.get("substitutions")).flat_map(Node::pairs);
    let mut reader = Reader { substitutions: BTreeMap::new(), units: BTreeMap::new() };
    for (name, value) in substitutions {
        reader.substitutions.entry(name).or_insert(value.scalar().unwrap_or_default());
    }
    for controller in root.all().flat_map(|node| node.list("modbus_controller")) {
        let id = reader.text(controller, "id").ok().flatten().unwrap_or_default();
        reader.units.insert(id, reader.number(controller, "address").ok().flatten());
    }
    for node in root.all() {
        if let Some(failure) = node.failure() {
            collector.take(node.line(), Err::<[Entry; 0], _>(failure))?;
        }
        for (domain, entities) in node.pairs().filter(|(key, _)| *key != "<<") {
            for entity in entities.items().into_iter().filter(is_entity) {
                collector.take(entity.line(), reader.entry(entity, domain).map(Some))?;
            }
        }
    }
    let advice =
        "this ESPHome file has no entity with 'platform: modbus_controller'; give the package that has them";
    collector.finish(" from ESPHome entities", advice)
}

struct Reader<'a> {
    substitutions: BTreeMap<&'a str, &'a str>,
    /// By the id of their controller.
    units: BTreeMap<String, Option<u16>>,
}

impl Reader<'_> {
    /// Fills in `$name` and `${name}`.
    fn fill(&self, text: &str) -> String {
        let mut parts = text.split('$').take(16);
        let mut filled = String::from(parts.next().unwrap_or_default());
        for part in parts {
            let (name, rest) =
                part.strip_prefix('{').and_then(|part| part.split_once('}')).unwrap_or_else(|| {
                    part.split_at(
                        part.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(part.len()),
                    )
                });
            match self.substitutions.get(name.trim()) {
                Some(value) => filled.extend([&excerpt(value, LONGEST_NAME), rest]),
                None => filled.extend(["$", part]),
            }
        }
        filled
    }

    fn text(&self, node: Node, key: &str) -> Result<Option<String>, String> {
        Ok(node.text(key)?.map(|text| self.fill(text)))
    }

    fn number<T: TryFrom<i64>>(&self, node: Node, key: &str) -> Result<Option<T>, String> {
        node.value(key, |text| integer(&self.fill(text))?.try_into().ok())
    }

    fn real(&self, node: Node, key: &str) -> Result<Option<f64>, String> {
        node.value(key, |text| self.fill(text).parse().ok())
    }

    fn entry(&self, node: Node, domain: &str) -> Result<Entry, String> {
        let name = self.text(node, "name")?.or(self.text(node, "id")?).ok_or("the entity has no name")?;
        let mut entry = self.placed(node, domain, &name).map_err(|error| format!("{name}: {error}"))?;
        if let Err(reason) = self.convert(node, domain, &mut entry.point) {
            entry.doubt(reason);
        }
        let only = self.units.values().next().filter(|_| self.units.len() == 1);
        let named = self.text(node, "modbus_controller_id")?.and_then(|id| self.units.get(&id));
        Ok(entry.of_unit(named.or(only).copied().flatten()))
    }

    fn placed(&self, node: Node, domain: &str, name: &str) -> Result<Entry, String> {
        if node.has("custom_command") {
            return Err("a custom_command has no register".into());
        }
        let space = node.value("register_type", |name| match &*self.fill(name).to_lowercase() {
            "holding" => Some(Space::HoldingRegisters),
            "read" | "input" => Some(Space::InputRegisters),
            "coil" => Some(Space::Coils),
            "discrete_input" => Some(Space::DiscreteInputs),
            _ => None,
        })?;
        let space = space.unwrap_or(Space::HoldingRegisters);
        let mut encoding = node.value("value_type", |name| value_type(&self.fill(name)))?.unwrap_or_default();
        if domain == "text_sensor" && !node.has("lambda") && !node.has("raw_encode")
            || node.says("raw_encode", "ansi")
        {
            let registers = self.number::<u8>(node, "register_count")?.map_or(1, usize::from);
            encoding =
                Encoding::new(Kind::Text, self.number(node, "response_size")?.unwrap_or(2 * registers));
        }
        // In bytes, or in bits.
        let offset: u16 = self.number(node, "offset")?.unwrap_or(0);
        let per_address = if Cell::of(space) == Cell::Bit { 1 } else { 2 };
        let address: u16 = self.number(node, "address")?.ok_or("there is no address")?;
        let address =
            address.checked_add(offset / per_address).filter(|_| offset.is_multiple_of(per_address));
        let address =
            address.ok_or(format!("'offset: {offset}' does not lead to the start of a register"))?;
        Ok(Entry::new(space, Point::new(name, address, encoding)))
    }

    fn convert(&self, node: Node, domain: &str, point: &mut Point) -> Result<(), String> {
        let all = u64::MAX >> (64 - 8 * point.encoding.len.clamp(2, 8));
        let mask = self.number::<u64>(node, "bitmask")?.map(|mask| mask & all).filter(|&mask| mask != all);
        if let Some(mask) = mask.filter(|_| !point.encoding.kind.is_text()) {
            let bits = bits_of_mask(mask)?;
            point.encoding = Encoding { kind: Kind::Unsigned, bits: Some(bits), ..point.encoding };
        }
        point.unit = self.text(node, "unit_of_measurement")?;
        if matches!(domain, "binary_sensor" | "switch") {
            point.labels = [(0, "off".into()), (1, "on".into())].into();
        }
        let options = node.get("optionsmap").into_iter().flat_map(Node::pairs);
        point
            .labels
            .extend(options.filter_map(|(label, value)| {
                Some((integer(value.scalar()?)?, excerpt(label, LONGEST_NAME)))
            }));
        // A number is multiplied on its way to the device.
        if let Some(factor) = self.real(node, "multiply")? {
            Linear::times(1.0 / factor).apply(point);
        }
        self.lambda(node)?.into_iter().for_each(|lambda| lambda.apply(point));
        for filter in node.list("filters") {
            self.filter(filter)?.into_iter().for_each(|filter| filter.apply(point));
        }
        Ok(())
    }

    fn lambda(&self, node: Node) -> Result<Option<Linear>, String> {
        let lambda = node.value("lambda", |code| Linear::parse(&self.fill(code)));
        lambda.map_err(|_| "a lambda does more than scale and offset".into())
    }

    fn filter(&self, filter: Node) -> Result<Option<Linear>, String> {
        match filter.pairs().next().map(|pair| pair.0).or(filter.scalar()).unwrap_or_default() {
            "" => Ok(None),
            "multiply" => Ok(self.real(filter, "multiply")?.map(Linear::times)),
            "offset" => Ok(self.real(filter, "offset")?.map(Linear::plus)),
            "lambda" => self.lambda(filter),
            "calibrate_linear" if let Some(line) = line_through(&filter.list("calibrate_linear")) => {
                Ok(Some(line))
            }
            name if HARMLESS_FILTERS.split_whitespace().any(|known| known == name) => Ok(None),
            name => Err(format!("the filter '{name}' is not understood")),
        }
    }
}

/// Through two points, each written as `0 -> 4.0`.
fn line_through(points: &[Node]) -> Option<Linear> {
    let point = |node: &Node| {
        let (from, to) = node.scalar()?.split_once("->")?;
        from.trim().parse::<f64>().ok().zip(to.trim().parse::<f64>().ok())
    };
    let [one, other] = points else { return None };
    let (one, other) = (point(one)?, point(other)?);
    let scale = (other.1 - one.1) / (other.0 - one.0);
    Some(Linear { scale, offset: one.1 - scale * one.0 })
}

fn value_type(name: &str) -> Option<Encoding> {
    let name = name.to_uppercase();
    let (name, order) = name.strip_suffix("_R").map_or((&*name, Order::Abcd), |name| (name, Order::Cdab));
    let encoding = Encoding::named(match name {
        "U_WORD" | "RAW" => "u16",
        "S_WORD" => "i16",
        "U_DWORD" => "u32",
        "S_DWORD" => "i32",
        "U_QWORD" => "u64",
        "S_QWORD" => "i64",
        "FP32" => "f32",
        _ => return None,
    })?;
    Some(Encoding { order, ..encoding })
}
