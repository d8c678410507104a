//! Output files: never the input, never a port, and never one that exists unless the user says so.

use std::collections::VecDeque;
use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::RecordOptions;
use super::gzip::{Gzip, is_named_gzip};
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
    match options
        .write(true)
        .create_new(!force && !is_stream)
        .create(!is_stream)
        .truncate(!is_stream)
        .open(path)
    {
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
    Gzip(Box<Gzip<File>>),
    /// Stdout or a named pipe.
    Stream(Interruptible),
}

impl Out {
    fn new(file: File, path: &Path) -> Self {
        match () {
            () if os::is_pipe(path) => Self::Stream(Interruptible::new(file)),
            () if is_named_gzip(path) => Self::Gzip(Box::new(Gzip::new(file))),
            () => Self::File(file),
        }
    }
}

struct Series {
    /// What stands before and after the number.
    stem: PathBuf,
    ending: String,
    last_number: u64,
    /// The files of this run that have not been deleted, where their number is limited.
    kept: VecDeque<PathBuf>,
    keep: Option<u32>,
}

impl Series {
    /// `bus.pcapng.gz` becomes `bus-000001.pcapng.gz`. Numbers go on after those of earlier runs.
    fn new(base: &Path, keep: Option<u32>) -> Self {
        let (mut stem, mut ending) = (base.to_owned(), String::new());
        for _ in 0..=u8::from(is_named_gzip(base)) {
            if let Some(extension) = stem.extension() {
                ending = format!(".{}{ending}", extension.display());
                stem.set_extension("");
            }
        }
        let folder = base.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let prefix = format!("{}-", stem.file_name().unwrap_or_default().display());
        let earlier = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name());
        let numbers = earlier.filter_map(|name| {
            name.to_string_lossy().strip_prefix(&prefix)?.strip_suffix(&ending)?.parse::<u32>().ok()
        });
        let last_number = numbers.max().unwrap_or(0).into();
        Self { stem, ending, last_number, kept: VecDeque::new(), keep }
    }

    fn next_path(&mut self) -> PathBuf {
        self.last_number += 1;
        let mut path = self.stem.clone().into_os_string();
        path.push(format!("-{:06}{}", self.last_number, self.ending));
        path.into()
    }

    fn create_next(&mut self) -> Result<(Out, PathBuf)> {
        let path = self.next_path();
        let file = create_output(&path, &[], false)?;
        if let Some(keep) = self.keep {
            self.kept.push_back(path.clone());
            if self.kept.len() > keep as usize {
                // The user may have taken it away already.
                let _ = self.kept.pop_front().map(std::fs::remove_file);
            }
        }
        Ok((Out::new(file, &path), path))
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
            Some(series) => series.create_next()?,
            None => (Out::new(create_output(path, inputs, options.force)?, path), path.to_owned()),
        };
        Ok(Self { out, path, size: 0, has_failed: false, series })
    }

    /// The bytes in the current file.
    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn rotate(&mut self) -> Result<()> {
        if let Some(series) = self.series.as_mut().filter(|_| !self.has_failed) {
            ((self.out, self.path), self.size) = (series.create_next()?, 0);
        }
        Ok(())
    }

    /// Writes whole blocks. If they do not fit, the file ends with the block before them.
    pub fn write(&mut self, blocks: &[u8]) -> Result<()> {
        // The first failure has been reported, and anything after it would follow a hole.
        if self.has_failed {
            return Ok(());
        }
        let written = match &mut self.out {
            Out::Stream(stream) => return Ok(stream.write(blocks)?),
            Out::File(file) => {
                file.write_all(blocks).map(|()| self.size + blocks.len() as u64).inspect_err(|_| {
                    let written =
                        file.metadata().map_or(0, |metadata| metadata.len().saturating_sub(self.size));
                    let _ = file.set_len(
                        self.size + whole_blocks(&blocks[..blocks.len().min(written as usize)]) as u64,
                    );
                })
            }
            Out::Gzip(gzip) => (gzip.write_all(blocks).and_then(|()| gzip.flush()))
                .map(|()| gzip.size())
                .inspect_err(|_| drop(gzip.get_ref().set_len(gzip.size()))),
        };
        self.has_failed = written.is_err();
        let advice =
            "what it holds can be opened. Make room, or limit its size with --rotate-size and --keep";
        self.size = written.with_context(|| format!("cannot write {}; {advice}", self.path.display()))?;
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
