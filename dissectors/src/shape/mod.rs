//! The one description of a frame: start, end, length, escape and checksum.
//!
//! The options of the plain framers, the `[[frame]]` of a plug-in and inference all produce a [`Shape`].

mod check;
mod escape;
mod extent;
mod guard;
mod length;
mod marker;
mod outline;
mod spelling;

pub use check::{Check, Over, Verdict, from_hex, position};
pub use escape::{Escape, Unescaped};
pub use length::Length;
pub use marker::Marker;
pub use outline::{LONGEST_FRAME, Shape};
