//! Puts the guesses into words, and into a profile.

use std::fmt::Write;

use super::candidates::{Certainty, has_flags};
use super::history::{Range, Survey};
use super::layout::{self, Placed};
use crate::device::cell::table_name;
use crate::wire::encoding::{Encoding, Kind, Order, Raw};
use crate::{Space, Value};

/// Ranges in which a value is most likely from the mains.
const MAINS: [(f64, f64, &str); 4] =
    [(49.5, 50.5, "Hz"), (59.5, 60.5, "Hz"), (207.0, 255.0, "V"), (375.0, 425.0, "V")];

pub struct Guess {
    space: Space,
    address: u16,
    /// At first that of its first register when raw, such as `Input register 70`.
    pub name: String,
    pub encoding: Encoding,
    pub certainty: Certainty,
    latest: Value,
    /// Such as `counter, 11031 to 11040`.
    observed: String,
    /// The bits that change, if they do so one by one.
    flags: u16,
    /// A scale and a unit.
    suggestion: Option<(f64, &'static str)>,
}

impl Survey {
    /// By table and address.
    pub fn guesses(&self) -> Vec<Guess> {
        layout::values(self).iter().map(Guess::of).collect()
    }
}

impl Guess {
    fn of(value: &Placed) -> Self {
        let (encoding, first) = (value.candidate.encoding, value.registers[0]);
        let bytes: Vec<_> = value.registers.iter().flat_map(|register| register.last.to_be_bytes()).collect();
        let latest = match encoding.decode(&bytes) {
            Raw::Text(text) => text.into(),
            Raw::Real(number) => number.into(),
            other => Value::Int(other.whole().unwrap_or_default()),
        };
        let pair =
            first.pairs.as_ref().filter(|_| encoding.is_wide()).map(|pairs| pairs[encoding.order as usize]);
        let course = pair.map_or(first.course, |pair| pair.course);
        let [low, high] = match (encoding.kind, pair.and_then(|pair| pair.float)) {
            (Kind::Float, Some(Range { low, high })) => [low, high].map(Value::from),
            (Kind::Signed, _) => [course.signed.low, course.signed.high].map(|end| Value::Int(end.into())),
            _ => [course.unsigned.low, course.unsigned.high].map(|end| Value::Int(end.into())),
        };
        let flags = if encoding == Encoding::default() && has_flags(first) { first.toggled } else { 0 };
        let observed = match course.changes() {
            _ if encoding.kind == Kind::Text => format!("text '{latest}'"),
            _ if first.samples == 1 => format!("seen once, {latest}"),
            0 => format!("constant, {latest}"),
            _ if flags != 0 => format!("bit flags, {low} to {high}"),
            _ if course.is_counter() => format!("counter, {low} to {high}"),
            _ => format!("{low} to {high}"),
        };
        let is_measured =
            encoding.kind == Kind::Float || course.changes() > 0 && flags == 0 && !course.is_counter();
        let scales: &[f64] = if encoding.kind == Kind::Float { &[1.0] } else { &[0.1, 0.01, 0.001] };
        let mut units = MAINS.iter().flat_map(|unit| scales.iter().map(move |&scale| (scale, unit)));
        let fits = |&(scale, &(least, most, _)): &(f64, &(f64, f64, _))| {
            is_measured
                && [&low, &high]
                    .iter()
                    .all(|end| end.as_f64().is_some_and(|end| (least..=most).contains(&(end * scale))))
        };
        let suggestion = units.find(fits).map(|(scale, unit)| (scale, unit.2));
        let (space, address, certainty) = (value.space, value.address, value.candidate.certainty);
        let name = format!("{} {address}", space.item_name());
        Self { space, address, name, encoding, certainty, latest, observed, flags, suggestion }
    }

    /// The names that its registers have when raw.
    pub fn registers(&self) -> impl Iterator<Item = String> {
        (usize::from(self.address)..)
            .take(self.encoding.len / 2)
            .map(|at| format!("{} {at}", self.space.item_name()))
    }

    fn certainty_name(&self) -> &'static str {
        ["unsure", "likely", "sure"][self.certainty as usize]
    }

    /// For a list of raw registers. None if it adds nothing to the raw value.
    pub fn brief(&self) -> Option<String> {
        let unit = self.suggestion.map(|(scale, unit)| {
            if scale == 1.0 { format!(", in {unit}?") } else { format!(", in {scale} {unit}?") }
        });
        let nature = self
            .observed
            .split_once(", ")
            .map(|it| it.0)
            .filter(|nature| matches!(*nature, "counter" | "bit flags"));
        let is_plain = self.encoding.len == 2 && self.encoding.kind != Kind::Signed;
        let what = match nature {
            Some(nature) if is_plain => nature.into(),
            None if is_plain => unit.as_ref().map(|_| self.encoding.to_string())?,
            _ => format!("{} as {}", self.latest, self.encoding),
        };
        Some(format!("{what}{} ({})", unit.unwrap_or_default(), self.certainty_name()))
    }

    fn write(&self, out: &mut String) {
        let Encoding { kind, len, order, .. } = self.encoding;
        let _ = write!(out, "  {{ address = {}, name = {}", self.address, quoted(&self.name));
        let _ = match kind {
            Kind::Bool => Ok(()),
            Kind::Text => write!(out, ", type = \"string\", length = {len}"),
            _ => write!(out, ", type = \"{}\"", Encoding::new(kind, len)),
        };
        if order != Order::Abcd {
            let _ = write!(out, ", order = \"{}\"", order.name());
        }
        if self.flags != 0 {
            let bits: Vec<_> = (0..16)
                .filter(|bit| self.flags >> bit & 1 == 1)
                .map(|bit| format!("{bit} = \"bit {bit}\""))
                .collect();
            let _ = write!(out, ", flags = {{ {} }}", bits.join(", "));
        }
        let _ = write!(out, " }}, # {}: {}", self.certainty_name(), self.observed);
        let _ = match self.suggestion {
            Some((1.0, unit)) => writeln!(out, "; perhaps in {unit}"),
            Some((scale, unit)) => writeln!(out, "; perhaps in {scale} {unit}"),
            None => writeln!(out),
        };
    }
}

/// On one line, as an inline table needs it.
fn quoted(text: &str) -> String {
    toml::Value::from(text.replace(char::is_control, " ")).to_string()
}

/// The text of a profile.
pub fn draft(title: &str, guesses: &[Guess]) -> String {
    let mut out = format!(
        "# Drafted by bustap from traffic alone: every type is a guess. Each comment says how sure it is, and what\n\
         # was observed. Give the values their names, scales and units, and delete those that you do not need.\n\
         version = 1\ntitle = {}\n",
        quoted(title)
    );
    for table in guesses.chunk_by(|one, next| one.space == next.space) {
        let _ = writeln!(out, "\n{} = [", table_name(table[0].space));
        table.iter().for_each(|guess| guess.write(&mut out));
        out.push_str("]\n");
    }
    out
}
