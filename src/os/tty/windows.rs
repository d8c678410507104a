//! A serial port on Windows, opened for reading only.
//!
//! The serialport crate opens ports for writing too, hides errors, and lowers RTS with every setting.

use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::time::Duration;

use windows_sys::Win32::Devices::Communication::{self as comm, COMMTIMEOUTS, COMSTAT, DCB};
use windows_sys::Win32::Foundation::{ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION};

use super::{Access, ErrorCounts};
use crate::stream::{Format, Line, Parity};

/// The flags of a DCB. Those left out are off: DTR, all flow control, and the replacing or dropping of bytes.
const BINARY: u32 = 1;
const CHECK_PARITY: u32 = 1 << 1;
const RTS_HIGH: u32 = 1 << 12;

/// In the order of their numbers in a DCB.
const PARITIES: [Parity; 5] = [Parity::None, Parity::Odd, Parity::Even, Parity::Mark, Parity::Space];
/// The driver's queues, which it is free to size otherwise.
const QUEUE_BYTES: [u32; 2] = [1 << 16, 1 << 12];

/// Whether `path` names a serial port, or one that is not plugged in.
pub fn is_port(path: &Path) -> bool {
    device_name(path).is_some()
}

/// The name under `\\.\`, which also reaches COM10 and above. Windows may take `COM3:` and `COM3.txt` for COM3.
fn device_name(path: &Path) -> Option<String> {
    let name = path.to_string_lossy().to_ascii_uppercase();
    let name = name.trim_end_matches(':');
    if name.strip_prefix("COM").is_some_and(|number| number.parse::<u16>().is_ok()) {
        return Some(format!(r"\\.\{name}"));
    }
    let full = std::path::absolute(name).ok()?.to_string_lossy().into_owned();
    let device = full.strip_prefix(r"\\.\")?;
    (!device.contains('\\') && !matches!(device, "NUL" | "CON" | "CONIN$" | "CONOUT$")).then_some(full)
}

fn check(result: i32) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

pub struct Tty {
    file: File,
    rts_high: bool,
    timeout: Option<Duration>,
    /// The driver's error flags since `new_errors` was last called.
    errors: u32,
}

impl Tty {
    /// Errors are only told by `new_errors`, for all that was read.
    pub const MARKS_ERRORS: bool = false;

    pub fn open(path: &Path, baud: u32, format: Format, access: Access) -> io::Result<Self> {
        let name = device_name(path).ok_or(io::ErrorKind::NotFound)?;
        let file = OpenOptions::new().read(true).share_mode(0).open(name).map_err(|error| {
            match error.raw_os_error().map(|code| code as u32) {
                Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION) => io::ErrorKind::ResourceBusy.into(),
                _ => error,
            }
        })?;
        let mut tty = Self { file, rts_high: access.rts_high, timeout: None, errors: 0 };
        tty.state().map_err(|_| io::ErrorKind::Unsupported)?;
        tty.configure(baud, format)?;
        // SAFETY: the handle is open.
        unsafe { comm::SetupComm(tty.file.as_raw_handle(), QUEUE_BYTES[0], QUEUE_BYTES[1]) };
        Ok(tty)
    }

    fn state(&self) -> io::Result<DCB> {
        let mut state = DCB { DCBlength: size_of::<DCB>() as u32, ..DCB::default() };
        // SAFETY: the handle is open, and the call fills in one DCB.
        check(unsafe { comm::GetCommState(self.file.as_raw_handle(), &raw mut state) })?;
        Ok(state)
    }

    /// Sets the line and RTS in one step, and discards what was received before.
    pub fn configure(&mut self, baud: u32, format: Format) -> io::Result<()> {
        let state = DCB {
            BaudRate: baud,
            _bitfield: BINARY | CHECK_PARITY | if self.rts_high { RTS_HIGH } else { 0 },
            ByteSize: format.data_bits,
            Parity: PARITIES.iter().position(|&parity| parity == format.parity).unwrap_or(0) as u8,
            StopBits: if format.stop_bits == 2 { comm::TWOSTOPBITS } else { comm::ONESTOPBIT },
            // Drivers refuse these two if they are equal, even without flow control.
            XonChar: 0x11,
            XoffChar: 0x13,
            ..self.state()?
        };
        // SAFETY: the handle is open, and the call reads one DCB.
        if unsafe { comm::SetCommState(self.file.as_raw_handle(), &raw const state) } == 0 {
            // Drivers refuse a setting with all sorts of codes. A port that is gone fails this too.
            self.state()?;
            return Err(io::ErrorKind::InvalidInput.into());
        }
        // SAFETY: the handle is open.
        check(unsafe {
            comm::PurgeComm(self.file.as_raw_handle(), comm::PURGE_RXCLEAR | comm::PURGE_TXCLEAR)
        })?;
        self.queued()?;
        self.errors = 0;
        Ok(())
    }

    /// The settings that the driver has chosen, as far as it tells.
    pub fn actual_line(&self) -> Line {
        let Ok(state) = self.state() else { return Line::default() };
        let stop_bits = if state.StopBits == comm::ONESTOPBIT { 1 } else { 2 };
        let parity = PARITIES.get(usize::from(state.Parity));
        let format = parity.map(|&parity| Format { data_bits: state.ByteSize, parity, stop_bits });
        Line { baud: Some(state.BaudRate), format }
    }

    /// Reads what has arrived, waiting up to `timeout` for it. An error means that the port is gone.
    pub fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        if self.timeout.replace(timeout) != Some(timeout) {
            let timeouts = COMMTIMEOUTS {
                ReadTotalTimeoutConstant: timeout.as_millis().clamp(1, 60_000) as u32,
                ..COMMTIMEOUTS::default()
            };
            // SAFETY: the handle is open, and the call reads one COMMTIMEOUTS.
            check(unsafe { comm::SetCommTimeouts(self.file.as_raw_handle(), &raw const timeouts) })?;
        }
        // Not every driver can be told to return early with what it has. So one byte is waited for.
        let first = self.file.read(&mut buffer[..1])?;
        // This also notices an unplugged adapter whose driver goes on timing out.
        let end = buffer.len().min(first + self.queued()?);
        Ok(if end > first { first + self.file.read(&mut buffer[first..end])? } else { first })
    }

    /// How many bytes wait. Asking clears the driver's error flags, so they are kept.
    fn queued(&mut self) -> io::Result<usize> {
        let (mut errors, mut status) = (0, COMSTAT::default());
        // SAFETY: the handle is open, and the call writes one number and one COMSTAT.
        check(unsafe { comm::ClearCommError(self.file.as_raw_handle(), &raw mut errors, &raw mut status) })?;
        self.errors |= errors;
        Ok(status.cbInQue as usize)
    }

    pub fn new_errors(&mut self) -> Option<ErrorCounts> {
        let errors = std::mem::take(&mut self.errors);
        let has = |flags| errors & flags != 0;
        Some(ErrorCounts {
            parity: has(comm::CE_RXPARITY),
            framing: has(comm::CE_FRAME),
            breaks: has(comm::CE_BREAK),
            overrun: has(comm::CE_OVERRUN | comm::CE_RXOVER),
        })
    }
}
