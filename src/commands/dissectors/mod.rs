//! `bustap dissectors`

mod device;

use std::io::{self, Write};

use anyhow::{Result, bail};
use bustap_dissectors::import::BUILT_IN;
use bustap_dissectors::plugin::BUNDLED;
use bustap_dissectors::{FieldDef, Registry};
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::Outcome;
use crate::extend::{self, Choice, ExtendOptions, Extensions};
use crate::filter::Vocabulary;
use crate::output::{json_line, tell};
use crate::printable::printable;

/// List protocols, devices and field names, or show how a device file is understood
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Dissectors {
    /// A protocol to list the fields of, or a device or file to list the values of
    #[arg(value_name = "NAME-OR-FILE")]
    subject: Option<String>,

    /// How to print the list
    #[arg(long, default_value = "text", help_heading = "Output")]
    format: Format,

    #[command(flatten)]
    extend: ExtendOptions,
}

const EXAMPLES: &str = "\
Examples:
  bustap dissectors
  bustap dissectors modbus-rtu
  bustap dissectors map.csv,addresses=1
  bustap dissectors senva-tg --format toml > my-sensor.toml";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// Aligned columns
    Text,
    /// One object
    Json,
    /// The file of a built-in device or a bundled plug-in, to start your own from
    Toml,
}

/// A titled table. In JSON it is an array of objects under its key.
struct Section {
    key: &'static str,
    title: &'static str,
    rows: Vec<Vec<(&'static str, Value)>>,
}

impl Dissectors {
    pub fn run(mut self, protocols: Registry) -> Result<Outcome> {
        let given = std::mem::take(&mut self.extend.devices.device);
        let extensions = extend::load(&self.extend, protocols)?;
        extensions.notices.iter().for_each(tell);
        let mut out = io::BufWriter::new(io::stdout().lock());
        let mut files = BUILT_IN.iter().map(|known| (known.name, known.source)).chain(BUNDLED);
        match (self.format, files.find(|(name, _)| Some(*name) == self.subject.as_deref())) {
            (Format::Toml, Some((_, source))) => out.write_all(source.as_bytes())?,
            (Format::Toml, None) => {
                bail!(
                    "--format toml needs the name of a built-in device or a bundled plug-in, such as senva-tg or jbd"
                )
            }
            (Format::Json, _) => write!(out, "{}", json_line(&to_json(self.sections(&extensions, &given)?)))?,
            (Format::Text, _) => write_text(&self.sections(&extensions, &given)?, &mut out)?,
        }
        out.flush()?;
        Ok(Outcome::Done)
    }

    fn sections(&self, extensions: &Extensions, given: &[String]) -> Result<Vec<Section>> {
        let (registry, fields) = (&extensions.registry, Vocabulary::of(&extensions.registry).fields);
        let Some(subject) = &self.subject else {
            let built_in = BUILT_IN.iter().map(|known| known.name);
            let choices: Vec<_> =
                built_in.chain(given.iter().map(String::as_str)).map(Choice::load).collect::<Result<_>>()?;
            let protocols = registry.iter().map(|protocol| protocol.info());
            let rows =
                protocols.map(|info| vec![("id", json!(info.id)), ("title", json!(info.title))]).collect();
            let protocols = Section { key: "protocols", title: "Protocols, for --protocol", rows };
            return Ok(vec![protocols, device::summaries(&choices), field_section(&fields)]);
        };
        match registry.get(subject) {
            Some(protocol) => Ok(vec![field_section(protocol.info().fields)]),
            None => Ok(device::sections(Choice::load(subject)?)),
        }
    }
}

fn field_section(fields: &[&FieldDef]) -> Section {
    let rows =
        fields.iter().map(|field| vec![("name", json!(field.name)), ("title", json!(field.title))]).collect();
    Section { key: "fields", title: "Fields, for --filter", rows }
}

fn to_json(sections: Vec<Section>) -> Value {
    let object =
        |row: Vec<(&str, Value)>| row.into_iter().filter(|(_, value)| !value.is_null()).collect::<Value>();
    sections
        .into_iter()
        .map(|section| (section.key, section.rows.into_iter().map(object).collect::<Value>()))
        .collect()
}

fn write_text(sections: &[Section], out: &mut impl Write) -> io::Result<()> {
    for (index, section) in sections.iter().filter(|section| !section.rows.is_empty()).enumerate() {
        writeln!(out, "{}{}:", if index == 0 { "" } else { "\n" }, section.title)?;
        let is_filled = |&column: &usize| section.rows.iter().any(|row| !row[column].1.is_null());
        let columns: Vec<_> = (0..section.rows[0].len()).filter(is_filled).collect();
        let header = columns.iter().map(|&column| section.rows[0][column].0.to_uppercase()).collect();
        let rows =
            section.rows.iter().map(|row| columns.iter().map(|&column| cell(&row[column].1)).collect());
        let lines: Vec<Vec<String>> = (columns.len() > 2).then_some(header).into_iter().chain(rows).collect();
        let width = |column: usize| lines.iter().map(|line| line[column].width()).max().unwrap_or(0);
        let widths: Vec<_> = (0..columns.len()).map(|column| width(column).min(60)).collect();
        for line in &lines {
            let padded = |(cell, width): (&String, &usize)| {
                format!("  {cell}{}", " ".repeat(width.saturating_sub(cell.width())))
            };
            writeln!(out, "{}", line.iter().zip(&widths).map(padded).collect::<String>().trim_end())?;
        }
    }
    Ok(())
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Bool(_) => "yes".into(),
        Value::String(text) => printable(text).into(),
        other => other.to_string(),
    }
}
