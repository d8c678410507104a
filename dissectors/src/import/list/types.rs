//! The ways in which register lists spell data types and byte orders.

use crate::import::packed;
use crate::wire::encoding::{Encoding, Kind, Order};

/// What a type's name says. The address or a length column may say the rest.
#[derive(Clone, Copy, Debug, Default)]
pub struct Type {
    pub kind: Kind,
    /// In bytes.
    pub len: Option<usize>,
    /// For a value that is only a part of its register.
    pub bit_count: Option<u8>,
    /// The number of its one bit.
    pub bit: Option<u8>,
    pub order: Option<Order>,
}

/// Names that give the width, in bits, or 0 if they leave it open. The first that fits counts.
const NAMES: &[(Kind, usize, &str)] = &[
    (Kind::Text, 0, "string str ascii char chars text utf asc"),
    (Kind::Float, 64, "double lreal doublefloat"),
    (Kind::Float, 0, "float f fp flt real single ieee floatingpoint ieeefloat floatieee"),
    (Kind::Bcd, 0, "bcd"),
    (Kind::SignMagnitude, 0, "sm smbit"),
    (Kind::Bool, 0, "bool boolean digital binary flag"),
    (Kind::Unsigned, 8, "byte ubyte uchar usint"),
    (Kind::Signed, 8, "sbyte"),
    (Kind::Unsigned, 16, "word ushort uword"),
    (Kind::Signed, 16, "short sword sshort sunssf"),
    (Kind::Unsigned, 32, "dword udint ulong doubleword udword"),
    (Kind::Signed, 32, "dint long slong sdword"),
    (Kind::Unsigned, 64, "lword qword ulint ulonglong"),
    (Kind::Signed, 64, "lint longlong"),
    (Kind::Unsigned, 0, "u ui uint intu un bit bits bitfield bitword bitmap bitmask flags enum hex acc raw"),
    (Kind::Signed, 0, "i s si sf int sint ints integer"),
];

/// Words for an order. `None` is little-endian, which some say of the bytes and some of the words.
const ORDERS: &[(Option<Order>, &str)] = &[
    (Some(Order::Dcba), "dcba wordbyte byteword"),
    (Some(Order::Badc), "badc ba sb byteswap byteswapped"),
    (
        Some(Order::Cdab),
        "cdab wordswapped wordswap swapped swap sw lswfirst lsw lowwordfirst lowfirst lh lwhw lohi lowhigh \
        inverse reversed reverse",
    ),
    (
        Some(Order::Abcd),
        "abcd ab bigendian bige big be mswfirst msw msbfirst msb highwordfirst highfirst hl hwlw hilo highlow",
    ),
    (None, "littleendian littlee little le lsbfirst lsb"),
];

fn letters(text: &str) -> String {
    text.chars().filter(|character| character.is_alphabetic()).flat_map(char::to_lowercase).collect()
}

/// The order in a column of its own, where little-endian means `little`.
pub fn order(text: &str, little: Order) -> Option<Order> {
    let word = letters(text);
    match word.as_str() {
        "word" | "yes" | "true" | "x" => Some(Order::Cdab),
        "byte" => Some(Order::Badc),
        "no" | "false" | "none" | "normal" => Some(Order::Abcd),
        _ => ORDERS
            .iter()
            .find(|(_, words)| words.split_whitespace().any(|known| known == word))
            .map(|(order, _)| order.unwrap_or(little)),
    }
}

/// Whether a remark says that the low word comes first, or that the high one does.
pub fn order_in_prose(text: &str) -> Option<Order> {
    let text = letters(text);
    let low = ["lowwordfirst", "lswfirst", "leastsignificantwordfirst", "wordswapped", "littleendianword"];
    let high = ["highwordfirst", "mswfirst", "mostsignificantwordfirst", "bigendianword"];
    match [&low[..], &high].map(|phrases| phrases.iter().any(|phrase| text.contains(phrase))) {
        [true, false] => Some(Order::Cdab),
        [_, true] => Some(Order::Abcd),
        _ => None,
    }
}

/// The 4 of `Pump (bit 4)`.
pub fn bit_number(text: &str) -> Option<u8> {
    let text = text.to_lowercase();
    let (_, number) = text.trim_end_matches([')', ']']).rsplit_once("bit")?;
    number.trim().parse().ok().filter(|&bit| bit < 16)
}

impl Type {
    pub fn parse(text: &str) -> Option<Self> {
        if let Some(&[(0, Encoding { kind, len, order, .. })]) = packed::values(text).as_deref() {
            return Some(Self { kind, len: Some(len), order: Some(order), ..Self::default() });
        }
        if let Some(bit) =
            bit_number(text).filter(|_| matches!(&*letters(text), "bit" | "boolbit" | "booleanbit"))
        {
            return Some(Self { kind: Kind::Bool, bit: Some(bit), ..Self::default() });
        }
        // In `2 x uint16`, the count is no width.
        if text.split_once(['x', '*', '×']).is_some_and(|(count, _)| count.trim().parse::<u8>().is_ok()) {
            return None;
        }
        let text = text.to_lowercase().replace("754", "").replace("utf-8", "utf").replace("utf8", "utf");
        let number = text
            .split(|character: char| !character.is_ascii_digit())
            .find_map(|digits| digits.parse::<u16>().ok());
        // ESPHome marks reversed words with _R.
        let name = text.strip_suffix("_r").map_or_else(|| letters(&text), |name| letters(name) + "reversed");
        let orders =
            ORDERS.iter().flat_map(|(order, words)| words.split_whitespace().map(move |word| (order, word)));
        let ordered = orders.filter_map(|(order, word)| {
            let rest = name.strip_suffix(word).or(name.strip_prefix(word))?;
            Some((
                word.len(),
                Self { order: Some(order.unwrap_or(Order::Dcba)), ..Self::named(rest, number)? },
            ))
        });
        Self::named(&name, number).or_else(|| Some(ordered.max_by_key(|(len, _)| *len)?.1))
    }

    fn named(name: &str, number: Option<u16>) -> Option<Self> {
        let (sign, name) = match (name.replacen("unsigned", "", 1), name.replacen("signed", "", 1)) {
            (rest, _) if rest != name => (Some(Kind::Unsigned), rest),
            (_, rest) if rest != name => (Some(Kind::Signed), rest),
            (rest, _) => (None, rest),
        };
        let find = |name: &str| NAMES.iter().find(|(.., names)| names.split(' ').any(|known| known == name));
        let fillers = ["bits", "bit", "integer", "int", "t"];
        let shortened = fillers
            .iter()
            .flat_map(|filler| [name.strip_prefix(filler), name.strip_suffix(filler)])
            .flatten();
        let (kind, usual) = match [name.as_str()].into_iter().chain(shortened).find_map(find) {
            Some(&(Kind::Unsigned | Kind::Signed, width, _)) if sign.is_some() => (sign?, width),
            Some(&(kind, width, _)) => (kind, width),
            None => (sign.filter(|_| name.is_empty())?, 0),
        };
        let whole = Self { kind, ..Self::default() };
        let width = number.map_or(usual, usize::from);
        Some(match kind {
            Kind::Text => Self { len: number.map(usize::from), ..whole },
            Kind::Unsigned if name == "bit" && number.is_none() => Self { kind: Kind::Bool, ..whole },
            _ if kind == Kind::Bool || width == 0 => whole,
            Kind::Float if matches!(width, 4 | 8) => Self { len: Some(width), ..whole },
            Kind::Bcd if width == 4 => whole,
            _ if width < 16 && (width == 8 || name.contains("bit")) => {
                Self { len: Some(2), bit_count: Some(width as u8), ..whole }
            }
            _ => kind.has_width(width).then_some(Self { len: Some(width / 8), ..whole })?,
        })
    }

    /// The bytes that a number takes, if its name says so.
    pub fn width(self) -> Option<usize> {
        self.len.or((self.kind == Kind::Float).then_some(4)).filter(|_| self.kind != Kind::Text)
    }

    /// The encoding of a number, where the rest of the row says that it takes this many bytes.
    pub fn encoding(self, bytes: Option<usize>) -> Option<Encoding> {
        let len = match self.kind {
            Kind::Bool => return Some(Encoding::new(self.kind, 2)),
            Kind::Float => self.len.or(bytes.filter(|&bytes| bytes == 8)).unwrap_or(4),
            _ => self.len.or(bytes).unwrap_or(2),
        };
        self.kind.has_width(8 * len).then(|| Encoding::new(self.kind, len))
    }
}
