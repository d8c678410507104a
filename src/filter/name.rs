//! The names that a filter can ask about.

use bustap_dissectors::{FieldDef, Registry, device};

/// The names that depend on which protocols and plug-ins are loaded.
#[derive(Clone)]
pub struct Vocabulary {
    pub fields: Vec<&'static FieldDef>,
    /// The ids, and their first words, which stand for every framing of a protocol.
    pub protocols: Vec<&'static str>,
}

impl Vocabulary {
    pub fn of(registry: &Registry) -> Self {
        let infos = || registry.iter().map(|protocol| protocol.info());
        let mut fields: Vec<_> =
            infos().flat_map(|info| info.fields).copied().chain(device::fields()).collect();
        fields.sort_by_key(|field| field.name);
        fields.dedup_by_key(|field| field.name);
        let first_words = infos().filter_map(|info| Some(info.id.split_once('-')?.0));
        let mut protocols: Vec<_> = infos().map(|info| info.id).chain(first_words).collect();
        protocols.sort_unstable();
        protocols.dedup();
        Self { fields, protocols }
    }
}

/// The keys of the JSON output, and a few more that every record has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Key {
    Number,
    Time,
    Seconds,
    Channel,
    Protocol,
    Status,
    Role,
    Station,
    Device,
    Repeat,
    Unanswered,
    Hex,
    Text,
    Length,
    Summary,
    ReplyTo,
    Latency,
    Notes,
    NoteCode,
    NoteSeverity,
    NoteText,
    ValueName,
    ValueValue,
    ValueUnit,
    ValueLabel,
}

/// What a key can be compared with, so that a mistake shows instead of matching nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Number,
    Time,
    Text,
    Bytes,
    Station,
    Protocol,
    /// One of these words, in rising order.
    Word(&'static [&'static str]),
    /// Known only once a frame is decoded.
    Any,
}

pub const STATUSES: &[&str] = &["ok", "bad-check", "truncated", "malformed", "noise"];
pub const ROLES: &[&str] = &["request", "response", "other"];
pub const SEVERITIES: &[&str] = &["info", "warning", "error"];

pub const KEYS: &[(&str, Key, Kind, &str)] = &[
    ("n", Key::Number, Kind::Number, "Record number"),
    ("time", Key::Time, Kind::Time, "Date and time"),
    ("t", Key::Seconds, Kind::Number, "Seconds since the start"),
    ("channel", Key::Channel, Kind::Text, "Port, file or connection"),
    ("protocol", Key::Protocol, Kind::Protocol, "Protocol id"),
    ("status", Key::Status, Kind::Word(STATUSES), "State of repair"),
    ("role", Key::Role, Kind::Word(ROLES), "Side of the exchange"),
    ("station", Key::Station, Kind::Station, "The polled device"),
    ("device", Key::Device, Kind::Text, "Device profile"),
    ("repeat", Key::Repeat, Kind::Number, "A cyclic repeat"),
    ("unanswered", Key::Unanswered, Kind::Number, "A request that got no reply"),
    ("hex", Key::Hex, Kind::Bytes, "The bytes"),
    ("text", Key::Text, Kind::Text, "The bytes as text"),
    ("len", Key::Length, Kind::Number, "Number of bytes"),
    ("summary", Key::Summary, Kind::Text, "Summary line"),
    ("reply_to", Key::ReplyTo, Kind::Number, "Number of the request"),
    ("latency_ms", Key::Latency, Kind::Number, "Time to the response"),
    ("notes", Key::Notes, Kind::Text, "Code or text of a note"),
    ("notes.code", Key::NoteCode, Kind::Text, "Code of a note"),
    ("notes.severity", Key::NoteSeverity, Kind::Word(SEVERITIES), "Severity of a note"),
    ("notes.text", Key::NoteText, Kind::Text, "Text of a note"),
    ("values", Key::ValueValue, Kind::Any, "Any named value"),
    ("values.name", Key::ValueName, Kind::Text, "Name of a value"),
    ("values.value", Key::ValueValue, Kind::Any, "Any named value"),
    ("values.unit", Key::ValueUnit, Kind::Text, "Unit of a value"),
    ("values.label", Key::ValueLabel, Kind::Text, "Meaning of a value"),
];

pub enum Subject {
    Key(Key, Kind),
    Field(&'static str),
    /// Any field whose name begins so, such as `modbus.`.
    Family(String),
    /// A named value, by the [`essence`] of its name.
    Value(String),
}

/// A name without case, spaces and punctuation, so that `gas_level` finds `Gas level`.
pub fn essence(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase)
}

impl Subject {
    pub fn value(name: &str) -> Self {
        Self::Value(essence(name).collect())
    }

    pub fn named(name: &str, fields: &[&'static FieldDef]) -> Result<Self, String> {
        let name = name.to_lowercase();
        if let Some(field) = fields.iter().find(|field| field.name.eq_ignore_ascii_case(&name)) {
            return Ok(Self::Field(field.name));
        }
        let (first, rest) = name.split_at(name.find('.').unwrap_or(name.len()));
        let plural = if matches!(first, "note" | "value") { format!("{first}s{rest}") } else { name.clone() };
        if let Some(&(_, key, kind, _)) = KEYS.iter().find(|(known, ..)| *known == plural) {
            return Ok(Self::Key(key, kind));
        }
        if let Some(value) = plural.strip_prefix("values.").filter(|value| !value.is_empty()) {
            return Ok(Self::value(value));
        }
        let family = if name == "fields" { String::new() } else { format!("{name}.") };
        if fields.iter().any(|field| field.name.starts_with(&family)) {
            return Ok(Self::Family(family));
        }
        let names = fields.iter().map(|field| field.name).chain(KEYS.iter().map(|(name, ..)| *name));
        Err(match nearest(&name, names) {
            Some(near) => format!("unknown field `{name}`; did you mean `{near}`?"),
            None => format!(
                "unknown field `{name}`; `bustap dissectors` lists the fields, and a named value is written value[\"Name\"]"
            ),
        })
    }

    pub fn kind(&self) -> Kind {
        if let Self::Key(_, kind) = self { *kind } else { Kind::Any }
    }
}

/// The name that was probably meant, also where its first or last part was left out.
pub fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let likeness = |known: &str| {
        let last = known.rsplit('.').next().unwrap_or(known);
        let whole = strsim::normalized_damerau_levenshtein(name, known);
        let part = 0.9 * strsim::normalized_damerau_levenshtein(name, last);
        let overlap = name.len().min(known.len()) as f64 / name.len().max(known.len()) as f64;
        let is_start =
            name.len().min(known.len()) > 2 && (known.starts_with(name) || name.starts_with(known));
        whole.max(part).max(if is_start { 0.8 + 0.1 * overlap } else { 0.0 })
    };
    let scored = known.map(|known| (likeness(known), known)).filter(|(likeness, _)| *likeness >= 0.5);
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, known)| known)
}
