//! Saves records as pcapng on a thread of its own, and knows what has not been saved.

use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result, anyhow, ensure};

use super::model::{Model, Reading};
use super::rows::Sieve;
use super::store::{Scratch, Store, is_marked};
use super::units::counted;
use crate::capture::{CaptureWriter, Gzip, create_output, is_named_gzip};
use crate::os;
use crate::stats::Unanswered;
use crate::stream::{FramingOptions, Pace};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    All,
    Filtered,
    Marked,
}

impl Scope {
    pub const ALL: [Self; 3] = [Self::All, Self::Filtered, Self::Marked];

    pub fn name(self) -> &'static str {
        match self {
            Self::All => "all",
            Self::Filtered => "filtered",
            Self::Marked => "marked",
        }
    }
}

/// A point in the growth of the capture and in the user's edits.
#[derive(Clone, Copy, Default)]
struct Version {
    records: u64,
    edits: u64,
}

#[derive(Default)]
pub struct Saver {
    edits: u64,
    saved: Version,
    /// What has been saved where, to be left on the screen at the end.
    pub receipts: Vec<String>,
    /// Gives what to tell the user. The version is what will be safe once it has.
    job: Option<(JoinHandle<Result<String>>, Version)>,
}

/// The file that a typed name means. No shell has seen it, so `~` is still there.
pub fn path_of(typed: &str) -> PathBuf {
    if typed.is_empty() {
        return chrono::Local::now().format("bustap-%Y%m%d-%H%M%S.pcapng").to_string().into();
    }
    typed.strip_prefix("~/").zip(dirs::home_dir()).map_or(typed.into(), |(rest, home)| home.join(rest))
}

impl Saver {
    pub fn note_edit(&mut self) {
        self.edits += 1;
    }

    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    /// What quitting would lose, once the file that is being written is complete.
    pub fn unsaved(&self, model: &Model) -> Option<String> {
        let is_written = model.settings.output.is_some()
            && !model.settings.has_trigger
            && !matches!(model.reading, Reading::Failed(_));
        let saved = self.job.as_ref().map_or(self.saved, |(_, version)| *version);
        let records = model.store.numbers().end - 1 - saved.records;
        if records > 0 && model.about.pace != Pace::Stored && !is_written {
            return Some(counted(records, if saved.records > 0 { "newer frame" } else { "frame" }));
        }
        (self.edits > saved.edits).then(|| "your marks and notes".into())
    }

    /// Refuses a file that must never be replaced.
    pub fn check(&self, path: &Path, model: &Model) -> Result<()> {
        let is_among = |paths: &[PathBuf]| {
            paths.iter().filter_map(|path| path.metadata().ok()).any(|file| os::is_same_file(path, &file))
        };
        ensure!(!self.is_busy(), "the last file is still being written; try again in a moment");
        ensure!(!is_among(&model.settings.inputs), "that is the input; choose another name");
        ensure!(!is_among(model.settings.output.as_slice()), "-w writes to that file; choose another name");
        ensure!(path.is_file() || !path.exists(), "that is a folder or a device; name a file");
        Ok(())
    }

    pub fn start(&mut self, path: PathBuf, scope: Scope, replace: bool, model: &Model) -> Result<()> {
        let file = create_output(&path, &model.settings.inputs, replace)?;
        let (store, framing) = (model.store.clone(), model.about.framing.clone());
        let (numbers, sieve) = match scope {
            Scope::Filtered => (model.present(), Sieve::new(model.rows.criteria(), &model.about.vocabulary)?),
            _ => (store.numbers(), Sieve::default()),
        };
        let version = match scope {
            Scope::Filtered if !model.rows.criteria().is_everything() || model.playback.is_some() => {
                self.saved
            }
            Scope::Marked => Version { edits: self.edits, ..self.saved },
            _ => Version { edits: self.edits, records: numbers.end - 1 },
        };
        let caveat = match scope {
            _ if model.is_reading() && model.about.pace == Pace::Stored => "; the rest is not loaded yet",
            Scope::All | Scope::Filtered if numbers.start > 1 => "; older ones have left the view",
            _ => "",
        };
        let unanswered = model.analysis.doctor.stats().unanswered.clone();
        let mut selection = Selection { store, numbers, sieve, unanswered, scope };
        let job = thread::spawn(move || {
            let (numbers, partners) = selection.numbers();
            let written = match is_named_gzip(&path) {
                true => write(&selection.store, &numbers, Gzip::new(file), &framing),
                false => write(&selection.store, &numbers, BufWriter::new(file), &framing),
            };
            written.with_context(|| format!("cannot write {}", path.display()))?;
            let partners = if partners > 0 {
                format!(", {partners} of them as a request or reply")
            } else {
                String::new()
            };
            Ok(format!(
                "Saved {} to {}{partners}{caveat}",
                counted(numbers.len() as u64, "frame"),
                path.display()
            ))
        });
        self.job = Some((job, version));
        Ok(())
    }

    /// The result of a save that has just ended.
    pub fn poll(&mut self) -> Option<Result<String>> {
        let (job, version) = self.job.take_if(|(job, _)| job.is_finished())?;
        let result = job.join().unwrap_or_else(|_| Err(anyhow!("saving failed because of a bug in bustap")));
        if let Ok(receipt) = &result {
            self.saved = version;
            self.receipts.push(receipt.clone());
        }
        Some(result)
    }
}

impl Drop for Saver {
    fn drop(&mut self) {
        self.job.take().map(|(job, _)| job.join());
    }
}

struct Selection {
    store: Store,
    numbers: Range<u64>,
    sieve: Sieve,
    unanswered: Unanswered,
    scope: Scope,
}

impl Selection {
    /// The records to save, in order, and how many of them are there only as partners. Without its request a
    /// reply has no addresses, and without its reply a request looks unanswered.
    fn numbers(&mut self) -> (Vec<u64>, usize) {
        let (mut scratch, mut chosen, mut partners) = (Scratch::default(), Vec::new(), Vec::new());
        let rescued = self.store.rescued().filter(|_| self.scope != Scope::Filtered);
        for number in rescued.chain(self.numbers.clone()) {
            let Some(record) = self.store.record(number, &mut scratch) else { continue };
            let is_chosen = self.sieve.passes(&record, self.unanswered.contains(number))
                && (self.scope != Scope::Marked || is_marked(&record));
            match record.reply_to.map(|request| (request, chosen.binary_search(&request).is_ok())) {
                Some((request, false)) if is_chosen => partners.extend(self.store.with(request, |_| request)),
                Some((_, true)) if !is_chosen => partners.push(number),
                _ => {}
            }
            chosen.extend(is_chosen.then_some(number));
        }
        let wanted = chosen.len();
        chosen.append(&mut partners);
        chosen.sort();
        chosen.dedup();
        let partners = chosen.len() - wanted;
        (chosen, partners)
    }
}

fn write(store: &Store, numbers: &[u64], out: impl Write, framing: &FramingOptions) -> Result<()> {
    let (mut writer, mut scratch) = (CaptureWriter::new(out, framing)?, Scratch::default());
    for &number in numbers {
        store.record(number, &mut scratch).map_or(Ok(()), |record| writer.write(&record))?;
    }
    Ok(writer.get_mut().flush()?)
}
