//! A passive RS485 and TCP tap and protocol analyzer.
//!
//! The library is the whole program, so that another one can add protocols to it:
//!
//! ```no_run
//! let protocols = bustap::dissectors::Registry::default();
//! // protocols.add(MyProtocol);
//! bustap::run(protocols);
//! ```

mod autobaud;
mod capture;
mod cli;
mod commands;
mod diff;
mod doctor;
mod extend;
mod filter;
mod framing;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod os;
mod output;
mod pipeline;
mod printable;
mod record;
mod report;
mod session;
mod source;
mod stats;
mod stream;
mod tui;
mod user_text;

pub use bustap_dissectors as dissectors;
pub use cli::run;
