//! Protocols that a user describes in a file. See docs/add-a-protocol.md.

mod conversation;
mod decode;
mod description;
mod error;
mod field;
mod file;
mod rules;
mod sandbox;
mod script;
mod template;

use std::sync::{Arc, Mutex, PoisonError};

pub use error::PluginError;

use crate::{Conversation, Frame, Info, Memo, Note, Protocol, Reading, Role, Status, Tree, Turn};
use conversation::Bus;
use description::Description;
use file::File;
use rules::Rules;
use script::Script;

/// A protocol that is described in a file.
pub struct Plugin {
    info: Info,
    rules: Arc<Rules>,
    script: Option<Script>,
    /// A listing asks four questions about each frame, and the script should run only once.
    last: Mutex<Option<(Identity, Arc<Description>)>>,
}

type Identity = (Vec<u8>, Status, Role, Memo);

impl Plugin {
    /// Reads the text of a plug-in file.
    pub fn parse(text: &str) -> Result<Self, PluginError> {
        let file = File::parse(text).map_err(|mistake| mistake.located(text))?;
        let script = file.script.as_ref().map(|section| Script::compile(section, text)).transpose()?;
        let id = file.id.get_ref().clone();
        let (title, port) = (file.title.clone().unwrap_or(id.clone()), file.port);
        let rules = Arc::new(Rules::new(file));
        let info = Info { port, ..Info::new(id.leak(), title.leak(), rules.defs) };
        Ok(Self { info, rules, script, last: Mutex::default() })
    }

    fn describe(&self, frame: &Frame) -> Arc<Description> {
        let identity = (frame.bytes.to_vec(), frame.status, frame.role, frame.memo);
        let last = || self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, description)) = last().as_ref().filter(|(known, _)| *known == identity) {
            return Arc::clone(description);
        }
        if frame.turn == Turn::Padding {
            return Arc::new(Description::of_filler(frame));
        }
        let (plain, decoded) = self.rules.decode(frame);
        let mut description = Description::new(&self.rules, frame, &plain, &decoded);
        if let Some(script) = self.script.as_ref().filter(|_| frame.is_ok()) {
            script.run(&self.rules, &plain, &decoded, &mut description);
        }
        Arc::clone(&last().insert((identity, Arc::new(description))).1)
    }
}

impl Protocol for Plugin {
    fn info(&self) -> &Info {
        &self.info
    }

    fn conversation(&self) -> Box<dyn Conversation> {
        Box::new(Bus::new(Arc::clone(&self.rules)))
    }

    fn summary(&self, frame: &Frame, out: &mut String) {
        out.push_str(&self.describe(frame).summary);
    }

    fn fields(&self, frame: &Frame, tree: &mut Tree) {
        tree.graft(self.describe(frame).tree.fields(), 0);
    }

    fn notes(&self, frame: &Frame, out: &mut Vec<Note>) {
        out.extend_from_slice(&self.describe(frame).notes);
    }

    fn readings(&self, frame: &Frame, out: &mut Vec<Reading>) {
        out.extend_from_slice(&self.describe(frame).readings);
    }
}
