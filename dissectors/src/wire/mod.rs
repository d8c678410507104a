//! How numbers, checks and text are written in bytes, whatever the protocol.

#[doc(hidden)]
pub mod checksum;
pub mod cursor;
pub mod decimal;
#[doc(hidden)]
pub mod encoding;
#[doc(hidden)]
pub mod figures;
#[doc(hidden)]
pub mod text;
