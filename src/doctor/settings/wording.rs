//! What was heard, as a finding.

use bustap_dissectors::Severity;

use super::likeness::FARTHEST;
use super::{Hearing, Mismatch, Settings};
use crate::doctor::finding::{Evidence, Finding, counted, warning_if};
use crate::doctor::kind::{Cause, Kind};
use crate::stream::{Format, Parity};

impl Settings {
    pub fn finding(&self) -> Option<Finding> {
        let unknown = |text: &str| {
            let named = if self.expects_frames { "the protocol that was named" } else { "a known protocol" };
            let text = format!("The {} are not in {named}. {text}", counted(self.bytes, "byte"));
            Finding::new(Kind::UnknownProtocol, warning_if(self.expects_frames), &self.sample.records, text)
        };
        Some(match self.hearing() {
            Hearing::Frames => return None,
            Hearing::Silence if let Some(other) = self.other_traffic.as_ref().filter(|_| self.bytes == 0) => {
                let text = format!("There is traffic, but none in a known protocol: {other}.");
                Finding::new(Kind::NoTraffic, Severity::Error, &self.sample.records, text).advising_only(
                    "If the devices use one of those ports, name it with --port. If not, the capture was made where \
                     their packets do not pass: a switch shows them only at the two ends and on a mirror port.",
                )
            }
            Hearing::Silence => {
                let text = match self.bytes {
                    0 => "Nothing was received.".into(),
                    bytes => format!("Nothing was received but {}.", counted(bytes, "stray byte")),
                };
                Finding::new(Kind::NoTraffic, Severity::Error, &self.sample.records, text)
            }
            Hearing::Foreign => {
                unknown("They are text, or have checksums or a counter, so the line settings are right.")
            }
            Hearing::Unclear => unknown("They do not show whether the line settings are right."),
            Hearing::Doubtful(mismatch) => {
                let finding = self.mismatch(mismatch);
                let text = format!("{} But a healthy, unknown protocol could look the same.", finding.text);
                Finding { severity: Severity::Info, text, ..finding }
            }
            Hearing::Wrong(mismatch) => self.mismatch(mismatch),
        })
    }

    fn mismatch(&self, mismatch: Mismatch) -> Finding {
        let garbage = |kind, why: &str| {
            let bytes = counted(self.bytes - self.sound_bytes, "byte");
            Finding::new(
                kind,
                Severity::Error,
                &self.sample.records,
                format!("{bytes} form no good frame. {why}"),
            )
        };
        let readable = |evidence: &Evidence, why: &str| {
            Finding::new(Kind::WrongParity, Severity::Warning, evidence, why.into())
        };
        match mismatch {
            Mismatch::Baud { ratio, bus } => {
                let (why, advice) = speed(ratio, bus);
                garbage(Kind::WrongBaud, &why).advising(&advice)
            }
            Mismatch::Length { expects_parity: true } => {
                garbage(Kind::WrongParity, "They look as if the receiver expects a parity bit that is not sent.")
                    .advising("Try --line 8N1.")
            }
            Mismatch::Length { expects_parity: false } => {
                garbage(Kind::WrongParity, "They look as if a parity bit is sent that the receiver does not expect.")
                    .advising("Try --line 8E1, then 8O1.")
            }
            Mismatch::FiveBits => garbage(Kind::WrongParity, "None is above 1F, as when the port is set to 5 data bits.").because(Cause::DataBits),
            Mismatch::Sifted => garbage(
                Kind::WrongParity,
                "All but the zeros have the same parity, as when a driver drops or zeroes the bytes that fail its check.",
            )
            .advising("Try --line 8E1, 8O1 and 8N1."),
            Mismatch::SevenBits(format) => {
                let evidence = self.seven_bits.as_ref().map_or(&self.sample.records, |(_, frames)| frames);
                let why = format!("The bus sends {format}, but is read with 8 data bits: bit 7 is not data.");
                readable(evidence, &why).advising(&format!("Use --line {format}."))
            }
            Mismatch::Marked(format) => {
                let why = "The bytes are intact, but the UART marks them by their parity, not at random as for noise.";
                let advice = match format {
                    // Every byte is marked, as it also is by a driver that marks all that came with a bad one.
                    Some(format) if format.parity == Parity::Space => {
                        let [even, odd] = [Parity::Even, Parity::Odd].map(|parity| Format { parity, ..format });
                        format!("Try --line {even}, then {odd} and {format}; --baud auto tries them for you.")
                    }
                    Some(format) => format!("Use --line {format}."),
                    None => "Try the other parity.".into(),
                };
                readable(&self.marks.records, why).advising(&advice)
            }
            Mismatch::Inverted => garbage(Kind::SwappedWires, "They look like the bytes of an inverted signal."),
            Mismatch::Noise => garbage(Kind::LineNoise, "They look like interference on a line that nobody drives.")
                .because(Cause::FloatingLine),
        }
    }
}

/// What a ratio of speeds looks like, and what to try.
fn speed(ratio: f32, bus: Option<u32>) -> (String, String) {
    let (way, times) = if ratio > 1.0 { ("faster", ratio) } else { ("slower", 1.0 / ratio) };
    // A slow receiver misses most bits, so it can only tell that it is slow.
    let is_bound = !(0.45..FARTHEST * 0.8).contains(&ratio);
    let factor = (times * 10.0).round() / 10.0;
    let amount = if is_bound { "much".into() } else { format!("about {factor} times") };
    let why = format!("They look as if the receiver is {amount} {way} than the bus.");
    let advice = match (bus, ratio > 1.0) {
        (Some(bus), _) if !is_bound => format!("Try --baud {bus}."),
        (Some(bus), true) => format!("Try --baud {bus}, then lower speeds."),
        (Some(bus), false) => format!("Try --baud {bus} and the other high speeds."),
        (None, true) if !is_bound => format!("Divide the receiver's baud rate by {factor}."),
        (None, false) if !is_bound => format!("Multiply the receiver's baud rate by {factor}."),
        (None, is_fast) => format!("Try a much {} baud rate.", if is_fast { "lower" } else { "higher" }),
    };
    (why, advice)
}
