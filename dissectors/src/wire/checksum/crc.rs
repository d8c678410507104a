//! A CRC whose parameters are known only at run time.

use std::fmt;

/// In the terms of the CRC catalogue, from 8 to 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crc {
    pub width: u8,
    pub poly: u32,
    pub is_reflected: bool,
    pub init: u32,
    pub xor: u32,
    /// The remainders of a byte's low and high four bits. Unlike a table of 256, they are cheap to copy.
    tables: [[u32; 16]; 2],
}

macro_rules! catalogue {
    ($($name:literal $entry:ident)*) => {
        [$(($name, Crc::new(crc::$entry.width, crc::$entry.poly as u32, crc::$entry.refin)
            .with(crc::$entry.init as u32, crc::$entry.xorout as u32))),*]
    };
}

/// The common ones first.
pub static CATALOGUE: &[(&str, Crc)] = &catalogue! {
    "crc8" CRC_8_SMBUS "crc8-maxim" CRC_8_MAXIM_DOW "crc16-modbus" CRC_16_MODBUS "crc16-arc" CRC_16_ARC
    "crc16-xmodem" CRC_16_XMODEM "crc16-ccitt" CRC_16_IBM_3740 "crc16-kermit" CRC_16_KERMIT
    "crc16-x25" CRC_16_IBM_SDLC "crc16-dnp" CRC_16_DNP

    "crc8-autosar" CRC_8_AUTOSAR "crc8-bluetooth" CRC_8_BLUETOOTH "crc8-cdma2000" CRC_8_CDMA2000
    "crc8-darc" CRC_8_DARC "crc8-dvb-s2" CRC_8_DVB_S2 "crc8-gsm-a" CRC_8_GSM_A "crc8-gsm-b" CRC_8_GSM_B
    "crc8-hitag" CRC_8_HITAG "crc8-itu" CRC_8_I_432_1 "crc8-i-code" CRC_8_I_CODE "crc8-lte" CRC_8_LTE
    "crc8-mifare" CRC_8_MIFARE_MAD "crc8-nrsc-5" CRC_8_NRSC_5 "crc8-opensafety" CRC_8_OPENSAFETY
    "crc8-rohc" CRC_8_ROHC "crc8-j1850" CRC_8_SAE_J1850 "crc8-ebu" CRC_8_TECH_3250 "crc8-wcdma" CRC_8_WCDMA

    "crc16-aug-ccitt" CRC_16_SPI_FUJITSU "crc16-cdma2000" CRC_16_CDMA2000 "crc16-cms" CRC_16_CMS
    "crc16-dds-110" CRC_16_DDS_110 "crc16-dect-r" CRC_16_DECT_R "crc16-dect-x" CRC_16_DECT_X
    "crc16-en-13757" CRC_16_EN_13757 "crc16-genibus" CRC_16_GENIBUS "crc16-gsm" CRC_16_GSM
    "crc16-iso-14443" CRC_16_ISO_IEC_14443_3_A "crc16-lj1200" CRC_16_LJ1200 "crc16-m17" CRC_16_M17
    "crc16-maxim" CRC_16_MAXIM_DOW "crc16-mcrf4xx" CRC_16_MCRF4XX "crc16-nrsc-5" CRC_16_NRSC_5
    "crc16-opensafety-a" CRC_16_OPENSAFETY_A "crc16-opensafety-b" CRC_16_OPENSAFETY_B
    "crc16-profibus" CRC_16_PROFIBUS "crc16-riello" CRC_16_RIELLO "crc16-t10-dif" CRC_16_T10_DIF
    "crc16-teledisk" CRC_16_TELEDISK "crc16-tms37157" CRC_16_TMS37157 "crc16-umts" CRC_16_UMTS
    "crc16-usb" CRC_16_USB

    "crc24-openpgp" CRC_24_OPENPGP "crc24-lte-a" CRC_24_LTE_A "crc24-lte-b" CRC_24_LTE_B "crc24-ble" CRC_24_BLE

    "crc32" CRC_32_ISO_HDLC "crc32-aixm" CRC_32_AIXM "crc32-autosar" CRC_32_AUTOSAR "crc32-bzip2" CRC_32_BZIP2
    "crc32-c" CRC_32_ISCSI "crc32-cksum" CRC_32_CKSUM "crc32-d" CRC_32_BASE91_D "crc32-jamcrc" CRC_32_JAMCRC
    "crc32-mpeg-2" CRC_32_MPEG_2 "crc32-xfer" CRC_32_XFER
};

impl Crc {
    /// One that starts at 0, and is not inverted.
    pub const fn new(width: u8, poly: u32, is_reflected: bool) -> Self {
        let mut crc = Self { width, poly, is_reflected, init: 0, xor: 0, tables: [[0; 16]; 2] };
        let (divisor, mut entry) = (crc.register(poly), 0);
        while entry < 32 {
            let byte = (entry as u32 % 16) << (entry / 16 * 4);
            let (mut rest, mut bit) = (if is_reflected { byte } else { byte << 24 }, 0);
            while bit < 8 {
                let (shifted, carry) =
                    if is_reflected { (rest >> 1, rest & 1) } else { (rest << 1, rest >> 31) };
                (rest, bit) = (shifted ^ (divisor * carry), bit + 1);
            }
            crc.tables[entry / 16][entry % 16] = rest;
            entry += 1;
        }
        crc
    }

    pub const fn with(self, init: u32, xor: u32) -> Self {
        Self { init, xor, ..self }
    }

    /// A value at the end of the register from which bits leave.
    const fn register(&self, value: u32) -> u32 {
        let high = value << (32 - self.width);
        if self.is_reflected { high.reverse_bits() } else { high }
    }

    /// Hands `visit` the CRC of no bytes, of the first, of the first two, and so on.
    #[inline]
    pub fn scan(&self, bytes: &[u8], mut visit: impl FnMut(u32)) {
        let ([low, high], mut state) = (&self.tables, self.register(self.init));
        let shift = if self.is_reflected { 0 } else { 32 - self.width };
        visit(state >> shift ^ self.xor);
        for &byte in bytes {
            let (leaving, rest) =
                if self.is_reflected { (state, state >> 8) } else { (state >> 24, state << 8) };
            let index = (leaving as u8 ^ byte) as usize;
            state = rest ^ low[index & 15] ^ high[index >> 4];
            visit(state >> shift ^ self.xor);
        }
    }

    /// From a name in the catalogue, or from `crc16(poly=0x1021, init=0xFFFF, xor=0xFFFF, reflected)`.
    pub fn named(text: &str) -> Option<Self> {
        let Some((name, parameters)) = text.strip_suffix(')').and_then(|text| text.split_once('(')) else {
            return CATALOGUE.iter().find(|(name, _)| *name == text).map(|&(_, crc)| crc);
        };
        let width =
            name.strip_prefix("crc")?.parse().ok().filter(|width| matches!(width, 8 | 16 | 24 | 32))?;
        let (mut numbers, mut is_reflected) = ([None; 3], false);
        for parameter in parameters.replace(' ', "").split(',') {
            match parameter.split_once("=0x") {
                None if parameter == "reflected" => is_reflected = true,
                None => return None,
                Some((key, digits)) => {
                    let number =
                        u32::from_str_radix(digits, 16).ok().filter(|&n| u64::from(n) >> width == 0)?;
                    numbers[["poly", "init", "xor"].iter().position(|known| *known == key)?] = Some(number);
                }
            }
        }
        Some(
            Self::new(width, numbers[0]?, is_reflected)
                .with(numbers[1].unwrap_or(0), numbers[2].unwrap_or(0)),
        )
    }

    pub fn name(&self) -> Option<&'static str> {
        CATALOGUE.iter().find(|(_, crc)| crc == self).map(|&(name, _)| name)
    }
}

impl fmt::Display for Crc {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(name) = self.name() {
            return f.write_str(name);
        }
        write!(f, "crc{}(poly=0x{:X}", self.width, self.poly)?;
        for (key, number) in
            [("init", self.init), ("xor", self.xor)].into_iter().filter(|(_, number)| *number > 0)
        {
            write!(f, ",{key}=0x{number:X}")?;
        }
        f.write_str(if self.is_reflected { ",reflected)" } else { ")" })
    }
}
