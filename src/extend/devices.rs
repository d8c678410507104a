//! `--device [STATION=]NAME-OR-FILE[,OPTION=VALUE...]`

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bustap_dissectors::device::{Devices, Profile, Selector, table_name, table_named};
use bustap_dissectors::import::{BUILT_IN, BuiltIn, Format, Import, Overrides, Scaling};

use crate::stream::Notice;
use crate::user_text;

/// A session names this many rows that it could not read; `bustap dissectors FILE` names them all.
const MOST_ROWS_NAMED: usize = 50;
const OPTIONS: [&str; 6] = ["addresses", "table", "order", "scale", "length-byte", "crc"];

#[derive(Clone, Debug, Default, clap::Args)]
pub struct DeviceOptions {
    /// Name a station's values, such as 100=senva-tg or 192.0.2.7/1=map.csv; may be repeated
    ///
    /// STATION is a unit, a host or HOST/UNIT; without it, every station is meant. Give a name that
    /// `bustap dissectors` lists, or a file: a profile (TOML), a register list (CSV), Home Assistant's
    /// Modbus YAML, or a GSD file.
    ///
    /// After a register list may follow ,addresses=0|1|40001 ,table=holding|input|coil|discrete
    /// ,order=ABCD|CDAB|BADC|DCBA and ,scale=multiply|divide; after pm125,
    /// ,length-byte=yes|no and ,crc=yes|no.
    #[arg(long, value_name = "[STATION=]NAME-OR-FILE", help_heading = "Decoding")]
    pub device: Vec<String>,
}

/// One argument of `--device`, with its file read.
pub struct Choice {
    /// The name or the path.
    pub source: String,
    pub import: Import,
}

impl Choice {
    pub fn load(argument: &str) -> Result<Self> {
        let (mut source, mut options) = (argument, Vec::new());
        while let Some((rest, (key, value))) = trailing_option(source) {
            ensure!(
                OPTIONS.contains(&key),
                "'{key}' in '{argument}' is no option; there are {}",
                OPTIONS.join(", ")
            );
            options.push((key, value));
            source = rest;
        }
        let (station, source) = split_station(source)?;
        let mut import = read(source, &options)?;
        restrict(&mut import, station).with_context(|| source.to_owned())?;
        for (_, profile) in &mut import.profiles {
            options.iter().try_for_each(|&(key, value)| set_gateway_option(profile, key, value))?;
        }
        Ok(Self { source: source.into(), import })
    }
}

fn trailing_option(argument: &str) -> Option<(&str, (&str, &str))> {
    let (rest, option) = argument.rsplit_once(',')?;
    let (key, value) = option.trim().split_once('=')?;
    let is_file = |path: &str| Path::new(path).is_file();
    let names_a_file = is_file(argument) || argument.split_once('=').is_some_and(|(_, path)| is_file(path));
    (!names_a_file && key.starts_with(char::is_alphabetic)).then_some((rest, (key, value)))
}

fn split_station(text: &str) -> Result<(Selector, &str)> {
    let Some((station, source)) = text.split_once('=').filter(|_| !Path::new(text).is_file()) else {
        return Ok((Selector::default(), text.trim()));
    };
    let advice = "give a unit from 0 to 255, an IP address or both, as in 17=, 192.0.2.7= or 192.0.2.7/17=";
    Ok((station.parse().map_err(|()| anyhow!("'{station}' is no station; {advice}"))?, source.trim()))
}

fn read(source: &str, options: &[(&str, &str)]) -> Result<Import> {
    let overrides = overrides(options).map_err(|text| anyhow!(text))?;
    let simplified = |name: &str| name.to_lowercase().replace(['-', '_', ' '], "");
    let path = match source.strip_prefix("~/").zip(dirs::home_dir()) {
        // A shell leaves the tilde after `17=` alone.
        Some((path, home)) => home.join(path),
        None => source.into(),
    };
    if let Some(BuiltIn { name, source }) =
        BUILT_IN.iter().find(|known| simplified(known.name) == simplified(source))
    {
        return Format::Profile.read(source, name, overrides).context(*name);
    }
    if !path.exists() && !source.contains(['.', '/', '\\']) {
        let names: Vec<_> = BUILT_IN.iter().map(|known| known.name).collect();
        bail!("there is no device or file '{source}'; the devices are {}", names.join(", "));
    }
    let [name, extension] =
        [path.file_stem(), path.extension()].map(|part| part.unwrap_or_default().to_string_lossy());
    let is_workbook =
        ["xlsx", "xlsm", "xls", "ods"].iter().any(|known| extension.eq_ignore_ascii_case(known));
    ensure!(!is_workbook, "{source} is a workbook; save its sheet as CSV and give that");
    let text = user_text::read(&path)?;
    Format::of(&extension, &text).read(&text, &name, overrides).with_context(|| source.to_owned())
}

fn overrides(options: &[(&str, &str)]) -> Result<Overrides, String> {
    let mut overrides = Overrides::default();
    for &(key, value) in options {
        let no_table = || format!("'{value}' is no table; use holding, input, coil or discrete");
        match key {
            "addresses" => overrides.numbering = Some(value.parse()?),
            "table" => overrides.table = Some(table_named(value).ok_or_else(no_table)?),
            "order" => overrides.order = Some(value.parse()?),
            "scale" if value == "multiply" => overrides.scaling = Some(Scaling::Multiply),
            "scale" if value == "divide" => overrides.scaling = Some(Scaling::Divide),
            "scale" => return Err(format!("scale must be multiply or divide, not '{value}'")),
            _ => {}
        }
    }
    Ok(overrides)
}

fn set_gateway_option(profile: &mut Profile, key: &str, value: &str) -> Result<()> {
    let is_on = || match value {
        "yes" | "on" | "true" => Ok(true),
        "no" | "off" | "false" => Ok(false),
        _ => Err(anyhow!("{key} must be yes or no, not '{value}'")),
    };
    match (key, &mut profile.pm125) {
        ("length-byte", Some(setup)) => setup.length_byte = Some(is_on()?),
        ("crc", Some(setup)) => setup.crc = is_on()?,
        ("length-byte" | "crc", None) => bail!("{key}= is only for pm125"),
        _ => {}
    }
    Ok(())
}

/// Applies the user's station. Of a file that speaks of several, it picks the part for that one.
fn restrict(import: &mut Import, station: Selector) -> Result<()> {
    let profiles = &mut import.profiles;
    if let ([(own, _)], Some(_)) = (profiles.as_mut_slice(), station.unit) {
        *own = station;
    }
    let known: Vec<_> = profiles.iter().map(|(own, _)| own.to_string()).collect();
    profiles.retain_mut(|(own, _)| {
        let joined = Selector { host: station.host.or(own.host), unit: station.unit.or(own.unit) };
        std::mem::replace(own, joined).covers(joined)
    });
    ensure!(!profiles.is_empty(), "the file has nothing for {station}, only for {}", known.join(" and "));
    Ok(())
}

pub fn assign(options: &DeviceOptions, devices: &mut Devices, notices: &mut Vec<Notice>) -> Result<()> {
    let mut assigned: Vec<(Selector, &Profile)> = Vec::new();
    for (index, argument) in options.device.iter().enumerate() {
        if options.device[..index].contains(argument) {
            continue;
        }
        let Choice { source, import: Import { profiles, remarks, skipped } } = Choice::load(argument)?;
        notices.extend(remarks.iter().map(|remark| Notice::info(format!("{source}: {remark}"))));
        let named = skipped.iter().take(MOST_ROWS_NAMED);
        notices.extend(named.map(|row| Notice::warning(format!("{source}: left out {row}"))));
        if skipped.len() > MOST_ROWS_NAMED {
            let more = skipped.len() - MOST_ROWS_NAMED;
            notices.push(Notice::warning(format!(
                "{source}: left out {more} more; `bustap dissectors FILE` names all"
            )));
        }
        for (station, profile) in profiles {
            let profile: &Profile = Box::leak(Box::new(profile));
            let mut rivals =
                assigned.iter().filter(|(other, rival)| *other == station && rival.ident == profile.ident);
            if let Some((rival, (space, point))) =
                rivals.find_map(|(_, rival)| Some((rival, profile.overlap(rival)?)))
            {
                let place = format!("{} {}", table_name(space), point.address);
                notices.push(Notice::warning(format!(
                    "{} and {source} both name {place} of {station}; give each its own, as in --device 17={source}",
                    rival.name
                )));
            }
            assigned.push((station, profile));
            devices.assign(station, profile);
        }
    }
    Ok(())
}
