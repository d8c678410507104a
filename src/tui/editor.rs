//! One line of text being typed, with the keys of a shell.

use std::ops::Range;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};

use crate::printable::printable;

const MOST_BYTES: usize = 4096;

#[derive(Clone, Default)]
pub struct Editor {
    text: String,
    /// In bytes.
    cursor: usize,
}

impl Editor {
    pub fn new(text: &str) -> Self {
        Self { text: text.into(), cursor: text.len() }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn before_cursor(&self) -> &str {
        &self.text[..self.cursor]
    }

    pub fn replace(&mut self, span: Range<usize>, with: &str) {
        let room = MOST_BYTES.saturating_sub(self.text.len() - span.len());
        let with = &with[..with.floor_char_boundary(room)];
        self.cursor = span.start + with.len();
        self.text.replace_range(span, with);
    }

    pub fn handle(&mut self, event: &Event) {
        let here = self.cursor;
        let previous = self.text.floor_char_boundary(here.saturating_sub(1));
        let next = self.text.ceil_char_boundary(here + 1);
        let (code, modifiers) = match *event {
            Event::Key(KeyEvent { code, modifiers, .. }) => (code, modifiers),
            Event::Paste(ref pasted) => {
                return self
                    .replace(here..here, &printable(&pasted.trim().replace(char::is_whitespace, " ")));
            }
            _ => return,
        };
        // Control with Alt is how Windows reports AltGr, which types.
        match (code, modifiers == KeyModifiers::CONTROL) {
            (KeyCode::Left, _) | (KeyCode::Char('b'), true) => self.cursor = previous,
            (KeyCode::Right, _) | (KeyCode::Char('f'), true) => self.cursor = next,
            (KeyCode::Home, _) | (KeyCode::Char('a'), true) => self.cursor = 0,
            (KeyCode::End, _) | (KeyCode::Char('e'), true) => self.cursor = self.text.len(),
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => self.replace(previous..here, ""),
            (KeyCode::Delete, _) | (KeyCode::Char('d'), true) => self.replace(here..next, ""),
            (KeyCode::Char('u'), true) => self.replace(0..here, ""),
            (KeyCode::Char('k'), true) => self.replace(here..self.text.len(), ""),
            (KeyCode::Char('w'), true) => {
                let word =
                    self.before_cursor().trim_end().trim_end_matches(|character| character != ' ').len();
                self.replace(word..here, "");
            }
            (KeyCode::Char(typed), false) => self.replace(here..here, &printable(&typed.to_string())),
            _ => {}
        }
    }
}
