//! Turns the stamps of a log into times that run forward, across midnight and restarts.

pub mod stamp;

use std::time::Duration;

use chrono::{Local, NaiveDate, NaiveTime, TimeZone};

use crate::source::options::log::DateOrder;
use crate::stream::{Clock, Time};
use stamp::{Date, Stamp};

const DAY: Duration = Duration::from_secs(86_400);
/// Threads log a little out of order; a longer step back is another run.
const MOST_DISORDER: Duration = Duration::from_secs(2);

pub const WENT_BACK: &str = "the time goes back here, so the times after it are not those of the log; \
    sort the lines by time, or read each run by itself";

/// No counter of seconds runs for 30 years, so a larger number counts from 1970.
pub fn clock_of_count(count: Time) -> Clock {
    if count.as_secs() >= 1_000_000_000 { Clock::Wall } else { Clock::Relative }
}

/// Keeps time from running backwards.
#[derive(Default)]
pub struct Forward {
    shift: Duration,
    last: Time,
}

impl Forward {
    /// The time to use, and whether the log has stepped back. A relative clock then carries on
    /// from where it was. A date is never invented, so a wall clock stands until the log catches up.
    #[inline]
    pub fn follow(&mut self, time: Time, clock: Clock) -> (Time, bool) {
        let time = time.saturating_add(self.shift);
        if time >= self.last {
            self.last = time;
            return (time, false);
        }
        let went_back = self.last - time > MOST_DISORDER;
        if went_back && clock == Clock::Relative {
            self.shift = self.shift.saturating_add(self.last - time).saturating_add(MOST_DISORDER);
            self.last = self.last.saturating_add(MOST_DISORDER);
        }
        (self.last, went_back)
    }
}

pub struct Timeline {
    pub clock: Clock,
    order: Option<DateOrder>,
    /// The last date and time of day, and the midnights that have passed since the date in `day`.
    last: Option<(Option<Date>, Duration)>,
    day: Option<NaiveDate>,
    midnights: u32,
    zone: Option<i32>,
    forward: Forward,
}

impl Timeline {
    /// For a log that begins with these stamps.
    pub fn new(stamps: &[Stamp], given: Option<DateOrder>) -> Self {
        let order = given.or_else(|| stamps.iter().find_map(|stamp| stamp.date()?.only_order()));
        let clock = match stamps.first() {
            None => Clock::Untimed,
            Some(Stamp::Count(count)) => clock_of_count(*count),
            Some(stamp) if stamp.date().is_some_and(|date| date.resolve(order).is_some()) => Clock::Wall,
            Some(_) => Clock::Relative,
        };
        Self { clock, order, last: None, day: None, midnights: 0, zone: None, forward: Forward::default() }
    }

    /// Whether the stamp has a date that cannot be used for want of knowing the order of day and month.
    pub fn is_in_doubt(&self, stamp: Stamp) -> bool {
        stamp.date().is_some_and(|date| date.is_valid() && date.resolve(self.order).is_none())
    }

    /// The time of a line, which is that of the one before if it has no stamp, and whether it went back.
    pub fn time(&mut self, stamp: Option<Stamp>) -> (Option<Time>, bool) {
        if self.clock == Clock::Untimed {
            return (None, false);
        }
        let time = stamp.and_then(|stamp| self.resolve(stamp));
        let (time, went_back) =
            time.map_or((self.forward.last, false), |t| self.forward.follow(t, self.clock));
        (Some(time), went_back)
    }

    fn resolve(&mut self, stamp: Stamp) -> Option<Time> {
        let (date, time, zone) = match stamp {
            Stamp::Count(count) => return (clock_of_count(count) == self.clock).then_some(count),
            Stamp::OfDay { date, time, zone } => (date, time, zone),
        };
        if let Some((last_date, last_time)) = self.last {
            let is_new_date = date.zip(last_date).is_some_and(|(date, last)| date != last);
            // A straggler from just before midnight must not start yet another day.
            if date.is_none() && time > last_time + (DAY - MOST_DISORDER) {
                return None;
            }
            self.midnights =
                self.midnights.saturating_add((is_new_date || time + DAY / 2 < last_time).into());
        }
        self.last = Some((date, time));
        self.zone = zone.or(self.zone);
        if let Some(day) =
            date.and_then(|date| date.resolve(self.order)).filter(|_| self.clock == Clock::Wall)
        {
            (self.day, self.midnights) = (Some(day), 0);
        }
        let since_day = DAY * self.midnights + time;
        if self.clock == Clock::Relative {
            return Some(since_day);
        }
        let written = self
            .day?
            .and_time(NaiveTime::MIN)
            .checked_add_signed(chrono::Duration::from_std(since_day).ok()?)?;
        let local_zone = || Some(Local.offset_from_local_datetime(&written).earliest()?.local_minus_utc());
        let seconds = written.and_utc().timestamp() - i64::from(self.zone.or_else(local_zone)?);
        Some(Time::new(seconds.try_into().ok()?, time.subsec_nanos()))
    }
}
