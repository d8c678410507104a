//! The families of serial chip, and the signs by which each is known.

use super::urb::Setup;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Chip {
    Ftdi,
    #[value(alias = "ch341")]
    Ch340,
    #[value(alias = "cp2102")]
    Cp210x,
    Pl2303,
    #[value(alias = "cdc")]
    CdcAcm,
    /// Any other whose bulk transfers hold nothing but the bytes of the line.
    Plain,
}

impl Chip {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ftdi => "FTDI",
            Self::Ch340 => "CH340",
            Self::Cp210x => "CP210x",
            Self::Pl2303 => "PL2303",
            Self::CdcAcm => "CDC-ACM",
            Self::Plain => "unknown chip, read as plain bytes",
        }
    }

    /// By the makers' own ids. Under any other id, a chip is known by its requests.
    pub fn of_product(vendor: u16, product: u16) -> Option<Self> {
        Some(match (vendor, product) {
            (0x0403, 0x6001 | 0x6010 | 0x6011 | 0x6014 | 0x6015 | 0x6040..=0x6048) => Self::Ftdi,
            (0x1A86, 0x5523 | 0x7522 | 0x7523) | (0x4348, 0x5523) => Self::Ch340,
            (0x10C4, 0xEA60 | 0xEA61 | 0xEA63 | 0xEA70 | 0xEA71 | 0xEA7A | 0xEA7B) => Self::Cp210x,
            (0x067B, 0x2303 | 0x2304 | 0x23A3 | 0x23B3 | 0x23C3 | 0x23D3 | 0x23E3 | 0x23F3) => Self::Pl2303,
            _ => return None,
        })
    }

    /// By the name of its Linux driver.
    pub fn of_driver(driver: &str) -> Self {
        match driver {
            "ftdi_sio" => Self::Ftdi,
            "ch341" => Self::Ch340,
            "cp210x" => Self::Cp210x,
            "pl2303" => Self::Pl2303,
            "cdc_acm" => Self::CdcAcm,
            _ => Self::Plain,
        }
    }

    /// By a request that other devices are unlikely to get. Every vendor numbers its requests from
    /// 0, so the arguments must fit too.
    pub fn of_request(setup: Setup) -> Option<Self> {
        let Setup { kind, request, value, index, len } = setup;
        let [low, high] = value.to_le_bytes();
        Some(match (kind, request, len) {
            (0x21, 0x20, 7) | (0xA1, 0x21, 7) | (0x21, 0x22, 0) => Self::CdcAcm,
            (0xC0, 0x01, 1) if matches!(value, 0x8484 | 0x8383) => Self::Pl2303,
            (0x40, 0x04, 0) if matches!(low, 7 | 8) && high & 7 <= 4 && high >> 3 <= 2 && index <= 4 => {
                Self::Ftdi
            }
            (0x40, 0x9A, 0) if matches!(value, 0x1312 | 0x2518 | 0x0F2C | 0x2727) => Self::Ch340,
            (0xC0, 0x95, _) if matches!(value, 0x0706 | 0x2518) => Self::Ch340,
            (0x41, 0x03, 0) if matches!(high, 5..=8) && low >> 4 <= 4 && low & 0xF <= 2 => Self::Cp210x,
            (0x40 | 0x41, 0x1E, 4) | (0x41, 0x13, 16) | (0xC1, 0x10, 19 | 20) if value == 0 && index < 4 => {
                Self::Cp210x
            }
            _ => return None,
        })
    }
}
