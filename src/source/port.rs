//! A serial port that is only ever read, with its damaged characters told apart.

use std::io;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, anyhow};
use serialport::SerialPortType;

use super::Feed;
use crate::os::tty::{self, Access, ErrorCounts, Tty};
use crate::stream::{Format, Line, LineError, Mark, Parity, Time};

/// A port that the system has.
pub struct Listed {
    pub name: String,
    pub description: String,
}

/// The serial ports of the system, USB adapters first.
pub fn list() -> Vec<Listed> {
    // The crate panics where this folder is missing, as in some containers.
    if cfg!(target_os = "linux") && !Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let mut ports = serialport::available_ports().unwrap_or_default();
    ports.sort_by_key(|port| (!matches!(port.port_type, SerialPortType::UsbPort(_)), port.port_name.clone()));
    let describe = |kind| match kind {
        SerialPortType::UsbPort(usb) => {
            let names = [usb.manufacturer, usb.product, usb.serial_number].into_iter().flatten();
            names.fold(format!("USB {:04x}:{:04x}", usb.vid, usb.pid), |text, name| format!("{text} {name}"))
        }
        SerialPortType::BluetoothPort => "Bluetooth".into(),
        SerialPortType::PciPort | SerialPortType::Unknown => "built in".into(),
    };
    ports
        .into_iter()
        .map(|port| Listed { name: port.port_name, description: describe(port.port_type) })
        .collect()
}

/// The bytes of one read.
pub struct Received {
    pub time: Time,
    pub bytes: Vec<u8>,
    pub marks: Vec<(usize, Mark)>,
    /// The adapter or its driver lost characters before or in this read.
    pub overrun: bool,
}

pub struct Port {
    tty: Tty,
    baud: u32,
    format: Format,
    escape: Escape,
}

/// How much of the driver's `FF 00 x` has been seen. A read can end in the middle of one.
#[derive(Clone, Copy, Default)]
enum Escape {
    #[default]
    Outside,
    AfterFf,
    AfterFfZero,
}

impl Port {
    pub fn open(path: &Path, baud: u32, format: Format, access: Access) -> Result<Self> {
        if !access.take_over
            && let Some(holder) = tty::holder_of(path)
        {
            return Err(busy(path, &holder.to_string()));
        }
        let tty = Tty::open(path, baud, format, access).map_err(|error| explain(&error, path, baud))?;
        Ok(Self { tty, baud, format, escape: Escape::Outside })
    }

    /// Changes the line settings, and discards what was received with the old ones.
    pub fn configure(&mut self, baud: u32, format: Format) -> io::Result<()> {
        (self.baud, self.format, self.escape) = (baud, format, Escape::Outside);
        self.tty.configure(baud, format)
    }

    /// What the driver has put in place of the settings that it was given, where that matters to a receiver.
    pub fn substitutes(&self) -> Line {
        let Line { baud, format } = self.tty.actual_line();
        Line {
            // A UART copes with a difference of about 2%, and looks at the first stop bit only.
            baud: baud.filter(|actual| actual.abs_diff(self.baud) > self.baud / 50),
            format: format
                .filter(|&actual| Format { stop_bits: self.format.stop_bits, ..actual } != self.format),
        }
    }

    /// What arrives within `timeout`. An error means that the port is gone.
    pub fn read(&mut self, timeout: Duration) -> io::Result<Option<Received>> {
        let mut buffer = [0; 4096];
        let len = self.tty.read(&mut buffer, timeout)?;
        let time = Feed::now();
        if len == 0 {
            return Ok(None);
        }
        let counts = self.tty.new_errors();
        let (bytes, damaged) = match Tty::MARKS_ERRORS {
            true => self.escape.undo(&buffer[..len]),
            false => (buffer[..len].to_vec(), suspects(&buffer[..len], counts.unwrap_or_default())),
        };
        let marks = damaged
            .into_iter()
            .map(|at| (at, Mark::Line(classify(bytes[at], self.format, counts))))
            .collect();
        Ok(Some(Received { time, bytes, marks, overrun: counts.is_some_and(|counts| counts.overrun) }))
    }
}

impl Escape {
    /// The bytes of the line, and the offsets of the damaged ones.
    fn undo(&mut self, marked: &[u8]) -> (Vec<u8>, Vec<usize>) {
        let (mut bytes, mut damaged) = (Vec::with_capacity(marked.len()), Vec::new());
        for &byte in marked {
            *self = match (*self, byte) {
                (Self::Outside, 0xFF) => Self::AfterFf,
                (Self::AfterFf, 0) => Self::AfterFfZero,
                (state, byte) => {
                    match state {
                        Self::AfterFfZero => damaged.push(bytes.len()),
                        Self::AfterFf if byte != 0xFF => bytes.push(0xFF),
                        _ => {}
                    }
                    bytes.push(byte);
                    Self::Outside
                }
            };
        }
        (bytes, damaged)
    }
}

/// The offsets of the bytes that may be damaged, where the driver only says that some in the read were.
fn suspects(bytes: &[u8], counts: ErrorCounts) -> Vec<usize> {
    (0..bytes.len())
        .filter(|&at| counts.parity || counts.framing || (counts.breaks && bytes[at] == 0))
        .collect()
}

/// The driver marks all damage alike; its counters, where it has them, tell which kind it was.
fn classify(byte: u8, format: Format, counts: Option<ErrorCounts>) -> LineError {
    match counts.filter(|counts| counts.parity || counts.framing || counts.breaks) {
        counts if byte == 0 && counts.is_none_or(|counts| counts.breaks) => LineError::Break,
        _ if format.parity == Parity::None => LineError::Framing,
        Some(ErrorCounts { parity: true, framing: false, .. }) => LineError::Parity,
        Some(ErrorCounts { parity: false, framing: true, .. }) => LineError::Framing,
        _ => LineError::ParityOrFraming,
    }
}

fn busy(path: &Path, why: &str) -> anyhow::Error {
    let name = path.display();
    let ways = match std::env::consts::OS {
        "linux" => format!(
            ", or, if it uses a USB adapter, listen in on it with `usb:{name}`. \
             --take-over opens the port anyway, and takes the replies away from that program"
        ),
        "windows" => ", or read its traffic from a USBPcap capture".into(),
        _ => String::new(),
    };
    anyhow!("{name} is busy: {why}. Close that program, or tap the bus with a second adapter{ways}")
}

fn explain(error: &io::Error, path: &Path, baud: u32) -> anyhow::Error {
    let name = path.display();
    match error.kind() {
        io::ErrorKind::NotFound => {
            anyhow!("there is no port {name}; plug the adapter in, and find its name with `bustap ports`")
        }
        io::ErrorKind::PermissionDenied => anyhow!(
            "no permission to read {name}; join the group that owns it (see `ls -l {name}`), \
             as with `sudo usermod -aG dialout $USER`, and log in again"
        ),
        io::ErrorKind::ResourceBusy => busy(path, "another program has locked it"),
        io::ErrorKind::Unsupported => anyhow!("{name} is not a serial port; `bustap ports` lists those"),
        io::ErrorKind::InvalidInput => {
            anyhow!("{name} refuses {baud} baud or the character format; check --baud and --line")
        }
        _ => anyhow!("cannot open {name}: {error}; check the adapter, and its name with `bustap ports`"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sequences are those of termios(3) under PARMRK.
    #[test]
    fn marks_are_undone_wherever_the_reads_are_cut() {
        let marked = [0x01, 0xFF, 0xFF, 0xFF, 0x00, 0x41, 0xFF, 0x00, 0x00, 0xFF, 0x00, 0xFF, 0x02];
        for cut in 0..marked.len() {
            let mut escape = Escape::Outside;
            let (mut bytes, mut damaged) = escape.undo(&marked[..cut]);
            let (more, more_damaged) = escape.undo(&marked[cut..]);
            damaged.extend(more_damaged.iter().map(|at| at + bytes.len()));
            bytes.extend(more);
            assert_eq!((bytes, damaged), (vec![0x01, 0xFF, 0x41, 0x00, 0xFF, 0x02], vec![2, 3, 4]));
        }
    }

    #[test]
    fn counters_tell_the_kind_of_damage() {
        let even = "8E1".parse().unwrap();
        let parity = Some(ErrorCounts { parity: true, ..ErrorCounts::default() });
        assert_eq!(classify(0x41, even, parity), LineError::Parity);
        assert_eq!(classify(0x00, even, parity), LineError::Parity);
        assert_eq!(classify(0x41, even, None), LineError::ParityOrFraming);
        assert_eq!(classify(0x00, even, None), LineError::Break);
        assert_eq!(classify(0x41, Format::default(), None), LineError::Framing);
    }

    #[test]
    fn an_error_without_a_place_marks_each_byte_that_it_may_have_hit() {
        let none = ErrorCounts::default();
        assert_eq!(suspects(&[1, 0, 2], ErrorCounts { parity: true, ..none }), [0, 1, 2]);
        assert_eq!(suspects(&[1, 0, 2], ErrorCounts { breaks: true, ..none }), [1]);
        assert!(suspects(&[1, 0, 2], ErrorCounts { overrun: true, ..none }).is_empty());
    }

    #[test]
    fn a_forbidden_port_says_how_to_get_permission() {
        let message =
            explain(&io::ErrorKind::PermissionDenied.into(), Path::new("/dev/ttyUSB0"), 9600).to_string();
        assert!(message.contains("usermod -aG dialout"), "{message}");
    }
}
