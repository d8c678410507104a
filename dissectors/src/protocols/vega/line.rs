//! The grammar of a VEGA ASCII line, without its end. It is as loose as the manual's examples.

use std::ops::Range;

use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_while, take_while_m_n, take_while1};
use nom::character::complete::u32;
use nom::combinator::{eof, opt, recognize, value};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use crate::Value;

type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

const LONGEST_UNIT: usize = 16;

pub struct Line<'a> {
    pub content: Content<'a>,
    /// The length before the sum.
    pub content_len: usize,
    /// The sum as received and as computed.
    pub sum: Option<(u32, u32)>,
}

pub enum Content<'a> {
    Query(Query),
    Command(Command),
    Measured(Measured<'a>),
    Time(&'a [u8]),
    Version,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Command {
    Version,
    Help,
    ClearStore,
}

impl Command {
    pub fn name(self) -> &'static str {
        match self {
            Self::Version => "VERSION",
            Self::Help => "HELP",
            Self::ClearStore => "CLEARSTORE",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outputs {
    All,
    /// The first and the last.
    Range(u16, u16),
}

impl Outputs {
    pub fn contains(self, output: u16) -> bool {
        if let Self::Range(first, last) = self { (first..=last).contains(&output) } else { true }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Query {
    pub symbol: u8,
    pub outputs: Outputs,
    pub time: bool,
    pub repeat: Option<u32>,
    pub store: bool,
    pub sum: bool,
}

pub struct Measured<'a> {
    pub output: u16,
    is_negative: bool,
    /// A number without its sign, `FAULT` or an error code.
    pub value: &'a [u8],
    pub value_span: Range<usize>,
    pub unit: &'a [u8],
}

impl Measured<'_> {
    pub fn is_fault(&self) -> bool {
        self.value.first().is_some_and(u8::is_ascii_alphabetic)
    }

    pub fn number(&self) -> Option<Value> {
        let text = std::str::from_utf8(self.value).ok().filter(|_| !self.is_fault())?;
        let sign = if self.is_negative { -1 } else { 1 };
        match text.parse::<i64>() {
            Ok(whole) => Some(Value::Int(whole * sign)),
            Err(_) => Some(Value::Float(text.replace(',', ".").parse::<f64>().ok()? * sign as f64)),
        }
    }
}

impl<'a> Line<'a> {
    /// The output that a line with a value is about.
    pub fn output_of(text: &[u8]) -> Option<u16> {
        let [b'=', hundreds, tens, ones, b'#', ..] = *text else { return None };
        let digits = [hundreds, tens, ones];
        digits.iter().all(u8::is_ascii_digit).then(|| decimal(&digits) as u16)
    }

    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let (body, sum) = match text.split_last_chunk::<7>() {
            Some((body, [b'(', digits @ .., b')'])) if digits.iter().all(u8::is_ascii_digit) => {
                let computed = body.iter().map(|&byte| u32::from(byte)).sum::<u32>() % 65_535;
                (body, Some((decimal(digits), computed)))
            }
            _ => (text, None),
        };
        let (_, content) = match body.first()? {
            b'=' => measured(body),
            b'@' => whole(preceded(tag("@"), time)).map(Content::Time).parse_complete(body),
            b'%' | b'&' | b'?' | b'$' => whole(query).map(Content::Query).parse_complete(body),
            _ => alt((version, whole(command).map(Content::Command))).parse_complete(body),
        }
        .ok()?;
        Some(Self { content, content_len: body.len(), sum })
    }
}

fn decimal(digits: &[u8]) -> u32 {
    digits.iter().fold(0, |number, digit| number * 10 + u32::from(digit - b'0'))
}

/// As `one_of`, without its search through a string of characters.
fn any_of<const N: usize>(wanted: &'static [u8; N]) -> impl Fn(&[u8]) -> Parsed<'_, u8> {
    move |input| match input {
        [first, rest @ ..] if wanted.iter().any(|byte| byte == first) => Ok((rest, *first)),
        _ => Err(nom::Err::Error(())),
    }
}

fn spaces(input: &[u8]) -> Parsed<'_, &[u8]> {
    take_while(|byte| byte == b' ')(input)
}

fn digits<'a>(least: usize, most: usize) -> impl Parser<&'a [u8], Output = &'a [u8], Error = ()> {
    take_while_m_n(least, most, |byte: u8| byte.is_ascii_digit())
}

fn output(input: &[u8]) -> Parsed<'_, u16> {
    digits(1, 3).map(|digits| decimal(digits) as u16).parse_complete(input)
}

fn whole<'a, T>(
    parser: impl Parser<&'a [u8], Output = T, Error = ()>,
) -> impl Parser<&'a [u8], Output = T, Error = ()> {
    terminated(parser, (spaces, eof))
}

fn command(input: &[u8]) -> Parsed<'_, Command> {
    let word = |command: Command| value(command, tag_no_case(command.name()));
    alt((word(Command::Version), word(Command::Help), word(Command::ClearStore))).parse_complete(input)
}

fn version(input: &[u8]) -> Parsed<'_, Content<'_>> {
    (tag_no_case("VEGA ASCII Version"), take_while(|byte| matches!(byte, b' ' | b'.' | b'0'..=b'9')), eof)
        .map(|_| Content::Version)
        .parse_complete(input)
}

fn time(input: &[u8]) -> Parsed<'_, &[u8]> {
    let date = (digits(4, 4), tag("/"), digits(1, 2), tag("/"), digits(1, 2));
    recognize((date, spaces, digits(1, 2), tag(":"), digits(2, 2), tag(":"), digits(2, 2)))
        .parse_complete(input)
}

fn query(input: &[u8]) -> Parsed<'_, Query> {
    let (mut rest, (symbol, outputs)) =
        (any_of(b"%&?$"), opt((output, opt((any_of(b"LlIi-"), output))))).parse_complete(input)?;
    let outputs = match outputs {
        None => Outputs::All,
        Some((only, None)) => Outputs::Range(only, only),
        Some((first, Some((b'-', last)))) => Outputs::Range(first, last),
        Some((first, Some((_, count)))) => Outputs::Range(first, (first + count).saturating_sub(1)),
    };
    let mut query = Query { symbol, outputs, time: false, repeat: None, store: false, sum: false };
    let mut option = preceded(
        spaces,
        alt((tag_no_case("time"), tag_no_case("store"), tag_no_case("sum"), tag_no_case("repeat"))),
    );
    while let Ok((after, name)) = option.parse_complete(rest) {
        rest = after;
        match (name[0].to_ascii_lowercase(), name.len()) {
            (b't', _) => query.time = true,
            (b's', 3) => query.sum = true,
            (b's', _) => query.store = true,
            _ => (rest, query.repeat) = preceded(spaces, u32).map(Some).parse_complete(rest)?,
        }
    }
    Ok((rest, query))
}

fn measured(input: &[u8]) -> Parsed<'_, Content<'_>> {
    let (value_start, (_, output, _)) = (tag("="), output, tag("#")).parse_complete(input)?;
    let number = recognize((digits(1, 11), opt((any_of(b".,"), digits(0, 10)))));
    let fault = alt((tag_no_case("FAULT"), recognize((any_of(b"Ee"), spaces, digits(1, 4)))));
    let (rest, (_, sign, _, value, _)) =
        (spaces, opt(any_of(b"+-")), spaces, alt((number, fault)), spaces).parse_complete(value_start)?;
    // What could begin the next line is no unit: this one has then lost its end.
    let unit = take_while1(|byte| !matches!(byte, b'=' | b'#' | b'?' | b'&' | b'$' | b'@'));
    let (end, unit) =
        whole(opt(alt((closing_percent, preceded(tag("#"), opt(unit)))))).parse_complete(rest)?;
    let unit = unit.flatten().unwrap_or_default().trim_ascii();
    if unit.len() > LONGEST_UNIT || unit.windows(2).any(|pair| matches!(pair, [b'%', b'0'..=b'9'])) {
        return Err(nom::Err::Error(()));
    }
    let value_span = input.len() - value_start.len()..input.len() - rest.len();
    Ok((
        end,
        Content::Measured(Measured { output, is_negative: sign == Some(b'-'), value, value_span, unit }),
    ))
}

/// A `%` right after the value only closes it, and is no unit.
fn closing_percent(input: &[u8]) -> Parsed<'_, Option<&[u8]>> {
    value(None, tag("%")).parse_complete(input)
}
