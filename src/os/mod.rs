//! Everything that depends on the operating system, and the only place for `unsafe`.

#![allow(unsafe_code)]

mod interruptible;
pub mod network;
pub mod pty;
pub mod signals;
pub mod tty;
pub mod usbmon;

use std::fs::Metadata;
use std::path::Path;

pub use interruptible::Interruptible;
pub use tty::is_port;

/// Whether `path` is the file that `other` describes, under any name.
pub fn is_same_file(path: &Path, other: &Metadata) -> bool {
    path.metadata().is_ok_and(|this| identity(&this) == identity(other))
}

/// Makes `entry` start `program`. A link follows upgrades of the program, but Windows lets few users make one.
pub fn link_program(program: &Path, entry: &Path) -> std::io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::symlink(program, entry);
    #[cfg(not(unix))]
    return std::fs::copy(program, entry).map(drop);
}

/// What standard input is connected to.
#[cfg(unix)]
pub fn stdin_metadata() -> Option<Metadata> {
    use std::os::fd::AsFd;
    std::fs::File::from(std::io::stdin().as_fd().try_clone_to_owned().ok()?).metadata().ok()
}

#[cfg(not(unix))]
pub fn stdin_metadata() -> Option<Metadata> {
    None
}

#[cfg(unix)]
fn identity(metadata: &Metadata) -> impl PartialEq + use<> {
    use std::os::unix::fs::MetadataExt;
    (metadata.dev(), metadata.ino())
}

#[cfg(not(unix))]
fn identity(metadata: &Metadata) -> impl PartialEq + use<> {
    (metadata.len(), metadata.created().ok(), metadata.modified().ok())
}

/// Whether `path` is a serial port or a terminal. It is not opened, as that alone can drive a bus.
pub fn is_terminal_device(path: &Path) -> bool {
    // Windows opens whatever it is asked about.
    if cfg!(windows) {
        return is_port(path);
    }
    path.canonicalize().is_ok_and(|device| is_port(&device) && device != Path::new("/dev/full"))
}

/// Whether `path` is a named pipe. It is not opened.
pub fn is_pipe(path: &Path) -> bool {
    #[cfg(unix)]
    return path.metadata().is_ok_and(|it| std::os::unix::fs::FileTypeExt::is_fifo(&it.file_type()));
    #[cfg(not(unix))]
    return path.to_string_lossy().starts_with(r"\\.\pipe\");
}

/// Whether the terminal takes ANSI codes. The classic console of Windows has to be asked to.
pub fn enable_colour() -> bool {
    #[cfg(windows)]
    return crossterm::ansi_support::supports_ansi();
    #[cfg(not(windows))]
    return true;
}
