//! Guesses from the traffic alone what the registers of a station hold, and drafts a profile.

mod candidates;
mod describe;
mod history;
mod layout;

pub use candidates::Certainty;
pub use describe::{Guess, draft};
pub use history::Survey;
