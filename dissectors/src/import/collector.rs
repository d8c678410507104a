//! Gathers the values of a file into profiles, with what could not be read.

use std::collections::BTreeMap;

use super::outcome::{Import, Problem, too_many_values};
use crate::Space;
use crate::device::{Point, Profile, Selector, draft::list, point::Doubt, profile::MOST_POINTS};

/// The limit for a name or unit, which aliases and repeats multiply.
pub const LONGEST_NAME: usize = 256;
/// The limit for the labels of all values together, likewise.
const MOST_LABELS: usize = 500_000;

/// One value of a file.
#[derive(Clone)]
pub struct Entry {
    pub station: Selector,
    pub spaces: Vec<Space>,
    pub point: Point,
    /// What could change the value, and was not understood.
    pub doubt: Option<String>,
}

impl Entry {
    pub fn new(space: Space, point: Point) -> Self {
        Self { station: Selector::default(), spaces: vec![space], point, doubt: None }
    }

    pub fn of_unit(self, unit: Option<u16>) -> Self {
        Self { station: Selector { unit, ..self.station }, ..self }
    }

    /// Has the value shown raw. The first reason counts.
    pub fn doubt(&mut self, reason: impl Into<String>) {
        self.doubt.get_or_insert_with(|| excerpt(&reason.into(), LONGEST_NAME));
    }
}

/// On one line, and no longer than this.
pub fn excerpt(text: &str, most: usize) -> String {
    let words = text.split_whitespace().flat_map(|word| [" ", word]).skip(1);
    let mut characters = words.flat_map(str::chars);
    let start: String = characters.by_ref().take(most).collect();
    start + if characters.next().is_some() { "…" } else { "" }
}

#[derive(Default)]
pub struct Collector {
    name: String,
    profiles: BTreeMap<Selector, Profile>,
    pub values: usize,
    labels: usize,
    pub remarks: Vec<String>,
    pub skipped: Vec<Problem>,
    /// By reason: the first line, and the names of the values.
    doubts: BTreeMap<String, (Option<usize>, Vec<String>)>,
}

impl Collector {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Takes the values of one row or entity, or the reason why it has none.
    pub fn take(
        &mut self,
        line: impl Into<Option<usize>>,
        entries: Result<impl IntoIterator<Item = Entry>, String>,
    ) -> Result<(), Problem> {
        let line = line.into();
        let added =
            entries.and_then(|entries| entries.into_iter().try_for_each(|entry| self.add(line, entry)));
        self.skipped.extend(added.err().map(|text| Problem { line, text }));
        match self.values + self.skipped.len() > MOST_POINTS || self.labels > MOST_LABELS {
            true => Err(Problem::new(too_many_values())),
            false => Ok(()),
        }
    }

    fn add(&mut self, line: Option<usize>, entry: Entry) -> Result<(), String> {
        let Entry { station, spaces, mut point, doubt } = entry;
        point.name = excerpt(&point.name, LONGEST_NAME);
        if doubt.is_some() {
            point = Point {
                doubt: Some(Doubt::Meaning),
                ..Point::new(point.name, point.address, point.encoding)
            };
        }
        let profile = self.profiles.entry(station).or_insert_with(|| Profile::named(&self.name));
        for space in spaces {
            profile.add(space, point.clone()).map_err(|error| format!("{}: {error}", point.name))?;
        }
        self.values += 1;
        self.labels += point.labels.len() + point.flags.len();
        if let Some(reason) = doubt {
            self.doubts.entry(reason).or_insert((line, Vec::new())).1.push(point.name);
        }
        Ok(())
    }

    /// The first remark is the number of values, and then `how` they were read.
    pub fn finish(mut self, how: &str, if_empty: &str) -> Result<Import, Problem> {
        if self.values == 0 {
            return Err(match self.skipped.into_iter().next() {
                Some(first) => {
                    Problem { text: format!("{}; nothing else could be read either", first.text), ..first }
                }
                None => Problem::new(if_empty),
            });
        }
        self.profiles.retain(|_, profile| !profile.tables.is_empty());
        let mut first = format!("{} value{}{how}", self.values, if self.values == 1 { "" } else { "s" });
        if self.profiles.keys().any(|station| *station != Selector::default()) {
            first += &format!("; the file is for {}", list(&self.profiles.keys().collect::<Vec<_>>()));
        }
        self.remarks.insert(0, first);
        let doubt = |(reason, (line, names)): (String, (_, Vec<_>))| Problem {
            line,
            text: format!("{}: {reason}", list(&names)),
        };
        let mut doubts: Vec<_> = self.doubts.into_iter().map(doubt).collect();
        doubts.sort_by_key(|doubt| doubt.line);
        self.skipped.sort_by_key(|row| row.line);
        let profiles = self.profiles.into_iter().collect();
        Ok(Import { profiles, remarks: self.remarks, skipped: self.skipped, doubts })
    }
}
