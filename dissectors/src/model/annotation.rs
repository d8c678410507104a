//! What a device profile adds to a frame.

use crate::{Field, Note, Reading, Stamp};

/// The device's view of a frame. It depends on earlier frames, so it is made at once and kept.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Annotation {
    /// The id of the profile.
    pub device: &'static str,
    /// Follows the protocol's summary. Without it, the readings do.
    pub summary: Option<String>,
    /// The named values.
    pub readings: Vec<Reading>,
    /// Remarks.
    pub notes: Vec<Note>,
    /// Further fields, with spans in the frame.
    pub fields: Vec<Field>,
    /// The frame repeats a message of the device's own layer.
    pub repeat: bool,
    /// The command of the device's own layer that this frame answers. It replaces the link's pairing.
    pub request: Option<Stamp>,
}
