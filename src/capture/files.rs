//! Output files: never the input, never a port, and never one that exists unless the user says so.

use std::collections::VecDeque;
use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::RecordOptions;
use crate::os::{self, Interruptible};

/// Creates a file for output. It is never one of `inputs` or a port, and is an existing file only with `force`.
pub fn create_output(path: &Path, inputs: &[PathBuf], force: bool) -> Result<File> {
    let name = path.display();
    ensure!(!os::is_terminal_device(path), "{name} is a port or a terminal, to which bustap never writes");
    let is_stream =
        os::is_pipe(path) || path.metadata().is_ok_and(|existing| !existing.is_file() && !existing.is_dir());
    let mut sources = inputs.iter().filter(|input| !os::is_port(input)).filter_map(|input| {
        if input == Path::new("-") { os::stdin_metadata() } else { input.metadata().ok() }
    });
    ensure!(
        !sources.any(|source| os::is_same_file(path, &source)),
        "{name} is the input; give the output another name"
    );
    let mut options = OpenOptions::new();
    match options.write(true).create_new(!force && !is_stream).create(true).truncate(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists && !path.is_dir() => {
            bail!("{name} exists; choose another name, or replace it with --force")
        }
        opened => opened.with_context(|| {
            format!("cannot create {name}; give a file name in a folder that you may write to")
        }),
    }
}

/// Where a capture goes: stdout, a file, or a series of numbered files.
pub struct Destination {
    out: Out,
    path: PathBuf,
    size: u64,
    has_failed: bool,
    series: Option<Series>,
}

enum Out {
    File(File),
    /// Stdout or a named pipe.
    Stream(Interruptible),
}

struct Series {
    base: PathBuf,
    last_number: u64,
    /// The files of this run that have not been deleted, where their number is limited.
    kept: VecDeque<PathBuf>,
    keep: Option<u32>,
}

impl Series {
    /// `bus.pcapng` becomes `bus-000001.pcapng`. Numbers go on after those of earlier runs.
    fn new(base: &Path, keep: Option<u32>) -> Self {
        let folder = base.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let prefix = format!("{}-", base.file_stem().unwrap_or_default().to_string_lossy());
        let earlier = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let numbers = earlier
            .filter(|path| path.extension() == base.extension())
            .filter_map(|path| path.file_stem()?.to_str()?.strip_prefix(&prefix)?.parse::<u32>().ok());
        Self {
            base: base.to_owned(),
            last_number: numbers.max().unwrap_or(0).into(),
            kept: VecDeque::new(),
            keep,
        }
    }

    fn next_path(&mut self) -> PathBuf {
        self.last_number += 1;
        let mut name = self.base.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{:06}", self.last_number));
        if let Some(extension) = self.base.extension() {
            name.push(".");
            name.push(extension);
        }
        self.base.with_file_name(name)
    }

    fn create_next(&mut self) -> Result<(File, PathBuf)> {
        let path = self.next_path();
        let file = create_output(&path, &[], false)?;
        if let Some(keep) = self.keep {
            self.kept.push_back(path.clone());
            if self.kept.len() > keep as usize {
                // The user may have taken it away already.
                let _ = self.kept.pop_front().map(std::fs::remove_file);
            }
        }
        Ok((file, path))
    }
}

impl Destination {
    pub fn create(path: &Path, options: &RecordOptions, inputs: &[PathBuf]) -> Result<Self> {
        let mut series = options.rotates().then(|| Series::new(path, options.keep));
        let (out, path) = match &mut series {
            _ if options.is_stdout() => {
                ensure!(!options.rotates(), "-w - cannot be rotated; name a file");
                ensure!(
                    !io::stdout().is_terminal(),
                    "-w - would fill the terminal with pcapng; pipe it to a program"
                );
                (Out::Stream(Interruptible::new(io::stdout())), path.to_owned())
            }
            Some(series) => series.create_next().map(|(file, path)| (Out::File(file), path))?,
            None => {
                let file = create_output(path, inputs, options.force)?;
                (
                    if os::is_pipe(path) { Out::Stream(Interruptible::new(file)) } else { Out::File(file) },
                    path.to_owned(),
                )
            }
        };
        Ok(Self { out, path, size: 0, has_failed: false, series })
    }

    /// The bytes in the current file.
    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn rotate(&mut self) -> Result<()> {
        if let Some(series) = self.series.as_mut().filter(|_| !self.has_failed) {
            let (file, path) = series.create_next()?;
            (self.out, self.path, self.size) = (Out::File(file), path, 0);
        }
        Ok(())
    }

    /// Writes whole blocks. If they do not fit, the file ends with the block before them.
    pub fn write(&mut self, blocks: &[u8]) -> Result<()> {
        // The first failure has been reported, and anything after it would follow a hole.
        if self.has_failed {
            return Ok(());
        }
        let file = match &mut self.out {
            Out::File(file) => file,
            Out::Stream(stream) => return Ok(stream.write(blocks)?),
        };
        if let Err(error) = file.write_all(blocks) {
            self.has_failed = true;
            let written = file.metadata().map_or(0, |metadata| metadata.len().saturating_sub(self.size));
            let _ =
                file.set_len(self.size + whole_blocks(&blocks[..blocks.len().min(written as usize)]) as u64);
            let advice =
                "what it holds can be opened. Make room, or limit its size with --rotate-size and --keep";
            return Err(error).with_context(|| format!("cannot write {}; {advice}", self.path.display()));
        }
        self.size += blocks.len() as u64;
        Ok(())
    }
}

/// The length of the whole little-endian blocks at the start of `bytes`.
fn whole_blocks(bytes: &[u8]) -> usize {
    let mut end = 0;
    while let Some(len) =
        bytes.get(end + 4..).and_then(<[u8]>::first_chunk).map(|len| u32::from_le_bytes(*len) as usize)
    {
        if len == 0 || end + len > bytes.len() {
            break;
        }
        end += len;
    }
    end
}
