//! IEC 60870-5: 101 on a serial line and 104 on TCP with one ASDU decoder, and 103 for protection relays.

mod apci;
mod asdu;
mod connection;
mod iec101;
mod iec103;
mod iec104;
mod link;
mod point;
mod relay;
mod show;
mod types;
mod widths;

pub(crate) use iec101::Iec101;
pub(crate) use iec103::Iec103;
pub(crate) use iec104::Iec104;
