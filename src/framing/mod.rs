//! The framing engine: cuts the bytes of one channel into frames, damaged frames and noise.
//!
//! Protocols offer readings of the bytes at a position, each with evidence in bits. `judge` adds
//! what the surroundings say and picks one. `cutter` moves through the stream and decides how long
//! to wait. `salvage` explains the bytes between good frames. `detector` knows which protocols are in use,
//! and `family` tells apart those that share a frame format.

mod backlog;
mod choice;
mod cut;
mod cutter;
mod detector;
mod family;
mod judge;
mod lone;
mod salvage;

pub use backlog::Backlog;
pub use choice::Choice;
pub use cut::Cut;
pub use cutter::{Cutter, Urgency};
pub use detector::Detector;
pub use family::Family;
pub use lone::Lone;
