//! One folder for each protocol. None imports another, unless it is an envelope for it.

pub mod dlt645;
pub mod dnp3;
pub mod ft12;
pub mod iec60870;
pub mod mbus;
pub mod modbus;
pub mod mstp;
#[doc(hidden)]
pub mod plain;
pub mod ppi;
pub mod profibus;
mod telecontrol;
pub mod vega;
pub mod wegtp;
