//! Writes records as pcapng.

mod files;
pub mod format;
mod gzip;
mod options;
mod recorder;
mod trigger;
mod writer;

pub use files::create_output;
pub use gzip::{Gzip, is_named_gzip};
pub use options::RecordOptions;
pub use recorder::Recorder;
pub use writer::CaptureWriter;
