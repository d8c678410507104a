//! Looks things up in a YAML document.

use super::document::{Content, Document};
use crate::device::selector::whole_number;
use crate::import::collector::{LONGEST_NAME, excerpt};
use crate::wire::encoding::BitField;

/// How many `<<` merge keys a look-up follows.
const MOST_MERGES: usize = 16;

#[derive(Clone, Copy)]
pub struct Node<'a> {
    document: &'a Document,
    index: usize,
}

/// In YAML 1.1, which these programs read, 030 is octal and 30_775 a number.
pub fn integer(text: &str) -> Option<i64> {
    let octal = text.strip_prefix('0').and_then(|digits| i64::from_str_radix(digits, 8).ok());
    let binary = text.strip_prefix("0b").and_then(|digits| i64::from_str_radix(digits, 2).ok());
    octal.or(binary).or_else(|| whole_number(&text.replace('_', "")))
}

pub fn bits_of_mask(mask: u64) -> Result<BitField, String> {
    let bits = BitField { first: mask.trailing_zeros() as u8, count: mask.count_ones() as u8 };
    let is_one_run = bits.end() + mask.leading_zeros() as usize == 64;
    is_one_run.then_some(bits).ok_or(format!("the mask 0x{mask:X} is not one run of bits"))
}

impl<'a> Node<'a> {
    /// The list of the file's documents.
    pub fn root(document: &'a Document) -> Self {
        Self { document, index: 0 }
    }

    /// Every node of the document once.
    pub fn all(self) -> impl Iterator<Item = Self> {
        (1..self.document.nodes.len()).map(move |index| Self { index, ..self })
    }

    fn content(self) -> &'a Content {
        &self.document.nodes[self.index].1
    }

    pub fn line(self) -> usize {
        self.document.nodes[self.index].0
    }

    pub fn scalar(self) -> Option<&'a str> {
        if let Content::Scalar(text) = self.content() { Some(text) } else { None }
    }

    pub fn reference(self) -> Option<&'a str> {
        if let Content::Reference(text) = self.content() { Some(text) } else { None }
    }

    /// What to say of an include that failed.
    pub fn failure(self) -> Option<String> {
        let reference = self.reference().filter(|text| text.starts_with("!include"))?;
        Some(format!("cannot follow {}", excerpt(reference, 2 * LONGEST_NAME)))
    }

    /// The items of a list; any other node is its own only item.
    pub fn items(self) -> Vec<Self> {
        match self.content() {
            Content::List(items) => items.iter().map(|&index| Self { index, ..self }).collect(),
            _ => vec![self],
        }
    }

    /// The items under a key, or none.
    pub fn list(self, key: &str) -> Vec<Self> {
        self.get(key).map(Self::items).unwrap_or_default()
    }

    /// The keys and values of the map itself.
    pub fn pairs(self) -> impl Iterator<Item = (&'a str, Self)> {
        let children = if let Content::Map(children) = self.content() { &children[..] } else { &[] };
        let node = move |index| Self { index, ..self };
        children
            .as_chunks()
            .0
            .iter()
            .filter_map(move |&[key, value]| Some((node(key).scalar()?, node(value))))
    }

    pub fn get(self, key: &str) -> Option<Self> {
        let own = |map: Self, key| map.pairs().filter(move |pair| pair.0 == key).map(|pair| pair.1);
        let mut maps = vec![self];
        for _ in 0..MOST_MERGES {
            let map = maps.pop()?;
            if let Some(value) = own(map, key).last() {
                return Some(value);
            }
            // The last merge key wins, and the first map of its list.
            let merged = own(map, "<<").flat_map(|merge| merge.items().into_iter().take(MOST_MERGES).rev());
            maps.extend(merged.take(MOST_MERGES));
        }
        None
    }

    pub fn has(self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn says(self, key: &str, value: &str) -> bool {
        self.get(key).and_then(Self::scalar).is_some_and(|text| text.eq_ignore_ascii_case(value))
    }

    /// Fails if the key is there and its value cannot be used.
    pub fn value<T>(self, key: &str, parse: impl FnOnce(&'a str) -> Option<T>) -> Result<Option<T>, String> {
        let Some(node) = self.get(key) else { return Ok(None) };
        let shown = || excerpt(node.scalar().or(node.reference()).unwrap_or("[…]"), 60);
        node.scalar().and_then(parse).map(Some).ok_or_else(|| format!("cannot use '{key}: {}'", shown()))
    }

    pub fn text(self, key: &str) -> Result<Option<&'a str>, String> {
        let text = self.value(key, |text| Some(text).filter(|text| text.len() <= LONGEST_NAME))?;
        Ok(text.filter(|text| !text.is_empty()))
    }

    pub fn number<T: TryFrom<i64>>(self, key: &str) -> Result<Option<T>, String> {
        self.value(key, |text| integer(text)?.try_into().ok())
    }

    pub fn real(self, key: &str) -> Result<Option<f64>, String> {
        self.value(key, |text| integer(text).map(|number| number as f64).or(text.parse().ok()))
    }
}
