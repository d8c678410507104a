//! Dates and times, whose form follows from their length.

const EVERY_YEAR: u8 = 127;
const EVERY_MONTH: u8 = 15;
const NONE: &str = "no date";

/// `None` if no form has this length.
pub fn read(bytes: &[u8]) -> Option<String> {
    let text = match *bytes {
        [low, high] => date(low, high, 0),
        [second, minute, hour] => time(hour, minute, Some(second)),
        [minute, hour, low, high] => joined(date(low, high, hour >> 5 & 3), time(hour, minute, None)),
        [second, minute, hour, low, high, _] => joined(date(low, high, 0), time(hour, minute, Some(second))),
        _ => return None,
    };
    Some(text.unwrap_or(NONE.into()))
}

fn joined(date: Option<String>, time: Option<String>) -> Option<String> {
    Some(format!("{} {}", date?, time?))
}

fn date(low: u8, high: u8, centuries: u8) -> Option<String> {
    let (day, month, year) = (low & 31, high & 15, low >> 5 | high >> 4 << 3);
    let month = match month {
        _ if day == 0 || [low, high] == [0xFF; 2] => return None,
        1..=12 => format!("{month:02}"),
        EVERY_MONTH => "*".into(),
        _ => return None,
    };
    let year = match (year, centuries) {
        (EVERY_YEAR, _) => "*".into(),
        // Meters without a century count from 1981 to 2080.
        (..=80, 0) => (2000 + u16::from(year)).to_string(),
        _ => (1900 + 100 * u16::from(centuries) + u16::from(year)).to_string(),
    };
    Some(format!("{year}-{month}-{day:02}"))
}

/// The top bit of the minute marks a clock that is not set.
fn time(hour: u8, minute: u8, second: Option<u8>) -> Option<String> {
    let (hour, is_valid, minute) = (hour & 31, minute & 0x80 == 0, minute & 63);
    let seconds = second.map(|second| format!(":{:02}", second & 63)).unwrap_or_default();
    (is_valid && hour < 24 && minute < 60).then(|| format!("{hour:02}:{minute:02}{seconds}"))
}
