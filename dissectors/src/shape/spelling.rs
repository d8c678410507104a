//! Writes a shape as the `[[frame]]` of a plug-in file.

use std::fmt;

use super::check::{Check, Over};
use super::escape::Escape;
use super::length::Length;
use super::marker::Marker;
use super::outline::Shape;
use crate::wire::encoding::{Kind, Order};

type Keys<const N: usize> = [(&'static str, Option<String>); N];

fn pairs<const N: usize>(keys: Keys<N>) -> impl Iterator<Item = String> {
    keys.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", value?)))
}

fn table(pairs: impl Iterator<Item = String>) -> Option<String> {
    Some(Vec::from_iter(pairs).join(", ")).filter(|text| !text.is_empty()).map(|text| format!("{{ {text} }}"))
}

fn plain(value: Option<impl ToString>) -> Option<String> {
    value.map(|value| value.to_string())
}

fn quoted(value: impl fmt::Display) -> Option<String> {
    Some(format!("\"{value}\""))
}

fn bytes(marker: &Marker) -> Option<String> {
    quoted(marker).filter(|_| !marker.is_empty())
}

fn bits(number: u32) -> Option<String> {
    (number > 0).then(|| format!("0x{number:02X}"))
}

fn length(length: &Length) -> Option<String> {
    let order = if length.encoding.order == Order::Dcba { "le" } else { "" };
    let encoding = match length.encoding.kind {
        Kind::Hex => quoted("hex"),
        Kind::Decimal => quoted("decimal"),
        _ => quoted(format!("u{}{order}", 8 * length.encoding.len)).filter(|_| length.encoding.len > 1),
    };
    table(pairs([
        ("at", plain(Some(length.at))),
        ("type", encoding),
        ("size", plain(length.size)),
        ("mask", length.mask.and_then(bits)),
        ("times", plain(length.times)),
        ("add", plain(length.add)),
        ("sizes", table(length.sizes.iter().map(|(value, size)| format!("0x{value:02X} = {size}")))),
    ]))
}

fn escape(escape: &Escape) -> Option<String> {
    let codes = escape.codes.iter().map(|(code, byte)| format!("{code} = \"{byte}\""));
    table(pairs([("byte", bytes(&escape.byte)), ("xor", bits(escape.xor.into())), ("codes", table(codes))]))
}

fn checksum(check: &Check) -> Option<String> {
    let over = match check.over {
        Over::Data => None,
        Over::Wire => quoted("wire"),
        Over::LastOfEnd => quoted("last-of-end"),
        Over::Hex => quoted("hex"),
    };
    table(pairs([
        ("type", quoted(check.kind)),
        ("from", plain(Some(check.from).filter(|&from| from > 0))),
        ("to", plain(check.to)),
        ("over", over),
        ("after_end", plain(check.after_end.then_some(true))),
        ("add", bits(check.add)),
        ("xor", bits(check.xor)),
        ("mask", check.mask.and_then(bits)),
    ]))
}

/// One key a line, without the name.
impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut lines = pairs([
            ("role", self.role.and_then(|role| quoted(role.name()))),
            ("start", bytes(&self.start)),
            ("length", self.length.as_ref().and_then(length)),
            ("size", plain(self.size)),
            ("gap", plain(self.gap.then_some(true))),
            ("end", bytes(&self.end)),
            ("max", plain(self.max)),
            ("escape", self.escape.as_ref().and_then(escape)),
            ("checksum", self.checksum.as_ref().and_then(checksum)),
        ]);
        lines.try_for_each(|line| writeln!(f, "{line}"))
    }
}
