//! A serial port on macOS and the BSDs, through the serialport crate.
//!
//! The crate opens ports for writing too, hides damaged characters, and lacks mark and space parity.

use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use serialport::{ClearBuffer, DataBits, SerialPort, StopBits};

use super::{Access, ErrorCounts};
use crate::stream::{Format, Line, Parity};

/// Whether `path` names a serial port, or one that is not plugged in.
pub fn is_port(path: &Path) -> bool {
    let name = path.to_string_lossy();
    name.starts_with("/dev/tty") || name.starts_with("/dev/cu")
}

pub struct Tty(Box<dyn SerialPort>);

impl Tty {
    pub const MARKS_ERRORS: bool = false;

    pub fn open(path: &Path, baud: u32, format: Format, access: Access) -> io::Result<Self> {
        let builder = serialport::new(path.to_string_lossy(), baud).dtr_on_open(false);
        let mut port = builder.exclusive(!access.take_over).open().map_err(|error| match error.kind() {
            // The crate has one kind for a port that is missing and one that is busy.
            serialport::ErrorKind::NoDevice if path.exists() => io::ErrorKind::ResourceBusy.into(),
            _ => io::Error::from(error),
        })?;
        let _ = port.write_request_to_send(access.rts_high);
        let mut tty = Self(port);
        tty.configure(baud, format)?;
        Ok(tty)
    }

    pub fn configure(&mut self, baud: u32, format: Format) -> io::Result<()> {
        let sizes = [DataBits::Five, DataBits::Six, DataBits::Seven, DataBits::Eight];
        if self.0.set_baud_rate(baud).is_err() {
            // Drivers refuse a speed with all sorts of codes. A port that is gone fails this too.
            self.0.bytes_to_read()?;
            return Err(io::ErrorKind::InvalidInput.into());
        }
        self.0.set_data_bits(sizes[usize::from(format.data_bits.clamp(5, 8) - 5)])?;
        self.0.set_parity(match format.parity {
            Parity::None => serialport::Parity::None,
            Parity::Even => serialport::Parity::Even,
            Parity::Odd => serialport::Parity::Odd,
            Parity::Mark | Parity::Space => return Err(io::ErrorKind::InvalidInput.into()),
        })?;
        self.0.set_stop_bits(if format.stop_bits == 2 { StopBits::Two } else { StopBits::One })?;
        Ok(self.0.clear(ClearBuffer::Input)?)
    }

    pub fn actual_line(&self) -> Line {
        Line { baud: self.0.baud_rate().ok(), format: None }
    }

    pub fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        self.0.set_timeout(timeout)?;
        match self.0.read(buffer) {
            Err(error) if matches!(error.kind(), io::ErrorKind::TimedOut | io::ErrorKind::Interrupted) => {
                Ok(0)
            }
            read => read,
        }
    }

    pub fn new_errors(&mut self) -> Option<ErrorCounts> {
        None
    }
}
