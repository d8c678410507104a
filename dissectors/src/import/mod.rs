//! Reads profiles, and the files that users already have.

mod built_in;
mod gsd;
mod home_assistant;
mod list;
mod outcome;
mod overrides;
mod toml;
mod yaml;

pub use built_in::{BUILT_IN, BuiltIn};
pub use outcome::{Import, Problem};
pub use overrides::{Numbering, Overrides, Scaling};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Profile,
    RegisterList,
    HomeAssistant,
    Gsd,
}

impl Format {
    /// By the extension of the file's name, or else by its content.
    pub fn of(extension: &str, text: &str) -> Self {
        let has = |starts: &[&str]| {
            let lines = text.lines().map(|line| line.split_whitespace().collect::<String>().to_lowercase());
            lines.take(1000).any(|line| starts.iter().any(|start| line.starts_with(start)))
        };
        match extension.to_lowercase().as_str() {
            "toml" => Self::Profile,
            "csv" | "tsv" => Self::RegisterList,
            "yaml" | "yml" => Self::HomeAssistant,
            "gsd" | "gse" | "gsg" | "gsf" | "gsi" | "gss" | "gsp" => Self::Gsd,
            _ if has(&["#profibus_dp", "ident_number="]) => Self::Gsd,
            _ if has(&["version=", "[["]) => Self::Profile,
            _ if has(&["modbus:", "sensors:", "-name:"]) => Self::HomeAssistant,
            _ => Self::RegisterList,
        }
    }

    /// Reads the text of a file whose name, without its extension, is `name`.
    pub fn read(self, text: &str, name: &str, overrides: Overrides) -> Result<Import, Problem> {
        if self != Self::RegisterList && overrides != Overrides::default() {
            return Err(Problem::new(
                "addresses=, table=, order= and scale= are only for register lists in CSV",
            ));
        }
        match self {
            Self::Profile => toml::read(text, name).map(Import::from),
            Self::RegisterList => list::read(text, name, overrides),
            Self::HomeAssistant => home_assistant::read(text, name),
            Self::Gsd => gsd::read(text, name),
        }
    }
}
