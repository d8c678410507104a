//! SunSpec models: the built-in table, and the JSON files in which they are published.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::collector::{LONGEST_NAME, excerpt};
use super::file::File;
use super::outcome::{Import, Problem};
use super::yaml::{Document, Node};
use crate::Space;
use crate::device::point::{Doubt, Labels};
use crate::device::profile::{Chain, Model};
use crate::device::{Point, Profile};
use crate::wire::encoding::{Encoding, Kind};

const TABLE: &str = include_str!("../../devices/sunspec-models.txt");
/// A repeating group is named this many times.
const MOST_REPEATS: usize = 48;
const MOST_FIELDS: usize = 1000;
const MOST_SYMBOLS: usize = 256;

#[derive(Default)]
struct Group {
    name: String,
    points: Vec<Field>,
    repeats: bool,
}

struct Field {
    name: String,
    label: Option<String>,
    r#type: String,
    size: Option<u16>,
    /// The name of a field, or a power of ten.
    sf: Option<String>,
    units: Option<String>,
    symbols: Labels,
}

fn group(node: Node) -> Result<Group, String> {
    let symbol = |node: Node| {
        let name = node.text("name").ok()??.to_lowercase().replace('_', " ");
        Some((node.number("value").ok()??, excerpt(&name, 60)))
    };
    let field = |node: Node| {
        let text = |key| Ok::<_, String>(node.text(key)?.map(String::from));
        Ok(Field {
            name: text("name")?.ok_or("a point has no name")?,
            label: text("label")?,
            r#type: text("type")?.unwrap_or_default(),
            size: node.number("size")?,
            sf: text("sf")?,
            units: text("units")?,
            symbols: node.list("symbols").into_iter().take(MOST_SYMBOLS).filter_map(symbol).collect(),
        })
    };
    let points = node.list("points");
    if points.len() > MOST_FIELDS {
        return Err(format!("a group has more than {MOST_FIELDS} points, which is the limit"));
    }
    Ok(Group {
        name: node.text("label")?.or(node.text("name")?).unwrap_or_default().into(),
        points: points.into_iter().map(field).collect::<Result<_, String>>()?,
        repeats: node.has("count"),
    })
}

pub fn read(file: &File) -> Result<Import, Problem> {
    // JSON is YAML, but for its tabs.
    let document = Document::parse(&File { text: &file.text.replace('\t', " "), ..*file })?;
    import(Node::root(&document).items().first().copied()).map_err(Problem::new)
}

fn import(root: Option<Node>) -> Result<Import, String> {
    let parts = root.and_then(|root| Some((root.number("id").ok()??, root.get("group")?)));
    let (id, top) = parts.ok_or("this JSON is no SunSpec model: it has no id and group")?;
    let mut import = Import::default();
    let repeating = match top.list("groups")[..] {
        [] => Group::default(),
        [only] if !only.has("groups") => group(only)?,
        _ => {
            import.skipped.push(Problem::new("the model's groups, as they are nested or more than one"));
            Group::default()
        }
    };
    let Group { name: title, points, .. } = group(top)?;
    let mut model = model(id, &title, points.get(2..).ok_or("the model has no header")?, &repeating)?;
    if !import.skipped.is_empty() {
        model.repeat = 1;
    }
    let raw = model.profile.points().filter(|(_, point)| point.doubt.is_some());
    import.doubts.extend(
        raw.map(|(_, point)| Problem::new(format!("{}: its type or scale factor is not known", point.name))),
    );
    import
        .remarks
        .push(format!("SunSpec model {id}, for wherever the chain has it (else add ,base=ADDRESS)"));
    let chain = Chain { models: vec![model], ..Chain::default() };
    import
        .profiles
        .push((Default::default(), Profile { title, sunspec: Some(chain), ..Profile::named("sunspec") }));
    Ok(import)
}

impl Field {
    /// With the bits that stand for "not implemented".
    fn encoding(&self) -> Option<(Encoding, Vec<i64>)> {
        let (kind, bits) = self
            .r#type
            .split_at(self.r#type.find(|next: char| next.is_ascii_digit()).unwrap_or(self.r#type.len()));
        let len =
            bits.parse::<usize>().map_or(Some(2), |bits| [16, 32, 64].contains(&bits).then_some(bits / 8))?;
        let (ones, top) = ((u64::MAX >> (64 - 8 * len)) as i64, 1 << (8 * len - 1));
        let (kind, missing) = match kind {
            "string" => return Some((Encoding::new(Kind::Text, 2 * usize::from(self.size?)), Vec::new())),
            "uint" | "enum" | "bitfield" | "count" => (Kind::Unsigned, vec![ones]),
            "acc" => (Kind::Unsigned, vec![0]),
            "int" | "sunssf" => (Kind::Signed, vec![top]),
            "float" if len > 2 => (Kind::Float, vec![ones, 0x7FC0_0000, 0xFFC0_0000, 0x7FF8 << 48]),
            _ => return None,
        };
        Some((Encoding::new(kind, len), missing))
    }

    fn registers(&self) -> usize {
        self.size.map_or_else(|| self.encoding().map_or(1, |(encoding, _)| encoding.len / 2), usize::from)
    }

    fn point(&self, prefix: &str, address: u16, find: impl Fn(&str) -> Option<u16>) -> Point {
        let label = self.label.as_ref().filter(|_| self.r#type != "sunssf").unwrap_or(&self.name);
        let plain =
            Point::new(excerpt(&format!("{prefix} {label}"), LONGEST_NAME), address, Encoding::default());
        let (power, scale_from) =
            (self.sf.as_ref().and_then(|sf| sf.parse::<i8>().ok()), self.sf.as_deref().and_then(find));
        let Some((encoding, invalid)) =
            self.encoding().filter(|_| self.sf.is_none() || power.is_some() || scale_from.is_some())
        else {
            return Point { doubt: Some(Doubt::Meaning), ..plain };
        };
        let texts = self.symbols.clone();
        let (labels, flags) =
            if self.r#type.starts_with("bitfield") { (Labels::new(), texts) } else { (texts, Labels::new()) };
        let unit = self.units.as_deref().map(str::trim).map(|unit| match unit {
            "C" => "°C".into(),
            "Pct" => "%".into(),
            "Secs" => "s".into(),
            other => excerpt(other, 60),
        });
        let scale = power.map(|power| 10f64.powi(power.into()));
        Point { encoding, invalid, labels, flags, unit, scale, scale_from, ..plain }
    }
}

fn model(id: u16, title: &str, fixed: &[Field], repeating: &Group) -> Result<Model, String> {
    let size = |fields: &[Field]| fields.iter().map(Field::registers).sum::<usize>();
    let profile = Profile { title: title.into(), ..Profile::named("sunspec") };
    let mut model = Model { id, len: size(fixed), repeat: size(&repeating.points), profile };
    let repeats = (1..=MOST_REPEATS.min(4 * MOST_FIELDS / model.repeat.max(1))).map(|number| {
        let name = &repeating.name;
        let prefix =
            if repeating.repeats { format!("{title} {name} {number}") } else { format!("{title} {name}") };
        (prefix, &repeating.points[..])
    });
    let (mut addresses, mut next) = (BTreeMap::new(), 2);
    for (prefix, fields) in [(title.into(), fixed)].into_iter().chain(repeats) {
        let mut placed = Vec::new();
        for field in fields {
            let address = u16::try_from(next).map_err(|_| "the model is longer than 65535 registers")?;
            addresses.insert(&*field.name, address);
            placed.extend((field.r#type != "pad").then_some((field, address)));
            next += field.registers();
        }
        for (field, address) in placed {
            let point = field.point(&prefix, address, |name| addresses.get(name).copied());
            model.profile.add(Space::HoldingRegisters, point)?;
        }
    }
    Ok(model)
}

/// Each is read from the table when a chain first has it.
pub fn built_in(id: u16) -> Option<&'static Model> {
    type Layout = (Vec<u16>, &'static str, OnceLock<Model>);
    static LAYOUTS: OnceLock<Vec<Layout>> = OnceLock::new();
    let layouts = LAYOUTS.get_or_init(|| {
        let ids = |text: &str| text.split([' ', ':']).map_while(|id| id.parse().ok()).collect();
        TABLE.split("\nmodel ").skip(1).map(|text| (ids(text), text, OnceLock::new())).collect()
    });
    let (ids, text, model) = layouts.iter().find(|(ids, ..)| ids.contains(&id))?;
    Some(model.get_or_init(|| from_table(ids[0], text).expect("a test reads every model of the table")))
}

fn from_table(id: u16, text: &str) -> Option<Model> {
    let (head, rows) = text.split_once('\n')?;
    let (fixed, repeating) = rows.split_once("\nrepeat ").unwrap_or((rows, "\n"));
    let (name, repeating) = repeating.split_once('\n')?;
    let fields =
        |rows: &str| rows.lines().filter(|row| !row.is_empty()).map(field).collect::<Option<Vec<_>>>();
    let repeating = Group { name: name.into(), points: fields(repeating)?, repeats: true };
    model(id, head.split_once(':')?.1.trim(), &fields(fixed)?, &repeating).ok()
}

fn field(row: &str) -> Option<Field> {
    let mut cells = row.split('|').map(|cell| Some(cell.trim()).filter(|cell| !cell.is_empty()));
    let [kind, name, unit, factor, texts] = std::array::from_fn(|_| cells.next().flatten());
    let (kind, size) = kind?.split_once(' ').map_or((kind?, None), |(kind, size)| (kind, size.parse().ok()));
    let symbol = |text: &str| {
        text.trim().split_once(' ').and_then(|(value, name)| Some((value.parse().ok()?, name.into())))
    };
    Some(Field {
        name: name.unwrap_or_default().into(),
        label: None,
        r#type: kind.into(),
        size,
        sf: factor.map(Into::into),
        units: unit.map(String::from),
        symbols: texts.into_iter().flat_map(|texts| texts.split(',')).map(symbol).collect::<Option<_>>()?,
    })
}
