//! Turns the user's framing options into the protocols to try.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bustap_dissectors::plain::Plain;
use bustap_dissectors::plugin::Plugin;
use bustap_dissectors::shape::{Escape, LONGEST_FRAME, Marker, Shape};
use bustap_dissectors::text::hex_digit;
use bustap_dissectors::{Detection, Protocol, Registry, infer};

use crate::stream::FramingOptions;

#[derive(Clone)]
pub struct Choice {
    pub registry: Registry,
    /// The protocol that the user named.
    pub forced: Option<&'static dyn Protocol>,
    pub gap: Option<Duration>,
}

impl Choice {
    pub fn new(registry: &Registry, options: &FramingOptions) -> Result<Self> {
        let mut registry = registry.clone();
        let mut id = options.protocol.as_deref().map(str::to_ascii_lowercase).filter(|id| id != "auto");
        if let Some(framer) = plain_framer(id.as_deref(), options)? {
            registry.add(framer);
        }
        if let Some(rule) = &options.rule {
            let plugin = Plugin::parse(rule).ok().filter(|plugin| plugin.info().id == infer::ID);
            registry.add(plugin.context("its inferred rule is damaged, or from a later bustap")?);
        }
        // The rule has yet to be found, so naming it only switches the known protocols off.
        if id.take_if(|id| id == infer::ID).is_some() {
            registry.retain(|info| info.id == infer::ID || info.detection == Detection::Fallback);
        }
        let forced = id.as_deref().and_then(|id| registry.get(id));
        if let (Some(id), None) = (&id, forced) {
            let known: Vec<_> = registry.iter().map(|protocol| protocol.info().id).collect();
            bail!("unknown protocol `{id}`; use auto or one of {}", known.join(", "));
        }
        Ok(Self { registry, forced, gap: options.gap })
    }

    /// The protocol of the inferred rule, once there is one.
    pub fn inferred(&self) -> Option<&'static dyn Protocol> {
        self.registry.get(infer::ID).filter(|protocol| protocol.info().detection != Detection::Never)
    }
}

/// The plain framer `id`, set up by the options that only those have.
fn plain_framer(id: Option<&str>, options: &FramingOptions) -> Result<Option<Plain>> {
    let FramingOptions { start, end, dle, length, checksum, .. } = options;
    let uses: [(_, _, &[_]); 5] = [
        ("--start", start.is_some(), &["stx-etx"]),
        ("--end", end.is_some(), &["line", "stx-etx"]),
        ("--dle", *dle, &["stx-etx"]),
        ("--length", length.is_some(), &["fixed"]),
        ("--checksum", checksum.is_some(), &["gap", "line", "stx-etx", "fixed"]),
    ];
    for (option, is_given, framers) in uses {
        ensure!(
            !is_given || id.is_some_and(|id| framers.contains(&id)),
            "{option} needs --protocol {}",
            framers.join(" or ")
        );
    }
    let start = start.as_deref().map(|text| delimiter("--start", text)).transpose()?;
    let end = end.as_deref().map(|text| delimiter("--end", text)).transpose()?;
    let shape = match id {
        Some("gap") => Shape { gap: true, ..Shape::default() },
        Some("line") => Shape { line: end.is_none(), end: end.unwrap_or_default(), ..Shape::default() },
        Some("stx-etx") => Shape {
            start: start.unwrap_or(Marker(vec![0x02])),
            end: end.unwrap_or(Marker(vec![0x03])),
            escape: dle.then(|| Escape { byte: Marker(vec![0x10]), ..Escape::default() }),
            ..Shape::default()
        },
        Some("fixed") => match *length {
            Some(size @ 1..=LONGEST_FRAME) => Shape { size: Some(size as u16), ..Shape::default() },
            _ => bail!("--protocol fixed needs --length, from 1 to {LONGEST_FRAME}"),
        },
        _ => return Ok(None),
    };
    let checksum = checksum.as_deref().map(str::parse).transpose().map_err(|error: String| anyhow!(error))?;
    Ok(Some(Plain::new(shape, checksum)))
}

/// Bytes in hex, the name of a line end, or one printable character.
fn delimiter(option: &str, text: &str) -> Result<Marker> {
    let lower = text.to_ascii_lowercase();
    let digits = lower.replace("0x", "").replace("\\x", "").replace([' ', ',', ':'], "");
    let pairs =
        digits.as_bytes().chunks(2).map(|pair| Some(hex_digit(pair[0])? << 4 | hex_digit(*pair.get(1)?)?));
    Ok(Marker(match (lower.as_str(), pairs.collect::<Option<Vec<_>>>()) {
        ("cr" | "\\r", _) => b"\r".into(),
        ("lf" | "\\n", _) => b"\n".into(),
        ("crlf" | "\\r\\n", _) => b"\r\n".into(),
        (_, Some(bytes)) if !bytes.is_empty() => bytes,
        _ if text.len() == 1 && !text.starts_with(|digit: char| digit.is_ascii_digit()) => text.into(),
        _ => bail!("{option} takes bytes in hex such as 03 or 0D0A, or CR, LF or CRLF; `{text}` is neither"),
    }))
}
