//! Reads the Modbus section of a Home Assistant configuration.

use std::net::IpAddr;

use super::node::Node;
use crate::Space;
use crate::device::{Point, Selector, cell::Cell, point::Labels, profile::MOST_POINTS};
use crate::import::collector::{Collector, Entry};
use crate::import::outcome::{Import, Problem, too_many_values};
use crate::import::packed;
use crate::wire::encoding::{BitField, Encoding, Kind, Order};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Platform {
    Sensor,
    BinarySensor,
    Switch,
    Cover,
    Climate,
}

const PLATFORMS: [(&str, Platform); 7] = [
    ("sensors", Platform::Sensor),
    ("binary_sensors", Platform::BinarySensor),
    ("switches", Platform::Switch),
    ("lights", Platform::Switch),
    ("fans", Platform::Switch),
    ("covers", Platform::Cover),
    ("climates", Platform::Climate),
];

/// All that Home Assistant has allowed in a sensor. It refuses any other key, so another key means another program.
const SENSOR_KEYS: &str = "<< name address slave device_address scan_interval unique_id input_type count data_type \
    structure scale offset precision swap device_class state_class unit_of_measurement slave_count virtual_count \
    min_value max_value nan_value zero_suppress lazy_error_count hub register register_type reverse_order";

#[derive(Clone, Copy)]
struct Entity<'a> {
    node: Node<'a>,
    platform: Platform,
    host: Option<IpAddr>,
}

pub fn read(root: Node, mut collector: Collector) -> Result<Import, Problem> {
    let entities = entities(root)?;
    if 2 * entities.iter().filter(|entity| entity.foreign_key().is_some()).count() >= entities.len() {
        let included =
            root.all().filter_map(|node| node.get("modbus").or(node.get("packages"))?.failure()).next();
        return Err(Problem::new(included.unwrap_or_else(|| {
            "this YAML has no Modbus entities of Home Assistant, ESPHome or Solarman, and that of other programs \
             is not read; give a register list, or write a profile"
                .into()
        })));
    }
    // Hosts matter only to tell hubs apart: the capture may be from the far side of a gateway.
    let has_hosts = entities.iter().any(|entity| entity.host != entities[0].host);
    let has_units = entities.iter().any(|entity| matches!(entity.unit(), Ok(Some(_))));
    for entity in &entities {
        // An entity without a slave goes to unit 1. One with a secret slave may be anywhere.
        let unit = entity.unit().ok().and_then(|unit| unit.or(has_units.then_some(1)));
        let station = Selector { host: entity.host.filter(|_| has_hosts), unit };
        let placed = |entries: Vec<Entry>| entries.into_iter().map(|entry| Entry { station, ..entry });
        collector.take(entity.node.line(), entity.entries().map(placed))?;
    }
    collector
        .finish(" from Home Assistant entities, with addresses as on the wire", "no entity has an address")
}

/// The entities of every hub, however deep it lies; or those of a file that is only a list of them.
fn entities(root: Node<'_>) -> Result<Vec<Entity<'_>>, Problem> {
    let is_entity = |node: &Node| node.has("name") && (node.has("address") || node.has("register"));
    let mut entities = Vec::new();
    for hub in root.all() {
        let host = hub.get("host").and_then(|host| host.scalar()?.parse().ok());
        let older = hub.says("platform", "modbus").then_some(("registers", Platform::Sensor));
        // Other integrations have sensors too.
        let is_hub = hub.has("type") && (hub.has("port") || hub.has("host"));
        for (key, platform) in PLATFORMS.into_iter().chain(older) {
            let items = hub.list(key);
            if items.iter().any(|node| is_entity(node) || is_hub && node.failure().is_some()) {
                entities.extend(items.into_iter().map(|node| Entity { node, platform, host }));
            }
        }
        if entities.len() > MOST_POINTS {
            return Err(Problem::new(too_many_values()));
        }
    }
    if entities.is_empty() {
        let platform =
            |node: Node| match ["write_type", "command_on", "verify"].iter().any(|key| node.has(key)) {
                true => Platform::Switch,
                false if node.has("target_temp_register") => Platform::Climate,
                false => Platform::Sensor,
            };
        let listed = root.items().into_iter().flat_map(Node::items).filter(is_entity);
        entities.extend(listed.map(|node| Entity { node, platform: platform(node), host: None }));
    }
    Ok(entities)
}

impl<'a> Entity<'a> {
    fn foreign_key(self) -> Option<&'a str> {
        let is_sensor = matches!(self.platform, Platform::Sensor | Platform::BinarySensor);
        let mut keys = self.node.pairs().map(|pair| pair.0).filter(|_| is_sensor);
        keys.find(|key| !SENSOR_KEYS.split_whitespace().any(|known| known == *key))
    }

    fn unit(self) -> Result<Option<u16>, String> {
        Ok(self.node.number("slave")?.or(self.node.number("device_address")?))
    }

    fn entries(self) -> Result<Vec<Entry>, String> {
        if let Some(failure) = self.node.failure() {
            return Err(failure);
        }
        let name = self.node.text("name")?.ok_or("the entity has no name")?;
        let mut entries = self.named(name).map_err(|error| format!("{name}: {error}"))?;
        if let Some(key) = self.foreign_key() {
            entries
                .iter_mut()
                .for_each(|entry| entry.doubt(format!("the key '{key}' is not Home Assistant's")));
        }
        Ok(entries)
    }

    fn named(self, name: &str) -> Result<Vec<Entry>, String> {
        let (node, holding) = (self.node, Space::HoldingRegisters);
        let address = node.number("address")?.or(node.number("register")?).ok_or("there is no address")?;
        let plain = Point::new(name, address, Encoding::default());
        let usual = if self.platform == Platform::BinarySensor { Space::Coils } else { holding };
        let input = space(node, "input_type", space(node, "register_type", usual)?)?;
        match self.platform {
            Platform::Sensor => repeated(node, measurements(node, input, plain)?),
            Platform::BinarySensor => {
                repeated(node, vec![Entry::new(input, Point { labels: on_off(1, 0), ..plain })])
            }
            Platform::Switch => switch(node, plain),
            Platform::Cover => {
                let states = [("open", 1), ("closed", 0), ("opening", 2), ("closing", 3)];
                let label = |(state, usual)| {
                    Ok((node.number(&format!("state_{state}"))?.unwrap_or(usual), String::from(state)))
                };
                let labels = states.into_iter().map(label).collect::<Result<_, String>>()?;
                Ok(vec![Entry::new(input, Point { labels, ..plain })])
            }
            Platform::Climate => {
                let unit = node.text("temperature_unit")?.unwrap_or("C").trim_start_matches('°');
                let mut entries =
                    measurements(node, input, Point { unit: Some(format!("°{unit}")), ..plain })?;
                if let (Some(address), [current]) = (node.number("target_temp_register")?, &entries[..]) {
                    let point = Point { name: format!("{name} target"), address, ..current.point.clone() };
                    entries.push(Entry::new(holding, point));
                }
                for (entry, role) in entries.iter_mut().zip(["current", "target"]) {
                    entry.point.scale = node.real(&format!("{role}_temp_scale"))?.or(entry.point.scale);
                    entry.point.offset = node.real(&format!("{role}_temp_offset"))?.or(entry.point.offset);
                }
                Ok(entries)
            }
        }
    }
}

fn space(node: Node, key: &str, default: Space) -> Result<Space, String> {
    let space = node.value(key, |name| match name {
        "holding" | "holdings" => Some(Space::HoldingRegisters),
        "input" => Some(Space::InputRegisters),
        "coil" | "coils" => Some(Space::Coils),
        "discrete_input" => Some(Space::DiscreteInputs),
        _ => None,
    });
    Ok(space?.unwrap_or(default))
}

/// One value, or all those of a structure.
fn measurements(node: Node, space: Space, plain: Point) -> Result<Vec<Entry>, String> {
    let registers = node.number::<u16>("count")?.map_or(1, usize::from);
    let alone = |encoding: Option<Encoding>| Some(vec![(0, encoding?)]);
    let sized = |kind: &str| alone(Encoding::named(&format!("{}{}", &kind[..1], 16 * registers)));
    let values = match node.text("data_type")? {
        Some("custom") => node.text("structure")?.and_then(packed::values),
        Some("string") => alone(Some(Encoding::new(Kind::Text, 2 * registers))),
        Some(kind @ ("int" | "uint" | "float")) => sized(kind),
        Some(name) => {
            alone(Encoding::named(&name.replace("uint", "u").replace("int", "i").replace("float", "f")))
        }
        None => sized("int"),
    };
    let swap = node.value("swap", |swap| {
        ["none", "word", "byte", "word_byte"].iter().position(|known| *known == swap)
    })?;
    let swap = swap.unwrap_or(node.says("reverse_order", "true").into());
    let is_placed = |values: &Vec<(usize, Encoding)>| match values[..] {
        [] => false,
        [(0, only)] if only.len > 1 => true,
        // A swap of words turns the whole block round.
        _ => swap == 0 && values.iter().all(|(offset, encoding)| encoding.len == 1 || offset % 2 == 0),
    };
    let Some(values) = values.filter(is_placed) else {
        let shown = node.text("structure")?.or(node.text("data_type")?).unwrap_or("int");
        let doubt = Some(format!("the type or structure '{shown}' is not understood"));
        return Ok(vec![Entry { doubt, ..Entry::new(space, plain) }]);
    };
    let first = Point {
        scale: node.real("scale")?,
        offset: node.real("offset")?,
        unit: node.text("unit_of_measurement")?.map(String::from).or(plain.unit.clone()),
        invalid: node.number("nan_value")?.into_iter().collect(),
        ..plain
    };
    let entry = |(index, &(offset, mut encoding)): (usize, &(usize, Encoding))| {
        encoding.order = Order::ALL[encoding.order as usize ^ swap];
        if encoding.len == 1 && !encoding.kind.is_text() {
            let bits = BitField { first: if offset % 2 == 0 { 8 } else { 0 }, count: 8 };
            encoding = Encoding { bits: Some(bits), ..Encoding::new(encoding.kind, 2) };
        }
        let name =
            if values.len() == 1 { first.name.clone() } else { format!("{} {}", first.name, index + 1) };
        let address = first.address.checked_add(offset as u16 / 2)?;
        Some(Entry::new(space, Point { name, address, encoding, ..first.clone() }))
    };
    Ok(values.iter().enumerate().map_while(entry).collect())
}

fn switch(node: Node, plain: Point) -> Result<Vec<Entry>, String> {
    let (on, off) = (node.number("command_on")?.unwrap_or(1), node.number("command_off")?.unwrap_or(0));
    let written = space(node, "write_type", Space::HoldingRegisters)?;
    let (on, off) = if written == Space::Coils { ((on != 0).into(), (off != 0).into()) } else { (on, off) };
    let mut entries = vec![Entry::new(written, Point { labels: on_off(on, off), ..plain.clone() })];
    if let Some(verify) = node.get("verify") {
        let state = |key, command| verify.number(key).ok().flatten().unwrap_or(command);
        let place =
            (space(verify, "input_type", written)?, verify.number("address")?.unwrap_or(plain.address));
        if place != (written, plain.address) {
            let labels = on_off(state("state_on", on), state("state_off", off));
            entries.push(Entry::new(place.0, Point { address: place.1, labels, ..plain }));
        }
    }
    Ok(entries)
}

/// A single value, and those that `slave_count` puts after it.
fn repeated(node: Node, entries: Vec<Entry>) -> Result<Vec<Entry>, String> {
    let more = node.number::<u16>("slave_count")?.or(node.number("virtual_count")?).unwrap_or(0);
    let [first] = &entries[..] else { return Ok(entries) };
    let step = if Cell::of(first.spaces[0]) == Cell::Bit { 1 } else { first.point.encoding.len.div_ceil(2) };
    let entry = |index: usize| {
        let mut entry = first.clone();
        entry.point.address = u16::try_from(usize::from(first.point.address) + index * step).ok()?;
        entry.point.name.extend((index > 0).then(|| format!(" {index}")));
        Some(entry)
    };
    Ok((0..=more.into()).map_while(entry).collect())
}

fn on_off(on: i64, off: i64) -> Labels {
    Labels::from([(on, "on".into()), (off, "off".into())])
}
