//! Reads a PROFIBUS GSD file.

use super::outcome::{Import, Problem};
use crate::device::gsd::{Area, Gsd, Module};
use crate::device::{Profile, point::Labels, selector::whole_number};

pub fn read(text: &str, name: &str) -> Result<Import, Problem> {
    let mut reader = Reader::default();
    let mut skipped = Vec::new();
    for (line, statement) in statements(text) {
        if reader.statement(&statement).is_none() {
            skipped.push(Problem::at(line, format!("cannot read '{statement}'")));
        }
    }
    let Reader { ident, vendor, model, gsd, .. } = reader;
    let ident = ident.ok_or_else(|| Problem::new("there is no Ident_Number; is it a PROFIBUS GSD file?"))?;
    let model = if model.is_empty() { name } else { &model };
    let title = if model.contains(vendor.split(' ').next().unwrap_or_default()) {
        model.into()
    } else {
        format!("{vendor} {model}")
    };
    let texts = gsd.areas.iter().map(|area| area.texts.len()).sum::<usize>() + gsd.channel_errors.len();
    let remark =
        format!("{title}, ident 0x{ident:04X}; modules: {}, diagnosis texts: {texts}", gsd.modules.len());
    let profile = Profile { title, ident: Some(ident), gsd: Some(gsd), ..Profile::named(model) };
    Ok(Import { remarks: vec![remark], skipped, ..profile.into() })
}

/// The lines without comments, joined where one ends in a backslash, each with its first line's number.
fn statements(text: &str) -> Vec<(usize, String)> {
    let mut statements: Vec<(usize, String)> = Vec::new();
    let (mut is_continued, mut is_quoted) = (false, false);
    for (number, line) in (1..).zip(text.lines()) {
        is_quoted &= is_continued;
        let comment = line.find(|character| {
            is_quoted ^= character == '"';
            character == ';' && !is_quoted
        });
        let line = line[..comment.unwrap_or(line.len())].trim();
        let content = line.trim_end_matches('\\');
        match statements.last_mut() {
            Some((_, statement)) if is_continued => statement.push_str(content),
            _ => statements.push((number, content.into())),
        }
        is_continued = content.len() < line.len();
    }
    statements
}

/// The text in quotes at the start of a value, and what follows it.
fn quoted(value: &str) -> Option<(String, &str)> {
    let (text, rest) = value.trim_start().strip_prefix('"')?.split_once('"')?;
    Some((text.trim().into(), rest))
}

#[derive(Default)]
struct Reader {
    ident: Option<u16>,
    vendor: String,
    model: String,
    gsd: Gsd,
    block_type: Option<u8>,
    is_in_area: bool,
}

impl Reader {
    /// Returns `None` for a keyword that matters here and cannot be read.
    fn statement(&mut self, statement: &str) -> Option<()> {
        let (key, value) = statement.split_once('=').unwrap_or((statement, ""));
        let (key, index) = key.split_once('(').unwrap_or((key, ""));
        let index = whole_number(index.trim_end().trim_end_matches(')'));
        let text = || quoted(value).map(|(text, _)| text);
        let key = key.trim().to_lowercase();
        match key.strip_prefix("x_").unwrap_or(&key) {
            "ident_number" => self.ident = Some(whole_number(value)?.try_into().ok()?),
            "vendor_name" => self.vendor = text()?,
            "model_name" => self.model = text()?,
            "dpv1_slave" => self.gsd.is_v1 = whole_number(value)? != 0,
            "module" => self.module(value)?,
            "unitdiagtype" => self.block_type = Some(whole_number(value)?.try_into().ok()?),
            "endunitdiagtype" => self.block_type = None,
            "unit_diag_bit" => self.area(index?, index?, Labels::from([(1, text()?)]))?,
            "unit_diag_not_bit" => self.area(index?, index?, Labels::from([(0, text()?)]))?,
            "unit_diag_area" => {
                self.is_in_area = false;
                let (first, last) = value.split_once('-').unwrap_or((value, value));
                self.area(whole_number(first)?, whole_number(last)?, Labels::new())?;
                self.is_in_area = true;
            }
            "unit_diag_area_end" => self.is_in_area = false,
            "value" if self.is_in_area => drop(self.gsd.areas.last_mut()?.texts.insert(index?, text()?)),
            "channel_diag" => drop(self.gsd.channel_errors.insert(index?, text()?)),
            _ => {}
        }
        Some(())
    }

    fn module(&mut self, value: &str) -> Option<()> {
        let (name, identifiers) = quoted(value)?;
        let identifiers = identifiers.split([',', ' ', '\t']).filter(|byte| !byte.is_empty());
        let identifiers: Vec<u8> =
            identifiers.map(|byte| whole_number(byte)?.try_into().ok()).collect::<Option<_>>()?;
        (!identifiers.is_empty()).then(|| self.gsd.modules.push(Module { name, identifiers }))
    }

    fn area(&mut self, first: i64, last: i64, texts: Labels) -> Option<()> {
        let (first, last) = (usize::try_from(first).ok()?, usize::try_from(last).ok()?);
        let area = Area { block_type: self.block_type, bits: first..=last, texts };
        (last.checked_sub(first)? < 32).then(|| self.gsd.areas.push(area))
    }
}
