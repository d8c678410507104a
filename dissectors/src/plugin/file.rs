//! A plug-in file as it is written, and the checks that span its sections.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use super::error::{Mistake, ensure};
use super::field::Fields;
use super::template::Template;
use super::wanted::Wanted;
use crate::Role;
use crate::shape::{Marker, Shape};

const VERSION: i64 = 1;
/// As many numbers of 32 bits as fit a memo beside its flags.
pub const MOST_REMEMBERED: usize = 3;
/// What `when` and templates can name beside the fields.
const BUILT_IN: [&str; 3] = ["role", "len", "frame"];
pub const MESSAGE: &str = "message";
/// The fields that bustap adds.
pub const ADDED: [(&str, &str); 3] =
    [(MESSAGE, "Message"), ("checksum", "Checksum"), ("checksum_computed", "Computed checksum")];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    version: i64,
    pub id: Spanned<String>,
    pub title: Option<String>,
    pub port: Option<u16>,
    pub summary: Option<Spanned<Template>>,
    /// The first named values follow the summary.
    #[serde(default)]
    pub show_values: bool,
    #[serde(rename = "frame")]
    pub shapes: Vec<Spanned<Shape>>,
    /// The bytes that fill the time between frames.
    #[serde(default)]
    pub filler: Marker,
    #[serde(default)]
    pub fields: Fields,
    #[serde(default, rename = "message")]
    pub messages: Vec<Message>,
    pub conversation: Option<Pairing>,
    pub script: Option<ScriptSection>,
}

/// What holds for the frames that meet a condition.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Message {
    pub name: Option<String>,
    #[serde(default)]
    pub when: BTreeMap<Spanned<String>, Wanted>,
    pub role: Option<Role>,
    pub reply: Option<bool>,
    /// One request gets several such responses.
    #[serde(default)]
    pub several: bool,
    #[serde(default)]
    pub fields: Fields,
    pub summary: Option<Spanned<Template>>,
    pub exception: Option<Spanned<Template>>,
    pub fault: Option<Spanned<Template>>,
}

/// How responses find their requests.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pairing {
    pub station: Option<Spanned<String>>,
    #[serde(default, rename = "match")]
    pub matched: Vec<Spanned<String>>,
    #[serde(default)]
    pub remember: Vec<Spanned<String>>,
    #[serde(default)]
    pub mirrored: bool,
    #[serde(default)]
    pub pipelined: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScriptSection {
    /// The title of each field that it may add.
    #[serde(default)]
    pub fields: BTreeMap<Spanned<String>, String>,
    pub code: Spanned<String>,
}

/// The name under which a response shows a field of its request.
pub fn remembered(name: &Spanned<String>) -> String {
    format!("request_{}", name.get_ref())
}

fn is_name(name: &str, joiners: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_lowercase())
        && name
            .chars()
            .all(|next| next.is_ascii_lowercase() || next.is_ascii_digit() || joiners.contains(next))
}

impl File {
    pub fn parse(text: &str) -> Result<Self, Mistake> {
        #[derive(Deserialize)]
        struct Head {
            version: Option<Spanned<i64>>,
        }
        let file = toml::from_str::<Self>(text);
        if let Ok(file @ Self { version: VERSION, .. }) = file {
            return file.validate().map(|()| file);
        }
        // Another version is the likelier reason for any mistake.
        let missing = || Mistake::new(0..0, format!("a plug-in begins with `version = {VERSION}`"));
        let version = toml::from_str::<Head>(text)?.version.ok_or_else(missing)?;
        let other =
            format!("this bustap reads plug-ins of version {VERSION}; a later one may read this file");
        ensure(*version.get_ref() == VERSION, &version, other)?;
        Ok(file?)
    }

    pub fn tables(&self) -> impl Iterator<Item = &Fields> {
        [&self.fields].into_iter().chain(self.messages.iter().map(|message| &message.fields))
    }

    pub fn remembered(&self) -> &[Spanned<String>] {
        self.conversation.as_ref().map_or(&[], |pairing| &pairing.remember)
    }

    /// How many of the messages it takes to place a frame in its conversation.
    pub fn placing_messages(&self) -> usize {
        let keys =
            self.conversation.iter().flat_map(|it| it.station.iter().chain(&it.matched).chain(&it.remember));
        let places = |message: &Message| {
            let has_key = message.fields.iter().any(|(name, _)| keys.clone().any(|key| key == name));
            has_key || message.role.is_some() || message.reply.is_some() || message.several
        };
        self.messages.iter().rposition(places).map_or(0, |last| last + 1)
    }

    fn validate(&self) -> Result<(), Mistake> {
        let rule = "an id has small letters, digits and `-`, and begins with a letter";
        ensure(is_name(self.id.get_ref(), "-_") && self.id.get_ref() != "auto", &self.id, rule)?;
        ensure(!self.shapes.is_empty(), &self.id, "there is no [[frame]]")?;
        for shape in &self.shapes {
            shape.get_ref().validate().map_err(|message| Mistake::new(shape.span(), message))?;
        }
        let in_tables = || self.tables().flat_map(|table| table.iter().map(|(name, _)| name));
        for name in in_tables().chain(self.script.iter().flat_map(|script| script.fields.keys())) {
            let text = name.get_ref().as_str();
            ensure(
                is_name(text, "_"),
                name,
                "a field's name has small letters, digits and `_`; `title` can be any text",
            )?;
            let is_taken = BUILT_IN.contains(&text) || ADDED.iter().any(|(added, _)| *added == text);
            ensure(!is_taken, name, format!("bustap provides `{text}` itself; choose another name"))?;
        }
        if let Some(pairing) = &self.conversation {
            let fields = Names(in_tables().map(|name| name.get_ref().clone()).collect());
            let mut named = pairing.station.iter().chain(&pairing.matched).chain(&pairing.remember);
            named.try_for_each(|name| fields.check(name.get_ref(), name))?;
        }
        if let Some(extra) = self.remembered().get(MOST_REMEMBERED) {
            return Err(Mistake::new(
                extra.span(),
                format!("at most {MOST_REMEMBERED} fields can be remembered"),
            ));
        }
        self.validate_references()
    }

    /// A field must be read before anything depends on it.
    fn validate_references(&self) -> Result<(), Mistake> {
        let built_in = BUILT_IN.map(String::from).into_iter();
        let mut known = Names(built_in.chain(self.remembered().iter().map(remembered)).collect());
        known.add(&self.fields)?;
        for message in &self.messages {
            message.when.keys().try_for_each(|name| known.check(name.get_ref(), name))?;
            known.add(&message.fields)?;
        }
        let texts =
            self.messages.iter().flat_map(|message| [&message.summary, &message.exception, &message.fault]);
        let values = self.tables().flat_map(|table| table.iter().map(|(_, field)| &field.value));
        known.0.push(MESSAGE.into());
        for template in texts.chain(values).chain([&self.summary]).flatten() {
            template.get_ref().names().try_for_each(|name| known.check(name, template))?;
        }
        Ok(())
    }
}

struct Names(Vec<String>);

impl Names {
    fn check<T>(&self, name: &str, at: &Spanned<T>) -> Result<(), Mistake> {
        if self.0.iter().any(|known| known == name) {
            return Ok(());
        }
        let nearest = self.0.iter().min_by_key(|known| strsim::damerau_levenshtein(known, name));
        let guess = nearest.map(|known| format!("; did you mean `{known}`?")).unwrap_or_default();
        Err(Mistake::new(at.span(), format!("no field `{name}` is known at this point{guess}")))
    }

    fn add(&mut self, table: &Fields) -> Result<(), Mistake> {
        for (name, field) in table.iter() {
            field.validate().map_err(|message| Mistake::new(name.span(), message))?;
            field.size_field().map_or(Ok(()), |size| self.check(size, name))?;
            self.0.push(name.get_ref().clone());
        }
        Ok(())
    }
}
