//! The names of functions, flags and codes.

use super::link;
use super::objects::Family;

pub fn link_function(function: u8) -> &'static str {
    use link::function::*;
    match function {
        ACK => "Link acknowledge",
        NACK => "Link busy or not reset",
        STATUS => "Link status",
        NOT_SUPPORTED => "Link function not supported",
        RESET_LINK => "Reset link",
        RESET_PROCESS => "Reset user process",
        TEST_LINK => "Test link",
        CONFIRMED_DATA => "Confirmed user data",
        UNCONFIRMED_DATA => "Unconfirmed user data",
        REQUEST_STATUS => "Request link status",
        _ => "Unknown link function",
    }
}

pub fn function(function: u8) -> &'static str {
    const REQUESTS: [&str; 34] = [
        "Confirm",
        "Read",
        "Write",
        "Select",
        "Operate",
        "Direct operate",
        "Direct operate without reply",
        "Freeze",
        "Freeze without reply",
        "Freeze and clear",
        "Freeze and clear without reply",
        "Freeze at time",
        "Freeze at time without reply",
        "Cold restart",
        "Warm restart",
        "Initialize data",
        "Initialize application",
        "Start application",
        "Stop application",
        "Save configuration",
        "Enable unsolicited",
        "Disable unsolicited",
        "Assign class",
        "Measure delay",
        "Record current time",
        "Open file",
        "Close file",
        "Delete file",
        "Get file information",
        "Authenticate file",
        "Abort file",
        "Activate configuration",
        "Authentication request",
        "Authentication error",
    ];
    match function {
        0x81 => "Response",
        0x82 => "Unsolicited response",
        0x83 => "Authentication response",
        _ => REQUESTS.get(usize::from(function)).unwrap_or(&"Unknown function"),
    }
}

/// The internal indications, by what they mean for the user.
pub mod indications {
    type Flags = &'static [(u16, &'static str)];

    pub const REFUSALS: Flags =
        &[(0x0001, "function not supported"), (0x0002, "object unknown"), (0x0004, "parameter error")];
    pub const FAULTS: Flags = &[(0x4000, "device trouble"), (0x0020, "configuration corrupt")];
    pub const LOSSES: Flags = &[(0x0008, "event buffer overflow")];
    pub const NEWS: Flags = &[
        (0x8000, "device restart"),
        (0x1000, "need time"),
        (0x2000, "local control"),
        (0x0010, "already executing"),
        (0x0100, "broadcast received"),
        (0x0200, "class 1 events"),
        (0x0400, "class 2 events"),
        (0x0800, "class 3 events"),
    ];
}

/// The flags of a point. Bit 0 is turned round, so that a healthy point has none.
pub fn flags(family: Family) -> &'static [(u16, &'static str)] {
    macro_rules! common_and {
        ($($own:expr),*) => {
            &[(1, "offline"), (2, "restart"), (4, "communication lost"), (8, "forced remotely"), (16, "forced locally"), $($own),*]
        };
    }
    match family {
        Family::Binary | Family::DoubleBit => common_and!((32, "chatter")),
        Family::Counter => common_and!((32, "rollover"), (64, "discontinuity")),
        Family::Analog => common_and!((32, "over range"), (64, "reference error")),
        Family::Command | Family::Other => &[],
    }
}

/// What the code of a relay command orders.
pub fn operation(code: u8) -> &'static str {
    match (code >> 6, code & 0x0F) {
        (1, _) => "close",
        (2, _) => "trip",
        (0, 0) if code & 0x20 != 0 => "cancel",
        (0, 0) => "no operation",
        (0, 1) => "pulse on",
        (0, 2) => "pulse off",
        (0, 3) => "latch on",
        (0, 4) => "latch off",
        _ => "unknown operation",
    }
}

pub fn command_status(status: u8) -> &'static str {
    const NAMES: [&str; 19] = [
        "accepted",
        "selection timed out",
        "not selected",
        "format error",
        "not supported",
        "already active",
        "hardware error",
        "under local control",
        "too many operations",
        "not authorized",
        "inhibited by automation",
        "processing limited",
        "out of range",
        "under local control downstream",
        "already complete",
        "blocked",
        "cancelled",
        "blocked by another master",
        "failed downstream",
    ];
    match status {
        126 => "not taking part",
        _ => NAMES.get(usize::from(status)).unwrap_or(&"failed for an unknown reason"),
    }
}

/// The attributes that say which device it is.
pub fn attribute(variation: u8) -> Option<&'static str> {
    Some(match variation {
        242 => "Software version",
        243 => "Hardware version",
        245 => "Location",
        246 => "Device code",
        247 => "Device name",
        248 => "Serial number",
        249 => "Subset and conformance",
        250 => "Product name",
        252 => "Manufacturer",
        254 => "All device attributes",
        255 => "List of device attributes",
        _ => return None,
    })
}
