//! The report as Markdown, short enough to paste into a ticket.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use bustap_dissectors::text::push_hex;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior, Value, context};

use super::tables::{FindingView, StationView};
use super::{Report, archive};
use crate::doctor::Finding;
use crate::printable::printable;
use crate::session::Held;

/// Jira takes 32,767 characters in a comment.
const MOST_BYTES: usize = 30_000;
const MOST_FINDINGS: usize = 10;
const MOST_STATIONS: usize = 32;
/// For each finding; and of those with a note, or else of the first. Their partners come on top.
const MOST_CITED: usize = 3;
const MOST_OTHERS: usize = 6;
const MOST_FRAME_BYTES: usize = 48;

/// One line of at most `most` bytes, with nothing that a terminal would act on.
fn line(text: &str, most: Option<usize>) -> String {
    let (shown, rest) = text.split_at(text.floor_char_boundary(most.unwrap_or(usize::MAX)));
    format!("{}{}", printable(shown), if rest.is_empty() { "" } else { "…" })
}

/// The same for use outside a code block, where it must not become markup, a link or a mention.
fn prose(text: &str, most: Option<usize>) -> String {
    let mut out = String::new();
    for character in line(text, most).chars() {
        let is_first = out.chars().all(|before| before.is_ascii_digit() || before == ' ');
        if "\\`*_[]<>|&#~@$".contains(character) || (is_first && "-+=.)".contains(character)) {
            out.push('\\');
        }
        out.push(character);
    }
    out.replace("://", "\\://")
}

impl Report {
    pub(super) fn text(&self, findings: &[Finding]) -> Result<String> {
        let mut templates = Environment::new();
        templates.set_undefined_behavior(UndefinedBehavior::SemiStrict);
        templates.set_auto_escape_callback(|_| AutoEscape::None);
        templates.add_filter("line", line);
        templates.add_filter("prose", prose);
        templates.add_template("text.md", include_str!("text.md"))?;

        let held: BTreeMap<_, _> =
            self.archive.ranked(findings).into_iter().map(|held| (held.number, held)).collect();
        let views = findings.iter().take(MOST_FINDINGS).map(|finding| {
            let cited =
                archive::cited(std::slice::from_ref(finding)).into_iter().filter(|it| held.contains_key(it));
            let frames = self.with_partners(cited.take(MOST_CITED), &held);
            context! { finding => Serde(FindingView::new(finding, &|_| false)), frames }
        });
        let mut views = Vec::from_iter(views);
        let noted = held.values().filter(|held| archive::is_annotated(&held.marks)).map(|held| held.number);
        let noted = self.with_partners(noted.take(MOST_OTHERS), &held);
        let first = self.with_partners(held.keys().copied().take(MOST_OTHERS), &held);
        let mut stations = self.doctor.stats().stations.rows();
        if stations.len() > MOST_STATIONS {
            stations.sort_by_key(|row| std::cmp::Reverse(row.timeouts + row.exceptions + row.bad_frames));
        }
        let overview = self.overview(findings);
        loop {
            let text = templates.get_template("text.md")?.render(context! {
                o => overview.clone(),
                findings => views.clone(),
                more_findings => findings.len() - views.len(),
                stations => Serde(Vec::from_iter(stations.iter().take(MOST_STATIONS).map(StationView::new))),
                noted => noted.clone(),
                first => first.clone(),
            })?;
            if text.len() <= MOST_BYTES || views.len() <= 1 {
                return Ok(text + "\n");
            }
            views.pop();
        }
    }

    /// These records, each with its request or its reply, in order.
    fn with_partners(&self, numbers: impl Iterator<Item = u64>, held: &BTreeMap<u64, &Held>) -> Value {
        let chosen: BTreeSet<_> = numbers.collect();
        let requests = chosen.iter().filter_map(|number| held.get(number)?.reply_to);
        let reply =
            |&number: &u64| held.range(number..).find(|(_, it)| it.reply_to == Some(number)).map(|(&n, _)| n);
        let all: BTreeSet<_> =
            requests.chain(chosen.iter().filter_map(reply)).chain(chosen.iter().copied()).collect();
        Value::from_iter(all.iter().filter_map(|number| held.get(number)).map(|held| {
            let mut hex = String::new();
            push_hex(&mut hex, &held.bytes[..held.bytes.len().min(MOST_FRAME_BYTES)], " ");
            hex.push_str(if held.bytes.len() > MOST_FRAME_BYTES { " …" } else { "" });
            context! { row => Serde(self.row(&held.record(), false)), hex }
        }))
    }
}
