//! What the numbers of Modbus mean.

use crate::Space;

pub fn function(code: u8) -> Option<&'static str> {
    Some(match code {
        1 => "Read coils",
        2 => "Read discrete inputs",
        3 => "Read holding registers",
        4 => "Read input registers",
        5 => "Write coil",
        6 => "Write register",
        7 => "Read exception status",
        8 => "Diagnostics",
        11 => "Get event counter",
        12 => "Get event log",
        15 => "Write coils",
        16 => "Write registers",
        17 => "Report server id",
        20 => "Read file record",
        21 => "Write file record",
        22 => "Mask write register",
        23 => "Read/write registers",
        24 => "Read FIFO queue",
        43 => "Encapsulated interface",
        _ => return None,
    })
}

pub fn unknown_function(code: u8) -> &'static str {
    if matches!(code, 65..=72 | 100..=110) { "Vendor function" } else { "Unknown function" }
}

pub fn exception(code: u8) -> &'static str {
    match code {
        1 => "illegal function",
        2 => "illegal data address",
        3 => "illegal data value",
        4 => "server device failure",
        5 => "acknowledge",
        6 => "server device busy",
        7 => "negative acknowledge",
        8 => "memory parity error",
        10 => "gateway path unavailable",
        11 => "gateway target failed to respond",
        _ => "unknown exception",
    }
}

pub fn subfunction(code: u16) -> &'static str {
    match code {
        0 => "return query data",
        1 => "restart communications",
        2 => "return diagnostic register",
        3 => "change ASCII input delimiter",
        4 => "force listen only mode",
        10 => "clear counters and diagnostic register",
        11 => "bus message count",
        12 => "bus communication error count",
        13 => "bus exception error count",
        14 => "server message count",
        15 => "server no response count",
        16 => "server NAK count",
        17 => "server busy count",
        18 => "bus character overrun count",
        19 => "IOP overrun count",
        20 => "clear overrun counter and flag",
        21 => "get or clear Modbus Plus statistics",
        _ => "reserved sub-function",
    }
}

pub fn identification_level(code: u8) -> &'static str {
    match code {
        1 => "basic",
        2 => "regular",
        3 => "extended",
        4 => "one object",
        _ => "unknown",
    }
}

pub fn object(id: u8) -> &'static str {
    match id {
        0 => "vendor",
        1 => "product code",
        2 => "revision",
        3 => "vendor URL",
        4 => "product name",
        5 => "model name",
        6 => "application name",
        0x80.. => "private",
        _ => "reserved",
    }
}

/// An entry of the event log of function 12.
pub fn event(byte: u8) -> &'static str {
    match byte {
        0 => "communication restart",
        4 => "entered listen only mode",
        0x80.. => "message received",
        0x40.. => "message sent",
        _ => "unknown",
    }
}

/// The table that a function addresses.
pub fn space(function: u8) -> Option<Space> {
    match function {
        1 | 5 | 15 => Some(Space::Coils),
        2 => Some(Space::DiscreteInputs),
        4 => Some(Space::InputRegisters),
        3 | 6 | 16 | 22 | 23 | 24 => Some(Space::HoldingRegisters),
        _ => None,
    }
}

/// An address in the style of 40001, which takes six digits from address 9999 on.
pub fn reference(space: Space, address: u32) -> u32 {
    let table = match space {
        Space::Coils => 0,
        Space::DiscreteInputs => 1,
        Space::InputRegisters => 3,
        _ => 4,
    };
    table * if address < 9999 { 10_000 } else { 100_000 } + address + 1
}
