//! Writes a rule as a plug-in file.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use super::dialogue::Dialogue;
use super::kinds::{Cell, Kind, Kinds};
use super::marks::{History, Mark};
use super::trial::Trial;
use crate::Role;
use crate::shape::Marker;

const MOST_KINDS: usize = 64;
const BYTES_IN_A_LINE: usize = 24;

pub struct Draft<'a> {
    pub trial: &'a Trial,
    pub kinds: &'a Kinds,
    pub dialogue: Option<&'a Dialogue>,
}

fn field(cell: Cell) -> String {
    format!("at = {}{}", cell.at, if cell.is_hex { ", type = \"hex\", size = 2" } else { "" })
}

impl Draft<'_> {
    /// All that follows the id and the title.
    pub fn write(&self, out: &mut String) -> fmt::Result {
        writeln!(out, "summary = \"{{data}}\"")?;
        if !self.trial.filler.is_empty() {
            writeln!(out, "filler = \"{}\"", Marker(self.trial.filler.clone()))?;
        }
        for (index, shape) in self.trial.shapes.iter().enumerate() {
            let remark = if shape.checksum.is_none() && !self.trial.is_checked() {
                " # unchecked: add a `checksum` if you find one"
            } else {
                ""
            };
            write!(
                out,
                "\n[[frame]]{remark}\n{}{shape}",
                self.name(index).map(|name| format!("name = \"{name}\"\n")).unwrap_or_default()
            )?;
        }
        self.fields(out)?;
        self.dialogue.map_or(Ok(()), |dialogue| self.roles(dialogue, out))?;
        self.messages(out)
    }

    fn name(&self, shape: usize) -> Option<String> {
        (self.trial.shapes.len() > 1).then(|| format!("shape {}", shape + 1))
    }

    fn when(&self, shape: usize, more: impl IntoIterator<Item = String>) -> String {
        let conditions = Vec::from_iter(
            self.name(shape).map(|name| format!("frame = \"{name}\"")).into_iter().chain(more),
        );
        if conditions.is_empty() {
            String::new()
        } else {
            format!("when = {{ {} }}\n", conditions.join(", "))
        }
    }

    fn fields(&self, out: &mut String) -> fmt::Result {
        let kind = if self.trial.shapes.iter().flat_map(Cell::all).any(|cell| cell.is_hex) {
            "text"
        } else {
            "bytes"
        };
        writeln!(out, "\n# Positions count from 0 at the first byte of a frame, without escapes.\n[fields]")?;
        writeln!(out, "data = {{ type = \"{kind}\" }} # all between the markers but the checksum")?;
        if let Some([asked, _]) =
            self.dialogue.and_then(|dialogue| dialogue.station).filter(|[asked, answered]| asked == answered)
        {
            writeln!(out, "station = {{ {} }} # address-like: replies repeat it", field(asked))?;
        }
        let types =
            self.kinds.types.iter().enumerate().filter_map(|(shape, cell)| Some((shape, field((*cell)?))));
        for (shape, place) in types {
            let table = if self.name(shape).is_some() {
                format!("\n[[message]]\n{}fields.", self.when(shape, []))
            } else {
                String::new()
            };
            writeln!(out, "{table}type = {{ {place}, hex = true }} # the byte that best foretells the rest")?;
        }
        Ok(())
    }

    fn roles(&self, dialogue: &Dialogue, out: &mut String) -> fmt::Result {
        writeln!(
            out,
            "\n# {:.0}% of the frames are a request or its reply.\n[conversation]",
            100.0 * dialogue.paired
        )?;
        if dialogue.station.is_some() {
            writeln!(out, "station = \"station\"")?;
        }
        // Only where all is in turn can a kind be left to take the role that is due.
        let is_by_turn =
            dialogue.paired > 0.8 && (dialogue.paired > 0.95 || dialogue.roles.values().any(Option::is_none));
        if !is_by_turn {
            writeln!(out, "\n[[message]]\nrole = \"other\"")?;
        }
        // The size is named only where the shape and the type do not settle the role.
        let mut groups = BTreeMap::<_, Vec<String>>::new();
        for (kind, role) in &dialogue.roles {
            let Some(role) = role.filter(|&role| is_by_turn || role != Role::Other) else { continue };
            let is_settled = |is_like: &dyn Fn(&Kind) -> bool| {
                dialogue
                    .roles
                    .iter()
                    .all(|(other, own)| other.shape != kind.shape || !is_like(other) || *own == Some(role))
            };
            let is_whole_shape = is_settled(&|_| true);
            let len = (!is_settled(&|other| other.code == kind.code)).then_some(kind.len);
            let codes = groups.entry((role.name(), kind.shape, len)).or_default();
            codes.extend(kind.code.filter(|_| !is_whole_shape).map(|code| format!("0x{code:02X}")));
            codes.dedup();
        }
        for ((role, shape, len), codes) in groups.into_iter().take(MOST_KINDS) {
            let codes = (!codes.is_empty()).then(|| format!("type = [{}]", codes.join(", ")));
            let when = self.when(shape, codes.into_iter().chain(len.map(|len| format!("len = {len}"))));
            writeln!(out, "\n[[message]]\n{when}role = \"{role}\"")?;
            if let Some(cells) =
                dialogue.station.filter(|[asked, answered]| asked != answered && role != "other")
            {
                writeln!(out, "fields.station = {{ {} }}", field(cells[usize::from(role == "response")]))?;
            }
        }
        Ok(())
    }

    fn messages(&self, out: &mut String) -> fmt::Result {
        out.push_str(
            "\n# The kinds of frame, with their bytes up to the checksum: ++ counts, @@ is address-like, ?? varies.\n\
             # Give each a name, and a field for each byte that you understand. To see which byte a button moves,\n\
             # open the Kinds view of `bustap watch`.\n",
        );
        let mut kinds = Vec::from_iter(self.kinds.histories());
        let all = kinds.len();
        kinds.sort_by_key(|(_, (count, _))| std::cmp::Reverse(*count));
        kinds.truncate(MOST_KINDS);
        kinds.sort_by_key(|&(kind, _)| kind);
        for &(kind, (count, ref bytes)) in &kinds {
            let has_siblings = kinds.iter().any(|(other, _)| {
                (other.shape, other.code) == (kind.shape, kind.code) && other.len != kind.len
            });
            let len = (has_siblings || kind.code.is_none()).then(|| format!("len = {}", kind.len));
            let name = match kind.code {
                Some(code) if has_siblings => format!("Type {code:02X}, {} bytes", kind.len),
                Some(code) => format!("Type {code:02X}"),
                None => format!("{} byte{}", kind.len, if kind.len == 1 { "" } else { "s" }),
            };
            writeln!(out, "\n[[message]] # {count} seen")?;
            for (line, chunk) in bytes.chunks(BYTES_IN_A_LINE).enumerate() {
                let first = line * BYTES_IN_A_LINE;
                let sign = |(history, at): (&History, usize)| {
                    history.mark(at).sign().map_or_else(|| format!("{:02X}", history.value), String::from)
                };
                writeln!(
                    out,
                    "# {first:3}: {}",
                    Vec::from_iter(chunk.iter().zip(first..).map(sign)).join(" ")
                )?;
            }
            let when = self.when(
                kind.shape,
                kind.code.map(|code| format!("type = 0x{code:02X}")).into_iter().chain(len),
            );
            writeln!(out, "name = \"{name}\"\n{when}summary = \"{name}: {{data}}\"")?;
            if let Some(at) = (0..bytes.len()).find(|&at| bytes[at].mark(at) == Mark::Varying) {
                writeln!(
                    out,
                    "# fields.reading = {{ at = {at}, type = \"u8\", scale = 1, unit = \"\", value = \"Reading\" }}"
                )?;
            }
        }
        if all > kinds.len() {
            writeln!(out, "\n# {} rarer kinds are left out.", all - kinds.len())?;
        }
        Ok(())
    }
}
