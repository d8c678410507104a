//! A serial port on Linux, opened read-only.
//!
//! The serialport crate always opens for writing and hides damaged characters, so it is not used here.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Read};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use libc::{c_int, tcflag_t, termios2};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::termios::{FlushArg, tcflush};

use super::{Access, ErrorCounts};
use crate::stream::{Format, Line, Parity};

const ASYNC_LOW_LATENCY: c_int = 1 << 13;
/// The major device numbers of the 8250 driver, and of ptys.
const UART_MAJOR: u32 = 4;
const PTY_MAJORS: std::ops::RangeInclusive<u32> = 136..=143;

const SIZES: [tcflag_t; 4] = [libc::CS5, libc::CS6, libc::CS7, libc::CS8];
const PARITY_FLAGS: tcflag_t = libc::PARENB | libc::PARODD | libc::CMSPAR;

/// Room for the kernel's `serial_struct`, and the places of three of its fields.
#[repr(C, align(8))]
#[derive(Clone, Copy, Default)]
struct SerialInfo([c_int; 32]);
const TYPE: usize = 0;
const FLAGS: usize = 4;
const BAUD_BASE: usize = 7;

/// The kernel's `serial_icounter_struct`.
type Counters = [c_int; 20];

/// A request whose argument points to a `T`, or to a part of it.
struct Request<T>(libc::Ioctl, std::marker::PhantomData<T>);

impl<T> Request<T> {
    const fn new(number: libc::Ioctl) -> Self {
        Self(number, std::marker::PhantomData)
    }

    fn on(&self, file: &File, mut argument: T) -> io::Result<T> {
        // SAFETY: each constant below pairs a request with a type at least as large as what the
        // kernel reads or writes for it, in which any bit pattern is valid.
        match unsafe { libc::ioctl(file.as_raw_fd(), self.0, &raw mut argument) } {
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(argument),
        }
    }
}

const GET_SETTINGS: Request<termios2> = Request::new(libc::TCGETS2);
const SET_SETTINGS: Request<termios2> = Request::new(libc::TCSETS2);
const LOWER_LINES: Request<c_int> = Request::new(libc::TIOCMBIC);
const RAISE_LINES: Request<c_int> = Request::new(libc::TIOCMBIS);
const GET_SERIAL: Request<SerialInfo> = Request::new(libc::TIOCGSERIAL);
const SET_SERIAL: Request<SerialInfo> = Request::new(libc::TIOCSSERIAL);
const GET_COUNTERS: Request<Counters> = Request::new(libc::TIOCGICOUNT);
const EXCLUDE_OTHERS: Request<()> = Request::new(libc::TIOCEXCL);
const ADMIT_OTHERS: Request<()> = Request::new(libc::TIOCNXCL);

/// Whether `path` names a serial port, or one that is not plugged in.
pub fn is_port(path: &Path) -> bool {
    let is_stream = ["/dev/null", "/dev/zero", "/dev/random", "/dev/urandom", "/dev/stdin"]
        .map(Path::new)
        .contains(&path);
    path.metadata()
        .map_or(path.starts_with("/dev"), |metadata| metadata.file_type().is_char_device() && !is_stream)
}

pub struct Tty {
    file: File,
    access: Access,
    /// As they were found, but without echo.
    original: termios2,
    original_serial: Option<SerialInfo>,
    counters: Option<Counters>,
}

/// Stops the kernel from answering what it receives, drops its answers so far, and returns the settings then.
/// A program that is using the port has turned these off, so it is not disturbed.
fn silence(file: &File) -> io::Result<termios2> {
    // SAFETY: termios2 holds only integers, for which zero is valid.
    let found =
        GET_SETTINGS.on(file, unsafe { std::mem::zeroed() }).map_err(|_| io::ErrorKind::Unsupported)?;
    let mut silent = found;
    silent.c_lflag &= !(libc::ECHO | libc::ECHONL);
    silent.c_iflag &= !libc::IXOFF;
    if silent.c_lflag != found.c_lflag {
        SET_SETTINGS.on(file, silent)?;
        tcflush(file, FlushArg::TCOFLUSH)?;
    }
    Ok(silent)
}

impl Tty {
    /// Damaged characters arrive as `FF 00 x`, and a real FF as `FF FF`.
    pub const MARKS_ERRORS: bool = true;

    pub fn open(path: &Path, baud: u32, format: Format, access: Access) -> io::Result<Self> {
        let file =
            OpenOptions::new().read(true).custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK).open(path)?;
        let original = silence(&file)?;
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) && !access.take_over {
            return Err(io::ErrorKind::ResourceBusy.into());
        }
        let mut tty = Self { file, access, original, original_serial: None, counters: None };
        tty.release_bus();
        tty.configure(baud, format)?;
        if !access.take_over {
            let _ = EXCLUDE_OTHERS.on(&tty.file, ());
        }
        tty.ask_for_low_latency();
        Ok(tty)
    }

    /// RTS may enable a transmitter. The kernel raises it and DTR on opening, and on some changes of the
    /// settings, as from speed 0. A pty has neither.
    fn release_bus(&self) {
        let high = if self.access.rts_high { libc::TIOCM_RTS } else { 0 };
        let _ = LOWER_LINES.on(&self.file, (libc::TIOCM_DTR | libc::TIOCM_RTS) & !high);
        if high != 0 {
            let _ = RAISE_LINES.on(&self.file, high);
        }
    }

    /// Sets raw mode and the line settings, and discards what was received before.
    pub fn configure(&mut self, baud: u32, format: Format) -> io::Result<()> {
        let size = SIZES[usize::from(format.data_bits.clamp(5, 8) - 5)];
        let stop = if format.stop_bits == 2 { libc::CSTOPB } else { 0 };
        let mut settings = self.original;
        settings.c_iflag = libc::INPCK | libc::PARMRK;
        settings.c_oflag = 0;
        settings.c_lflag = 0;
        settings.c_cflag =
            libc::CREAD | libc::CLOCAL | speed_code(baud) | size | parity_flags(format.parity) | stop;
        (settings.c_ispeed, settings.c_ospeed) = (baud, baud);
        (settings.c_cc[libc::VMIN], settings.c_cc[libc::VTIME]) = (1, 0);
        SET_SETTINGS.on(&self.file, settings)?;
        self.release_bus();
        tcflush(&self.file, FlushArg::TCIFLUSH)?;
        self.counters = GET_COUNTERS.on(&self.file, Counters::default()).ok();
        Ok(())
    }

    /// The settings that the driver has chosen, as far as it tells. A pty has no line, and so no format.
    pub fn actual_line(&self) -> Line {
        let Ok(settings) = GET_SETTINGS.on(&self.file, self.original) else { return Line::default() };
        let major = self.file.metadata().map_or(0, |metadata| libc::major(metadata.rdev()));
        let (baud, flags) = (settings.c_ospeed, settings.c_cflag);
        let format = Format {
            data_bits: 5 + SIZES.iter().position(|&size| size == flags & libc::CSIZE).unwrap_or(3) as u8,
            parity: [Parity::Even, Parity::Odd, Parity::Mark, Parity::Space]
                .into_iter()
                .find(|&parity| parity_flags(parity) == flags & PARITY_FLAGS)
                .unwrap_or(Parity::None),
            stop_bits: if flags & libc::CSTOPB == 0 { 1 } else { 2 },
        };
        let divided = (major == UART_MAJOR).then(|| self.divided_baud(baud)).flatten();
        Line { baud: divided.or(Some(baud)), format: Some(format).filter(|_| !PTY_MAJORS.contains(&major)) }
    }

    /// The UARTs from the 8250 to the 16550A divide their clock by a whole number, but report the speed asked for.
    fn divided_baud(&self, asked: u32) -> Option<u32> {
        let SerialInfo(info) = GET_SERIAL.on(&self.file, SerialInfo::default()).ok()?;
        let base = u32::try_from(info[BAUD_BASE]).ok().filter(|_| matches!(info[TYPE], 1..=4))?;
        base.checked_div((base + asked / 2).checked_div(asked)?)
    }

    fn ask_for_low_latency(&mut self) {
        let Ok(original) = GET_SERIAL.on(&self.file, SerialInfo::default()) else { return };
        let mut wanted = original;
        wanted.0[FLAGS] |= ASYNC_LOW_LATENCY;
        if wanted.0 != original.0 && SET_SERIAL.on(&self.file, wanted).is_ok() {
            self.original_serial = Some(original);
        }
    }

    /// Reads what has arrived, waiting up to `timeout` for it. An error means that the port is gone.
    pub fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        let timeout = PollTimeout::try_from(timeout).unwrap_or(PollTimeout::MAX);
        match poll(&mut [PollFd::new(self.file.as_fd(), PollFlags::POLLIN)], timeout) {
            Ok(0) | Err(nix::Error::EINTR) => return Ok(0),
            polled => polled?,
        };
        match self.file.read(buffer) {
            Ok(0) => Err(io::ErrorKind::BrokenPipe.into()),
            Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {
                Ok(0)
            }
            read => read,
        }
    }

    /// `None` if the driver does not count.
    pub fn new_errors(&mut self) -> Option<ErrorCounts> {
        let before = self.counters?;
        let now = *self.counters.insert(GET_COUNTERS.on(&self.file, before).ok()?);
        let rose = |index: usize| now[index] != before[index];
        Some(ErrorCounts { framing: rose(6), overrun: rose(7) || rose(10), parity: rose(8), breaks: rose(9) })
    }
}

impl Drop for Tty {
    /// Puts everything back but echo, RTS and DTR, as those could drive the bus, now or at the next open.
    fn drop(&mut self) {
        if let Some(original) = self.original_serial {
            let _ = SET_SERIAL.on(&self.file, original);
        }
        let _ = SET_SETTINGS.on(&self.file, self.original);
        if !self.access.take_over {
            self.release_bus();
            let _ = ADMIT_OTHERS.on(&self.file, ());
        }
    }
}

fn parity_flags(parity: Parity) -> tcflag_t {
    match parity {
        Parity::None => 0,
        Parity::Even => libc::PARENB,
        Parity::Odd => libc::PARENB | libc::PARODD,
        Parity::Mark => libc::PARENB | libc::CMSPAR | libc::PARODD,
        Parity::Space => libc::PARENB | libc::CMSPAR,
    }
}

/// The classic code for a speed, which old drivers and `stty` understand, or else the one for any speed.
fn speed_code(baud: u32) -> tcflag_t {
    const CLASSIC: [u32; 15] =
        [50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19_200, 38_400];
    const EXTENDED: [u32; 7] = [57_600, 115_200, 230_400, 460_800, 500_000, 576_000, 921_600];
    let code = |speeds: &[u32]| speeds.iter().position(|&speed| speed == baud).map(|index| index as u32 + 1);
    code(&CLASSIC).or(code(&EXTENDED).map(|code| libc::CBAUDEX | code)).unwrap_or(libc::BOTHER)
}
