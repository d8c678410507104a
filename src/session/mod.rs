//! One run: reads the sources through the pipeline, saves the records and shows them to an observer.

mod head;
mod held;
mod learner;
mod lookahead;
mod options;
mod pacer;
mod run;
mod sampler;

use anyhow::{Result, ensure};
use bustap_dissectors::Registry;

pub use held::Held;
pub use lookahead::{LATE_RECORDS, Lookahead};
pub use options::{SessionOptions, parse_speed};
pub use pacer::Pacer;
pub use sampler::Sampler;

use crate::capture::Recorder;
use crate::filter::{Filter, Vocabulary};
use crate::framing::Choice;
use crate::os::signals::{HangUp, stop_on_signals};
use crate::pipeline::Pipeline;
use crate::record::Record;
use crate::source::{Baud, Outages, Source, Stop};
use crate::stream::{FramingOptions, Line, Notice, Pace, Progress, Time};
use crate::{autobaud, extend};

/// Takes the results of a session.
pub trait Observer {
    /// A record that passed the filter.
    fn record(&mut self, record: &Record) -> Result<()>;

    fn notice(&mut self, notice: Notice) -> Result<()>;

    /// The framing has changed: to the options that were saved in a capture, or to an inferred rule.
    fn framing(&mut self, _adopted: &FramingOptions) {}

    /// Called when the input pauses, and several times a second otherwise: time to show what has come.
    fn flush(&mut self, _totals: &Totals) -> Result<()> {
        Ok(())
    }
}

/// The counts of a session, before any filter.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub records: u64,
    pub damaged: u64,
    /// The records that passed the filter.
    pub shown: u64,
    pub bytes: u64,
    /// The holes in the capture, and the bytes known to be missing in them.
    pub holes: u64,
    pub lost_bytes: u64,
    /// The latest time on the capture's clock. It moves on while a live bus is silent.
    pub now: Option<Time>,
}

/// What is known of a session before it runs.
#[derive(Clone)]
pub struct About {
    /// The sources as the user named them.
    pub name: String,
    pub pace: Pace,
    /// The settings that were given or found. Each record's channel has those that apply to it.
    pub line: Line,
    pub framing: FramingOptions,
    pub vocabulary: Vocabulary,
    pub progress: Progress,
    pub outages: Outages,
    /// Ends the session from any thread. Ctrl-C and SIGTERM request it too.
    pub stop: Stop,
}

pub struct Session {
    pub about: About,
    source: Source,
    pipeline: Pipeline,
    registry: Registry,
    recorder: Option<Recorder>,
    filter: Option<Filter>,
    options: SessionOptions,
    notices: Vec<Notice>,
    infers: bool,
}

impl Session {
    /// Opens everything, so that a mistake shows before any output.
    pub fn open(options: &SessionOptions, registry: Registry) -> Result<Self> {
        let extend::Extensions { registry, devices, notices } = extend::load(&options.extend, registry)?;
        let choice = Choice::new(&registry, &options.framing)?;
        let vocabulary = Vocabulary::of(&registry);
        let parse =
            |text: &Option<String>| text.as_deref().map(|text| Filter::parse(text, &vocabulary)).transpose();
        let (filter, trigger) = (parse(&options.filter)?, parse(&options.record.trigger)?);
        let (mut line, stop) = (options.source.given_line(), Stop::default());
        let heed_signals = |pace| {
            let outlives_terminal = options.record.write.is_some() && pace == Pace::Live;
            stop_on_signals(&stop.0, if outlives_terminal { HangUp::IsIgnored } else { HangUp::Stops })
        };
        if options.source.baud == Some(Baud::Auto) {
            ensure!(
                !options.source.ports().is_empty(),
                "--baud auto needs a serial port; for any other source, give the speed or leave it out"
            );
            // The search must put the port back as it was, too.
            heed_signals(Pace::Live)?;
            line = autobaud::find(&options.source, &choice, &stop)?;
        }
        let source = Source::open(&options.source, line)?;
        let recorder = Recorder::create(&options.record, trigger, &options.source.sources, &options.framing)?;
        let pace = source.pace();
        heed_signals(pace)?;
        let names: Vec<_> = options.source.sources.iter().map(|source| source.to_string_lossy()).collect();
        let name = if names.is_empty() { "--hex".into() } else { names.join(" ") };
        let about = About {
            name,
            pace,
            line,
            framing: options.framing.clone(),
            vocabulary,
            progress: source.progress(),
            outages: source.outages(),
            stop,
        };
        let pipeline = Pipeline::new(choice, devices);
        Ok(Self {
            about,
            source,
            pipeline,
            registry,
            recorder,
            filter,
            options: options.clone(),
            notices,
            infers: true,
        })
    }

    /// Leaves unknown traffic as it is, for a command that examines it itself.
    pub fn without_inference(self) -> Self {
        Self { infers: false, ..self }
    }
}
