//! `bustap extcap`

mod dialog;
mod install;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use bustap_dissectors::{Registry, Severity};
use clap::{Args, Command, FromArgMatches};

use super::Outcome;
use crate::capture::create_output;
use crate::output::tell;
use crate::record::Record;
use crate::session::{Observer, Session, SessionOptions};
use crate::stream::Notice;

/// Put serial ports into Wireshark's interface list
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Extcap {
    action: Option<Action>,

    /// Wireshark's extcap folder [default: the personal one]
    #[arg(long, value_name = "FOLDER")]
    dir: Option<PathBuf>,

    #[command(flatten)]
    call: Call,
}

const EXAMPLES: &str = "\
Examples:
  bustap extcap install
  tshark -i bustap -o extcap.bustap.source:/dev/ttyUSB0 -o extcap.bustap.baud:19200
  bustap extcap uninstall";

const NO_CAPTURE_FILTER: &str =
    "bustap captures every frame; clear the capture filter, and use a display filter";

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    /// Link this program into Wireshark's extcap folder
    Install,
    /// Remove that link
    Uninstall,
}

/// What Wireshark passes.
#[derive(clap::Args)]
struct Call {
    #[arg(long, hide = true)]
    extcap_interfaces: bool,
    #[arg(long, hide = true, num_args = 0..=1, default_missing_value = "")]
    extcap_version: Option<String>,
    #[arg(long, hide = true, default_value = "bustap")]
    extcap_interface: String,
    #[arg(long, hide = true)]
    extcap_dlts: bool,
    #[arg(long, hide = true)]
    extcap_config: bool,
    #[arg(long, hide = true, default_value = "")]
    extcap_capture_filter: String,
    #[arg(long, hide = true, requires = "fifo")]
    capture: bool,
    #[arg(long, hide = true)]
    fifo: Option<PathBuf>,
    #[arg(long, hide = true)]
    source: Vec<String>,
    #[arg(long, hide = true)]
    baud: Option<String>,
    #[arg(long, hide = true)]
    line: Option<String>,
    #[arg(long, hide = true)]
    protocol: Option<String>,
    #[arg(long, hide = true)]
    device: Vec<String>,
    #[arg(long, hide = true)]
    dissector: Vec<String>,
    #[arg(long, hide = true)]
    rts_high: bool,
}

impl Extcap {
    pub fn run(self, protocols: Registry) -> Result<Outcome> {
        let folders = || self.dir.clone().map_or_else(install::personal_folders, |folder| Ok(vec![folder]));
        match (self.action, &self.call.fifo) {
            (Some(Action::Install), _) => install::install(&folders()?)?,
            (Some(Action::Uninstall), _) => install::uninstall(&folders()?)?,
            (None, Some(fifo)) if self.call.capture => self.call.capture(fifo, protocols)?,
            (None, _) => io::stdout().write_all(self.call.answer(&protocols)?.as_bytes())?,
        }
        Ok(Outcome::Done)
    }
}

impl Call {
    fn answer(&self, protocols: &Registry) -> Result<String> {
        Ok(match self {
            Self { extcap_dlts: true, .. } => dialog::LINK_TYPE.into(),
            Self { extcap_config: true, .. } => dialog::settings(&self.extcap_interface, protocols),
            _ if !self.extcap_capture_filter.is_empty() => format!("{NO_CAPTURE_FILTER}\n"),
            _ if self.extcap_interfaces || self.extcap_version.is_some() => dialog::interfaces(),
            _ => bail!("say `bustap extcap install` or `bustap extcap uninstall`"),
        })
    }

    fn capture(&self, fifo: &Path, protocols: Registry) -> Result<()> {
        // Wireshark waits until the pipe is opened, even if the capture cannot start. On Windows it watches the
        // program too, and the pipe can be opened only once.
        let _open = cfg!(unix).then(|| create_output(fifo, &[], false)).transpose()?;
        if !self.extcap_capture_filter.trim().is_empty() {
            bail!(NO_CAPTURE_FILTER);
        }
        let mut options = self.session_options()?;
        (options.record.write, options.record.force) = (Some(fifo.into()), true);
        options.source.hides_search = true;
        Session::open(&options, protocols)?.run(&mut Warnings).map(drop)
    }

    /// The settings, parsed as any command parses them. Wireshark passes blank ones too.
    fn session_options(&self) -> Result<SessionOptions> {
        let line = self.line.clone().filter(|line| line != dialog::NOT_SET);
        let devices: Vec<_> = self.device.iter().flat_map(|list| split_devices(list)).collect();
        let settings = [
            ("baud", self.baud.as_slice()),
            ("line", line.as_slice()),
            ("protocol", self.protocol.as_slice()),
            ("device", &devices),
            ("dissector", &self.dissector),
        ];
        let filled = |values: &[String]| -> Vec<String> {
            values.iter().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty()).collect()
        };
        let mut arguments = Vec::from_iter(self.rts_high.then(|| "--rts-high".to_owned()));
        for (name, values) in settings {
            arguments.extend(filled(values).iter().map(|value| format!("--{name}={value}")));
        }
        arguments.push("--".into());
        let sources = Some(filled(&self.source)).filter(|sources| !sources.is_empty());
        let sources = sources.or_else(|| Some(vec![dialog::source_of(&self.extcap_interface)?]));
        arguments.extend(sources.context("give the source in the options of the interface")?);
        let parser = SessionOptions::augment_args(Command::new("bustap").no_binary_name(true));
        Ok(SessionOptions::from_arg_matches(&parser.try_get_matches_from(arguments)?)?)
    }
}

/// Commas stand between devices, but also before the options of one, whose keys are words where a station is a
/// number or an address.
fn split_devices(list: &str) -> Vec<String> {
    let is_word = |key: &str| key.trim().chars().all(|letter| letter.is_alphabetic() || letter == '-');
    let mut devices: Vec<String> = Vec::new();
    for part in list.split(',') {
        match (devices.last_mut(), part.split_once('=')) {
            (Some(device), Some((key, _))) if is_word(key) => device.extend([",", part.trim()]),
            _ => devices.push(part.trim().into()),
        }
    }
    devices
}

/// Wireshark shows whatever comes on stderr as an error, so only warnings go there.
struct Warnings;

impl Observer for Warnings {
    fn record(&mut self, _record: &Record) -> Result<()> {
        Ok(())
    }

    fn notice(&mut self, notice: Notice) -> Result<()> {
        if notice.severity != Severity::Info {
            tell(&notice);
        }
        Ok(())
    }
}

/// Wireshark passes its options without a command before them.
pub fn adapt_arguments(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let is_option =
        |argument: &OsString, start: &str| argument.as_encoded_bytes().starts_with(start.as_bytes());
    if arguments.get(1).is_some_and(|first| is_option(first, "--"))
        && arguments.iter().any(|argument| is_option(argument, "--extcap-"))
    {
        arguments.insert(1, "extcap".into());
    }
    arguments
}
