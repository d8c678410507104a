//! Formulas and lambdas that only scale and offset a value, such as `return (x - 1000) / 10.0;`.

use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{char, one_of};
use nom::combinator::{all_consuming, opt, value};
use nom::multi::many0;
use nom::number::complete::double;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use crate::device::Point;

/// Also bounds the depth of brackets.
const LONGEST: usize = 120;

/// `scale` × x + `offset`
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Linear {
    pub scale: f64,
    pub offset: f64,
}

impl Linear {
    pub fn times(scale: f64) -> Self {
        Self { scale, offset: 0.0 }
    }

    pub fn plus(offset: f64) -> Self {
        Self { scale: 1.0, offset }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let code = text.lines().filter_map(|line| line.split("//").next());
        let text = code.flat_map(str::split_whitespace).collect::<String>().to_lowercase();
        let text = text
            .replace("(float)", "")
            .replace("float(", "(")
            .replace('×', "*")
            .replace('−', "-")
            .replace('÷', "/");
        let text = text.trim_start_matches("return").trim_end_matches(';');
        // What a result is called does not matter, unless it is the raw value itself.
        let is_result = |name: &str| name.chars().all(char::is_alphabetic) && !matches!(name, "raw" | "x");
        let text =
            text.split_once('=').filter(|(name, _)| is_result(name)).map_or(text, |(_, formula)| formula);
        let (_, linear) = all_consuming(sum).parse(Some(text).filter(|text| text.len() <= LONGEST)?).ok()?;
        (linear.scale != 0.0 && linear.scale.is_finite() && linear.offset.is_finite()).then_some(linear)
    }

    /// After the scale and offset that the point has.
    pub fn apply(self, point: &mut Point) {
        point.scale = Some(point.scale.unwrap_or(1.0) * self.scale);
        point.offset = Some(point.offset.unwrap_or(0.0) * self.scale + self.offset);
    }

    /// What is not linear comes out as not a number.
    fn combine(self, (operator, other): (char, Self)) -> Self {
        let times = |term: Self, by: f64| Self { scale: term.scale * by, offset: term.offset * by };
        match operator {
            '+' => Self { scale: self.scale + other.scale, offset: self.offset + other.offset },
            '-' => self.combine(('+', times(other, -1.0))),
            '*' if self.scale == 0.0 => times(other, self.offset),
            '*' if other.scale == 0.0 => times(self, other.offset),
            // In C, 1/10 is 0.
            '/' if other.scale == 0.0 && self.scale != 0.0 => times(self, 1.0 / other.offset),
            _ => Self::times(f64::NAN),
        }
    }
}

fn sum(text: &str) -> IResult<&str, Linear> {
    let terms = (product, many0((one_of("+-"), product)));
    terms.map(|(first, rest)| rest.into_iter().fold(first, Linear::combine)).parse(text)
}

fn product(text: &str) -> IResult<&str, Linear> {
    let factors = (factor, many0((one_of("*/"), factor)));
    factors.map(|(first, rest)| rest.into_iter().fold(first, Linear::combine)).parse(text)
}

fn factor(text: &str) -> IResult<&str, Linear> {
    let constant = |offset| Linear { scale: 0.0, offset };
    alt((
        value(Linear::times(1.0), alt((tag("x"), tag("value"), tag("val"), tag("raw")))),
        terminated(double, opt(char('f'))).map(constant),
        delimited(char('('), sum, char(')')),
        preceded(char('-'), factor).map(|term| constant(0.0).combine(('-', term))),
    ))
    .parse(text)
}
