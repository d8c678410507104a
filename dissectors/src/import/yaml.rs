//! A YAML document with the line of each node.
//!
//! An alias shares its node, so that a small file cannot unfold into a huge one.

use std::collections::BTreeMap;

use yaml_rust2::parser::{Event, Parser};

use super::outcome::Problem;

/// How many `<<` merge keys a look-up follows.
const MOST_MERGES: usize = 16;

enum Content {
    Scalar(String),
    /// A value that stands elsewhere, such as `!secret name`.
    Reference(String),
    List(Vec<usize>),
    /// Keys and values in turn.
    Map(Vec<usize>),
}

pub struct Document {
    /// With their lines. The first is the list of the file's documents.
    nodes: Vec<(usize, Content)>,
}

impl Document {
    pub fn parse(text: &str) -> Result<Self, Problem> {
        let mut parser = Parser::new_from_str(text);
        let mut nodes = vec![(1, Content::List(Vec::new()))];
        let (mut open, mut anchors) = (vec![0], BTreeMap::new());
        loop {
            let (event, marker) = parser.next_token().map_err(|error| {
                Problem::at(error.marker().line(), format!("not valid YAML: {}", error.info()))
            })?;
            let parent = open.last().copied().unwrap_or(0);
            let mut create = |content, anchor| {
                nodes.push((marker.line(), content));
                anchors.insert(anchor, nodes.len() - 1);
                nodes.len() - 1
            };
            let child = match event {
                Event::StreamEnd => return Ok(Self { nodes }),
                Event::Scalar(text, _, anchor, Some(tag)) if tag.handle == "!" => {
                    create(Content::Reference(format!("!{} {text}", tag.suffix)), anchor)
                }
                Event::Scalar(text, _, anchor, _) => create(Content::Scalar(text), anchor),
                Event::SequenceStart(anchor, _) => *open.push_mut(create(Content::List(Vec::new()), anchor)),
                Event::MappingStart(anchor, _) => *open.push_mut(create(Content::Map(Vec::new()), anchor)),
                Event::Alias(anchor) => anchors.get(&anchor).copied().unwrap_or(0),
                Event::SequenceEnd | Event::MappingEnd => {
                    open.pop();
                    continue;
                }
                _ => continue,
            };
            if let Content::List(children) | Content::Map(children) = &mut nodes[parent].1 {
                children.push(child);
            }
        }
    }

    /// Every node once, in the order of the file.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        (1..self.nodes.len()).map(|index| Node { document: self, index })
    }
}

#[derive(Clone, Copy)]
pub struct Node<'a> {
    document: &'a Document,
    index: usize,
}

impl<'a> Node<'a> {
    fn content(self) -> &'a Content {
        &self.document.nodes[self.index].1
    }

    pub fn line(self) -> usize {
        self.document.nodes[self.index].0
    }

    pub fn text(self) -> Option<&'a str> {
        if let Content::Scalar(text) = self.content() { Some(text) } else { None }
    }

    pub fn reference(self) -> Option<&'a str> {
        if let Content::Reference(text) = self.content() { Some(text) } else { None }
    }

    /// The items of a list; any other node is its own only item.
    pub fn items(self) -> Vec<Self> {
        match self.content() {
            Content::List(items) => items.iter().map(|&index| Self { index, ..self }).collect(),
            _ => vec![self],
        }
    }

    pub fn get(self, key: &str) -> Option<Self> {
        let mut maps = vec![self];
        for _ in 0..MOST_MERGES {
            let map = maps.pop()?;
            if let Some(value) = map.own(key).last() {
                return Some(value);
            }
            // The last merge key wins, and the first map of its list.
            let merged = map.own("<<").flat_map(|merge| merge.items().into_iter().take(MOST_MERGES).rev());
            maps.extend(merged.take(MOST_MERGES));
        }
        None
    }

    /// The values that the map itself gives the key.
    fn own(self, key: &str) -> impl Iterator<Item = Self> {
        let children = if let Content::Map(children) = self.content() { &children[..] } else { &[] };
        let node = move |index| Self { index, ..self };
        let pairs = children.as_chunks().0.iter();
        pairs.filter(move |&&[name, _]| node(name).text() == Some(key)).map(move |&[_, value]| node(value))
    }
}
