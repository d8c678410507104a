//! What every source produces: reads on channels, and the events around them.

mod channel;
mod event;
mod line;
mod options;
mod pace;

pub use channel::{Carrier, Channel, Clock, Delivery, Endpoints, LinkId, Vantage, Wire};
pub use event::{Event, LineError, Mark, Notice, Read, Sink, Stopped};
pub use line::{Format, Line, Parity, standard_baud};
pub use options::{FramingOptions, parse_duration};
pub use pace::{Pace, Progress};

/// A moment, as the time since 1970 or since the zero of a [`Clock::Relative`].
pub type Time = std::time::Duration;
