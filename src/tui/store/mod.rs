//! The records in view: packed pages, and the user's marks and notes on top of them.

mod annotations;
mod packing;
mod page;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;

pub use page::{Page, PageWriter, Scratch};

use crate::record::{Record, Times};
use crate::stream::Mark;

/// A copy shares the pages, and so costs little.
#[derive(Clone, Default)]
pub struct Store {
    /// Their numbers follow one another.
    pages: VecDeque<Arc<Page>>,
    weight: usize,
    /// The records whose marks the user has changed and their partners, each on a page of its own. They outlive
    /// the others.
    edited: BTreeMap<u64, Arc<Page>>,
}

/// Whether the user has marked the record or written a note on it.
pub fn is_marked(record: &Record) -> bool {
    record.marks.iter().any(|(_, mark)| matches!(mark, Mark::Bookmark | Mark::Comment(_)))
}

fn page_of(record: &Record) -> Arc<Page> {
    let mut writer = PageWriter::default();
    writer.push(record);
    Arc::new(writer.page().clone())
}

impl Store {
    pub fn numbers(&self) -> Range<u64> {
        let ends = self.pages.front().zip(self.pages.back());
        ends.map_or(1..1, |(first, last)| first.numbers().start..last.numbers().end)
    }

    /// The edited records that have left the view.
    pub fn rescued(&self) -> impl Iterator<Item = u64> {
        self.edited.range(..self.numbers().start).map(|(&number, _)| number)
    }

    pub fn weight(&self) -> usize {
        self.weight
    }

    /// Adds the next page, or a fuller version of the last.
    pub fn add(&mut self, page: Page) {
        let start = page.numbers().start;
        if let Some(outdated) = self.pages.pop_back_if(|last| last.numbers().start == start) {
            self.weight -= outdated.weight();
        } else if start != self.numbers().end {
            (self.pages, self.weight) = Default::default();
        }
        self.weight += page.weight();
        self.pages.push_back(Arc::new(page));
    }

    /// Lets the oldest pages go until the rest fits into `limit`, but no record from `needed` on.
    pub fn trim(&mut self, limit: usize, needed: u64) {
        while self.weight > limit
            && self.pages.len() > 1
            && let Some(page) = self.pages.pop_front_if(|page| page.numbers().end <= needed)
        {
            self.weight -= page.weight();
            self.rescue_partners(&page);
        }
    }

    /// Keeps the requests and replies of marked records from a page that is leaving.
    fn rescue_partners(&mut self, leaving: &Page) {
        let marked =
            |&number: &u64| self.with(number, |it| is_marked(it).then_some((number, it.reply_to)))?;
        let marked: BTreeMap<_, _> = self.edited.keys().filter_map(marked).collect();
        let requests: BTreeSet<_> = marked.values().flatten().collect();
        let mut scratch = Scratch::default();
        for number in leaving.numbers().filter(|_| !marked.is_empty()) {
            if let Some(record) = leaving.record(number, &mut scratch)
                && (requests.contains(&number) || record.reply_to.is_some_and(|it| marked.contains_key(&it)))
            {
                self.edited.entry(number).or_insert_with(|| page_of(&record));
            }
        }
    }

    fn page(&self, number: u64) -> Option<&Page> {
        let index = || self.pages.partition_point(|page| page.numbers().end <= number);
        self.edited.get(&number).or_else(|| self.pages.get(index())).map(Arc::as_ref)
    }

    pub fn record<'a>(&'a self, number: u64, scratch: &'a mut Scratch) -> Option<Record<'a>> {
        self.page(number)?.record(number, scratch)
    }

    /// What `look` makes of a record.
    pub fn with<T>(&self, number: u64, look: impl FnOnce(&Record) -> T) -> Option<T> {
        self.record(number, &mut Scratch::default()).as_ref().map(look)
    }

    pub fn times(&self, number: u64) -> Option<Times> {
        self.page(number)?.times(number)
    }

    pub fn edit_marks(&mut self, number: u64, edit: impl FnOnce(&mut Vec<(usize, Mark)>)) {
        let page = self.with(number, |record| {
            let mut marks = record.marks.to_vec();
            edit(&mut marks);
            (number, page_of(&Record { marks: &marks, ..*record }))
        });
        self.edited.extend(page);
    }
}

#[cfg(test)]
mod tests;
