//! The types and traits that every protocol and device speaks.

pub mod annotation;
pub mod data;
pub mod frame;
pub mod note;
pub mod probe;
pub mod protocol;
pub mod reading;
pub mod tree;
