//! Finds the date and time in a line, and blanks them so that they are not taken for bytes.

use std::ops::Range;
use std::sync::LazyLock;
use std::time::Duration;

use chrono::NaiveDate;
use regex::{Captures, Regex};

use crate::source::log::text::words::pattern;
use crate::source::options::log::DateOrder;

const MONTHS: &str = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec";

static TIME: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?x) (?: (?<h>\d{1,3}):(?<m>[0-5]\d):(?<s>[0-5]\d) (?: \.(?<f>\d+) | [,:](?<g>\d{3,}) )?
                 | (?<mm>\d{1,3}):(?<ss>[0-5]\d)\.(?<ff>\d{3,}) )
          (?: [.,](?<micro>\d{3})\] )? (?: \ ?(?<half>[AaPp])[Mm]\b )?
          (?: (?<utc>Z|\ UTC|\ GMT)\b | \ ?(?<sign>[+-])(?<zh>[01]\d):?(?<zm>00|30|45)(?:[\s\],;\x22]|$) )?",
    )
});
/// A date with the time in another spelling than with colons, as in file names.
static PACKED_TIME: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"\b20\d\d(?:[-./]\d\d[-./]\d\d[T_ ]([0-2]\d)[-.]([0-5]\d)[-.]|[01]\d[0-3]\d[-T_ ]([0-2]\d)([0-5]\d))([0-5]\d)(?:[.,]\d{3,}|Z|[\s\]])",
    )
});
static DATE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(&format!(
        r"(?xi) \b(?: (?<y>(?:19|20)\d\d)[-/.](?<m>\d\d?)[-/.](?<d>\d\d?)
            | (?<py>20\d\d)(?<pm>[01]\d)(?<pd>[0-3]\d)
            | (?<a>\d\d?)(?<sep>[-/.])(?<b>\d\d?)[-/.](?<c>(?:19|20)?\d\d)
            | (?<nd>\d\d?)[-/\ ](?<name>{MONTHS})[a-z]*[-/\ ](?<ny>\d{{4}})
            | (?<name2>{MONTHS})[a-z]*\ +(?<nd2>\d\d?)(?:,?\ (?<ny2>\d{{4}}))? )
          [-T_,;:|@/\x22\[\]\s]{{1,4}}$"
    ))
});
/// A date or a minute alone is too coarse to be of use, but is no bytes either.
static COARSE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"\b(?:20\d\d[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]20\d\d)\b(?: [0-2]?\d:[0-5]\d\s)?|^[0-2]?\d:[0-5]\d ",
    )
});
static COUNT: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?:(\d+)\.(\d+)|^[\s\[]*(\d+),(\d{3,})[\s;\]]|(\d+))(?: ?(ms|us|s)\b)?"));

/// A date as written, whose day and month may be either way round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date {
    day_first: Option<NaiveDate>,
    month_first: Option<NaiveDate>,
}

impl Date {
    fn certain(date: Option<NaiveDate>) -> Self {
        Self { day_first: date, month_first: date }
    }

    pub fn is_valid(self) -> bool {
        self.day_first.or(self.month_first).is_some()
    }

    /// The order of day and month, if only one makes a date.
    pub fn only_order(self) -> Option<DateOrder> {
        match (self.day_first, self.month_first) {
            (Some(_), None) => Some(DateOrder::DayFirst),
            (None, Some(_)) => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    pub fn resolve(self, order: Option<DateOrder>) -> Option<NaiveDate> {
        match self.only_order().or(order) {
            Some(DateOrder::DayFirst) => self.day_first,
            Some(DateOrder::MonthFirst) => self.month_first,
            None => self.day_first.filter(|_| self.day_first == self.month_first),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stamp {
    /// A time of day; the zone is in seconds east of Greenwich.
    OfDay { date: Option<Date>, time: Duration, zone: Option<i32> },
    /// The time since some start.
    Count(Duration),
}

impl Stamp {
    pub fn date(self) -> Option<Date> {
        if let Self::OfDay { date, .. } = self { date } else { None }
    }

    /// Enough to tell how far apart two neighbours are.
    pub fn reading(self) -> Duration {
        let (Self::OfDay { time, .. } | Self::Count(time)) = self;
        time
    }
}

/// Blanks the stamps in a line. Returns the finest one, and where the first began.
/// With `colons_join_bytes`, three pairs at the end of a line are bytes.
pub fn take(text: &mut String, colons_join_bytes: bool) -> Option<(Stamp, usize)> {
    let usual = usual_stamp(text);
    let times = usual.is_none().then(|| TIME.captures_iter(text).take(4));
    let mut found = Vec::from_iter(usual.or_else(|| seconds_and_nanos(text)));
    for time in times.into_iter().flatten() {
        let span = time.get_match().range();
        let may_be_bytes = span.len() == 8 && text[span.end..].trim().is_empty();
        if stands_alone(text, &time) && !(may_be_bytes && (colons_join_bytes || !found.is_empty())) {
            found.push(of_day(text, &time));
        }
    }
    if found.is_empty() {
        if let Some(coarse) = COARSE.find(text).map(|coarse| coarse.range()) {
            text.replace_range(coarse.clone(), &" ".repeat(coarse.len()));
        }
        found.extend(count(text));
    }
    let first = found.first()?.1.start;
    for (_, span) in &found {
        text.replace_range(span.clone(), &" ".repeat(span.len()));
    }
    let finest = found.iter().min_by_key(|(_, span)| std::cmp::Reverse(span.len()))?;
    let finest = found.iter().find(|(stamp, _)| stamp.reading().subsec_nanos() > 0).unwrap_or(finest);
    Some((finest.0, first))
}

/// `2026-02-03 09:15:02.867 ` before a level, in a line with no other time. The patterns find the same, slowly.
fn usual_stamp(text: &str) -> Option<(Stamp, Range<usize>)> {
    const FORM: &[u8; 24] = b"2000-00-00 00:00:00.000 ";
    let (head, rest) = text.as_bytes().split_first_chunk::<24>()?;
    let fits = |(&byte, &form): (&u8, &u8)| {
        byte == form || (form == b'0' && byte.is_ascii_digit()) || (form, byte) == (b'.', b',')
    };
    let is_time = |at: usize| {
        at > 0 && rest[at - 1].is_ascii_digit() && rest.get(at + 1).is_some_and(u8::is_ascii_digit)
    };
    let is_usual = head.iter().zip(FORM).all(fits)
        && (head[1], head[14].max(head[17]) < b'6') == (b'0', true)
        && matches!(rest.first(), Some(b'D' | b'I' | b'W' | b'E' | b'T' | b'[' | b'(' | b'|'))
        && !memchr::memchr_iter(b':', rest).any(is_time);
    let number = |digits: Range<usize>| {
        head[digits].iter().fold(0, |number, digit| number * 10 + u32::from(digit - b'0'))
    };
    is_usual.then(|| {
        let date = Date::certain(NaiveDate::from_ymd_opt(number(0..4) as i32, number(5..7), number(8..10)));
        let seconds = number(11..13) * 3600 + number(14..16) * 60 + number(17..19);
        let time = Duration::new(seconds.into(), number(20..23) * 1_000_000);
        (Stamp::OfDay { date: Some(date), time, zone: None }, 0..FORM.len() - 1)
    })
}

/// A time in two fields, as in `"timeSec" : "1693167786", "timeNano" : "033907099"`.
fn seconds_and_nanos(text: &str) -> Option<(Stamp, Range<usize>)> {
    static FIELDS: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?iu)sec\W{1,6}(\d{1,10})\W{1,4}\w*(?:nano|nsec)\w*\W{1,6}(\d{1,9})\b"));
    let found = text.starts_with('{').then(|| FIELDS.captures(text))??;
    let (seconds, nanos) = (found.get(1)?, found.get(2)?);
    Some((
        Stamp::Count(Duration::new(seconds.as_str().parse().ok()?, nanos.as_str().parse().ok()?)),
        seconds.start()..nanos.end(),
    ))
}

/// Rewrites the time of `20260203-091502` and the like, so that `take` finds it.
pub fn spell_time_with_colons(text: &mut String) {
    if text.as_bytes().get(13) == Some(&b':') && text.starts_with("20") {
        return;
    }
    let Some(time) = PACKED_TIME.captures(text) else { return };
    let parts: Vec<_> = time.iter().skip(1).flatten().collect();
    if let [hours, minutes, seconds] = parts[..] {
        let spelled = [hours, minutes, seconds].map(|part| part.as_str()).join(":");
        text.replace_range(hours.start()..seconds.end(), &spelled);
    }
}

/// Whether a match is no part of a longer run such as `01:03:00:00:00:0A`.
fn stands_alone(text: &str, time: &Captures) -> bool {
    let span = time.get_match().range();
    let (before, after) = (&text.as_bytes()[..span.start], &text.as_bytes()[span.end..]);
    let is_pair = |mut word: &mut dyn Iterator<Item = &u8>| {
        let word: Vec<_> = (&mut word).take_while(|byte| byte.is_ascii_alphanumeric()).take(3).collect();
        word.len() == 2 && word.iter().all(|digit| digit.is_ascii_hexdigit())
    };
    let is_glued = before.last().is_some_and(u8::is_ascii_hexdigit)
        || before.strip_suffix(b":").is_some_and(|before| is_pair(&mut before.iter().rev()));
    let goes_on = after.first().is_some_and(u8::is_ascii_hexdigit)
        || after.strip_prefix(b":").is_some_and(|after| is_pair(&mut after.iter()));
    !(is_glued || (goes_on && span.len() <= 8))
}

fn nanos(fraction: &str) -> u32 {
    fraction.bytes().chain([b'0'; 9]).take(9).fold(0, |nanos, digit| nanos * 10 + u32::from(digit - b'0'))
}

fn first_of<'a>(found: &Captures<'a>, names: &[&str]) -> Option<&'a str> {
    names.iter().find_map(|name| found.name(name)).map(|part| part.as_str())
}

fn number(found: &Captures, names: &[&str]) -> Option<u32> {
    first_of(found, names)?.parse().ok()
}

fn of_day(text: &str, time: &Captures) -> (Stamp, Range<usize>) {
    let part = |names: &[&str]| number(time, names).unwrap_or(0);
    let hours = match first_of(time, &["half"]) {
        Some("P" | "p") => part(&["h"]) % 12 + 12,
        Some(_) => part(&["h"]) % 12,
        None => part(&["h"]),
    };
    let mut fraction = first_of(time, &["f", "g", "ff"]).unwrap_or_default();
    // socat pads its microseconds to nine digits.
    if fraction.len() == 9 && text.contains(" from=") {
        fraction = fraction.strip_prefix("000").unwrap_or(fraction);
    }
    let seconds = hours * 3600 + part(&["m", "mm"]) * 60 + part(&["s", "ss"]);
    let since_midnight = Duration::new(seconds.into(), nanos(fraction) + part(&["micro"]) * 1000);
    let east = (part(&["zh"]) * 3600 + part(&["zm"]) * 60) as i32;
    let zone = first_of(time, &["sign", "utc"]).map(|sign| if sign == "-" { -east } else { east });
    let mut span = time.get_match().range();
    let date = DATE.captures(&text[..span.start]);
    span.start = date.as_ref().map_or(span.start, |date| date.get_match().start());
    (Stamp::OfDay { date: date.and_then(|date| date_of(&date)), time: since_midnight, zone }, span)
}

fn date_of(date: &Captures) -> Option<Date> {
    let part = |names: &[&str]| number(date, names);
    if let Some(separator) = first_of(date, &["sep"]) {
        let (a, b, year) = (part(&["a"])?, part(&["b"])?, part(&["c"])? as i32);
        // 26-02-03 may begin or end with its year.
        if year < 100 && separator == "-" {
            return None;
        }
        let year = if year < 100 { year + 2000 } else { year };
        let (day_first, month_first) =
            (NaiveDate::from_ymd_opt(year, b, a), NaiveDate::from_ymd_opt(year, a, b));
        return Some(if separator == "." {
            Date::certain(day_first)
        } else {
            Date { day_first, month_first }
        });
    }
    let named = || Some(MONTHS.find(&first_of(date, &["name", "name2"])?.to_lowercase())? as u32 / 4 + 1);
    let (year, month) = (part(&["y", "py", "ny", "ny2"])?, part(&["m", "pm"]).or_else(named)?);
    Some(Date::certain(NaiveDate::from_ymd_opt(year as i32, month, part(&["d", "pd", "nd", "nd2"])?)))
}

/// Seconds or milliseconds near the start of a line. A plain whole number may count anything, and is none.
fn count(text: &str) -> Option<(Stamp, Range<usize>)> {
    COUNT.captures_iter(text).take(3).find_map(|found| {
        let part = |indexes: &[usize]| indexes.iter().find_map(|&index| found.get(index));
        let (whole, fraction, unit) =
            (part(&[1, 3, 5])?, part(&[2, 4]), part(&[6]).map(|unit| unit.as_str()));
        let span = whole.start()..part(&[6, 2, 4, 5])?.end();
        let (before, after) = (&text[..span.start], &text[span.end..]);
        let is_joined = |c: char| c.is_ascii_alphanumeric() || c == '.';
        let words = before.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).count();
        let is_followed = after.contains(|c: char| c.is_ascii_alphanumeric());
        let is_named =
            before.trim_end_matches(['=', ':', ' ', '"']).rsplit(|c: char| !c.is_alphabetic()).next();
        let is_first = words == 0 || matches!(is_named, Some("t" | "ts" | "time" | "timestamp"));
        let is_json_key = is_first && before.trim_end_matches([':', ' ']).ends_with('"');
        if before.ends_with(is_joined) || after.starts_with(is_joined) || (words > 2 && !is_json_key) {
            return None;
        }
        let per_second = match (fraction, unit, whole.len()) {
            (Some(fraction), None | Some("s"), _) if fraction.len() >= 3 || (is_followed && is_first) => 1,
            (_, Some("ms"), _) if is_first => 1000,
            (_, Some("us"), _) if is_first => 1_000_000,
            (None, None, digits @ (10 | 13 | 16))
                if is_first && is_followed && whole.as_str().starts_with('1') =>
            {
                10u32.pow(digits as u32 - 10)
            }
            // A level and the milliseconds, as in `I (1234) tag:`.
            (None, None, _) if before.len() == 3 && before.ends_with(" (") && after.starts_with(") ") => 1000,
            _ => return None,
        };
        let count =
            Duration::new(whole.as_str().parse().ok()?, fraction.map_or(0, |part| nanos(part.as_str())));
        Some((Stamp::Count(count / per_second), span)).filter(|_| (count / per_second).as_secs() < 1 << 36)
    })
}
