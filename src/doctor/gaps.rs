//! Frames that follow each other too closely, where the timestamps can show it.

use std::time::Duration;

use bustap_dissectors::{Role, Severity, Turn};

use super::finding::{Evidence, Finding, out_of, share};
use super::kind::Kind;
use crate::record::Record;
use crate::stats::{Quality, Step, Timing, brief};
use crate::stream::{Delivery, Time};

/// Gaps are sorted by quarters of a character, up to 3.5.
const BINS: usize = 14;
/// Gaps from 3 characters make no finding by themselves, as the user may have misstated the format.
const CLEARLY_SHORT: usize = 12;
/// Rarer ones may be hiccups of the host.
const FREQUENT: f64 = 0.05;

#[derive(Default)]
pub struct Gaps {
    character: Duration,
    last_end: Option<Time>,
    gaps: u64,
    /// Frames that came in several reads. Only those show how good the timestamps are.
    split: u64,
    before_requests: [Evidence; BINS],
    before_replies: [Evidence; BINS],
}

impl Gaps {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        let last_end = self.last_end.take();
        let is_judged = step.quality == Quality::Sound
            && record.channel.delivery == Delivery::Chunks
            && record.protocol.is_some_and(|protocol| protocol.info().needs_gap);
        let Some(times) = record.times.filter(|_| is_judged) else { return };
        let Some(character) = record.channel.line().and_then(|line| line.character_time()) else { return };
        (self.character, self.last_end) = (character, Some(times.end));
        let Some(last_end) = last_end.filter(|_| step.turn != Turn::Echo) else { return };
        self.gaps += 1;
        self.split += u64::from(record.pieces.len() > 1 || record.channel.vantage.is_probe());
        let quarters = 4.0 * times.start.saturating_sub(last_end).div_duration_f64(character);
        let is_reply = record.frame.role == Role::Response;
        let bins = if is_reply { &mut self.before_replies } else { &mut self.before_requests };
        if let Some(bin) = bins.get_mut(quarters as usize) {
            bin.add(record.number);
        }
    }

    pub fn finding(&self, timing: &Timing) -> Option<Finding> {
        let error = timing.error().filter(|_| self.split * 2 >= self.gaps)?;
        let limit = self.character * 7 / 2;
        let sure =
            (1..=BINS as u32).take_while(|&quarters| self.character * quarters / 4 + error <= limit).count();
        let total = |bins: &[Evidence]| {
            let mut all = Evidence::default();
            bins[..sure].iter().for_each(|bin| all.merge(bin));
            all
        };
        let (mut short, replies) = (total(&self.before_requests), total(&self.before_replies));
        let sender = match (short.count, replies.count) {
            (requests, replies) if requests > 9 * replies => "The master sends too soon after a reply.",
            (requests, replies) if replies > 9 * requests => "The replies come too soon.",
            _ => "Both requests and replies come too soon.",
        };
        short.merge(&replies);
        let bins = [&self.before_requests, &self.before_replies].map(|bins| &bins[..sure.min(CLEARLY_SHORT)]);
        let clearly_short = bins.into_iter().flatten().map(|bin| bin.count).sum();
        (clearly_short >= 3 && share(clearly_short, self.gaps) >= FREQUENT).then(|| {
            let gaps = out_of(short.count, self.gaps, "gap");
            let text = format!("{gaps} between frames are under 3.5 characters ({}). {sender}", brief(limit));
            Finding::new(Kind::ShortGap, Severity::Warning, &short, text)
        })
    }
}
