//! Numbers as text, many times faster than `write!`. A listing is mostly numbers.

/// `0000` to `9999`.
static FOUR_DIGITS: [[u8; 4]; 10_000] = {
    let (mut all, mut number) = ([[0; 4]; 10_000], 0);
    while number < all.len() {
        let digits = [number / 1000, number / 100 % 10, number / 10 % 10, number % 10];
        all[number] =
            [b'0' + digits[0] as u8, b'0' + digits[1] as u8, b'0' + digits[2] as u8, b'0' + digits[3] as u8];
        number += 1;
    }
    all
};

const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
const EIGHT_DIGITS: u64 = 100_000_000;
const CAPACITY: usize = 96;

/// A short run of numbers and ASCII between them, which is checked and copied to a string only once.
/// It takes 88 characters; more are lost.
#[repr(C, align(16))]
pub struct Figures {
    bytes: [u8; CAPACITY],
    len: usize,
}

impl Default for Figures {
    #[inline]
    fn default() -> Self {
        Self { bytes: [0; CAPACITY], len: 0 }
    }
}

/// With leading zeros, the first in the lowest byte.
#[inline]
fn eight_digits(number: u32) -> u64 {
    let four = |number: u32| u64::from(u32::from_le_bytes(FOUR_DIGITS[number as usize % 10_000]));
    four(number / 10_000) | four(number) << 32
}

/// How many of these digits are not leading zeros. The last always counts.
#[inline]
fn significant(digits: u64) -> usize {
    8 - ((digits ^ ZEROS) | 1 << 56).trailing_zeros() as usize / 8
}

impl Figures {
    /// Copying eight bytes and keeping some is faster than copying a varying number.
    #[inline]
    fn put(&mut self, eight: u64, len: usize) -> &mut Self {
        if let Some(room) = self.bytes.get_mut(self.len..).and_then(<[u8]>::first_chunk_mut) {
            *room = eight.to_le_bytes();
            self.len += len;
        }
        self
    }

    #[inline]
    fn put_last(&mut self, digits: u64, count: usize) -> &mut Self {
        self.put(digits >> (8 * (8 - count)), count)
    }

    /// At most eight ASCII characters.
    #[inline]
    pub fn text<const N: usize>(&mut self, text: &[u8; N]) -> &mut Self {
        let mut eight = [0; 8];
        eight[..N].copy_from_slice(text);
        self.put(u64::from_le_bytes(eight), N)
    }

    /// The last 1 to 8 digits of a number, with leading zeros.
    #[inline]
    pub fn digits(&mut self, number: u32, count: usize) -> &mut Self {
        self.put_last(eight_digits(number), count)
    }

    #[inline]
    pub fn number(&mut self, number: impl Into<u64>) -> &mut Self {
        self.aligned(number.into(), 0)
    }

    /// With spaces before it, up to a width of at most 8.
    #[inline]
    pub fn aligned(&mut self, number: u64, width: usize) -> &mut Self {
        if number >= EIGHT_DIGITS {
            return self.long(number);
        }
        let digits = eight_digits(number as u32);
        let count = significant(digits);
        if width > count {
            self.put(u64::from_le_bytes([b' '; 8]), width - count);
        }
        self.put_last(digits, count)
    }

    #[cold]
    fn long(&mut self, number: u64) -> &mut Self {
        self.number(number / EIGHT_DIGITS).digits((number % EIGHT_DIGITS) as u32, 8)
    }

    #[inline]
    pub fn push_to(&self, out: &mut String) {
        // Whole blocks of 16 are checked much faster than single bytes.
        let blocks = &self.bytes[..self.len.next_multiple_of(16)];
        out.push_str(str::from_utf8(blocks).ok().and_then(|text| text.get(..self.len)).unwrap_or_default());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_the_standard_library_writes_them() {
        for number in (0..11_000).chain([99_999_999, 100_000_000, 1_000_000_007, 4_294_967_296, u64::MAX]) {
            let mut text = String::from("µ");
            Figures::default().aligned(number, 4).text(b", ").digits(number as u32, 3).push_to(&mut text);
            assert_eq!(text, format!("µ{number:4}, {:03}", number as u32 % 1000));
        }
    }
}
