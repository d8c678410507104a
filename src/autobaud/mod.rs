//! Finds the line settings by listening: `--baud auto`.

mod listener;
mod parity;
mod plan;
mod trial;

use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use crate::doctor::settings::{Hearing, Mismatch};
use crate::framing::Choice;
use crate::output::tell;
use crate::source::{SourceOptions, Stop};
use crate::stream::{Format, Line, Notice};
use listener::Listener;
use parity::Marked;
use plan::{Plan, Setting};
use trial::{Fit, Trial};

/// A bus that has said nothing for this long from the start is silent.
const SILENT_AFTER: Duration = Duration::from_secs(10);
const LONGEST_SEARCH: Duration = Duration::from_secs(120);
/// These are so close that a receiver may read its neighbour.
const CLOSE_BAUDS: [u32; 3] = [43_200, 45_450, 48_000];

pub fn find(options: &SourceOptions, choice: &Choice, stop: &Stop) -> Result<Line> {
    let say = |text: String| (!options.hides_search).then(|| tell(&Notice::info(text)));
    let mut plan = Plan::new(options.line);
    let mut listener = Listener::open(options, choice, stop)?;
    let name = listener.name.clone();
    say(format!("searching for the settings of {name}; nothing is sent"));
    let (started, mut inverted_at) = (Instant::now(), None);
    while let Some(setting) = plan.next(listener.patience()).filter(|_| started.elapsed() < LONGEST_SEARCH) {
        listener.may_be_deaf = plan.may_be_deaf(setting.baud);
        let Some(trial) = listener.try_setting(setting)? else {
            plan.give_up(setting);
            continue;
        };
        if let Some(fit) = trial.fit() {
            let baud = tell_close_bauds_apart(&mut listener, setting)?;
            let format = match options.line {
                Some(given) => given,
                // With another number of data bits, the bytes themselves have shown the format.
                None if fit.format.data_bits != setting.format.data_bits => fit.format,
                None => try_parities(
                    &mut listener,
                    baud,
                    Marked { format: setting.format, share: trial.marked() },
                )?,
            };
            say(announcement(Setting { baud, format }, &fit));
            return Ok(Line::new(baud, format));
        }
        if trial.bytes() == 0 {
            plan.heard_nothing(setting, trial.listened);
            if !listener.has_heard && started.elapsed() >= SILENT_AFTER {
                break;
            }
            continue;
        }
        let hearing = trial.hearing();
        say(format!("{setting}: {}", describe(&trial, hearing)));
        plan.learn(setting, hearing);
        if let Hearing::Wrong(Mismatch::Inverted) | Hearing::Doubtful(Mismatch::Inverted) = hearing {
            inverted_at.get_or_insert(setting.baud);
        }
    }
    if !listener.has_heard {
        let waited = started.elapsed().as_secs();
        bail!(
            "the bus is silent: nothing came from {name} in {waited} s; check the wiring, and that the master is polling"
        );
    }
    let swap = match inverted_at {
        Some(baud) => format!("At {baud} baud the signal looks inverted: swap A and B"),
        None => "Swap A and B".into(),
    };
    bail!(
        "nothing fits: {name} has traffic, but no setting gave good frames or text. {swap} and try again; \
         for a protocol that bustap does not know, give --baud and --line"
    )
}

fn describe(trial: &Trial, hearing: Hearing) -> String {
    let why = match hearing {
        Hearing::Wrong(Mismatch::Baud { ratio: 1.0.., .. }) => "the bus is slower",
        Hearing::Wrong(Mismatch::Baud { .. }) => "the bus is faster",
        Hearing::Wrong(Mismatch::Length { .. }) => "the parity seems wrong",
        Hearing::Wrong(Mismatch::Inverted) => "the signal seems inverted",
        _ => "no fit",
    };
    format!("{} bytes, {why}", trial.bytes())
}

/// A receiver copes better with being too fast than too slow, so the lowest speed that fits is
/// the right one, unless all three do.
fn tell_close_bauds_apart(listener: &mut Listener, found: Setting) -> Result<u32> {
    let [low, middle, high] = CLOSE_BAUDS;
    if !CLOSE_BAUDS.contains(&found.baud) {
        return Ok(found.baud);
    }
    let mut fits = |baud| -> Result<bool> {
        let mut trial = || listener.try_setting(Setting { baud, ..found });
        Ok(baud == found.baud || trial()?.is_some_and(|trial| trial.fit().is_some()))
    };
    Ok(match (fits(low)?, fits(middle)?, fits(high)?) {
        (true, _, false) => low,
        (false, false, true) => high,
        _ => middle,
    })
}

fn try_parities(listener: &mut Listener, baud: u32, first: Marked) -> Result<Format> {
    parity::choose(first, |format| {
        let trial = listener.try_setting(Setting { baud, format })?;
        Ok(trial.filter(|trial| trial.fit().is_some()).map(|trial| trial.marked()))
    })
}

fn announcement(setting: Setting, fit: &Fit) -> String {
    let Setting { baud, format } = setting;
    let what = fit.protocol.unwrap_or("an unknown protocol");
    let protocol = fit.protocol.map(|id| format!(" --protocol {id}")).unwrap_or_default();
    format!("found {what} at {setting}; next time use --baud {baud} --line {format}{protocol}")
}
