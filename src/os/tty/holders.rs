//! Finds another program that uses a port, without opening the port. Most masters take no lock, and a second
//! reader would take their replies away. Windows lets only one program open a port, so nothing is found there.

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

const LOCK_FOLDERS: [&str; 3] = ["/run/lock", "/var/lock", "/var/spool/uucp"];

pub enum Holder {
    Process(i32),
    /// With the process that made it, if it names one.
    LockFile(PathBuf, Option<i32>),
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let process = |id: i32| match fs::read(format!("/proc/{id}/comm")) {
            Ok(name) => format!("{} (process {id})", String::from_utf8_lossy(&name).trim()),
            Err(_) => format!("process {id}"),
        };
        match self {
            Self::Process(id) => write!(f, "{} has it open", process(*id)),
            Self::LockFile(file, Some(id)) => {
                write!(f, "{} has locked it with {}", process(*id), file.display())
            }
            Self::LockFile(file, None) => write!(f, "it is locked by {}", file.display()),
        }
    }
}

pub fn holder_of(port: &Path) -> Option<Holder> {
    // On Windows, even resolving the name would open the port.
    let device = cfg!(unix).then(|| port.canonicalize().ok())??;
    process_with(&device).map(Holder::Process).or_else(|| [&device, port].into_iter().find_map(lock_file))
}

/// Only root sees the open files of other users.
pub fn may_miss_holders() -> bool {
    #[cfg(target_os = "linux")]
    return !nix::unistd::geteuid().is_root();
    #[cfg(not(target_os = "linux"))]
    return false;
}

/// A lock as UUCP made them: `LCK..ttyUSB0`, with a process id in decimal or binary. One whose process is gone is void.
fn lock_file(port: &Path) -> Option<Holder> {
    let in_dev = port.strip_prefix("/dev").unwrap_or(port).to_string_lossy().replace('/', "_");
    let names = [port.file_name()?.to_string_lossy().into_owned(), in_dev];
    let files =
        LOCK_FOLDERS.iter().flat_map(|folder| names.iter().map(move |name| format!("{folder}/LCK..{name}")));
    files.map(PathBuf::from).find_map(|file| {
        // Anyone may put anything into these folders.
        file.metadata().ok().filter(|it| it.is_file() && it.len() < 1024)?;
        let content = fs::read(&file).unwrap_or_default();
        let decimal =
            String::from_utf8_lossy(&content).split_whitespace().next().and_then(|id| id.parse().ok());
        let id = decimal.or(content.try_into().ok().map(i32::from_ne_bytes)).filter(|&id| id > 0);
        id.is_none_or(is_running).then_some(Holder::LockFile(file, id))
    })
}

#[cfg(unix)]
fn is_running(id: i32) -> bool {
    nix::sys::signal::kill(nix::unistd::Pid::from_raw(id), None) != Err(nix::Error::ESRCH)
}

#[cfg(not(unix))]
fn is_running(_id: i32) -> bool {
    true
}

#[cfg(target_os = "linux")]
fn process_with(device: &Path) -> Option<i32> {
    use std::os::unix::fs::MetadataExt;
    let port = device.metadata().ok()?;
    let pty = device.strip_prefix("/dev/pts").ok().and_then(Path::to_str);
    let is_port = |descriptor: &PathBuf| {
        // The link is read first, as a file on a dead network share would not answer.
        descriptor.read_link().is_ok_and(|target| target.starts_with("/dev") || target == device)
            // A container has its own ptys, with the same numbers.
            && descriptor.metadata().is_ok_and(|it| it.rdev() == port.rdev() && (pty.is_none() || it.dev() == port.dev()))
    };
    let is_other_end = |descriptor: &PathBuf| {
        let index = || {
            let info = fs::read_to_string(descriptor.to_str()?.replace("/fd/", "/fdinfo/")).ok()?;
            Some(info.lines().find_map(|line| line.strip_prefix("tty-index:"))?.trim().to_owned())
        };
        pty.is_some()
            && descriptor.read_link().is_ok_and(|target| target.ends_with("ptmx"))
            && index().is_none_or(|index| Some(index.as_str()) == pty)
    };
    let ids =
        fs::read_dir("/proc").ok()?.flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    ids.filter(|&id| id != std::process::id() as i32).find(|id| {
        let entries = fs::read_dir(format!("/proc/{id}/fd")).into_iter().flatten().flatten();
        let descriptors: Vec<_> = entries.map(|entry| entry.path()).collect();
        // A pty's creator keeps both ends open, but does not read this one. The last look is for a
        // process that has closed both meanwhile.
        let port = descriptors.iter().find(|descriptor| is_port(descriptor));
        port.is_some_and(|port| !descriptors.iter().any(is_other_end) && is_port(port))
    })
}

#[cfg(not(target_os = "linux"))]
fn process_with(_device: &Path) -> Option<i32> {
    None
}
