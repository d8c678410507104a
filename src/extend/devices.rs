//! `--device [STATION=]NAME-OR-FILE[,OPTION=VALUE...]`

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bustap_dissectors::device::{Devices, Profile, SUNSPEC_BASES, Selector, table_name, table_named};
use bustap_dissectors::import::{self, BUILT_IN, BuiltIn, File, Import, Overrides, Scaling};

use super::maps;
use crate::stream::Notice;

/// A session names this many rows that it could not read; `bustap dissectors FILE` names them all.
const MOST_ROWS_NAMED: usize = 50;
const OPTIONS: [&str; 10] =
    ["addresses", "table", "order", "scale", "columns", "sheet", "base", "model", "length-byte", "crc"];

#[derive(Clone, Debug, Default, clap::Args)]
pub struct DeviceOptions {
    /// Name a station's values, such as 100=senva-tg or 192.0.2.7/1=map.csv; may be repeated
    ///
    /// STATION is a unit, a host or HOST/UNIT; without it, every station is meant. Give a name that
    /// `bustap dissectors` lists, or a file: a register list (CSV, Markdown, xlsx, ods), a file of Home
    /// Assistant, ESPHome, Solarman, Telegraf, ioBroker, Kepware or modpoll, a SunSpec model, a GSD
    /// file or a profile (TOML).
    ///
    /// After a map may follow ,addresses=0|1|40001|40000|-1 ,table=holding|input|coil|discrete and
    /// ,order=ABCD|CDAB|BADC|DCBA; after a register list also ,scale=multiply|divide ,sheet=NAME and
    /// ,columns=address:name:skip:type; after sunspec, ,base=40070 and ,model=103; after pm125,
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
            options.insert(0, (key, value));
            source = rest;
        }
        let (station, source) = split_station(source)?;
        let mut import = read(source, &options)?;
        restrict(&mut import, station).with_context(|| source.to_owned())?;
        for (_, profile) in &mut import.profiles {
            options.iter().try_for_each(|&(key, value)| set_device_option(profile, key, value))?;
            check_chain(profile)?;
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
        return import::read(&File { extension: "toml", ..File::alone(name, source) }, &overrides)
            .context(*name);
    }
    if !path.exists() && !source.contains(['.', '/', '\\']) {
        let names: Vec<_> = BUILT_IN.iter().map(|known| known.name).collect();
        bail!("there is no device or file '{source}'; the devices are {}", names.join(", "));
    }
    maps::read(&path, &overrides)
}

fn overrides(options: &[(&str, &str)]) -> Result<Overrides, String> {
    let mut overrides = Overrides::default();
    for &(key, value) in options {
        let no_table = || format!("'{value}' is no table; use holding, input, coil or discrete");
        match key {
            "addresses" => overrides.correction.numbering = Some(value.parse()?),
            "table" => overrides.correction.table = Some(table_named(value).ok_or_else(no_table)?),
            "order" => overrides.correction.order = Some(value.parse()?),
            "columns" => {
                overrides.columns =
                    Some(value.split([':', '+', ';']).map(|title| title.trim().into()).collect())
            }
            "sheet" => overrides.sheet = Some(value.into()),
            "scale" if value == "multiply" => overrides.scaling = Some(Scaling::Multiply),
            "scale" if value == "divide" => overrides.scaling = Some(Scaling::Divide),
            "scale" => return Err(format!("scale must be multiply or divide, not '{value}'")),
            _ => {}
        }
    }
    Ok(overrides)
}

fn set_device_option(profile: &mut Profile, key: &str, value: &str) -> Result<()> {
    let is_on = || match value {
        "yes" | "on" | "true" => Ok(true),
        "no" | "off" | "false" => Ok(false),
        _ => Err(anyhow!("{key} must be yes or no, not '{value}'")),
    };
    let number =
        || value.parse().map_err(|_| anyhow!("{key} must be a number from 0 to 65535, not '{value}'"));
    match (key, &mut profile.pm125, &mut profile.sunspec) {
        ("length-byte", Some(setup), _) => setup.length_byte = Some(is_on()?),
        ("crc", Some(setup), _) => setup.crc = is_on()?,
        ("length-byte" | "crc", ..) => bail!("{key}= is only for pm125"),
        ("base", _, Some(chain)) => chain.base = Some(number()?),
        ("model", _, Some(chain)) => chain.first = Some(number()?),
        ("base" | "model", ..) => bail!("{key}= is only for sunspec"),
        _ => {}
    }
    Ok(())
}

/// A model can be placed only by the address of its own header.
fn check_chain(profile: &mut Profile) -> Result<()> {
    let Some(chain) = &mut profile.sunspec else { return Ok(()) };
    let own = chain.models.first().map(|model| model.id);
    let is_at_header = chain.base.is_some_and(|base| !SUNSPEC_BASES.contains(&base));
    chain.first = chain.first.or(own.filter(|_| is_at_header));
    if let Some(id) = chain.first {
        ensure!(is_at_header, "model={id} needs the address of that model's header, as in ,base=40070");
        let is_known = own == Some(id) || (import::CATALOGUE.sunspec_model)(id).is_some();
        ensure!(is_known, "SunSpec model {id} is not built in; give its JSON file in place of sunspec");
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
        let Choice { source, import: Import { profiles, remarks, skipped, doubts } } =
            Choice::load(argument)?;
        notices.extend(remarks.iter().map(|remark| Notice::info(format!("{source}: {remark}"))));
        for (fate, problems) in [("left out", skipped), ("shown raw,", doubts)] {
            let named = problems.iter().take(MOST_ROWS_NAMED);
            notices.extend(named.map(|problem| Notice::warning(format!("{source}: {fate} {problem}"))));
            if let more @ 1.. = problems.len().saturating_sub(MOST_ROWS_NAMED) {
                let text = format!("{source}: {fate} {more} more; `bustap dissectors FILE` names all");
                notices.push(Notice::warning(text));
            }
        }
        let profiles: Vec<_> = profiles
            .into_iter()
            .map(|(station, profile)| (station, &*Box::leak(Box::new(profile))))
            .collect();
        for &(station, profile) in &profiles {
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
        }
        devices.assign(&source, profiles);
    }
    Ok(())
}
