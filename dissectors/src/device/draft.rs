//! A frame as devices see it, and its annotation in the making.

use std::borrow::Cow;
use std::fmt::{Display, Write};
use std::net::IpAddr;

use crate::{Annotation, Detail, Frame, Note, Protocol, Reading, Stamp, Tree};

/// A frame, and the station that it concerns.
pub struct Sighting<'a> {
    pub protocol: &'static dyn Protocol,
    pub frame: &'a Frame<'a>,
    pub host: Option<IpAddr>,
    pub unit: Option<u16>,
    pub stamp: Stamp,
}

pub struct Draft {
    pub annotation: Annotation,
    pub tree: Tree,
    /// What the frame is about, for its summary if it has no readings.
    pub topics: Vec<Cow<'static, str>>,
}

impl Default for Draft {
    fn default() -> Self {
        Self { annotation: Annotation::default(), tree: Tree::new(Detail::Full), topics: Vec::new() }
    }
}

impl Draft {
    /// Says that the frame concerns this device. The first claim counts.
    pub fn claim(&mut self, device: &'static str) {
        if self.annotation.device.is_empty() {
            self.annotation.device = device;
        }
    }

    pub fn reading(&mut self, reading: Reading) {
        self.annotation.readings.push(reading);
    }

    pub fn note(&mut self, note: Note) {
        if !self.annotation.notes.contains(&note) {
            self.annotation.notes.push(note);
        }
    }

    pub fn summary(&mut self, text: impl Into<String>) {
        self.annotation.summary = Some(text.into());
    }

    pub fn finish(self) -> Option<Annotation> {
        let Self { mut annotation, tree, topics } = self;
        if annotation.device.is_empty() {
            return None;
        }
        if annotation.summary.is_none() && annotation.readings.is_empty() && !topics.is_empty() {
            annotation.summary = Some(list(&topics));
        }
        annotation.fields = tree.fields().to_vec();
        Some(annotation)
    }
}

/// The first few items, and the number of the others.
pub fn list(items: &[impl Display]) -> String {
    const SHOWN: usize = 4;
    let mut text = String::new();
    for (i, item) in items.iter().take(SHOWN).enumerate() {
        let _ = write!(text, "{}{item}", if i == 0 { "" } else { ", " });
    }
    if items.len() > SHOWN {
        let _ = write!(text, ", and {} more", items.len() - SHOWN);
    }
    text
}
