//! The meanings of the usual data identifiers.

use super::message::Identifier;
use crate::wire::decimal::{bcd, digits, shifted};
use crate::{Reading, Value};

/// In place of a tariff or phase: all of them, one after the other.
const BLOCK: u8 = 0xFF;
/// Ends a block in the edition of 1997.
const END_OF_BLOCK: u8 = 0xAA;
const MOST_TARIFFS: u8 = 63;

#[derive(Clone, Copy)]
enum Format {
    /// The bytes, the decimals and the unit.
    Unsigned(usize, i8, &'static str),
    /// The top bit is the sign.
    Signed(usize, i8, &'static str),
    /// Like a power, and followed by when it was reached.
    Demand(&'static str),
    /// With the day of the week.
    Date,
    Time,
    Number,
}

use Format::{Date, Demand, Number, Signed, Time, Unsigned};

impl Format {
    fn len(self) -> usize {
        match self {
            Unsigned(len, ..) | Signed(len, ..) => len,
            Demand(_) => 8,
            Date => 4,
            Time => 3,
            Number => 6,
        }
    }

    /// `None` if the digits are none, as where a meter fills a missing phase with FF.
    fn read(self, bytes: &[u8]) -> Option<(Value, &'static str)> {
        let (&top, low) = bytes.split_last()?;
        let pairs = |bytes: &[u8], separator| {
            bcd(bytes)
                .map(|_| bytes.iter().rev().map(|byte| digits(&[*byte])).collect::<Vec<_>>().join(separator))
        };
        Some(match self {
            Signed(_, decimals, unit) if top >= 0x80 => {
                (shifted((-bcd(&[low, &[top & 0x7F]].concat())?).into(), -decimals), unit)
            }
            Unsigned(_, decimals, unit) | Signed(_, decimals, unit) => {
                (shifted(bcd(bytes)?.into(), -decimals), unit)
            }
            Demand(unit) => Signed(3, 4, unit).read(&bytes[..3])?,
            Date => (format!("20{}", pairs(&bytes[1..], "-")?).into(), ""),
            Time => (pairs(bytes, ":")?.into(), ""),
            Number => (digits(bytes).into(), ""),
        })
    }
}

/// What the values of a block differ in.
#[derive(Clone, Copy)]
enum Members {
    One,
    /// The total, then each tariff.
    Tariffs,
    Phases,
    TotalAndPhases,
}

struct Item {
    name: String,
    format: Format,
    members: Members,
    /// Which of them, or `BLOCK`.
    member: u8,
}

impl Item {
    fn name_of(&self, member: u8) -> Option<String> {
        let suffix = match (self.members, member) {
            (_, BLOCK) | (Members::One, _) | (Members::Tariffs | Members::TotalAndPhases, 0) => String::new(),
            (Members::Tariffs, ..=MOST_TARIFFS) => format!(", tariff {member}"),
            (Members::Phases | Members::TotalAndPhases, 1..=3) => {
                format!(", phase {}", char::from(b'@' + member))
            }
            _ => return None,
        };
        Some(format!("{}{suffix}", self.name))
    }
}

/// The kinds of energy and demand by their code: the name, the two units, and whether the energy has a sign.
const KINDS: [(&str, [&str; 2], bool); 11] = [
    ("Combined active", ["kWh", "kW"], true),
    ("Import active", ["kWh", "kW"], false),
    ("Export active", ["kWh", "kW"], false),
    ("First combined reactive", ["kvarh", "kvar"], true),
    ("Second combined reactive", ["kvarh", "kvar"], true),
    ("Q1 reactive", ["kvarh", "kvar"], false),
    ("Q2 reactive", ["kvarh", "kvar"], false),
    ("Q3 reactive", ["kvarh", "kvar"], false),
    ("Q4 reactive", ["kvarh", "kvar"], false),
    ("Import apparent", ["kVAh", "kVA"], false),
    ("Export apparent", ["kVAh", "kVA"], false),
];

fn periods_ago(periods: u8) -> String {
    if periods == 0 { String::new() } else { format!(", billing period -{periods}") }
}

fn of_2007(identifier: [u8; 4]) -> Option<Item> {
    let (name, format, members) = match identifier {
        [class @ (0 | 1), code, tariff, periods @ 0..=12] => {
            // Each phase repeats the kinds, twenty codes further on.
            let (phase, kind) = (code / 20, code % 20);
            let &(kind, [energy, power], is_signed) =
                KINDS.get(usize::from(kind)).filter(|_| phase == 0 || kind > 0)?;
            let phase = ["", ", phase A", ", phase B", ", phase C"].get(usize::from(phase))?;
            let (what, format) = match (class, is_signed) {
                (1, _) => ("maximum demand", Demand(power)),
                (_, true) => ("energy", Signed(4, 2, energy)),
                (_, false) => ("energy", Unsigned(4, 2, energy)),
            };
            let name = format!("{kind} {what}{phase}{}", periods_ago(periods));
            return Some(Item { name, format, members: Members::Tariffs, member: tariff });
        }
        [2, 0x01, _, 0] => ("Voltage", Unsigned(2, 1, "V"), Members::Phases),
        [2, 0x02, _, 0] => ("Current", Signed(3, 3, "A"), Members::Phases),
        [2, 0x03, _, 0] => ("Active power", Signed(3, 4, "kW"), Members::TotalAndPhases),
        [2, 0x04, _, 0] => ("Reactive power", Signed(3, 4, "kvar"), Members::TotalAndPhases),
        [2, 0x05, _, 0] => ("Apparent power", Signed(3, 4, "kVA"), Members::TotalAndPhases),
        [2, 0x06, _, 0] => ("Power factor", Signed(2, 3, ""), Members::TotalAndPhases),
        [2, 0x07, _, 0] => ("Phase angle", Unsigned(2, 1, "°"), Members::Phases),
        [2, 0x08, _, 0] => ("Voltage distortion", Unsigned(2, 2, "%"), Members::Phases),
        [2, 0x09, _, 0] => ("Current distortion", Unsigned(2, 2, "%"), Members::Phases),
        [2, 0x80, 0, 1] => ("Neutral current", Signed(3, 3, "A"), Members::One),
        [2, 0x80, 0, 2] => ("Frequency", Unsigned(2, 2, "Hz"), Members::One),
        [2, 0x80, 0, 3] => ("Active power over a minute", Signed(3, 4, "kW"), Members::One),
        [2, 0x80, 0, 4] => ("Active demand", Signed(3, 4, "kW"), Members::One),
        [2, 0x80, 0, 5] => ("Reactive demand", Signed(3, 4, "kvar"), Members::One),
        [2, 0x80, 0, 6] => ("Apparent demand", Signed(3, 4, "kVA"), Members::One),
        [2, 0x80, 0, 7] => ("Temperature", Signed(2, 1, "°C"), Members::One),
        [2, 0x80, 0, 8] => ("Clock battery", Unsigned(2, 2, "V"), Members::One),
        [2, 0x80, 0, 9] => ("Readout battery", Unsigned(2, 2, "V"), Members::One),
        [4, 0, 1, 1] => ("Date", Date, Members::One),
        [4, 0, 1, 2] => ("Time", Time, Members::One),
        [4, 0, 4, 1] => ("Address", Number, Members::One),
        [4, 0, 4, 2] => ("Meter number", Number, Members::One),
        _ => return None,
    };
    Some(Item { name: name.into(), format, members, member: identifier[2] })
}

fn of_1997([high, low]: [u8; 2]) -> Option<Item> {
    let member = if low & 15 == 15 { BLOCK } else { low & 15 };
    let (name, format, members) = match (high, low >> 4) {
        (0x90 | 0x91 | 0x94 | 0x95 | 0x98 | 0x99, kind) => {
            let reactive = ["", "Import", "Export", "Q1", "Q4", "Q2", "Q3"];
            let (kinds, what, unit) = if high & 1 == 0 {
                (&reactive[..3], "active", "kWh")
            } else {
                (&reactive[..], "reactive", "kvarh")
            };
            let kind = kinds.get(usize::from(kind)).filter(|kind| !kind.is_empty())?;
            let name = format!("{kind} {what} energy{}", periods_ago(high >> 2 & 3));
            return Some(Item { name, format: Unsigned(4, 2, unit), members: Members::Tariffs, member });
        }
        (0xB6, 1) => ("Voltage", Unsigned(2, 0, "V"), Members::Phases),
        (0xB6, 2) => ("Current", Unsigned(2, 2, "A"), Members::Phases),
        (0xB6, 3) => ("Active power", Signed(3, 4, "kW"), Members::TotalAndPhases),
        (0xB6, 4) => ("Reactive power", Signed(2, 2, "kvar"), Members::TotalAndPhases),
        (0xB6, 5) => ("Power factor", Signed(2, 3, ""), Members::TotalAndPhases),
        (0xC0, _) if low == 0x10 => ("Date", Date, Members::One),
        (0xC0, _) if low == 0x11 => ("Time", Time, Members::One),
        (0xC0, _) if low == 0x32 => ("Meter number", Number, Members::One),
        _ => return None,
    };
    Some(Item { name: name.into(), format, members, member })
}

fn item(identifier: Identifier) -> Option<Item> {
    match identifier {
        Identifier::Of1997(bytes) => of_1997(bytes),
        Identifier::Of2007(bytes) => of_2007(bytes),
    }
}

pub fn name(identifier: Identifier) -> Option<String> {
    item(identifier).and_then(|item| item.name_of(item.member))
}

/// The values in the data of a reply, which stands at `at`. Data of another length than the standard's gives none.
pub fn read(identifier: Identifier, data: &[u8], at: usize) -> Vec<Reading> {
    let Some(item) = item(identifier) else { return Vec::new() };
    let values = data.chunks_exact(item.format.len());
    let first = match (item.member, values.remainder()) {
        (BLOCK, [] | [END_OF_BLOCK]) => u8::from(matches!(item.members, Members::Phases)),
        (member, []) if values.len() == 1 => member,
        _ => return Vec::new(),
    };
    let reading = |(member, bytes): (u8, &[u8])| {
        let (value, unit) = item.format.read(bytes)?;
        let at = at + usize::from(member - first) * bytes.len();
        let reading = Reading::new(item.name_of(member)?, value, at..at + bytes.len());
        Some(Reading { unit: (!unit.is_empty()).then(|| unit.into()), ..reading })
    };
    (first..=u8::MAX).zip(values).filter_map(reading).collect()
}
