//! Which protocols a link is using, and the conversation of each.

use std::time::Duration;

use bustap_dissectors::{Bits, Conversation, Detection, Info, Medium, Protocol, infer};

use super::Choice;
use crate::stream::{Channel, Notice};

/// A protocol that has been absent for this many frames has to prove itself again.
const FORGET_AFTER_FRAMES: u64 = 2000;
/// After this much noise without a good frame, the traffic is something else.
const LAPSE_AFTER_BYTES: usize = 512;
/// The score from which a detection is reported as certain.
const CERTAIN: Bits = 48;

/// How far a protocol is trusted on this link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Forced,
    /// The last good frame was its own.
    Current,
    Recent,
    Unseen,
}

impl Standing {
    /// The score that one of its frames needs. A megabyte has 2²⁰ places at which to be lucky.
    pub fn threshold(self) -> Bits {
        match self {
            Self::Forced => 20,
            Self::Current => 24,
            Self::Recent => 28,
            Self::Unseen => 36,
        }
    }
}

pub struct Entry {
    pub protocol: &'static dyn Protocol,
    pub conversation: Box<dyn Conversation>,
    pub standing: Standing,
    last_frame: u64,
}

pub struct Detector {
    /// The protocols that are probed, the most recent first; then the fallbacks.
    entries: Vec<Entry>,
    probed: usize,
    good_frames: u64,
    noise_run: usize,
    is_overheard: bool,
    /// Nothing matched for a while, so unexplained bytes go to the fallbacks without delay.
    pub is_falling_back: bool,
    pub notices: Vec<Notice>,
}

impl Detector {
    pub fn new(choice: &Choice, channel: &Channel) -> Self {
        let entry = |protocol: &'static dyn Protocol, standing| Entry {
            protocol,
            conversation: protocol.conversation(),
            standing,
            last_frame: 0,
        };
        let mut entries: Vec<_> = match choice.forced {
            Some(protocol) => vec![entry(protocol, Standing::Forced)],
            None => (choice.registry.iter())
                .filter_map(|protocol| Some(entry(protocol, initial_standing(protocol.info(), channel)?)))
                .collect(),
        };
        entries.sort_by_key(|entry| entry.standing);
        let probed = entries.len();
        if choice.forced.is_none() {
            let fallbacks =
                choice.registry.iter().filter(|protocol| protocol.info().detection == Detection::Fallback);
            entries.extend(fallbacks.map(|protocol| entry(protocol, Standing::Unseen)));
        }
        let is_overheard = channel.endpoints().is_some_and(|ends| ends.overheard);
        Self {
            entries,
            probed,
            is_overheard,
            good_frames: 0,
            noise_run: 0,
            is_falling_back: false,
            notices: Vec::new(),
        }
    }

    pub fn probed(&self) -> &[Entry] {
        &self.entries[..self.probed]
    }

    /// The fallbacks, each with its index.
    pub fn fallbacks(&self) -> impl Iterator<Item = (usize, &Entry)> {
        self.entries.iter().enumerate().skip(self.probed)
    }

    pub fn entry_mut(&mut self, index: usize) -> &mut Entry {
        &mut self.entries[index]
    }

    pub fn index_of(&self, id: &str) -> Option<usize> {
        self.entries.iter().position(|entry| entry.protocol.info().id == id)
    }

    /// Whether a known protocol is in use.
    pub fn is_locked(&self) -> bool {
        self.probed().first().is_some_and(|entry| entry.standing <= Standing::Current)
    }

    /// Whether nobody asked for this connection and nothing was found in it, so that it is not shown.
    pub fn is_stranger(&self) -> bool {
        self.is_overheard && !self.has_seen_frames()
    }

    pub fn has_seen_frames(&self) -> bool {
        self.good_frames > 0
    }

    /// How long to wait for the rest of a frame.
    pub fn patience(&self) -> Duration {
        if self.is_locked() { self.entries[0].protocol.info().patience } else { Info::PATIENCE }
    }

    /// Makes the protocol at `index` the current one, which moves it to index 0.
    pub fn promote(&mut self, index: usize, score: Bits) {
        self.good_frames += 1;
        self.noise_run = 0;
        if index > 0 || !self.is_locked() {
            let entry = &self.entries[index];
            // The frame of a family does not tell which member it is.
            if entry.standing == Standing::Unseen && entry.protocol.info().family.is_none() {
                self.announce(index, score >= CERTAIN);
            }
            self.make_current(index);
        }
        self.entries[0].last_frame = self.good_frames;
    }

    pub fn announce(&mut self, index: usize, is_certain: bool) {
        let sureness = if is_certain { "certain" } else { "likely" };
        let id = self.entries[index].protocol.info().id;
        // An inferred rule has been announced with its own sureness.
        self.notices.extend((id != infer::ID).then(|| Notice::info(format!("detected {id} ({sureness})"))));
    }

    pub fn make_current(&mut self, index: usize) {
        self.demote();
        self.entries[..=index].rotate_right(1);
        (self.entries[0].standing, self.entries[0].last_frame) = (Standing::Current, self.good_frames);
        self.is_falling_back = false;
    }

    /// Takes up a protocol that was inferred from this very traffic, in place of an earlier rule.
    pub fn introduce(&mut self, protocol: &'static dyn Protocol) {
        let known = self.index_of(protocol.info().id);
        let (index, standing) = known
            .map_or((self.probed, Standing::Unseen), |index| (index, self.entries.remove(index).standing));
        self.entries.insert(
            index,
            Entry { protocol, conversation: protocol.conversation(), standing, last_frame: self.good_frames },
        );
        self.probed += usize::from(known.is_none());
        if !self.is_locked() && !self.is_stranger() {
            self.noise_run = 0;
            self.make_current(index);
        }
    }

    fn demote(&mut self) {
        if let Some(current) = self.entries.first_mut().filter(|entry| entry.standing == Standing::Current) {
            current.standing = Standing::Recent;
        }
    }

    /// Takes note of `len` bytes that no protocol explains.
    pub fn count_noise(&mut self, len: usize) {
        // Line drivers leave a byte or two; more may have been a frame.
        if len > 2 {
            self.interrupt();
        }
        for entry in self.entries.iter_mut().filter(|entry| entry.standing == Standing::Recent) {
            if self.good_frames - entry.last_frame > FORGET_AFTER_FRAMES {
                entry.standing = Standing::Unseen;
            }
        }
        self.noise_run += len;
        if self.noise_run > LAPSE_AFTER_BYTES
            && self.is_locked()
            && self.entries[0].standing != Standing::Forced
        {
            self.entries[..self.probed].iter_mut().for_each(|entry| entry.standing = Standing::Unseen);
            self.is_falling_back = true;
        }
    }

    pub fn interrupt(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.conversation.interrupted());
    }
}

/// How a protocol starts on this channel, if it is probed there at all.
fn initial_standing(info: &Info, channel: &Channel) -> Option<Standing> {
    let medium = channel.medium();
    let is_probed = match info.detection {
        Detection::Anywhere => true,
        Detection::On(own) => own == medium || (own, medium) == (Medium::Tcp, Medium::Serial),
        _ => false,
    };
    let is_own_port = |port: u16| info.port == Some(port);
    let is_at_home =
        channel.endpoints().is_some_and(|ends| is_own_port(ends.from.port()) || is_own_port(ends.to.port()));
    is_probed.then_some(if is_at_home { Standing::Current } else { Standing::Unseen })
}
