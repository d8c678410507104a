//! Serial ports: reading one, who else has it open, and which adapter it is.

mod adapter;
mod holders;

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(not(any(target_os = "linux", windows)), path = "portable.rs")]
mod system;

pub use adapter::Adapter;
pub use holders::{holder_of, may_miss_holders};
pub use system::{Tty, is_port};

/// How a port is to be opened.
#[derive(Clone, Copy, Debug, Default)]
pub struct Access {
    pub rts_high: bool,
    /// Another program may have the port.
    pub take_over: bool,
}

/// Which kinds of damaged character a UART has counted since it was last asked.
#[derive(Clone, Copy, Debug, Default)]
pub struct ErrorCounts {
    pub parity: bool,
    pub framing: bool,
    pub breaks: bool,
    pub overrun: bool,
}
