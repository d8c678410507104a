//! Protocols drawn at random from the families that inference should find. None of this uses bustap's own code.

use fastrand::Rng;

#[derive(Clone, Debug)]
enum Ending {
    /// After so many header bytes; it counts the data and `bias` more.
    Length {
        after: usize,
        width: usize,
        is_big: bool,
        bias: usize,
    },
    Fixed,
    ByType,
    Stuffed(Stuffing),
    HexText {
        sums_digits: bool,
    },
}

#[derive(Clone, Copy, Debug)]
enum Stuffing {
    DoubledDle,
    Xor(u8, u8),
    Slip,
}

#[derive(Clone, Debug)]
enum Sum {
    None,
    Xor(u8),
    Bytes { width: usize, is_negated: bool, add: u32 },
    Fletcher(u32),
    Crc(&'static crc::Algorithm<u32>),
}

#[derive(Clone, Debug)]
struct Build {
    start: Vec<u8>,
    end: Vec<u8>,
    ending: Ending,
    sum: Sum,
    covers_start: bool,
    is_sum_big: bool,
}

#[derive(Clone, Copy, Debug)]
enum Data {
    Random,
    /// Words that drift, among constants and zeros.
    Sensors,
    /// Mostly zeros, with a byte that changes now and then.
    Sparse,
}

#[derive(Debug)]
pub struct MadeUp {
    /// For requests and for replies.
    builds: [Build; 2],
    filler: Option<u8>,
    data: Data,
    has_counter: bool,
    stations: Vec<u8>,
    /// The code of each command, and the sizes of the data in its request and its reply.
    commands: Vec<(u8, [usize; 2])>,
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

fn crc(width: u8, poly: u32, init: u32, is_reflected: bool, xorout: u32) -> Sum {
    let (refin, refout) = (is_reflected, is_reflected);
    Sum::Crc(Box::leak(Box::new(crc::Algorithm {
        width,
        poly,
        init,
        refin,
        refout,
        xorout,
        check: 0,
        residue: 0,
    })))
}

impl Sum {
    fn draw(rng: &mut Rng) -> Self {
        let constant = pick(&mut rng.fork(), &[0, 0, 0xFF, rng.u8(..)]);
        match rng.u8(..12) {
            0 | 1 => Self::Xor(constant),
            2..=4 => Self::Bytes { width: 1, is_negated: rng.bool(), add: constant.into() },
            5 => Self::Bytes { width: 2, is_negated: rng.bool(), add: constant.into() },
            6 => Self::Fletcher(pick(rng, &[255, 256])),
            7 => pick(
                rng,
                &[crc(8, 0x07, 0, false, 0), crc(8, 0x31, 0, true, 0), crc(8, 0x1D, 0xFF, false, 0xFF)],
            ),
            8 | 9 => pick(
                rng,
                &[
                    crc(16, 0x8005, 0xFFFF, true, 0),
                    crc(16, 0x1021, 0, false, 0),
                    crc(16, 0x1021, 0xFFFF, true, 0xFFFF),
                    crc(16, 0x3D65, 0, false, 0xFFFF),
                    crc(32, 0x04C1_1DB7, u32::MAX, true, u32::MAX),
                ],
            ),
            10 => crc(16, rng.u32(2..1 << 16) | 1, rng.u32(..1 << 16), rng.bool(), pick(rng, &[0, 0xFFFF])),
            _ => crc(8, rng.u32(2..256) | 1, rng.u32(..256), rng.bool(), 0),
        }
    }

    /// The high byte first.
    fn of(&self, bytes: &[u8]) -> Vec<u8> {
        let (value, width) = match *self {
            Self::None => (0, 0),
            Self::Xor(start) => (bytes.iter().fold(start, |sum, byte| sum ^ byte).into(), 1),
            Self::Bytes { width, is_negated, add } => {
                let sum: u32 = bytes.iter().copied().map(u32::from).sum();
                (if is_negated { sum.wrapping_neg() } else { sum }.wrapping_add(add), width)
            }
            Self::Fletcher(modulus) => {
                let step = |(low, high), &byte: &u8| {
                    ((low + u32::from(byte)) % modulus, (high + low + u32::from(byte)) % modulus)
                };
                let (low, high) = bytes.iter().fold((0, 0), step);
                (high << 8 | low, 2)
            }
            Self::Crc(algorithm) => {
                (crc::Crc::<u32>::new(algorithm).checksum(bytes), usize::from(algorithm.width / 8))
            }
        };
        value.to_be_bytes()[4 - width..].to_vec()
    }
}

impl Build {
    fn draw(rng: &mut Rng) -> Self {
        let mut start = match rng.u8(..6) {
            0 => Vec::new(),
            1 | 2 => vec![rng.u8(0x10..0xFF), rng.u8(0x10..0xFF)],
            _ => vec![rng.u8(0x10..0xFF)],
        };
        let mut end = if rng.u8(..4) == 0 {
            pick(&mut rng.fork(), &[vec![0x16], vec![0x0D, 0x0A], vec![rng.u8(1..0xFF)]])
        } else {
            Vec::new()
        };
        let ending = match rng.u8(..10) {
            0..=3 => Ending::Length {
                after: rng.usize(..3),
                width: pick(rng, &[1, 1, 2]),
                is_big: rng.bool(),
                bias: rng.usize(..7),
            },
            4 | 5 => Ending::Fixed,
            6 => Ending::ByType,
            7 | 8 => {
                let (own, stuffing) = (rng.u8(0x80..0xF0), Stuffing::Xor(0x7D, 0x20));
                let stuffing = pick(
                    rng,
                    &[
                        (vec![0x10, 0x02], vec![0x10, 0x03], Stuffing::DoubledDle),
                        (vec![0x7E], vec![0x7E], stuffing),
                        (vec![0x02], vec![0x03], Stuffing::Xor(0x1B, 0x80)),
                        (vec![own], vec![own + 3], Stuffing::Xor(own + 7, 0x40)),
                        (Vec::new(), vec![0xC0], Stuffing::Slip),
                    ],
                );
                (start, end) = (stuffing.0, stuffing.1);
                Ending::Stuffed(stuffing.2)
            }
            _ => {
                (start, end) =
                    pick(rng, &[(vec![b'~'], vec![b'\r']), (vec![b'>'], b"\r\n".into()), (vec![2], vec![3])]);
                Ending::HexText { sums_digits: rng.bool() }
            }
        };
        let may_lack_sum = !start.is_empty() && !matches!(ending, Ending::HexText { .. });
        let sum = if may_lack_sum && rng.u8(..8) == 0 { Sum::None } else { Sum::draw(rng) };
        Self { start, end, ending, sum, covers_start: rng.bool(), is_sum_big: rng.bool() }
    }

    fn frame(&self, mut body: Vec<u8>) -> Vec<u8> {
        let digits = |bytes: &[u8]| {
            bytes.iter().flat_map(|byte| format!("{byte:02X}").into_bytes()).collect::<Vec<_>>()
        };
        if let Ending::Length { after, width, is_big, bias } = self.ending {
            let mut length = (body.len() - 2 + bias).to_le_bytes()[..width].to_vec();
            if is_big {
                length.reverse();
            }
            body.splice(after..after, length);
        }
        let mut sum = self.sum.of(&match self.ending {
            Ending::HexText { sums_digits: true } => digits(&body),
            Ending::HexText { .. } | Ending::Stuffed(_) => body.clone(),
            _ => [if self.covers_start { &self.start[..] } else { &[] }, &body].concat(),
        });
        if !self.is_sum_big {
            sum.reverse();
        }
        body.extend(sum);
        let stuff = |stuffing, byte: u8| match stuffing {
            Stuffing::DoubledDle if byte == 0x10 => vec![byte, byte],
            Stuffing::Xor(escape, xor) if [escape, self.start[0], self.end[0]].contains(&byte) => {
                vec![escape, byte ^ xor]
            }
            Stuffing::Slip if byte == 0xC0 || byte == 0xDB => {
                vec![0xDB, if byte == 0xC0 { 0xDC } else { 0xDD }]
            }
            _ => vec![byte],
        };
        let body = match self.ending {
            Ending::HexText { .. } => digits(&body),
            Ending::Stuffed(stuffing) => body.into_iter().flat_map(|byte| stuff(stuffing, byte)).collect(),
            _ => body,
        };
        [&self.start[..], &body, &self.end].concat()
    }
}

impl MadeUp {
    pub fn draw(rng: &mut Rng) -> Self {
        let first = Build::draw(rng);
        let is_plain = |build: &Build| {
            !build.start.is_empty()
                && matches!(build.ending, Ending::Length { .. } | Ending::Fixed | Ending::ByType)
        };
        let is_checked = |build: &Build| is_plain(build) && !matches!(build.sum, Sum::None);
        let second = match (rng.u8(..8), Build::draw(rng)) {
            (0 | 1, _) if is_plain(&first) => {
                Build { start: first.start.iter().map(|byte| byte ^ 0x0F).collect(), ..first.clone() }
            }
            (2 | 3, other)
                if is_checked(&first) && is_checked(&other) && other.start[0] != first.start[0] =>
            {
                other
            }
            _ => first.clone(),
        };
        let builds = [first, second];
        let (first_code, size) = (rng.u8(1..0x60), rng.usize(3..20));
        let commands = (0..rng.u8(2..8)).map(|index| {
            let sizes = [rng.usize(..4), rng.usize(2..36)];
            (
                first_code + 3 * index,
                [0, 1].map(
                    |side| if matches!(builds[side].ending, Ending::Fixed) { size } else { sizes[side] },
                ),
            )
        });
        let commands = commands.collect();
        let filler =
            (!builds[0].start.is_empty() && rng.u8(..6) == 0).then(|| pick(rng, &[0xFF, 0x00, 0x55]));
        let data = pick(rng, &[Data::Random, Data::Sensors, Data::Sensors, Data::Sparse]);
        let stations = (1..=rng.u8(1..5)).collect();
        Self { builds, filler, data, has_counter: rng.u8(..3) == 0, stations, commands }
    }

    /// Requests and replies in turn, each after its filler.
    pub fn traffic(&self, rng: &mut Rng, frames: usize) -> Vec<[Vec<u8>; 2]> {
        let mut memory = std::collections::BTreeMap::new();
        let frame = |index: usize| {
            let (exchange, side) = (index / 2, index % 2);
            let station = self.stations[exchange / self.commands.len() % self.stations.len()];
            let (code, sizes) = self.commands[exchange % self.commands.len()];
            let data: &mut Vec<u8> = memory.entry((station, code, side)).or_insert_with(|| {
                let byte = |at: usize| match self.data {
                    Data::Sparse if rng.u8(..4) > 0 => 0,
                    Data::Sensors if at.is_multiple_of(2) => rng.u8(..4),
                    _ => rng.u8(..),
                };
                (0..sizes[side]).map(byte).collect()
            });
            for (at, byte) in data.iter_mut().enumerate().filter(|_| side == 1) {
                match self.data {
                    Data::Random => *byte = rng.u8(..),
                    Data::Sensors if at % 4 == 1 => *byte = byte.wrapping_add_signed(rng.i8(-2..=2)),
                    Data::Sparse if at % 8 == 1 && rng.u8(..4) == 0 => *byte = rng.u8(..),
                    _ => {}
                }
            }
            let counter = self.has_counter.then_some(exchange as u8);
            let body =
                [station, code | (side as u8) << 7].into_iter().chain(counter).chain(data.iter().copied());
            let filler = self.filler.map(|byte| vec![byte; rng.usize(..5)]).unwrap_or_default();
            [filler, self.builds[side].frame(body.collect())]
        };
        (0..frames).map(frame).collect()
    }
}
