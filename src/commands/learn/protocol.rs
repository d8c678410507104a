//! Drafts a plug-in for an unknown protocol.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use bustap_dissectors::Registry;
use bustap_dissectors::infer::{Failure, Rule, Sample};

use crate::output::{Messages, tell};
use crate::record::Record;
use crate::session::{Observer, Sampler, Session, Totals};
use crate::stream::{Notice, Pace, Stopped};

const WIDTH: usize = 100;

/// The text of the file, and the rule in a sentence.
pub fn draft(session: Session, output: &Path) -> Result<(String, String)> {
    let name = session.about.name.clone();
    if session.about.pace == Pace::Live {
        let kilobytes = Sample::MOST_BYTES / 1024;
        tell(&Notice::info(format!(
            "listening for {kilobytes} kB, or until Ctrl-C; make the device do all that it can"
        )));
    }
    let messages = Messages::new(session.about.progress.clone(), false);
    let mut gatherer = Gatherer { sampler: Sampler::default(), messages };
    session.without_inference().run(&mut gatherer)?;
    let Gatherer { sampler, messages } = gatherer;
    drop(messages);
    ensure!(sampler.seen() > 0, "there is no traffic in {name} to learn from");
    if let Some(id) = sampler.known() {
        bail!(
            "{name} is {id}, which bustap decodes already. `--station N` drafts a profile of one device, and \
             `--protocol inferred` works the framing out all the same."
        );
    }
    ensure!(
        !sampler.is_garbled(),
        "many bytes of {name} have parity or framing errors; find the line settings with `bustap doctor` first"
    );
    let rule = match Rule::infer(&sampler.sample) {
        Ok(rule) => rule,
        Err(failure @ (Failure::TooShort | Failure::PlainText | Failure::Oversampled)) => {
            bail!("found no rule in {} bytes of {name}. {failure}", sampler.seen())
        }
        Err(failure) => bail!(
            "found no rule in {} bytes of {name}.\nTried: {}.\n{failure}",
            sampler.seen(),
            Failure::TRIED
        ),
    };
    let id = id_of(output);
    let about = format!("A draft by `bustap learn`: {}.", rule.sentence);
    let usage = format!(
        "#\n# Use it with `bustap watch SOURCE --dissector {id}.toml`. docs/add-a-protocol.md explains each key.\n"
    );
    Ok(([comment(&about), usage, rule.plugin(&id, &id)].concat(), rule.sentence))
}

/// The name of the file, as far as an id can spell it and it replaces no built-in protocol.
fn id_of(output: &Path) -> String {
    let stem = output.file_stem().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let words = Vec::from_iter(
        stem.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty()),
    );
    let id = words.join("_");
    match id.chars().next() {
        None => "learned".into(),
        Some('a'..='z') if id != "auto" && Registry::default().get(&id).is_none() => id,
        Some(_) => format!("my_{id}"),
    }
}

fn comment(text: &str) -> String {
    let mut lines = vec![String::from("#")];
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => line.extend([" ", word]),
            _ => lines.push(format!("# {word}")),
        }
    }
    lines.join("\n") + "\n"
}

struct Gatherer {
    sampler: Sampler,
    messages: Messages,
}

impl Observer for Gatherer {
    fn record(&mut self, record: &Record) -> Result<()> {
        self.sampler.observe(record);
        if self.sampler.is_full() { Err(Stopped.into()) } else { Ok(()) }
    }

    fn notice(&mut self, notice: Notice) -> Result<()> {
        self.messages.tell(&notice);
        Ok(())
    }

    fn flush(&mut self, _totals: &Totals) -> Result<()> {
        self.messages.update();
        Ok(())
    }
}
