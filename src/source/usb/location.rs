//! Finds the USB device behind a serial port in Linux's sysfs, without opening the port.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::chip::Chip;
use super::urb::Address;

pub struct Location {
    /// The port's own name, such as `ttyUSB0`.
    pub name: String,
    pub address: Address,
    pub interface: u8,
    pub chip: Chip,
    pub descriptors: Vec<u8>,
    folder: PathBuf,
}

fn number(folder: &Path, file: &str, radix: u32) -> Option<u16> {
    u16::from_str_radix(fs::read_to_string(folder.join(file)).ok()?.trim(), radix).ok()
}

impl Location {
    pub fn of(port: &Path) -> Result<Self> {
        let shown = port.display();
        let device = (Path::new("/dev").join(port).canonicalize().ok())
            .with_context(|| format!("there is no port {shown}; list the ports with `bustap ports`"))?;
        Self::of_device(&device).with_context(|| {
            format!("{shown} is not a USB adapter, and usb: can hear only those; tap its wires with a second adapter")
        })
    }

    fn of_device(device: &Path) -> Option<Self> {
        let name = device.file_name()?.to_str()?;
        let node = Path::new("/sys/class/tty").join(name).join("device").canonicalize().ok()?;
        let interface = node.ancestors().find(|folder| folder.join("bInterfaceNumber").exists())?;
        let (folder, driver) = (interface.parent()?, interface.join("driver").read_link().ok()?);
        Some(Self {
            name: name.into(),
            address: Address { bus: number(folder, "busnum", 10)?, device: number(folder, "devnum", 10)? },
            interface: number(interface, "bInterfaceNumber", 16)? as u8,
            chip: Chip::of_driver(driver.file_name()?.to_str()?),
            descriptors: fs::read(folder.join("descriptors")).ok()?,
            folder: folder.into(),
        })
    }

    /// A device gets a new number whenever it is plugged in.
    pub fn is_current(&self) -> bool {
        number(&self.folder, "devnum", 10) == Some(self.address.device)
    }
}
