//! The ways in which register lists write numbers, ranges, tables, access and labels.

use super::types::Type;
use crate::device::point::{Labels, Rights};
use crate::wire::encoding::{BitField, Kind};
use crate::{Space, device::selector::whole_number};

/// A number with a decimal point or comma. Between commas, `1,000` could be one or a thousand.
pub fn number(text: &str, separator: u8) -> Option<f64> {
    let text = text.trim().replace('−', "-");
    let is_thousands =
        |(high, low): (&str, &str)| low.len() == 3 && !high.trim_start_matches(['-', '0']).is_empty();
    if separator == b',' && text.split_once(',').is_some_and(is_thousands) {
        return None;
    }
    text.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

/// The ends of `-40 to 80`, `0~100 %`, `[0, 6553.5]` or `±10`.
pub fn range(text: &str) -> Option<(f64, f64)> {
    let text = text.to_lowercase().replace("(-)", "-").replace('−', "-");
    let text = text.trim_start_matches(['[', '(']);
    let leading = |text: &str| {
        let text = text.trim();
        let end =
            text.find(|next: char| !next.is_ascii_digit() && !"+-.,".contains(next)).unwrap_or(text.len());
        number(&text[..end], b';').filter(|_| text.len() - end < 12 && !text.contains(['=', ':']))
    };
    if let Some(most) = text.strip_prefix('±').or(text.strip_prefix("+/-")) {
        return leading(most).map(|most| (-most, most));
    }
    let marks = ["...", "..", "…", " to ", " bis ", "~", "–", ", ", ";", "-"];
    let ends = marks.into_iter().flat_map(|mark| text.match_indices(mark).take(3));
    let mut ranges =
        ends.filter_map(|(at, mark)| Some((leading(&text[..at])?, leading(&text[at + mark.len()..])?)));
    ranges.find(|(low, high)| low < high)
}

/// The number at the start of `2` or `2 words`.
pub fn count(text: &str) -> Option<usize> {
    let digits = text.split(|character: char| !character.is_ascii_digit()).next()?;
    digits.parse::<u16>().ok().filter(|&count| count > 0).map(usize::from)
}

/// Reads `3` and `4-7`.
pub fn bits(text: &str) -> Option<BitField> {
    let mut ends =
        text.split(|character: char| !character.is_ascii_digit()).filter_map(|end| end.parse().ok());
    let first = ends.next()?;
    Some(BitField::between(first, ends.next().unwrap_or(first)))
}

pub fn is_bit_type(text: &str) -> bool {
    Type::parse(text).is_some_and(|given| given.kind == Kind::Bool)
}

pub fn is_yes(text: &str) -> bool {
    matches!(text.to_lowercase().as_str(), "true" | "yes" | "y" | "x" | "1" | "ja" | "wahr" | "signed" | "s")
}

pub fn is_no(text: &str) -> bool {
    matches!(text.to_lowercase().as_str(), "false" | "no" | "n" | "0" | "nein" | "falsch")
}

pub fn rights(text: &str) -> Option<Rights> {
    let word: String = text.to_lowercase().chars().filter(|character| character.is_alphabetic()).collect();
    match word.as_str() {
        "r" | "ro" | "read" | "readonly" | "只读" | "lesen" => Some(Rights::Read),
        "w" | "wo" | "write" | "writeonly" | "schreiben" => Some(Rights::Write),
        "rw" | "wr" | "readwrite" | "读写" | "lesenschreiben" => Some(Rights::ReadWrite),
        _ => None,
    }
}

pub fn table_in_words(text: &str) -> Option<Space> {
    let words = [
        ("hold", Space::HoldingRegisters),
        ("coil", Space::Coils),
        ("discrete", Space::DiscreteInputs),
        ("digital input", Space::DiscreteInputs),
        ("input status", Space::DiscreteInputs),
        ("input", Space::InputRegisters),
        ("保持", Space::HoldingRegisters),
        ("输入寄存器", Space::InputRegisters),
    ];
    let text = text.to_lowercase().replace("threshold", "");
    words.into_iter().find(|(word, _)| text.contains(word)).map(|(_, space)| space)
}

/// The table of a heading such as `Input registers`. `Input voltages` names none.
pub fn table_in_title(text: &str) -> Option<Space> {
    let text = text.to_lowercase().replace(['_', '-'], " ");
    let is_of_registers = text.contains("input reg") && !text.contains("holding");
    table_in_words(&text).filter(|&space| match space {
        Space::InputRegisters => is_of_registers,
        Space::HoldingRegisters => {
            !text.contains("input") && (text.contains("holding") || text.contains("hold reg"))
        }
        _ => text.contains("coils") || text.contains("coil reg") || text.contains("discrete input"),
    })
}

/// The tables in `holding`, `HR`, `4x`, `FC03` or `3/4`.
pub fn tables(text: &str) -> Option<Vec<Space>> {
    let text = text.to_lowercase();
    let space = |word: &str| match word {
        "hr" | "4x" | "4xxxx" => Some(Space::HoldingRegisters),
        "ir" | "3x" | "3xxxx" => Some(Space::InputRegisters),
        "di" | "1x" | "1xxxx" => Some(Space::DiscreteInputs),
        "co" | "0x" | "0xxxx" => Some(Space::Coils),
        _ => match whole_number(word.trim_start_matches(['f', 'c']).trim_end_matches('h'))? {
            1 | 5 | 15 => Some(Space::Coils),
            2 => Some(Space::DiscreteInputs),
            3 | 6 | 16 | 23 => Some(Space::HoldingRegisters),
            4 => Some(Space::InputRegisters),
            _ => None,
        },
    };
    let mut spaces: Vec<_> = match table_in_words(&text) {
        Some(space) => vec![space],
        None => text.split(|character: char| !character.is_alphanumeric()).filter_map(space).collect(),
    };
    spaces.sort();
    spaces.dedup();
    (!spaces.is_empty()).then_some(spaces)
}

/// Splits `0: Stop 1: Run` before each number that has a colon or an equals sign.
fn at_keys(text: &str) -> impl Iterator<Item = &str> {
    let is_key = |&at: &usize| {
        let rest = text[at + 1..].trim_start_matches(|character: char| character.is_ascii_digit());
        at + 1 + rest.len() < text.len() && rest.starts_with([':', '=']) && text[..at].contains([':', '='])
    };
    let cuts: Vec<_> = text.match_indices(' ').map(|(at, _)| at).filter(is_key).collect();
    let (starts, ends) = ([0].into_iter().chain(cuts.clone()), cuts.into_iter().chain([text.len()]));
    starts.zip(ends).map(|(start, end)| &text[start..end])
}

/// The labels of values and of bits in `0=Off; 1=On`, `bit0: Run, bit1: Fault` or a JSON object.
pub fn labels(text: &str) -> Option<(Labels, Labels)> {
    // Not a range, such as 0-100.
    let is_dashed = |(_, label): &(&str, &str)| label.trim_start().starts_with(char::is_alphabetic);
    let pairs: Vec<(&str, &str)> = if text.starts_with('{') {
        let strings: Vec<_> = text.split('"').skip(1).step_by(2).collect();
        strings.as_chunks().0.iter().map(|&[key, label]| (key, label)).collect()
    } else {
        text.split([';', ',', '\n', '|'])
            .flat_map(at_keys)
            .filter_map(|pair| {
                pair.split_once(['=', ':']).or_else(|| pair.split_once(['-', '–']).filter(is_dashed))
            })
            .collect()
    };
    let (mut values, mut flags) = (Labels::new(), Labels::new());
    for (key, label) in pairs {
        let key = key.trim().to_lowercase();
        let (number, list) = match key.strip_prefix("bit").or(key.strip_prefix('b')) {
            Some(bit) => (bit, &mut flags),
            None => (key.as_str(), &mut values),
        };
        list.extend(whole_number(number).map(|number| (number, label.trim().into())));
    }
    // A single pair in a description is more often a remark than a list.
    (values.len() + flags.len() > usize::from(!text.starts_with('{'))).then_some((values, flags))
}
