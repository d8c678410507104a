//! A value written in a filter.

use std::cmp::Ordering;
use std::net::IpAddr;

use bustap_dissectors::Identity;
use bustap_dissectors::text::hex_digit;
use chrono::{DateTime, Local, NaiveDateTime};

use super::name::{Kind, Vocabulary, nearest};
use crate::record::Station;

#[derive(Clone, Copy)]
pub enum Number {
    Int(i64),
    Float(f64),
}

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_ascii_lowercase();
        let (sign, digits) = text.strip_prefix('-').map_or((1, text.as_str()), |digits| (-1, digits));
        let in_radix =
            |prefix, radix| i64::from_str_radix(digits.strip_prefix(prefix)?, radix).ok()?.checked_mul(sign);
        match text.as_str() {
            "true" | "yes" => Some(Self::Int(1)),
            "false" | "no" => Some(Self::Int(0)),
            _ => (text
                .parse()
                .ok()
                .or_else(|| in_radix("0x", 16))
                .or_else(|| in_radix("0b", 2))
                .map(Self::Int))
            .or_else(|| text.parse().ok().filter(|number: &f64| number.is_finite()).map(Self::Float)),
        }
    }

    pub fn order(self, other: Self) -> Option<Ordering> {
        let float = |number| match number {
            Self::Int(number) => number as f64,
            Self::Float(number) => number,
        };
        match (self, other) {
            (Self::Int(left), Self::Int(right)) => Some(left.cmp(&right)),
            _ => float(self).partial_cmp(&float(other)),
        }
    }
}

/// Fields have no declared type, so a literal keeps each way in which it can be read.
#[derive(Default)]
pub struct Literal {
    pub text: Vec<u8>,
    pub quoting: Quoting,
    pub number: Option<Number>,
    pub bytes: Option<Vec<u8>>,
    pub list: Option<Vec<i64>>,
    /// Microseconds since 1970.
    pub time: Option<i64>,
    pub station: Option<Station>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Quoting {
    #[default]
    Bare,
    Quoted,
}

impl Literal {
    /// Reads `text` for a comparison with something of this kind.
    pub fn new(text: Vec<u8>, quoting: Quoting, kind: Kind, vocabulary: &Vocabulary) -> Result<Self, String> {
        let word = String::from_utf8_lossy(&text).into_owned();
        let mut literal =
            Self { number: Number::parse(&word), bytes: hex_bytes(&word), text, quoting, ..Self::default() };
        if quoting == Quoting::Quoted && literal.bytes.is_none() {
            literal.bytes = Some(literal.text.clone());
        }
        let is_readable = literal.number.is_some() || literal.bytes.is_some();
        let needs = |what: &str| Err(format!("`{word}` is not {what}"));
        match kind {
            Kind::Number if literal.number.is_none() => return needs("a number"),
            Kind::Bytes
                if literal.bytes.is_none() && !matches!(literal.number, Some(Number::Int(0..=255))) =>
            {
                return needs("bytes; write pairs of hex digits such as 01:03, or text in quotes");
            }
            Kind::Any if !is_readable && word.starts_with(|first: char| first.is_ascii_digit()) => {
                return needs("a number or bytes; put text in quotes");
            }
            Kind::Time => match microseconds(&word) {
                None => {
                    return needs(
                        "a time such as \"2026-02-03 09:15:02\"; `t` has the seconds since the start",
                    );
                }
                time => literal.time = time,
            },
            Kind::Station => match station(&word, literal.number) {
                None => return needs("a station such as 17, 192.0.2.1 or 192.0.2.1/17"),
                station => literal.station = station,
            },
            Kind::Word(words) => literal.number = Some(Number::Int(rank(&word, words)? as i64)),
            Kind::Protocol => literal.text = vocabulary.protocols[rank(&word, &vocabulary.protocols)?].into(),
            _ => {}
        }
        Ok(literal)
    }
}

fn rank(word: &str, words: &[&str]) -> Result<usize, String> {
    let spelled = word.to_lowercase().replace('_', "-");
    words.iter().position(|known| *known == word || *known == spelled).ok_or_else(|| {
        let guess = nearest(&spelled, words.iter().copied()).map(|near| format!("; did you mean `{near}`?"));
        format!("`{word}` is not one of {}{}", words.join(", "), guess.unwrap_or_default())
    })
}

/// `01:03`, `01-03`, `01.03`, `01 03`, `0103` or `0x0103`.
fn hex_bytes(word: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for group in word.split([':', '-', '.', ' ']) {
        let digits = group.strip_prefix("0x").unwrap_or(group);
        let (pairs @ [_, ..], []) = digits.as_bytes().as_chunks() else { return None };
        for &[high, low] in pairs {
            bytes.push(hex_digit(high)? << 4 | hex_digit(low)?);
        }
    }
    Some(bytes)
}

/// A time without a zone is local.
fn microseconds(word: &str) -> Option<i64> {
    if let Ok(time) = DateTime::parse_from_rfc3339(word) {
        return Some(time.timestamp_micros());
    }
    let word = word.replace('T', " ");
    let mut completed = ["", ":00", " 00:00:00"].into_iter().map(|rest| format!("{word}{rest}"));
    let time =
        completed.find_map(|text| NaiveDateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f").ok())?;
    Some(time.and_local_timezone(Local).earliest()?.timestamp_micros())
}

fn station(word: &str, number: Option<Number>) -> Option<Station> {
    let station = |host, number: Option<u64>| {
        Some(Station { host, unit: None, identity: number.map(|number| Identity::new(number, 0)) })
    };
    if let Some(Number::Int(number)) = number {
        return station(None, Some(number.try_into().ok()?));
    }
    let (host, unit) = word.split_once('/').map_or((word, None), |(host, unit)| (host, Some(unit)));
    station(Some(host.parse::<IpAddr>().ok()?), unit.map(str::parse).transpose().ok()?)
}
