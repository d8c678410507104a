//! The report as a zip file: the text, the page and the whole capture.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use anyhow::Result;
use chrono::{Datelike, Local, Timelike};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::frames::Excerpt;
use crate::record::Record;
use crate::stream::FramingOptions;

/// The capture comes first, and is packed as its records pass, so that it takes no memory.
pub struct Bundle(Excerpt<BufWriter<ZipWriter<File>>>);

fn entry() -> SimpleFileOptions {
    let now = Local::now();
    let [month, day, hour, minute] =
        [now.month(), now.day(), now.hour(), now.minute()].map(|part| part as u8);
    let time = DateTime::from_date_and_time(now.year() as u16, month, day, hour, minute, 0);
    SimpleFileOptions::default()
        .compression_method(CompressionMethod::Deflated)
        .last_modified_time(time.unwrap_or_default())
}

impl Bundle {
    pub fn new(file: File, framing: &FramingOptions) -> Result<Self> {
        let mut zip = ZipWriter::new(file);
        zip.start_file("capture.pcapng", entry().large_file(true))?;
        Ok(Self(Excerpt::new(BufWriter::with_capacity(1 << 16, zip), framing)?))
    }

    pub fn set_framing(&mut self, framing: &FramingOptions) {
        self.0.writer.set_framing(framing);
    }

    pub fn add(&mut self, record: &Record) -> Result<()> {
        self.0.write(record)
    }

    /// Returns the size of the file.
    pub fn finish(self, text: &str, page: &str) -> Result<u64> {
        let mut zip = self.0.writer.into_inner().into_inner().map_err(|error| error.into_error())?;
        for (name, content) in [("report.md", text), ("report.html", page)] {
            zip.start_file(name, entry())?;
            zip.write_all(content.as_bytes())?;
        }
        Ok(zip.finish()?.stream_position()?)
    }
}
