//! Numbers and bytes in as little memory as is quick. Only what was packed here is ever unpacked.

use std::time::Duration;

pub fn nanos(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX)
}

#[derive(Clone, Default)]
pub struct Packed(pub Vec<u8>);

impl Packed {
    pub fn number(&mut self, number: u64) {
        let groups = (number | 1).ilog2() / 7;
        self.0.extend((0..groups).map(|group| (number >> (7 * group)) as u8 | 0x80));
        self.0.push((number >> (7 * groups)) as u8);
    }

    pub fn size(&mut self, size: usize) {
        self.number(size as u64);
    }

    pub fn signed(&mut self, number: i64) {
        self.number((number << 1 ^ number >> 63) as u64);
    }

    pub fn optional(&mut self, number: Option<u64>) {
        self.number(number.map_or(0, |number| number.saturating_add(1)));
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.size(bytes.len());
        self.0.extend_from_slice(bytes);
    }
}

pub struct Unpacker<'a>(pub &'a [u8]);

impl<'a> Unpacker<'a> {
    #[inline]
    pub fn number(&mut self) -> u64 {
        let (mut number, mut shift) = (0, 0);
        while let Some(&byte) = self.0.split_off_first() {
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                break;
            }
            shift += 7;
        }
        number
    }

    pub fn size(&mut self) -> usize {
        self.number() as usize
    }

    pub fn signed(&mut self) -> i64 {
        let number = self.number();
        (number >> 1) as i64 ^ -((number & 1) as i64)
    }

    pub fn optional(&mut self) -> Option<u64> {
        self.number().checked_sub(1)
    }

    pub fn bytes(&mut self) -> &'a [u8] {
        let len = self.size();
        self.0.split_off(..len).unwrap_or_default()
    }
}
