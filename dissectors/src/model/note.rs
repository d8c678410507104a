//! Remarks on a frame.

/// How much a note or finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// Worth knowing.
    Info,
    /// Something is wrong, but the bus may work.
    Warning,
    /// The bus or a device does not work.
    Error,
}

impl Severity {
    /// The name in output and filters.
    pub fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// A remark on a frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// A stable name for the kind of remark. `bustap doctor` acts on those in [`code`].
    pub code: &'static str,
    /// How much it matters.
    pub severity: Severity,
    /// The remark, for a person.
    pub text: String,
    /// What to do about it, for `bustap doctor` to say.
    pub advice: Option<&'static str>,
}

impl Note {
    /// Something worth knowing.
    pub fn info(code: &'static str, text: impl Into<String>) -> Self {
        Self { code, severity: Severity::Info, text: text.into(), advice: None }
    }

    /// Something wrong.
    pub fn warning(code: &'static str, text: impl Into<String>) -> Self {
        Self { code, severity: Severity::Warning, text: text.into(), advice: None }
    }

    /// Something that does not work.
    pub fn error(code: &'static str, text: impl Into<String>) -> Self {
        Self { code, severity: Severity::Error, text: text.into(), advice: None }
    }

    /// The same with advice.
    pub fn advising(self, advice: &'static str) -> Self {
        Self { advice: Some(advice), ..self }
    }

    /// A checksum of `digits` hex digits that does not match.
    pub fn bad_check(name: &str, digits: usize, received: u32, computed: u32) -> Self {
        let text = format!("{name} received 0x{received:0digits$X}, computed 0x{computed:0digits$X}");
        Self::error(code::BAD_CHECK, text)
    }
}

/// The note codes that mean the same in every protocol.
pub mod code {
    /// The checksum is wrong.
    pub const BAD_CHECK: &str = "bad-check";
    /// The checksum is right but for the order of its bytes.
    pub const SWAPPED_CRC: &str = "swapped-crc";
    /// The device refused a request. The text gives the reason.
    pub const EXCEPTION: &str = "exception";
    /// The request breaks a rule. On a refusal it says why the request is at fault, as `info` if that is a suspicion.
    pub const BAD_REQUEST: &str = "bad-request";
    /// The reply belongs to an earlier request.
    pub const LATE_REPLY: &str = "late-reply";
    /// Bit 7 of each byte is a parity bit.
    pub const WRONG_PARITY: &str = "wrong-parity";
    /// A network protocol on a serial line.
    pub const WRONG_TRANSPORT: &str = "wrong-transport";
    /// The frame bends a rule of its protocol, but can be read.
    pub const QUIRK: &str = "quirk";
    /// The device reports a fault of its own.
    pub const DEVICE_FAULT: &str = "device-fault";
    /// One value is written to non-volatile memory. The text names the place, never the value.
    pub const NON_VOLATILE_WRITE: &str = "non-volatile-write";
    /// A command's toggle has not come back.
    pub const STUCK_TOGGLE: &str = "stuck-toggle";
    /// Transaction numbers were skipped.
    pub const LOST_TRANSACTION: &str = "lost-transaction";
    /// A slave is not in data exchange: `info` on the normal way there, more if something blocks it.
    pub const DP_STARTUP: &str = "dp-startup";
    /// A slave reports a diagnosis.
    pub const DP_DIAGNOSIS: &str = "dp-diagnosis";
    /// The token was not taken up, or had to be made anew.
    pub const TOKEN_LOSS: &str = "token-loss";
}
