//! An inferred rule. It is a plug-in file, so that `watch`, a saved capture and `learn` cut the same frames.

use super::dialogue::Dialogue;
use super::draft::Draft;
use super::kinds::Kinds;
use super::sample::Sample;
use super::search::{Failure, search};
use super::tally::share;
use super::wording::sentence;
use crate::{Conversation, Detection, Frame, Info, Offers, Place, Protocol, Stamp, Tree, Window};

/// The id of the protocol that an inferred rule makes.
pub const ID: &str = "inferred";

pub struct Rule {
    /// The rule and how sure it is. It is the title of the protocol too.
    pub sentence: String,
    /// The share of the sample that it explains.
    pub coverage: f64,
    body: String,
}

impl Rule {
    pub fn infer(sample: &Sample) -> Result<Self, Failure> {
        let trial = search(sample)?;
        let kinds = Kinds::new(sample, &trial);
        let (dialogue, mut body) = (Dialogue::find(&kinds, &trial.shapes), String::new());
        let _ = Draft { trial: &trial, kinds: &kinds, dialogue: dialogue.as_ref() }.write(&mut body);
        let coverage = 1.0 - share(trial.rest.iter().map(|part| part.len()).sum(), sample.bytes.len());
        Ok(Self { sentence: sentence(&trial, trial.different_frames(sample)), coverage, body })
    }

    /// The plug-in of the protocol `inferred`. Captures keep it, so it quotes no bytes in comments.
    pub fn bare_plugin(&self) -> String {
        let text = self.plugin(ID, &self.sentence);
        text.split_inclusive('\n').filter(|line| !line.starts_with(['#', '\n'])).collect()
    }

    /// The text of the file.
    pub fn plugin(&self, id: &str, title: &str) -> String {
        format!("version = 1\nid = \"{id}\"\ntitle = {}\n{}", toml::Value::from(title), self.body)
    }
}

mod field {
    crate::fields! {
        MESSAGE = "inferred.message", "Kind of frame";
        DATA = "inferred.data", "Data";
        STATION = "inferred.station", "Station";
        TYPE = "inferred.type", "Type", hex 2;
        CHECKSUM = "inferred.checksum", "Checksum", hex 2;
        CHECKSUM_COMPUTED = "inferred.checksum_computed", "Computed checksum", hex 2;
    }
}

/// Stands for the protocol until there is a rule, so that its id and its fields can be named.
pub struct NoRuleYet;

impl Protocol for NoRuleYet {
    fn info(&self) -> &Info {
        static INFO: Info = Info {
            detection: Detection::Never,
            ..Info::new(ID, "Frames whose rule is worked out from the traffic", field::ALL)
        };
        &INFO
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::new(Self)
    }

    fn summary(&self, _frame: &Frame, _out: &mut String) {}

    fn fields(&self, _frame: &Frame, _tree: &mut Tree) {}
}

impl Conversation for NoRuleYet {
    fn probe(&self, _window: &Window, _offers: &mut Offers) {}

    fn track(&mut self, _frame: &Frame, _window: &Window, _stamp: Stamp) -> Place {
        Place::default()
    }
}
