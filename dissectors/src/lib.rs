//! The protocols and device profiles of bustap. Nothing here touches a file, a port or a clock.
//!
//! A protocol implements [`Protocol`] and [`Conversation`], and joins a [`Registry`].
//! Hidden items serve the `bustap` program only, and may change in any release.

mod link;
mod model;
mod protocols;
mod registry;
mod wire;

#[doc(hidden)]
pub mod device;
#[doc(hidden)]
pub mod import;
#[doc(hidden)]
pub mod infer;
#[doc(hidden)]
pub mod plugin;
#[doc(hidden)]
pub mod shape;

pub use link::pairing::{Pairing, Pending};
#[doc(hidden)]
pub use model::annotation::Annotation;
pub use model::data::{Access, Data, Layout, Space};
pub use model::frame::{Frame, Identity, Memo, Place, Role, Stamp, Status, Turn};
pub use model::note::{Note, Severity, code};
pub use model::probe::{Bits, Candidate, Offers, Silences, Window};
#[doc(hidden)]
pub use model::protocol::Fit;
pub use model::protocol::{Conversation, Detection, Export, Info, Medium, Protocol};
pub use model::reading::Reading;
pub use model::tree::{Detail, Field, FieldDef, Tree, Value};
#[doc(hidden)]
pub use protocols::plain;
pub use registry::Registry;
#[doc(hidden)]
pub use wire::{checksum, text};
