//! The option that picks adapters in a USB capture.

use std::str::FromStr;

use clap::ValueEnum;

use super::chip::Chip;
use super::urb::Address;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct UsbOptions {
    /// In a USB capture, read only this device, such as 1.5 or 1.5=ftdi [default: every serial adapter]
    #[arg(long, value_name = "BUS.DEVICE[=CHIP]", value_delimiter = ',', help_heading = "Source")]
    pub adapter: Vec<Pick>,
}

#[derive(Clone, Copy, Debug)]
pub struct Pick {
    pub(super) address: Address,
    pub(super) chip: Option<Chip>,
}

impl FromStr for Pick {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (place, chip) = text.split_once('=').map_or((text, None), |(place, chip)| (place, Some(chip)));
        let address = place
            .trim_start_matches("usb")
            .split_once('.')
            .and_then(|(bus, device)| Some(Address { bus: bus.parse().ok()?, device: device.parse().ok()? }));
        Ok(Self {
            address: address.ok_or("give the bus and the device as Wireshark shows them, such as 1.5")?,
            chip: (chip.map(|chip| Chip::from_str(chip, true)).transpose())
                .map_err(|_| "the chips are ftdi, ch340, cp210x, pl2303, cdc-acm and plain")?,
        })
    }
}
