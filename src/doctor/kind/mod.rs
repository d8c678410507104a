//! The kinds of finding: their codes, their rank and their advice.

use super::exchange::Medium;
pub use cause::Cause;

mod cause;

/// In order of rank: what spoils every frame, then what spoils some, then what devices say of themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    NoTraffic,
    WrongBaud,
    WrongParity,
    SwappedWires,
    UnknownProtocol,
    WrongTransport,
    Echo,
    OneSided,
    TwoMasters,
    DuplicateAddress,
    SwappedCrc,
    InvertedSignal,
    BaudDeviation,
    PauseInFrame,
    BadRequest,
    DeviceQuirk,
    ShortRead,
    ClippedReply,
    LineNoise,
    TurnaroundGlitch,
    DpStartup,
    SilentStation,
    LateReply,
    WrongReply,
    TokenLoss,
    ShortGap,
    MissedReplies,
    PollingPause,
    EepromWear,
    DeviceFault,
    DpDiagnosis,
    StuckToggle,
    LostTransaction,
    Exception,
    WriteIgnored,
    /// A warning of a dissector with a code of its own.
    Other(&'static str),
    CaptureGap,
    TooShort,
}

impl Kind {
    pub fn code(self) -> &'static str {
        self.describe().0
    }

    /// The likely cause, what to try, and what else could explain it.
    pub fn advice(self, medium: Medium) -> &'static str {
        match (self, medium) {
            (Self::SilentStation, Medium::Network) => {
                "Check the unit id: a device may want 1, 0 or 255, and a gateway passes it on to its serial line, where \
                 speed, parity and wiring must be right. A device server in transparent mode needs the serial form of \
                 the protocol instead. Some devices serve one client only: stop the others to tell."
            }
            (Self::MissedReplies, Medium::Network) => {
                "The device or gateway drops requests, often while another client keeps it busy. Poll less often and one \
                 request at a time, and stop the other clients to tell. Behind a gateway, look at the serial line."
            }
            (Self::WrongReply, Medium::Network) => {
                "The network has checked these bytes, so the device or gateway sent them as they are. Compare the request \
                 with the manual. A gateway that serves several clients may mix up their replies: stop the others to tell."
            }
            _ => self.describe().1,
        }
    }

    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::NoTraffic => (
                "no-traffic",
                "Check that the master is polling, that this is the right port or interface, and that A, B and \
                 ground reach the adapter. If polls are rare, listen longer with --duration.",
            ),
            Self::WrongBaud => ("wrong-baud", "On a port, --baud auto finds the speed by listening."),
            Self::WrongParity => (
                "wrong-parity",
                "The receiver and the bus disagree on data bits or parity. On a port, --baud auto finds the format.",
            ),
            Self::SwappedWires => (
                "swapped-wires",
                "Swap A and B at the adapter; vendors disagree on which is which, and it does no harm.",
            ),
            Self::InvertedSignal => (
                "swapped-wires",
                "That is as it should be on the B wire, or at RS232's levels. On the RO pin of a transceiver it means \
                 that A and B are swapped there.",
            ),
            Self::BaudDeviation => (
                "baud-deviation",
                "A receiver fails when sender and receiver are about 4% apart, so this may work with one device and not \
                 with the next. The sender's clock is poor, or cannot be divided to this speed: try a lower one.",
            ),
            Self::PauseInFrame => (
                "pause-in-frame",
                "A strict receiver drops such a frame. The sender is interrupted while it sends, or writes the frame \
                 in parts: have it write each frame in one call.",
            ),
            Self::UnknownProtocol => (
                "unknown-protocol",
                "If the bus should speak a protocol of `bustap dissectors`, try --baud auto, and swap A and B. \
                 For any other, --protocol and --checksum cut and check its frames.",
            ),
            Self::WrongTransport => (
                "wrong-transport",
                "The master speaks the network form of the protocol, and a transparent device server passes it on \
                 unchanged. Set the master to serial framing over TCP, or the server to gateway mode.",
            ),
            Self::Echo => (
                "echo",
                "The sender's adapter keeps its receiver on while it sends, and the master may take its own request \
                 for the reply. Turn local echo off (a jumper, or RE tied to DE), or have the master discard it.",
            ),
            Self::OneSided => (
                "one-sided",
                "The tap hears one direction only. RS232, RS422 and four-wire RS485 need an adapter on each \
                 direction: name both ports. On a network, mirror both directions.",
            ),
            Self::TwoMasters => (
                "two-masters",
                "A second master is on the bus: a gateway, a panel, a logger, or two programs that share one port. \
                 Disconnect all but one, or put a gateway between them that lets them take turns. To be sure, stop this \
                 master and listen: the requests go on.",
            ),
            Self::DuplicateAddress => (
                "duplicate-address",
                "Two devices probably have this address, as new ones often do. Unplug the one that you know: if \
                 the address still answers, give one of them another.",
            ),
            Self::SwappedCrc => (
                "swapped-crc",
                "This is a quirk of the sender, not noise, and the data is intact. A strict receiver drops such \
                 frames: look for a CRC order setting, or ask the vendor for new firmware.",
            ),
            Self::BadRequest => (
                "bad-request",
                "The fault is in the master's settings. If a device answers such a request all the same, it is lenient.",
            ),
            Self::DeviceQuirk => (
                "device-quirk",
                "The line is fine: the sender bends the protocol, and a strict master drops such frames. Use a master \
                 that tolerates it, or ask the vendor for new firmware.",
            ),
            Self::ShortRead => (
                "short-read",
                "The master stops reading before the reply is over. Raise its timeouts, also the one between bytes, and \
                 have it empty its input before each request. If it already waits long, bytes are lost on the way: to a \
                 second program on the port, a full buffer, or a device that breaks off. A tap on the line tells which.",
            ),
            Self::ClippedReply => (
                "clipped-reply",
                "A line driver switches at the wrong time. If the end is lost, the device lets go too soon; if the start, \
                 it sends before its driver is on, or before the master's has let go. Look at the direction control (DE) \
                 and the reply delay. A master that reads too little looks the same in its log: a tap tells which.",
            ),
            Self::PollingPause => (
                "polling-pause",
                "The bus and the devices are not the cause: look at what the master or its host did at that time, such as a \
                 restart, a backup or a wait for another link. A tap that lost its connection, or a log with lines left \
                 out, looks the same: the master's own log tells.",
            ),
            Self::WriteIgnored => (
                "write-ignored",
                "The device may be locked or in local mode, want a password or a save command first, or find the value out \
                 of range. A command register that clears itself, or a value that takes a moment, looks the same.",
            ),
            Self::TooShort => (
                "too-short",
                "Capture for longer, and include a time at which the trouble shows. If the master rejects these very \
                 frames, the fault is in the master or its settings.",
            ),
            Self::LineNoise => (
                "line-noise",
                "Terminate both ends of the line and nowhere else, and see that active terminators have power. Keep \
                 stubs short, earth the shield, join the grounds, and keep away from power cables. Two masters, or two \
                 devices with one address, look the same when they collide: that ends when one is unplugged.",
            ),
            Self::TurnaroundGlitch => (
                "turnaround-glitch",
                "The line floats while nobody drives it, and a strict receiver takes the stray byte for part of the \
                 frame. Switch on bias (fail-safe) resistors at one place on the bus, and check the termination. If the \
                 byte stays with the bus unplugged, the adapter's RX pin needs a pull-up.",
            ),
            Self::DpStartup => (
                "dp-startup",
                "For a parameter fault, compare the ident number and the parameters with the slave's GSD file; for a \
                 configuration fault, the modules and their order. If it is locked, another master owns it.",
            ),
            Self::SilentStation => (
                "silent-station",
                "Check the device's power, its address, its baud rate, parity and protocol, and A and B at its \
                 terminals. Some devices take new settings only after a restart. All of these look alike from here: try \
                 the device alone, with another adapter.",
            ),
            Self::LateReply => (
                "late-reply",
                "The master gives up too soon, and may take the reply for that of its next request. Raise its \
                 timeout above the slowest reply, or ask for less at a time. If no timeout is long enough, the master or \
                 a gateway holds on to an old reply: reconnecting then puts it right for a while.",
            ),
            Self::WrongReply => (
                "wrong-reply",
                "The master drops such a reply. The device may lack the function and answer in a way of its own, or \
                 send less than was asked for: compare the request with its manual. The reply to an earlier request, or \
                 to another master, looks the same: it fits that other request.",
            ),
            Self::TokenLoss => (
                "token-loss",
                "A master drops out of the ring or does not hear the token. Check its power and wiring, that no two \
                 masters share an address, and that all agree on the highest address and on the timing.",
            ),
            Self::ShortGap => (
                "short-gap",
                "A receiver that ends frames by silence joins these frames and drops both. Raise the reply delay \
                 of the device, or the pause between polls of the master.",
            ),
            Self::MissedReplies => (
                "missed-replies",
                "The capture does not show why: the device may be busy, or not hear every request. Leave a longer pause before polling it, raise the \
                 master's timeout, and check its terminals, supply and ground.",
            ),
            Self::EepromWear => (
                "eeprom-wear",
                "Write only when the value changes, or use a command or setting that does not save (on a WEG drive, \
                 P00664 = 0). If saving is already off, nothing wears.",
            ),
            Self::DeviceFault => (
                "device-fault",
                "The bus works; the fault is in the device or its process. Look it up in the device's manual.",
            ),
            Self::DpDiagnosis => (
                "dp-diagnosis",
                "The bus works; the slave has a fault of its own. Its GSD file or manual explains the diagnosis.",
            ),
            Self::StuckToggle => (
                "stuck-toggle",
                "The interface module takes the command, but nothing behind it answers. Check that the device is on \
                 and ready, and that the master waits for each toggle before it sends the next.",
            ),
            Self::LostTransaction => (
                "lost-transaction",
                "Messages come faster than the bus cycle collects them, so some are overwritten. Slow the sender or \
                 shorten the cycle.",
            ),
            Self::Exception => (
                "exception",
                "The bus works, and the request is refused. Look the reason up in the device's manual.",
            ),
            Self::Other(code) => {
                (code, "The dissector flags these frames; `bustap dump -v` shows them in full.")
            }
            Self::CaptureGap => (
                "capture-gap",
                "This is a fault of the capture, not of the bus. Exchanges that a hole cuts are not judged.",
            ),
        }
    }
}
