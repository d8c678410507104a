//! The site file: the options for one bus, kept for the next visit. Its keys are the long options.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command, CommandFactory};
use toml::{Table, Value};

use super::Cli;
use crate::capture::RecordOptions;
use crate::session::SessionOptions;
use crate::source::has_scheme;
use crate::{os, user_text};

const VERSION: i64 = 1;
/// These are decided run by run.
const NOT_FOR_SITES: [&str; 3] = ["force", "hex", "take-over"];

#[derive(clap::Args)]
pub struct SiteOptions {
    /// Take the source and options from this site file; those on the command line win
    #[arg(long, global = true, value_name = "FILE", display_order = 900)]
    config: Option<PathBuf>,
}

/// The arguments, with those that a site file stands for.
pub fn expand(mut arguments: Vec<OsString>) -> Result<Vec<OsString>> {
    let cli = Cli::command();
    let Ok(matches) = cli.clone().ignore_errors(true).try_get_matches_from(&arguments) else {
        return Ok(arguments);
    };
    let Some((name, given)) = matches.subcommand() else { return Ok(arguments) };
    let (Some(path), Some(command)) = (given.get_one::<PathBuf>("config"), cli.find_subcommand(name)) else {
        return Ok(arguments);
    };
    let settings = settings(&user_text::read(path)?, path.parent().unwrap_or(Path::new("")))
        .with_context(|| format!("cannot use the site file {}", path.display()))?;
    let (mut options, mut sources) = (Vec::new(), Vec::new());
    for (key, values) in settings {
        let Some(option) = command.get_arguments().find(|option| key_of(option) == Some(&key)) else {
            continue;
        };
        let values = values.into_iter().filter(|value| !is_overridden(option, value, given));
        match option.is_positional() {
            true => sources.extend(values),
            false => options.extend(values.filter_map(|value| argument(option, &value))),
        }
    }
    let end = arguments.iter().position(|argument| argument == "--");
    let at = end.unwrap_or(arguments.len());
    arguments.splice(at..at, options);
    if end.is_none() && !sources.is_empty() {
        arguments.push("--".into());
    }
    arguments.extend(sources);
    Ok(arguments)
}

fn key_of(option: &Arg) -> Option<&str> {
    option.get_long().or((option.get_id() == "sources").then_some("source"))
}

/// The argument that sets an option. A switch that is off needs none.
fn argument(option: &Arg, value: &OsString) -> Option<OsString> {
    let mut argument = OsString::from(format!("--{}", option.get_long()?));
    if !option.get_action().takes_values() {
        return (value != "false").then_some(argument);
    }
    argument.extend(["=".as_ref(), value.as_os_str()]);
    Some(argument)
}

/// An option on the command line replaces that of the file, but a device only that of the same station.
fn is_overridden(option: &Arg, value: &OsString, given: &ArgMatches) -> bool {
    let id = option.get_id().as_str();
    let is_given =
        |id| given.try_contains_id(id).is_ok() && given.value_source(id) == Some(ValueSource::CommandLine);
    let station = |device: &std::ffi::OsStr| Some(device.to_str()?.split_once('=')?.0.to_owned());
    match key_of(option) {
        Some("source") => is_given(id) || is_given("hex"),
        Some("device") => {
            given.get_raw(id).into_iter().flatten().any(|other| station(other) == station(value))
        }
        _ => is_given(id) || (is_for_a_visit(option, value) && (is_given("hex") || names_file(given))),
    }
}

/// Whether a setting is about listening, and must not cut short or save over a capture that is read later.
fn is_for_a_visit(option: &Arg, value: &OsString) -> bool {
    option.get_help_heading() == Some(RecordOptions::HEADING)
        || matches!(key_of(option), Some("duration" | "count"))
        || (key_of(option) == Some("baud") && value.eq_ignore_ascii_case("auto"))
}

fn names_file(given: &ArgMatches) -> bool {
    given
        .try_get_raw("sources")
        .ok()
        .flatten()
        .into_iter()
        .flatten()
        .any(|source| Path::new(source).is_file())
}

/// The keys of a site file and their values, checked, with paths that hold from anywhere.
fn settings(text: &str, folder: &Path) -> Result<Vec<(String, Vec<OsString>)>> {
    let mut table: Table = text.parse()?;
    match table.remove("version") {
        None | Some(Value::Integer(VERSION)) => {}
        Some(Value::String(text)) if text.parse() == Ok(VERSION) => {}
        Some(other) => {
            bail!("it has version {other}, and this bustap reads version {VERSION}; get a newer bustap")
        }
    }
    let session = SessionOptions::augment_args(Command::new("site").no_binary_name(true));
    let known: Vec<_> = (session.get_arguments())
        .filter_map(|option| Some((key_of(option).filter(|key| !NOT_FOR_SITES.contains(key))?, option)))
        .collect();
    let setting = |(written, value): (String, Value)| {
        let spelled = written.to_lowercase().replace('_', "-");
        let is_meant = |key: &str| spelled == key || spelled.strip_suffix('s') == Some(key);
        let Some(&(key, option)) = known.iter().find(|(key, _)| is_meant(key)) else {
            let keys: Vec<_> = known.iter().map(|(key, _)| *key).collect();
            bail!("`{written}` is no setting; use one of {}", keys.join(", "));
        };
        ensure!(option.get_action().takes_values() || value.is_bool(), "`{written}` must be true or false");
        let values = texts(key, value).with_context(|| format!("`{written}` has the wrong kind of value"))?;
        let values: Vec<_> = values.iter().map(|value| anchored(key, value, folder)).collect();
        let arguments = values.iter().filter_map(|value| argument(option, value));
        match session.clone().try_get_matches_from(arguments) {
            // What a setting needs may be elsewhere in the file, or on the command line.
            Err(error) if error.kind() != ErrorKind::MissingRequiredArgument => {
                bail!(
                    "{}",
                    error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: ")
                )
            }
            _ => Ok((key.to_owned(), values)),
        }
    };
    table.into_iter().map(setting).collect()
}

fn texts(key: &str, value: Value) -> Result<Vec<String>> {
    let text = |value| match value {
        Value::String(text) => Ok(text),
        Value::Array(_) | Value::Table(_) => bail!("give a text, a number or a list of them"),
        other => Ok(other.to_string()),
    };
    match value {
        Value::Array(values) => values.into_iter().map(text).collect(),
        Value::Table(stations) if key == "device" => {
            let device = |(station, name)| {
                let name = text(name)
                    .context("put a station such as 192.0.2.1 in quotes, and other keys above the table")?;
                Ok(format!("{station}={name}"))
            };
            stations.into_iter().map(device).collect()
        }
        value => Ok(vec![text(value)?]),
    }
}

/// The value, with the site file's folder before it if it is a relative path.
fn anchored(key: &str, value: &str, folder: &Path) -> OsString {
    let (station, name) = match value.find('=') {
        Some(at) if key == "device" => value.split_at(at + 1),
        _ => ("", value),
    };
    let is_path = match key {
        "source" => name != "-" && !has_scheme(name) && !(cfg!(windows) && os::is_port(Path::new(name))),
        "write" => name != "-",
        "dissector" => true,
        "device" => name.contains(['.', '/', '\\']),
        _ => false,
    };
    let mut anchored = OsString::from(station);
    anchored.push(if is_path { folder.join(name) } else { name.into() });
    anchored
}
