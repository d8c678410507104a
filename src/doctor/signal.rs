//! What only a logic analyser shows: the polarity, each sender's true speed, and pauses inside frames.

use std::collections::BTreeMap;
use std::time::Duration;

use bustap_dissectors::{Role, Severity};

use super::finding::{Evidence, Finding, counted, subject, warning_if};
use super::kind::Kind;
use crate::record::{Record, Station};
use crate::stats::{MOST_STATIONS, Quality, Step, brief};
use crate::stream::{Mark, Vantage};

/// A receiver copes with about twice this, which it shares with the sender.
const LARGE_DEVIATION: f64 = 0.02;
/// Fewer bytes do not give a speed, where a bit has only a few samples.
const FEWEST_BYTES: u64 = 8;
const MOST_LISTED: usize = 8;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Sender {
    Master,
    Station(Option<Station>),
    /// Whoever sends frames without a role on this channel.
    Channel(String),
}

#[derive(Default)]
struct Speed {
    nominal: u32,
    /// Of each burst's deviation, times its bytes.
    sum: f64,
    bytes: u64,
    evidence: Evidence,
}

impl Speed {
    fn deviation(&self) -> f64 {
        self.sum / self.bytes as f64
    }
}

#[derive(Default)]
pub struct Signal {
    inverted: Evidence,
    inverted_channels: Vec<String>,
    speeds: BTreeMap<Sender, Speed>,
    paused: Evidence,
    longest_pause: Duration,
}

impl Signal {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        let channel = record.channel;
        if !channel.vantage.is_probe() {
            return;
        }
        if channel.vantage == Vantage::InvertedProbe {
            self.inverted.add(record.number);
            if self.inverted_channels.len() < MOST_LISTED && !self.inverted_channels.contains(&channel.name) {
                self.inverted_channels.push(channel.name.clone());
            }
        }
        if !record.is_damaged() {
            self.measure_speed(record);
        }
        if step.quality == Quality::Sound && record.protocol.is_some_and(|protocol| protocol.info().needs_gap)
        {
            self.measure_pauses(record);
        }
    }

    fn measure_speed(&mut self, record: &Record) {
        let measured = record
            .marks
            .iter()
            .find_map(|(_, mark)| if let Mark::Speed(baud) = mark { Some(*baud) } else { None });
        let Some((measured, nominal)) = measured.zip(record.channel.line().and_then(|line| line.baud)) else {
            return;
        };
        let sender = match record.frame.role {
            Role::Request => Sender::Master,
            Role::Response => Sender::Station(record.station),
            Role::Other => Sender::Channel(record.channel.name.clone()),
        };
        if self.speeds.len() < MOST_STATIONS || self.speeds.contains_key(&sender) {
            let (speed, bytes) = (self.speeds.entry(sender).or_default(), record.frame.bytes.len() as u64);
            speed.sum += (f64::from(measured) / f64::from(nominal) - 1.0) * bytes as f64;
            (speed.nominal, speed.bytes) = (nominal, speed.bytes + bytes);
            speed.evidence.add(record.number);
        }
    }

    /// The protocols that part frames by 3.5 characters allow 1.5 inside one.
    fn measure_pauses(&mut self, record: &Record) {
        let Some(line) = record.channel.line() else { return };
        let pauses = record.pieces.array_windows().filter_map(|[before, piece]| {
            piece
                .time?
                .checked_sub(before.time?)?
                .checked_sub(line.character_time()?.saturating_mul(piece.len.saturating_add(piece.rest)))
        });
        if let Some(pause) = pauses.max().filter(|&pause| pause > line.frame_gap() * 3 / 7) {
            self.paused.add(record.number);
            self.longest_pause = self.longest_pause.max(pause);
        }
    }

    pub fn findings(&self, out: &mut Vec<Finding>) {
        if self.inverted.count > 0 {
            let channels = self.inverted_channels.join(" and ");
            let text = format!(
                "The signal on channel {channels} is inverted: it idles low. It was decoded all the same."
            );
            out.push(Finding::new(Kind::InvertedSignal, Severity::Info, &self.inverted, text));
        }
        if self.paused.count > 0 {
            let (frames, longest) = (counted(self.paused.count, "frame"), brief(self.longest_pause));
            let text =
                format!("There is a pause of over 1.5 characters inside {frames}, the longest {longest}.");
            out.push(Finding::new(
                Kind::PauseInFrame,
                warning_if(self.paused.count >= 3),
                &self.paused,
                text,
            ));
        }
        let mut speeds: Vec<_> =
            self.speeds.iter().filter(|(_, speed)| speed.bytes >= FEWEST_BYTES).collect();
        speeds.sort_by(|(_, a), (_, b)| b.deviation().abs().total_cmp(&a.deviation().abs()));
        let (large, small) =
            speeds.split_at(speeds.partition_point(|(_, speed)| speed.deviation().abs() >= LARGE_DEVIATION));
        out.extend(large.iter().map(|(sender, speed)| deviation(sender, speed)));
        if !small.is_empty() {
            let mut evidence = Evidence::default();
            small.iter().for_each(|(_, speed)| evidence.merge(&speed.evidence));
            let each = small
                .iter()
                .take(MOST_LISTED)
                .map(|(sender, speed)| format!("{} {:+.1}%", name(sender), 100.0 * speed.deviation()));
            let more = if small.len() > MOST_LISTED { ", and the others less" } else { "" };
            let text =
                format!("Deviation from the nominal speed: {}{more}.", each.collect::<Vec<_>>().join(", "));
            out.push(
                Finding::new(Kind::BaudDeviation, Severity::Info, &evidence, text)
                    .advising_only("Up to 2% does no harm."),
            );
        }
    }
}

fn name(sender: &Sender) -> String {
    match sender {
        Sender::Master => "The master".into(),
        Sender::Station(station) => subject(*station),
        Sender::Channel(channel) => format!("Channel {channel}"),
    }
}

fn deviation(sender: &Sender, speed: &Speed) -> Finding {
    let (share, nominal) = (speed.deviation(), speed.nominal);
    let (baud, way) = (f64::from(nominal) * (1.0 + share), if share > 0.0 { "faster" } else { "slower" });
    let text = format!(
        "{} sends at {baud:.0} baud, {:.1}% {way} than {nominal}.",
        name(sender),
        100.0 * share.abs()
    );
    let station = if let Sender::Station(station) = sender { *station } else { None };
    Finding::new(Kind::BaudDeviation, Severity::Warning, &speed.evidence, text).at(station)
}
