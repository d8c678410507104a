//! Reads evenly separated numbers as bytes: in which radix, and without the counters and lengths beside them.

use super::layout::{Label, Layout};
use super::proof::{framed_bytes, is_proven, is_serial_frame};
use super::tokens::{Token, groups, spell, stretches};
use super::{Flaw, Notation, Run, dump};
use crate::source::log::text::words::{is_among, near_end, words};
use crate::source::options::log::Radix;

/// A counter, a unit and a length.
const MOST_LEADING: usize = 3;
/// Bounds the work on a line that is full of numbers.
const MOST_RUNS: usize = 256;

/// The runs of numbers in `text`. `original` is the line before its stamps were blanked.
pub fn find(text: &str, original: &str, layout: &mut Layout) -> Vec<Run> {
    let mut runs = Vec::new();
    for group in groups(text) {
        let stretches = stretches(text, &group);
        if let Some(run) = uneven_frame(&group, &stretches) {
            runs.push(run);
            continue;
        }
        for stretch in stretches.into_iter().take(MOST_RUNS.saturating_sub(runs.len())) {
            runs.extend(Stretch::new(text, stretch, layout).read(original));
        }
    }
    runs
}

fn span_of(tokens: &[Token]) -> Option<std::ops::Range<usize>> {
    Some(tokens.first()?.span.start..tokens.last()?.span.end)
}

/// A frame that is written in its fields, such as `01 | 03 | 00 00 | 00 0A | C5 CD`.
fn uneven_frame(group: &[Token], stretches: &[&[Token]]) -> Option<Run> {
    if stretches.len() < 2
        || stretches
            .iter()
            .any(|stretch| spell(stretch, Notation::Packed).is_some_and(|bytes| is_proven(&bytes)))
    {
        return None;
    }
    [group, &group[stretches[0].len()..]].into_iter().take(stretches.len() - 1).find_map(|tokens| {
        Some(Run::new(span_of(tokens)?, spell(tokens, Notation::Packed)?, Notation::Pairs))
            .filter(|run| run.is_proven)
    })
}

struct Stretch<'a> {
    text: &'a str,
    tokens: &'a [Token<'a>],
    label: Label,
    layout: &'a mut Layout,
}

impl<'a> Stretch<'a> {
    fn new(text: &'a str, tokens: &'a [Token<'a>], layout: &'a mut Layout) -> Self {
        Self { text, tokens, label: Label::before(text, tokens[0].span.start), layout }
    }

    fn read(mut self, original: &str) -> Option<Run> {
        if let Some(row) = dump::row(self.tokens, original) {
            return Some(row);
        }
        if let [rest @ .., last] = self.tokens
            && is_quantity(last, &self.text[last.span.end..])
        {
            self.tokens = rest;
        }
        let mut run = self.proven().or_else(|| self.unproven())?;
        run.offset = dump::offset_before(self.text, run.span.start);
        if !run.is_proven && self.text[run.span.end..].trim_start_matches([' ', ',']).starts_with("...") {
            let rest = self.text[run.span.end..].trim_start_matches([' ', ',']);
            run.flaw = run.flaw.or((!rest.starts_with("....")).then_some(Flaw::Incomplete));
        }
        Some(run)
    }

    fn notations(&self, tokens: &[Token]) -> &'static [Notation] {
        use Notation::{Decimal, Octal, Packed, Pairs, Prefixed, ShortHex};
        match self.layout.radix {
            _ if tokens.iter().all(|token| token.is_prefixed) => &[Prefixed, Packed],
            Some(Radix::Hex) => &[Pairs, ShortHex, Packed],
            Some(Radix::Decimal) => &[Decimal],
            // JSON has no other numbers.
            None if near_end(&self.text[..self.tokens[0].span.start]).replace(' ', "").ends_with("\":[") => {
                &[Decimal]
            }
            None => &[Pairs, ShortHex, Packed, Decimal, Octal],
        }
    }

    /// The reading in which a checksum holds, with or without some numbers at the edges.
    fn proven(&mut self) -> Option<Run> {
        let tokens = self.tokens;
        let counter = tokens.first()?.decimal();
        let counts_on = self.layout.counts_on(counter.filter(|_| tokens.len() > 4));
        let usual = self.layout.notation(self.label).or(self.layout.main_notation());
        let edges = (0..=1).flat_map(|trailing| (0..=MOST_LEADING).map(move |leading| (leading, trailing)));
        for (leading, trailing) in edges.filter(|(leading, trailing)| leading + trailing < tokens.len()) {
            let inner = &tokens[leading..tokens.len() - trailing];
            let mut notations = self.notations(inner).to_vec();
            notations.sort_by_key(|&notation| !usual.is_some_and(|usual| usual.allows(notation)));
            for notation in notations {
                let Some(bytes) = spell(inner, notation).filter(|bytes| is_proven(bytes)) else { continue };
                let is_decimal =
                    || spell(inner, Notation::Decimal).is_some_and(|bytes| is_serial_frame(&bytes));
                if notation == Notation::ShortHex && self.layout.radix.is_none() && is_decimal() {
                    continue;
                }
                // Whatever could be a stray byte stays one, unless something shows that it is not.
                let is_foreign =
                    |tokens: &[Token]| spell(tokens, notation).is_none() || is_long(tokens, inner);
                let (before, after) = (&tokens[..leading], &tokens[tokens.len() - trailing..]);
                let is_length = |token: &Token| token.decimal() == Some(bytes.len());
                let is_preamble = is_foreign(before)
                    || (counts_on && counter > Some(0))
                    || before.last().is_some_and(|last| is_length(last) || self.is_named_number(before));
                let start = if is_preamble { leading } else { self.known_leading().min(leading) };
                let end = tokens.len()
                    - if is_foreign(after) || after.iter().any(is_length) { trailing } else { 0 };
                self.layout.learn_leading(self.label, start, before.last().is_some_and(is_length));
                let kept = &tokens[start..end];
                return Some(Run {
                    is_proven: true,
                    ..Run::new(span_of(kept)?, spell(kept, notation)?, notation)
                });
            }
        }
        None
    }

    /// Whether the first number has a name, as in `unit 17` or `#12`, or ends a longer one.
    fn is_named_number(&self, numbers: &[Token]) -> bool {
        const NAMES: &str =
            "unit slave id addr address station node len length size count seq no nr port line";
        let before = &self.text[..numbers[0].span.start];
        let is_named = words(near_end(before)).last().is_some_and(|(word, _)| is_among(&word, NAMES));
        numbers[0].decimal() > Some(0) && (is_named || before.ends_with(['#', '.', '/']))
    }

    /// How many numbers came before the bytes on the good lines of this kind.
    fn known_leading(&self) -> usize {
        let numbers = self.tokens.iter().take_while(|token| token.decimal().is_some());
        numbers.take(self.layout.leading(self.label)).count()
    }

    fn unproven(&self) -> Option<Run> {
        let usual = [self.layout.notation(self.label), self.layout.main_notation()];
        let mut tokens = &self.tokens[self.known_leading()..];
        let pairs = tokens.iter().filter(|token| token.is_pair()).count();
        let inner_are_even = tokens.iter().skip(2).rev().skip(1).all(|token| token.digits.len() % 2 == 0);
        let are_pairs = !tokens.first()?.is_prefixed
            && (tokens.iter().any(Token::is_padded)
                || !usual
                    .iter()
                    .flatten()
                    .any(|usual| matches!(usual, Notation::Decimal | Notation::ShortHex)))
            && self.layout.radix != Some(Radix::Decimal)
            && inner_are_even
            && (tokens.iter().any(Token::is_padded)
                || (pairs >= 3 && tokens.iter().any(Token::has_letter))
                || (pairs >= 1 && usual[0] == Some(Notation::Pairs)));
        let has_offset = dump::offset_before(self.text, tokens[0].span.start).is_some();
        while let [first, rest @ ..] = tokens
            && !rest.is_empty()
            && ((are_pairs && first.digits.len() % 2 == 1) || (!has_offset && is_long(&tokens[..1], rest)))
        {
            tokens = rest;
        }
        if let [first, rest @ ..] = tokens
            && tokens.len() == self.tokens.len()
            && self.layout.has_lengths
            && first.decimal() == Some(rest.len())
            && !rest.is_empty()
        {
            tokens = rest;
        }
        if let [rest @ .., last] = tokens
            && are_pairs
            && last.digits.len() % 2 == 1
            && rest.iter().any(Token::is_padded)
        {
            tokens = rest;
        }
        let (notation, flaw) = self.likely_notation(tokens)?;
        let mut bytes = spell(tokens, notation)?;
        dump::order_words(self.text, tokens, &mut bytes);
        let is_distinct =
            tokens.iter().any(|token| token.is_prefixed || token.is_padded() || token.has_letter());
        Some(Run { is_distinct, flaw, ..Run::new(span_of(tokens)?, bytes, notation) })
    }

    fn likely_notation(&self, tokens: &[Token]) -> Option<(Notation, Option<Flaw>)> {
        let mut fitting: Vec<_> = self
            .notations(tokens)
            .iter()
            .filter_map(|&notation| Some((notation, spell(tokens, notation)?)))
            .collect();
        // `od -b`
        if dump::is_from_od(self.text, tokens)
            && fitting.iter().any(|(notation, _)| *notation == Notation::Octal)
            && self.layout.notation(self.label) != Some(Notation::Decimal)
        {
            return Some((Notation::Octal, None));
        }
        let is_plain_hex = tokens.iter().any(Token::is_padded);
        if let Some(usual) =
            self.layout.notation(self.label).or(self.layout.main_notation().filter(|_| !is_plain_hex))
            && fitting.iter().any(|(notation, _)| *notation == usual)
            && !(usual == Notation::Packed && tokens.len() > 1 && tokens.iter().all(Token::is_pair))
        {
            return Some((usual, None));
        }
        fitting.dedup_by(|a, b| a.1 == b.1);
        if fitting.len() == 1 || is_plain_hex {
            return Some((fitting.first()?.0, None));
        }
        // The first of equals wins: hex, or decimal for a list with commas.
        if self.text[span_of(tokens)?].contains(',') && !tokens.iter().all(Token::is_pair) {
            fitting.sort_by_key(|(notation, _)| *notation != Notation::Decimal);
        }
        let scores = fitting.iter().rev().map(|(notation, bytes)| (framed_bytes(bytes), *notation));
        let (framed, notation) = scores.max_by_key(|(framed, _)| *framed)?;
        let is_hex_possible = tokens.iter().all(|token| token.digits.len() <= 2);
        Some((notation, (framed == 0 && is_hex_possible).then_some(Flaw::Radix)))
    }
}

/// Whether `edge` has a long number unlike those of `rest`: an offset or a counter.
fn is_long(edge: &[Token], rest: &[Token]) -> bool {
    edge.iter().any(|token| token.digits.len() >= 4 && token.digits.len() != rest[0].digits.len())
        && edge.iter().all(|token| token.decimal().is_some() || token.digits.starts_with('0'))
}

/// Whether a number is followed by a unit or a fraction, as in `12 ms`.
fn is_quantity(token: &Token, after: &str) -> bool {
    let unit = after.trim_start_matches(' ').split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    let has_fraction =
        after.strip_prefix('.').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    token.decimal().is_some()
        && !token.is_padded()
        && (has_fraction || is_among(&unit.to_lowercase(), "byte bytes ms us µs s sec chars octets"))
}
