//! The control requests by which a driver sets up a port. The layouts are those that Linux's drivers use.

use super::chip::Chip;
use super::urb::Setup;
use crate::stream::{Format, Line, Parity, standard_baud};

/// A divisor that gives a standard speed to within this share was meant to give it.
const DIVISOR_ERROR: f64 = 0.03;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    /// Sets the parts that are there.
    Set(Line),
    /// Whether the pins are a UART, and not JTAG, SPI or the like.
    Uart(bool),
    /// From now on, this byte announces a status among the received data.
    Escape(Option<u8>),
}

/// What a request means, and for which interface. `data` is what went with it, in either direction.
pub fn order(chip: Chip, setup: Setup, data: &[u8]) -> Option<(u8, Order)> {
    let interface = setup.index as u8;
    match chip {
        // An FTDI counts its ports from 1, and one with a single port may leave that out.
        Chip::Ftdi => Some((interface.saturating_sub(1), ftdi(setup)?)),
        Chip::Ch340 => Some((0, Order::Set(ch340(setup, data)?))),
        Chip::Cp210x => Some((interface, cp210x(setup, data)?)),
        Chip::Pl2303 | Chip::CdcAcm | Chip::Plain => Some((interface, Order::Set(line_coding(setup, data)?))),
    }
}

fn speed(baud: Option<u32>) -> Line {
    Line { baud: baud.filter(|&baud| baud > 0), format: None }
}

fn divided(rate: f64) -> Line {
    speed(Some(standard_baud(rate, DIVISOR_ERROR).unwrap_or(rate.round() as u32)))
}

/// All chips but the CH340 number the parities and stop bits alike. One and a half stop bits count as two.
fn format(data_bits: u8, parity: u8, stop: u8) -> Line {
    let parities = [Parity::None, Parity::Odd, Parity::Even, Parity::Mark, Parity::Space];
    let parity = parities.get(usize::from(parity)).filter(|_| (5..=8).contains(&data_bits) && stop <= 2);
    Line {
        baud: None,
        format: parity.map(|&parity| Format { data_bits, parity, stop_bits: 1 + stop.min(1) }),
    }
}

fn ftdi(setup: Setup) -> Option<Order> {
    /// The mode that drives the spare pins, and leaves the UART alone.
    const SPARE_PINS: u8 = 0x20;
    let [low, high] = setup.value.to_le_bytes();
    match (setup.kind, setup.request) {
        (0x40, 0x03) => Some(Order::Set(divided(ftdi_rate(setup)))),
        (0x40, 0x04) => Some(Order::Set(format(low, high & 7, high >> 3 & 7))),
        (0x40, 0x0B) => Some(Order::Uart(matches!(high, 0 | SPARE_PINS))),
        _ => None,
    }
}

fn ftdi_rate(setup: Setup) -> f64 {
    let rate = |top: u16| {
        let clock = if top & 2 == 0 { 3e6 } else { 12e6 };
        let eighths = [0, 4, 2, 1, 3, 5, 6, 7][usize::from((top & 1) << 2 | setup.value >> 14)];
        match (setup.value & 0x3FFF, eighths) {
            (0, 0) => clock,
            (1, 0) => clock / 1.5,
            (whole, _) => clock / (f64::from(whole) + f64::from(eighths) / 8.0),
        }
    };
    let error = |rate: f64| standard_baud(rate, 1.0).map_or(1.0, |baud| (rate / f64::from(baud) - 1.0).abs());
    // An index of 1 is the top bit of the divisor on some chips, and the first port on others.
    match setup.index == 1 && error(rate(1)) < error(rate(0)) {
        true => rate(1),
        false => rate(setup.index >> 8),
    }
}

fn ch340(setup: Setup, data: &[u8]) -> Option<Line> {
    let [low, high] = setup.index.to_le_bytes();
    match (setup.kind, setup.request, setup.value) {
        (0x40, 0x9A, 0x1312) => Some(ch340_speed(low, high)),
        (0x40, 0x9A, 0x2518) => Some(ch340_format(low)),
        (0xC0, 0x95, 0x2518) => Some(ch340_format(*data.first()?)),
        // The maker's own driver sets both at once.
        (0x40, 0xA1, value @ 1..) => Some(ch340_speed(low, high).or(ch340_format((value >> 8) as u8))),
        _ => None,
    }
}

fn ch340_speed(prescaler: u8, divisor: u8) -> Line {
    let shift = 12 - 3 * (prescaler & 3) - (prescaler >> 2 & 1);
    divided(48e6 / f64::from((256 - u32::from(divisor)) << shift))
}

fn ch340_format(control: u8) -> Line {
    const ENABLED: u8 = 0xC0;
    let parity = if control & 0x08 == 0 { 0 } else { 1 + (control >> 4 & 3) };
    match control & ENABLED {
        ENABLED => format(5 + (control & 3), parity, control >> 2 & 1),
        _ => Line::default(),
    }
}

fn cp210x(setup: Setup, data: &[u8]) -> Option<Order> {
    let packed = |[low, high]: [u8; 2]| Order::Set(format(high, low >> 4, low & 0xF));
    Some(match (setup.kind | 1, setup.request) {
        (0x41, 0x00) if setup.value == 0 => Order::Escape(None),
        (0x41, 0x01) if setup.value > 0 => Order::Set(divided(3_686_400.0 / f64::from(setup.value))),
        (0x41, 0x1E) | (0xC1, 0x1D) => Order::Set(divided(u32::from_le_bytes(*data.first_chunk()?).into())),
        (0x41, 0x03) => packed(setup.value.to_le_bytes()),
        (0xC1, 0x04) => packed(*data.first_chunk()?),
        (0x41, 0x15) => Order::Escape(Some(setup.value as u8).filter(|&escape| escape != 0)),
        _ => return None,
    })
}

/// The standard request, which the PL2303 understands too.
fn line_coding(setup: Setup, data: &[u8]) -> Option<Line> {
    let is_line_coding = matches!((setup.kind, setup.request), (0x21, 0x20) | (0xA1, 0x21));
    let &[a, b, c, d, stop, parity, data_bits] = data.first_chunk().filter(|_| is_line_coding)?;
    let rate = match (d, u16::from_le_bytes([a, b])) {
        // A PL2303 also takes a divisor, as a mantissa and a power of 4.
        (0x80, divisor) => {
            let divisor = f64::from(divisor & 0x1FF) * 4f64.powi((divisor >> 9 & 7).into());
            let rate = 384e6 / divisor;
            if rate.is_finite() { divided(rate) } else { Line::default() }
        }
        _ => speed(Some(u32::from_le_bytes([a, b, c, d]))),
    };
    Some(rate.or(format(data_bits, parity, stop)))
}
