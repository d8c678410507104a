//! One file for each command.

pub mod completions;
pub mod diff;
pub mod dissectors;
pub mod doctor;
pub mod dump;
pub mod extcap;
pub mod learn;
pub mod man;
pub mod ports;
pub mod replay;
pub mod report;
pub mod watch;

/// How a command that could run has ended.
pub enum Outcome {
    Done,
    FoundFaults,
}
