//! What a master's log shows in any protocol, known or not: that nothing comes back, or only the same again.

use bustap_dissectors::{Role, Severity};

use super::exchange::Witness;
use super::finding::{Evidence, Finding, counted, out_of, quoted};
use super::kind::Kind;
use crate::record::Record;
use crate::stats::{Quality, Step, is_pulse};

const LONGEST_KEPT: usize = 512;
/// Shorter messages are answered with themselves in many protocols.
const SHORTEST_ECHO: usize = 5;

#[derive(Default)]
pub struct Undecoded {
    sent: Evidence,
    echoed: Evidence,
    /// The last message, and how much of it has come back.
    last_sent: Vec<u8>,
    returned: usize,
    is_sending: bool,
    has_received: bool,
    /// Some frames are requests or responses, which are judged as such.
    has_roles: bool,
}

impl Undecoded {
    pub fn observe(&mut self, record: &Record, step: &Step) {
        self.has_roles |= step.quality == Quality::Sound && record.frame.role != Role::Other;
        let bytes = record.frame.bytes;
        match Witness::of(record) {
            _ if self.has_roles => {}
            Witness::Sender => {
                if !self.is_sending {
                    self.sent.add(record.number);
                    (self.last_sent, self.returned) = (Vec::new(), 0);
                }
                self.last_sent.extend(bytes.iter().take(LONGEST_KEPT - self.last_sent.len()));
                self.is_sending = record.pieces.last().is_some_and(|piece| piece.rest > 0);
            }
            _ => {
                self.has_received |= !bytes.iter().copied().all(is_pulse);
                let Some(rest) = self.last_sent.get(self.returned..).filter(|rest| !rest.is_empty()) else {
                    return;
                };
                let is_echo = bytes.starts_with(rest) || rest.starts_with(bytes);
                if is_echo && bytes.len() >= rest.len() && self.last_sent.len() >= SHORTEST_ECHO {
                    self.echoed.add(record.number);
                }
                self.returned = if is_echo { self.returned + bytes.len() } else { usize::MAX };
            }
        }
    }

    pub fn finding(&self) -> Option<Finding> {
        let (sent, echoed) = (self.sent.count, self.echoed.count);
        if self.has_roles || sent < 2 {
            None
        } else if echoed * 3 > sent * 2 {
            let text = format!(
                "{} came back as they were sent, such as {}.",
                out_of(echoed, sent, "message"),
                quoted(&self.last_sent)
            );
            let finding = Finding::new(Kind::Echo, Severity::Warning, &self.echoed, text);
            Some(
                finding.advising(
                    "Unless this protocol confirms a message by repeating it, no device sent these.",
                ),
            )
        } else {
            let text =
                format!("The program sent {}, and logged nothing in return.", counted(sent, "message"));
            let finding = Finding::new(Kind::SilentStation, Severity::Warning, &self.sent, text);
            (!self.has_received).then(|| {
                finding.advising(
                    "If this protocol has no replies, or the log leaves them out, nothing is wrong.",
                )
            })
        }
    }
}
