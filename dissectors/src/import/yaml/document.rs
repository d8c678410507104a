//! A YAML document with the line of each node, and with the files that it includes.
//!
//! An alias shares its node, so that a small file cannot unfold into a huge one.

use std::collections::BTreeMap;
use std::path::Path;

use yaml_rust2::parser::{Event, Parser};

use crate::import::collector::{LONGEST_NAME, excerpt};
use crate::import::file::{File, Neighbours};
use crate::import::outcome::Problem;

/// The limits for includes: their depth, their number, and their text together.
const DEEPEST: usize = 8;
const MOST_FILES: usize = 1000;
const MOST_BYTES: usize = 16 << 20;
const MOST_NODES: usize = 2_000_000;

pub enum Content {
    Scalar(String),
    /// A value that stands elsewhere, such as `!secret name`, or an include that failed, with the reason.
    Reference(String),
    List(Vec<usize>),
    /// Keys and values in turn.
    Map(Vec<usize>),
}

pub struct Document {
    /// With their lines. The first is the list of the file's documents.
    pub nodes: Vec<(usize, Content)>,
    files: usize,
    bytes: usize,
}

impl Document {
    pub fn parse(file: &File) -> Result<Self, Problem> {
        let mut document = Self { nodes: Vec::new(), files: 0, bytes: 0 };
        document.add(file.text, Path::new(""), 0, file.neighbours)?;
        Ok(document)
    }

    fn create(&mut self, line: usize, content: Content) -> usize {
        self.nodes.push((line, content));
        self.nodes.len() - 1
    }

    /// Returns the list of the text's documents.
    fn add(
        &mut self,
        text: &str,
        folder: &Path,
        depth: usize,
        neighbours: Neighbours,
    ) -> Result<usize, Problem> {
        let mut parser = Parser::new_from_str(text);
        let root = self.create(1, Content::List(Vec::new()));
        let (mut open, mut anchors) = (vec![root], BTreeMap::new());
        while self.nodes.len() <= MOST_NODES {
            let (event, marker) = parser.next_token().map_err(|error| {
                Problem::at(error.marker().line(), format!("not valid YAML: {}", error.info()))
            })?;
            let parent = open.last().copied().unwrap_or(root);
            let (content, anchor) = match event {
                Event::StreamEnd => return Ok(root),
                Event::Scalar(path, _, anchor, Some(tag)) if tag.suffix.starts_with("include") => {
                    let included = self.include(&folder.join(&path), depth + 1, neighbours);
                    let failure =
                        |reason| format!("!{} {} ({reason})", tag.suffix, excerpt(&path, LONGEST_NAME));
                    (included.unwrap_or_else(|reason| Content::Reference(failure(reason))), anchor)
                }
                Event::Scalar(text, _, anchor, Some(tag)) if tag.handle == "!" && tag.suffix != "lambda" => {
                    (Content::Reference(format!("!{} {text}", tag.suffix)), anchor)
                }
                Event::Scalar(text, _, anchor, _) => (Content::Scalar(text), anchor),
                Event::MappingStart(anchor, Some(tag)) if tag.suffix == "include" => {
                    open.push(self.nodes.len());
                    (Content::Reference("!include with variables".into()), anchor)
                }
                Event::SequenceStart(anchor, _) => {
                    open.push(self.nodes.len());
                    (Content::List(Vec::new()), anchor)
                }
                Event::MappingStart(anchor, _) => {
                    open.push(self.nodes.len());
                    (Content::Map(Vec::new()), anchor)
                }
                Event::Alias(anchor) => {
                    self.adopt(parent, anchors.get(&anchor).copied().unwrap_or(root));
                    continue;
                }
                Event::SequenceEnd | Event::MappingEnd => {
                    open.pop();
                    continue;
                }
                _ => continue,
            };
            let child = self.create(marker.line(), content);
            anchors.insert(anchor, child);
            self.adopt(parent, child);
        }
        Err(Problem::new(format!("the YAML has more than {MOST_NODES} keys and values, which is the limit")))
    }

    fn adopt(&mut self, parent: usize, child: usize) {
        if let Content::List(children) | Content::Map(children) = &mut self.nodes[parent].1 {
            children.push(child);
        }
    }

    /// What one file holds, or a list of all that a folder's files hold.
    fn include(&mut self, path: &Path, depth: usize, neighbours: Neighbours) -> Result<Content, String> {
        let over = || format!("the limit for includes is {MOST_FILES} files, 16 MB and a depth of {DEEPEST}");
        self.files += 1;
        if depth > DEEPEST || self.files > MOST_FILES || self.bytes > MOST_BYTES {
            return Err(over());
        }
        let files = neighbours(path)?;
        self.files += files.len().saturating_sub(1);
        self.bytes += files.iter().map(|(_, text)| text.len()).sum::<usize>();
        if self.files > MOST_FILES || self.bytes > MOST_BYTES {
            return Err(over());
        }
        let mut contents = Vec::new();
        for (path, text) in &files {
            let root = self.add(text, path.parent().unwrap_or(path), depth, neighbours);
            contents.extend(self.take_list(root.map_err(|problem| problem.to_string())?));
        }
        if let [only] = contents[..] {
            return Ok(std::mem::replace(&mut self.nodes[only].1, Content::List(Vec::new())));
        }
        let flat = |index: usize| {
            if let Content::List(_) = self.nodes[index].1 { self.take_list(index) } else { vec![index] }
        };
        Ok(Content::List(contents.into_iter().flat_map(flat).collect()))
    }

    fn take_list(&mut self, index: usize) -> Vec<usize> {
        if let Content::List(items) = &mut self.nodes[index].1 { std::mem::take(items) } else { Vec::new() }
    }
}
