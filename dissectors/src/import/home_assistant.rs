//! Reads the Modbus section of a Home Assistant configuration.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::list::packed_type;
use super::outcome::{Import, Problem, too_many_values};
use super::yaml::{Document, Node};
use crate::Space;
use crate::device::selector::{Selector, whole_number};
use crate::device::{Point, Profile, cell::Cell, draft::list, point::Labels, profile::MOST_POINTS};
use crate::wire::encoding::{Encoding, Kind, Order};

/// The limit for a name or unit, which aliases and `slave_count` multiply.
const LONGEST_NAME: usize = 256;

#[derive(Clone, Copy)]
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

#[derive(Clone, Copy)]
struct Entity<'a> {
    node: Node<'a>,
    platform: Platform,
    host: Option<IpAddr>,
}

pub fn read(text: &str, name: &str) -> Result<Import, Problem> {
    let document = Document::parse(text)?;
    let entities = entities(&document)?;
    // Hosts matter only to tell hubs apart: the capture may be from the far side of a gateway.
    let has_hosts = entities.iter().any(|entity| entity.host != entities[0].host);
    let has_units = entities.iter().any(|entity| matches!(entity.unit(), Ok(Some(_))));
    let (mut profiles, mut skipped, mut count) = (BTreeMap::new(), Vec::new(), 0);
    for entity in &entities {
        // An entity without a slave goes to unit 1. One with a secret slave may be anywhere.
        let unit = entity.unit().ok().and_then(|unit| unit.or(has_units.then_some(1)));
        let station = Selector { host: entity.host.filter(|_| has_hosts), unit };
        let added = entity.points().and_then(|points| {
            count += points.len();
            let profile = profiles.entry(station).or_insert_with(|| Profile::named(name));
            points.into_iter().try_for_each(|(space, point)| profile.add(space, point))
        });
        skipped.extend(added.err().map(|error| Problem::at(entity.node.line(), error)));
        if count > MOST_POINTS {
            return Err(Problem::new(too_many_values()));
        }
    }
    if profiles.is_empty() {
        let advice = "there is no Modbus entity with an address; give the file that lists the sensors";
        return Err(skipped.into_iter().next().unwrap_or_else(|| Problem::new(advice)));
    }
    let mut remark = format!("{count} values from Home Assistant entities, with addresses as on the wire");
    if has_hosts || has_units {
        remark += &format!("; the file is for {}", list(&profiles.keys().collect::<Vec<_>>()));
    }
    Ok(Import { profiles: profiles.into_iter().collect(), remarks: vec![remark], skipped })
}

/// The entities of every hub, however deep it lies; or those of a file that is only a list of sensors.
fn entities(document: &Document) -> Result<Vec<Entity<'_>>, Problem> {
    let mut entities = Vec::new();
    for hub in document.nodes() {
        let host = hub.get("host").and_then(|host| host.text()?.parse().ok());
        for (key, platform) in PLATFORMS {
            let items = hub.get(key).map(Node::items).unwrap_or_default();
            // Other integrations have sensors too.
            let is_modbus = |node: &Node| node.get("address").is_some() || node.reference().is_some();
            if items.iter().any(is_modbus) {
                entities.extend(items.into_iter().map(|node| Entity { node, platform, host }));
            }
        }
        if entities.len() > MOST_POINTS {
            return Err(Problem::new(too_many_values()));
        }
    }
    if entities.is_empty() {
        let sensors =
            document.nodes().filter(|node| node.get("address").is_some() && node.get("name").is_some());
        entities.extend(sensors.map(|node| Entity { node, platform: Platform::Sensor, host: None }));
    }
    Ok(entities)
}

impl<'a> Entity<'a> {
    fn value<T>(self, key: &str, parse: impl FnOnce(&'a str) -> Option<T>) -> Result<Option<T>, String> {
        let Some(node) = self.node.get(key) else { return Ok(None) };
        let shown = || {
            node.text().or(node.reference()).unwrap_or("...").chars().take(LONGEST_NAME).collect::<String>()
        };
        node.text().and_then(parse).map(Some).ok_or_else(|| format!("cannot use '{key}: {}'", shown()))
    }

    fn text(self, key: &str) -> Result<Option<&'a str>, String> {
        self.value(key, |text| Some(text).filter(|text| text.len() <= LONGEST_NAME))
    }

    fn number<T: TryFrom<i64>>(self, key: &str) -> Result<Option<T>, String> {
        // Home Assistant reads YAML 1.1, in which 030 is octal and 30_775 a number.
        let octal = |text: &str| i64::from_str_radix(text.strip_prefix('0')?, 8).ok();
        self.value(key, |text| octal(text).or_else(|| whole_number(&text.replace('_', "")))?.try_into().ok())
    }

    fn unit(self) -> Result<Option<u16>, String> {
        Ok(self.number("slave")?.or(self.number("device_address")?))
    }

    fn space(self, key: &str, default: Space) -> Result<Space, String> {
        let space = self.value(key, |name| match name {
            "holding" | "holdings" => Some(Space::HoldingRegisters),
            "input" => Some(Space::InputRegisters),
            "coil" | "coils" => Some(Space::Coils),
            "discrete_input" => Some(Space::DiscreteInputs),
            _ => None,
        });
        Ok(space?.unwrap_or(default))
    }

    fn points(self) -> Result<Vec<(Space, Point)>, String> {
        if let Some(reference) = self.node.reference() {
            let reference: String = reference.chars().take(LONGEST_NAME).collect();
            return Err(format!("'{reference}' is not followed; give that file with another --device"));
        }
        let name = self.text("name")?.ok_or("the entity has no name")?;
        self.named_points(name).map_err(|error| format!("{name}: {error}"))
    }

    fn named_points(self, name: &str) -> Result<Vec<(Space, Point)>, String> {
        let plain =
            Point::new(name, self.number("address")?.ok_or("there is no address")?, Encoding::default());
        let holding = Space::HoldingRegisters;
        match self.platform {
            Platform::Sensor => self.repeated(self.space("input_type", holding)?, self.measurement(plain)?),
            Platform::BinarySensor => self
                .repeated(self.space("input_type", Space::Coils)?, Point { labels: on_off(1, 0), ..plain }),
            Platform::Switch => self.switch(plain),
            Platform::Cover => {
                let states = [("open", 1), ("closed", 0), ("opening", 2), ("closing", 3)];
                let label = |(state, usual)| {
                    Ok((self.number(&format!("state_{state}"))?.unwrap_or(usual), String::from(state)))
                };
                let labels = states.into_iter().map(label).collect::<Result<_, String>>()?;
                Ok(vec![(self.space("input_type", holding)?, Point { labels, ..plain })])
            }
            Platform::Climate => {
                let unit =
                    format!("°{}", self.text("temperature_unit")?.unwrap_or("C").trim_start_matches('°'));
                let current = Point { unit: Some(unit), ..self.measurement(plain)? };
                let target = self.number("target_temp_register")?;
                let target = target.map(|address| Point {
                    name: format!("{name} target"),
                    address,
                    ..current.clone()
                });
                Ok([(self.space("input_type", holding)?, current)]
                    .into_iter()
                    .chain(target.map(|target| (holding, target)))
                    .collect())
            }
        }
    }

    fn measurement(self, plain: Point) -> Result<Point, String> {
        let registers = self.number::<u16>("count")?.map_or(1, usize::from);
        let encoding = self.value("data_type", |name| match name {
            "string" => Some(Encoding::new(Kind::Text, 2 * registers)),
            "custom" => packed_type(self.node.get("structure")?.text()?),
            "int" | "uint" | "float" => Encoding::named(&format!("{}{}", &name[..1], 16 * registers)),
            _ => Encoding::named(&name.replace("uint", "u").replace("int", "i").replace("float", "f")),
        });
        let mut encoding = encoding.map_err(|error| match self.text("structure") {
            Ok(Some(structure)) => format!("the structure '{structure}' is not a single number"),
            _ => error,
        })?;
        let encoding = encoding.get_or_insert(Encoding::new(Kind::Signed, 2));
        let swap = self.value("swap", |swap| {
            ["none", "word", "byte", "word_byte"].iter().position(|known| *known == swap)
        })?;
        encoding.order = Order::ALL[encoding.order as usize ^ swap.unwrap_or(0)];
        Ok(Point {
            encoding: *encoding,
            scale: self.value("scale", |text| text.parse().ok())?,
            offset: self.value("offset", |text| text.parse().ok())?,
            unit: self.text("unit_of_measurement")?.filter(|unit| !unit.is_empty()).map(String::from),
            invalid: self.number("nan_value")?.into_iter().collect(),
            ..plain
        })
    }

    fn switch(self, plain: Point) -> Result<Vec<(Space, Point)>, String> {
        let (on, off) = (self.number("command_on")?.unwrap_or(1), self.number("command_off")?.unwrap_or(0));
        let space = self.space("write_type", Space::HoldingRegisters)?;
        let (on, off) = if space == Space::Coils { ((on != 0).into(), (off != 0).into()) } else { (on, off) };
        let mut points = vec![(space, Point { labels: on_off(on, off), ..plain.clone() })];
        if let Some(node) = self.node.get("verify") {
            let verify = Self { node, ..self };
            let state = |key, command| verify.number(key).ok().flatten().unwrap_or(command);
            let place =
                (verify.space("input_type", space)?, verify.number("address")?.unwrap_or(plain.address));
            if place != (space, plain.address) {
                let labels = on_off(state("state_on", on), state("state_off", off));
                points.push((place.0, Point { address: place.1, labels, ..plain }));
            }
        }
        Ok(points)
    }

    /// The point, and those that `slave_count` puts after it.
    fn repeated(self, space: Space, first: Point) -> Result<Vec<(Space, Point)>, String> {
        let more = self.number::<u16>("slave_count")?.or(self.number("virtual_count")?).unwrap_or(0);
        let step = if Cell::of(space) == Cell::Bit { 1 } else { first.encoding.len.div_ceil(2) };
        let point = |index: usize| {
            let address = u16::try_from(usize::from(first.address) + index * step).ok()?;
            let name = if index == 0 { first.name.clone() } else { format!("{} {index}", first.name) };
            Some((space, Point { name, address, ..first.clone() }))
        };
        Ok((0..=more.into()).map_while(point).collect())
    }
}

fn on_off(on: i64, off: i64) -> Labels {
    Labels::from([(on, "on".into()), (off, "off".into())])
}
