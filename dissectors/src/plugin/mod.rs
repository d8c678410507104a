//! Protocols that a user describes in a file. See docs/add-a-protocol.md.

mod bundled;
mod conversation;
mod decode;
mod description;
mod error;
mod field;
mod file;
mod placing;
mod rules;
mod sandbox;
mod script;
mod template;
mod wanted;

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub use bundled::BUNDLED;
pub(crate) use bundled::bundled;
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
    text: String,
    /// Compiled on first use, since most runs never meet the protocol.
    script: OnceLock<Result<Option<Script>, PluginError>>,
    /// A listing asks four questions about each frame, and the script should run only once.
    last: Mutex<Option<(Identity, Arc<Description>)>>,
}

type Identity = (Vec<u8>, Status, Role, Memo);

impl Plugin {
    /// Reads the text of a plug-in file.
    pub fn parse(text: &str) -> Result<Self, PluginError> {
        let plugin = Self::read(text)?;
        plugin.script().map_err(PluginError::clone)?;
        Ok(plugin)
    }

    fn read(text: &str) -> Result<Self, PluginError> {
        let file = File::parse(text).map_err(|mistake| mistake.located(text))?;
        let has_private_data = file.tables().any(|table| table.iter().any(|(_, field)| field.private));
        let id = file.id.get_ref().clone();
        let (title, port) = (file.title.clone().unwrap_or(id.clone()), file.port);
        let rules = Arc::new(Rules::new(file));
        let info = Info { port, has_private_data, ..Info::new(id.leak(), title.leak(), rules.defs) };
        Ok(Self { info, rules, text: text.into(), script: OnceLock::new(), last: Mutex::default() })
    }

    fn script(&self) -> Result<&Option<Script>, &PluginError> {
        let compile = |section| Script::compile(section, &self.text);
        self.script.get_or_init(|| self.rules.file.script.as_ref().map(compile).transpose()).as_ref()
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
        if frame.is_ok()
            && !decoded.is_redacted(&plain.bytes)
            && let Ok(Some(script)) = self.script()
        {
            script.run(&self.rules, &plain, &decoded, &mut description);
        }
        if self.rules.file.show_values {
            description.show_values();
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

    fn redact(&self, frame: &Frame, bytes: &mut [u8]) {
        let (plain, decoded) = self.rules.decode(frame);
        let private = decoded.items.iter().filter(|item| item.is_private()).map(|item| item.span.clone());
        // A checksum gives away as many bits as it has.
        let check = decoded.shape.verdict(&plain, plain.bytes.len()).map(|verdict| verdict.span);
        for span in private.clone().chain(check.filter(|_| private.count() > 0)) {
            bytes.get_mut(plain.wire_span(span)).unwrap_or_default().fill(decode::REDACTED);
        }
    }
}
