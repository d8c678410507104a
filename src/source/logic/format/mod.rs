//! The files and streams that logic analysers write. Each hands its levels to an `Analyser`.

mod lines;
pub mod samples;
pub mod session;
pub mod table;
pub mod vcd;
