//! How often and when one request is made in a capture, and how it fares.

use super::request::{Content, Request, Subject, Wording};
use crate::record::Record;
use crate::stream::Time;

/// With more different contents, they merely vary.
const MOST_CONTENTS: usize = 6;

/// What has been the same every time, so far.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Steady<T> {
    #[default]
    Unseen,
    /// With the number of times.
    Always(T, u64),
    Varies,
}

impl<T: PartialEq> Steady<T> {
    pub fn add(&mut self, item: T) {
        match self {
            Self::Unseen => *self = Self::Always(item, 1),
            Self::Always(known, times) if *known == item => *times += 1,
            _ => *self = Self::Varies,
        }
    }

    pub fn seen(&self, fewest: u64) -> Option<&T> {
        if let Self::Always(item, times) = self { Some(item).filter(|_| *times >= fewest) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reception {
    Answered,
    Refused,
    /// Answered, with a report of a fault.
    Faulted,
    Unanswered,
    Garbled,
}

impl Reception {
    pub const ALL: [Self; 5] =
        [Self::Answered, Self::Refused, Self::Faulted, Self::Unanswered, Self::Garbled];
}

/// The number of requests for each `Reception`.
#[derive(Clone, Copy, Default)]
pub struct Tally(pub [u64; 5]);

impl Tally {
    pub fn of(&self, reception: Reception) -> u64 {
        self.0[reception as usize]
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    /// What happens at least three times in four.
    pub fn usual(&self) -> Option<Reception> {
        Reception::ALL
            .into_iter()
            .find(|&reception| self.total() > 0 && 4 * self.of(reception) >= 3 * self.total())
    }

    pub fn fails(&self) -> bool {
        self.total() > 0 && 4 * self.of(Reception::Answered) <= self.total()
    }
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |sum, tally| Self(std::array::from_fn(|at| sum.0[at] + tally.0[at])))
    }
}

/// Places count a capture's requests, so that they do not depend on its times.
pub struct Habit {
    pub request: Request,
    pub wording: Wording,
    pub is_owed_reply: bool,
    /// Nobody is asked by it: a token, or what a device sends by itself.
    pub is_aside: bool,
    pub count: u64,
    pub first_place: u64,
    pub last_place: u64,
    longest_gap: u64,
    pub last_time: Option<Time>,
    /// The request that follows, by its index.
    pub next: Steady<usize>,
    /// In the order of their first coming; `None` if there are too many.
    pub contents: Option<Vec<Content>>,
    pub tally: Tally,
    /// Why it was last refused, or the fault.
    pub reason: String,
    pub reply: Steady<Option<Content>>,
    /// In an unknown protocol of text, the letters of the replies without their numbers; and the last reply.
    pub reply_letters: Steady<String>,
    pub reply_text: String,
}

impl Habit {
    pub fn new(request: Request, wording: Wording, place: u64) -> Self {
        Self {
            request,
            wording,
            is_owed_reply: false,
            is_aside: false,
            count: 0,
            first_place: place,
            last_place: place,
            longest_gap: 0,
            last_time: None,
            next: Steady::Unseen,
            contents: Some(Vec::new()),
            tally: Tally::default(),
            reason: String::new(),
            reply: Steady::Unseen,
            reply_letters: Steady::Unseen,
            reply_text: String::new(),
        }
    }

    pub fn repeat(&mut self, place: u64, content: impl FnOnce() -> Option<Content>) {
        self.count += 1;
        self.longest_gap = self.longest_gap.max(place - std::mem::replace(&mut self.last_place, place));
        if let Some(contents) = &mut self.contents {
            contents.extend(content().filter(|content| !contents.contains(content)));
            self.contents.take_if(|contents| contents.len() > MOST_CONTENTS);
        }
    }

    pub fn add_reply(&mut self, record: &Record) {
        let is_unknown = matches!(self.request.subject, Subject::Bytes(_));
        if self.reply == Steady::Varies && !is_unknown {
            return;
        }
        let content = Content::of(record);
        if let Some(Content { text, .. }) =
            content.as_ref().filter(|content| is_unknown && content.text.starts_with('"'))
        {
            self.reply_letters.add(text.chars().filter(char::is_ascii_alphabetic).collect());
            self.reply_text.clone_from(text);
        }
        self.reply.add(content);
    }

    /// Whether it keeps coming from the start to the end of a capture of `total` requests.
    pub fn recurs(&self, total: u64) -> bool {
        self.count > 1 && self.first_place.max(total - 1 - self.last_place) <= 2 * self.longest_gap
    }

    /// Whether it comes as in a cycle, and not by chance.
    pub fn is_regular(&self) -> bool {
        self.longest_gap * (self.count - 1) <= 2 * (self.last_place - self.first_place)
    }

    /// Such as `writes 100 with function 6 (value 1)`.
    pub fn deed(&self) -> String {
        match self.contents.as_deref() {
            Some([only]) if self.wording.deed.starts_with("writes") => {
                format!("{} (value {})", self.wording.deed, only.text)
            }
            _ => self.wording.deed.clone(),
        }
    }

    /// Such as ` and is refused`; nothing if it is not known.
    pub fn fate(&self) -> String {
        let total = self.tally.total();
        let failure = Reception::ALL[1..].iter().copied().max_by_key(|&reception| self.tally.of(reception));
        match (self.tally.usual(), failure) {
            (Some(usual), _) => format!(" and {}", self.words_for(usual)),
            (None, Some(failure)) if total > 0 => {
                format!(" and {} {} of {total} times", self.words_for(failure), self.tally.of(failure))
            }
            _ => String::new(),
        }
    }

    pub fn words_for(&self, reception: Reception) -> String {
        match reception {
            Reception::Answered if self.request.is_read() => "gets a value".into(),
            Reception::Answered => "is answered".into(),
            Reception::Refused => format!("is refused ({})", self.reason),
            Reception::Faulted => format!("is told of a fault ({})", self.reason),
            Reception::Unanswered => "gets no reply".into(),
            Reception::Garbled => "gets a damaged reply".into(),
        }
    }
}
