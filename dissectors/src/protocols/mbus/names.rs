//! The meanings of M-Bus codes.

use std::borrow::Cow;

pub fn control(code: u8) -> &'static str {
    match code & 0x4F {
        0x40 => "Reset link (SND_NKE)",
        0x43 => "Send data (SND_UD)",
        0x49 => "Request status (REQ_SKE)",
        0x4A => "Request alarms (REQ_UD1)",
        0x4B => "Request data (REQ_UD2)",
        0x08 => "Reply (RSP_UD)",
        0x0B => "Status (RSP_SKE)",
        _ => "Unknown function",
    }
}

pub fn content(code: u8) -> Cow<'static, str> {
    let name = match code {
        ..=0x1F => "DLMS, not decoded",
        0x50 => "application reset",
        0x51 | 0x5A | 0x5B => "records for the meter",
        0x52 => "selection",
        0x54 | 0x5C => "synchronise",
        0x6C | 0x6D => "set the clock",
        0x70 => "error",
        0x71 => "alarm",
        0x72 | 0x78 | 0x7A => "variable data",
        0x73 => "fixed data",
        0x76 | 0x77 => "data with the high byte first, not decoded",
        0xB8..=0xBF => return format!("switch to {} baud", 300 << (code & 7)).into(),
        _ => return format!("content {code:02X}").into(),
    };
    name.into()
}

pub fn error(code: u8) -> &'static str {
    match code {
        0 => "unspecified error",
        1 => "the content is not implemented",
        2 => "the telegram is too long",
        3 => "too many records",
        4 => "a record ends early",
        5 => "too many DIF extensions",
        6 => "too many VIF extensions",
        8 => "the meter is busy",
        9 => "too many readouts",
        _ => "unknown error",
    }
}

/// What the status byte reports, if anything. The three highest bits are the manufacturer's.
pub fn status(status: u8) -> Option<String> {
    let application = [None, Some("busy"), Some("application error"), Some("abnormal condition")];
    let flags = [(0x04, "power low"), (0x08, "permanent error"), (0x10, "temporary error")];
    let set = flags.into_iter().filter(|(bit, _)| status & bit != 0).map(|(_, words)| words);
    let all: Vec<_> = application[usize::from(status & 3)].into_iter().chain(set).collect();
    (!all.is_empty()).then(|| all.join(", "))
}

pub fn medium(code: u8) -> &'static str {
    const NAMES: &str = "other,oil,electricity,gas,heat,steam,warm water,water,heat cost allocator,compressed air,\
        cooling,cooling,heat,heat and cooling,bus component,unknown,,,,,calorific value,hot water,cold water,\
        hot and cold water,pressure,analogue input,smoke detector,room sensor,gas detector,,,,breaker,valve,,,,\
        display,,,waste water,garbage";
    let listed = NAMES.split(',').nth(code.into()).filter(|name| !name.is_empty());
    listed.unwrap_or(if code == u8::MAX { "any medium" } else { "unknown" })
}
