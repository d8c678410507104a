//! Finds the bytes that a program logs twice, at two levels.

use std::time::Duration;

use memchr::memmem;

use super::Message;
use crate::source::log::{bytes::layout::Label, text::direction::Direction};

/// The two lines come at once, but their stamps may be whole seconds.
const MOST_DELAY: Duration = Duration::from_secs(1);
const MOST_TURN_BYTES: usize = 4096;
const MOST_LABELS: usize = 16;

/// The latest bytes that went one way under one label.
struct Turn {
    direction: Option<Direction>,
    label: Label,
    bytes: Vec<u8>,
    time: Option<Duration>,
    /// How many of them each other label has repeated. Any more are a retry.
    repeated: Vec<(Label, usize)>,
}

/// The latest turn of each direction, the newest last.
#[derive(Default)]
pub struct Repeats(Vec<Turn>);

/// Whether two lines can be about the same bytes. Equal bytes in opposite directions are an echo or
/// a reply, and so may be those of two lines without any direction.
fn may_be_same(direction: Option<Direction>, label: Label, time: Option<Duration>, later: &Message) -> bool {
    let is_same_way = match (direction, later.direction) {
        (Some(earlier), Some(later)) => earlier == later,
        (_, None) if later.is_complaint => return true,
        (None, None) if later.is_proven => false,
        _ => label != Label::BARE && later.label != Label::BARE,
    };
    let is_soon =
        time.zip(later.stamp).is_none_or(|(time, stamp)| time.abs_diff(stamp.reading()) <= MOST_DELAY);
    is_same_way && label != later.label && (is_soon || later.is_complaint) && !later.is_retry
}

impl Repeats {
    /// Whether `later` says all that `earlier` does and more: the checksum too, or the direction.
    pub fn replaces(&mut self, earlier: &Message, later: &Message) -> bool {
        if later.is_complaint {
            return false;
        }
        let says_more = (later.bytes.len() > earlier.bytes.len() && later.is_proven && !earlier.is_proven)
            || earlier.direction.is_none();
        // A receive buffer that is logged each time it grows.
        let has_grown = later.is_buffer
            && earlier.label == later.label
            && !earlier.is_proven
            && later.bytes.starts_with(&earlier.bytes);
        let replaces = has_grown
            || says_more
                && later.direction.is_some()
                && may_be_same(
                    earlier.direction,
                    earlier.label,
                    earlier.stamp.map(|stamp| stamp.reading()),
                    later,
                )
                && memmem::find(&later.bytes, &earlier.bytes).is_some();
        if replaces {
            self.0.pop();
        }
        replaces
    }

    /// Whether the message only repeats bytes; if not, it is remembered.
    pub fn is_repeat(&mut self, message: &Message) -> bool {
        if self.0.iter_mut().rev().any(|turn| turn.is_repeated_by(message)) {
            return true;
        }
        let Message { direction, label, .. } = *message;
        let goes_on = |turn: &mut Turn| {
            (turn.direction, turn.label) == (direction, label) && turn.bytes.len() < MOST_TURN_BYTES
        };
        let fresh = || Turn { direction, label, bytes: Vec::new(), time: None, repeated: Vec::new() };
        let mut turn = self.0.pop_if(goes_on).unwrap_or_else(fresh);
        turn.bytes.extend(&message.bytes);
        turn.time = message.stamp.map(|stamp| stamp.reading());
        self.0.retain(|turn| turn.direction != direction);
        self.0.push(turn);
        false
    }
}

impl Turn {
    fn is_repeated_by(&mut self, message: &Message) -> bool {
        if !may_be_same(self.direction, self.label, self.time, message)
            || (self.direction.is_none() && message.is_proven && message.direction.is_some())
            || memmem::find(&self.bytes, &message.bytes).is_none()
        {
            return false;
        }
        if message.direction.is_none() {
            return true;
        }
        if self.repeated.len() < MOST_LABELS && self.repeated.iter().all(|(label, _)| *label != message.label)
        {
            self.repeated.push((message.label, 0));
        }
        self.repeated.iter_mut().find(|(label, _)| *label == message.label).is_some_and(|(_, count)| {
            *count += message.bytes.len();
            *count <= self.bytes.len()
        })
    }
}
