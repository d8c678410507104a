//! Closes each exchange: explains what came back, and only then counts it as a miss or as damage.

use bustap_dissectors::Turn;

use super::conversation::Conversation;
use super::damage::Damage;
use super::exchange::{Exchange, Failure, Medium, Witness};
use super::finding::Finding;
use super::kind::Kind;
use super::replies::{Replies, Sight};
use crate::record::Record;
use crate::stats::{Fate, Quality, Stats, Step};

#[derive(Clone, Default)]
pub struct Ledger {
    open: Exchange,
    conversation: Conversation,
    replies: Replies,
    damage: Damage,
    /// That of the last good frame.
    pub medium: Medium,
}

impl Ledger {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        let asked =
            self.open.request().filter(|_| record.channel.line().is_some()).map(|request| request.number);
        for &outcome in step.outcomes {
            match outcome.fate {
                Fate::Unanswered | Fate::Garbled if asked == Some(outcome.request) => {
                    self.open.failure = Some(Failure { outcome, is_overtaken: step.turn == Turn::Poll });
                }
                _ => self.conversation.settle(&outcome, record, step),
            }
        }
        if self.open.ends_before(record, step) {
            self.close(false);
        }
        self.open.add(record, step);
        self.conversation.observe(record, step);
        if let Some(part) = self.open.parts.last().filter(|_| step.quality == Quality::Sound) {
            self.medium = part.medium;
        }
    }

    fn close(&mut self, is_last: bool) {
        let exchange = &self.open;
        // The end of a capture may cut a reply, but not a line of a log.
        let is_over = !is_last || exchange.parts.last().is_some_and(|last| last.witness != Witness::Tap);
        let sight = self.replies.examine(exchange, is_over);
        self.conversation.close(exchange, sight, is_last);
        for part in &exchange.parts {
            let is_explained = sight.is_some_and(|sight| sight != Sight::Strays);
            self.damage.observe(part, exchange.bytes_of(part), is_explained);
        }
        self.open.clear();
    }

    /// Adds the findings as if the capture ended here. Returns whether they account for most of the
    /// bytes that came in place of replies.
    pub fn findings(&self, stats: &Stats, out: &mut Vec<Finding>) -> bool {
        let mut all = self.clone();
        all.close(true);
        let rest = all.replies.findings(all.damage.finish(), out);
        let mut of_damage = Vec::new();
        all.damage.findings(&rest.noise, |damaged| all.conversation.locate(damaged), &mut of_damage);
        all.conversation.findings(stats, out);
        // Stray bytes in place of every reply are told with the silence.
        let is_silent =
            !all.conversation.has_replies() && out.iter().any(|finding| finding.kind == Kind::SilentStation);
        out.extend(
            of_damage.into_iter().filter(|finding| !is_silent || finding.kind != Kind::TurnaroundGlitch),
        );
        rest.is_explained
    }
}
