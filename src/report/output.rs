//! Where the report goes, and in which form: the file's name tells.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;

use super::bundle::Bundle;
use crate::stream::FramingOptions;

pub enum Output {
    Page(Box<dyn Write>),
    Text(File),
    Bundle(Box<Bundle>),
}

impl Output {
    pub fn stdout() -> Self {
        Self::Page(Box::new(io::stdout()))
    }

    pub fn file(file: File, path: &Path, framing: &FramingOptions) -> Result<Self> {
        Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("md" | "markdown" | "txt") => Self::Text(file),
            Some("zip") => Self::Bundle(Box::new(Bundle::new(file, framing)?)),
            _ => Self::Page(Box::new(file)),
        })
    }
}
