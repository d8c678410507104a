//! Fixed bytes, as a plug-in file spells them.

use std::fmt;
use std::ops::Deref;

use serde::Deserialize;

use crate::wire::text::{hex_digit, push_hex};

const CONTROL_NAMES: [&str; 32] = [
    "NUL", "SOH", "STX", "ETX", "EOT", "ENQ", "ACK", "BEL", "BS", "TAB", "LF", "VT", "FF", "CR", "SO", "SI",
    "DLE", "DC1", "DC2", "DC3", "DC4", "NAK", "SYN", "ETB", "CAN", "EM", "SUB", "ESC", "FS", "GS", "RS",
    "US",
];

/// Written `"AA 55"`, `"CR LF"`, `"$"` or `"'GP'"`. It is empty where the file has none.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Marker(pub Vec<u8>);

impl Deref for Marker {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for Marker {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut text = String::new();
        push_hex(&mut text, self, " ");
        f.write_str(&text)
    }
}

impl TryFrom<String> for Marker {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let words: Result<Vec<_>, _> =
            text.split(' ').filter(|word| !word.is_empty()).map(bytes_of).collect();
        let bytes = words?.concat();
        if bytes.is_empty() {
            Err("no bytes are given; a space is written \"20\"".into())
        } else {
            Ok(Self(bytes))
        }
    }
}

fn bytes_of(word: &str) -> Result<Vec<u8>, String> {
    let in_hex = || match word.strip_prefix("0x").unwrap_or(word).as_bytes().as_chunks() {
        (pairs @ [_, ..], []) => {
            pairs.iter().map(|&[high, low]| Some(hex_digit(high)? << 4 | hex_digit(low)?)).collect()
        }
        _ => None,
    };
    let by_name =
        || CONTROL_NAMES.iter().position(|name| name.eq_ignore_ascii_case(word)).map(|code| vec![code as u8]);
    let is_signs = word.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric());
    let as_text =
        || word.strip_prefix('\'').and_then(|word| word.strip_suffix('\'')).or(is_signs.then_some(word));
    in_hex().or_else(by_name).or_else(|| as_text().map(Vec::from)).ok_or_else(|| {
        format!("`{word}` is not bytes; write hex such as \"AA 55\", names such as \"CR LF\", or text as \"'{word}'\"")
    })
}
