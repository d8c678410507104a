//! A device profile as tables.

use bustap_dissectors::device::{Point, Profile, Selector, table_name};
use bustap_dissectors::import::Problem;
use bustap_dissectors::text::push_hex;
use serde_json::{Value, json};

use super::Section;
use crate::extend::Choice;

type Row = Vec<(&'static str, Value)>;

pub fn summaries(choices: &[Choice]) -> Section {
    let row = |(station, profile): &(Selector, Profile)| {
        let ident = profile.ident.map(|ident| format!("0x{ident:04X}"));
        vec![
            ("id", json!(profile.name)),
            ("title", json!(profile.title)),
            ("ident", json!(ident)),
            station_cell(*station),
        ]
    };
    let rows = choices.iter().flat_map(|choice| &choice.import.profiles).map(row).collect();
    Section { key: "devices", title: "Devices, for --device", rows }
}

pub fn sections(choice: Choice) -> Vec<Section> {
    let import = &choice.import;
    let each = |key, title, rows: &dyn Fn(Selector, &Profile) -> Vec<Row>| Section {
        key,
        title,
        rows: import.profiles.iter().flat_map(|(station, profile)| rows(*station, profile)).collect(),
    };
    let remarks = import.remarks.iter().map(|remark| vec![("text", json!(remark))]).collect();
    let rows = |problems: &[Problem]| {
        problems.iter().map(|row| vec![("line", json!(row.line)), ("text", json!(row.text))]).collect()
    };
    vec![
        Section { title: "Device", ..summaries(std::slice::from_ref(&choice)) },
        each("values", "Values, with addresses as on the wire", &values),
        each("mappings", "Also mapped", &|_, profile| mappings(profile)),
        each("modules", "Modules", &|_, profile| modules(profile)),
        each("diagnoses", "Diagnosis texts", &|_, profile| diagnoses(profile)),
        Section { key: "remarks", title: "How the file was read", rows: remarks },
        Section { key: "skipped", title: "Lines left out", rows: rows(&import.skipped) },
        Section { key: "raw", title: "Shown raw", rows: rows(&import.doubts) },
    ]
}

fn station_cell(station: Selector) -> (&'static str, Value) {
    ("station", json!((station != Selector::default()).then(|| station.to_string())))
}

fn values(station: Selector, profile: &Profile) -> Vec<Row> {
    let commands =
        profile.lauda.iter().flat_map(|commands| commands.points.values()).map(|point| ("command", point));
    let points = profile.points().map(|(space, point)| (table_name(space), point)).chain(commands);
    let row = |(table, point): (&str, &Point)| {
        let [command, number] = point.address.to_be_bytes();
        let address =
            if table == "command" { json!(format!("{command}/{number}")) } else { json!(point.address) };
        let labels = point.labels.iter().map(|(value, label)| format!("{value} = {label}"));
        let labels: Vec<_> =
            labels.chain(point.flags.iter().map(|(bit, label)| format!("bit {bit} = {label}"))).collect();
        vec![
            station_cell(station),
            ("table", json!(table)),
            ("address", address),
            ("name", json!(point.name)),
            ("type", json!(point.encoding.to_string())),
            ("scale", json!(point.scale)),
            ("scale-from", json!(point.scale_from)),
            ("offset", json!(point.offset)),
            ("unit", json!(point.unit)),
            ("access", json!(if matches!(table, "input" | "discrete") { "r" } else { point.rights.name() })),
            ("saved", json!(point.non_volatile.then_some(true))),
            ("labels", json!((!labels.is_empty()).then(|| labels.join("; ")))),
        ]
    };
    points.map(row).collect()
}

fn mappings(profile: &Profile) -> Vec<Row> {
    let mirrors = profile
        .mirrors
        .iter()
        .map(|(&copy, &original)| format!("{}: as {}", table_name(copy), table_name(original)));
    let commands = profile.pm125.iter().flat_map(|setup| &setup.commands).map(ToString::to_string);
    mirrors.chain(commands).map(|text| vec![("text", json!(text))]).collect()
}

fn modules(profile: &Profile) -> Vec<Row> {
    let modules = profile.gsd.iter().flat_map(|gsd| &gsd.modules);
    let row = |name: &str, bytes: &[u8]| {
        let mut identifiers = String::new();
        push_hex(&mut identifiers, bytes, " ");
        vec![("name", json!(name)), ("identifiers", json!(identifiers))]
    };
    modules.map(|module| row(&module.name, &module.identifiers)).collect()
}

fn diagnoses(profile: &Profile) -> Vec<Row> {
    let Some(gsd) = &profile.gsd else { return Vec::new() };
    let areas =
        gsd.areas.iter().map(|area| (format!("bits {}-{}", area.bits.start(), area.bits.end()), &area.texts));
    let mut rows = Vec::new();
    for (place, texts) in areas.chain([("channel".into(), &gsd.channel_errors)]) {
        rows.extend(texts.iter().map(|(value, text)| {
            vec![("place", json!(place)), ("value", json!(value)), ("text", json!(text))]
        }));
    }
    rows
}
