//! Files and pipes: tells what each holds, and hands it to the reader for that.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, IsTerminal, Read as _};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context as _, Result, bail};

use super::compressed::{Gunzip, is_gzip};
use super::options::Input;
use super::{Context, SourceOptions, log, logic, pcap};
use crate::os::{self, network::wait_for_input};
use crate::stream::{Channel, Clock, Event, Line, Notice, Progress, Read, Sink, Stopped};

const CHUNK: usize = 1 << 16;

struct Counted<R>(R, Progress);

impl<R: io::Read> io::Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.advance(len);
        Ok(len)
    }
}

impl<R: io::Seek> io::Seek for Counted<R> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

pub struct Files {
    options: SourceOptions,
    line: Line,
    progress: Progress,
    may_pause: bool,
}

fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Files {
    pub fn open(options: &SourceOptions, line: Line, progress: &Progress) -> Result<Self> {
        let mut may_pause = false;
        for path in &options.sources {
            let metadata = if is_stdin(path) { os::stdin_metadata() } else { Some(check(path)?) };
            match metadata.filter(|metadata| metadata.is_file()) {
                Some(metadata) => progress.expect(metadata.len()),
                None => may_pause = true,
            }
        }
        Ok(Self { options: options.clone(), line, progress: progress.clone(), may_pause })
    }

    pub fn may_pause(&self) -> bool {
        self.may_pause
    }

    /// Reads the files one after the other, as one capture.
    pub fn read(&self, sink: &mut Sink) -> Result<()> {
        let context =
            |name| Context { name, line: self.line, options: &self.options, may_pause: self.may_pause };
        if let Some(hex) = &self.options.hex {
            log::read(&mut hex.as_bytes(), &context("--hex"), sink)?;
        }
        let names: Vec<_> = self.options.sources.iter().map(|path| name_of(path)).collect();
        let mut captures = pcap::Reader::new(&self.options);
        for (path, name) in self.options.sources.iter().zip(&names) {
            if is_stdin(path) && io::stdin().is_terminal() {
                sink(Event::Notice(Notice::info(
                    "reading from the keyboard: paste the log, then press Ctrl-D",
                )))?;
            }
            let open = || File::open(path).with_context(|| format!("cannot open {}", path.display()));
            let file = (!is_stdin(path)).then(open).transpose()?;
            // An error that comes out of the sink is not this file's fault.
            let mut is_sink_error = false;
            let mut watched = |event: Event| sink(event).inspect_err(|_| is_sink_error = true);
            match self.read_one(file.as_ref(), &context(name), &mut captures, &mut watched) {
                Err(error) if is_sink_error || error.is::<Stopped>() => return Err(error),
                Err(error) => {
                    captures.finish(sink)?;
                    return Err(error.context(format!("cannot read {name}")));
                }
                Ok(()) => {}
            }
        }
        captures.finish(sink)
    }

    /// Reads a file, or else stdin.
    fn read_one(
        &self,
        file: Option<&File>,
        context: &Context,
        captures: &mut pcap::Reader,
        sink: &mut Sink,
    ) -> Result<()> {
        let poll = |timeout| match file {
            Some(file) => wait_for_input(file, timeout),
            None => wait_for_input(&io::stdin(), timeout),
        };
        let mut read_plain = |input: &mut dyn BufRead| match self.kind_of(input.fill_buf()?) {
            Input::Pcap => captures.read(input, &poll, context, sink),
            Input::Log => log::read(input, context, sink),
            Input::Logic => logic::read(input, context, sink),
            Input::Raw if self.options.input.is_some() => read_raw(input, context, sink),
            Input::Raw => {
                logic::read_unless(input, context, sink, |input, sink| read_raw(input, context, sink))
            }
        };
        let bytes: Box<dyn io::Read> = match file {
            Some(file) => Box::new(file),
            None => Box::new(io::stdin()),
        };
        let mut input = peekable(Counted(bytes, self.progress.clone()))?;
        let is_raw = self.options.input == Some(Input::Raw);
        let is_session = !is_raw && logic::is_session(input.fill_buf()?);
        if let Some(file) = file.filter(|_| is_session && !self.may_pause) {
            return logic::read_session(BufReader::new(Counted(file, self.progress.clone())), context, sink);
        }
        if is_raw || is_session || !is_gzip(input.fill_buf()?)? {
            return read_plain(&mut input);
        }
        let mut unpacked = Gunzip::new(input);
        read_plain(&mut peekable(&mut unpacked)?)?;
        let warning = unpacked.damage().map(|damage| Notice::warning(format!("{}: {damage}", context.name)));
        warning.map_or(Ok(()), |warning| sink(Event::Notice(warning)))
    }

    fn kind_of(&self, start: &[u8]) -> Input {
        self.options.input.unwrap_or_else(|| match start {
            _ if pcap::is_capture(start) => Input::Pcap,
            _ if logic::is_recording(start, &self.options.logic) => Input::Logic,
            _ if log::is_log(start) => Input::Log,
            _ if self.options.logic.sample_rate.is_some() => Input::Logic,
            _ => Input::Raw,
        })
    }
}

/// Only the file's own name, so that a capture tells nothing of the user's folders.
fn name_of(path: &Path) -> String {
    match is_stdin(path) {
        true => "stdin".into(),
        false => path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned(),
    }
}

fn check(path: &Path) -> Result<std::fs::Metadata> {
    let name = path.display();
    match path.metadata() {
        Ok(metadata) if metadata.is_dir() => bail!("{name} is a folder; name the files in it"),
        Ok(metadata) => {
            if metadata.is_file() {
                File::open(path).with_context(|| format!("cannot open {name}"))?;
            }
            Ok(metadata)
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            bail!("there is no file or port {name}; check the name, or list the ports with `bustap ports`")
        }
        Err(error) => Err(error).with_context(|| format!("cannot open {name}")),
    }
}

/// A reader whose first buffer has enough bytes to show a magic number, even from a slow pipe.
fn peekable(mut input: impl io::Read) -> io::Result<impl BufRead> {
    let mut start = vec![0; CHUNK];
    let mut len = 0;
    while len < 4 {
        match input.read(&mut start[len..]) {
            Ok(0) => break,
            Ok(more) => len += more,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    start.truncate(len);
    Ok(Cursor::new(start).chain(BufReader::with_capacity(CHUNK, input)))
}

fn read_raw(input: &mut dyn BufRead, context: &Context, sink: &mut Sink) -> Result<()> {
    let channel = Arc::new(Channel::serial(context.name, context.line, Clock::Untimed));
    loop {
        let bytes = input.fill_buf()?;
        let len = bytes.len();
        if len == 0 {
            return sink(Event::Close(channel.link));
        }
        sink(Event::Read(Read::new(&channel, None, bytes)))?;
        input.consume(len);
    }
}
