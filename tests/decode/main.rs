//! Framing and decoding, from files through the program.

#[path = "../support/mod.rs"]
mod support;

mod detection;
mod dlt645;
mod family;
mod field_cases;
mod mbus;
mod modbus;
mod mstp;
mod output;
mod pairing;
mod plain;
mod ppi;
mod profibus;
mod properties;
mod recordings;
mod samples;
mod solarman;
mod vega;
mod wegtp;
