//! A rule, or the lack of one, in words.

use std::fmt::{self, Write};

use super::search::Failure;
use super::trial::Trial;
use crate::shape::{Check, Marker, Over, Shape};
use crate::wire::encoding::{Kind, Order};

/// One sentence: the rule, and how sure it is.
pub fn sentence(trial: &Trial, different: usize) -> String {
    let shapes = Vec::from_iter(trial.shapes.iter().map(shape)).join("; or ");
    let filler = if trial.filler.is_empty() {
        String::new()
    } else {
        format!(", with filler {} between", Marker(trial.filler.clone()))
    };
    let bits = trial.shapes[0].checksum.map_or(0, |check| usize::from(check.kind.bits()));
    let sureness = match bits * different {
        0 => "unchecked, as no known checksum fits, so damage inside a frame goes unseen",
        1..200 => "likely",
        _ if trial.coverage < 0.8 => "certain of these",
        _ => "certain",
    };
    let (frames, percent) = (trial.frames.len(), (100.0 * trial.coverage).floor());
    format!(
        "frames {shapes}{filler} ({sureness}: {different} different frames among {frames}, {percent}% of the bytes examined)"
    )
}

fn shape(shape: &Shape) -> String {
    if shape.size == Some(shape.start.len() as u16) {
        return format!("are just {}", shape.start);
    }
    let length = shape.length.as_ref().map(|length| {
        let (at, span) = (length.at, length.span());
        let Some(add) = length.add else { return format!("have a size set by the type in byte {at}") };
        let mut text = match (length.encoding.kind, span.len(), length.encoding.order) {
            (Kind::Hex | Kind::Decimal, digits, _) => {
                format!("have a length in {digits} digits from byte {at}")
            }
            (_, 1, _) => format!("have a length in byte {at}"),
            (.., Order::Dcba) => format!("have a length in bytes {at}-{}, low byte first", at + 1),
            _ => format!("have a length in bytes {at}-{}, high byte first", at + 1),
        };
        let changes = [
            length.mask.map(|mask| format!("bits {mask:02X}")),
            length.times.map(|times| format!("times {times}")),
            (add != 0).then(|| format!("{} {}", if add < 0 { "minus" } else { "plus" }, add.abs())),
        ];
        if changes.iter().any(Option::is_some) {
            let _ = write!(text, " ({})", Vec::from_iter(changes.into_iter().flatten()).join(", "));
        }
        text
    });
    let parts = [
        Some(if shape.start.is_empty() {
            "have no start byte".into()
        } else {
            format!("start with {}", shape.start)
        }),
        length,
        shape.size.map(|size| format!("have {size} bytes")),
        shape.gap.then(|| "end where their checksum fits".into()),
        (!shape.end.is_empty()).then(|| format!("end with {}", shape.end)),
        shape.escape.as_ref().map(|escape| format!("use {} as an escape", escape.byte)),
        shape.checksum.as_ref().map(checksum),
    ];
    let parts = Vec::from_iter(parts.into_iter().flatten());
    match parts.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => parts.concat(),
    }
}

fn checksum(check: &Check) -> String {
    let parts = [
        Some(format!("carry the checksum {}", check.kind)),
        (check.add > 0).then(|| format!("plus {:02X}", check.add)),
        (check.xor > 0).then(|| format!("XOR {:02X}", check.xor)),
        check.mask.map(|mask| format!("in bits {mask:02X}")),
        (check.over == Over::Hex).then(|| "of the bytes in hex".into()),
        (check.from > 0).then(|| format!("from byte {}", check.from)),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join(" ")
}

impl Failure {
    pub const TRIED: &str = "start and end bytes, length fields, fixed sizes, sizes by type, byte stuffing and hex \
        text; sums, XOR, Fletcher and CRCs of 8 to 32 bits with any polynomial";
}

/// What was seen, and what would help.
impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::TooShort => "There are too few bytes. Capture a minute or more.",
            Self::PlainText => {
                "The traffic is lines of text, which bustap cuts already. To name their fields, write a plug-in \
                 with `end = \"CR LF\"`, or whatever ends a line."
            }
            Self::Monotonous => {
                "The same few frames repeat, and they would fit many rules. Capture again while values change: \
                 press buttons, change a setting, or switch the device off and on."
            }
            Self::Oversampled => {
                "Every bit seems to be heard twice or more, so the speed is too high. Try `--baud auto`, or \
                 `bustap doctor`."
            }
            Self::Random => {
                "The bytes look random, as encrypted or compressed data does. Check the speed and the wiring with \
                 `bustap doctor`."
            }
            Self::Unexplained => {
                "The bytes have a pattern, but no rule explains most of them. A wrong speed or swapped wires look \
                 like this, so check with `bustap doctor`. Otherwise it helps to capture for longer while values \
                 change, from the port itself so that silences show, or one direction at a time."
            }
        })
    }
}
