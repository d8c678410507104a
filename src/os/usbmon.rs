//! The binary interface of Linux's usbmon, which gives a copy of all that happens on a USB bus.

use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

/// The largest ring that every kernel allows. It keeps a fifth of that of one transfer.
const RING: usize = 1200 << 10;

pub struct Monitor {
    file: File,
    event: Vec<u8>,
}

impl Monitor {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_NONBLOCK);
        let file = options.read(true).open(path)?;
        system::enlarge_ring(&file);
        Ok(Self { file, event: vec![0; RING / 4] })
    }

    /// The next event, if one is there, and its time by the system's clock.
    pub fn next(&mut self) -> io::Result<Option<(Duration, &[u8])>> {
        let event = match self.file.read(&mut self.event) {
            Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {
                return Ok(None);
            }
            len => &self.event[..len?],
        };
        let time = || {
            let seconds = u64::from_ne_bytes(*event.get(16..)?.first_chunk()?);
            let micros = u32::from_ne_bytes(*event.get(24..)?.first_chunk()?);
            Duration::from_secs(seconds).checked_add(Duration::from_micros(micros.into()))
        };
        Ok(time().map(|time| (time, event)))
    }

    pub fn wait(&self, timeout: Duration) {
        super::network::wait_for_input(&self.file, timeout);
    }

    /// How many events found the ring full since this was last asked.
    pub fn new_drops(&self) -> u64 {
        system::new_drops(&self.file)
    }
}

#[cfg(target_os = "linux")]
mod system {
    use std::fs::File;
    use std::os::fd::AsRawFd;

    const MAGIC: u8 = 0x92;

    nix::ioctl_read!(statistics, MAGIC, 3, [u32; 2]);
    nix::ioctl_write_int_bad!(set_ring_size, nix::request_code_none!(MAGIC, 4));

    /// If that fails, the smaller ring still works.
    pub fn enlarge_ring(file: &File) {
        // SAFETY: the argument is a number, and no memory is passed.
        let _ = unsafe { set_ring_size(file.as_raw_fd(), super::RING as _) };
    }

    pub fn new_drops(file: &File) -> u64 {
        let mut queued_and_dropped = [0; 2];
        // SAFETY: the kernel writes two 32-bit numbers, which is what the array holds.
        let _ = unsafe { statistics(file.as_raw_fd(), &raw mut queued_and_dropped) };
        queued_and_dropped[1].into()
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn enlarge_ring(_file: &std::fs::File) {}

    pub fn new_drops(_file: &std::fs::File) -> u64 {
        0
    }
}
