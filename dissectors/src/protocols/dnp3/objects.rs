//! The object library: what each group holds, and how each of its variations is laid out.

pub const ATTRIBUTES: u8 = 0;
pub const TIME: u8 = 50;
pub const COMMON_TIME: u8 = 51;
pub const DELAY: u8 = 52;
pub const CLASS: u8 = 60;
pub const FILE: u8 = 70;
pub const INDICATIONS: u8 = 80;

/// What the objects of a group are, which decides the meaning of their flags.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Binary,
    DoubleBit,
    Counter,
    Analog,
    /// A status code stands in place of the flags.
    Command,
    Other,
}

#[derive(Clone, Copy)]
pub struct Kind {
    /// An event has the name of its point, so that both give one series of values.
    pub name: &'static str,
    pub is_event: bool,
    pub family: Family,
}

impl Kind {
    pub fn of(group: u8) -> Self {
        use Family::*;
        let (name, family) = match group {
            ATTRIBUTES => ("Device attribute", Other),
            1 | 2 => ("Binary input", Binary),
            3 | 4 => ("Double-bit input", DoubleBit),
            10 | 11 => ("Binary output", Binary),
            12 | 13 => ("Binary command", Command),
            20 | 22 => ("Counter", Counter),
            21 | 23 => ("Frozen counter", Counter),
            30 | 32 => ("Analog input", Analog),
            31 | 33 => ("Frozen analog input", Analog),
            34 => ("Deadband", Analog),
            40 | 42 => ("Analog output", Analog),
            41 | 43 => ("Analog command", Command),
            TIME => ("Time", Other),
            COMMON_TIME => ("Time of events", Other),
            DELAY => ("Delay", Other),
            CLASS => ("Class", Other),
            FILE => ("File", Other),
            INDICATIONS => ("Internal indication", Other),
            85..=88 => ("Data set", Other),
            101 => ("BCD number", Other),
            102 => ("Byte", Other),
            110 | 111 => ("Octet string", Other),
            112 | 113 => ("Terminal data", Other),
            120 => ("Authentication", Other),
            121 | 122 => ("Security statistic", Other),
            _ => ("Unknown object", Other),
        };
        let is_event = matches!(group, 2 | 4 | 11 | 13 | 22 | 23 | 32 | 33 | 42 | 43 | 111 | 113 | 122);
        Self { name, is_event, family }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Number {
    U8,
    U16,
    U32,
    I16,
    I32,
    F32,
    F64,
}

impl Number {
    pub fn len(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stamp {
    None,
    Absolute,
    /// Milliseconds since the time of events before it.
    Relative,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The objects are only named.
    Absent,
    /// States of so many bits, packed.
    Packed(u8),
    /// Flags, then a number unless the flags hold the state, then a time.
    Flagged(Option<Number>, Stamp),
    Bare(Number),
    /// A number and a status.
    Setpoint(Number),
    /// A control relay output block.
    Relay,
    /// A time, and so many further bytes.
    Time(u8),
    /// A type, a length and a value.
    Attribute,
    Octets(u8),
    Opaque(u8),
}

impl Form {
    pub fn of(group: u8, variation: u8) -> Option<Self> {
        use Number::*;
        let pick = |numbers: &[Number]| numbers[usize::from(variation - 1) % numbers.len()];
        let flagged = |numbers: &[Number], is_timed: bool| {
            Self::Flagged(Some(pick(numbers)), if is_timed { Stamp::Absolute } else { Stamp::None })
        };
        Some(match (group, variation) {
            (ATTRIBUTES, 1..=253 | 255) => Self::Attribute,
            (1 | 10 | INDICATIONS, 1) | (12, 3) => Self::Packed(1),
            (3, 1) => Self::Packed(2),
            (1 | 3 | 10, 2) | (2 | 4 | 11 | 13, 1) => Self::Flagged(None, Stamp::None),
            (2 | 4 | 11 | 13, 2) => Self::Flagged(None, Stamp::Absolute),
            (2 | 4, 3) => Self::Flagged(None, Stamp::Relative),
            (12, 1 | 2) => Self::Relay,
            (20..=23, 1..=4) | (21..=23, 5..=8) => flagged(&[U32, U16], variation > 4),
            (20, 5..=8) | (21, 9..=12) => Self::Bare(pick(&[U32, U16])),
            (30, 1 | 2) | (31..=33 | 42 | 43, 1..=4) => flagged(&[I32, I16], variation > 2),
            (30, 3 | 4) | (31, 5 | 6) => Self::Bare(pick(&[I32, I16])),
            (30, 5 | 6) | (31, 7 | 8) => flagged(&[F32, F64], false),
            (32 | 33 | 42 | 43, 5..=8) => flagged(&[F32, F64], variation > 6),
            (34, 1..=3) => Self::Bare(pick(&[U16, U32, F32])),
            (40, 1..=4) => flagged(&[I32, I16, F32, F64], false),
            (41, 1..=4) => Self::Setpoint(pick(&[I32, I16, F32, F64])),
            (TIME, 1 | 3) | (COMMON_TIME, 1 | 2) => Self::Time(0),
            (TIME, 2) => Self::Time(4),
            (TIME, 4) => Self::Time(5),
            (DELAY, 1 | 2) => Self::Bare(U16),
            (CLASS, 1..=4) => Self::Absent,
            (101, 1..=3) => Self::Opaque(1 << variation),
            (102, 1) => Self::Bare(U8),
            (110..=113, 1..) => Self::Octets(variation),
            (120, 3) => Self::Opaque(6),
            (120, 4) => Self::Opaque(2),
            (121 | 122, 1) => Self::Opaque(7),
            (122, 2) => Self::Opaque(13),
            _ => return None,
        })
    }

    /// The size of an object, if all have the same.
    pub fn bits(self) -> Option<usize> {
        let bytes = match self {
            Self::Attribute => return None,
            Self::Packed(bits) => return Some(bits.into()),
            Self::Absent => 0,
            Self::Flagged(number, stamp) => {
                let stamp = match stamp {
                    Stamp::None => 0,
                    Stamp::Absolute => 6,
                    Stamp::Relative => 2,
                };
                1 + number.map_or(0, Number::len) + stamp
            }
            Self::Bare(number) => number.len(),
            Self::Setpoint(number) => number.len() + 1,
            Self::Relay => 11,
            Self::Time(more) => 6 + usize::from(more),
            Self::Octets(len) | Self::Opaque(len) => len.into(),
        };
        Some(8 * bytes)
    }

    /// The size of the object that `bytes` begin with.
    pub fn bits_in(self, bytes: &[u8]) -> Option<usize> {
        self.bits().or_else(|| Some(8 * (2 + usize::from(*bytes.get(1)?))))
    }
}
