//! A record that owns its parts.

pub use crate::session::Held;
