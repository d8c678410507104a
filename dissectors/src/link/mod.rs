//! What several protocols do alike below their messages.

pub mod ft12;
pub mod pairing;
