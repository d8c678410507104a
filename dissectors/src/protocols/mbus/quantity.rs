//! What a record measures, by its value information field (VIF).

/// How the data of a record is to be read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reads {
    /// Signed, times ten to this power.
    Scaled(i8),
    /// A number, a code or flags: never negative.
    Unsigned,
    Date,
}

#[derive(Clone)]
pub struct Quantity {
    pub name: String,
    pub unit: String,
    pub reads: Reads,
}

const SHORT_TIMES: [&str; 4] = ["s", "min", "h", "d"];
const LONG_TIMES: [&str; 4] = ["h", "d", "months", "years"];

/// The unit of a duration, by the two lowest bits of its code.
pub fn time_unit(code: u8) -> &'static str {
    SHORT_TIMES[usize::from(code & 3)]
}

fn quantity(name: &str, unit: &str, reads: Reads) -> Quantity {
    Quantity { name: name.into(), unit: unit.into(), reads }
}

fn count(name: &str, unit: &str) -> Quantity {
    quantity(name, unit, Reads::Unsigned)
}

fn date(name: &str) -> Quantity {
    quantity(name, "", Reads::Date)
}

/// Codes that differ only in their power of ten: the first and last, the name, the unit, and the power of the first.
type Run = (u8, u8, &'static str, &'static str, i8);

fn scaled(runs: &[Run], code: u8) -> Option<Quantity> {
    let &(first, _, name, unit, exponent) =
        runs.iter().find(|(first, last, ..)| (*first..=*last).contains(&code))?;
    Some(quantity(name, unit, Reads::Scaled(exponent + (code - first).cast_signed())))
}

impl Quantity {
    /// The number is shown as it came.
    pub fn raw(name: String) -> Self {
        Self { name, unit: String::new(), reads: Reads::Scaled(0) }
    }

    pub fn primary(code: u8) -> Option<Self> {
        const RUNS: [Run; 15] = [
            (0x00, 0x07, "Energy", "kWh", -6),
            (0x08, 0x0F, "Energy", "MJ", -6),
            (0x10, 0x17, "Volume", "m³", -6),
            (0x18, 0x1F, "Mass", "kg", -3),
            (0x28, 0x2F, "Power", "W", -3),
            (0x30, 0x37, "Power", "MJ/h", -6),
            (0x38, 0x3F, "Volume flow", "m³/h", -6),
            (0x40, 0x47, "Volume flow", "m³/min", -7),
            (0x48, 0x4F, "Volume flow", "m³/s", -9),
            (0x50, 0x57, "Mass flow", "kg/h", -3),
            (0x58, 0x5B, "Flow temperature", "°C", -3),
            (0x5C, 0x5F, "Return temperature", "°C", -3),
            (0x60, 0x63, "Temperature difference", "K", -3),
            (0x64, 0x67, "External temperature", "°C", -3),
            (0x68, 0x6B, "Pressure", "bar", -3),
        ];
        Some(match code {
            0x20..=0x23 => count("On time", time_unit(code)),
            0x24..=0x27 => count("Operating time", time_unit(code)),
            0x6C => date("Date"),
            0x6D => date("Date and time"),
            0x6E => Self::raw("Heat cost units".into()),
            0x70..=0x73 => count("Averaging duration", time_unit(code)),
            0x74..=0x77 => count("Actuality duration", time_unit(code)),
            0x78 => count("Fabrication number", ""),
            0x79 => count("Identification", ""),
            0x7A => count("Primary address", ""),
            0x7E => count("Any value", ""),
            _ => return scaled(&RUNS, code),
        })
    }

    /// The code after a VIF of FB.
    pub fn first_extension(code: u8) -> Option<Self> {
        const RUNS: [Run; 26] = [
            (0x00, 0x01, "Energy", "kWh", 2),
            (0x02, 0x03, "Reactive energy", "kvarh", 0),
            (0x04, 0x05, "Apparent energy", "kVAh", 0),
            (0x08, 0x09, "Energy", "MJ", 2),
            (0x0C, 0x0F, "Energy", "Mcal", -1),
            (0x10, 0x11, "Volume", "m³", 2),
            (0x14, 0x17, "Reactive power", "var", 0),
            (0x18, 0x19, "Mass", "kg", 5),
            (0x1A, 0x1B, "Relative humidity", "%", -1),
            (0x20, 0x20, "Volume", "ft³", 0),
            (0x21, 0x21, "Volume", "ft³", -1),
            (0x22, 0x23, "Volume", "US gal", -1),
            (0x24, 0x24, "Volume flow", "US gal/min", -3),
            (0x25, 0x25, "Volume flow", "US gal/min", 0),
            (0x26, 0x26, "Volume flow", "US gal/h", 0),
            (0x28, 0x29, "Power", "W", 5),
            (0x2A, 0x2A, "Phase angle between voltages", "°", -1),
            (0x2B, 0x2B, "Phase angle of the current", "°", -1),
            (0x2C, 0x2F, "Frequency", "Hz", -3),
            (0x30, 0x31, "Power", "MJ/h", 2),
            (0x34, 0x37, "Apparent power", "VA", 0),
            (0x58, 0x5B, "Flow temperature", "°F", -3),
            (0x5C, 0x5F, "Return temperature", "°F", -3),
            (0x60, 0x63, "Temperature difference", "°F", -3),
            (0x64, 0x67, "External temperature", "°F", -3),
            (0x74, 0x77, "Temperature limit", "°C", -3),
        ];
        scaled(&RUNS, code)
    }

    /// The code after a VIF of FD.
    pub fn second_extension(code: u8) -> Option<Self> {
        const RUNS: [Run; 6] = [
            (0x00, 0x03, "Credit", "", -3),
            (0x04, 0x07, "Debit", "", -3),
            (0x3A, 0x3A, "Number", "", 0),
            (0x40, 0x4F, "Voltage", "V", -9),
            (0x50, 0x5F, "Current", "A", -12),
            (0x71, 0x71, "Signal level", "dBm", 0),
        ];
        const FROM_08: &str = "Access number,Medium,Manufacturer,Parameter set,Model,Hardware version,Firmware version,\
            Software version,Customer location,Customer,User's access code,Operator's access code,\
            System operator's access code,Developer's access code,Password,Error flags,Error mask,Security key,\
            Digital output,Digital input,Baud rate,Response delay,Retries,Remote control,First storage number,\
            Last storage number,Size of the storage block";
        const FROM_60: &str = "Resets,Cumulations,Control signal,Day of the week,Week,Time of the day change,\
            State of parameter activation,Supplier's information";
        let listed = |names: &str, first: u8| Some(count(names.split(',').nth((code - first).into())?, ""));
        let long_time = |index: u8| LONG_TIMES[usize::from(index & 3)];
        Some(match code {
            0x08..=0x22 => return listed(FROM_08, 0x08),
            0x24..=0x27 => count("Storage interval", time_unit(code)),
            0x28 | 0x29 => count("Storage interval", long_time(code + 2)),
            0x2C..=0x2F => count("Time since the last readout", time_unit(code)),
            0x30 => date("Start of the tariff"),
            0x31..=0x33 => count("Duration of the tariff", time_unit(code)),
            0x34..=0x37 => count("Period of the tariff", time_unit(code)),
            0x38 | 0x39 => count("Period of the tariff", long_time(code + 2)),
            0x3C..=0x3F => count("Transmission interval", time_unit(code)),
            0x60..=0x67 => return listed(FROM_60, 0x60),
            0x68..=0x6B => count("Time since the last cumulation", long_time(code)),
            0x6C..=0x6F => count("Battery operating time", long_time(code)),
            0x70 => date("Battery change"),
            0x74 => count("Remaining battery life", "d"),
            0x75 => count("Stops of the meter", ""),
            _ => return scaled(&RUNS, code),
        })
    }
}
