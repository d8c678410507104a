//! Whether the receiver is set like the bus: speed, character format and polarity.

mod likeness;
mod parity;
mod sample;
mod traffic;
mod uart;
mod wording;

use bustap_dissectors::{Detection, Medium, Turn, code};

use super::exchange::Witness;
use super::finding::Evidence;
use crate::record::Record;
use crate::stats::{Quality, Step};
use crate::stream::{Format, Line};
use parity::Marks;
use sample::Sample;

/// The speeds that most buses use, the likeliest first.
pub const COMMON_BAUDS: [u32; 8] = [9600, 19_200, 38_400, 115_200, 57_600, 4800, 2400, 1200];
/// The rest of the standard speeds, and those of WEG drives, MS/TP and PROFIBUS.
pub const RARE_BAUDS: [u32; 20] = [
    76_800, 230_400, 187_500, 93_750, 460_800, 14_400, 28_800, 45_450, 24_000, 33_600, 43_200, 48_000,
    52_800, 500_000, 1_500_000, 600, 300, 3_000_000, 6_000_000, 12_000_000,
];

/// How the receiver differs from the bus.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mismatch {
    /// The receiver's speed over that of the bus, and the bus's if the receiver's is known.
    Baud {
        ratio: f32,
        bus: Option<u32>,
    },
    /// One expects a parity bit and the other does not, so that characters are cut wrongly.
    Length {
        expects_parity: bool,
    },
    /// Bit 7 is the parity or stop bit of this format.
    SevenBits(Format),
    /// The receiver is set to five data bits.
    FiveBits,
    /// Only bytes of one parity are left: a driver has dropped or zeroed the others.
    Sifted,
    /// The bytes are right, but the UART marks them. The marks may tell the format.
    Marked(Option<Format>),
    Inverted,
    /// No setting explains the bytes.
    Noise,
}

/// What the bytes say about the receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hearing {
    Silence,
    /// Frames of a known protocol.
    Frames,
    /// Text, or frames with a checksum, of some other protocol.
    Foreign,
    Wrong(Mismatch),
    /// A healthy protocol could look like this too.
    Doubtful(Mismatch),
    Unclear,
}

#[derive(Default)]
pub struct Settings {
    /// The user has named a protocol, so its frames should be there.
    expects_frames: bool,
    line: Option<Line>,
    /// What the source has said of traffic that it passed over.
    pub other_traffic: Option<String>,
    pub sound_frames: u64,
    pub sound_bytes: u64,
    pub bytes: u64,
    /// Bytes in sound frames, or in damaged ones that a protocol recognises.
    framed_bytes: u64,
    /// Bytes in sound frames of a network protocol. It has no checksum, so garbage can pass for it.
    unchecked_bytes: u64,
    /// The bytes that a program logs as sent, and those of them in sound frames. No receiver has touched them.
    sent_bytes: u64,
    sound_sent_bytes: u64,
    sample: Sample,
    marks: Marks,
    seven_bits: Option<(Format, Evidence)>,
}

impl Settings {
    /// `protocol` is the one that the user named.
    pub fn expecting(protocol: Option<&str>) -> Self {
        Self {
            expects_frames: protocol.is_some_and(|id| !id.eq_ignore_ascii_case("auto")),
            ..Self::default()
        }
    }

    pub fn observe(&mut self, record: &Record, step: &Step) {
        let bytes = record.frame.bytes;
        self.line = record.channel.line().or(self.line);
        self.bytes += bytes.len() as u64;
        let detection = record.protocol.map(|protocol| protocol.info().detection);
        let is_fallback = detection == Some(Detection::Fallback);
        if step.quality == Quality::Sound || is_fallback {
            self.marks.observe(record);
        }
        let is_sent = Witness::of(record) == Witness::Sender;
        self.sent_bytes += if is_sent { bytes.len() as u64 } else { 0 };
        if step.quality != Quality::Sound {
            self.expects_frames &= !is_fallback;
            self.framed_bytes += if step.quality == Quality::Damaged { bytes.len() as u64 } else { 0 };
            return if is_sent { self.sample.records.add(record.number) } else { self.sample.add(record) };
        }
        self.sound_frames += u64::from(step.turn != Turn::Padding);
        self.sound_bytes += bytes.len() as u64;
        self.framed_bytes += bytes.len() as u64;
        if record.channel.line().is_some() && matches!(detection, Some(Detection::On(Medium::Tcp))) {
            self.unchecked_bytes += bytes.len() as u64;
        }
        match is_sent {
            true => self.sound_sent_bytes += bytes.len() as u64,
            false => self.sample.pass_over(bytes.len()),
        }
        if step.notes.iter().any(|note| note.code == code::WRONG_PARITY)
            && let Some(format) = parity::seven_bit_format(bytes)
        {
            self.seven_bits.get_or_insert((format, Evidence::default())).1.add(record.number);
        }
    }

    /// Whether enough of the traffic is frames to judge the bus by them.
    pub fn is_understood(&self) -> bool {
        /// Up to this size, an input may be a few frames that someone has typed.
        const SHORT: u64 = 256;
        let checked_bytes = self.sound_bytes - self.unchecked_bytes;
        checked_bytes * 5 > self.bytes
            || self.sound_sent_bytes * 2 > self.sent_bytes
            || self.sound_bytes * 4 > self.bytes * 3
            || self.sample.is_long() && self.sound_frames >= 20 && checked_bytes * 50 > self.bytes
            || self.bytes <= SHORT && self.framed_bytes * 10 > self.bytes * 9
    }

    /// Whether a wrong setting is known only by the look of bytes that form no frame.
    pub fn rests_on_garbage(&self) -> bool {
        self.seven_bits.is_none() && self.marks.records.count == 0
    }

    pub fn hearing(&self) -> Hearing {
        let format = self.line.and_then(|line| line.format);
        let marked = self.marks.mismatch(format).map(Hearing::Wrong);
        if self.bytes == 0 {
            return Hearing::Silence;
        }
        let of_sample = || match self.line {
            Some(line) => self.sample.hearing(line, self.expects_frames),
            None => Hearing::Unclear,
        };
        if !self.is_understood() {
            return match of_sample() {
                Hearing::Silence if self.sent_bytes > 0 => Hearing::Unclear,
                Hearing::Foreign => marked.unwrap_or(Hearing::Foreign),
                hearing => hearing,
            };
        }
        // The bus may have changed its settings in mid-capture, and a program's own frames are always good.
        let has_heard_nothing = self.sound_sent_bytes > 0
            && self.sound_bytes == self.sound_sent_bytes
            && self.unchecked_bytes == 0;
        let change = (self.sample.is_long() || has_heard_nothing).then(of_sample);
        let change =
            change.filter(|hearing| matches!(hearing, Hearing::Wrong(why) if *why != Mismatch::Noise));
        let seven_bits = self.seven_bits.as_ref().filter(|(_, frames)| frames.count * 4 >= self.sound_frames);
        let seven_bits = seven_bits.map(|(format, _)| Hearing::Wrong(Mismatch::SevenBits(*format)));
        seven_bits.or(marked).or(change).unwrap_or(Hearing::Frames)
    }
}
