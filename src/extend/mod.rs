//! Loads the device profiles and plug-ins that the user names.

mod devices;
mod maps;
mod plugins;
mod workbook;

use anyhow::Result;
use bustap_dissectors::{Registry, device::Devices, import::CATALOGUE};

pub use devices::{Choice, DeviceOptions};
pub use plugins::PluginOptions;
#[cfg(fuzzing)]
pub use workbook::read as read_workbook;

use crate::stream::Notice;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct ExtendOptions {
    #[command(flatten)]
    pub devices: DeviceOptions,

    #[command(flatten)]
    pub plugins: PluginOptions,
}

pub struct Extensions {
    /// The built-in protocols and the plug-ins.
    pub registry: Registry,
    pub devices: Devices,
    /// What the user should know of how the files were read.
    pub notices: Vec<Notice>,
}

pub fn load(options: &ExtendOptions, mut registry: Registry) -> Result<Extensions> {
    let mut notices = plugins::load(&options.plugins, &mut registry)?;
    let mut devices = Devices::new(registry.clone(), &CATALOGUE);
    devices::assign(&options.devices, &mut devices, &mut notices)?;
    Ok(Extensions { registry, devices, notices })
}
