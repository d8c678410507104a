//! Knows a USB adapter again after it was unplugged, by what Linux's sysfs says of it. Other systems have no
//! sysfs and need none: they tie a port's name to the adapter's serial number or socket themselves.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

const TTYS: &str = "/sys/class/tty";

/// One port of a USB adapter.
#[derive(Clone, Debug)]
pub struct Adapter {
    label: Label,
    /// Its place among the hubs, such as `1-2.3`.
    socket: OsString,
    /// No other adapter has been seen with its serial number. Cheap chips have none, or all the same.
    is_unique: bool,
}

/// What an adapter says of itself.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Label {
    /// The vendor and the product; and the interface and port, as an adapter may have several.
    kind: [Option<String>; 4],
    serial_number: Option<String>,
}

impl Adapter {
    /// `None` if the port is no USB adapter.
    pub fn of(port: &Path) -> Option<Self> {
        let mut adapter = Self::at(&Path::new(TTYS).join(port.canonicalize().ok()?.file_name()?))?;
        adapter.look_for_twins();
        Some(adapter)
    }

    fn at(tty: &Path) -> Option<Self> {
        let device = tty.join("device").canonicalize().ok()?;
        let usb = device.ancestors().find(|folder| folder.join("idVendor").exists())?;
        let attribute = |name: &str| {
            let mut folders = device.ancestors().take_while(|folder| folder.starts_with(usb));
            folders.find_map(|folder| fs::read_to_string(folder.join(name)).ok())
        };
        let kind = ["idVendor", "idProduct", "bInterfaceNumber", "port_number"].map(attribute);
        let serial_number = attribute("serial");
        let is_unique = serial_number.is_some();
        Some(Self { label: Label { kind, serial_number }, socket: usb.file_name()?.into(), is_unique })
    }

    /// The ports that are plugged in and have this label, with their sockets.
    fn lookalikes(&self) -> Vec<(PathBuf, OsString)> {
        let ttys = fs::read_dir(TTYS).into_iter().flatten().flatten();
        ttys.filter_map(|tty| {
            let other = Self::at(&tty.path()).filter(|other| other.label == self.label)?;
            Some((Path::new("/dev").join(tty.file_name()), other.socket))
        })
        .collect()
    }

    /// Call this before the adapter can have been moved: then a lookalike in another socket is not it.
    pub fn look_for_twins(&mut self) {
        self.is_unique &= self.lookalikes().iter().all(|(_, socket)| *socket == self.socket);
    }

    /// Whether it can be told from others in any socket, or only in its own.
    pub fn is_unique(&self) -> bool {
        self.is_unique
    }

    /// Its port, if it is plugged in.
    pub fn find(&mut self) -> Option<PathBuf> {
        let mut found = self.lookalikes();
        self.is_unique &= found.len() < 2;
        found.retain(|(_, socket)| self.is_unique || *socket == self.socket);
        let (port, socket) = found.pop()?;
        self.socket = socket;
        Some(port)
    }
}
