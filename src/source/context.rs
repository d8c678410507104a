//! What the readers of files share.

use super::SourceOptions;
use crate::stream::Line;

/// What a reader needs to know beside the bytes.
pub struct Context<'a> {
    /// The file's name, for channels and messages.
    pub name: &'a str,
    /// The line settings that the user gave. They win over what the file says.
    pub line: Line,
    pub options: &'a SourceOptions,
    /// The input is a pipe, so waiting for more of it may take for ever.
    pub may_pause: bool,
}
