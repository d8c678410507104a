//! sigrok's session files (.sr).

use std::io::{Read, Seek};

use anyhow::{Result, bail};

use crate::source::Context;
use crate::stream::Sink;

/// Whether it is a zip whose first entry is one that an analyser's program writes.
pub fn is_session(start: &[u8]) -> bool {
    const NAME_AT: usize = 30;
    let names =
        ["version", "metadata", "logic-1", "analog-1", "meta.json", "digital-", "analog-", "header", "L-0/"];
    let name = start.get(NAME_AT..).filter(|_| start.starts_with(b"PK\x03\x04"));
    name.is_some_and(|name| names.iter().any(|known| name.starts_with(known.as_bytes())))
}

pub fn read(_input: impl Read + Seek, _context: &Context, _sink: &mut Sink) -> Result<()> {
    bail!("export it as VCD")
}
