//! A text with fields in it, such as `Sensor {channel}`.

use serde::Deserialize;

/// Follows the name of a number that is to be shown in hex.
const HEX: &str = ":hex";

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub struct Template {
    /// Text and names in turn, text first.
    parts: Vec<String>,
}

impl TryFrom<String> for Template {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let braces: String = text.matches(['{', '}']).collect();
        if braces != "{}".repeat(braces.len() / 2) {
            return Err("the braces do not match; a field is written {name}");
        }
        Ok(Self { parts: text.split(['{', '}']).map(String::from).collect() })
    }
}

impl Template {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().skip(1).step_by(2).map(|name| name.strip_suffix(HEX).unwrap_or(name))
    }

    pub fn fill(&self, text_of: impl Fn(&str) -> String) -> String {
        let in_hex = |text: String| text.parse::<u64>().map_or(text, |number| format!("0x{number:02X}"));
        let field =
            |name: &str| name.strip_suffix(HEX).map_or_else(|| text_of(name), |name| in_hex(text_of(name)));
        self.parts
            .iter()
            .enumerate()
            .map(|(i, part)| if i % 2 == 0 { part.clone() } else { field(part) })
            .collect()
    }
}
