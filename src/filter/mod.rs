//! The filter language, in the style of Wireshark's. See docs/filters.md.

mod assist;
mod changes;
mod condition;
mod error;
mod literal;
mod name;
mod syntax;
#[cfg(test)]
mod tests;
mod token;
mod view;

pub use assist::{Completion, complete, select_field, select_reading};
pub use changes::Changes;
pub use error::FilterError;
pub use name::Vocabulary;

use crate::record::Record;
use condition::Condition;
use name::{Key, Subject};
use view::{Cost, Scratch, View};

pub struct Filter {
    expression: Expression,
    scratch: Scratch,
}

impl Filter {
    /// A blank text matches everything.
    pub fn parse(text: &str, vocabulary: &Vocabulary) -> Result<Self, FilterError> {
        Ok(Self { expression: syntax::parse(text, vocabulary)?, scratch: Scratch::default() })
    }

    pub fn matches(&mut self, record: &Record) -> bool {
        self.matches_knowing(record, false)
    }

    /// Whether it asks if a request was answered, which only later records show.
    pub fn looks_ahead(&self) -> bool {
        self.expression.looks_ahead()
    }

    pub fn matches_knowing(&mut self, record: &Record, is_unanswered: bool) -> bool {
        self.expression.holds(&mut View::new(record, is_unanswered, &mut self.scratch))
    }
}

#[derive(Clone, Copy)]
enum Joint {
    And,
    Or,
    Xor,
}

enum Expression {
    Condition(Box<Condition>),
    Not(Box<Self>),
    Joined(Joint, Vec<Self>),
}

impl Expression {
    /// Puts the cheap parts first, so that they spare most records the decode that the others need.
    fn join(joint: Joint, mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        parts.sort_by_cached_key(Self::cost);
        Self::Joined(joint, parts)
    }

    fn cost(&self) -> Cost {
        match self {
            Self::Condition(condition) => condition.operand.subject.cost(),
            Self::Not(inner) => inner.cost(),
            Self::Joined(_, parts) => parts.last().map_or(Cost::AtHand, Self::cost),
        }
    }

    fn looks_ahead(&self) -> bool {
        match self {
            Self::Condition(condition) => {
                matches!(condition.operand.subject, Subject::Key(Key::Unanswered, _))
            }
            Self::Not(inner) => inner.looks_ahead(),
            Self::Joined(_, parts) => parts.iter().any(Self::looks_ahead),
        }
    }

    fn holds(&self, view: &mut View) -> bool {
        match self {
            Self::Condition(condition) => condition.holds(view),
            Self::Not(inner) => !inner.holds(view),
            Self::Joined(Joint::And, parts) => parts.iter().all(|part| part.holds(view)),
            Self::Joined(Joint::Or, parts) => parts.iter().any(|part| part.holds(view)),
            Self::Joined(Joint::Xor, parts) => parts.iter().fold(false, |odd, part| odd ^ part.holds(view)),
        }
    }
}
