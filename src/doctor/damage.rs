//! Damaged frames and stray bytes among good ones.

use bustap_dissectors::{Role, Severity, Status, Turn};

use super::exchange::{Medium, Part, Witness};
use super::finding::{Evidence, Finding, counted, out_of, quoted, share, warning_if};
use super::kind::{Cause, Kind};
use super::structure::Bursts;
use crate::record::Station;
use crate::stats::Quality;

/// A capture may begin or end inside a frame. More bytes than this are not just that.
const LONGEST_CUT: usize = 600;
/// Shorter frames have no checksum, and can turn up by chance inside a cut one.
const SHORTEST_CHECKED: usize = 4;
/// The shares of frames from which damage is a warning and an error, and stray bytes are a warning.
const NOISY: f64 = 0.002;
const UNUSABLE: f64 = 0.2;
const GLITCHY: f64 = 0.01;
/// One damaged frame gives no rate, so it is a warning only in a short capture.
const NOISY_ONCE: f64 = 0.02;

/// The records between two sound frames.
#[derive(Clone, Default)]
struct Run {
    damaged: Evidence,
    strays: Evidence,
    bytes: usize,
    /// Of the damaged records, those that are a whole frame but for its checksum.
    whole: u64,
    /// A program has logged it as received, so the capture has not cut it.
    is_logged: bool,
}

#[derive(Clone, Default)]
pub struct Damage {
    sound_frames: u64,
    damaged: Evidence,
    bursts: Bursts,
    strays: Evidence,
    /// Sound frames in which the UART marked a character.
    marked: Evidence,
    /// Frames with a bad checksum at the start or the end, which may be pieces of cut ones.
    at_edges: Evidence,
    /// Requests that the logging program itself sent with a wrong checksum.
    missent: Evidence,
    /// The runs of other bytes that the logging program sent with its frames, and those frames.
    sent_runs: u64,
    sent_frames: u64,
    /// How many of the damaged records look like frames.
    damaged_frames: u64,
    /// Cut frames in a log.
    lone_requests: Evidence,
    lone_replies: Evidence,
    example: String,
    run: Run,
    /// A sound frame has come since the start, or since the last hole in the capture.
    is_in_step: bool,
    medium: Medium,
    /// All unexplained bytes, and those of them that are FF or nearly so.
    loose_bytes: u64,
    idle_bytes: u64,
}

/// Where damage was found.
pub enum Spread {
    OneStation(Option<Station>, u64),
    Everywhere,
    Unknown,
}

impl Damage {
    /// `is_explained` says that the part is judged with the request before it.
    pub fn observe(&mut self, part: &Part, bytes: &[u8], is_explained: bool) {
        if part.follows_hole {
            self.is_in_step = false;
            self.end_run();
        }
        if part.quality == Quality::Unexplained {
            self.loose_bytes += bytes.len() as u64;
            self.idle_bytes += bytes.iter().filter(|byte| byte.count_ones() >= 7).count() as u64;
        }
        match part.quality {
            _ if part.turn == Turn::Padding => {}
            Quality::Sound => {
                if bytes.len() >= SHORTEST_CHECKED {
                    self.end_run();
                    self.is_in_step = true;
                }
                self.sound_frames += 1;
                self.sent_frames += u64::from(part.witness == Witness::Sender);
                self.medium = part.medium;
                if part.is_marked {
                    self.marked.add(part.number);
                }
            }
            // What a program logs as sent has not been on the line yet.
            _ if part.witness == Witness::Sender => {
                self.sent_runs += u64::from(part.quality == Quality::Unexplained);
                if (part.status, part.role) == (Status::BadCheck, Role::Request) && !part.is_accounted_for {
                    self.missent.add(part.number);
                }
            }
            _ if is_explained || self.medium == Medium::Network || part.is_accounted_for => {}
            Quality::Stray => {
                self.run.strays.add(part.number);
                self.run.is_logged = part.witness != Witness::Tap;
            }
            Quality::Damaged | Quality::Unexplained => self.add_damage(part, bytes),
        }
    }

    fn add_damage(&mut self, part: &Part, bytes: &[u8]) {
        // The pieces of one broken frame count once.
        let is_new = self.run.damaged.count == 0 || part.quality == Quality::Damaged;
        if is_new || self.run.bytes >= LONGEST_CUT {
            self.run.damaged.add(part.number);
            self.bursts.add(&[], bytes);
        }
        self.damaged_frames += u64::from(part.quality == Quality::Damaged);
        match (part.status, part.role, part.witness) {
            (Status::Truncated, Role::Request, Witness::Receiver) => self.lone_requests.add(part.number),
            (Status::Truncated, Role::Response, Witness::Receiver | Witness::Log) => {
                self.lone_replies.add(part.number)
            }
            _ => {}
        }
        if self.example.is_empty() {
            self.example = quoted(bytes);
        }
        self.run.bytes += bytes.len();
        self.run.whole += u64::from(part.status == Status::BadCheck);
        self.run.is_logged = part.witness == Witness::Receiver && self.sound_frames > 0;
    }

    fn end_run(&mut self) {
        if self.run.damaged.count + self.run.strays.count == 0 {
            return;
        }
        let run = std::mem::take(&mut self.run);
        let is_whole = run.whole == run.damaged.count;
        if self.is_in_step || run.is_logged || is_whole && run.whole > 1 || run.bytes > LONGEST_CUT {
            self.damaged.merge(&run.damaged);
            self.strays.merge(&run.strays);
        } else if is_whole {
            self.at_edges.merge(&run.damaged);
        }
    }

    /// Takes note that the capture ends here, and returns the number of damaged frames.
    pub fn finish(&mut self) -> u64 {
        self.is_in_step = false;
        self.end_run();
        // Among a few frames, one with a bad checksum is what the user is asking about.
        if self.sound_frames < 4 {
            self.damaged.merge(&std::mem::take(&mut self.at_edges));
        }
        self.damaged.count
    }

    /// `replies` are the damaged replies that only noise explains. `locate` tells, for the number of
    /// damaged frames, where they were.
    pub fn findings(&self, replies: &Evidence, locate: impl Fn(u64) -> Spread, out: &mut Vec<Finding>) {
        let is_floating = self.idle_bytes >= 20 && share(self.idle_bytes, self.loose_bytes) >= 0.6;
        let mut damaged = replies.clone();
        match self.meant().or_else(|| self.only_cut(replies)).filter(|_| !is_floating) {
            Some(finding) => out.push(finding),
            None => damaged.merge(&self.damaged),
        }
        let frames = self.sound_frames + damaged.count;
        if damaged.count > 0 {
            let mut finding =
                noise(&damaged, frames, if is_floating { Spread::Unknown } else { locate(damaged.count) });
            if is_floating {
                finding.text +=
                    &format!(" The frames stand in a flood of FF: {} such bytes.", self.idle_bytes);
                finding = finding.because(Cause::FloatingLine);
            }
            out.push(finding);
        } else if self.marked.count > 0 {
            let text = format!(
                "The UART found a parity or framing error in {}, although the checksum was right.",
                out_of(self.marked.count, frames, "frame")
            );
            let severity = warning_if(share(self.marked.count, frames) >= NOISY);
            out.push(Finding::new(Kind::LineNoise, severity, &self.marked, text));
        }
        if self.strays.count > 0 {
            let text = format!(
                "Stray bytes such as 00 or FF stand between good frames: {} in {}.",
                counted(self.strays.count, "time"),
                counted(frames, "frame")
            );
            let severity = warning_if(share(self.strays.count, frames) >= GLITCHY);
            out.push(Finding::new(Kind::TurnaroundGlitch, severity, &self.strays, text));
        }
        out.extend(self.lone_frame());
        if self.missent.count > 0 {
            let text = format!(
                "The program itself sent {} with a wrong checksum.",
                counted(self.missent.count, "request")
            );
            out.push(Finding::new(Kind::BadRequest, Severity::Warning, &self.missent, text).advising_only(
                "A device ignores such a request. `bustap dump -v` shows the checksum that it should have. If it is \
                 answered all the same, the log does not show what was sent.",
            ));
        }
    }

    /// An error message often quotes just what was read.
    fn lone_frame(&self) -> Option<Finding> {
        let (kind, evidence, what) =
            match (self.sound_frames, self.lone_requests.count, self.lone_replies.count) {
                (0, 1.., _) => (
                    Kind::Echo,
                    &self.lone_requests,
                    "a request less its end: the program's own, read back in place of a reply",
                ),
                (0, _, 1..) => (Kind::ClippedReply, &self.lone_replies, "a reply less its end"),
                _ => return None,
            };
        Some(Finding::new(
            kind,
            Severity::Warning,
            evidence,
            format!("What was received, {}, is {what}.", self.example),
        ))
    }

    /// Noise changes bytes too. Where a log only has replies that end early, the reads were short.
    fn only_cut(&self, other_damage: &Evidence) -> Option<Finding> {
        let cut = self.lone_replies.count;
        let is_all =
            cut > 0 && [self.damaged.count, self.damaged_frames] == [cut; 2] && other_damage.count == 0;
        is_all.then(|| {
            let replies = counted(cut, "reply");
            let text = format!("The log has only the beginning of {replies}, such as {}.", self.example);
            Finding::new(Kind::ShortRead, warning_if(cut > 1), &self.lone_replies, text)
        })
    }

    /// The finding for damage that is none: noise is random, and leaves no good checksum.
    fn meant(&self) -> Option<Finding> {
        let (sign, is_fault) = match () {
            () if self.damaged.count == 0 => return None,
            () if self.sent_runs > 0 && self.sent_runs * 2 >= self.sent_frames => {
                ("stand around the frames that the program sends too", false)
            }
            () if self.bursts.have_checksums() => ("have a good checksum of their own", false),
            () if self.bursts.repeat() => ("repeat byte for byte", true),
            () if self.bursts.are_alike() && self.damaged_frames * 4 <= self.damaged.count => {
                ("are alike in length and start", false)
            }
            () => return None,
        };
        let runs = counted(self.damaged.count, "run");
        let text = format!(
            "Among the good frames are {runs} of other bytes, such as {}. They {sign}, so they are not noise.",
            self.example
        );
        let severity = warning_if(is_fault && share(self.damaged.count, self.sound_frames) >= GLITCHY);
        Some(Finding::new(Kind::UnknownProtocol, severity, &self.damaged, text).advising_only(
            "Something on the bus sends them on purpose: a second protocol, a wrapper around the frames, a device at \
             another speed, or a sender that gets its checksum wrong. Unplug one device after the other to find it.",
        ))
    }
}

fn noise(damaged: &Evidence, frames: u64, spread: Spread) -> Finding {
    let severity = match share(damaged.count, frames) {
        UNUSABLE.. if damaged.count > 2 => Severity::Error,
        share if damaged.count == 1 => warning_if(share >= NOISY_ONCE),
        share => warning_if(share >= NOISY),
    };
    let seen = format!("Damage in {}", out_of(damaged.count, frames, "frame"));
    let finding = |text| Finding::new(Kind::LineNoise, severity, damaged, text);
    match spread {
        Spread::OneStation(station, replies) => {
            let name = station.map_or("the device".into(), |station| format!("station {station}"));
            finding(format!("{seen}. It clings to one station: {replies} of them are replies of {name}."))
                .at(station)
                .advising("Look at that device first: its terminals, its stub, its ground and its driver.")
        }
        Spread::Everywhere => finding(format!("{seen}. It hits all stations alike.")),
        Spread::Unknown => finding(format!("{seen}.")),
    }
}
