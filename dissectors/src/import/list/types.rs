//! The ways in which register lists spell data types and byte orders.

use crate::wire::encoding::{Encoding, Kind, Order};

/// What a type's name says. The address or a length column may say the rest.
#[derive(Clone, Copy, Debug, Default)]
pub struct Type {
    pub kind: Kind,
    /// In bytes.
    len: Option<usize>,
    /// For a value that is only a part of its register.
    pub bit_count: Option<u8>,
    pub order: Option<Order>,
}

/// Names that give the width, in bits, or 0 if they leave it open. The first that fits counts.
const NAMES: &[(Kind, usize, &str)] = &[
    (Kind::Text, 0, "string str ascii char chars text utf asc"),
    (Kind::Float, 64, "double lreal doublefloat"),
    (Kind::Float, 0, "float f fp flt real single ieee floatingpoint ieeefloat floatieee"),
    (Kind::Bcd, 0, "bcd"),
    (Kind::SignMagnitude, 0, "sm smbit"),
    (Kind::Bool, 0, "bool boolean digital binary"),
    (Kind::Unsigned, 8, "byte ubyte uchar usint"),
    (Kind::Signed, 8, "sbyte"),
    (Kind::Unsigned, 16, "word ushort uword"),
    (Kind::Signed, 16, "short sword sshort sunssf"),
    (Kind::Unsigned, 32, "dword udint ulong doubleword udword"),
    (Kind::Signed, 32, "dint long slong sdword"),
    (Kind::Unsigned, 64, "lword qword ulint ulonglong"),
    (Kind::Signed, 64, "lint longlong"),
    (Kind::Unsigned, 0, "u ui uint intu un bit bits bitfield bitmap bitmask flags enum hex acc raw"),
    (Kind::Signed, 0, "i s si int sint ints integer"),
];

/// Words for an order. `None` is little-endian, which some say of the bytes and some of the words.
const ORDERS: &[(Option<Order>, &str)] = &[
    (Some(Order::Dcba), "dcba wordbyte byteword"),
    (Some(Order::Badc), "badc ba byteswap byteswapped"),
    (
        Some(Order::Cdab),
        "cdab wordswapped wordswap swapped swap sw lswfirst lsw lowwordfirst lowfirst lh lohi lowhigh \
        inverse reversed reverse",
    ),
    (
        Some(Order::Abcd),
        "abcd ab bigendian big be mswfirst msw msbfirst msb highwordfirst highfirst hl hilo highlow",
    ),
    (None, "littleendian little le lsbfirst lsb"),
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

/// A format of Python's `struct` that holds one number, such as `>f`.
pub fn packed(text: &str) -> Option<Encoding> {
    let name = match text.strip_prefix(['>', '<', '!'])?.trim_start_matches('1') {
        "h" => "i16",
        "H" => "u16",
        "i" | "l" => "i32",
        "I" | "L" => "u32",
        "q" => "i64",
        "Q" => "u64",
        "e" => "f16",
        "f" => "f32",
        "d" => "f64",
        _ => return None,
    };
    Some(Encoding {
        order: if text.starts_with('<') { Order::Dcba } else { Order::Abcd },
        ..Encoding::named(name)?
    })
}

impl Type {
    pub fn parse(text: &str) -> Option<Self> {
        if let Some(Encoding { kind, len, order, .. }) = packed(text) {
            return Some(Self { kind, len: Some(len), bit_count: None, order: Some(order) });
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

    /// The encoding, where the rest of the row says that the value takes this many bytes.
    pub fn encoding(self, bytes: Option<usize>) -> Result<Encoding, String> {
        let len = match self.kind {
            Kind::Text => bytes.or(self.len).ok_or("a string needs a length or a range of addresses")?,
            Kind::Bool => 2,
            Kind::Float => self.len.or(bytes.filter(|&bytes| bytes == 8)).unwrap_or(4),
            _ => self.len.or(bytes).unwrap_or(2),
        };
        if self.kind == Kind::Text || self.kind == Kind::Bool || self.kind.has_width(8 * len) {
            return Ok(Encoding::new(self.kind, len));
        }
        Err(format!("no number takes {len} bytes; give the row a type"))
    }
}
