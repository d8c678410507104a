//! Tells the format of a file by positive signs.

use super::file::File;
use super::outcome::Problem;

pub const READABLE: &str = "bustap reads register lists (CSV, Markdown, xlsx, ods), the files of Home Assistant, \
    ESPHome, Solarman, Telegraf, ioBroker, Kepware and modpoll, SunSpec models, GSD files and its own profiles";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Profile,
    List,
    Yaml,
    Telegraf,
    SunSpec,
    Gsd,
}

/// Formats that are told by their extension, to be refused.
const OTHERS: [(&str, &str); 6] = [
    ("source code", "c h cpp hpp ino cs py js ts go rs java kt php pl pm rb lua sh st"),
    ("a document", "doc docx odt rtf"),
    ("an INI file", "ini"),
    ("an openHAB file", "things items"),
    ("an EDS file", "eds"),
    ("a capture", "pcap pcapng"),
];

impl Format {
    pub fn of(file: &File) -> Result<Self, Problem> {
        let extension = file.extension.to_lowercase();
        let squeezed =
            |line: &str| line.split_whitespace().flat_map(str::chars).take(200).collect::<String>();
        let lines: Vec<_> =
            file.text.lines().take(20_000).map(|line| squeezed(line).to_lowercase()).collect();
        let has =
            |starts: &[&str]| lines.iter().any(|line| starts.iter().any(|start| line.starts_with(start)));
        let first =
            lines.iter().find(|line| !line.is_empty() && !line.starts_with('#')).map_or("", |line| line);
        let is_json = first.starts_with('{') || first == "[" || first.starts_with("[{");
        let is_key = first.split_once(':').is_some_and(|(key, rest)| {
            rest.is_empty() && key.chars().all(|next| next.is_ascii_lowercase() || next == '_')
        });
        let named = OTHERS.iter().find(|(_, all)| all.split(' ').any(|known| known == extension));
        let other = match &*extension {
            _ if first.starts_with("%pdf") => "a PDF file",
            _ if let Some((name, _)) = named => name,
            _ if file.text.chars().take(4096).filter(|&next| next < '\t').count() > 16 => "a binary file",
            "md" | "markdown" => return Ok(Self::List),
            _ if first.starts_with("<!doctypehtml") || first.starts_with("<html") => "HTML",
            _ if first.starts_with('<') && first.contains('>') || extension == "xml" => "XML",
            _ if is_json
                && has(&["\"group\":", "{\"group\":", "{\"id\":"])
                && file.text.contains("\"points\"") =>
            {
                return Ok(Self::SunSpec);
            }
            "csv" | "tsv" if !is_json => return Ok(Self::List),
            "yaml" | "yml" => return Ok(Self::Yaml),
            _ if is_json || extension == "json" => "JSON, but no SunSpec model",
            "gsd" | "gse" | "gsg" | "gsf" | "gsi" | "gss" | "gsp" => return Ok(Self::Gsd),
            _ if has(&["#profibus_dp", "ident_number="]) => return Ok(Self::Gsd),
            _ if has(&["[[inputs.", "holding_registers=[", "input_registers=["]) => {
                return Ok(Self::Telegraf);
            }
            "toml" => return Ok(Self::Profile),
            _ if has(&["version=", "[["]) => return Ok(Self::Profile),
            _ if is_key || has(&["modbus:", "sensors:", "-name:", "-{name:", "-platform:"]) => {
                return Ok(Self::Yaml);
            }
            _ => return Ok(Self::List),
        };
        Err(Problem::new(format!("this is {other}; {READABLE}")))
    }
}
