//! Works out the framing of an unknown protocol from its bytes. See docs/unknown-protocols.md.
//!
//! `guess` cuts a sample in many rough ways. `checks` and `algebra` look for a checksum in each, `describe` turns
//! the frames that they vouch for into shapes, and `trial` scores those on the whole sample. `kinds` and
//! `dialogue` then study the frames, and `draft` writes it all as a plug-in.

mod algebra;
mod budget;
mod checked;
mod checks;
mod custom;
mod describe;
mod dialogue;
mod draft;
mod ending;
mod guess;
mod kinds;
mod marks;
mod merit;
mod numbers;
mod rule;
mod sample;
mod seams;
mod search;
mod stuffing;
mod tally;
mod trial;
mod unchecked;
mod wording;

pub use marks::{History, Mark};
pub use rule::{ID, NoRuleYet, Rule};
pub use sample::Sample;
pub use search::Failure;
