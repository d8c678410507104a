//! USB-serial adapters, heard on their USB side: live, or in a capture file.
//!
//! An `urb` goes to its `device`. That is a `stranger` until its `descriptor`, a request or its data shows the
//! `chip`, and then an `adapter`, which hands each `request` and transfer to a `port`.

mod adapter;
mod capture;
mod chip;
mod descriptor;
mod device;
mod inbound;
mod location;
mod options;
mod port;
mod request;
mod stranger;
mod tap;
mod urb;

pub use capture::Capture;
pub use options::UsbOptions;
pub use tap::UsbTap;
pub use urb::{Urb, is_usb};

/// What precedes the name of the port in a live source.
pub const SCHEME: &str = "usb:";
