//! The latest value of each register or named reading, with its extremes and its course over time.

use std::collections::BTreeMap;
use std::time::Duration;

use bustap_dissectors::device::guess::{Guess, Survey};
use bustap_dissectors::{Reading, Value};
use rustc_hash::FxHashMap;

use crate::record::{Record, Station};

pub const MOST_VALUES: usize = 20_000;
/// The points of all plots together, and of one.
const ALL_POINTS: usize = 400_000;
const MOST_POINTS: usize = 1024;
/// How long a change stays highlighted.
const HIGHLIGHT: Duration = Duration::from_secs(3);

pub struct Series {
    pub station: Option<Station>,
    pub latest: Reading,
    /// The record that last carried it, and its time since the start.
    pub record: u64,
    pub time: Option<Duration>,
    pub range: Option<(f64, f64)>,
    pub changes: u64,
    last_change: Option<Change>,
    /// Over seconds, or over record numbers where there are no times.
    pub points: Vec<(f64, f64)>,
    /// Of a raw register: what it may hold, or nothing if it seems to be just what it shows.
    pub guess: Option<String>,
}

#[derive(Clone, Copy)]
struct Change {
    record: u64,
    time: Option<Duration>,
    trend: Trend,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    Up,
    Down,
    Other,
}

impl Series {
    /// How it changed, if that was with its last reading or only a moment before `now`.
    pub fn fresh_change(&self, now: Option<Duration>) -> Option<Trend> {
        let change = self.last_change?;
        let is_recent = now.zip(change.time).is_some_and(|(now, then)| now.saturating_sub(then) < HIGHLIGHT);
        (change.record == self.record || is_recent).then_some(change.trend)
    }

    fn update(&mut self, reading: Reading, record: &Record, most_points: usize) {
        (self.record, self.time) = (record.number, record.times.map(|times| times.since_origin()));
        let is_nan = |value: &Value| value.as_f64().is_some_and(f64::is_nan);
        if reading.value != self.latest.value && !(is_nan(&reading.value) && is_nan(&self.latest.value)) {
            let trend = match reading.value.as_f64().zip(self.latest.value.as_f64()) {
                Some((new, old)) if new > old => Trend::Up,
                Some((new, old)) if new < old => Trend::Down,
                _ => Trend::Other,
            };
            self.changes += 1;
            self.last_change = Some(Change { record: self.record, time: self.time, trend });
        }
        if let Some(number) = reading.value.as_f64().filter(|number| number.is_finite()) {
            let (low, high) = self.range.unwrap_or((number, number));
            self.range = Some((low.min(number), high.max(number)));
            self.plot(self.time.map_or(self.record as f64, |time| time.as_secs_f64()), number, most_points);
        }
        self.latest = reading;
    }

    fn plot(&mut self, x: f64, y: f64, most_points: usize) {
        let x = self.points.last().map_or(x, |last| last.0.max(x));
        match &mut self.points[..] {
            [.., before, last] if before.1 == y && last.1 == y => last.0 = x,
            _ => self.points.push((x, y)),
        }
        if self.points.len() >= most_points {
            self.points = thinned(&self.points, most_points / 4);
        }
    }
}

/// The ends, and the lowest and highest point in each of `bins` equal stretches, so that no spike is lost.
fn thinned(points: &[(f64, f64)], bins: usize) -> Vec<(f64, f64)> {
    let [first, inner @ .., last] = points else { return points.to_vec() };
    let bin = |point: &(f64, f64)| ((point.0 - first.0) / (last.0 - first.0) * bins as f64) as usize;
    let mut kept = Vec::with_capacity(4 * bins);
    kept.push(*first);
    for stretch in inner.chunk_by(|one, other| bin(one) == bin(other)) {
        let by_value = |&one: &usize, &other: &usize| stretch[one].1.total_cmp(&stretch[other].1);
        let low = (0..stretch.len()).min_by(by_value).unwrap_or(0);
        let high = (0..stretch.len()).max_by(by_value).unwrap_or(0);
        kept.push(stretch[low.min(high)]);
        kept.extend((low != high).then(|| stretch[low.max(high)]));
    }
    kept.push(*last);
    kept
}

#[derive(Default)]
struct Device {
    /// In the order in which they first came.
    series: Vec<Series>,
    by_name: FxHashMap<String, usize>,
    /// Of the registers that nothing names.
    survey: Survey,
    has_news: bool,
}

#[derive(Default)]
pub struct Values {
    devices: BTreeMap<Option<Station>, Device>,
    len: usize,
    readings: Vec<Reading>,
}

impl Values {
    pub fn observe(&mut self, record: &Record) {
        record.readings(&mut self.readings);
        let is_raw = self.readings.is_empty();
        if is_raw {
            record.data(&mut |data| data.raw_readings(&mut self.readings));
        }
        if self.readings.is_empty() || self.len >= MOST_VALUES && !self.devices.contains_key(&record.station)
        {
            return self.readings.clear();
        }
        let device = self.devices.entry(record.station).or_default();
        if is_raw && (self.len < MOST_VALUES || device.by_name.contains_key(&*self.readings[0].name)) {
            record.data(&mut |data| device.survey.observe(&data));
            device.has_news = true;
        }
        let most_points = (ALL_POINTS / self.len.max(1)).min(MOST_POINTS);
        for reading in self.readings.drain(..) {
            let index = match device.by_name.get(&*reading.name) {
                Some(&index) => index,
                None if self.len >= MOST_VALUES => continue,
                None => {
                    self.len += 1;
                    device.by_name.insert(reading.name.to_string(), device.series.len());
                    device.series.push(Series {
                        station: record.station,
                        latest: reading.clone(),
                        record: record.number,
                        time: None,
                        range: None,
                        changes: 0,
                        last_change: None,
                        points: Vec::new(),
                        guess: None,
                    });
                    device.series.len() - 1
                }
            };
            device.series[index].update(reading, record, most_points);
        }
    }

    /// Guesses anew what the raw registers hold.
    pub fn guess(&mut self) {
        for device in self.devices.values_mut().filter(|device| device.has_news) {
            device.has_news = false;
            for guess in device.survey.guesses() {
                for (place, name) in guess.registers().enumerate() {
                    let Some(&index) = device.by_name.get(&name) else { continue };
                    let text = if place == 0 { guess.brief().unwrap_or_default() } else { "↑".into() };
                    device.series[index].guess = Some(text);
                }
            }
        }
    }

    pub fn guesses(&self, station: Option<Station>) -> Vec<Guess> {
        self.devices.get(&station).map(|device| device.survey.guesses()).unwrap_or_default()
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// By station.
    pub fn iter(&self) -> impl Iterator<Item = &Series> {
        self.devices.values().flat_map(|device| &device.series)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_the_ends_and_every_spike() {
        let spike = |x: u32| [(333, 90.0), (777, -90.0)].iter().find(|(at, _)| *at == x).map(|spike| spike.1);
        let points: Vec<_> = (0..1000).map(|x| (x.into(), spike(x).unwrap_or((x % 7).into()))).collect();
        let kept = thinned(&points, 10);
        assert!(kept.len() <= 22 && kept.is_sorted_by_key(|point| point.0), "{kept:?}");
        assert!([0, 333, 777, 999].iter().all(|&at| kept.contains(&points[at])), "{kept:?}");
    }
}
